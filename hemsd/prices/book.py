"""All that is known about a home's prices, and what it will pay at any time. It does no I/O."""

import math
from collections.abc import Callable
from datetime import date
from itertools import pairwise

from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.model.load import Draw
from hemsd.model.notice import Notice
from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.record import Records, Save
from hemsd.model.time import DAY, HOUR, MINUTE, Instant, Span, local_days, slot_start
from hemsd.prices import announcements, notices, received, replays
from hemsd.prices.charges import paid, scheduled
from hemsd.prices.estimates import Estimator, Tuning, day_span
from hemsd.prices.spans import Basis, Entry, clipped, flattened, overlay
from hemsd.text.money import MAX_PRICE

# A feed that changes all day is stored this often, once it has used up its burst, to spare the SD card.
SAVE_EVERY_S = 30 * MINUTE
SAVE_BURST = 24

_JUST_NOW_S = 5 * MINUTE
_CLOCK_SKEW_S = 20
# evcc rounds its current price to three decimals, but not its list.
_ROUNDING = 0.00051
_CACHED_DAYS = 12


class PriceBook:
    def __init__(self, home: Home, records: Records, tuning: Tuning | None = None) -> None:
        self.revision = 0
        """Goes up whenever `curve` or `power_limits` may have changed."""
        self._home = home
        self._timeline = received.Timeline(records.get(received.KIND, {}), home.currency)
        self._events = announcements.Events(records.get(announcements.KIND, {}), home.prices)
        self._seen = replays.SeenMessages(records.get(replays.KIND, {}))
        self._estimator = Estimator(self._known, home.zone, tuning)
        self._days: dict[date, list[PriceInterval]] = {}
        self._settled_days: set[date] = set()
        self._warnings: dict[str, tuple[Notice, ...]] = {}
        self._service_problem = ""
        self._scale: tuple[int, Notice | None] = (-1, None)
        self._last_live: tuple[Instant, Span] = (-math.inf, Span(0, 0))
        self._save_credit, self._credited_at = float(SAVE_BURST), 0.0

    def apply(self, update: PriceUpdate, now: Instant) -> tuple[list[Save], list[Notice]]:
        """Take in an update, or raise InputError and change nothing."""
        intervals = self._usable(update, now)
        told = self._note_service_problem(update.service_problem, now)
        if update.is_empty:
            return [], told
        topic, digest, reach = update.topic or "-", replays.digest_of(update), self._reach(update, now)
        replayed = update.retained and self._seen.may_be_old(topic, digest, reach)
        event_changes = [] if replayed else self._events.apply(update, now)
        self._seen.add(topic, digest, reach)

        extent_before = self._timeline.extent
        entries = [Entry(a, b, price, Basis.FORECAST if guess else Basis.PUBLISHED) for a, b, price, guess in intervals]
        changed = [self._timeline.lay(entries, self._precedence(update.retained, replayed, now))]
        if update.current is not None and not replayed:
            changed += self._hold(update.current, now)
        if intervals and not update.retained:
            self._last_live = (now, Span(intervals[0].start, intervals[-1].end))
        if event_changes or any(changed):
            everything = self._timeline.prune(now) or bool(event_changes)
            self._invalidate(None if everything else announcements.extent_of(changed))

        told += notices.peak_notices(event_changes, self._home, now)
        if intervals or update.current is not None:
            self._warnings.pop(topic, None)
            if update.warnings and len(self._warnings) < replays.MAX_TOPICS:
                self._warnings[topic] = update.warnings
        elif not replayed:
            told += update.warnings
        new_day = bool(intervals) and intervals[-1].end > max(now, extent_before.end if extent_before else 0) + 6 * HOUR
        return self._due_saves(now, urgent=new_day or bool(update.events or update.cancelled or update.replaces)), told

    def flush(self) -> list[Save]:
        """Whatever `apply` has held back from a feed that changes all day. To be stored before hemsd stops."""
        return [*self._timeline.saves(), *self._events.saves(), *self._seen.saves()]

    def curve(self, start: Instant, end: Instant, now: Instant) -> list[PriceInterval]:
        """What a kWh costs from `start` to `end`, without gaps; or nothing, if there is nothing to go on."""
        settings = self._home.prices
        has_prices = self._extent() or settings.tariff or settings.fees
        if not has_prices and not any(peak.terms for peak in self._events.peaks(start, end)):
            return []
        days = local_days(start, end - 0.001, self._home.zone)
        return clipped([interval for day in days for interval in self._day(day)], start, end)

    def power_limits(self, start: Instant, end: Instant) -> list[Draw]:
        """The limits of the peaks that overlap this time, in order and without overlaps."""
        peaks = self._events.peaks(start, end, limits_only=True)
        limits: list[Draw] = []
        for first, last in pairwise(sorted({edge for peak in peaks for edge in peak.span})):
            powers_kw = [
                each.max_power_kw for each in announcements.deciding(peaks, first) if each.max_power_kw is not None
            ]
            if powers_kw and first < end and last > start:
                if limits and limits[-1][1:] == (first, min(powers_kw)):
                    first = limits.pop().start
                limits.append(Draw(first, last, min(powers_kw)))
        return limits

    def problems(self, now: Instant) -> list[Notice]:
        settings, extent = self._home.prices, self._extent()
        # A service that fails is why prices are missing or stale, so it is the one problem.
        failure = [self._service_notice(now)] if self._service_problem else []
        if extent is None:
            return failure or ([] if settings.tariff else [notices.missing_notice(self._home)])
        problems = list(dict.fromkeys(warning for warnings in self._warnings.values() for warning in warnings))
        if failure:
            problems += failure
        elif now > extent.end + settings.stale_after_s and (settings.topics or not settings.tariff):
            problems.append(notices.stale_notice(self._home, extent.end))
        if self._scale[0] != self.revision:
            last = min(extent.end, now + 2 * DAY)
            self._scale = (self.revision, notices.scale_notice(self._known(last - DAY, last), self._home.currency))
        return [*problems, self._scale[1]] if self._scale[1] else problems

    def _note_service_problem(self, problem: str | None, now: Instant) -> list[Notice]:
        before = self._service_problem
        self._service_problem = before if problem is None else problem
        # A problem is told only when it begins, and a new cause needs a new cure.
        return [self._service_notice(now)] if before and problem and problem != before else []

    def _service_notice(self, now: Instant) -> Notice:
        extent = self._extent()
        return notices.service_notice(self._service_problem, self._home, extent and extent.end, now)

    def _usable(self, update: PriceUpdate, now: Instant) -> list[PriceInterval]:
        """The update's prices that are near enough to now to matter."""
        if update.currency and update.currency != self._home.currency:
            raise InputError(
                f"The prices are in {update.currency}, but site.currency is {self._home.currency}. Make the two agree."
            )
        if not all(a < b and abs(price) <= MAX_PRICE for a, b, price, _ in update.intervals):
            raise InputError("A price is not a finite number, or does not end after its start. Mend it at its source.")
        intervals = flattened(update.intervals)
        if not intervals:
            return []
        if intervals[0].start >= received.horizon_end(now):
            raise InputError(
                f"The prices begin over {received.AHEAD_S // DAY - 1} days from now. Check their dates and the clock."
            )
        return clipped(intervals, received.history_start(min(now, intervals[-1].end)), received.horizon_end(now))

    def _reach(self, update: PriceUpdate, now: Instant) -> Instant:
        """How far ahead a message goes. A later one on the same topic does not usually go less far."""
        ends = [interval.end for interval in update.intervals[-1:]] + [event.end for event in update.events]
        return min(max(ends, default=now), now + 3 * DAY)

    def _precedence(self, retained: bool, replayed: bool, now: Instant) -> Callable[[Entry, Entry], bool]:
        live_at, live = self._last_live
        # At a reconnection the broker may deliver what it had queued before it replays what it retains.
        protected = live if retained and abs(now - live_at) < _JUST_NOW_S else Span(0, 0)

        def may_replace(old: Entry, new: Entry) -> bool:
            if replayed or protected.overlap_s(old.start, old.end):
                return new.basis is Basis.PUBLISHED and old.basis is Basis.FORECAST
            return new.basis is Basis.PUBLISHED or old.basis is not Basis.PUBLISHED

        return may_replace

    def _hold(self, price: float, now: Instant) -> list[Span | None]:
        """A real-time price holds to the end of its interval, but does not push aside prices for later times."""
        length_s, zone = self._home.prices.interval_s, self._home.zone
        since, end = now // MINUTE * MINUTE, slot_start(now + _CLOCK_SKEW_S, length_s, zone) + length_s

        def may_replace(old: Entry, _: Entry) -> bool:
            return old.basis is Basis.READING or (old.start <= now and abs(old.price - price) > _ROUNDING)

        start = slot_start(now, length_s, zone)
        return [
            self._timeline.lay([Entry(start, end, price, Basis.READING)], lambda old, new: False),
            self._timeline.lay([Entry(since, end, price, Basis.READING)], may_replace),
        ]

    def _due_saves(self, now: Instant, urgent: bool) -> list[Save]:
        earned = max(0.0, now - self._credited_at) / SAVE_EVERY_S
        self._save_credit, self._credited_at = min(SAVE_BURST, self._save_credit + earned), now
        saves = self.flush() if urgent or self._save_credit >= 1 else []
        if saves:
            self._save_credit = max(0.0, self._save_credit - 1)
        return saves

    def _invalidate(self, changed: Span | None) -> None:
        self.revision += 1
        self._estimator.forget(changed)
        self._days = {
            day: prices
            for day, prices in self._days.items()
            if changed and day in self._settled_days and not changed.overlap_s(prices[0].start, prices[-1].end)
        }
        self._settled_days &= self._days.keys()

    def _extent(self) -> Span | None:
        return announcements.extent_of((self._timeline.extent, self._events.priced_extent))

    def _known(self, start: Instant, end: Instant) -> list[PriceInterval]:
        prices = self._timeline.between(start, end)
        return overlay(prices, self._events.prices(start, end)) if self._events.priced_extent else prices

    def _day(self, day: date) -> list[PriceInterval]:
        if day not in self._days:
            if len(self._days) >= _CACHED_DAYS:
                oldest = next(iter(self._days))
                del self._days[oldest]
                self._settled_days.discard(oldest)
            span = day_span(day, self._home.zone)
            energy = self._known(*span)
            if sum(interval.end - interval.start for interval in energy) < span.seconds:
                energy = overlay(self._fallback(day, span), energy)
            else:
                self._settled_days.add(day)
            self._days[day] = paid(energy, self._events.peaks(*span), day, self._home)
        return self._days[day]

    def _fallback(self, day: date, span: Span) -> list[PriceInterval]:
        if self._home.prices.tariff:
            return scheduled(self._home.prices.tariff, day, self._home.zone)
        extent = self._extent()
        return self._estimator.day(day, extent) if extent else [PriceInterval(*span, 0.0, True)]
