"""Fetches prices from the service that the settings name. The daemon's thread decides when, and never waits."""

import logging
import random
from collections.abc import Iterable
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from hemsd.control.actions import Action
from hemsd.control.events import Event, PricesReceived, Tick
from hemsd.daemon.adapter import Adapter, Context, Output
from hemsd.daemon.clock import uptime_s
from hemsd.model.prices import PriceUpdate
from hemsd.model.record import Save
from hemsd.model.time import DAY, MINUTE, Instant
from hemsd.prices import received
from hemsd.prices.services.allowance import Allowance
from hemsd.prices.services.client import Client, joined
from hemsd.prices.services.table import is_url
from hemsd.prices.services.timetable import Outcome, Round, Timetable
from hemsd.prices.services.transport import FetchError

log = logging.getLogger(__name__)

KIND = "price_service"
_AT_ONCE = datetime.fromtimestamp(0, UTC)
"""A time that is past however the clock is set."""


class PriceService(Adapter):
    def __init__(self, context: Context) -> None:
        home = context.config.home
        self._context = context
        self._client = client = Client(home.prices, home.zone, home.currency)
        service, self._stale_after_s = client.service, home.prices.stale_after_s
        if is_url(client.source.service):
            service = replace(service, poll_s=max(5 * MINUTE, min(service.poll_s, home.prices.interval_s)))
        self._key = service.title
        stored = context.stored.records.get(KIND, {}).get(self._key, {})
        allowance = Allowance(service.quota, stored.get("allowance"), uptime_s())
        self._timetable = Timetable(service, client.zone, allowance, self._settled(stored), random.Random())
        self._scheduler = BackgroundScheduler(timezone=UTC, executors={"default": ThreadPoolExecutor(1)})
        self._round: Round | None = None
        self._outcome: Outcome | None = None
        """The fetching thread's answer to `_round`."""
        self._submitted: list[Future[list[Action]]] = []
        self._saved: dict[str, Any] | None = None
        self._history_failure = ""
        self._awaited = False

    def start(self, now: Instant) -> Iterable[Output]:
        self._scheduler.start()
        if self._timetable.allowance.is_held:
            yield PricesReceived(
                PriceUpdate(service_problem=f"{self._key} has asked hemsd to wait before it asks again.")
            )
        yield from self.tick(now)

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        return self.tick(now) if self._outcome else ()

    def tick(self, now: Instant) -> Iterable[Output]:
        timetable, is_news = self._timetable, False
        if self._round and (outcome := self._outcome):
            timetable.end(self._round, outcome, now, uptime_s())
            is_news = timetable.allowance.is_held or outcome.requests > len(self._round.batches)
            self._round = self._outcome = None
        if self._round is None and self._scheduler.running and (due := timetable.begin(now, uptime_s())):
            self._round, service = due, self._client.service
            self._awaited = self._saved is None and not timetable.settled
            # A service that is asked all day is not worth a write each time, as long as that stays within its refill.
            is_news |= bool(service.publishes_at) or timetable.allowance.requests < service.quota.burst - len(
                due.batches
            )
            arguments = [due, self._saved is None]
            self._scheduler.add_job(self._run, "date", arguments, run_date=_AT_ONCE, misfire_grace_time=None)
            is_news |= self._saved is None
        days = sorted(day.isoformat() for day in timetable.settled)
        if is_news or (self._saved and self._saved["days"] != days):
            self._saved = {"series": self._client.series, "days": days, "allowance": timetable.allowance.document()}
            return [Save(KIND, self._key, self._saved)]
        return ()

    def awaits_prices(self) -> bool:
        return self._awaited

    def stop(self) -> None:
        self._client.close()
        for future in self._submitted:
            future.cancel()
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)

    def _settled(self, stored: dict[str, Any]) -> list[date]:
        """The days that were fetched under these settings, and whose prices the store still has."""
        priced = self._context.stored.records.get(received.KIND, {})
        days = stored["days"] if stored.get("series") == self._client.series else []
        return [date.fromisoformat(day) for day in days if day in priced]

    # All that follows runs on the scheduler's thread.

    def _run(self, due: Round, is_first: bool) -> None:
        try:
            # Once this is answered, what the round costs has been stored, so a crash cannot forget it.
            self._submit(Tick()).result()
        except CancelledError:
            return
        if is_first and not self._context.stored.all_stored:
            self._client.wait(self._client.service.quota.refill_s)
        outcome = self._fetch(due)
        if self._client.is_closed:
            return
        update = outcome.update if due.is_history else self._judged(outcome)
        if due.is_history and outcome.failure and str(outcome.failure) != self._history_failure:
            self._history_failure = str(outcome.failure)
            log.warning("Past prices could not be fetched, so estimates have less to go on. %s", outcome.failure)
        self._outcome = outcome
        self._submit(PricesReceived(replace(update, topic=KIND))).add_done_callback(self._note_answer)

    def _note_answer(self, _: object) -> None:
        self._awaited = False

    def _fetch(self, due: Round) -> Outcome:
        client, parts, failure = self._client, [], None
        before = client.transport.requests
        try:
            for days in due.batches:
                parts.append((client.history if due.is_history else client.latest)(days, self._context.now()))
        except FetchError as error:
            failure = FetchError(str(error), error.retry_after_s, passing=error.passing)
        except Exception as error:
            # Its text could hold the token.
            failure = FetchError(
                f"hemsd failed on the reply of {self._key} ({type(error).__name__}). Please report it."
            )
        return Outcome(joined(parts), client.transport.requests - before, failure)

    def _judged(self, outcome: Outcome) -> PriceUpdate:
        update, now = outcome.update, self._context.now()
        today = self._client.today(now)
        is_timely = any(each.end > now - self._stale_after_s and each.start < now + DAY for each in update.intervals)
        has_other_news = update.current is not None or update.events or self._client.service.peaks_only
        if update.intervals and update.intervals[0].start >= received.horizon_end(now):
            update = PriceUpdate()
        if outcome.failure:
            return replace(update, service_problem=str(outcome.failure))
        is_well = is_timely or has_other_news or today in self._timetable.settled
        return replace(update, service_problem="" if is_well else self._client.nothing_for(today))

    def _submit(self, event: Event) -> Future[list[Action]]:
        future = self._context.submit(event)
        self._submitted = [*(each for each in self._submitted if not each.done()), future]
        if self._client.is_closed:
            future.cancel()
        return future
