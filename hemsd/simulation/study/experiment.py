"""Runs every algorithm under both tariffs, and sums up what they found."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from hemsd.control.plans.problem import wait_cost
from hemsd.model.home import Preference
from hemsd.planning.antlion.imoalo import ANTS_PER_VARIABLE
from hemsd.planning.choice import choose
from hemsd.planning.problem import Schedule
from hemsd.simulation.study.contenders import CONTENDERS, Result, exact_front
from hemsd.simulation.study.home import JOBS, PEAK_HOURS, TARIFFS_CENTS, Day, problem_for

EXACT = "exact"
PAPER_PEAK_SHARE = 0.7
LINE_UP = {1.0: tuple(CONTENDERS), PAPER_PEAK_SHARE: ("IMOALO", "refined IMOALO")}
"""Who runs at each PAR limit, given as a share of the unscheduled peak."""
PAPER_WAIT_HOURS = {"real-time": 1.0, "critical-peak": 1.3}
"""The mean waiting at which the paper reports its savings."""
REFERENCE_MARGIN = 0.1


@dataclass(frozen=True)
class Trial:
    front: list[Day]
    chosen: Day | None
    """None if the run found no plan within the PAR limit."""
    hypervolume: float
    """As a share of the exact front's."""
    seconds: float
    evaluations: int | None


@dataclass(frozen=True)
class Row:
    algorithm: str
    peak_share: float
    trials: list[Trial]

    @property
    def par_limit(self) -> str:
        return "unscheduled" if self.peak_share == 1 else f"{self.peak_share:.0%}"

    @property
    def label(self) -> str:
        return self.algorithm if self.peak_share == 1 else f"{self.algorithm}, {self.par_limit}"

    @property
    def typical(self) -> Trial:
        """The run with the median hypervolume."""
        return sorted(self.trials, key=lambda trial: trial.hypervolume)[len(self.trials) // 2]


@dataclass(frozen=True)
class Study:
    runs: int
    evaluations: int
    rows: dict[str, list[Row]]
    """By tariff."""


def hypervolume(front: Sequence[Schedule], exact: Sequence[Schedule]) -> float:
    """The area that `front` dominates, up to a point a little beyond the exact front's highest cost and waiting."""
    most_cost = exact[0].cost + REFERENCE_MARGIN * (exact[0].cost - exact[-1].cost)
    most_wait_s = exact[-1].wait_s + REFERENCE_MARGIN * (exact[-1].wait_s - exact[0].wait_s)
    area, ceiling = 0.0, most_cost
    for point in sorted(front, key=lambda point: point.wait_s):
        if point.cost < ceiling and point.wait_s < most_wait_s:
            area += (ceiling - point.cost) * (most_wait_s - point.wait_s)
            ceiling = point.cost
    return area


def trial_count(runs: int) -> int:
    return len(TARIFFS_CENTS) * sum(1 + runs * len(names) for names in LINE_UP.values())


def run_study(runs: int, generations: int, seed: int, starting: Callable[[str], None]) -> Study:
    """`starting` is told of each of the `trial_count` trials."""
    seeds = range(seed, seed + runs)
    rows = {
        tariff: [row for share in LINE_UP for row in _rows(tariff, share, seeds, generations, starting)]
        for tariff in TARIFFS_CENTS
    }
    return Study(runs, generations * ANTS_PER_VARIABLE * len(JOBS), rows)


def _rows(tariff: str, peak_share: float, seeds: range, generations: int, starting: Callable[[str], None]) -> list[Row]:
    balanced = wait_cost(Preference.BALANCED, statistics.mean(TARIFFS_CENTS[tariff]) / 100)
    starting(f"{tariff}: {EXACT}")
    began = time.process_time()
    exact = exact_front(problem_for(tariff, peak_share, balanced, 0))
    exact_seconds = time.process_time() - began

    def trial(result: Result, seconds: float) -> Trial:
        chosen = Day.under(tariff, choose(result.front, balanced)) if result.front else None
        share = hypervolume(result.front, exact) / hypervolume(exact, exact)
        return Trial([Day.under(tariff, point) for point in result.front], chosen, share, seconds, result.evaluations)

    rows = []
    for name in LINE_UP[peak_share]:
        trials = []
        for seed in seeds:
            starting(f"{tariff}: {name}")
            problem = problem_for(tariff, peak_share, balanced, seed)
            began = time.process_time()
            result = CONTENDERS[name](problem, generations)
            trials.append(trial(result, time.process_time() - began))
        rows.append(Row(name, peak_share, trials))
    return [*rows, Row(EXACT, peak_share, [trial(Result(exact, None), exact_seconds)])]


def document(study: Study) -> dict[str, Any]:
    """The results as JSON. Costs are the whole home's, in cents a day."""
    return {
        "home": "reconstruction",
        "runs": study.runs,
        "evaluations": study.evaluations,
        "preference": Preference.BALANCED.value,
        "tariffs": {
            tariff: {"unscheduled": _figures(Day.unscheduled(tariff)), "rows": [_summary(row, tariff) for row in rows]}
            for tariff, rows in study.rows.items()
        },
    }


def _figures(day: Day) -> dict[str, float]:
    return {
        "cost_cents": round(day.cost_cents, 6),
        "par": round(day.par, 6),
        "wait_hours": round(day.wait_hours, 6),
        "peak_hours_kwh": round(float(day.load_kw[PEAK_HOURS].sum()), 6),
    }


def _summary(row: Row, tariff: str) -> dict[str, Any]:
    prompt = [[d.cost_cents for d in t.front if d.wait_hours <= PAPER_WAIT_HOURS[tariff]] for t in row.trials]
    chosen = [_figures(trial.chosen) for trial in row.trials if trial.chosen]
    names = ("cost_cents", "par", "wait_hours", "peak_hours_kwh")
    return {
        "algorithm": row.algorithm,
        "par_limit": row.par_limit,
        "runs": len(row.trials),
        "runs_with_a_plan": len(chosen),
        "evaluations": max((trial.evaluations for trial in row.trials if trial.evaluations), default=None),
        **{name: _spread([figures[name] for figures in chosen]) for name in names},
        "cost_cents_at_paper_wait": _spread([min(costs) for costs in prompt if costs]),
        "hypervolume": _spread([trial.hypervolume for trial in row.trials]),
        "seconds": _spread([trial.seconds for trial in row.trials]),
        "typical_front": [_figures(day) for day in row.typical.front],
    }


def _spread(values: list[float]) -> dict[str, float] | None:
    if not values:
        return None
    return {
        "min": min(values),
        "mean": statistics.mean(values),
        "max": max(values),
        "variance": statistics.pvariance(values),
    }
