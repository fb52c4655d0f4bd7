"""What the readers of all feeds share: the choice of a series, its unit, and rows made into intervals."""

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cache, lru_cache
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo

from hemsd.model.errors import InputError
from hemsd.model.notice import Notice
from hemsd.model.prices import PriceInterval, PriceSettings, PriceUpdate
from hemsd.model.time import DAY, HOUR, MINUTE, Instant
from hemsd.prices.formats.layouts import Layout
from hemsd.prices.spans import flattened
from hemsd.text.money import MAX_PRICE, Unit, parse_price, parse_unit
from hemsd.text.numbers import is_blank
from hemsd.text.payloads import quoted
from hemsd.text.times import (
    DateOrder,
    both_instants,
    date_order_of,
    instants_in_order,
    may_have_either_order,
    parse_moment,
)

_OPEN_END_S = 8 * DAY
_FIVE_MINUTES = 5 * MINUTE
_MAX_CHOICES_SHOWN = 20


@dataclass(frozen=True)
class Context:
    settings: PriceSettings
    zone: ZoneInfo
    currency: str | None
    """None accepts any."""
    now: Instant


class TwoPricesError(InputError):
    """Two rows give different prices for one time."""

    at_spring_change = False


class RawRow(NamedTuple):
    place: str
    """Such as `Line 7`, for a message."""
    start: object
    end: object
    price: float | None
    estimated: bool = False


@dataclass(frozen=True)
class Scale:
    """The unit in which an input is read."""

    unit: Unit
    source: str
    warnings: tuple[Notice, ...] = ()

    def per_kwh(self, price: float) -> float:
        divisor = self.unit.divisor
        return price if divisor == 1 else round(price / divisor, 12)

    def update(self, feed: str, intervals: Sequence[PriceInterval] = (), current: float | None = None) -> PriceUpdate:
        return PriceUpdate(
            tuple(intervals),
            current=current,
            currency=self.unit.currency,
            feed=feed,
            unit=f"{self.unit} ({self.source})",
            warnings=self.warnings,
        )


def scale_of(stated: Unit, feed_unit: str | None, is_fixed: bool, context: Context) -> Scale:
    """The unit from the input itself, then from a feed that has only one, the settings, and the feed's default."""
    setting = parse_unit(context.settings.unit) if context.settings.unit else None
    documented = parse_unit(feed_unit) if feed_unit else Unit()
    certain = stated.completed_by(documented) if is_fixed else stated
    warnings: tuple[Notice, ...] = ()
    if setting and certain.clashes_with(setting):
        unit = certain.completed_by(setting)
        message = f"The prices are in {unit} and are read so, but prices.unit (or --unit) says {setting}. Remove it."
        warnings = (Notice("feed_unit", message),)
    unit = certain.completed_by(setting or Unit()).completed_by(documented)
    if unit.kwh is None or unit.per_whole is None:
        raise InputError('The prices do not state their unit. Set prices.unit (or --unit), such as "ct/kWh".')
    if context.currency and not unit.allows(context.currency):
        raise InputError(
            f"The prices are in {' or '.join(sorted(unit.currencies))}, but site.currency is {context.currency}. "
            "hemsd converts no currencies: change site.currency, or the currency of the feed."
        )
    if stated.kwh and stated.per_whole:
        return Scale(unit, "stated with the prices", warnings)
    if is_fixed or not setting:
        return Scale(unit, "the feed's unit" if is_fixed else "the layout's default", warnings)
    return Scale(unit, "as set", warnings)


def choose(names: Collection[str], select: str | None, what: str = "series of prices") -> str:
    """The only name, or the one that `select` is or is part of. An empty name is a series that has none."""
    if len(names) == 1 and (not select or "" in names):
        return next(iter(names))
    listing = ", ".join(map(quoted, list(names)[:_MAX_CHOICES_SHOWN]))
    if not select:
        raise InputError(f"There are several {what}: {listing}. Choose one with prices.select (or --select).")
    wanted = select.strip().casefold()
    matches = [name for name in names if name.casefold() == wanted] or [
        name for name in names if wanted in name.casefold()
    ]
    if len(matches) != 1:
        how_many = "more than one" if matches else "none"
        raise InputError(f"prices.select (or --select) is {quoted(select)}, which is {how_many} of: {listing}.")
    return matches[0]


def price_of(value: object) -> tuple[float | None, Unit | None]:
    """A JSON value as a price, with the unit that text may carry. None means no data."""
    if value is None or (isinstance(value, str) and (is_blank(value) or value in ("unknown", "unavailable"))):
        return None, None
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{quoted(value)} is not a price. Send a number, or null for none.")
    price, unit = parse_price(value) if isinstance(value, str) else (float(value), None)
    return checked(price), None if unit == Unit() else unit


def checked(price: float) -> float:
    if abs(price) > MAX_PRICE:
        raise InputError(f"{price:g} is too large for a price. Check the field and its unit.")
    return price


def one_unit(units: Collection[Unit]) -> Unit:
    """The unit on which all rows agree."""
    agreed = Unit()
    for unit in units:
        if agreed.clashes_with(unit):
            raise InputError(f"The rows mix two units, {agreed} and {unit}. Give all prices in one.")
        agreed = agreed.completed_by(unit)
    return agreed


