"""Where the home is, which gives its time zone and suggests its currency and VAT."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from importlib.resources import files
from zoneinfo import ZoneInfo

from hemsd.discovery.draft import Draft
from hemsd.interview.dialogue import Dialogue, Question, ask_key
from hemsd.model.errors import InputError
from hemsd.prices.services.offers import COUNTRIES, country_of
from hemsd.settings.fields import fold
from hemsd.settings.schema import nearest
from hemsd.text.quantities import quote

# Both are only offered as answers, for a person to check against a bill.
CURRENCIES = {
    "AU": "AUD", "CA": "CAD", "CH": "CHF", "CZ": "CZK", "DK": "DKK", "GB": "GBP", "HU": "HUF", "NO": "NOK", "NZ": "NZD",
    "PL": "PLN", "RO": "RON", "RS": "RSD", "SE": "SEK", "US": "USD",
}  # fmt: skip
USUAL_VAT = {
    "AT": "20%", "BE": "6%", "CH": "8.1%", "CZ": "21%", "DE": "19%", "DK": "25%", "EE": "24%", "ES": "21%",
    "FI": "25.5%", "FR": "20%", "IT": "10%", "LT": "21%", "LV": "21%", "NL": "21%", "NO": "25%", "PL": "23%",
    "SE": "25%",
}  # fmt: skip
_OTHER_NAMES = {
    "AT": "Österreich", "BE": "België Belgique", "CH": "Schweiz Suisse", "DE": "Deutschland", "DK": "Danmark",
    "ES": "España", "FI": "Suomi", "GB": "UK Britain England Scotland Wales", "IT": "Italia", "NL": "Nederland Holland",
    "NO": "Norge", "PL": "Polska", "SE": "Sverige", "US": "USA",
}  # fmt: skip


def ask_place(dialogue: Dialogue, draft: Draft) -> tuple[Draft, str]:
    """With the country's code, which is empty for a zone such as UTC."""
    own_zone = draft.without_prices().config().home.zone.key
    if draft.site.get("timezone"):
        return draft, country_of(own_zone) or ""
    names = {code: name for code, name, *_ in _rows("iso3166.tab")} | COUNTRIES
    places = {zone: zone for zone in files("tzdata").joinpath("zones").read_text("utf-8").split()}
    places |= {zone.rpartition("/")[2]: zone for _, _, zone, *_ in _rows("zone.tab")}
    places |= {word: code for code, name in names.items() for word in (code, name, *_OTHER_NAMES.get(code, "").split())}

    def read(answer: str) -> str:
        if place := {fold(word): place for word, place in places.items()}.get(fold(answer).removeprefix("the_")):
            return place
        guess = nearest(answer, places, least=0.75)
        cure = f"Did you mean {quote(guess)}?" if guess else 'Write it in English, or give a zone like "Europe/Berlin".'
        raise InputError(f"{quote(answer)} is not a country. {cure}")

    place = dialogue.ask(Question("Which country do you live in?", read, names.get(country_of(own_zone) or "")))
    if place not in names:
        return _in_zone(draft, place), country_of(place) or ""
    zones = [zone for country, _, zone, *_ in _rows("zone.tab") if country == place]
    if own_zone in zones or len(set(map(_offsets, zones))) == 1:
        return _in_zone(draft, own_zone if own_zone in zones else zones[0]), place
    dialogue.say(f"Its time zones are {', '.join(zones)}.")
    asked = ask_key(dialogue, draft.without_prices(), "site", "timezone", "Your time zone", None)
    return _in_zone(draft, asked.config().home.zone.key), place


def _in_zone(draft: Draft, zone: str) -> Draft:
    return replace(draft, site=draft.site | {"timezone": zone})


def _offsets(zone: str) -> tuple[object, ...]:
    today = datetime.now(ZoneInfo(zone))
    return tuple(today.replace(month=month, day=15).utcoffset() for month in (1, 7))


def _rows(table: str) -> Iterator[list[str]]:
    lines = files("tzdata").joinpath(f"zoneinfo/{table}").read_text("utf-8").splitlines()
    return (line.split("\t") for line in lines if not line.startswith("#"))
