"""A lower bound that puts prices on the rows instead of enforcing them (Lagrangian relaxation).

Each job pays tolls for the rows that it uses, and takes its best place regardless of the others. The sum, less the most
that the rows could collect from any feasible plan, can't be beaten. A toll per unit of power alone treats jobs as if
they could share a row in fractions. So each job also pays a toll of its own where it draws its full power, and what a
row can collect of those is a knapsack problem. Good tolls also tell the other searches which slots are contested.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hemsd.planning.refining.placement import each_alone, fitting
from hemsd.planning.space.arrays import Amounts, Flags, Floats, Indices
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.tables import Tables, Task, Values

PATIENCE = 6
MEMORY = 0.6
"""The share of the previous direction in each step, which damps the zigzag between two overloaded rows."""
FIRST_STRIDE, LAST_STRIDE = 0.35, 0.001
LINEAR_SHARE = 0.1
MIN_GRADES, MAX_GRADES = 40, 100
MAX_KNAPSACK_CELLS = 250_000
MAX_JOBS_PER_ROW = 5
"""Where more fit side by side, fractions lose little, and tolls per unit alone settle in far fewer steps."""


class Knapsacks:
    """The rows as knapsacks of whole *grades* of power. Rounding the jobs' powers down only lets more of them in."""

    def __init__(self, tables: Tables) -> None:
        self.full = {task: max(1, int(task.need.peak_kw / tables.rows.unit_kw + 1e-3)) for task in tables.tasks}
        self.most = min(int(tables.room[:-1].max(initial=0)), sum(self.full.values()))
        grades = min(MAX_GRADES, MAX_KNAPSACK_CELLS // (len(tables.room) * len(tables.tasks)))
        few_fit = self.most <= MAX_JOBS_PER_ROW * sum(self.full.values()) / len(tables.tasks)
        self.worthwhile = grades >= MIN_GRADES and few_fit
        self.grade = max(math.gcd(*self.full.values()), -(-self.most // (grades if self.worthwhile else 1)))
        self.each_row = np.arange(len(tables.room), dtype=np.intp)
        # A job's toll per unit is looked up in two lists end to end: for a part of its power, and for all of it.
        self.entries = {
            task: task.rows + len(tables.room) * (task.amounts == full) if self.worthwhile else task.rows
            for task, full in self.full.items()
        }

    def cells(self, room: Amounts) -> Indices:
        """Where the takings for this much room are, in a flattened table."""
        return np.asarray(np.minimum(room, self.most) // self.grade * len(self.each_row) + self.each_row)

    def empty(self) -> Floats:
        return np.zeros((self.most // self.grade + 1, len(self.each_row)))

    def with_job(self, takings: Floats, task: Task, tolls: Floats) -> Floats:
        """The most that can be collected, as [grades of room, row], when one more job may come."""
        size, more = self.full[task] // self.grade, takings.copy()
        if size < len(takings):
            np.maximum(takings[size:], takings[: len(takings) - size] + tolls, out=more[size:])
        return more

    def best(self, tasks: Sequence[Task], per_job: Floats, room: Amounts) -> tuple[float, Flags]:
        """What all rows can collect, and from whom: [job, row]."""
        takings = [self.empty()]
        for task, tolls in zip(tasks, per_job, strict=True):
            takings.append(self.with_job(takings[-1], task, tolls))
        cells = self.cells(room)
        total = float(takings[-1].take(cells).sum())
        admitted = np.empty(per_job.shape, dtype=np.bool_)
        for index in reversed(range(len(tasks))):
            np.greater(takings[index + 1].take(cells), takings[index].take(cells), out=admitted[index])
            cells -= admitted[index] * (self.full[tasks[index]] // self.grade * len(room))
        return total, admitted


@dataclass(frozen=True)
class Tolls:
    knapsacks: Knapsacks
    per_unit: Floats
    per_job: dict[Task, Floats]

    def on(self, task: Task) -> Floats:
        """The tolls as [part, start]."""
        per_unit = np.concatenate((self.per_unit, self.per_unit + self.per_job[task] / self.knapsacks.full[task]))
        return np.asarray(np.einsum("psl,psl->ps", per_unit.take(self.knapsacks.entries[task]), task.amounts))


def step_work(tables: Tables) -> float:
    work = 50e3
    for task in tables.tasks:
        work += 25e3 + min(130 * len(tables.room), 30e3) + 3 * task.rows.size
        if task.parts > 1:
            work += 5e3 * task.parts if task.pauses_freely else 100e3 + 8e3 * task.parts + 20 * task.cost.size
    return work


class TollSearch:
    """Subgradient ascent. Each call of `improve` goes on from the best tolls so far."""

    def __init__(self, tables: Tables, values: Values, effort: Effort) -> None:
        self._tables, self._values, self._effort = tables, fitting(tables, values), effort
        self.knapsacks = Knapsacks(tables)
        self._typical = sum(self.knapsacks.full.values()) / len(tables.tasks)
        # Line 0 holds the tolls for a typical job's power, so that all lines are in money and share one stride.
        self._best = np.zeros((1 + len(tables.tasks), len(tables.room)))
        self._movable: Flags | None = None
        self.bound = -np.inf

    def improve(self, target: float, steps: int) -> Tolls:
        """`target` is the value of a feasible plan."""
        if self._movable is None:
            per_unit_only = np.zeros_like(self._best, dtype=np.bool_)
            per_unit_only[0] = True
            self._climb(per_unit_only, target, max(1, int(LINEAR_SHARE * steps)))
            self._movable = self._hand_over()
        self._climb(self._movable, target, steps)
        return self._tolls(self._best)

    def _hand_over(self) -> Flags:
        """Turns tolls per unit into jobs' own where every job draws all or nothing, and says which tolls matter."""
        rows = len(self._tables.room)
        drawn = np.zeros((len(self._tables.tasks), 2 * rows), dtype=np.bool_)
        for own, entries in zip(drawn, self.knapsacks.entries.values(), strict=True):
            own[entries] = True
        in_part, in_full = drawn[:, :rows].any(axis=0), drawn[:, rows:]
        shares = np.array([*self.knapsacks.full.values()], dtype=np.float64)[:, None] / self._typical
        self._best = np.vstack((self._best[0] * in_part, self._best[0] * shares * (in_full & ~in_part)))
        return np.vstack((in_part, in_full))

    def _tolls(self, prices: Floats) -> Tolls:
        return Tolls(self.knapsacks, prices[0] / self._typical, dict(zip(self._tables.tasks, prices[1:], strict=True)))

    def _climb(self, movable: Flags, target: float, steps: int) -> None:
        prices, direction, stride, stalled = self._best, np.zeros_like(self._best), FIRST_STRIDE, 0
        for _ in range(steps):
            if self.bound >= target - self._tables.tolerance or stride < LAST_STRIDE:
                break
            bound, slope = self._evaluate(prices)
            if bound > self.bound:
                self._best, self.bound, stalled = prices, bound, 0
            elif (stalled := stalled + 1) == PATIENCE:
                stride, stalled = stride / 2, 0
            direction = MEMORY * direction + (1 - MEMORY) * slope
            direction *= movable & ((prices > 0) | (direction > 0))
            length = float((direction * direction).sum())
            if length == 0 or self._effort.out_of_time:
                break
            prices = np.maximum(prices + stride * (target - bound) / length * direction, 0.0)

    def _evaluate(self, prices: Floats) -> tuple[float, Floats]:
        tables, tolls, rows = self._tables, self._tolls(prices), len(self._tables.room)
        plan, total = each_alone(
            tables, [v + tolls.on(task) for task, v in zip(tables.tasks, self._values, strict=True)]
        )
        slope = np.zeros((len(prices), 2 * rows))
        for own, task in zip(slope[1:], tables.tasks, strict=True):
            own[self.knapsacks.entries[task][task.each_part, plan[task.columns]]] = 1.0
        slope = slope[:, rows:]
        slope[0] = (tables.load(plan[None])[0] - tables.room) / self._typical
        total -= float((tolls.per_unit * tables.room).sum())
        if prices[1:].any():
            takings, admitted = self.knapsacks.best(tables.tasks, prices[1:], tables.room)
            total -= takings
            slope[1:] -= admitted
        return total, slope
