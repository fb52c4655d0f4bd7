"""The [prices] table: the feed or service, the tariff, what is added to them, and critical peaks."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator

from hemsd.model.errors import InputError
from hemsd.model.prices import FeedMapping, MonthDay, PeakTerms, PriceSettings, PriceSource, Rate, Season, day_prices
from hemsd.model.time import DAY, HOUR, MINUTE
from hemsd.settings.connections import Credential
from hemsd.settings.fields import DAY_NAMES, Duration, OneOrMore, Power, Section, Weekdays, Window, between, parse_topic
from hemsd.text.money import MAX_PRICE, Unit, parse_price, parse_unit
from hemsd.text.quantities import quote

_MONTHS = "january february march april may june july august september october november december"
_LEAP_YEAR = 2024
_LEVELS = ("1", "2", "3", *(colour + part for colour in ("red", "white", "blue") for part in ("", "_off_peak")))


@dataclass(frozen=True)
class Amount:
    """A price per kWh, with the unit in which it was written."""

    per_kwh: float
    unit: Unit


def _amount(value: object) -> Amount:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f'{quote(value)} is not a price. Write it like 0.21 or "21 ct/kWh".')
    number, unit = parse_price(str(value))
    if abs(number) > MAX_PRICE:
        raise InputError(f"{quote(value)} is too large for a price. Write the price of one kWh.")
    return Amount(number / unit.divisor, unit)


def _vat(value: object) -> float:
    match = re.fullmatch(r"\s*(\d{1,2}(?:[.,]\d+)?)\s*%\s*", value) if isinstance(value, str) else None
    if not match and value not in (0, "0"):
        raise InputError(f'{quote(value)} is not a percentage. Write it like "19%".')
    return float(match[1].replace(",", ".")) / 100 if match else 0.0


def _unit(text: str) -> str:
    parse_unit(text)
    return text


def _topic_filter(value: object) -> str:
    if not isinstance(value, str):
        return parse_topic(value)
    plain = re.sub(r"(?<![^/])(?:\+(?![^/])|#$)", "x", value.strip())
    if "+" in plain or "#" in plain:
        raise InputError(f'{quote(value)} misplaces a wildcard. Give it a whole level, as in "ha/+/prices" or "ha/#".')
    parse_topic(plain)
    return value.strip()


def _season(value: object) -> Season:
    ends = re.split(r"\s*(?:[-\u2013\u2014]|\bto\b)\s*", value.strip().lower()) if isinstance(value, str) else []
    first, last = (_month_day(ends[0], 1), _month_day(ends[-1], 31)) if 0 < len(ends) < 3 else (None, None)
    if not first or not last:
        raise InputError(f'{quote(value)} is not a season. Write it like "nov-mar" or "15 jun - 14 sep".')
    return Season(first, last)


def _month_day(text: str, default_day: int) -> MonthDay | None:
    match = re.fullmatch(r"(?:(\d\d?)\.?\s*)?([a-z]{3,})|([a-z]{3,})\s*(\d\d?)", text)
    if not match:
        return None
    name, day = match[2] or match[3], match[1] or match[4]
    month = next((number for number, full in enumerate(_MONTHS.split(), 1) if full.startswith(name)), 0)
    try:
        date(_LEAP_YEAR, month, int(day or 1))
    except ValueError:
        return None
    return month, int(day or default_day)


Price = Annotated[Amount, PlainValidator(_amount)]


class RateSection(Section):
    price: Price
    hours: Annotated[tuple[Window, ...], OneOrMore] = ()
    days: Weekdays = frozenset()
    season: Annotated[tuple[Annotated[Season, PlainValidator(_season)], ...], OneOrMore] = ()

    def build(self) -> Rate:
        return Rate(self.price.per_kwh, self.hours, self.days, self.season)


class TermsSection(Section):
    price: Price | None = None
    surcharge: Price | None = None
    max_power: Power | None = None

    def contradictions(self) -> Iterable[tuple[str, str]]:
        if self.price and self.surcharge:
            yield "surcharge", "A peak has either a price or a surcharge. Remove one."

    def build(self) -> PeakTerms:
        price, surcharge = (amount.per_kwh if amount else None for amount in (self.price, self.surcharge))
        return PeakTerms(price, surcharge, self.max_power)


def _levels(levels: dict[str, TermsSection]) -> dict[str, TermsSection]:
    for name in levels:
        if name.lower() not in _LEVELS:
            raise InputError(f"{quote(name)} is not a peak level. Use {', '.join(_LEVELS)}.")
    return {name.lower(): terms for name, terms in levels.items()}


class PeakSection(TermsSection):
    levels: Annotated[dict[str, TermsSection], AfterValidator(_levels)] = {}  # noqa: RUF012


class FeedSection(Section):
    list: Annotated[tuple[str, ...], OneOrMore] = ()
    date: str | None = None
    start: str | None = None
    end: str | None = None
    price: str
    series: str | None = None

    def contradictions(self) -> Iterable[tuple[str, str]]:
        if self.start is None and (self.list or self.end or self.date or self.series):
            yield "start", 'Rows of prices need a time. Name its field, such as start = "from".'

    def build(self) -> FeedMapping:
        return FeedMapping(self.price, self.start, self.end, self.list, self.date, self.series)


class PricesSection(Section):
    service: Credential = Field(default=None, repr=False)
    area: str | None = None
    token: Credential = Field(default=None, repr=False)
    service_url: Credential = Field(default=None, repr=False)
    topic: Annotated[tuple[Annotated[str, PlainValidator(_topic_filter)], ...], OneOrMore] = ()
    unit: Annotated[str, AfterValidator(_unit)] | None = None
    select: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    interval: Annotated[Duration, between(MINUTE, DAY)] = HOUR
    stale_after: Annotated[Duration, between(0, 30 * DAY)] = 30 * MINUTE
    feed: FeedSection | None = None
    tariff: Annotated[tuple[RateSection, ...], OneOrMore] = ()
    fees: Annotated[tuple[RateSection, ...], OneOrMore] = ()
    surcharge: Price | None = None
    vat: Annotated[float, PlainValidator(_vat)] = 0.0
    peak: PeakSection | None = None

    def idle_keys(self) -> Iterable[tuple[str, str]]:
        if not self.service:
            return [(key, "without prices.service") for key in ("area", "token", "service_url")]
        from hemsd.settings.price_service import idle_keys

        return idle_keys(self.service)

    def contradictions(self) -> Iterable[tuple[str, str]]:
        if self.service:
            # A home that names no service loads none of their code.
            from hemsd.settings.price_service import faults_in

            yield from faults_in(self.service, self.area, self.token, self.service_url)
        for key, rows in (("tariff", self.tariff), ("fees", self.fees)):
            if sum(row.build().is_fallback for row in rows) > 1:
                yield key, "Two rows hold at all times. Give one of them hours, days or a season."
        if self.tariff and (gap := _first_gap(tuple(row.build() for row in self.tariff))):
            yield "tariff", f"It has no price {gap}. Add a row with only a price, for all other times."
        if self.unit and not math.isclose(parse_unit(self.unit).divisor, 1):
            for key, amount in self._amounts():
                if amount.per_kwh and amount.unit == Unit():
                    yield (
                        key.partition(".")[0],
                        f"The {key} of {amount.per_kwh:g} has no unit, and could be per kWh or in the feed's "
                        f'{self.unit}. Write it with one, like "2.5 ct/kWh".',
                    )

    def build(self, currency: str) -> PriceSettings:
        units = [(key, amount.unit) for key, amount in self._amounts()]
        for key, unit in units + ([("unit", parse_unit(self.unit))] if self.unit else []):
            if not unit.allows(currency):
                raise InputError(
                    f"prices.{key} is in {' or '.join(sorted(unit.currencies))}, but site.currency is {currency}. "
                    "hemsd converts no currencies, so make the two agree."
                )
        feed, peak = self.feed, self.peak or PeakSection()
        return PriceSettings(
            unit=self.unit,
            topics=tuple(dict.fromkeys(self.topic)),
            select=self.select,
            date_order=self.date_order,
            mapping=feed.build() if feed else None,
            interval_s=self.interval,
            stale_after_s=self.stale_after,
            tariff=tuple(row.build() for row in self.tariff),
            fees=tuple(row.build() for row in self.fees),
            surcharge=self.surcharge.per_kwh if self.surcharge else 0.0,
            vat=self.vat,
            peak=peak.build(),
            peak_levels={name: terms.build() for name, terms in peak.levels.items()},
            source=self._source(currency),
        )

    def _source(self, currency: str) -> PriceSource | None:
        if not self.service:
            return None
        from hemsd.settings.price_service import build_source

        return build_source(self.service, self.area, self.token, self.service_url, currency)

    def _amounts(self) -> list[tuple[str, Amount]]:
        amounts = [("surcharge", self.surcharge)]
        amounts += [("tariff.price", row.price) for row in self.tariff]
        amounts += [("fees.price", row.price) for row in self.fees]
        for terms in (self.peak, *self.peak.levels.values()) if self.peak else ():
            amounts += [("peak.price", terms.price), ("peak.surcharge", terms.surcharge)]
        return [(key, amount) for key, amount in amounts if amount]


def _first_gap(rates: tuple[Rate, ...]) -> str | None:
    if any(rate.is_fallback for rate in rates):
        return None
    # In 28 years every date falls on every weekday, and days on which the same rows hold are alike.
    days = (date(_LEAP_YEAR, 1, 1) + timedelta(days=count) for count in range(28 * 366))
    examples: dict[tuple[bool, ...], date] = {}
    for day in days:
        examples.setdefault(tuple(rate.holds_on(day) for rate in rates), day)
    for day in examples.values():
        for start, end, price in day_prices(rates, day):
            if price is None:
                return f"from {start} to {end} on a {DAY_NAMES[day.weekday()].title()} in {day:%B}"
    return None
