"""Prices, in whole currency per kWh: from feeds, from tariffs that follow the clock, and what a load costs at them."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from hemsd.model.load import Draw
from hemsd.model.notice import Notice
from hemsd.model.time import DAY, HOUR, MINUTE, DailyWindow, Instant, TimeOfDay

MonthDay: TypeAlias = tuple[int, int]


class Season(NamedTuple):
    """The same days of every year, both ends included. It may run over New Year."""

    first: MonthDay
    last: MonthDay

    def holds(self, day: date) -> bool:
        begun, not_over = self.first <= (day.month, day.day), (day.month, day.day) <= self.last
        return (begun and not_over) if self.first <= self.last else (begun or not_over)


@dataclass(frozen=True)
class Rate:
    """A price per kWh at certain local times. A condition that is left empty always holds."""

    price: float
    hours: tuple[DailyWindow, ...] = ()
    days: frozenset[int] = frozenset()
    """Monday is 0. The hours after midnight count with the day on which they fall."""
    seasons: tuple[Season, ...] = ()

    @property
    def is_fallback(self) -> bool:
        return not (self.hours or self.days or self.seasons)

    def holds_on(self, day: date) -> bool:
        in_season = not self.seasons or any(season.holds(day) for season in self.seasons)
        return in_season and (not self.days or day.weekday() in self.days)

    def holds_at(self, time: TimeOfDay) -> bool:
        return not self.hours or any(
            start <= time < end if start < end else (start <= time or time < end)
            for start, end in ((window.start, window.end) for window in self.hours)
        )


def day_prices(rates: tuple[Rate, ...], day: date) -> list[tuple[TimeOfDay, TimeOfDay, float | None]]:
    """A day cut where its rates change. The first rate that holds gives the price, and a fallback comes last."""
    today = sorted((rate for rate in rates if rate.holds_on(day)), key=lambda rate: rate.is_fallback)
    edges = {edge for rate in today for window in rate.hours for edge in (window.start, window.end)}
    return [
        (start, end, next((rate.price for rate in today if rate.holds_at(start)), None))
        for start, end in pairwise(sorted({TimeOfDay(0), TimeOfDay(DAY), *edges}))
    ]


class PriceInterval(NamedTuple):
    start: Instant
    end: Instant
    price: float
    estimated: bool = False


class Peak(NamedTuple):
    """A critical-peak window. What it leaves open comes from the settings for its `level`."""

    start: Instant
    end: Instant
    price: float | None = None
    surcharge: float | None = None
    max_power_kw: float | None = None
    level: str | None = None


@dataclass(frozen=True)
class PriceEvent:
    """An announcement that can be changed or withdrawn by its id, which brings back the prices beneath it."""

    id: str
    peaks: tuple[Peak, ...] = ()
    prices: tuple[PriceInterval, ...] = ()
    priority: int | None = None
    """Where events overlap, the lowest number wins and None comes last."""
    issued_at: Instant | None = None
    repeat_s: float | None = None
    """The peaks and prices come round again after this long, up to `repeat_until`."""
    repeat_until: Instant | None = None

    @property
    def start(self) -> Instant:
        return min((start for start, _ in self._spans()), default=0)

    @property
    def end(self) -> Instant:
        return self.repeat_until or max((end for _, end in self._spans()), default=0)

    def _spans(self) -> list[tuple[Instant, Instant]]:
        return [peak[:2] for peak in self.peaks] + [price[:2] for price in self.prices]


@dataclass(frozen=True)
class PriceUpdate:
    """What one message or file said about prices, before fees and VAT."""

    intervals: tuple[PriceInterval, ...] = ()
    """In order and without overlaps. A feed's own forecasts are marked as estimated."""
    retained: bool = False
    """The broker replayed it, so it may be older than what is known."""
    current: float | None = None
    """The price right now, from a feed with no look-ahead."""
    events: tuple[PriceEvent, ...] = ()
    cancelled: tuple[str, ...] = ()
    """The ids of events that are withdrawn."""
    replaces: str | None = None
    """Events whose id begins with this are withdrawn too, unless they are in `events`."""
    currency: str | None = None
    """None if the input did not say."""
    feed: str = ""
    """The name of the layout that was recognised."""
    unit: str = ""
    """The unit in which the input was read, and where that came from."""
    warnings: tuple[Notice, ...] = ()
    topic: str = ""
    digest: str = ""
    """Tells this message from others on its topic. If empty, the content does."""
    service_problem: str | None = None
    """Why the price service gives no prices. Empty once it does again, and None from any other feed."""

    @property
    def is_empty(self) -> bool:
        return not (self.intervals or self.events or self.cancelled or self.replaces) and self.current is None


@dataclass(frozen=True)
class FeedMapping:
    """Where a feed that hemsd does not know keeps its values, as dotted paths."""

    price: str
    start: str | None = None
    """With none, `price` is the path of the current price in the payload."""
    end: str | None = None
    lists: tuple[str, ...] = ()
    """With none, the rows are looked for everywhere."""
    date: str | None = None
    """With one, `start` is the hour or the time of day."""
    series: str | None = None
    """A field whose values tell several series apart, for `select`."""


class Credit(NamedTuple):
    """To be shown wherever a service's prices are."""

    text: str
    url: str

    def __str__(self) -> str:
        return f"{self.text} ({self.url})" if self.url else self.text


@dataclass(frozen=True)
class PriceSource:
    """The service from which hemsd fetches prices."""

    service: str = field(repr=False)
    """A name in the table of services, or a URL, which may hold a key. People are shown `title`."""
    title: str
    area: str | None = None
    token: str | None = field(default=None, repr=False)
    origin: str | None = None
    """A scheme and host in place of the service's own."""
    credit: Credit | None = None
    peaks_only: bool = False


@dataclass(frozen=True)
class PeakTerms:
    price: float | None = None
    surcharge: float | None = None
    max_power_kw: float | None = None


@dataclass(frozen=True)
class PriceSettings:
    """Where prices come from, and what is added to them."""

    unit: str | None = None
    topics: tuple[str, ...] = ()
    select: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    mapping: FeedMapping | None = None
    interval_s: int = HOUR
    """How long a price holds when it comes alone and has no end."""
    stale_after_s: int = 30 * MINUTE

    tariff: tuple[Rate, ...] = ()
    """The price wherever no feed gives one."""
    fees: tuple[Rate, ...] = ()
    surcharge: float = 0.0
    vat: float = 0.0
    """As a share: 0.19 for 19%."""

    peak: PeakTerms = PeakTerms()
    peak_levels: Mapping[str, PeakTerms] = field(default_factory=dict)

    source: PriceSource | None = None

    @property
    def credit(self) -> Credit | None:
        return self.source.credit if self.source else None


def cost_of(draws: Iterable[Draw], prices: Sequence[PriceInterval]) -> float:
    """Integrated over the real seconds. `prices` are in order, and time that they don't cover is free."""
    ends, cost = [interval.end for interval in prices], 0.0
    for start, end, power_kw in draws:
        index = bisect_right(ends, start)
        while index < len(prices) and (interval := prices[index]).start < end:
            cost += power_kw * interval.price * (min(end, interval.end) - max(start, interval.start)) / HOUR
            index += 1
    return cost
