"""Ruin and rebuild, on a batch of plans at once.

Each round takes a few jobs out of every plan and puts them back one at a time, each at its best place that fits. Noise
and tolls make the early ones leave room for the later ones. The result is accepted as in simulated annealing.
"""

from collections.abc import Iterator

import numpy as np

from hemsd.planning.refining.lagrangian import Tolls
from hemsd.planning.refining.placement import best_places, forbid_overloads
from hemsd.planning.space.arrays import Amounts, Floats, Indices
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.tables import Tables, Task, Values

MIN_TAKEN, MAX_TAKEN = 2, 5
MAX_BATCH = 48
MAX_SPLIT_BATCH = 16
"""Interruptible jobs are slow to place, and more rounds on fewer plans do better with them."""
MAX_BATCH_CELLS = 250_000
MAX_TOLL_SHARE = 1.8
NOISE = 0.15
"""The strongest usual noise, as a share of the range of a job's values."""
WILD_SHARE = 0.1
"""The plans whose noise outweighs the values. Only so does a job make way for one that must follow it."""
HEAT = 0.12
"""The first round's temperature, as a share of the mean range of a job's values."""


FRESH_START_HEAT = 1e3


def batch_for(tables: Tables) -> int:
    widest = max(task.rows.size + task.cost.size * 2 * (task.max_starts or 0) for task in tables.tasks)
    most = MAX_SPLIT_BATCH if tables.splits else MAX_BATCH
    return max(6, min(most, MAX_BATCH_CELLS // max(2 * tables.places // 3, widest)))


def rounds_for(tables: Tables, work: float) -> int:
    batch = batch_for(tables)
    each = [
        70e3
        + batch * (t.rows.size + 6 * t.cost.size + 3 * len(tables.room))
        + (t.parts > 1) * (150e3 + 10e3 * t.parts + batch * t.cost.size * 10 * (2 + (t.max_starts or 0)))
        for t in tables.tasks
    ]
    taken = min(len(each), (MIN_TAKEN + MAX_TAKEN) / 2)
    return int(work / (60e3 + taken * sum(each) / len(each)))


class Rebuilder:
    def __init__(
        self,
        tables: Tables,
        values: Values,
        plans: Indices,
        effort: Effort,
        per_second: Floats | None = None,
        tolls: Tolls | None = None,
    ) -> None:
        """`plans` are feasible. `per_second` adds its own price of waiting to each plan's `values`."""
        self._tables, self._effort = tables, effort
        self._each_plan = np.arange(len(plans), dtype=np.intp)
        self._values = {
            task: table[:, :, None] if per_second is None else table[:, :, None] + task.wait_s[:, :, None] * per_second
            for task, table in zip(tables.tasks, values, strict=True)
        }
        self._tolls = {} if tolls is None else {task: tolls.on(task)[:, :, None] for task in tables.tasks}
        ranges = [_range(self._values[task]) for task in tables.tasks]
        self._scale = sum(ranges, np.zeros(1)) / len(ranges) + 1e3 * tables.tolerance
        self._ranges = {task: own + 0.1 * self._scale for task, own in zip(tables.tasks, ranges, strict=True)}
        self._plain_values, self._per_second = values, per_second
        self.restart(plans)

    def restart(self, plans: Indices) -> None:
        tables = self._tables
        self.plans = plans.copy()
        self.totals = tables.judged(self._plain_values, plans)
        if self._per_second is not None:
            self.totals += self._per_second * tables.total(tables.waits_s, plans)
        self._free: Amounts = np.ascontiguousarray((tables.room - tables.load(plans)).T)

    def cull(self) -> None:
        """Replaces the worst quarter of the plans by the best."""
        order, quarter = np.argsort(self.totals, kind="stable"), len(self.plans) // 4
        self.restart(self.plans[np.concatenate((order[: len(order) - quarter], order[:quarter]))])

    def rounds(self, count: int, heat: float = HEAT) -> Iterator[int]:
        """Yields after each round.

        The first takes out every job. It is made even when time is up, as it may be the only source of a plan.
        """
        random, tasks = self._effort.random, self._tables.tasks
        energies_kwh = np.array([task.energy_kwh for task in tasks]) + 1e-3
        for done in range(count):
            if done == 0:
                order = sorted(tasks, key=lambda task: (task.parts > 1, -task.need.peak_kw * task.energy_kwh))
            elif self._effort.out_of_time:
                return
            else:
                draws = random.random((2, len(tasks)))
                left_out = [(self.plans[:, task.columns.start] == task.absent).any() for task in tasks]
                taken = np.argsort(draws[0] - 0.5 * np.array(left_out), kind="stable")[
                    : random.integers(MIN_TAKEN, MAX_TAKEN + 1)
                ]
                order = [tasks[i] for i in sorted(taken.tolist(), key=lambda i: -draws[1, i] * energies_kwh[i] ** 0.5)]
            self._round(order, heat * (1 - (done + 1) / count) ** 2 if done else FRESH_START_HEAT)
            yield done

    def _round(self, order: list[Task], heat: float) -> None:
        tables, random, count = self._tables, self._effort.random, len(self.plans)
        plans, free = self.plans.copy(), self._free.copy()
        change = np.zeros(count)
        for task in order:
            self._occupy(free, task, plans[:, task.columns], -1)
            change -= self._value(task, plans[:, task.columns])
        luck = random.random(count)
        loudness = np.where(luck < WILD_SHARE, 1 / (luck / WILD_SHARE + 0.1), NOISE * luck**3)
        toll_share = MAX_TOLL_SHARE * random.random(count)
        out = set(order)
        for task in order:
            out.remove(task)
            values = np.empty((task.parts, task.absent + 1, count))
            values[:] = self._values[task]
            if out:
                noise = random.random((tables.timeline.slots, count)) * (loudness * self._ranges[task] / task.parts)
                values[:, :-1] += noise[task.slots.rows[:, :, 0]]
                if self._tolls:
                    values += self._tolls[task] * toll_share
            forbid_overloads(task, values, free)
            for first, second in tables.links:
                if second is task and first not in out:
                    values[0][task.starts_s[:, None] < first.ends_s[plans[:, first.columns.stop - 1]]] = np.inf
                if first is task and second not in out:
                    values[-1][task.ends_s[:, None] > second.starts_s[plans[:, second.columns.start]]] = np.inf
            choice, least = best_places(task, values, tables.pause_charge)
            plans[:, task.columns] = choice
            self._occupy(free, task, choice, 1)
            change += self._value(task, choice)
            change[least == np.inf] = np.inf
        accepted = change <= heat * self._scale * random.standard_exponential(count) + tables.tolerance
        self.plans[accepted] = plans[accepted]
        self.totals[accepted] += change[accepted]
        np.copyto(self._free, free, where=accepted)

    def _occupy(self, free: Amounts, task: Task, choice: Indices, sign: int) -> None:
        if task.parts == 1:
            start = choice[:, 0]
            free[task.rows[0, start], self._each_plan[:, None]] -= sign * task.amounts[0, start]
        else:
            cells = task.rows[task.each_part, choice] * len(choice) + self._each_plan[:, None, None]
            amounts = np.bincount(cells.ravel(), task.amounts[task.each_part, choice].ravel(), free.size)
            free -= sign * amounts.astype(np.int32).reshape(free.shape)

    def _value(self, task: Task, choice: Indices) -> Floats:
        values = self._values[task]
        plan = self._each_plan if values.shape[2] > 1 else np.zeros_like(self._each_plan)
        if task.parts == 1:
            return np.asarray(values[0, choice[:, 0], plan])
        pauses = (choice[:, 1:] != choice[:, :-1]).sum(axis=1)
        return np.asarray(
            values[task.each_part, choice, plan[:, None]].sum(axis=1) + self._tables.pause_charge * pauses
        )


def _range(values: Floats) -> Floats:
    placed = values[:, :-1]
    highest = np.where(placed < np.inf, placed, -np.inf).max(axis=1)
    return np.asarray(np.maximum(highest - placed.min(axis=1), 0.0).sum(axis=0))
