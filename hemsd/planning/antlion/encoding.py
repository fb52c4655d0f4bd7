"""Plans as IMOALO sees them: one variable for each job, which runs through the job's places in order of time."""

from collections.abc import Sequence

import numpy as np

from hemsd.planning.antlion.imoalo import penalised
from hemsd.planning.space.arrays import Floats, Indices
from hemsd.planning.space.tables import Tables

BATCH_CELLS = 100_000


class Encoding:
    def __init__(self, tables: Tables, examples: Indices) -> None:
        """A job's places are its unbroken runs and its split ones among `examples`, at least one of which places it."""
        self._tables = tables
        self._places: list[Indices] = []
        for task in tables.tasks:
            unbroken = np.flatnonzero(np.isfinite(task.cost).all(axis=0))
            places = np.repeat(unbroken[:, None], task.parts, axis=1)
            split = {tuple(choice) for choice in examples[:, task.columns].tolist() if choice[0] != choice[-1]}
            if split:
                places = np.concatenate((places, np.array(sorted(split), dtype=np.intp)))
                places = places[np.argsort((task.starts_s[places] * task.shares).sum(axis=1), kind="stable")]
            self._places.append(places)
        self._counts = np.array([len(places) for places in self._places], dtype=np.intp)
        self._batch = max(1, BATCH_CELLS // (len(tables.room) + sum(task.rows[:, 0].size for task in tables.tasks)))

        rows = tables.rows
        fixed = np.where(np.isfinite(rows.fixed_kw), rows.fixed_kw, 0.0) / rows.unit_kw
        self._limits = np.maximum(tables.room + fixed, 0.1 / rows.unit_kw)
        typical_cost = tables.timeline.dearest_price * sum(task.energy_kwh for task in tables.tasks)
        self._least_scale = 0.05 * typical_cost or 1.0

    @property
    def variables(self) -> int:
        return len(self._places)

    def plans(self, positions: Floats) -> Indices:
        picks = np.clip(((positions + 1) / 2 * self._counts).astype(np.intp), 0, self._counts - 1)
        return np.concatenate([places[pick] for places, pick in zip(self._places, picks.T, strict=True)], axis=1)

    def position(self, plan: Indices, otherwise: Sequence[float]) -> Floats:
        """Where `plan` lies. A job that it leaves out takes its variable from `otherwise`."""
        position = np.array(otherwise, dtype=np.float64)
        for index, (task, places) in enumerate(zip(self._tables.tasks, self._places, strict=True)):
            for match in np.flatnonzero((places == plan[task.columns]).all(axis=1)):
                position[index] = (2 * match + 1) / len(places) - 1
        return position

    def objectives(self, positions: Floats) -> Floats:
        """The penalised cost [9] and the mean waiting [11]. A power limit is penalised as [10] does the PAR limit."""
        tables = self._tables
        scores = np.empty((len(positions), 2))
        for first in range(0, len(positions), self._batch):
            batch = slice(first, first + self._batch)
            plans = self.plans(positions[batch])
            excess = ((tables.load(plans) - tables.room) / self._limits).max(axis=1)
            violations = np.maximum(excess, 0.0) + tables.out_of_order(plans)
            scores[batch, 0] = penalised(tables.total(tables.costs, plans), violations, self._least_scale)
            scores[batch, 1] = tables.total(tables.waits_s, plans) / self.variables
        return scores
