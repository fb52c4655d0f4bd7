"""What gives way when not everything fits.

Power limits never do. Deadlines give only if no plan meets them all, the lowest priority first, and the peak limit
gives before any deadline. The outcome is a problem that has a feasible plan, for the other searches to optimise.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hemsd.model.time import HOUR
from hemsd.planning.problem import Blocks, Problem
from hemsd.planning.refining.placement import Sweep, sweep
from hemsd.planning.refining.refinement import any_plan, minimise, work_for
from hemsd.planning.serial import one_by_one
from hemsd.planning.space.arrays import Floats, Indices
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.jobs import Need
from hemsd.planning.space.slots import KW_TOLERANCE, Timeline
from hemsd.planning.space.tables import Tables, Task

HALVINGS = 5
PEAK_STEPS = 12
PEAK_STEP_KW = 1e-4


class Terms(NamedTuple):
    tables: Tables
    """The jobs that have a place, with the deadlines and the peak limit that are in force."""
    plan: Indices
    certain: bool
    """Nothing gave way, or it was proved that nothing else could have."""
    alone: Sweep | None = None
    """The sweep of these tables, if it has been made already."""


def settle(problem: Problem, needs: Sequence[Need], timeline: Timeline, effort: Effort) -> Terms:
    limit_kw = problem.peak_limit_kw
    if limit_kw is not None and timeline.fixed_kw.max() > limit_kw + KW_TOLERANCE:
        limit_kw = float(timeline.fixed_kw.max())
    return _Concessions(problem, timeline, limit_kw, effort).terms(
        _without(needs, {need.id for need in needs if need.earliest_s + need.seconds > timeline.end_s})
    )


def can_wait(needs: Sequence[Need], timeline: Timeline) -> set[str]:
    """The jobs that a later plan, with later slots, can still finish in time."""
    waiting: set[str] = set()
    for need in reversed(needs):
        beyond = need.due_s > timeline.end_s and need.due_s - need.seconds >= timeline.slot_s and not need.on
        if beyond and all(other.id in waiting for other in needs if need.id in other.after):
            waiting.add(need.id)
    return waiting


def least_late(tables: Tables, plans: Indices) -> Indices:
    """The indices of the plans that are least late. A later search can find a way that `settle` missed."""
    keep = np.arange(len(plans), dtype=np.intp)
    stretched = [task for task in tables.tasks if task.need.deadline_s > task.need.due_s]
    for task in sorted(stretched, key=lambda task: -task.need.job.priority):
        ends_s = np.maximum(task.ends_s[plans[keep, task.columns.stop - 1]], task.need.due_s)
        keep = keep[ends_s == ends_s.min()]
    return keep


def _without(needs: Sequence[Need], ids: set[str]) -> list[Need]:
    """A job that is left out takes those that must follow it along."""
    kept: dict[str, Need] = {}
    for need in needs:
        if need.id not in ids and all(other in kept for other in need.after):
            kept[need.id] = need
    return list(kept.values())


class _Concessions:
    def __init__(self, problem: Problem, timeline: Timeline, limit_kw: float | None, effort: Effort) -> None:
        self.problem, self.timeline, self.limit_kw, self.effort = problem, timeline, limit_kw, effort
        self.certain = True

    def terms(self, needs: list[Need]) -> Terms:
        tables = Tables.of(needs, self.timeline, self.limit_kw)
        announced = tables.plan_for({need.id: need.announced for need in needs})
        if not needs:
            return Terms(tables, announced, True)
        alone = sweep(tables, self.problem.wait_cost)
        hints = np.concatenate((announced[None], alone.plans))
        plan = self._find(tables, hints) if alone.bounds[0] < np.inf else None
        if plan is not None:
            return Terms(tables, plan, True, alone)

        self.certain &= not tables.rows.covered.any()
        plan = None if self.limit_kw is None else self._find(tables.under(None), hints)
        if plan is None:
            self.certain = False
            needs = [replace(t.need, more_starts_s=tuple(t.starts_s[:-1].tolist())) for t in tables.tasks]
            needs, blocks = self._meet_most_deadlines(needs)
            needs = [replace(need, more_starts_s=()) for need in needs]
            tables, plan = self._tables_with(needs, blocks)
            if (within := self._find(tables, plan)) is not None:
                return Terms(tables, within, False)

        if waiting := can_wait(needs, self.timeline):
            return self._defer(needs, waiting, tables.blocks_of(plan))
        tables, plan = self._lower_peak(tables, plan)
        return Terms(tables, plan, self.certain)

    def _find(self, tables: Tables, hints: Indices, share: float = 0.5) -> Indices | None:
        found = any_plan(tables, np.atleast_2d(hints), self.effort, share * (work_for(tables) + 1e7))
        self.certain &= found.certain
        return found.plan

    def _tables_with(self, needs: Sequence[Need], blocks: Mapping[str, Blocks]) -> tuple[Tables, Indices]:
        needs = [replace(need, known=(need.announced, blocks.get(need.id, ()))) for need in needs]
        tables = Tables.of(needs, self.timeline, self.limit_kw)
        return tables, tables.plan_for(blocks)

    def _meet_most_deadlines(self, needs: list[Need]) -> tuple[list[Need], dict[str, Blocks]]:
        """The jobs that find a place, with deadlines that they can all meet, and such places."""
        waiting = can_wait(needs, self.timeline)
        rank = {need.id: (need.id not in waiting, need.job.priority) for need in needs}
        by_deadline = sorted(needs, key=lambda need: (not need.committed, need.due_s))
        by_rank = sorted(by_deadline, key=lambda need: (need.committed, rank[need.id]), reverse=True)
        packed = [one_by_one(self.problem, self.timeline, order) for order in (by_rank, by_deadline)]
        stretched = [
            replace(need, deadline_s=self.timeline.end_s, known=(need.announced, *(p[need.id] for p in packed)))
            for need in needs
        ]
        tables = Tables.of(stretched, self.timeline, None)
        announced = {need.id: need.announced for need in needs}
        plans = np.array([*(tables.plan_for(blocks) for blocks in (announced, *packed)), tables.nothing])
        plans = plans[tables.feasible(plans)]

        ranks = sorted(set(rank.values()), reverse=True)
        deadlines_s: dict[str, float | None] = {}
        for current in ranks:
            active = {need.id for need in needs if need.committed or rank[need.id] >= current}
            for need in reversed(needs):
                active |= set(need.after) if need.id in active else set()
            values = [
                _lateness(task, len(needs), deadlines_s, task.need.id in active, rank[task.need.id] == current)
                for task in tables.tasks
            ]
            idle = np.concatenate([np.full(task.parts, task.need.id not in active) for task in tables.tasks])
            work = (work_for(tables) + 2e7) / len(ranks)
            best = minimise(tables, values, np.where(idle, tables.nothing, plans), self.effort, work).plan
            plans = np.concatenate((plans, best[None]))
            blocks = tables.blocks_of(best)
            for need in needs:
                if rank[need.id] == current:
                    deadlines_s[need.id] = max(need.deadline_s, blocks[need.id][-1].end) if need.id in blocks else None

        stuck = {need.id for need in needs if need.committed and need.id not in blocks}
        if stuck:
            return self._meet_most_deadlines([need.released() if need.id in stuck else need for need in needs])
        return [replace(n, deadline_s=deadlines_s[n.id] or n.deadline_s) for n in needs if n.id in blocks], blocks

    def _defer(self, needs: list[Need], waiting: set[str], blocks: Mapping[str, Blocks]) -> Terms:
        """Sets the peak limit by the jobs that can't wait, then adds as many of the others as fit under it."""
        tables, plan = self._tables_with(_without(needs, waiting), blocks)
        within = self._find(tables, plan)
        tables, plan = self._lower_peak(tables, plan) if within is None else (tables, within)
        self.limit_kw = tables.peak_limit_kw
        tables, plan = self._tables_with(needs, tables.blocks_of(plan))
        values = [np.where(task.cost < np.inf, 0.0, np.inf) for task in tables.tasks]
        priorities = sorted({need.job.priority for need in needs})
        for task, table in zip(tables.tasks, values, strict=True):
            if task.need.id in waiting:
                table[:, -1] = task.shares * (1 + len(needs) * priorities.index(task.need.job.priority))
        blocks = tables.blocks_of(minimise(tables, values, plan[None], self.effort, work_for(tables) / 2).plan)
        placed = [need for need in needs if need.id in blocks]
        return Terms(*self._tables_with(placed, blocks), self.certain and len(placed) == len(needs))

    def _lower_peak(self, tables: Tables, plan: Indices) -> tuple[Tables, Indices]:
        """`plan` is feasible but for the peak limit, under which no plan was found."""
        assert self.limit_kw is not None
        low_kw = max(self.limit_kw, *(_least_peak_kw(task, self.timeline) for task in tables.tasks))
        high_kw = float(tables.peaks_kw(plan[None])[0])
        first_try_kw = low_kw if low_kw > self.limit_kw else (low_kw + high_kw) / 2
        for step in range(PEAK_STEPS):
            if high_kw <= low_kw + PEAK_STEP_KW:
                break
            halved_kw = (low_kw + high_kw) / 2 if step < HALVINGS else high_kw - PEAK_STEP_KW
            trial_kw = halved_kw if step else first_try_kw
            if (lower := self._find(tables.under(trial_kw), plan, share=0.2)) is None:
                low_kw = trial_kw + KW_TOLERANCE
            else:
                plan, high_kw = lower, float(tables.peaks_kw(lower[None])[0])
        else:
            self.certain = False
        return tables.under(max(high_kw, self.limit_kw)), plan


