"""From IMOALO's archive to the exact front, or as near to it as the work allows.

It is built on searches with a single aim: any feasible plan, or the one with the least value.
"""

from typing import NamedTuple

import numpy as np

from hemsd.planning.refining.enumeration import list_best, list_front, width_for
from hemsd.planning.refining.lagrangian import Tolls, TollSearch, step_work
from hemsd.planning.refining.placement import Sweep, each_alone, fitting
from hemsd.planning.refining.rebuild import Rebuilder, batch_for, rounds_for
from hemsd.planning.space.archive import Archive
from hemsd.planning.space.arrays import Floats, Indices
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.tables import Tables, Values

PROVABLE_PLACES = 1200
"""Above this size an attempt to prove the whole front almost never succeeds."""
FIRST_WIDTH = 150
FRONT_HEAT = 0.03
MAX_PASSES = 4
REPEATED_FROM_WORK = 1e8
"""Smaller problems are solved so often, in a back-test, that one pass has to do."""
MOST_WORK = 9e8

NARROW = 48
MAX_TOLL_STEPS = 150
CULLS = 7
CLOSE_ENOUGH = 0.01
"""No further pass is made for a gap below this share of what the limits cost."""


class Proof(NamedTuple):
    exact: bool
    least_cost: float


def refine(tables: Tables, archive: Archive, alone: Sweep, wait_cost: float, effort: Effort) -> Proof:
    """Improves `archive`, which must not be empty."""
    unhindered = tables.feasible(alone.plans)
    archive.add(alone.plans[unhindered])
    work = work_for(tables)
    if tables.places <= PROVABLE_PLACES and _prove(tables, archive, effort, work):
        return Proof(True, float(archive.costs[-1]))

    open_prices = alone.per_second[~unhindered]
    if len(open_prices):
        _improve_front(tables, archive, open_prices, effort, 0.15 * work)
    least_cost = float(alone.bounds[0])
    aims = [wait_cost for wait_cost, met in {wait_cost: unhindered[1], 0.0: unhindered[0]}.items() if not met]
    passes = max(1, min(MAX_PASSES, int(MOST_WORK / work))) if work >= REPEATED_FROM_WORK else 1
    for aim in aims:
        share = 1.0 if len(aims) == 1 else 0.75 if aim == wait_cost else 0.25
        best = minimise(tables, tables.weighted(aim), archive.plans, effort, share * work, archive, passes)
        if aim == 0:
            least_cost = best.bound
    return Proof(False, least_cost)


