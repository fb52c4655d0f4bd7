"""What each job could do if it had the home to itself."""

from typing import NamedTuple

import numpy as np

from hemsd.model.time import HOUR
from hemsd.planning.refining.placement import best_free_place, best_places
from hemsd.planning.space.arrays import Floats, Indices
from hemsd.planning.space.tables import Tables, Values

SWEEP_PRICES = 20
SWEEP_CELLS = 150_000
SWEEP_RANGE = 300
"""The ratio of the highest price of waiting that a sweep tries to the lowest, leaving aside 0 and infinity."""


class Sweep(NamedTuple):
    """Each job's own best place, at several prices of waiting: 0 first, then the user's."""

    per_second: Floats
    plans: Indices
    bounds: Floats


def fitting(tables: Tables, values: Values) -> Values:
    """`values` without the starts that break a limit even with no other job."""
    return [np.where(fits, table, np.inf) for table, fits in zip(values, tables.fits_alone, strict=True)]


def each_alone(tables: Tables, values: Values) -> tuple[Indices, float]:
    """The plan in which every job has its own best place, and its value."""
    plan, total = tables.nothing.copy(), 0.0
    for task, table in zip(tables.tasks, values, strict=True):
        if task.parts == 1:
            plan[task.columns.start] = start = table.argmin()
            total += table[0, start]
        elif task.pauses_freely and table[0, -1] == np.inf:
            plan[task.columns], least = best_free_place(table, tables.pause_charge)
            total += least
        else:
            choices, leasts = best_places(task, table[:, :, None], tables.pause_charge)
            plan[task.columns] = choices[0]
            total += leasts[0]
    return plan, float(total)


def sweep(tables: Tables, wait_cost: float) -> Sweep:
    count = max(5, min(SWEEP_PRICES, SWEEP_CELLS // tables.places))
    top = tables.timeline.dearest_price * max(task.energy_kwh for task in tables.tasks) / HOUR / 3
    per_second = top * (1 / SWEEP_RANGE) ** np.linspace(0.0, 1.0, count)[::-1]
    per_second[0], per_second[1], per_second[-1] = 0.0, tables.per_second(wait_cost), tables.per_second(np.inf)
    places = [
        best_places(task, costs[:, :, None] + task.wait_s[:, :, None] * per_second, tables.pause_charge)
        for task, costs in zip(tables.tasks, fitting(tables, tables.costs), strict=True)
    ]
    return Sweep(per_second, np.concatenate([p[0] for p in places], axis=1), np.sum([p[1] for p in places], axis=0))
