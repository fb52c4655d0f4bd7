"""The last touches to the chosen plan: tie rules, no pause that saves nothing, and no move that gains too little."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hemsd.planning.problem import Problem
from hemsd.planning.refining.placement import each_alone, fitting
from hemsd.planning.refining.refinement import minimise, work_for
from hemsd.planning.space.archive import WAIT_DIGITS
from hemsd.planning.space.arrays import Indices
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.tables import Tables, Task

MAX_TWINS = 100
MAX_MIXED_JOBS = 7


def break_ties(tables: Tables, plan: Indices) -> Indices:
    """Of the plans with the same cost and waiting that shifts of one or two unbroken runs reach, the lowest peak, and
    then the earliest starts."""
    for _ in tables.tasks:
        twins = _twins(tables, plan)
        if not len(twins):
            break
        plans = np.concatenate((plan[None], twins[tables.feasible(twins)]))
        starts_s = np.sort([task.starts_s[plans[:, task.columns.start]] for task in tables.tasks], axis=0)
        best = np.lexsort((*starts_s[::-1], np.round(tables.peaks_kw(plans), 9)))[0]
        if best == 0:
            break
        plan = plans[best]
    return plan


def _twins(tables: Tables, plan: Indices) -> Indices:
    shifts: dict[tuple[float, float], list[tuple[Task, int]]] = {}
    for task in tables.tasks:
        own = int(plan[task.columns.start])
        if own == plan[task.columns.stop - 1]:
            costs, waits_s = task.cost.sum(axis=0), task.wait_s.sum(axis=0)
            costs, waits_s = (
                np.rint((costs - costs[own]) / tables.tolerance),
                np.round(waits_s - waits_s[own], WAIT_DIGITS),
            )
            for start, change in enumerate(zip(costs[:-1].tolist(), waits_s[:-1].tolist(), strict=True)):
                if start != own:
                    shifts.setdefault(change, []).append((task, start))
    moves = [[shift] for shift in shifts.get((0.0, 0.0), [])]
    for (cost, wait_s), firsts in shifts.items():
        if (cost, wait_s) >= (0.0, 0.0) and len(moves) < MAX_TWINS and (seconds := shifts.get((-cost, -wait_s))):
            moves += [[first, second] for first in firsts for second in seconds if first[0] is not second[0]]
    twins = np.tile(plan, (min(len(moves), MAX_TWINS), 1))
    for twin, move in zip(twins, moves, strict=False):
        for task, start in move:
            twin[task.columns] = start
    return twins


def close_short_pauses(tables: Tables, plan: Indices) -> Indices:
    """Joins pieces that are less than a slot apart where that costs no money.

    Such a pause only shifts a part of a slot at the same price, for a few minutes less waiting.
    """
    for task in tables.tasks:
        while len(joined := _joinings(tables, task, plan)):
            cost = tables.total(tables.costs, plan[None])[0]
            free = tables.feasible(joined) & (tables.total(tables.costs, joined) <= cost + tables.tolerance)
            if not free.any():
                break
            plan = joined[free][tables.total(tables.waits_s, joined[free]).argmin()]
    return plan


def _joinings(tables: Tables, task: Task, plan: Indices) -> Indices:
    choice, plans = plan[task.columns], []
    for first, second in pairwise(choice.tolist()):
        if 0 < task.starts_s[second] - task.starts_s[first] < tables.timeline.slot_s:
            for moved, to in ((first, second), (second, first)):
                joined = plan.copy()
                joined[task.columns][choice == moved] = to
                if task.need.allows(task.blocks(joined[task.columns].tolist())):
                    plans.append(joined)
    return np.array(plans, dtype=np.intp)


def keep_announced(problem: Problem, tables: Tables, best: Indices, announced: Indices, effort: Effort) -> Indices:
    """The plan with the least cost and waiting when moving an announced job is charged the threshold on its energy."""
    held = [task for task in tables.tasks if announced[task.columns.start] != task.absent]
    if all((best[task.columns] == announced[task.columns]).all() for task in held):
        return best
    values = tables.weighted(problem.wait_cost)
    charges = {task: problem.move_threshold * task.energy_kwh + 2 * tables.pause_charge for task in held}
    kept = np.where(announced == tables.nothing, best, announced)
    plans = [best, *_mixtures(tables, kept, best)]

    if len(held) < len(tables.tasks) or not tables.feasible(kept[None])[0]:
        # Other jobs have to be fitted around the announced ones: first with those pinned, else at their charge.
        for pinned in (True, False):
            charged = list(values)
            for task in held:
                index = tables.tasks.index(task)
                extra = np.inf if pinned else charges[task] * task.shares[:, None]
                moved = np.arange(task.absent + 1) != announced[task.columns, None]
                charged[index] = values[index] + np.where(moved, extra, 0.0)
            if each_alone(tables, fitting(tables, charged))[1] < np.inf:
                found = minimise(tables, charged, best[None], effort, work_for(tables) / 4 + 5e6)
                if found.value < np.inf:
                    plans += _mixtures(tables, found.plan, best)
                    break

    candidates = np.array(plans)
    candidates = candidates[tables.feasible(candidates)]
    totals = tables.total(values, candidates)
    for task in held:
        totals += charges[task] * (candidates[:, task.columns] != announced[task.columns]).any(axis=1)
    chosen: Indices = candidates[totals.argmin()]
    return chosen


def _mixtures(tables: Tables, base: Indices, other: Indices) -> Sequence[Indices]:
    """`base`, with some of its jobs placed as in `other`: every subset if they are few, else each one alone."""
    differing = [task for task in tables.tasks if (base[task.columns] != other[task.columns]).any()]
    plans = [base]
    for task in differing:
        for plan in plans[: len(plans) if len(differing) <= MAX_MIXED_JOBS else 1]:
            plans.append(plan.copy())
            plans[-1][task.columns] = other[task.columns]
    return plans
