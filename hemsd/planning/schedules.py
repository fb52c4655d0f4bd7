"""From plans in the tables back to the terms of the problem."""

from collections.abc import Iterator, Sequence

import numpy as np

from hemsd.planning.concessions import can_wait, least_late
from hemsd.planning.problem import Blocks, Problem, Schedule, Shortfall
from hemsd.planning.serial import lacking
from hemsd.planning.space.archive import Archive, corners, undominated
from hemsd.planning.space.arrays import Indices
from hemsd.planning.space.jobs import Need
from hemsd.planning.space.tables import Tables

MAX_EXACT_FRONT = 200
"""A longer front is thinned, and then no longer called exact."""
THINNED_FRONT = 48


def front_plans(tables: Tables, archive: Archive, exact: bool) -> tuple[Indices, bool]:
    """The plans to show, and whether they are all. Thinning keeps every one that a preference could choose."""
    costs = tables.total(tables.costs, archive.plans)
    keep = least_late(tables, archive.plans)
    keep = keep[undominated(costs[keep], archive.waits_s[keep], tables.tolerance)]
    if len(keep) <= (MAX_EXACT_FRONT if exact else THINNED_FRONT):
        return archive.plans[keep], True
    hull = corners(costs[keep], archive.waits_s[keep])
    spread = np.linspace(0, len(keep) - 1, max(2, THINNED_FRONT - len(hull))).astype(np.intp)
    return archive.plans[keep[sorted({*hull, *spread.tolist()})]], False


def schedules_of(tables: Tables, plans: Indices) -> list[Schedule]:
    blocks: list[dict[str, Blocks]] = [{} for _ in plans]
    for task in tables.tasks:
        choices = [tuple(choice) for choice in plans[:, task.columns].tolist()]
        shared = {choice: task.blocks(choice, tables.timeline.origin) for choice in set(choices)}
        for of_plan, choice in zip(blocks, choices, strict=True):
            of_plan[task.need.id] = shared[choice]
    costs, waits_s = tables.total(tables.costs, plans).tolist(), tables.total(tables.waits_s, plans).tolist()
    return list(map(Schedule, blocks, costs, waits_s, tables.peaks_kw(plans).tolist()))


def shortfalls_of(problem: Problem, needs: Sequence[Need], tables: Tables, plan: Indices) -> Iterator[Shortfall]:
    placed = tables.blocks_of(plan)
    waiting = can_wait(needs, tables.timeline) if len(placed) < len(needs) else set()
    for need in needs:
        if need.id in placed:
            if (late_s := placed[need.id][-1].end - need.due_s) > 0:
                yield Shortfall(need.id, "late", lacks_s=late_s)
        elif need.id in waiting:
            yield Shortfall(need.id, "deferred")
        else:
            lacks_kw, lacks_s = lacking(need, problem, tables.timeline, needs, placed)
            yield Shortfall(need.id, "unplaced", lacks_s, lacks_kw)
