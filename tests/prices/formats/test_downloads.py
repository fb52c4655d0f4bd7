"""Tables in the shapes that exchanges and data portals export, read in a home outside their zone."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceSettings
from hemsd.prices.feeds import read_price_file
from tests.prices.making import BERLIN, T0, at

ENTSOE = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)","Intraday Price"'


@pytest.fixture
def load(tmp_path):
    def load(*lines, zone="Europe/Helsinki", currency=None, **settings):
        (path := tmp_path / "prices.csv").write_text("\n".join(lines) + "\n")
        return read_price_file(path, PriceSettings(**settings), ZoneInfo(zone), currency, T0)

    return load


def starts(update):
    return [f"{datetime.fromtimestamp(each.start, UTC):%H:%M}" for each in update.intervals]


@pytest.mark.parametrize(
    ("heading", "winter", "summer"),
    [
        ("MTU (CET/CEST)", "23:00", "22:00"),
        ("Delivery Start (CET)", "23:00", "22:00"),
        ("Zeit [MEZ/MESZ]", "23:00", "22:00"),
        ("datetime_cet", "23:00", "22:00"),
        ("MTU (WET/WEST)", "00:00", "23:00"),
        ("Time (GMT/BST)", "00:00", "23:00"),
        ("Time (UK time)", "00:00", "23:00"),
        ("Time (GMT)", "00:00", "00:00"),
        ("Time (UTC+1)", "23:00", "23:00"),
        ("Time (UTC+05:30)", "18:30", "18:30"),
        ("Time (+01:00)", "23:00", "23:00"),
        ("Time (America/New_York)", "05:00", "04:00"),
        ("Start (Central European Time)", "23:00", "22:00"),
        ("Start (Central Time)", "06:00", "05:00"),
        ("Start (PT)", "08:00", "07:00"),
        ("Start (AEST)", "14:00", "14:00"),
        ("Start (AEST/AEDT)", "13:00", "14:00"),
        ("HourDK", "23:00", "22:00"),
        ("All times are in CET.\nTime", "23:00", "22:00"),
        ("Saved at 09:30 CET\nTime", "22:00", "21:00"),
        ("DK WEST in ct/kWh\nDATE ET HEURE", "22:00", "21:00"),
    ],
)
def test_a_zone_over_the_times_wins(load, heading, winter, summer):
    update = load(f"{heading};Price", "15.01.2026 00:00;0,1", "15.07.2026 00:00;0,2")
    assert (starts(update), update.warnings) == ([winter, summer], ())


@pytest.mark.parametrize(
    ("label", "utc"),
    [
        (" (CET)", "23:00"),
        (" EST", "05:00"),
        (" UTC+3", "21:00"),
        (" (UTC+03:00)", "21:00"),
        (" (UTC+01:00) - 2026-01-15 01:00 (UTC+01:00)", "23:00"),
        (" Europe/Berlin", "23:00"),
        ("+01:00[Europe/Berlin]", "23:00"),
        (" GMT+0100 (Central European Standard Time)", "23:00"),
        (";Europe/Berlin", "23:00"),
    ],
)
def test_a_zone_in_a_cell_beats_the_heading(load, label, utc):
    heading = "Time (UTC);Time zone" if ";" in label else "Time (UTC)"
    assert starts(load(f"{heading};Price", f"2026-01-15 00:00{label};0,1")) == [utc]


def test_an_abbreviation_of_several_zones_is_the_homes_own_or_is_doubted(load):
    lines = ("Time (IST),Price", "2026-01-15 00:00,0.1")
    assert starts(load(*lines, zone="Asia/Kolkata")) == ["18:30"]
    assert "--timezone" in load(*lines).warnings[0].message


@pytest.mark.parametrize("quotes", ['"', ""])
def test_entsoes_quarter_hour_across_the_spring_change(load, quotes):
    row = '"29/03/2026 01:45:00 (CET) - 29/03/2026 03:00:00 (CEST)","BZN|FI","Without Sequence","41.5","",""'
    (only,) = load(ENTSOE.replace('"', quotes), row.replace('"', quotes)).intervals
    assert only[:3] == (at("2026-03-29T00:45Z"), at("2026-03-29T01:00Z"), 0.0415)


@pytest.mark.parametrize("first", ["2026-03-28T23:00Z", "2025-10-25T23:00Z", "2026-03-05T10:00Z"])
@pytest.mark.parametrize("labels", ["near the change", "never", "always"])
def test_entsoes_export_through_both_changes_with_its_second_auction(load, first, labels):
    def written(count):
        moment = (datetime.fromisoformat(first) + timedelta(minutes=15 * count)).astimezone(BERLIN)
        is_labelled = labels == "always" or (labels != "never" and 4 < count < 12)
        return f"{moment:%d/%m/%Y %H:%M:%S}" + f" ({moment:%Z})" * is_labelled

    rows = [
        f'"{written(n)} - {written(n + 1)}","BZN|DE-LU","Sequence {auction}","{n * auction}","",""'
        for n in range(16)
        for auction in (2, 1)
    ]
    expected = [(at(first) + n * 900, at(first) + n * 900 + 900, n / 1000, False) for n in range(16)]
    assert list(load(ENTSOE, *rows).intervals) == expected


def test_a_price_in_the_skipped_hour_shows_that_cet_means_winter_time(load):
    update = load("Time (CET),Price", *(f"2026-03-29 0{n}:00,0.{n}" for n in range(1, 5)))
    assert starts(update) == ["00:00", "01:00", "02:00", "03:00"]


def test_a_zone_in_each_cell_passes_the_autumn_hour_twice(load):
    rows = (f"2026-10-25 0{hour}:00 Europe/Berlin,0.{n}" for n, hour in enumerate((1, 2, 2, 3)))
    assert starts(load("start,price", *rows)) == ["23:00", "00:00", "01:00", "02:00"]


@pytest.mark.parametrize(
    ("header", "row", "currency"),
    [
        ("Datetime (Local),Datetime (UTC),Price (EUR/MWhe)", "2026-01-15 00:00,2026-01-14 23:00,0.8", "EUR"),
        ("HourDK;SpotPriceDKK", "2026-01-15 00:00;0,800000", "DKK"),
        ("HOURDK;SPOTPRICEDKK", "2026-01-15 00:00;0,800000", "DKK"),
        ("Hour DK;Spot Price DKK", "2026-01-15 00:00;0,800000", "DKK"),
        ("Delivery Start \uff08CET\uff09;NO1 Price \uff08NOK\uff09", "15.01.2026 00:00;0.8", "NOK"),
        ("TimeDK;DayAheadPriceEUR;DayAheadPriceDKK", "2026-01-15 00:00;0,11;0,80", "DKK"),
        ("HourUTC;SpotPriceDKK;SpotPriceEUR", "2026-01-14 23:00;5,97;0,80", "EUR"),
        ("Delivery Start (CET);Delivery End (CET);FI Price (EUR)", "15.01.2026 00:00;15.01.2026 00:15;0.8", "EUR"),
        ("Delivery Start (CET);SE3 Price (SEK)", "15.01.2026 00:00:00;0.8", "SEK"),
    ],
)
def test_an_exchanges_prices_are_per_mwh_however_low(load, header, row, currency):
    (only,) = load(header, row, currency=currency, unit=f"{currency}/kWh").intervals
    assert (only.start, only.price) == (at("2026-01-14T23:00Z"), 0.0008)


@pytest.mark.parametrize("written", [71, 0.071])
def test_an_exchanges_heading_in_a_table_of_ones_own_goes_by_size(load, written):
    assert load("start,FI Price (EUR)", f"2026-01-15 00:00,{written}").intervals[0].price == 0.071


@pytest.mark.parametrize("unit", ["EUR/GJ", "EUR/MWx", "ct per therm"])
def test_money_per_something_else_is_refused(load, unit):
    with pytest.raises(InputError, match="not a unit of price"):
        load(f"start,Price ({unit})", "2026-01-15 00:00,71")


@pytest.mark.parametrize("heading", ["Price (EUR) / net", "Price in EUR per hour"])
def test_a_slash_that_is_no_unit_is_let_be(load, heading):
    assert load(f"start,{heading}", "2026-01-15 00:00,0.2").intervals[0].price == 0.2


def test_areas_in_rows_need_a_choice_but_a_tariffs_zones_do_not(load):
    rows = [f"2026-01-15 0{n}:00;DK{area};{area}{n}0,0;1,5" for n in (1, 0) for area in (1, 2)]
    lines = ("HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR", *rows)
    with pytest.raises(InputError, match=r"'DK1', 'DK2'.*--select"):
        load(*lines, currency="DKK")
    assert [each.price for each in load(*lines, currency="DKK", select="dk2").intervals] == [0.2, 0.21]
    assert len(load("start,zone,price", "2026-01-15 05:00,night,0.1", "2026-01-15 06:00,day,0.2").intervals) == 2
