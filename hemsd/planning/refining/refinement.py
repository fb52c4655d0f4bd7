"""From IMOALO's archive to the exact front, or as near to it as the work allows."""

from typing import NamedTuple

import numpy as np

from hemsd.planning.refining.enumeration import list_front, width_for
from hemsd.planning.refining.rebuild import Rebuilder, batch_for, rounds_for
from hemsd.planning.refining.search import minimise, work_for
from hemsd.planning.refining.solo import Sweep
from hemsd.planning.space.archive import Archive
from hemsd.planning.space.arrays import Floats
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.tables import Tables

PROVABLE_PLACES = 1200
"""Above this size an attempt to prove the whole front almost never succeeds."""
FIRST_WIDTH = 150
FRONT_HEAT = 0.03
MAX_PASSES = 4
REPEATED_FROM_WORK = 1e8
"""Smaller problems are solved so often, in a back-test, that one pass has to do."""
MOST_WORK = 9e8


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
