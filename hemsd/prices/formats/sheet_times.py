"""The times in a table of prices: which columns hold them, and in which zone they are."""

import re
from collections.abc import Callable
from zoneinfo import ZoneInfo

from hemsd.model.errors import InputError
from hemsd.model.notice import Notice
from hemsd.prices.formats.layouts import Layout
from hemsd.text.numbers import is_blank
from hemsd.text.payloads import quoted
from hemsd.text.tables import Table
from hemsd.text.times import is_moment
from hemsd.text.zones import Clock, clock_in, zone_of_label

PRICE_WORD = re.compile(r"price|preis|prix|prijs|pris|precio|prezzo|hinta|cena|rate|tarif", re.I)

_LABEL = r"(?:\s*\(?[A-Z]{3,4}(?:[+-]\d\d?(?::\d\d)?)?\)?|Z)?"
_CLOCK = re.compile(rf"\d{{1,2}}:\d\d(?::\d\d)?(?:\s*[aApP]\.?[mM]\.?)?{_LABEL}")
_RANGE = re.compile(
    rf"(.{{0,40}}:\d\d(?:\s*[aApP][mM])?{_LABEL})(?:\s+(?:-|to)\s+|\s*\u2013\s*|-(?=\d\d?:\d\d{_LABEL}$))(\d.*)"
)
_END_WORD = re.compile(r"(?<![a-z])(end|ende|to|bis|until|fin|tot|till)(?![a-z])|endtime", re.I)
_LABELLED = re.compile(r"\d ?\(?([A-Z]{3,4})\)?(?![A-Za-z])")