def intervals_of(
    rows: Iterable[RawRow], layout: Layout, scale: Scale, context: Context, zone: tzinfo | None = None
) -> list[PriceInterval]:
    """`rows` is gone through several times, and may make each row anew. `zone` is one that the input names."""
    zone = zone or (UTC if layout.utc else context.zone)
    moment_of = _moment_reader(rows, context)
    starts = instants_in_order((moment_of(row, "start") for row in rows), zone)
    if layout.late_start:
        starts = array("d", (start // MINUTE * MINUTE for start in starts))
    distinct = array("d", (start for start, _ in groupby(sorted(starts))))
    lengths = _lengths(distinct, context.settings.interval_s)
    # Intervals share equal numbers, which makes ten years of them a third smaller.
    per_kwh, end = lru_cache(maxsize=2**13)(scale.per_kwh), 0.0
    intervals = []
    for row, start in zip(rows, starts, strict=True):
        if row.price is None:
            continue
        start = end if start == end else start
        if row.end is not None:
            end = _end(row, moment_of, start, zone)
        elif layout.open_ended:
            end = (max(start, context.now) + _OPEN_END_S) // DAY * DAY
        else:
            end = start + (layout.length_s or lengths[bisect_left(distinct, start)])
        intervals.append(PriceInterval(start, end, per_kwh(row.price), row.estimated))
    # Where rows overlap, a published price beats a forecast, and the later or shorter row is the more exact.
    for field, falling in (("end", True), ("start", False), ("estimated", True)):
        intervals.sort(key=attrgetter(field), reverse=falling)
    for one, other in pairwise(intervals):
        if one.start == other.start and one.end == other.end and one.price != other.price and not one.estimated:
            raise _two_prices([row for row, start in zip(rows, starts, strict=True) if start == one.start], one, zone)
    return flattened(intervals)


def _two_prices(rows: list[RawRow], interval: PriceInterval, zone: tzinfo) -> TwoPricesError:
    first, *others = (row for row in rows if row.price is not None and not row.estimated)
    second = next(row.place for row in others if row.price != first.price)
    error = TwoPricesError(
        f"{first.place} and {second[0].lower()}{second[1:]} give different prices for "
        f"{datetime.fromtimestamp(interval.start, zone).isoformat()}. Keep one price for each time. "
        f"If this is a clock change, check that the times are in {zone} (site.timezone or --timezone)."
    )
    before, after = (datetime.fromtimestamp(interval.start + shift, zone).utcoffset() for shift in (-HOUR, 0))
    error.at_spring_change = before is not None and after is not None and before < after
    return error


def _moment_reader(rows: Iterable[RawRow], context: Context) -> Callable[[RawRow, str], datetime]:
    @cache
    def order() -> DateOrder:
        cure = "Say which with prices.date_order (or --date-order): dmy or mdy."
        return context.settings.date_order or date_order_of((row.start for row in rows), cure)

    def moment_of(row: RawRow, field: str) -> datetime:
        value = getattr(row, field)
        if value is None or value == "":
            raise InputError(f"{row.place} has no {field} time. Add one, or remove the row.")
        date_order = order() if may_have_either_order(value) else "dmy"
        try:
            return parse_moment(value, date_order)
        except InputError as error:
            raise InputError(f"{row.place}, {field}: {error}") from None

    return moment_of


def _end(row: RawRow, moment_of: Callable[[RawRow, str], datetime], start: Instant, zone: tzinfo) -> Instant:
    moment = moment_of(row, "end")
    # Around a clock change, a local end may be written in the old time or the new.
    ends = set(both_instants(moment, zone))
    if moment.tzinfo is None and (len(ends) > 1 or not start < max(ends) <= start + HOUR):
        written = moment_of(row, "start")
        if written.tzinfo is None and 0 < (written_s := (moment - written).total_seconds()) <= HOUR:
            ends.add(start + written_s)
    end = min((end for end in ends if end > start), default=start)
    if end <= start:
        raise InputError(f"{row.place} ends at {quoted(row.end)}, which is not after its start. Correct one of them.")
    # An end such as 00:59:59 or 00:59 means the last second or minute that is included.
    if start % _FIVE_MINUTES == 0 and end - start > MINUTE and end % _FIVE_MINUTES == _FIVE_MINUTES - MINUTE:
        return end + MINUTE
    return end // 1 + 1 if end % MINUTE >= MINUTE - 1 and start % MINUTE == 0 else end


def _lengths(starts: Sequence[Instant], default_s: float) -> Sequence[float]:
    """How long each price holds when rows have no end: until the next, unless that skips rows of a regular series."""
    steps = array("d", (later - earlier for earlier, later in pairwise(starts)))
    if not steps:
        return [default_s]
    counts = Counter(steps)
    usual = min(counts, key=lambda step: (-counts[step], step))
    if usual > HOUR or (2 * counts[usual] < len(steps)):
        steps.append(min(steps))
        return steps
    for index, step in enumerate(steps):
        # A market may change its resolution.
        if step != usual and step <= HOUR and list(steps[index : index + 3]) == [step] * 3:
            usual = step
        steps[index] = min(step, usual)
    steps.append(usual)
    return steps
