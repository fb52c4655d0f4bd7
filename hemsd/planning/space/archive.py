"""The feasible plans found so far that no other beats in both cost and waiting."""

import numpy as np

from hemsd.planning.space.arrays import Floats, Indices
from hemsd.planning.space.tables import Tables

WAIT_DIGITS = 4


def undominated(costs: Floats, waits: Floats, tolerance: float = 0.0) -> Indices:
    """The indices of the Pareto front, by rising waiting. Of equal points, the first stays."""
    order = np.lexsort((costs, waits))
    ordered = costs[order]
    keep = np.ones(len(order), dtype=np.bool_)
    keep[1:] = ordered[1:] < np.minimum.accumulate(ordered)[:-1] - tolerance
    return order[keep]


def corners(costs: Floats, waits: Floats) -> list[int]:
    """The members of an ordered front that some price of waiting would choose: its lower convex hull."""
    cost, wait = costs.tolist(), waits.tolist()
    hull: list[int] = []
    for c in range(len(cost)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (cost[b] - cost[a]) * (wait[c] - wait[a]) < (cost[c] - cost[a]) * (wait[b] - wait[a]):
                break
            hull.pop()
        hull.append(c)
    return hull


class Archive:
    """Its costs include the charge for pauses."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self.plans: Indices = np.empty((0, len(tables.nothing)), dtype=np.intp)
        self.costs: Floats = np.empty(0)
        self.waits_s: Floats = np.empty(0)

    def add(self, plans: Indices) -> None:
        """`plans` must be feasible. Any that leave a job out are ignored."""
        tables = self._tables
        costs = tables.judged(tables.costs, plans)
        whole = np.isfinite(costs)
        plans = plans[whole]
        costs = np.concatenate((self.costs, costs[whole]))
        waits_s = np.concatenate((self.waits_s, np.round(tables.total(tables.waits_s, plans), WAIT_DIGITS)))
        keep = undominated(costs, waits_s, tables.tolerance)
        self.plans, self.costs, self.waits_s = np.concatenate((self.plans, plans))[keep], costs[keep], waits_s[keep]

    def improved_by(self, plans: Indices) -> bool:
        tables = self._tables
        reached = np.searchsorted(self.waits_s, np.round(tables.total(tables.waits_s, plans), WAIT_DIGITS), "right")
        to_beat = np.append(np.inf, self.costs)[reached]
        return bool((tables.judged(tables.costs, plans) < to_beat - tables.tolerance).any())

    def best(self, per_second: Floats) -> Indices:
        """The best plan at each price of waiting."""
        return np.asarray(self.plans[np.argmin(self.costs + per_second[:, None] * self.waits_s, axis=1)])