def _least_peak_kw(task: Task, timeline: Timeline) -> float:
    """A peak that the job causes wherever it goes."""
    peaks_kw = (timeline.fixed_kw[task.slots.rows] + task.slots.kw).max(axis=2)
    return float(np.where(task.cost[:, :-1] < np.inf, peaks_kw, np.inf).min(axis=1).max())


def _lateness(task: Task, jobs: int, settled_s: Mapping[str, float | None], active: bool, counts: bool) -> Floats:
    """Values under which a job left out outweighs all late ones, and a late one outweighs any hours of lateness."""
    need = task.need
    table = np.where(task.cost < np.inf, 0.0, np.inf)
    late = 48.0 * jobs
    left_out = 2 * late * jobs
    if not active or (need.id in settled_s and settled_s[need.id] is None):
        table[:] = np.inf
        table[:, -1] = 0.0
    elif deadline_s := settled_s.get(need.id):
        table[-1, task.ends_s > deadline_s] = np.inf
    else:
        table[:, -1] = task.shares * left_out * (counts + jobs * need.committed)
        if counts:
            ends_s = task.ends_s[:-1]
            table[-1, :-1] += np.where(ends_s > need.due_s, late + (ends_s - max(need.due_s, 0.0)) / HOUR, 0.0)
    return table
