"""The questions, through a front end that is no terminal."""

import time
from dataclasses import replace

import pytest

from hemsd.discovery.choices import Survey
from hemsd.discovery.draft import Draft
from hemsd.discovery.guide import Login
from hemsd.interview.charges import read_price
from hemsd.interview.script import Surroundings, ask_home
from hemsd.model.errors import InputError
from hemsd.model.time import DAY, HOUR, TimeOfDay
from hemsd.plugs.found import FoundPlug, Heard
from hemsd.prices.book import PriceBook
from hemsd.prices.services.offers import COUNTRIES, offers_in
from hemsd.settings.advice import warnings
from hemsd.settings.kinds import TYPICAL
from hemsd.settings.loading import understand
from hemsd.simulation.services import Answer, Market, StandIn
from tests.settings.parsing import SOURCE, no_overrides  # noqa: F401

USUAL = {"country": "Germany", "What is on": "washer", "tariff": "later"}


class Person:
    """Gives the answer whose key is in the question, or else the default. A list is given in turn."""

    def __init__(self, answers):
        self.answers, self.asked, self.heard = answers, [], ""

    def ask(self, question):
        while True:
            self.asked.append(question.text)
            assert len(self.asked) < 60, self.heard
            given = next((given for key, given in self.answers.items() if key in question.text), question.default)
            try:
                return question.read(given.pop(0) if isinstance(given, list) else given)
            except InputError as error:
                self.say(str(error))

    def say(self, text):
        self.heard += f"{text}\n"

    def wait(self, text, attempt):
        return attempt() or attempt()


def plug(name="a", has_meter=True):
    return FoundPlug(name, "", {"type": "shelly", "topic": name}, has_meter)


def survey(*plugs):
    return Survey(Heard(), list(plugs), [], time.time())


def set_up(answers, *plugs, around=None):
    person, found = Person(USUAL | answers), survey(*plugs or [plug()])
    draft = ask_home(person, Draft(), around or Surroundings(found, lambda: found))
    understood = understand(draft.text(), SOURCE)
    person.config, person.home, person.warnings = understood.config, understood.config.home, warnings(understood)
    return person


@pytest.fixture(autouse=True)
def service(monkeypatch, no_overrides):  # noqa: F811
    """Each kWh costs 0.02 before tax, at any time."""
    with StandIn(Market(cheap_between=(0, time.time() + 3 * DAY), tomorrow=True)) as stand_in:
        monkeypatch.setenv("HEMSD_PRICES__SERVICE_URL", stand_in.url)
        yield stand_in


@pytest.mark.parametrize("country", {offers_in(country)[0].service: country for country in COUNTRIES}.values())
def test_a_countrys_first_tariff_leads_to_a_price(country, service):
    zone = {"US": "Chicago", "CA": "Toronto", "AU": "Sydney", "ES": "Madrid", "PT": "Lisbon"}.get(country)
    answers = {"country": zone or COUNTRIES[country], "tariff": "1", "Which is yours": "1", "VAT to": "20"}
    person = set_up(answers | {"token": service.market.token, "extra": "40", "other times": "7"})
    assert person.home.prices.source.service == offers_in(country)[0].service
    assert ("you pay" in person.heard) == (country != "CA"), person.heard
    assert person.warnings == []
    assert len(person.asked) <= 9 + bool(offers_in(country)[0].token_from), "With the installer's own, that is ten."


def test_the_suppliers_price_corrects_the_fees():
    person = set_up({"tariff": "awattar", "Fees": ["0.15", "15 p", "15"], "the same": ["no", "3120", "31,2"]})
    assert "you pay 20.23 ct/kWh" in person.heard
    assert "Is that 0.15 EUR or 0.15 ct?" in person.heard
    prices = person.home.prices
    assert (0.02 + prices.surcharge) * (1 + prices.vat) == pytest.approx(0.312, abs=1e-4)


@pytest.mark.parametrize(
    ("answer", "currency", "per_kwh"),
    [
        ("0,15 EUR", "EUR", 0.15),
        ("0.5 ct", "EUR", 0.005),
        ("85", "SEK", 0.85),
        ("2.4", "CZK", 2.4),
        ("-2", "GBP", -0.02),
    ],
)
def test_a_price_is_read_in_the_unit_of_the_question_or_its_own(answer, currency, per_kwh):
    assert read_price(answer, currency) == pytest.approx(per_kwh)


def test_slips_in_a_power_and_in_fixed_prices_are_asked_again():
    prices = {"tariff": "fixed", "price then": ["27", "20"], "other times": ["20", "27"]}
    person = set_up(prices | {"What is on": "water-heater", "nameplate": ["2 W", "2 kW"]})
    assert [rate.price for rate in person.home.prices.tariff] == [0.2, 0.27]
    assert person.home.appliances["water_heater"].profile.peak_kw == 2


