"""A plan for people: a picture of prices, runs and load over one time axis, then each run, the totals and problems.

Nothing is told by colour alone, and there is an ASCII form for terminals without UTF-8.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from zoneinfo import ZoneInfo

from rich.cells import cell_len, set_cell_size
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from hemsd.cli.terminal import show
from hemsd.model.plan import Plan, PlannedRun, Slot
from hemsd.model.time import HOUR, MINUTE, Span, local
from hemsd.reporting.figures import fixed

_PRICE_ROWS = 4
_LOAD_ROWS = 6
_LABEL_WIDTHS = (10, 20)
_FINE_COLUMNS_S = (5 * MINUTE, 10 * MINUTE, 15 * MINUTE, 20 * MINUTE, 30 * MINUTE)
_TICK_WIDTH = 6
_TOLERANCE_KW = 1e-6
_PRICE_DOUBTS = ("prices_elsewhere", "feed_missing", "feed_stale", "feed_scale", "feed_zone")
"""Problems that put the whole plan in doubt, and so come before it."""


def print_plan(console: Console, plan: Plan, zone: ZoneInfo) -> None:
    show(console, *_parts(console, plan, zone))


def _parts(console: Console, plan: Plan, zone: ZoneInfo) -> Iterator[RenderableType]:
    doubts = [problem for problem in plan.problems if problem.type in _PRICE_DOUBTS]
    others = [problem for problem in plan.problems if problem not in doubts]
    if doubts:
        yield from (Text(doubt.message, "bold red") for doubt in doubts)
        yield ""
    yield Text(f"Plan as of {local(plan.made_at, zone):%a %Y-%m-%d %H:%M} ({zone})", "bold")
    yield ""
    yield from Timeline(plan, zone, console.width, ASCII if console.options.ascii_only else UNICODE).lines()
    yield ""
    for run in plan.runs:
        yield from _run(run, plan.currency, zone)
    if not plan.runs:
        yield "No run is open. To plan an appliance that runs on request, add --request NAME."
    yield ""
    yield _totals(plan)
    if plan.runs and _has_prices(plan) and not doubts:
        yield ""
        yield _quality(plan)
    if others:
        yield ""
        yield Text("Problems", "bold red")
        yield from (Padding(Text(problem.message), (0, 0, 0, 2)) for problem in others)


def _run(run: PlannedRun, currency: str, zone: ZoneInfo) -> Iterator[RenderableType]:
    yield Text.assemble(
        (run.appliance, "bold"),
        f"  {_blocks(run.blocks, zone) or 'not placed'}  {run.energy_kwh:.1f} kWh  {fixed(run.cost)} {currency}",
    )
    yield Padding(Text(run.reason), (0, 0, 0, 2))


def _blocks(blocks: tuple[Span, ...], zone: ZoneInfo) -> str:
    parts, last_day = [], None
    for block in blocks:
        start, end = local(block.start, zone), local(block.end, zone)
        clock = "%H:%M:%S" if block.seconds < 60 else "%H:%M"
        parts.append(f"{'' if start.date() == last_day else f'{start:%a} '}{start:{clock}}-{end:{clock}}")
        last_day = start.date()
    return ", ".join(parts)


def _totals(plan: Plan) -> Table:
    planned, usual = plan.scheduled, plan.unscheduled
    table = Table(box=None, pad_edge=False)
    table.add_column(overflow="fold")
    for heading in ("Planned", "Unscheduled", "Change"):
        table.add_column(heading, justify="right", overflow="fold")
    costs = (
        (f"Cost of the runs, {plan.currency}", planned.cost, usual.cost),
        (f"Cost of the whole home, {plan.currency}", planned.total_cost, usual.total_cost),
    )
    for label, new, old in (
        *(costs if _has_prices(plan) else ()),
        ("Peak, kW", planned.peak_kw, usual.peak_kw),
        ("Peak-to-average ratio (PAR)", planned.par, usual.par),
        ("Mean wait, hours", planned.wait_hours, usual.wait_hours),
    ):
        table.add_row(Text(label), fixed(new), fixed(old), _change(new, old))
    return table


def _change(new: float | None, old: float | None) -> str:
    # The difference is that of the figures as shown, so that the row adds up.
    if new is None or old is None or not (shown := round(new, 2) - round(old, 2)):
        return ""
    # A share of a sum that is near zero, or below it, says nothing.
    return f"{shown:+.2f} ({(new - old) / old:+.0%})" if old >= 0.01 else f"{shown:+.2f}"


def _quality(plan: Plan) -> str:
    count = len(plan.front)
    found = f"Chosen from {count} trade-offs of cost against waiting" if count > 1 else "The best plan found"
    estimated = [slot for slot in plan.slots if slot.estimated]
    if any(block.overlap_s(slot.start, slot.end) for run in plan.runs for block in run.blocks for slot in estimated):
        return f"{found}. It rests on estimated prices, so the real cost will differ."
    if plan.optimal:
        return f"{found}; proved exact."
    if plan.cost_gap == 0:
        return f"{found}; the cheapest of them is proved the cheapest there is."
    if plan.cost_gap < float("inf"):
        return f"{found}; no plan beats the cheapest by more than {fixed(max(plan.cost_gap, 0.01))} {plan.currency}."
    return f"{found}; not proved exact."


def _has_prices(plan: Plan) -> bool:
    return any(slot.price is not None for slot in plan.slots)


@dataclass(frozen=True)
class Glyphs:
    levels: str
    """From an empty cell to a full one."""
    part: str
    unscheduled: str
    limit: str
    axis: str
    nothing: str
    cut: str

    @property
    def full(self) -> str:
        return self.levels[-1]

    def level(self, share: float) -> str:
        return self.levels[max(0, min(len(self.levels) - 1, math.ceil(share * (len(self.levels) - 1) - 1e-6)))]


UNICODE = Glyphs(" ▁▂▃▄▅▆▇█", part="▄", unscheduled="░", limit="╌", axis="│", nothing="·", cut="…")
ASCII = Glyphs(" _o#", part="o", unscheduled=":", limit="-", axis="|", nothing=".", cut="~")


class Timeline:
    def __init__(self, plan: Plan, zone: ZoneInfo, width: int, glyphs: Glyphs) -> None:
        self._plan, self._zone, self._glyphs = plan, zone, glyphs
        longest = max((cell_len(run.appliance) for run in plan.runs), default=0)
        self._label_width = max(_LABEL_WIDTHS[0], min(longest, _LABEL_WIDTHS[1], width // 4))
        self._columns = _columns(plan.slots, max(8, width - self._label_width - 2))
        self._slots = [
            [slot for slot in plan.slots if column.overlap_s(slot.start, slot.end)] for column in self._columns
        ]

    def lines(self) -> Iterator[Text]:
        yield from self._prices()
        yield Text()
        if self._plan.runs:
            yield from self._runs()
            yield Text()
        yield from self._load()
        yield from self._clock()

    def _prices(self) -> Iterator[Text]:
        known = [slot.price for slot in self._plan.slots if slot.price is not None]
        if not known:
            yield _heading("Price", "unknown")
            return
        low, high = min(known), max(known)
        estimated = [any(slot.estimated for slot in slots) for slots in self._slots]
        yield _heading("Price", f"{self._plan.currency}/kWh")
        # The scale starts just under the lowest price: only the differences move a run.
        floor = low - (high - low) / (_PRICE_ROWS * 8 - 1)
        prices = [[slot.price for slot in slots if slot.price is not None] for slots in self._slots]
        shares = [((fmean(each) - floor) / (high - floor) if high > low else 0.5) if each else 0 for each in prices]
        rows = _PRICE_ROWS if high > low else 1
        for row in reversed(range(rows)):
            label = {0: f"{low:.3f}", rows - 1: f"{high:.3f}"}.get(row, "")
            cells = [
                (self._glyphs.level(share * rows - row), "dim yellow" if guess else "yellow")
                for share, guess in zip(shares, estimated, strict=True)
            ]
            yield self._row(label, cells)
        if any(estimated):
            yield self._row("estimated", [("~" if guess else " ", "dim") for guess in estimated])

    def _runs(self) -> Iterator[Text]:
        glyphs = self._glyphs
        yield _heading("Runs", f"{glyphs.full} planned  {glyphs.unscheduled} unscheduled")
        for name in dict.fromkeys(run.appliance for run in self._plan.runs):
            runs = [run for run in self._plan.runs if run.appliance == name]
            cells = []
            for column in self._columns:
                on_s = sum(block.overlap_s(*column) for run in runs for block in run.blocks)
                if on_s:
                    cells.append((glyphs.full if on_s > column.seconds / 2 else glyphs.part, "green"))
                else:
                    ideal = any(run.ideal.overlap_s(*column) for run in runs)
                    cells.append((glyphs.unscheduled if ideal else glyphs.nothing, "dim"))
            yield self._row(name, cells)

    def _load(self) -> Iterator[Text]:
        plan, glyphs = self._plan, self._glyphs
        loads_kw = [max(slot.load_kw for slot in slots) for slots in self._slots]
        usual_kw = [max(slot.unscheduled_kw for slot in slots) for slots in self._slots]
        limits = [(plan.peak_limit_kw, "PAR limit"), (plan.max_power_kw, "max_power")]
        limit_kw, limit_name = min(((kw, name) for kw, name in limits if kw), default=(0.0, ""))
        top_kw = max(*loads_kw, *usual_kw, limit_kw)
        if not top_kw:
            yield _heading("Load", "none")
            return
        legend = f"kW  {glyphs.full} planned  {glyphs.unscheduled} unscheduled"
        yield _heading("Load", f"{legend}  {glyphs.limit} {limit_name}" if limit_kw else legend)

        edges_kw = _load_edges_kw(limit_kw, top_kw)
        for low_kw, high_kw in reversed(list(pairwise(edges_kw))):
            if high_kw == limit_kw:
                over = [load > limit_kw + _TOLERANCE_KW for load in loads_kw]
                yield self._row(f"{limit_kw:.2f}", [("!" if each else glyphs.limit, "red") for each in over])
            cells = []
            for load, usual in zip(loads_kw, usual_kw, strict=True):
                if load > low_kw + _TOLERANCE_KW:
                    style = "red" if limit_kw and low_kw >= limit_kw else "cyan"
                    cells.append((glyphs.level((load - low_kw) / (high_kw - low_kw)), style))
                else:
                    cells.append((glyphs.unscheduled if usual > (low_kw + high_kw) / 2 else " ", "dim"))
            is_top = high_kw == edges_kw[-1] and high_kw != limit_kw
            yield self._row(f"{high_kw:.2f}" if is_top else "" if low_kw else "0", cells)

    def _clock(self) -> Iterator[Text]:
        """The hours, and under them the days."""
        hours_apart = _TICK_WIDTH * self._columns[0].seconds / HOUR
        every_h = next((step for step in (1, 2, 3, 4, 6, 12) if step >= hours_apart), 24)
        hours = days = ""
        for index, column in enumerate(self._columns):
            first, last = local(column.start - 1, self._zone), local(column.end - 1, self._zone)
            if first.hour // every_h != last.hour // every_h or first.day != last.day:
                hours = _placed(hours, index, f"{last.hour // every_h * every_h:02}:00", len(self._columns))
            if not index or first.day != last.day:
                # A day that ends within a few columns gives its place to the next.
                days = _placed(days if len(days) < index else "", index, f"{last:%a} {last.day}", len(self._columns))
        for line in (hours, days):
            yield Text(" " * (self._label_width + 2) + line)

    def _row(self, label: str, cells: Sequence[tuple[str, str]]) -> Text:
        if cell_len(label) > self._label_width:
            label = set_cell_size(label, self._label_width - 1) + self._glyphs.cut
        padding = " " * (self._label_width - cell_len(label))
        return Text.assemble(padding + label + " ", (self._glyphs.axis, "dim"), *cells, no_wrap=True, overflow="crop")


def _heading(title: str, legend: str) -> Text:
    return Text.assemble((title, "bold"), f"  {legend}")


def _placed(line: str, index: int, label: str, width: int) -> str:
    fits = (not line or len(line) < index) and index + len(label) <= width
    return line.ljust(index) + label if fits else line


def _columns(slots: Sequence[Slot], most: int) -> list[Span]:
    """The finest columns that fit, each a whole fraction or a multiple of a slot so that the bars are even."""
    start, end, slot_s = slots[0].start, slots[-1].end, slots[-1].end - slots[-1].start
    least_s = (end - start) / most
    fine = (each for each in _FINE_COLUMNS_S if each >= least_s and (slot_s % each == 0 or each % slot_s == 0))
    column_s = next(fine, math.ceil(least_s / HOUR) * HOUR)
    count = math.ceil((end - start) / column_s)
    return [Span(start + index * column_s, min(end, start + (index + 1) * column_s)) for index in range(count)]


def _load_edges_kw(limit_kw: float, top_kw: float) -> list[float]:
    """The bounds of the rows. The limit is one of them, so that a bar crosses its line only by passing it."""
    if not limit_kw:
        return [top_kw * row / _LOAD_ROWS for row in range(_LOAD_ROWS + 1)]
    above = min(_LOAD_ROWS - 1, math.ceil(_LOAD_ROWS * (top_kw - limit_kw - _TOLERANCE_KW) / top_kw))
    below = _LOAD_ROWS - above
    return [limit_kw * row / below for row in range(below)] + [
        limit_kw + (top_kw - limit_kw) * row / max(above, 1) for row in range(above + 1)
    ]
