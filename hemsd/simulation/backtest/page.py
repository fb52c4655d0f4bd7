"""A back-test's result as one HTML file, which runs no script and loads nothing.

Its charts are SVG, and their colours come from the page's classes.
"""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import accumulate
from pathlib import Path
from statistics import fmean

from hemsd import __version__
from hemsd.model.errors import InputError
from hemsd.model.time import HOUR, MINUTE, Instant, TimeOfDay, local
from hemsd.prices.spans import clipped
from hemsd.reporting.figures import Sheet
from hemsd.simulation.backtest import views
from hemsd.simulation.backtest.result import Result, figures

MOST_DAILY_BARS = 62

STYLE = """
:root { color-scheme: light dark; --page: #fbfbf9; --ink: #1c2024; --soft: #5b636b; --rule: #dcdfe2;
  --new: #0b7a62; --old: #b4570b; --loss: #c0282d; }
@media (prefers-color-scheme: dark) { :root { --page: #15181b; --ink: #e8eaec; --soft: #a0a8b0; --rule: #33383d;
  --new: #3fc7a4; --old: #f0a25a; --loss: #ff7b7f; } }
body { margin: 0 auto; max-width: 60rem; padding: 1.5rem 1rem 3rem; font: 1rem/1.5 system-ui, sans-serif;
  background: var(--page); color: var(--ink); overflow-wrap: break-word; }
h1 { font-size: 1rem; font-weight: 400; color: var(--soft); margin: 0; }
h2, figcaption { font-size: 1rem; font-weight: 600; margin: 2rem 0 .4rem; }
.verdict { font-size: 1.5rem; line-height: 1.25; font-weight: 600; margin: .4rem 0; text-wrap: balance; }
.verdict + p { margin: 0 0 1rem; }
.charts { display: grid; gap: 0 2.5rem; grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)); }
figure { margin: 0; display: grid; align-content: space-between; }
figcaption span { font-weight: 400; white-space: nowrap; margin-left: .6rem; }
figcaption span::before { content: ""; display: inline-block; width: 1.1rem; margin: 0 .3rem .25rem 0;
  border-top: 2px solid var(--new); }
figcaption .unscheduled::before { border-top: 2px dashed var(--old); }
svg { width: 100%; } svg text { font-size: 12px; fill: var(--soft); }
.grid { stroke: var(--rule); } .zero { stroke: var(--soft); }
.gain { fill: var(--new); } .loss { fill: var(--loss); }
.line { fill: none; stroke-width: 2; stroke: var(--new); stroke-linejoin: round; }
.line.unscheduled { stroke: var(--old); stroke-dasharray: 5 3; } .line.price { stroke: var(--ink); }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem 0 .3rem 1rem; text-align: right; white-space: nowrap; border-bottom: 1px solid var(--rule); }
th { font-weight: 400; } thead th { color: var(--soft); }
tr > :first-child { text-align: left; padding-left: 0; white-space: normal; min-width: 4.5em; }
@media (max-width: 34rem) { table { font-size: .8rem; } th, td { padding-left: .5rem; } }
ul { padding-left: 1.2rem; margin: 0; } footer { margin-top: 2rem; color: var(--soft); }
"""

WIDTH, HEIGHT = 440, 220
LEFT, RIGHT, TOP, BOTTOM = 46, 432, 10, 194
MOST_LABELS = 7


def check_destination(path: Path, inputs: Iterable[Path | None]) -> None:
    """So that a mistyped name is refused before minutes of replay, and not after."""
    if any(each and os.path.exists(path) and os.path.samefile(path, each) for each in inputs):
        raise InputError(f"--html: {path} is an input of this back-test. Choose another name.")
    if not os.path.isdir(path.parent) or not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"--html: cannot write {path}. Choose a folder that exists and that this user may write to.")


def write_page(path: Path, result: Result) -> None:
    try:
        path.write_text(page_html(result), encoding="utf-8")
    except OSError as error:
        raise InputError(f"--html: cannot write {path}: {error.strerror}.") from None


def page_html(result: Result) -> str:
    title, verdict, counts = map(escape, views.headlines(result))
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
            f"<title>{title}</title><style>{STYLE}</style></head><body><main>",
            f'<h1>{title}</h1><p class="verdict">{verdict}</p><p>{counts}</p>',
            f'<div class="charts">{"".join(_charts(result))}</div>',
            *map(_table, views.sheets(result)),
            "<h2>What was assumed</h2>",
            f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in views.notes(result))}</ul>",
            f"</main><footer>Made by hemsd {__version__}, with simulated plugs.</footer></body></html>\n",
        ]
    )


