"""The demo's picture of the day: the past from the plugs, and the future from the plan on the broker."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from hemsd.model.home import Home
from hemsd.model.time import HOUR, Instant, Span, local
from hemsd.simulation.demo.result import Outcome, hourly_load_kw

_LABEL_WIDTH = 13
_NOTE_WIDTH = 15
_CHART_ROWS = 3
_TOP_PRICE = 0.45
_TOP_KW = 7.5


@dataclass(frozen=True)
class _Glyphs:
    levels: str
    planned: str
    nothing: str
    now: str


_UNICODE = _Glyphs(" ▁▂▃▄▅▆▇█", planned="▒", nothing="·", now="▼")
_ASCII = _Glyphs(" _o#", planned="=", nothing=".", now="v")


@dataclass(frozen=True)
class DayPicture:
    home: Home
    day: Span
    now: Instant
    prices: Mapping[Instant, float]
    """By the start of each hour, as far as the daemon knows them."""
    powered: Mapping[str, Sequence[Span]]
    planned: Mapping[str, Sequence[Span]]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        glyphs = _ASCII if options.ascii_only else _UNICODE
        per_hour = max(1, min(4, (options.max_width - _LABEL_WIDTH - _NOTE_WIDTH) // 24))
        edges = [self.day.start + index * HOUR / per_hour for index in range(24 * per_hour + 1)]
        columns = [Span(*pair) for pair in pairwise(edges)]
        ahead = {
            name: [Span(max(span.start, self.now), span.end) for span in spans if span.end > self.now]
            for name, spans in self.planned.items()
        }
        whole = {name: [*spans, *ahead.get(name, ())] for name, spans in self.powered.items()}
        prices = [self.prices.get(edge, 0.0) for edge in edges[:-1:per_hour]]

        yield Text()
        marks = [(glyphs.now if each.start <= self.now < each.end else " ", "bold") for each in columns]
        yield _row(f"{local(self.now, self.home.zone):%a %H:%M}", marks, "", "bold")
        yield from self._chart("price", prices, _TOP_PRICE, "{:.2f} EUR/kWh", "yellow", columns, glyphs)
        for name, spans in self.powered.items():
            planned = ahead.get(name, [])
            cells = [_cell(column, spans, planned, glyphs) for column in columns]
            yield _row(name, cells, self._note(name, spans, planned))
        loads_kw = hourly_load_kw(self.home, whole, self.day)
        yield from self._chart("home's load", loads_kw, _TOP_KW, "{:.1f} kW", "cyan", columns, glyphs)
        every = 3 if per_hour > 1 else 6
        hours = (f"{local(edge, self.home.zone):%H:%M}" for edge in edges[: -1 : per_hour * every])
        yield _row("", [(hour.ljust(per_hour * every), "dim") for hour in hours], "")
        if self.now < self.day.end:
            yield _row(
                "", [(glyphs.levels[-1], "green"), (" plug on  ", ""), (glyphs.planned, "blue"), (" planned", "")], ""
            )

    def _chart(
        self, label: str, hourly: list[float], top: float, note: str, colour: str, columns: list[Span], glyphs: _Glyphs
    ) -> Iterator[Text]:
        steps, hour_now = len(glyphs.levels) - 1, int((self.now - self.day.start) // HOUR)
        for row in reversed(range(_CHART_ROWS)):
            cells = []
            for column in columns:
                value = hourly[int((column.start - self.day.start) // HOUR)]
                level = round((value / top * _CHART_ROWS - row) * steps)
                style = ("red" if value > top else colour) + (" dim" if column.start > self.now else "")
                cells.append((glyphs.levels[max(0 if row else 1, min(steps, level))], style))
            shown = note.format(hourly[hour_now]) if not row and hour_now < len(hourly) else ""
            yield _row("" if row else label, cells, shown)

    def _note(self, name: str, spans: Sequence[Span], planned: Sequence[Span]) -> str:
        if self.now >= self.day.end:
            return ""
        if planned and planned[0].start <= self.now:
            return f"on, {self.home.appliances[name].profile.peak_kw:g} kW"
        if planned and planned[0].start < self.day.end:
            return f"from {local(planned[0].start, self.home.zone):%H:%M}"
        return "done" if spans else ""


def comparison(actual: Outcome, unscheduled: Outcome) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column(overflow="fold")
    for heading in ("With hemsd", "Unscheduled", "Change"):
        table.add_column(heading, justify="right", overflow="fold")
    for label, new, old in (
        ("Cost of the appliances, EUR", actual.cost, unscheduled.cost),
        ("Cost of the whole home, EUR", actual.total_cost, unscheduled.total_cost),
        ("Energy of the appliances, kWh", actual.energy_kwh, unscheduled.energy_kwh),
        ("Highest hour, kW", actual.peak_kw, unscheduled.peak_kw),
        ("Peak-to-average ratio", actual.par, unscheduled.par),
        ("Mean shift of a run, hours", actual.wait_hours, unscheduled.wait_hours),
    ):
        change = round(new / old - 1, 2) if old else 0
        shown = Text(f"{change:+.0%}", "green" if change < 0 else "red") if change else ""
        table.add_row(label, f"{new:.2f}", f"{old:.2f}", shown)
    return table


def _cell(column: Span, powered: Iterable[Span], planned: Iterable[Span], glyphs: _Glyphs) -> tuple[str, str]:
    if any(span.overlap_s(*column) for span in powered):
        return glyphs.levels[-1], "green"
    if any(span.overlap_s(*column) for span in planned):
        return glyphs.planned, "blue"
    return glyphs.nothing, "dim"


def _row(label: str, cells: Iterable[tuple[str, str]], note: str, style: str = "") -> Text:
    row = Text.assemble((label.ljust(_LABEL_WIDTH), style), *cells, f"  {note}", no_wrap=True, overflow="crop")
    row.rstrip()
    return row
