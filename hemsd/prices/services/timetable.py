"""When the daemon asks a service, and for which days. It does no I/O.

What is wanted follows the clock. Every wait is counted in uptime, so that setting the clock shortens none.
"""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from hemsd.model.prices import PriceUpdate
from hemsd.model.time import HOUR, MINUTE, Instant, local
from hemsd.prices.services.allowance import Allowance
from hemsd.prices.services.service import Days, Service, batches
from hemsd.prices.services.transport import FetchError
from hemsd.prices.spans import clipped

HISTORY_DAYS = 28
JITTER_S = 15 * MINUTE
_DAYS_IN_A_ROUND = 7
"""More at once would raise the daemon's peak memory."""
_KEPT_FOR_TOMORROW = 4
"""Requests of the allowance that history leaves alone."""
_SHORT_OF_MIDNIGHT_S = 2 * HOUR
"""The market's day ends before the local one does in Britain and Portugal."""
_AFTER_A_FAULT_S, _AFTER_NO_NEWS_S, _AFTER_A_REFUSAL_S, _LONGEST_WAIT_S = 20, 5 * MINUTE, 15 * MINUTE, 45 * MINUTE
_ONE_DAY = timedelta(days=1)


class Round(NamedTuple):
    """Requests that are made one after the other."""

    batches: list[Days]
    is_history: bool = False


class Outcome(NamedTuple):
    update: PriceUpdate
    """What came before any failure."""
    requests: int
    failure: FetchError | None = None


@dataclass
class _Backoff:
    tries: int = 0
    until_s: float = 0.0

    def wait(self, first_s: float, uptime_s: float, chance: random.Random) -> None:
        self.until_s = uptime_s + min(first_s * 2**self.tries, _LONGEST_WAIT_S) * chance.uniform(1, 4 / 3)
        self.tries = min(self.tries + 1, 10)


def whole_days(update: PriceUpdate, days: Iterable[date], zone: ZoneInfo) -> set[date]:
    """Those whose published prices reach to their end."""
    published, whole = [each for each in update.intervals if not each.estimated], set()
    for day in days:
        start, end = Days(day, day).span(zone)
        if clipped(published, end - _SHORT_OF_MIDNIGHT_S, end) and clipped(published, start, end - 3 * HOUR):
            whole.add(day)
    return whole


class Timetable:
    def __init__(
        self, service: Service, zone: ZoneInfo, allowance: Allowance, settled: Iterable[date], chance: random.Random
    ) -> None:
        self.allowance = allowance
        self.settled = set(settled)
        """The days that need not be asked for again."""
        self._service, self._zone, self._chance = service, zone, chance
        # Each home keeps its own distance from the publishing time, so that they do not all ask at once.
        self._jitter_s = chance.uniform(MINUTE, JITTER_S) if service.publishes_at else chance.uniform(15, MINUTE)
        self._latest, self._history = _Backoff(), _Backoff()
        self._polled_slot: int | None = None

    def begin(self, now: Instant, uptime_s: float) -> Round | None:
        """The round that is due, if any. It is paid for in advance, in case hemsd does not live to see its end."""
        self.allowance.pass_time(uptime_s)
        today, allowed = local(now, self._zone).date(), self.allowance.requests
        due = None
        if (wanted := self._wanted(today, now)) and uptime_s >= self._latest.until_s:
            due = Round(wanted[:allowed])
        elif self._polled_slot is not None or today in self.settled:
            # History is asked for only once the service has answered.
            spare = max(0, allowed - _KEPT_FOR_TOMORROW) if uptime_s >= self._history.until_s else 0
            due = Round(self._missing_history(today)[::-1][:spare], is_history=True)
        if not due or not due.batches:
            return None
        self.allowance.spend(len(due.batches))
        return due

    def end(self, ended: Round, outcome: Outcome, now: Instant, uptime_s: float) -> None:
        self.allowance.pass_time(uptime_s)
        self.allowance.spend(outcome.requests - len(ended.batches))
        today, failure = local(now, self._zone).date(), outcome.failure
        asked = [day for days in ended.batches for day in days.each()]
        self.settled |= whole_days(outcome.update, asked, self._zone)
        backoff = self._history if ended.is_history else self._latest
        if failure:
            self.allowance.hold(failure.retry_after_s or 0)
            backoff.wait(_AFTER_A_FAULT_S if failure.passing else _AFTER_A_REFUSAL_S, uptime_s, self._chance)
        elif ended.is_history:
            # Whole days go missing at the source, and asking again does not bring them back.
            self.settled |= set(asked)
            backoff.tries = 0
        else:
            self._polled_slot = self._slot(now)
            if self._service.publishes_at and self._wanted(today, now):
                backoff.wait(_AFTER_NO_NEWS_S, uptime_s, self._chance)
            else:
                backoff.tries = 0
        self.settled = {day for day in self.settled if -HISTORY_DAYS <= (day - today).days <= 1}

    def _slot(self, now: Instant) -> int:
        return int((now - self._jitter_s) // self._service.poll_s)

    def _wanted(self, today: date, now: Instant) -> list[Days]:
        query, publishes_at, both = self._service.latest, self._service.publishes_at, [today, today + _ONE_DAY]
        if publishes_at is None:
            return batches(both, query) if self._slot(now) != self._polled_slot else []
        is_out = now >= publishes_at.on(today, self._zone) + self._jitter_s
        missing = [day for day in both[: 1 + is_out] if day not in self.settled]
        # Where it costs no more, both are asked for: the last hour of today may come only with tomorrow.
        return batches(both if missing and query.days != 1 else missing, query)

    def _missing_history(self, today: date) -> list[Days]:
        if (query := self._service.history) is None:
            return []
        past = Days(today - HISTORY_DAYS * _ONE_DAY, today - _ONE_DAY).each()
        missing = [day for day in past if day not in self.settled]
        if query.days:
            missing = [day for day in missing if (missing[-1] - day).days < _DAYS_IN_A_ROUND]
        return batches(missing, query)