def _charts(result: Result) -> Iterator[str]:
    currency, days = result.home.currency, result.days
    daily = {day.date: figures([day]).saving for day in days}
    if len(days) <= MOST_DAILY_BARS:
        caption, savings = (
            f"Saving by day, {currency}",
            {f"{day.day} {day:%b}": saving for day, saving in daily.items()},
        )
    else:
        caption, savings = f"Saving by month, {currency}", {key: each.saving for key, each in result.months().items()}
    yield _figure(caption, bars(caption, savings))

    caption = f"Saving so far, {currency}"
    labels = [f"{day.day} {day:%b}" if len(days) <= 366 else f"{day:%Y-%m}" for day in daily]
    yield _figure(caption, steps(caption, labels, {"scheduled": list(accumulate(daily.values()))}))

    slot_s = result.home.planner.slot_s
    labels = [str(TimeOfDay(seconds)) for seconds in range(0, 24 * HOUR, slot_s)]
    slots = [at for day in days for at in day.slots]
    loads = {
        "unscheduled": _mean_day(result, zip(slots, (kw for day in days for kw in day.unscheduled_kw), strict=True)),
        "scheduled": _mean_day(result, zip(slots, (kw for day in days for kw in day.load_kw), strict=True)),
    }
    caption, key = "Mean load, kW", '<span>scheduled</span> <span class="unscheduled">unscheduled</span>'
    yield _figure(caption, steps(f"{caption}, by time of day", labels, loads), key)

    prices = _mean_day(result, ((at, each.price) for at in slots for each in clipped(result.prices, at, at + slot_s)))
    caption = f"Mean price, {currency}/kWh"
    yield _figure(caption, steps(f"{caption}, by time of day", labels, {"price": prices}))


def _mean_day(result: Result, samples: Iterable[tuple[Instant, float]]) -> list[float | None]:
    """By the slot's place on the local clock."""
    slot_s = result.home.planner.slot_s
    groups: list[list[float]] = [[] for _ in range(24 * HOUR // slot_s)]
    for at, value in samples:
        clock = local(at, result.home.zone)
        groups[(clock.hour * HOUR + clock.minute * MINUTE) // slot_s].append(value)
    return [fmean(group) if group else None for group in groups]


def _figure(caption: str, svg: str, key: str = "") -> str:
    return f"<figure><figcaption>{escape(caption)} {key}</figcaption>{svg}</figure>"


def _table(sheet: Sheet) -> str:
    title = escape(sheet.title or "In all")
    head = "".join(f'<th scope="col">{escape(cell)}</th>' if cell else "<td></td>" for cell in sheet.headings)
    body = "".join(
        f'<tr><th scope="row">{escape(name)}</th>{"".join(f"<td>{escape(cell)}</td>" for cell in cells)}</tr>'
        for name, *cells in sheet.rows
    )
    return (
        f'<h2>{title}</h2><div class="scroll" tabindex="0" role="region" aria-label="{title}">'
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )


class _Axes:
    """Evenly spaced places along the bottom, and round values up the side that always include zero."""

    def __init__(self, labels: Sequence[str], values: Sequence[float]) -> None:
        self._labels = labels
        low, high = min(0.0, *values), max(0.0, *values)
        rough = (high - low) / 4 if high - low > 1e-6 else 1.0
        power = 10.0 ** math.floor(math.log10(rough))
        self._step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        self._first = math.floor(low / self._step + 1e-6)
        self._last = max(math.ceil(high / self._step - 1e-6), self._first + 1)

    def x(self, place: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * place / len(self._labels), 1)

    def y(self, value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (value / self._step - self._first) / (self._last - self._first), 1)

    def svg(self, description: str, marks: Sequence[str], label_offset: float) -> str:
        body = "".join([*self._grid(label_offset), *marks])
        return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(description)}">{body}</svg>'

    def _grid(self, label_offset: float) -> Iterator[str]:
        for count in range(self._first, self._last + 1):
            y = self.y(count * self._step)
            yield f'<path class="{"grid" if count else "zero"}" d="M{LEFT} {y}H{RIGHT}"/>'
            yield f'<text x="{LEFT - 6}" y="{y + 4}" text-anchor="end">{count * self._step:g}</text>'
        for place in range(0, len(self._labels), math.ceil(len(self._labels) / MOST_LABELS)):
            x, label = min(self.x(place + label_offset), WIDTH - 26), escape(self._labels[place])
            yield f'<text x="{x}" y="{BOTTOM + 18}" text-anchor="middle">{label}</text>'


def bars(description: str, values: Mapping[str, float]) -> str:
    axes, marks = _Axes(list(values), list(values.values())), []
    for place, (label, value) in enumerate(values.items()):
        top, bottom = sorted((axes.y(0), axes.y(value)))
        left, right = axes.x(place + 0.15), axes.x(place + 0.85)
        marks.append(
            f'<path class="{"loss" if value < 0 else "gain"}" d="M{left} {top}H{right}V{bottom}H{left}Z">'
            f"<title>{escape(label)}: {value:z.2f}</title></path>"
        )
    return axes.svg(description, marks, 0.5)


def steps(description: str, labels: Sequence[str], series: Mapping[str, Sequence[float | None]]) -> str:
    """One line for each class in `series`, level across each place and broken where there is no value."""
    axes = _Axes(labels, [0.0, *(value for values in series.values() for value in values if value is not None)])
    marks = []
    for name, values in series.items():
        path = "".join(
            f"{'L' if place and values[place - 1] is not None else 'M'}{axes.x(place)} {axes.y(value)}"
            f"H{axes.x(place + 1)}"
            for place, value in enumerate(values)
            if value is not None
        )
        marks.append(f'<path class="line {name}" d="{path}"/>')
    return axes.svg(description, marks, 0)
