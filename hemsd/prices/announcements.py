"""The announcements in force: critical peaks, and prices that can be withdrawn."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple, TypeVar

from hemsd.model.errors import InputError
from hemsd.model.prices import Peak, PeakTerms, PriceEvent, PriceInterval, PriceSettings, PriceUpdate
from hemsd.model.record import Save
from hemsd.model.time import DAY, Instant, Span
from hemsd.prices.received import history_start
from hemsd.prices.spans import clipped, flattened

KIND = "peak_events"
MAX_EVENTS = 500
MAX_PARTS = 6000
PEAK_HISTORY_S = 4 * DAY

# Levels that are ordinary hours unless the settings price them.
_QUIET_LEVELS = frozenset({"0", "blue", "white", "blue_off_peak", "white_off_peak", "red_off_peak"})

Part = TypeVar("Part", Peak, PriceInterval)


class Change(NamedTuple):
    before: PriceEvent | None
    after: PriceEvent | None


class RankedPeak(NamedTuple):
    span: Span
    rank: float
    terms: PeakTerms | None


class Events:
    def __init__(self, documents: Mapping[str, Any], settings: PriceSettings) -> None:
        self._settings = settings
        self._unsaved: set[str] = set()
        self._by_id: dict[str, PriceEvent] = {}
        self._arrivals: dict[str, int] = {}
        for key, document in documents.items():
            try:
                self._arrivals[key], self._by_id[key] = int(document["arrival"]), _event_of(document["event"])
            except (KeyError, TypeError, ValueError):
                self._unsaved.add(key)
        self._index()

    def apply(self, update: PriceUpdate, now: Instant) -> list[Change]:
        """Refuses the update before anything has changed, if it is to be refused."""
        if not (update.events or update.cancelled or update.replaces):
            return []
        events = dict(self._by_id)
        named = {event.id for event in update.events}
        for key, event in self._by_id.items():
            if update.replaces and key.startswith(update.replaces) and key not in named and event.end > now:
                del events[key]
        for key in update.cancelled:
            events.pop(key, None)
        for event in update.events:
            known = events.get(event.id)
            if not (known and known.issued_at and event.issued_at and event.issued_at < known.issued_at):
                events[event.id] = event
        events = {key: event for key, event in events.items() if not _is_over(event, now)}
        if all(self._by_id.get(key) == events.get(key) for key in {*named, *update.cancelled}) and not any(
            event.end > now and key not in events for key, event in self._by_id.items()
        ):
            return []
        _make_room(events, now)
        keys = [key for key in {**self._by_id, **events} if self._by_id.get(key) != events.get(key)]
        changes = [Change(self._by_id.get(key), events.get(key)) for key in keys]
        latest = max(self._arrivals.values(), default=0)
        self._arrivals |= {key: latest + count for count, key in enumerate(keys, 1)}
        self._arrivals = {key: self._arrivals[key] for key in events}
        self._by_id = events
        self._unsaved.update(keys)
        self._index()
        return changes

    def prices(self, start: Instant, end: Instant) -> list[PriceInterval]:
        events = (event for span, event in self._priced if span.overlap_s(start, end))
        parts = (part for event in events for part in _parts(event, event.prices, start, end))
        return clipped(flattened(parts), start, end)

    def peaks(self, start: Instant, end: Instant, limits_only: bool = False) -> list[RankedPeak]:
        return [
            RankedPeak(Span(peak.start, peak.end), _rank(event), terms_of(peak, self._settings))
            for span, event in (self._limiting if limits_only else self._peaked)
            if span.overlap_s(start, end)
            for peak in _parts(event, event.peaks, start, end)
        ]

    def saves(self) -> list[Save]:
        saves = [
            Save(KIND, key, _document(self._by_id[key], self._arrivals[key]) if key in self._by_id else None)
            for key in sorted(self._unsaved)
        ]
        self._unsaved.clear()
        return saves

    def _index(self) -> None:
        weakest_first = sorted(self._by_id.values(), key=lambda event: (-_rank(event), self._arrivals[event.id]))
        spanned = [(Span(event.start, event.end), event) for event in weakest_first]
        self._priced = [(span, event) for span, event in spanned if event.prices]
        self._peaked = [(span, event) for span, event in spanned if event.peaks]
        terms = (terms_of(peak, self._settings) for _, event in self._peaked for peak in event.peaks)
        self._limiting = self._peaked if any(each and each.max_power_kw is not None for each in terms) else []
        self.priced_extent = extent_of(span for span, _ in self._priced)


def event_prices(events: Iterable[PriceEvent], repeat_until: Instant) -> list[PriceInterval]:
    """The prices that these events set between them. Those that repeat are followed through the last year at most."""
    ranked = sorted(events, key=_rank, reverse=True)
    parts = (part for event in ranked for part in _parts(event, event.prices, *_listed_span(event, repeat_until)))
    return flattened(parts)


def _listed_span(event: PriceEvent, repeat_until: Instant) -> Span:
    if not event.repeat_s:
        return Span(event.start, event.end)
    end = min(event.end, max(repeat_until, event.start + event.repeat_s))
    return Span(end - 400 * DAY, end)


def extent_of(spans: Iterable[Span | None]) -> Span | None:
    given = [span for span in spans if span]
    return Span(min(span.start for span in given), max(span.end for span in given)) if given else None


def terms_of(peak: Peak, settings: PriceSettings) -> PeakTerms | None:
    """What a peak says, completed by its level's settings and then by the defaults. None for ordinary hours."""
    sources = [PeakTerms(peak.price, peak.surcharge, peak.max_power_kw)]
    if peak.level in settings.peak_levels:
        sources.append(settings.peak_levels[peak.level or ""])
    if peak.level not in _QUIET_LEVELS:
        sources.append(settings.peak)
    priced = next((terms for terms in sources if (terms.price, terms.surcharge) != (None, None)), None)
    limit_kw = next((terms.max_power_kw for terms in sources if terms.max_power_kw is not None), None)
    if priced:
        return PeakTerms(priced.price, priced.surcharge, limit_kw)
    if peak.level in _QUIET_LEVELS:
        return None if limit_kw is None else PeakTerms(None, 0.0, limit_kw)
    return PeakTerms(None, None, limit_kw)


