"""For the enumeration: how much a partial plan may have spent and still win, if the remaining jobs ignored each other.

Waiting is counted in whole *levels*, rounded down, so that the answer is a table and errs on the side of keeping.
"""

import math
from dataclasses import dataclass

import numpy as np

from hemsd.planning.refining.lagrangian import Tolls
from hemsd.planning.refining.placement import fitting
from hemsd.planning.space.archive import Archive
from hemsd.planning.space.arrays import Amounts, Floats, Indices
from hemsd.planning.space.tables import Tables, Task, Values

MAX_LEVELS = 512
MAX_CELLS = 150_000
ROUNDING_S = 1e-4


@dataclass(frozen=True)
class Stage:
    """The choice of one part's start."""

    task: Task
    part: int
    value: Floats
    toll: Floats
    wait_s: Floats
    allowance: Floats
    """[start, level of waiting so far]: a partial plan whose value less its credit is not below this can't win."""
    later_demand: Amounts
    """The most that the jobs after this one can put on each row."""
    own_demand: Amounts
    takings: Floats
    """What the rows can collect in jobs' own tolls, without and with this job's: [2, grades of room, row]."""


class Outlook:
    def __init__(
        self, tables: Tables, values: Values, waits_s: Values, level_s: float, ceilings: Floats, tolls: Tolls | None
    ) -> None:
        """`ceilings` is the value to beat at each level of waiting, and beyond the last."""
        self.levels, self._level_s, self.tolls = len(ceilings), level_s, tolls
        self.stages: list[Stage] = []
        takings = np.zeros((2, 0, 0)) if tolls is None else np.stack([tolls.knapsacks.empty()] * 2)
        each_level = np.arange(self.levels, dtype=np.intp)
        later_demand = np.zeros(len(tables.room), dtype=np.int32)
        # Big unbroken runs are the hardest to fit, so they come first. Interruptible ones can flow around them.
        jobs = sorted(zip(tables.tasks, values, waits_s, strict=True), key=lambda job: _bulk(job[0]))
        for task, value, wait_s in jobs:
            toll = np.zeros_like(value) if tolls is None else tolls.on(task)
            if tolls is not None:
                takings = np.stack((takings[1], tolls.knapsacks.with_job(takings[1], task, tolls.per_job[task])))
            own_demand = np.zeros_like(later_demand)
            own_demand[task.rows] = task.with_earlier.max()
            own_demand[-1] = 0
            shifts = self.level(wait_s)[:, :, None]
            spends = (value + toll)[:, :, None]
            first_cell = np.arange(task.absent + 1, dtype=np.intp)[:, None] * self.levels
            ahead = ceilings
            for part in reversed(range(task.parts)):
                reached = np.minimum(each_level + shifts[part], self.levels - 1)
                allowance = ahead.take(reached if ahead.ndim == 1 else reached + first_cell) - spends[part]
                self.stages.append(
                    Stage(
                        task, part, value[part], toll[part], wait_s[part], allowance, later_demand, own_demand, takings
                    )
                )
                if part > 0:
                    ahead = allowance.copy()
                    ahead[-2::-1] = np.maximum.accumulate(allowance[-2::-1], axis=0)
            ceilings = allowance.max(axis=0)
            later_demand = np.minimum(later_demand.astype(np.int64) + own_demand, tables.room).astype(np.int32)
        self.stages.reverse()
        self.credit = 0.0
        """The most that the rows can collect from all jobs."""
        if tolls is not None:
            self.credit = float(
                (tolls.per_unit * later_demand + takings[1].take(tolls.knapsacks.cells(tables.room))).sum()
            )

    @classmethod
    def for_best(cls, tables: Tables, values: Values, ceiling: float, tolls: Tolls | None) -> "Outlook":
        values = fitting(tables, values)
        ceilings = np.array([min(ceiling, _above_all(values))])
        return cls(tables, values, [np.zeros_like(table) for table in values], 1.0, ceilings, tolls)

    @classmethod
    def for_front(cls, tables: Tables, archive: Archive) -> "Outlook":
        values = fitting(tables, tables.costs)
        least_s = [task.wait_s[:, :-1].min(axis=1, keepdims=True) for task in tables.tasks]
        waits_s = [np.maximum(task.wait_s - least, 0.0) for task, least in zip(tables.tasks, least_s, strict=True)]
        known_s = archive.waits_s - sum(float(least.sum()) for least in least_s)
        level_s = _level_s(tables, float(known_s[-1]))
        floors_s = np.arange(max(2, math.ceil(known_s[-1] / level_s) + 1)) * level_s
        reached = np.searchsorted(known_s, floors_s + ROUNDING_S, side="right")
        return cls(tables, values, waits_s, level_s, np.append(_above_all(values), archive.costs)[reached], None)

    def level(self, wait_s: Floats) -> Indices:
        return np.minimum((wait_s + ROUNDING_S / 100) / self._level_s, self.levels - 1).astype(np.intp)


def _bulk(task: Task) -> tuple[bool, float]:
    return task.parts == 1, task.need.peak_kw * task.energy_kwh


def _above_all(values: Values) -> float:
    return 1.0 + sum(len(table) * float(np.abs(table[table < np.inf]).max(initial=0.0)) for table in values)


def _level_s(tables: Tables, range_s: float) -> float:
    """A whole fraction of a slot where possible, since rounding then loses nothing on slot-aligned problems."""
    slot_s = tables.timeline.slot_s
    most = max(8, min(MAX_LEVELS, MAX_CELLS // tables.places))
    per_slot = most * slot_s / max(range_s, slot_s)
    if per_slot < 1:
        return range_s / most
    if any((task.starts_s[:-1] % slot_s).any() or task.need.job.wait_weight != 1 for task in tables.tasks):
        return slot_s / int(min(per_slot, 12))
    return slot_s / min(int(per_slot), math.lcm(*(task.parts for task in tables.tasks)))
