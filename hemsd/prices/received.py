"""The prices that feeds have given, before fees, and their documents in the store: one for each UTC day."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from operator import itemgetter
from typing import Any

from hemsd.model.prices import PriceInterval
from hemsd.model.record import Save
from hemsd.model.time import DAY, Instant, Span
from hemsd.prices.spans import Basis, Entry, clipped, overlapping, overlay

KIND = "prices"
HISTORY_S = 29 * DAY
AHEAD_S = 35 * DAY
MAX_ENTRIES = 12_000
"""Room for the whole history in five-minute steps, and for days ahead."""


class Timeline:
    def __init__(self, documents: Mapping[str, Any], currency: str) -> None:
        self._currency = currency
        self._entries: list[Entry] = []
        self._unsaved: set[int] = set()
        for key in sorted(documents):
            self._load(key, documents[key])

    @property
    def extent(self) -> Span | None:
        return Span(self._entries[0].start, self._entries[-1].end) if self._entries else None

    def between(self, start: Instant, end: Instant) -> list[PriceInterval]:
        return [
            PriceInterval(entry.start, entry.end, entry.price, entry.basis is Basis.FORECAST)
            for entry in clipped(self._entries, start, end)
        ]

    def lay(self, new: Sequence[Entry], may_replace: Callable[[Entry, Entry], bool]) -> Span | None:
        """Take in new prices, and say over which time anything changed."""
        if not new:
            return None
        where = overlapping(self._entries, new[0].start, new[-1].end)
        old = self._entries[where]
        merged = overlay(old, new, lambda under, over: under[2:] != over[2:] and may_replace(under, over))
        changed = set(old) ^ set(merged)
        if not changed:
            return None
        self._entries[where] = merged
        self._unsaved.update(int(entry.start // DAY) for entry in changed)
        return Span(min(entry.start for entry in changed), max(entry.end for entry in changed))

    def prune(self, now: Instant) -> bool:
        """Drop old history, and then whatever is furthest from now until the rest fits."""
        entries = self._entries
        if not entries:
            return False
        first, last = bisect_right(entries, history_start(min(now, entries[-1].end)), key=itemgetter(1)), len(entries)
        while last - first > MAX_ENTRIES:
            if now - entries[first].start > entries[last - 1].start - now:
                first += 1
            else:
                last -= 1
        dropped = entries[:first] + entries[last:]
        self._unsaved.update(int(entry.start // DAY) for entry in dropped)
        del entries[last:], entries[:first]
        return bool(dropped)

    def saves(self) -> list[Save]:
        """The days that have changed since the last call."""
        saves = [self._document(day) for day in sorted(self._unsaved)]
        self._unsaved.clear()
        return saves

    def _document(self, day: int) -> Save:
        midnight = day * DAY
        first, last = (bisect_left(self._entries, at, key=itemgetter(0)) for at in (midnight, midnight + DAY))
        rows = [
            [_short(start - midnight), _short(end - midnight), price, int(basis)]
            for start, end, price, basis in self._entries[first:last]
        ]
        key = datetime.fromtimestamp(midnight, UTC).date().isoformat()
        return Save(KIND, key, {"currency": self._currency, "rows": rows} if rows else None)

    def _load(self, key: str, document: Any) -> None:
        """A day that is damaged, or from before a change of currency, is deleted: the feed will bring new prices."""
        try:
            midnight = datetime.fromisoformat(key).replace(tzinfo=UTC).timestamp()
        except ValueError:
            return
        try:
            rows = document["rows"] if document["currency"] == self._currency else []
            entries = [Entry(midnight + a, midnight + b, float(price), Basis(basis)) for a, b, price, basis in rows]
        except (KeyError, TypeError, ValueError):
            entries = []
        if not entries:
            self._unsaved.add(int(midnight // DAY))
        for entry in entries:
            if entry.start < entry.end and (not self._entries or self._entries[-1].end <= entry.start):
                self._entries.append(entry)


def history_start(now: Instant) -> Instant:
    return (now - HISTORY_S) // DAY * DAY


def horizon_end(now: Instant) -> Instant:
    return (now + AHEAD_S) // DAY * DAY


def _short(seconds: float) -> float:
    return int(seconds) if seconds == int(seconds) else seconds
