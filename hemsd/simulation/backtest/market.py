"""The true prices, and when the controller gets to know each of them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal, TypeAlias

from hemsd.model.errors import InputError
from hemsd.model.home import MAX_HORIZON_S, Home
from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.time import DAY, HOUR, Instant, Span, TimeOfDay, local, local_days
from hemsd.prices.book import PriceBook
from hemsd.prices.estimates import day_span
from hemsd.prices.notices import scale_notice
from hemsd.prices.received import HISTORY_S
from hemsd.prices.spans import clipped, overlay
from hemsd.text.quantities import parse_time_of_day, quote

Publication: TypeAlias = TimeOfDay | Literal["never", "always"]
"""The time on the day before at which a day's prices come out, or that they are `never` or `always` known ahead."""

LONGEST_BRIDGED_GAP_S = HOUR
"""For this long, a gap in the file is charged at the price before it. The controller sees only the gap."""


def parse_publication(text: str) -> Publication:
    if text == "never":
        return "never"
    if text == "always":
        return "always"
    try:
        return parse_time_of_day(text)
    except InputError:
        raise InputError(f"--published: {quote(text)} is not a time such as 13:00, nor never or always.") from None


class Market:
    def __init__(self, home: Home, update: PriceUpdate, publication: Publication) -> None:
        self.publication = publication
        self._home, self._events = home, update.events
        # What was only forecast is not what anyone paid.
        self._intervals = [interval for interval in update.intervals if not interval.estimated]
        notices = (*update.warnings, scale_notice(self._intervals, home.currency))
        self.warnings = [notice.message for notice in notices if notice]
        self._bridges = [
            PriceInterval(before.end, after.start, before.price)
            for before, after in pairwise(self._intervals)
            if 0 < after.start - before.end <= LONGEST_BRIDGED_GAP_S and not home.prices.tariff
        ]

    def period(self, first: date | None, last: date | None) -> tuple[date, date]:
        """The days to replay: by default, every whole day of the file."""
        if self._intervals:
            zone, start, end = self._home.zone, self._intervals[0].start, self._intervals[-1].end
            earliest = local(start - 1, zone).date() + timedelta(days=1)
            latest = local(end, zone).date() - timedelta(days=1)
            covers = f"The prices run from {local(start, zone):%Y-%m-%d %H:%M} to {local(end, zone):%Y-%m-%d %H:%M}"
            if earliest > latest and not (first and last):
                raise InputError(f"{covers}, which holds no whole local day. Give a longer file.")
            first, last = first or earliest, last or latest
            if not (self._home.prices.tariff or (earliest <= first <= latest and earliest <= last <= latest)):
                raise InputError(f"{covers}, so they don't cover {first} to {last}. Choose --from and --to within.")
        elif not self._home.prices.tariff:
            raise InputError("The price file holds no prices, forecasts aside. See how it is read with `hemsd prices`.")
        elif first is None or last is None:
            raise InputError("A tariff has no dates of its own. Give both --from and --to.")
        if first > last:
            raise InputError(f"The period would begin on {first}, after its end on {last}. Check --from and --to.")
        return first, last

    def paid(self, span: Span) -> list[PriceInterval]:
        """What a kWh really cost, with fees, VAT and peaks. Time for which that is unknown is left out."""
        book, energy = PriceBook(self._home, {}), overlay(self._intervals, self._bridges)
        prices: list[PriceInterval] = []
        for day in self._days(span):
            events = tuple(event for event in self._events if day.overlap_s(event.start, event.end))
            book.apply(PriceUpdate(tuple(clipped(energy, *day)), events=events), day.start)
            prices += [interval for interval in book.curve(*day, day.start) if not interval.estimated]
        return prices

    def bridged_s(self, span: Span) -> float:
        return sum(span.overlap_s(bridge.start, bridge.end) for bridge in self._bridges)

    def releases(self, span: Span) -> list[tuple[Instant, PriceUpdate]]:
        """Each update and when it arrives, in order. What had come out before `span` arrives at its start."""
        days = self._days(Span(span.start - HISTORY_S, span.end + MAX_HORIZON_S + DAY))
        batches: dict[Instant, PriceUpdate] = {}

        def add(at: Instant, update: PriceUpdate) -> None:
            known = batches.get(at := max(at, span.start), PriceUpdate())
            batches[at] = replace(
                known, intervals=known.intervals + update.intervals, events=known.events + update.events
            )

        for day in days:
            prices = clipped(self._intervals, *day)
            for batch in ([each] for each in prices) if self.publication == "never" else filter(None, [prices]):
                add(self._known_at(batch[0].start), PriceUpdate(tuple(batch)))
        for event in self._events:
            if event.end > span.start:
                add(event.issued_at or self._known_at(event.start), PriceUpdate(events=(event,)))
        return [(at, batches[at]) for at in sorted(batches) if at < span.end]

    def _known_at(self, start: Instant) -> Instant:
        if self.publication == "never":
            return start
        day = local(start, self._home.zone).date()
        if self.publication == "always":
            # No plan looks further ahead than this, and a book would not hold a year.
            return day_span(day, self._home.zone).start - MAX_HORIZON_S - DAY
        return self.publication.on(day - timedelta(days=1), self._home.zone)

    def _days(self, span: Span) -> Iterator[Span]:
        return (day_span(day, self._home.zone) for day in local_days(span.start, span.end - 1, self._home.zone))