def _prove(tables: Tables, archive: Archive, effort: Effort, work: float) -> bool:
    """Each pass leaves a better archive, and so less to list in the next."""
    widest = width_for(tables, 0.5 * work)
    for width in (min(FIRST_WIDTH, widest), widest // 6, widest):
        if width >= min(FIRST_WIDTH, widest):
            listing = list_front(tables, archive, width, effort)
            archive.add(listing.plans)
            if not listing.missed:
                return True
    return False


def _improve_front(tables: Tables, archive: Archive, per_second: Floats, effort: Effort, work: float) -> None:
    per_second = np.resize(per_second, batch_for(tables))
    rebuilder = Rebuilder(tables, tables.costs, archive.best(per_second), effort, per_second)
    count = 2 + rounds_for(tables, work)
    for done in rebuilder.rounds(count, FRONT_HEAT):
        if done % 4 == 0 or done == count - 1:
            archive.add(rebuilder.plans)
        if done % 16 == 12:
            rebuilder.restart(archive.best(per_second))


class Found(NamedTuple):
    plan: Indices | None
    certain: bool
    """There is a plan, or it was proved that there is none."""


class Best(NamedTuple):
    plan: Indices
    value: float
    bound: float
    """No plan in the tables has a lower value."""


def work_for(tables: Tables) -> float:
    """What one search may spend. Few jobs get little, since they have few ways to be in each other's way."""
    return min(5e6 + 2.0e4 * len(tables.tasks) ** 2 * (24 + tables.timeline.slots), 5e8)


def any_plan(tables: Tables, hints: Indices, effort: Effort, work: float) -> Found:
    """A feasible plan with every job in it. `hints` are tried first."""
    if not tables.tasks:
        return Found(tables.nothing, True)
    good = tables.feasible(hints) & np.isfinite(tables.total(tables.costs, hints))
    if good.any():
        return Found(hints[good.argmax()], True)
    # Early places pack tightly, so they make a better guide than prices.
    values = [
        np.where(t.cost < np.inf, t.shares[:, None] * t.starts_s / tables.timeline.end_s, np.inf) for t in tables.tasks
    ]
    exact = not tables.rows.covered.any()
    for width in (min(NARROW, width_for(tables, work / 4)), width_for(tables, work / 2)):
        listing = list_best(tables, values, np.inf, width, effort)
        if len(listing.plans):
            return Found(listing.plans[0], True)
        if not listing.missed:
            return Found(None, exact)

    mean_kwh = sum(task.energy_kwh for task in tables.tasks) / len(values) + 1e-9
    for task, table in zip(tables.tasks, values, strict=True):
        table[:, -1] = task.shares * len(values) * (1 + task.energy_kwh / mean_kwh)
    rebuilder = Rebuilder(tables, values, np.tile(tables.nothing, (batch_for(tables), 1)), effort)
    for _ in rebuilder.rounds(1 + rounds_for(tables, work / 2)):
        whole = (rebuilder.plans != tables.nothing).all(axis=1)
        if whole.any():
            return Found(rebuilder.plans[whole.argmax()], True)
    return Found(None, False)


def minimise(
    tables: Tables,
    values: Values,
    plans: Indices,
    effort: Effort,
    work: float,
    archive: Archive | None = None,
    passes: int = 1,
) -> Best:
    """Improves on `plans`, which are feasible. `archive` is offered the plans that are met on the way.

    Each pass may take `work`.
    """
    search = _Minimiser(tables, values, plans, effort, archive)
    alone, alone_value = each_alone(tables, fitting(tables, values))
    search.bound = alone_value
    if search.bound < np.inf and tables.feasible(alone[None])[0]:
        search.offer(alone[None])
    search.enumerate(min(NARROW, width_for(tables, 0.03 * work)))
    toll_search = None
    for done in range(passes):
        if search.done or search.value == np.inf:
            break
        # Rebuilding moves unbroken runs far and fast, while tolls guide the listing well for interruptible ones.
        toll_share, rebuild_share = (0.4, 0.15) if tables.splits and done == 0 else (0.2, 0.6)
        listing_share = 1 - toll_share - rebuild_share
        toll_search = toll_search or TollSearch(tables, values, effort)
        steps = min(MAX_TOLL_STEPS, int(toll_share * work / step_work(tables)))
        tolls = toll_search.improve(search.value, steps)
        search.bound = max(search.bound, toll_search.bound)
        search.enumerate(width_for(tables, 0.25 * listing_share * work), tolls)
        search.rebuild(rounds_for(tables, rebuild_share * work), tolls)
        search.enumerate(width_for(tables, 0.75 * listing_share * work), tolls)
        if search.value - search.bound < CLOSE_ENOUGH * (search.value - alone_value):
            break
    return Best(search.plan, search.value, search.value if search.done else search.bound)


class _Minimiser:
    def __init__(self, tables: Tables, values: Values, plans: Indices, effort: Effort, archive: Archive | None) -> None:
        self._tables, self._values, self._effort, self._archive = tables, values, effort, archive
        self.plan, self.value, self.bound = plans[0], np.inf, -np.inf
        self.offer(plans)

    @property
    def done(self) -> bool:
        return self.bound >= self.value - self._tables.tolerance

    def offer(self, plans: Indices) -> None:
        if len(plans):
            totals = self._tables.judged(self._values, plans)
            if totals.min() < self.value - self._tables.tolerance:
                self.plan, self.value = plans[totals.argmin()].copy(), float(totals.min())
            if self._archive is not None:
                self._archive.add(plans)

    def enumerate(self, width: int, tolls: Tolls | None = None) -> None:
        if not self.done:
            ceiling = self.value
            listing = list_best(self._tables, self._values, ceiling, width, self._effort, tolls)
            self.offer(listing.plans)
            if not listing.missed:
                self.bound = self.value
            elif ceiling < np.inf:
                self.bound = max(self.bound, min(self.value, ceiling - listing.missed))

    def rebuild(self, rounds: int, tolls: Tolls) -> None:
        if not self.done:
            plans = np.tile(self.plan, (batch_for(self._tables), 1))
            rebuilder = Rebuilder(self._tables, self._values, plans, self._effort, tolls=tolls)
            for done in rebuilder.rounds(rounds):
                if rebuilder.totals.min() < self.value - self._tables.tolerance:
                    self.offer(rebuilder.plans)
                if (done + 1) % max(4, rounds // CULLS) == 0:
                    rebuilder.cull()