def deciding(peaks: list[RankedPeak], at: Instant) -> list[PeakTerms]:
    """The terms that hold at a moment: those of the peaks with the best priority."""
    open_now = [peak for peak in peaks if peak.span.start <= at < peak.span.end]
    best = {_only_limits(peak): peak.rank for peak in sorted(open_now, key=lambda peak: -peak.rank)}
    return [peak.terms for peak in open_now if peak.rank == best[_only_limits(peak)] and peak.terms]


def _only_limits(peak: RankedPeak) -> bool:
    """A bare limit and a price don't conflict, so neither's priority hides the other."""
    return peak.terms is not None and peak.terms.surcharge == 0 and peak.terms.max_power_kw is not None


def _parts(event: PriceEvent, parts: tuple[Part, ...], start: Instant, end: Instant) -> Iterator[Part]:
    """Those that overlap a time, in every round of an event that repeats."""
    shifts, last = [0.0], event.repeat_until or math.inf
    if event.repeat_s:
        first, period = event.start, event.repeat_s
        rounds = range(max(0, int((start - first) // period)), math.ceil((min(end, last) - first) / period))
        shifts = [count * period for count in rounds]
    for shift in shifts:
        for part in parts:
            if part.start + shift < min(end, last) and part.end + shift > start:
                yield part._replace(start=part.start + shift, end=min(last, part.end + shift))


def _rank(event: PriceEvent) -> float:
    return math.inf if event.priority is None else event.priority


def _is_over(event: PriceEvent, now: Instant) -> bool:
    return event.end < (history_start(now) if event.prices else now - PEAK_HISTORY_S)


def _make_room(events: dict[str, PriceEvent], now: Instant) -> None:
    parts = sum(len(event.peaks) + len(event.prices) for event in events.values())
    for event in sorted(events.values(), key=lambda event: event.end):
        if len(events) <= MAX_EVENTS and parts <= MAX_PARTS:
            return
        if event.end > now:
            raise InputError(
                f"There would be over {MAX_EVENTS} open events, or over {MAX_PARTS} intervals in them. "
                "Cancel some, or send only the coming days."
            )
        parts -= len(event.peaks) + len(event.prices)
        del events[event.id]


def _document(event: PriceEvent, arrival: int) -> dict[str, Any]:
    parts = {"peaks": [list(peak) for peak in event.peaks], "prices": [list(price) for price in event.prices]}
    return {"arrival": arrival, "event": asdict(event) | parts}


def _event_of(fields: dict[str, Any]) -> PriceEvent:
    peaks, prices = (Peak(*peak) for peak in fields["peaks"]), (PriceInterval(*price) for price in fields["prices"])
    return replace(PriceEvent(**fields), peaks=tuple(peaks), prices=tuple(prices))
