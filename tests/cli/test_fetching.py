"""The commands, with prices from a stand-in for the service."""

import json
from datetime import datetime, timedelta

import pytest
from click.testing import CliRunner

from hemsd.cli.main import main
from hemsd.simulation.services import Answer, Market, StandIn
from tests.prices.services.asking import BERLIN, TOKEN, settings_text

CREDIT = "Bundesnetzagentur | SMARD.de (CC BY 4.0)"
TWO_DAYS = ("--from", "2026-01-14", "--to", "2026-01-15")


@pytest.fixture
def stand_in():
    with StandIn(Market(tomorrow=True)) as serving:
        yield serving


@pytest.fixture
def run(tmp_path, stand_in, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("HEMSD_CONFIG", str(tmp_path / "hemsd.toml"))

    def run(*arguments, service="energy-charts", area="DE-LU", **keys):
        text = settings_text(service=service, area=area, service_url=stand_in.url, **keys)
        (tmp_path / "hemsd.toml").write_text(text + 'usual_time = "18:00"\nfinish_by = "07:00"\n')
        return CliRunner().invoke(main, list(arguments))

    return run


def test_prices_fetch_asks_once_and_gives_credit(run, stand_in):
    assert CREDIT in run("prices", "--fetch").stdout and len(stand_in.requests) == 1
    printed = json.loads(run("prices", "--fetch", "--json").stdout)
    assert CREDIT in printed["credit"] and {row["price"] for row in printed["prices"]} == {0.02, 0.15, 0.3}


@pytest.mark.parametrize(
    ("arguments", "keys", "words"),
    [
        (["prices"], {}, "either a FILE or --fetch"),
        (["prices", "--fetch"], {"service": None}, "name no price service"),
        (["prices", "--fetch"], {"service": "tibber", "token": "wrong-horse"}, "Tibber says 'invalid token'"),
        (["plan", "--now", "2090-01-01T00:00"], {}, "has no prices for 2090-01-01"),
        (["backtest"], {"service": "spot-hinta", "area": "FI"}, "keeps no past prices"),
        (["backtest", "--from", "2026-01-02", "--to", "2026-01-01"], {}, "after its end"),
    ],
)
def test_what_cannot_be_fetched_is_explained(run, arguments, keys, words):
    result = run(*arguments, **keys)
    assert result.exit_code and words in result.stderr


def test_check_describes_the_service_and_asks_it_nothing(run, stand_in):
    keys = {"service": "entsoe", "area": "SE3", "token": TOKEN}
    text, printed = " ".join(run("check", **keys).stdout.split()), run("check", "--json", **keys).stdout
    assert "fetched from ENTSO-E" in text and "Stockholm" in text and "with a token" in text
    assert json.loads(printed)["prices"].items() >= {"service": "ENTSO-E", "area": "SE3", "has_token": True}.items()
    assert TOKEN not in text + printed and stand_in.requests == []


@pytest.mark.parametrize("days_ago", [0, 40])
def test_plan_takes_the_service_s_prices(run, days_ago):
    day = datetime.now(BERLIN).date() - timedelta(days=days_ago)
    plan = json.loads(run("plan", "--now", f"{day}T18:00", "--request", "washer", "--json").stdout)
    assert plan["runs"][0]["cost"] == pytest.approx(0.04) and CREDIT in plan["credit"]
    assert not any(slot["estimated"] for slot in plan["slots"])


def test_a_file_takes_the_place_of_the_service_and_its_credit(run, stand_in, tmp_path):
    (tmp_path / "prices.csv").write_text("start,price\n2026-01-15T18:00,0.2\n2026-01-15T19:00,0.3\n")
    result = run("plan", "--prices", str(tmp_path / "prices.csv"), "--now", "2026-01-15T18:00")
    assert result.exit_code == 0 and "SMARD" not in result.stdout and stand_in.requests == []


def test_a_backtest_fetches_each_day_once_and_again_if_its_copy_is_damaged(run, stand_in, tmp_path):
    first = run("backtest", *TWO_DAYS, "--json", "--html", str(tmp_path / "page.html"))
    assert json.loads(first.stdout)["saving"] == pytest.approx(2 * (0.60 - 0.04))
    assert "Fetching prices from Energy-Charts" in first.stderr and CREDIT in (tmp_path / "page.html").read_text()
    assert len(stand_in.requests) == 2
    next(tmp_path.glob("cache/hemsd/prices/*/2026-01-15.json")).write_text('{"rows": [[1')
    assert run("backtest", *TWO_DAYS, "--json").stdout == first.stdout
    assert [each.query for each in stand_in.requests[2:]] == [
        {"bzn": "DE-LU", "start": "2026-01-15", "end": "2026-01-15"}
    ]


def test_a_backtest_waits_out_a_short_limit_and_goes_on_after_a_long_one(run, stand_in):
    waits = {1: "0", 3: "3600"}
    stand_in.instead = lambda request: (
        (wait := waits.get(len(stand_in.requests))) and Answer("", 429, {"Retry-After": wait})
    )
    assert "Try again in 60 minutes" in run("backtest", *TWO_DAYS).stderr
    assert run("backtest", *TWO_DAYS).exit_code == 0 and len(stand_in.requests) == 4


def test_a_backtest_goes_by_the_service_s_own_days_and_publishing_time(run, monkeypatch):
    monkeypatch.setattr("hemsd.cli.fetching.BACKTEST_DAYS", 2)
    printed, today = (
        json.loads(run("backtest", "--json", service="awattar", area="AT").stdout),
        datetime.now(BERLIN).date(),
    )
    assert [printed[key] for key in ("from", "to", "published")] == [
        str(today - timedelta(days=2)),
        str(today - timedelta(days=1)),
        "14:00",
    ]
