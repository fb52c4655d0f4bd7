"""Which services have prices for a country, for a person to choose from."""

from importlib.resources import files
from typing import NamedTuple

from hemsd.prices.services.areas import Area
from hemsd.prices.services.table import SERVICES

COUNTRIES = {
    "AT": "Austria", "AU": "Australia", "BE": "Belgium", "BG": "Bulgaria", "CA": "Canada", "CH": "Switzerland",
    "CZ": "Czechia", "DE": "Germany", "DK": "Denmark", "EE": "Estonia", "ES": "Spain", "FI": "Finland", "FR": "France",
    "GB": "United Kingdom", "GR": "Greece", "HR": "Croatia", "HU": "Hungary", "IE": "Ireland", "IT": "Italy",
    "LT": "Lithuania", "LU": "Luxembourg", "LV": "Latvia", "ME": "Montenegro", "NL": "Netherlands", "NO": "Norway",
    "PL": "Poland", "PT": "Portugal", "RO": "Romania", "RS": "Serbia", "SE": "Sweden", "SI": "Slovenia",
    "SK": "Slovakia", "US": "United States",
}  # fmt: skip
"""Those that some service has prices for."""

_ACCOUNT_CURRENCIES = {"NO": "NOK", "SE": "SEK"}


class Offer(NamedTuple):
    service: str
    """The value of `prices.service`."""
    title: str
    areas: dict[str, str]
    """The values of `prices.area` in this country, with their names. Empty where none has to be set."""
    currency: str
    """What `site.currency` has to be, which is not always the country's own."""
    has_vat: bool
    has_fees: bool
    includes: str
    """The same in words, such as "the market price, without fees or VAT"."""
    token_from: str | None
    """Where to get the token, if it needs one."""
    customers_only: bool
    peaks_only: bool
    """It needs a tariff beside it."""


def offers_in(country: str) -> list[Offer]:
    """The best that needs no token comes first."""
    country, offers = country.strip().upper(), []
    for name, service in SERVICES.items():
        everywhere = service.areas or {"": Area(service.countries, "")}
        areas = {key: area.name for key, area in everywhere.items() if country in area.country.split()}
        if areas:
            currency = service.currencies[0] if service.currencies else _ACCOUNT_CURRENCIES.get(country, "EUR")
            prices = (currency, service.has_vat, service.has_fees, service.includes)
            terms = (service.token_from, service.customers_only, service.peaks_only)
            offers.append(Offer(name, service.title, areas if service.needs_area else {}, *prices, *terms))
    return offers


def country_of(zone: str) -> str | None:
    """The country of an IANA time zone, as a guess at where the home is."""
    rows = (line.split("\t") for line in files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8").splitlines())
    return next((row[0] for row in rows if row[2:3] == [zone] and not row[0].startswith("#")), None)
