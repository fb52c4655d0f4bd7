"""The feeds that are lists of rows. They differ only in names and units, so each is one line here."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from hemsd.model.time import HOUR, MINUTE


@dataclass(frozen=True)
class Layout:
    """Field names are compared in lower case."""

    feed: str
    start: str
    end: str | None
    price: str
    unit: str | None = "currency/kWh"
    unit_is_fixed: bool = False
    """The feed has no other unit. Otherwise this is its default, which prices.unit overrides."""
    key: str | None = None
    """A pattern for the name of the list, where the fields alone do not tell the feed."""
    choice: str | None = None
    """A field whose values tell several series apart."""
    columns: tuple[str, ...] = ()
    """Fields that are each the price of another series."""
    usual: str | None = None
    """The series that is read when none is selected."""
    named: bool = False
    """Even a lone series has a name, and must not be taken for another that is selected."""
    only: tuple[str, str] | None = None
    """A field, and its value in the rows that are the price of ordinary use. `select` may name another channel."""
    date: str | None = None
    """The field of the day, where `start` is only the hour."""
    day_zones: tuple[str, ...] = ()
    """Where such days are counted, with the day before the month: in the home's zone if listed, else the first."""
    forecast: tuple[str, object] | None = None
    """A field, and its value in the rows that are forecasts."""
    length_s: int | None = None
    real_time: bool = False
    utc: bool = False
    """Times without an offset are UTC."""
    late_start: bool = False
    open_ended: bool = False
    """An end of null means until further notice."""


OWN = Layout("hemsd", "start", "end", "price", forecast=("estimated", True))
EVCC_TRIPLES = Layout("evcc", "0", "1", "2")

LAYOUTS = (
    Layout(
        "Nord Pool action", "start", "end", "price", "currency/MWh", True,
        key=r"[A-Z]{2}[1-9]?|GER|SYS|TEL|DE.LU", named=True,
    ),
    Layout(
        "EnergyZero", "start", "end", "price.value", "EUR/kWh", True,
        key="(base|all_in)(_with_vat)?", usual="all_in_with_vat", named=True,
    ),
    OWN,
    Layout("Nord Pool sensor", "start", "end", "value", key="raw_.*"),
    Layout("evcc", "start", "end", "value"),
    Layout("Nord Pool portal", "deliverystart", "deliveryend", "entryperarea", "currency/MWh", True),
    Layout("Tibber", "startsat", None, "total", "currency/kWh", True, named=True),
    Layout("Tibber action", "start_time", "end_time", "price", named=True),
    Layout(
        "Octopus", "valid_from", "valid_to", "value_inc_vat", "p/kWh", True,
        choice="payment_method", open_ended=True,
    ),
    Layout("Octopus in Home Assistant", "start", "end", "value_inc_vat", "GBP/kWh", True),
    Layout("aWATTar", "start_timestamp", "end_timestamp", "marketprice", "EUR/MWh", True),
    Layout("ENTSO-E sensor", "time", None, "price"),
    Layout("Energi Data Service sensor", "hour", None, "price"),
    Layout("Energi Data Service", "timeutc", None, "dayaheadpricedkk", "DKK/MWh", True, choice="pricearea", utc=True),
    Layout("Energi Data Service", "timeutc", None, "dayaheadpriceeur", "EUR/MWh", True, choice="pricearea", utc=True),
    Layout("Energi Data Service", "hourutc", None, "spotpricedkk", "DKK/MWh", True, choice="pricearea", utc=True),
    Layout("Energi Data Service", "hourutc", None, "spotpriceeur", "EUR/MWh", True, choice="pricearea", utc=True),
    Layout("EPEX Spot", "start_time", "end_time", "price_per_kwh", "currency/kWh", True),
    Layout("EPEX Spot", "start_time", "end_time", "price_eur_per_mwh", "EUR/MWh", True),
    Layout("EPEX Spot", "start_time", "end_time", "price_ct_per_kwh", "EUR ct/kWh", True),
    Layout("EPEX Spot", "start_time", "end_time", "price_gbp_per_mwh", "GBP/MWh", True),
    Layout("EPEX Spot", "start_time", "end_time", "price_pence_per_kwh", "p/kWh", True),
    Layout(
        "Amber", "starttime", "endtime", "perkwh", "AUD ct/kWh", True,
        only=("channeltype", "general"), forecast=("type", "ForecastInterval"), late_start=True, named=True,
    ),
    Layout(
        "Amber in Home Assistant", "start_time", "end_time", "per_kwh", "AUD/kWh", True,
        only=("channel_type", "general"), late_start=True,
    ),
    Layout("ComEd", "millisutc", None, "price", "USD ct/kWh", True, length_s=5 * MINUTE, real_time=True),
    Layout("Energy-Charts", "unix_seconds", None, "price", "EUR/MWh", True),
    *(
        Layout("Elpris", "time_start", "time_end", f"{currency.lower()}_per_kwh", f"{currency}/kWh", True)
        for currency in ("SEK", "NOK", "DKK", "EUR")
    ),
    Layout("spot-hinta", "datetime", None, "pricenotax", "EUR/kWh", True),
    Layout(
        "PVPC", "hora", None, "pcb", "EUR/MWh", True, length_s=HOUR,
        columns=("pcb", "cym"), usual="PCB", date="dia", day_zones=("Europe/Madrid", "Atlantic/Canary"),
    ),
    Layout("ESIOS", "datetime_utc", None, "value", "EUR/MWh", True, key="values", choice="geo_name", usual="Península"),
)  # fmt: skip

DAY_LISTS = ("raw_today", "raw_tomorrow", "today", "tomorrow", "prices_today", "prices_tomorrow")
"""Lists that are parts of one series, and make any other list beside them a copy."""
FORECAST_LISTS = ("forecast", "forecasts")
PRICE_LISTS = frozenset(
    {*DAY_LISTS, *FORECAST_LISTS, "prices", "data", "rates", "results", "records", "payload", "evenements"}
    | {"multiareaentries", "multiindexentries", "currentsubscription", "priceinfo", "events", "nodes"}
    | {"pvpc", "unix_seconds", "values", "all_in_with_vat"}
)
"""Where feeds keep their prices, so that finding one of these empty means that there is no data."""

CHANNELS = ("general", "controlledload", "feedin")
CENT_FLAGS = ("price_in_cents", "use_cent")
UNIT_FIELDS = ("unit", "unit_of_measurement")


def layouts_for(fields: Collection[str], key: str) -> list[Layout]:
    """The layouts of the one feed that has these fields in a list of this name."""
    with_fields = (layout for layout in LAYOUTS if layout.start in fields and _has(fields, layout.price))
    found = [layout for layout in with_fields if not layout.key or re.fullmatch(layout.key, key)]
    return [layout for layout in found if layout.feed == found[0].feed]


def _has(fields: Collection[str], path: str) -> bool:
    outer, _, inner = path.partition(".")
    return outer in fields and (not inner or (isinstance(fields, Mapping) and isinstance(fields[outer], dict)))
