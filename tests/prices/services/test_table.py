import subprocess
import sys
from datetime import date
from itertools import pairwise
from pathlib import Path

import pytest

from hemsd.model.errors import InputError
from hemsd.prices.services.offers import COUNTRIES, country_of, offers_in
from hemsd.prices.services.service import Days
from hemsd.prices.services.table import SERVICES
from hemsd.settings.loading import parse_config, understand
from tests.prices.services.asking import TOKEN, at, client_of, fetch, home_with, settings_text

# The stand-in's market price at 02:00 is 0.02 a kWh. Each vendor adds to it what the real one does.
DAY_AHEAD = {
    "energy-charts": ("DE-LU", "EUR", 0.02),
    "awattar": ("AT", "EUR", 0.02),
    "elprisetjustnu": ("SE3", "SEK", 0.22),
    "hvakosterstrommen": ("NO1", "NOK", 0.22),
    "elprisenligenu": ("DK2", "EUR", 0.02),
    "energyzero": (None, "EUR", 0.1452),
    "pvpc": ("CYM", "EUR", 0.03),
    "spot-hinta": ("FI", "EUR", 0.02),
    "octopus": ("C", "GBP", 0.021),
    "tibber": (None, "EUR", 0.2023),
    "entsoe": ("NL", "EUR", 0.02),
}
PRICED = DAY_AHEAD | {"amber": (None, "AUD", 0.022), "comed": (None, "USD", 0.02)}


def price_at(update, text):
    return next(each.price for each in update.intervals if each.start <= at(text) < each.end)


def has_no_gaps(update):
    return all(one.end == following.start for one, following in pairwise(update.intervals))


def source_of(**keys):
    return parse_config(settings_text(**keys), Path("hemsd.toml")).home.prices.source


def test_every_service_is_tried_here():
    assert {*PRICED, "hydro-quebec"} == set(SERVICES)


@pytest.mark.parametrize("service", DAY_AHEAD)
def test_a_day_ahead_service_gives_today_and_then_tomorrow_too(stand_in, service):
    area, currency, cheap = DAY_AHEAD[service]
    for tomorrow, end in ((False, "2026-01-16"), (True, "2026-01-17")):
        stand_in.market.tomorrow = tomorrow
        update = fetch(stand_in, service, area, currency=currency, token=TOKEN)
        assert (update.currency, update.intervals[-1].end) == (currency, at(end))
        assert update.intervals[0].start >= at("2026-01-15")
        assert price_at(update, "2026-01-15T02:00") == pytest.approx(cheap)
        assert has_no_gaps(update)


@pytest.mark.parametrize("service", [name for name in PRICED if SERVICES[name].history])
@pytest.mark.parametrize("day", [date(2025, 10, 26), date(2026, 3, 29)], ids=["autumn", "spring"])
def test_history_covers_a_day_on_which_the_clocks_change(stand_in, service, day):
    area, currency, cheap = PRICED[service]
    stand_in.market.now = lambda: at(f"{day}T12:00") + 3 * 86400
    client = client_of(home_with(stand_in, service, area, currency=currency, token=TOKEN))
    update = client.history(Days(day, day), stand_in.market.now())
    assert (update.intervals[0].start, update.intervals[-1].end) == Days(day, day).span(client.zone)
    assert min(each.price for each in update.intervals) == pytest.approx(cheap)
    assert has_no_gaps(update) and update.current is None


def test_amber_finds_the_only_site_and_marks_its_forecasts(stand_in):
    update = fetch(stand_in, "amber", None, currency="AUD", token=TOKEN)
    assert {each.estimated for each in update.intervals if each.start > stand_in.market.now()} == {True}
    assert price_at(update, "2026-01-15T02:00") == pytest.approx(0.022)


def test_comed_gives_the_price_of_the_moment(stand_in):
    assert fetch(stand_in, "comed", None, currency="USD").current == 0.15


def test_hydro_quebec_gives_the_peaks_of_the_offer(stand_in):
    (event,) = fetch(stand_in, "hydro-quebec", "TPC-DPC", currency="CAD").events
    assert (event.start, event.end) == (at("2026-01-16T22:00"), at("2026-01-17T01:00"))


