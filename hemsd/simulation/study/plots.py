"""The study's pictures: hourly load, hourly cost and the fronts, each for the run with the median hypervolume."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hemsd.planning.space.arrays import Floats
from hemsd.simulation.study.experiment import EXACT, Row, Study
from hemsd.simulation.study.home import PEAK_HOURS, Day

# Colours that stay apart with the common kinds of colour blindness, and a marker each for print.
STYLES = {
    "MOALO": ("#e69f00", "v"),
    "IMOALO": ("#d55e00", "^"),
    "MOPSO": ("#cc79a7", "s"),
    "NSGA-II": ("#009e73", "D"),
    "refined IMOALO": ("#0072b2", "o"),
    "refined IMOALO, 70%": ("#56b4e9", "P"),
}
UNSCHEDULED_COLOUR = "#d0d0d0"
NOTE = "reconstructed home, median run"


def save_plots(study: Study, folder: Path) -> list[Path]:
    figures = {
        "study-load.png": _hourly(study, "Hourly load", "kW", lambda day: day.load_kw),
        "study-cost.png": _hourly(study, "Hourly cost", "cents", lambda day: day.cents),
        "study-fronts.png": _fronts(study),
    }
    for name, figure in figures.items():
        figure.savefig(folder / name, dpi=90)
    return [folder / name for name in figures]


def _hourly(study: Study, title: str, unit: str, series: Callable[[Day], Floats]) -> Figure:
    """One panel for each algorithm and tariff, since six step lines in one would hide each other."""
    figure = Figure(figsize=(10, 9), layout="constrained")
    figure.suptitle(f"{title}, with the unscheduled day in grey and the peak hours shaded ({NOTE})")
    grid = figure.subplots(len(STYLES), len(study.rows), sharex=True, sharey="col", squeeze=False)
    for column, (tariff, rows) in zip(grid.T, study.rows.items(), strict=True):
        column[0].set_title(f"{tariff} tariff")
        column[-1].set(xlabel="hour", xticks=range(0, 25, 4), xlim=(0, 24))
        for axes, row in zip(column, _shown(rows), strict=True):
            axes.axvspan(PEAK_HOURS.start, PEAK_HOURS.stop, color="#fdf3e1")
            axes.stairs(series(Day.unscheduled(tariff)), range(25), fill=True, color=UNSCHEDULED_COLOUR)
            if chosen := row.typical.chosen:
                axes.stairs(series(chosen), range(25), baseline=None, color=STYLES[row.label][0], linewidth=2)
            axes.text(0.99, 0.97, row.label, transform=axes.transAxes, ha="right", va="top")
            axes.set(ylabel=unit, ylim=(0, 1.25 * series(Day.unscheduled(tariff)).max()))
            _tidy(axes)
    return figure


def _fronts(study: Study) -> Figure:
    figure = Figure(figsize=(11, 5), layout="constrained")
    figure.suptitle(f"Cost against waiting ({NOTE})")
    panels = figure.subplots(1, len(study.rows), squeeze=False)[0]
    for axes, (tariff, rows) in zip(panels, study.rows.items(), strict=True):
        exact = next(row for row in rows if row.label == EXACT)
        axes.step(*_points(exact), where="post", color="black", linewidth=0.8, label="exact front")
        for row in _shown(rows):
            colour, marker = STYLES[row.label]
            face = colour if row.algorithm == "refined IMOALO" else "none"
            size = 12 if face == colour else 36
            axes.scatter(*_points(row), size, marker=marker, edgecolors=colour, facecolors=face, label=row.label)
        axes.set(title=f"{tariff} tariff", xlabel="mean waiting, hours", ylabel="the home's cost, cents a day")
        _tidy(axes)
    panels[-1].legend(frameon=False)
    return figure


def _shown(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row.label in STYLES]


def _points(row: Row) -> tuple[list[float], list[float]]:
    front = row.typical.front
    return [day.wait_hours for day in front], [day.cost_cents for day in front]


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
