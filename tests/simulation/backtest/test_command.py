import json
from html.parser import HTMLParser
from pathlib import Path

import pytest
from click.testing import CliRunner
from pytest import approx

from hemsd.cli.main import main
from hemsd.model.time import iso
from tests.simulation.backtest.homes import NIGHT, PUMP, WASHER, home_of, hourly, settings

TARIFF = '[[prices.tariff]]\nprice = 0.3\n[[prices.tariff]]\nhours = "00:00-06:00"\nprice = 0.1\n'
FILE = ("--prices", "prices.csv")


def write_prices(prices):
    zone = home_of(PUMP).zone
    Path("prices.csv").write_text("start,price\n" + "".join(f"{iso(p.start, zone)},{p.price}\n" for p in prices))


@pytest.fixture
def backtest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_prices(hourly(home_of(PUMP), 2))

    def backtest(*options, tables=(PUMP,)):
        Path("hemsd.toml").write_text(settings(*tables))
        return CliRunner().invoke(main, ["backtest", "--config", "hemsd.toml", *options], catch_exceptions=False)

    return backtest


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= set(dict(attributes))

    def handle_data(self, data):
        self.text += data


def test_json_and_nothing_is_stored(backtest, tmp_path):
    found = json.loads(backtest(*FILE, "--json").stdout)
    assert (found["from"], found["to"]) == ("2027-01-11", "2027-01-12")
    assert (found["scheduled"]["cost"], found["unscheduled"]["cost"]) == approx((0.4, 1.6))
    assert (found["missed_deadlines"], found["par_violations"], found["saving_share"]) == (0, 0, 0.75)
    assert [(each["month"], each["saving"]) for each in found["months"]] == [("2027-01", 1.2)]
    assert [(each["appliance"], each["scheduled"]["wait_hours"]) for each in found["appliances"]] == [("pump", 16)]
    assert not (tmp_path / "state").exists()


def test_the_files_zone_can_be_given(backtest):
    Path("prices.csv").write_text("".join(f"2027-01-11 {hour:02}:00,0.2\n" for hour in range(24)))
    assert "from 2027-01-10 23:00 to 2027-01-11 23:00" in backtest(*FILE, "--timezone", "Europe/Helsinki").stderr


def test_the_preference_can_be_given(backtest):
    assert json.loads(backtest(*FILE, "--to", "2027-01-11", "--preference", "soonest", "--json").stdout)["saving"] == 0


def test_the_assumed_pattern_is_stated(backtest):
    text = backtest(*FILE, tables=[WASHER.replace('usual_time = "19:00"', "")]).stdout
    assert "Saved 0.60 EUR: 75.0% of the shiftable cost" in text
    assert "washer: Assumed to be requested at 18:00 every day." in text


def test_a_loss_is_shown_as_a_loss(backtest):
    home = home_of(PUMP)
    surprise = [each._replace(price=0.0 if hour >= 18 else 0.1) for hour, each in enumerate(hourly(home, 2)[24:])]
    write_prices(hourly(home, 1, by_hour=[10 * price for price in NIGHT]) + surprise)
    assert "Lost 0.20 EUR" in backtest(*FILE, "--from", "2027-01-12", "--published", "never", "--html", "a.html").stdout
    assert 'class="loss"' in Path("a.html").read_text()


def test_impossible_prices_are_refused_until_their_unit_is_given(backtest):
    write_prices(hourly(home_of(PUMP), 1, by_hour=[100 * price for price in NIGHT]))
    refused = backtest(*FILE)
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "typically costs 20 EUR. Give their unit with --unit" in refused.stderr
    assert "Warning" not in backtest(*FILE, "--unit", "ct/kWh").stderr


def test_a_tariff_needs_no_file(backtest):
    found = json.loads(backtest("--from", "2027-01-11", "--to", "2027-01-11", "--json", tables=[PUMP, TARIFF]).stdout)
    assert (found["scheduled"]["cost"], found["unscheduled"]["cost"]) == approx((0.2, 0.6))


def test_the_page_loads_nothing_and_names_stay_text(backtest):
    name = "<img src=x onerror=alert(1)> [red]"
    result = backtest(*FILE, "--html", "report.html", tables=[WASHER.replace("washer", f'"{name}"')])
    page = Page(Path("report.html").read_text())
    assert page.text.count(name) == result.stdout.count(name) == 2
    assert page.tags.count("svg") == 4
    assert not {"img", "script", "link"} & set(page.tags)
    assert not {"src", "href"} & page.attributes


@pytest.mark.parametrize(
    ("options", "tables", "cause"),
    [
        ((), [PUMP], "There are no prices"),
        ((), [PUMP, TARIFF], "both --from and --to"),
        (("--prices", "none.csv"), [PUMP], "none.csv"),
        ((*FILE, "--from", "2027-01-10"), [PUMP], "The prices run from 2027-01-11 00:00 to 2027-01-13 00:00"),
        ((*FILE, "--from", "2027-01-12", "--to", "2027-01-11"), [PUMP], "after its end"),
        ((*FILE, "--to", "soon"), [PUMP], "not a date"),
        ((*FILE, "--published", "noonish"), [PUMP], "--published"),
        ((*FILE, "--unit", "beans"), [PUMP], "beans"),
        ((*FILE, "--html", "no/such/folder.html"), [PUMP], "cannot write"),
        ((*FILE, "--html", "prices.csv"), [PUMP], "is an input"),
        ((*FILE, "--from", "2027-01-12"), [WASHER], "the whole of its window"),
        (FILE, [WASHER + 'usual_days = ["sun"]'], "No shiftable appliance runs"),
    ],
)
def test_bad_input_is_refused_with_its_cause(backtest, options, tables, cause):
    result = backtest(*options, tables=tables)
    assert result.exit_code
    assert cause in result.stderr
