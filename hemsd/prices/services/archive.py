"""A service's prices for any days, for the commands. Past days are kept on disk, so each is asked for only once."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.time import MINUTE, Instant
from hemsd.prices.services.client import Client, joined
from hemsd.prices.services.service import Days, batches
from hemsd.prices.services.timetable import whole_days
from hemsd.prices.services.transport import FetchError
from hemsd.prices.spans import clipped

_LONGEST_WAIT_S = 2 * MINUTE
_SHORT_WAIT_S = 2


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "hemsd" / "prices"


class Archive:
    def __init__(self, client: Client, now: Instant, tell: Callable[[str], None]) -> None:
        """`tell` is given warnings."""
        self._client, self._now, self._tell = client, now, tell
        # Two accounts with one supplier have different prices.
        name = hashlib.sha256(f"{client.series} {client.zone} {client.source.token}".encode()).hexdigest()[:12]
        self._folder = cache_folder() / name
        self._can_write = True

    def past(self, days: Days, progress: Callable[[float], None] = lambda share: None, tries: int = 1) -> PriceUpdate:
        """Those of the days that are over and that the service has. What came before a failure stays in the cache."""
        service, today = self._client.service, self._client.today(self._now)
        if service.history is None:
            return PriceUpdate()
        oldest = today - timedelta(days=service.history_days) if service.history_days else days.first
        wanted = Days(max(days.first, oldest), min(days.last, today - timedelta(days=1))).each()
        cached = {day: self._read(day) for day in wanted}
        parts = [update for update in cached.values() if update]
        asked = batches([day for day in wanted if not cached[day]], service.history)
        for done, batch in enumerate(asked, 1):
            parts.append(update := self._ask(batch, tries))
            for day in whole_days(update, batch.each(), self._client.zone):
                self._write(day, update)
            progress(done / len(asked))
        return joined(parts)

    def present(self, days: Days) -> PriceUpdate:
        """Today and tomorrow, if any of the days is not yet over."""
        return (
            self._client.today_and_tomorrow(self._now) if days.last >= self._client.today(self._now) else PriceUpdate()
        )

    def _ask(self, days: Days, tries: int) -> PriceUpdate:
        try:
            return self._client.history(days, self._now)
        except FetchError as error:
            wait_s = _SHORT_WAIT_S if error.retry_after_s is None else error.retry_after_s
            if wait_s > _LONGEST_WAIT_S:
                raise FetchError(f"{error} Try again in {wait_s / MINUTE:.0f} minutes.") from None
            if tries <= 1 or not error.passing:
                raise
            self._tell(f"{error} Trying again in {wait_s:.0f} s.")
        self._client.wait(wait_s)
        return self._ask(days, tries - 1)

    def _read(self, day: date) -> PriceUpdate | None:
        """None for a day that is not there, or is damaged."""
        with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
            stored = json.loads((self._folder / f"{day}.json").read_bytes())
            intervals = tuple(
                PriceInterval(float(start), float(end), float(price)) for start, end, price in stored["rows"]
            )
            update = PriceUpdate(intervals, feed=str(stored["feed"]), unit=str(stored["unit"]))
            return update if whole_days(update, [day], self._client.zone) else None
        return None

    def _write(self, day: date, update: PriceUpdate) -> None:
        rows = [each[:3] for each in clipped(list(update.intervals), *Days(day, day).span(self._client.zone))]
        try:
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            (self._folder / f"{day}.json").write_text(
                json.dumps({"feed": update.feed, "unit": update.unit, "rows": rows})
            )
        except OSError as error:
            if self._can_write:
                self._tell(
                    f"The prices can't be kept in {self._folder} ({error.strerror}), so they are fetched each time."
                )
            self._can_write = False