def test_going_back_leaves_nothing_of_the_first_choice():
    answers = {"tariff": ["1", "fixed"], "Fees": "9", "the same": "back", "price then": "12", "other times": "30"}
    home = set_up(answers | {"cheap hours": ["night", "23:00-7:00, 13:00-15:00"]}).home
    assert (home.prices.source, home.prices.vat, home.prices.surcharge) == (None, 0, 0)
    noon = TimeOfDay(12 * HOUR).first_after(time.time(), home.zone)
    assert [each.price for each in PriceBook(home, {}).curve(noon, noon + 4 * HOUR, noon)] == [0.3, 0.12, 0.3]


@pytest.mark.parametrize(("then", "shows_price"), [("on", False), ("again", True)])
def test_a_service_that_fails_is_kept_or_tried_again(service, then, shows_price):
    failures = [Answer("", 503)]
    service.instead = lambda request: failures.pop() if failures else None
    person = set_up({"tariff": "1", "What now": then})
    assert "has a fault of its own" in person.heard
    assert ("you pay" in person.heard, person.home.prices.source.area) == (shows_price, "DE-LU")


def test_nothing_is_fetched_unless_a_service_is_chosen(service):
    set_up({})
    assert service.requests == []


@pytest.mark.parametrize(
    ("answers", "zone", "currency"),
    [
        ({"country": ["Sweeden", "sverige"]}, "Europe/Stockholm", "SEK"),
        ({"country": "uk"}, "Europe/London", "GBP"),
        ({"country": "the Netherlands"}, "Europe/Amsterdam", "EUR"),
        ({"country": "USA", "time zone": ["Chicago", "America/Chicago"]}, "America/Chicago", "USD"),
        ({"country": "UTC"}, "UTC", "EUR"),
    ],
)
def test_the_place_gives_the_zone_and_the_currency(answers, zone, currency):
    home = set_up(answers).home
    assert (home.zone.key, home.currency) == (zone, currency)


@pytest.mark.parametrize("kind", TYPICAL)
def test_each_kind_gets_a_label_and_needs_no_figure(kind):
    person = set_up({"What is on": kind, "power cut": "yes"})
    (appliance,) = person.home.appliances.values()
    assert (appliance.label, appliance.typical_of, appliance.plug.topic) == (TYPICAL[kind].label, kind, "a")
    assert (appliance.trigger == "power") == TYPICAL[kind].has_programme
    assert ("fire" in person.heard) == bool(appliance.quiet_hours) == (kind == "dryer")


def test_only_a_machine_that_resumes_is_switched_and_only_a_meter_sees_it_start():
    person = set_up({"power cut": ["yes", "yes", "no"]}, plug("a"), plug("b", has_meter=False), plug("c"))
    assert [(each.label, each.trigger, each.idle_on, bool(each.plug)) for each in person.home.appliances.values()] == [
        ("Washing machine", "power", True, True),
        ("Washing machine 2", "request", True, True),
        ("Washing machine 3", "request", False, False),
    ]


def test_many_plugs_are_chosen_from_a_list_and_the_fuse_must_fit_each_appliance():
    answers = {"Plugs for": ["9", "1, 3 4"], "What is on": ["car", "leave", "pump"], "at once": ["3 kW", "5 kW"]}
    home = set_up(answers | {"nameplate": ["3.7 kW", "1 kW"]}, *map(plug, "abcd")).home
    assert {name: each.plug.topic for name, each in home.appliances.items()} == {"car": "a", "pump": "d"}
    assert (home.max_power_kw, home.appliances["car"].profile.peak_kw) == (5, 3.7)


def test_the_dry_run_and_the_phone_are_choices():
    usual, other = set_up({}), set_up({"dry run": "y", "phones": "N"})
    assert (usual.home.dry_run, usual.config.web.host, len(usual.config.web.token)) == (False, "0.0.0.0", 24)
    assert (other.home.dry_run, other.config.web.host, other.config.web.token) == (True, "127.0.0.1", None)
    assert usual.config.web.token != set_up({}).config.web.token


def test_a_plug_is_waited_for_through_a_restart_of_the_broker():
    looks = [survey(plug("late")), InputError("The broker has gone.")]

    def look_again():
        if isinstance(found := looks.pop(), InputError):
            raise found
        return found

    around = Surroundings(replace(survey(), restricted=True), look_again, Login("devices", "abc"))
    person = set_up({}, around=around)
    assert "MqttUser devices; MqttPassword abc" in person.heard
    assert "ACL" in person.heard
    assert person.home.appliances["washer"].plug.topic == "late"