class SheetTimes:
    """Decides from a sample how a row gives its start and end, so that rows can then be read one at a time."""

    def __init__(self, table: Table, layout: Layout, local: ZoneInfo) -> None:
        self._table, self._local = table, local
        dated, clocks = self._time_columns(layout)
        self.columns = dated + clocks
        self._date = dated[0]
        self._hour = clocks[0] if clocks and not any(":" in cell for cell in table.sample(dated[0])) else None
        self._main = self._date if self._hour is None else self._hour
        self._as_clock: Callable[[str], str] = str if self._hour is None else _hours_as_clocks(table, self._hour)
        self._is_range = _are_ranges([row.cells[self._main] for row in table.rows[:4]])
        self._end = None if self._is_range else self._end_column(layout, dated)
        self._zone: int | None = None
        self._zone = self._zone_column()

    def of(self, cells: tuple[str, ...]) -> tuple[str, str]:
        """A row's start and end as text. The end may be empty."""
        start, end = self._as_clock(cells[self._main]), "" if self._end is None else cells[self._end]
        if self._is_range and (match := _RANGE.fullmatch(start)):
            start, end = match.groups()
        if self._hour is not None:
            start = f"{cells[self._date]} {start}"
        if self._zone is not None:
            return f"{start} {cells[self._zone]}", ""
        # An end that is only a clock time adds nothing to the next row's start.
        return start, "" if end and (is_blank(end) or _CLOCK.fullmatch(end)) else end

    def clock(self) -> Clock | None:
        """The zone of the times that name none: the heading's, the title's, or that of the cells that do."""
        table = self._table
        for text in (table.header[self._main], table.header[self._date], table.title):
            if clock := clock_in(text, self._local):
                return clock
        if self._is_range:
            # Some exports name the zone only after a range, or only around a clock change.
            labels = (found[1] for row in table.rows if (found := _LABELLED.search(row.cells[self._main])))
            return clock_in(next(labels, ""), self._local)
        return None

    def doubts(self) -> tuple[Notice, ...]:
        heading = self._table.header[self._main]
        if not re.search(r"[(\[]([A-Z]{2,3}T\b|[A-Z][a-z]+/[A-Z])", heading) or clock_in(heading, self._local):
            return ()
        message = f"The zone in {quoted(heading)} is not known, so the times are read in {self._local}."
        return (Notice("feed_zone", f"{message} If that is wrong, name the zone with --timezone."),)

    def _time_columns(self, layout: Layout) -> tuple[list[int], list[int]]:
        """The columns with dates, with or without a time, and those with only a time of day. Starts come first."""
        table, dated, clocks = self._table, [], []
        for column, heading in enumerate(table.header):
            cells = [match[1] if (match := _RANGE.fullmatch(cell)) else cell for cell in table.sample(column)]
            if mostly([bool(_CLOCK.fullmatch(cell)) for cell in cells]):
                clocks.append(column)
            elif mostly([is_moment(cell) for cell in cells]) and not PRICE_WORD.search(heading):
                dated.append(column)
        hours = table.column("hour", "hour ending", "stunde", "heure", "hora", "uur")
        if dated and not clocks and hours is not None and all(row.cells[hours].isdecimal() for row in table.rows):
            clocks.append(hours)
        dated, named = sorted(dated, key=self._rank), table.column(layout.start)
        if named is not None and named not in clocks and not (named in dated and self._is_local(named)):
            dated = [named, *(column for column in dated if column != named)]
        if not dated:
            first = table.rows[0]
            raise InputError(
                f"No column holds dates and times. Line {first.line} is {quoted(', '.join(first.cells))}. "
                "Give each row a start such as 2026-01-15T00:00+01:00."
            )
        return dated, sorted(clocks, key=self._is_end)

    def _rank(self, column: int) -> tuple[bool, bool]:
        return self._is_end(column), self._is_local(column)

    def _is_end(self, column: int) -> bool:
        return bool(_END_WORD.search(self._table.header[column]))

    def _is_local(self, column: int) -> bool:
        """Beside a column in UTC, "local" may be another country's."""
        header = self._table.header
        return "local" in header[column].lower() and any("utc" in heading.lower() for heading in header)

    def _end_column(self, layout: Layout, dated: list[int]) -> int | None:
        header = self._table.header
        if self._is_end(self._main):
            raise InputError(
                f"The only times are ends, under {quoted(header[self._main])}. Add a column of start times."
            )
        named = self._table.column(layout.end) if layout.end else None
        ends = [*([] if named is None else [named]), *filter(self._is_end, dated[1:])]
        own = clock_in(header[self._main], self._local)
        usable = (end for end in ends if not self._is_local(end) and clock_in(header[end], self._local) in (own, None))
        return next(usable, None)

    def _zone_column(self) -> int | None:
        table = self._table
        first = self.of(table.rows[0].cells)[0]
        for column, heading in enumerate(table.header):
            # A signed number or a country's code is a zone only under a heading that says so.
            is_named = bool(re.search(r"time ?zone|zeitzone|offset|^tz$", heading, re.I))
            cells = table.sample(column)
            zones = [bool((is_named or re.match("[A-Za-z]{3}", cell)) and zone_of_label(cell)) for cell in cells]
            is_area = not is_named and all(cell.lower() in ("west", "est") for cell in cells)
            if mostly(zones) and not is_area and is_moment(f"{first} {cells[0]}"):
                return column
        return None


def mostly(matches: list[bool]) -> bool:
    return 2 * sum(matches) > len(matches)


def _hours_as_clocks(table: Table, column: int) -> Callable[[str], str]:
    hours = set()
    for row in table.rows:
        if not (row.cells[column].isdecimal() and len(row.cells[column]) < 3):
            return str
        hours.add(int(row.cells[column]))
    if (0 in hours) == (24 in hours):
        raise InputError(
            f"The hours under {quoted(table.header[column])} are ambiguous: they may count from 0 or from 1. "
            "Write each hour's start, like 07:00."
        )
    first = 0 if 0 in hours else 1
    return lambda cell: f"{int(cell) - first}:00"


def _are_ranges(cells: list[str]) -> bool:
    """Whether cells are like `07:00-08:00`. An "end" that repeats is an offset west of Greenwich."""
    tails = [match[2] for cell in cells if (match := _RANGE.fullmatch(cell))]
    return bool(tails) and not (is_moment(cells[0]) and (len(tails) == 1 or len(set(tails)) < len(tails)))
