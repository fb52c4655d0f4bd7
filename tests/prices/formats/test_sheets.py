import pytest

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceSettings
from hemsd.prices.feeds import read_price_file
from tests.prices.making import BERLIN, T0, at, hourly

PLAIN = "start,price\n2026-02-10T00:00+01:00,0.25\n2026-02-10T01:00+01:00,-0.05\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **settings):
        path = tmp_path / "prices.csv"
        path.write_bytes(text.encode(encoding))
        return read_price_file(path, PriceSettings(**settings), BERLIN, None, T0)

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_export_in_any_encoding(load, encoding):
    text = (
        "Börsenpreise;;\r\n\r\nDatum;Uhrzeit;Preis (€/MWh)\r\n10.02.2026;00:00;250,0\r\n;;\r\n10.02.2026;1:00;-50\r\n"
    )
    update = load(text, encoding)
    assert (update.intervals, update.currency) == (hourly([0.25, -0.05]), "EUR")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "start,price\n2026-02-09 18:00-05:00,0.25\n2026-02-09 19:00-05:00,-0.05",
        "start,price\n10.02.2026 00:00-01:00,0.25\n10.02.2026 01:00-02:00,-0.05",
        "Date,Hour,Price\n2026-02-10,0,0.25\n2026-02-10,1,-0.05",
        "Datum;von;Zeitzone;Preis\n09.02.2026;23:00;UTC;0,25\n10.02.2026;00:00;UTC;-0,05",
        "All times in UTC\nDatum;von;Preis\n09.02.2026;23:00;0,25\n10.02.2026;00:00;-0,05",
        "Saved at 09:30 UTC\nDatum;von;Preis\n10.02.2026;00:00;0,25\n10.02.2026;01:00;-0,05",
        PLAIN.partition("\n")[2],
        PLAIN.upper().replace(",", "\t"),
        PLAIN.replace(",", " "),
        PLAIN + "Average,0.1\nSource: made up\n",
        '"Price","Start"\n"-0,05","2026-02-10 01:00"\n"0,25","2026-02-10 00:00"',
        "Prices in ct/kWh\nExported,2026-02-11\ntime,value\n10 Feb 2026 12:00 AM,25\n10 Feb 2026 1:00 AM,-5",
        "# unit: ct/kWh\nstart,price\n2026-02-10 00:00,25\n2026-02-10 01:00,-5",
        "start;price\n;ct/kWh\n2026-02-10 00:00;25\n2026-02-10 01:00;-5",
        "Time (UTC),price_eur_per_mwh\n2026-02-09 23:00,250\n2026-02-10 00:00,-50",
        "MTU (CET),Price [EUR/MWh]\n10.02.2026 00:00 - 10.02.2026 01:00,250\n10.02.2026 01:00 - 10.02.2026 02:00,-50",
        "Datum;Zeit;Preis\n10.02.26;00:00-01:00;25 ct\n10.02.26;01:00-02:00;-5 ct",
        "Datum;von;bis;Spotpreis in ct/kWh\n10.02.2026;00:00;01:00;25\n10.02.2026;01:00;02:00;-5",
        "start,end,price,unit\n2026-02-10 00:00,2026-02-10 00:59:59,25,ct/kWh\n"
        "2026-02-10 01:00,2026-02-10 02:00,-5,ct/kWh",
        "start,end,price\n2026-02-10 00:00,2026-02-10 00:59,0.25\n2026-02-10 01:00,2026-02-10 01:59,-0.05",
        "valid_from,value_exc_vat,value_inc_vat\n2026-02-09T23:00Z,20,25\n2026-02-10T00:00Z,-4,-5",
        "n,start,load,price\n1,46063,3,€0.25\n2,46063.041667,4,-€0.05",
        f"timestamp,price\n{T0:.0f},0.25\n{T0 + 3600:.0f},\u22120.05",
    ],
)
def test_tables_as_people_save_them(load, text):
    assert load(text).intervals == hourly([0.25, -0.05])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("with_ends", [False, True])
def test_the_repeated_autumn_hour_is_read_in_order(load, order, with_ends):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00", "03:30"]
    rows = [f"25.10.2026 {clocks[n]};{f'25.10.2026 {clocks[n + 1]}' * with_ends};0,{n}" for n in range(6)]
    first = at("2026-10-25T01:30")
    expected = [(first + n * 1800, first + n * 1800 + 1800, n / 10, False) for n in range(6)]
    assert list(load("\n".join(["start;end;price", *rows[::order]])).intervals) == expected


def test_a_price_in_the_hour_that_spring_skips_points_to_the_time_zone(load):
    with pytest.raises(InputError, match="--timezone"):
        load("start,price\n" + "".join(f"2026-03-29 0{n}:00,0.{n}\n" for n in range(5)))


def test_day_or_month_first_is_worked_out_or_asked_for(load):
    one_day = "start,price\n10/02/2026 00:00,0.25\n10/02/2026 01:00,-0.05\n"
    with pytest.raises(InputError, match=r"'10/02/2026 00:00' is ambiguous.*--date-order"):
        load(one_day)
    assert load(one_day, date_order="dmy").intervals[0].start == T0
    assert load(one_day, date_order="mdy").intervals[0].start == at("2026-10-02T00:00")
    assert load(one_day + "09/02/2026 23:00,0\n").intervals[1].start == T0
    assert load(one_day + "10/13/2026 00:00,0\n").intervals[0].start == at("2026-10-02T00:00")


def test_hours_that_run_to_24_count_from_one(load):
    text = "date,hour,price\n" + "".join(f"2026-02-10,{n + 1},{n / 100}\n" for n in range(24))
    assert load(text).intervals == hourly([n / 100 for n in range(24)])


def test_several_price_columns_need_a_choice(load):
    text = "start,SE3 (EUR/MWh),SE4 (EUR/MWh)\n2026-02-10 00:00,1,250\n2026-02-10 01:00,2,-50\n"
    with pytest.raises(InputError, match=r"'SE3 \(EUR/MWh\)', 'SE4 \(EUR/MWh\)'.*--select"):
        load(text)
    assert load(text, select="SE4").intervals == hourly([0.25, -0.05])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("0.25", "NaN"), "Line 2: 'NaN'"),
        (PLAIN.replace("0.25", "about 0.25"), "Line 2"),
        (PLAIN.replace("2026-02-10T00:00+01:00", "first"), "Line 2"),
        (PLAIN.replace("-0.05", "#DIV/0!"), "Line 3"),
        (PLAIN.replace("02-10T01", "02-30T01"), "Line 3"),
        (PLAIN.replace("0.25", "0,25"), "Line 2 has more cells"),
        (PLAIN.replace("T01", "T00"), "Line 2 and line 3 give different prices"),
        ("start,price\n00:00,0.2\n01:00,0.3", "start"),
        ("start;price\n10.02.2026 00:00;1.234\n10.02.2026 01:00;980", "ambiguous"),
        ("date,hour,price\n2026-02-10,1,0.2\n2026-02-10,2,0.3", "from 0 or from 1"),
        ("start,price\n26-02-10 00:00,0.2", "Line 2"),
        ("start,price (EUR/kW)\n2026-02-10 00:00,0.2", "not a unit"),
        ("end,price\n2026-02-10 01:00,0.2", "only times are ends"),
        ("start\n2026-02-10T00:00\n", "both a time and a price"),
        ('start,price\n2026-02-10 00:00,"1,250"', "ambiguous"),
    ],
)
def test_a_bad_table_is_refused_with_the_file_and_the_cause(load, text, cause):
    with pytest.raises(InputError, match=f"prices.csv: .*{cause}"):
        load(text)