@pytest.mark.parametrize(
    ("service", "area", "meant"),
    [
        ("Energy Charts", "de", ("energy-charts", "DE-LU")),
        ("ENTSO-E", "se_3", ("entsoe", "SE3")),
        ("entsoe", "10y1001c--00096j", ("entsoe", "10Y1001C--00096J")),
        ("elprisetjustnu.se", "SE4", ("elprisetjustnu", "SE4")),
        ("energyzero", None, ("energyzero", "NL")),
    ],
)
def test_names_may_be_spelt_as_people_do(service, area, meant):
    source = source_of(service=service, area=area, token="t")
    assert (source.service, source.area) == meant


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"service": "energy-chart"}, 'prices.service: .*Did you mean "energy-charts"'),
        ({"service": "nordpool"}, "terms of Nord Pool"),
        ({"service": "energy-charts"}, "prices.area: Energy-Charts needs an area.*DE-LU"),
        ({"service": "energy-charts", "area": "DK"}, r"DK1 \(Western Denmark.* or DK2"),
        ({"service": "tibber"}, "prices.token: .*developer.tibber.com"),
        ({"service": "octopus", "area": "C"}, "in GBP, but site.currency is EUR"),
        ({"service": "comed", "service_url": "http://127.0.0.1/hunter2"}, "prices.service_url: Write only"),
        ({"service": "file:///hunter2"}, "not a URL that hemsd can fetch"),
        ({"service": "https://me:hunter2@prices.example/"}, "with no login"),
        ({"service": "https://prices.example/{dtae}?key=hunter2"}, 'a place for "dtae"'),
        ({"service": "https://prices.example/?key={token}"}, "needs a token"),
        ({"service": "tibber", "token": "\u201chunter2\u201d"}, "Copy it again"),
    ],
)
def test_wrong_settings_name_the_cure_and_no_secret(keys, words):
    with pytest.raises(InputError, match=words) as refusal:
        source_of(**keys)
    assert "hunter2" not in str(refusal.value)


def test_the_token_may_come_from_a_variable_or_a_credential(monkeypatch, tmp_path):
    (tmp_path / "hemsd_prices__token").write_text("from-credential\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert source_of(service="tibber").token == "from-credential"
    monkeypatch.setenv("HEMSD_PRICES__TOKEN", "[1]")
    assert source_of(service="tibber").token == "[1]"
    assert "[1]" not in repr(source_of(service="tibber"))


def test_a_token_that_is_left_over_is_not_sent(stand_in):
    fetch(stand_in, token="for-another-service")
    assert "for-another-service" not in repr(stand_in.requests)
    idle = understand(settings_text(service="awattar", area="DE", token="x"), Path("hemsd.toml")).idle_keys
    assert idle == ("prices.token has no effect with aWATTar, which needs none.",)


def test_the_licence_is_named_only_where_it_holds():
    assert "SMARD.de (CC BY 4.0)" in source_of(service="energy-charts", area="AT").credit.text
    assert "CC BY" not in source_of(service="energy-charts", area="FI").credit.text


def test_every_offer_makes_valid_settings():
    for country in COUNTRIES:
        assert offers_in(country)
        for offer in offers_in(country):
            area = next(iter(offer.areas), None)
            assert source_of(service=offer.service, area=area, token="t", currency=offer.currency).title == offer.title


def test_the_first_offer_needs_no_token_and_is_in_the_local_money():
    firsts = [offers_in(country_of(f"Europe/{city}"))[0] for city in ("Berlin", "Oslo", "Amsterdam", "London")]
    assert [(offer.service, offer.currency, offer.has_vat, offer.token_from) for offer in firsts] == [
        ("energy-charts", "EUR", False, None),
        ("hvakosterstrommen", "NOK", False, None),
        ("energyzero", "EUR", True, None),
        ("octopus", "GBP", True, None),
    ]
    assert (country_of("Etc/UTC"), offers_in("JP"), offers_in("")) == (None, [], [])


def test_the_stand_in_runs_on_the_standard_library_alone():
    command = [sys.executable, "-S", "-m", "hemsd.simulation.services", "--cheap-hours", "22", "2", "--tomorrow"]
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, text=True) as process:
        try:
            text = settings_text(service="awattar", area="DE", service_url=process.stdout.readline().strip())
            client, day = client_of(parse_config(text, Path("hemsd.toml")).home), date(2020, 1, 15)
            prices = [each.price for each in client.history(Days(day, day), 0).intervals]
        finally:
            process.terminate()
    assert [hour for hour, price in enumerate(prices) if price == 0.02] == [0, 1, 22, 23]
