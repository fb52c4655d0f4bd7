"""A problem as look-up tables, so that judging many plans at once takes a few array operations.

A *plan* is a vector with one start index for each part of each job (see `candidates`). Each job has one index beyond
its starts, which means that it is left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hemsd.model.time import HOUR, Span
from hemsd.planning.problem import Blocks
from hemsd.planning.space.arrays import Amounts, Flags, Floats, Indices
from hemsd.planning.space.candidates import Candidates, candidates_for, starts_of
from hemsd.planning.space.jobs import Need
from hemsd.planning.space.limits import UNLIMITED, Rows, Shares, Usage, rows_for, slot_shares
from hemsd.planning.space.slots import Timeline

Values: TypeAlias = Sequence[Floats]
"""Something to minimise: for each task a table [part, start], infinite where a start is not allowed."""


class Task:
    """One job's tables, as [part, start]."""

    def __init__(self, job: Candidates, slots: Shares, usage: Usage, first_column: int, timeline: Timeline) -> None:
        need = self.need = job.need
        self.cuts_s = job.cuts_s
        self.parts = len(job.cuts_s) - 1
        self.absent = len(job.starts_s)
        self.columns = slice(first_column, first_column + self.parts)
        self.each_part: Indices = np.arange(self.parts, dtype=np.intp)
        # An infinite start and end make the `after` check leave out the successors of a job that is left out.
        self.starts_s: Floats = np.append(job.starts_s, np.inf)
        self.ends_s: Floats = self.starts_s + need.seconds
        self.slots = slots
        self.rows, self.amounts, self.with_earlier = usage
        self.energy_kwh = need.job.profile.energy_kwh

        self.cost: Floats = np.full((self.parts, self.absent + 1), np.inf)
        self.cost[:, :-1] = timeline.costs(need.load, job.cuts_s, job.starts_s)
        for span in need.blocked:
            overlaps = (job.starts_s < span.end - job.cuts_s[:-1, None]) & (
                job.starts_s > span.start - job.cuts_s[1:, None]
            )
            self.cost[:, :-1][overlaps] = np.inf
        if need.on:
            resumes_s = np.inf if need.committed else need.earliest_s + need.job.min_off_s
            self.cost[0, 1:][self.starts_s[1:] < resumes_s] = np.inf
        self.shares: Floats = (job.cuts_s[1:] - job.cuts_s[:-1]) / need.seconds
        self.wait_s: Floats = np.zeros_like(self.cost)
        self.wait_s[:, :-1] = self.shares[:, None] * (need.job.wait_weight * np.abs(job.starts_s - need.ideal_s))

        self.max_starts = need.max_starts if need.max_starts is not None and need.max_starts < self.parts else None
        self.resumable: Indices = np.searchsorted(job.starts_s, job.starts_s - need.min_pause_s, side="right")
        """For each start, how many of the earlier ones leave a long enough pause before it."""
        self.pauses_freely = bool(
            self.max_starts is None
            and max(need.min_piece_s, need.keep_on_s * need.on) <= np.diff(job.cuts_s).min()
            and (self.resumable == np.arange(self.absent)).all()
        )

    def choice_for(self, blocks: Blocks) -> Indices | None:
        """The start indices that give `blocks`, or None if they are no candidate or break the job's own rules."""
        if not blocks or not self.need.allows(blocks):
            return None
        choice = np.empty(self.parts, dtype=np.intp)
        for done_s, start_s in starts_of(blocks):
            part, start = self.cuts_s.searchsorted(done_s), self.starts_s.searchsorted(start_s)
            if self.cuts_s[part] != done_s or self.starts_s[start] != start_s:
                return None
            choice[part:] = start
        return choice if np.isfinite(self.cost[self.each_part, choice]).all() else None

    def blocks(self, choice: Sequence[int], origin: float = 0) -> Blocks:
        if choice[0] == self.absent:
            return ()
        starts_s, cuts_s = self._as_lists
        blocks, first = [], 0
        for part in range(1, self.parts + 1):
            if part == self.parts or choice[part] != choice[first]:
                start = origin + starts_s[choice[first]]
                blocks.append(Span(start + cuts_s[first], start + cuts_s[part]))
                first = part
        return tuple(blocks)

    @cached_property
    def _as_lists(self) -> tuple[list[int], list[int]]:
        return self.starts_s[:-1].astype(np.int64).tolist(), self.cuts_s.astype(np.int64).tolist()


@dataclass(frozen=True)
class Tables:
    timeline: Timeline
    tasks: tuple[Task, ...]
    links: tuple[tuple[Task, Task], ...]
    """Each pair's first ends before its second starts."""
    rows: Rows
    room: Amounts
    peak_limit_kw: float | None
    tolerance: float
    """Amounts of money that differ by less are the same."""

    @classmethod
    def of(cls, needs: Sequence[Need], timeline: Timeline, peak_limit_kw: float | None) -> "Tables":
        jobs = candidates_for(needs, timeline)
        slots = [slot_shares(job, timeline) for job in jobs]
        rows, usages = rows_for(jobs, slots, timeline, peak_limit_kw)
        tasks: dict[str, Task] = {}
        column = 0
        for job, shares, usage in zip(jobs, slots, usages, strict=True):
            tasks[job.need.id] = Task(job, shares, usage, column, timeline)
            column += len(job.cuts_s) - 1
        links = tuple((tasks[other], task) for task in tasks.values() for other in task.need.after)
        most_money = timeline.dearest_price * sum(task.energy_kwh for task in tasks.values())
        tolerance = 1e-9 * max(1.0, most_money / 10)
        return cls(timeline, tuple(tasks.values()), links, rows, rows.room(peak_limit_kw), peak_limit_kw, tolerance)

    def under(self, peak_limit_kw: float | None) -> "Tables":
        """The same tables under a peak limit that is no lower than the one that they were made for."""
        return replace(self, room=self.rows.room(peak_limit_kw), peak_limit_kw=peak_limit_kw)

    def for_bounds(self) -> "Tables":
        """The tables without the rows that overstate a load, so that they admit every plan that is truly feasible."""
        if not self.rows.covered.any():
            return self
        return replace(self, room=np.where(self.rows.covered, UNLIMITED, self.room).astype(np.int32))

    @property
    def pause_charge(self) -> float:
        """What a search adds for each pause: too little to be money, and enough to decide a tie."""
        return 4 * self.tolerance

    @cached_property
    def costs(self) -> Values:
        return [task.cost for task in self.tasks]

    @cached_property
    def waits_s(self) -> Values:
        return [task.wait_s for task in self.tasks]

    @property
    def splits(self) -> bool:
        return len(self.nothing) > len(self.tasks)

    @cached_property
    def places(self) -> int:
        return sum(task.cost.size for task in self.tasks)

    @cached_property
    def nothing(self) -> Indices:
        """The plan that leaves every job out."""
        return np.array([task.absent for task in self.tasks for _ in range(task.parts)], dtype=np.intp)

    @cached_property
    def fits_alone(self) -> list[Flags]:
        return [np.asarray((task.amounts <= self.room[task.rows]).all(axis=2)) for task in self.tasks]

    def weighted(self, wait_cost: float) -> Values:
        """Cost, with waiting at `wait_cost` an hour."""
        return [task.cost + self.per_second(wait_cost) * task.wait_s for task in self.tasks]

    def per_second(self, wait_cost: float) -> float:
        """`wait_cost`, held to where minutes outweigh any usual saving, so that costs still decide ties."""
        return min(wait_cost / HOUR, 1e7 * self.tolerance)

    def total(self, values: Values, plans: Indices) -> Floats:
        flat = np.concatenate([table.ravel() for table in values])
        return np.asarray(flat[plans + self._offsets].sum(axis=1))

    def judged(self, values: Values, plans: Indices) -> Floats:
        """`total`, with the charge for pauses."""
        return self.total(values, plans) + self.pause_charge * self.pauses(plans)

    def pauses(self, plans: Indices) -> Indices:
        later = self._later_parts
        return np.asarray((plans[:, later] != plans[:, later - 1]).sum(axis=1), dtype=np.intp)

    def load(self, plans: Indices, tasks: Sequence[Task] | None = None) -> Amounts:
        """What the plans put on the rows: [plan, row]."""
        entries = [(t.rows, t.amounts, t, plans[:, t.columns]) for t in (self.tasks if tasks is None else tasks)]
        return _summed(entries, len(plans), len(self.room)).astype(np.int32)

    def peaks_kw(self, plans: Indices) -> Floats:
        """The highest slot average of each plan. None of them may leave a job out."""
        entries = [(task.slots.rows, task.slots.kw, task, plans[:, task.columns]) for task in self.tasks]
        return np.asarray((_summed(entries, len(plans), self.timeline.slots) + self.timeline.fixed_kw).max(axis=1))

    def out_of_order(self, plans: Indices) -> Indices:
        """How many `after` links each plan breaks."""
        broken = np.zeros(len(plans), dtype=np.intp)
        for first, second in self.links:
            broken += first.ends_s[plans[:, first.columns.stop - 1]] > second.starts_s[plans[:, second.columns.start]]
        return broken

    def feasible(self, plans: Indices) -> Flags:
        """Whether each plan keeps to what couples the jobs."""
        return np.asarray((self.load(plans) <= self.room).all(axis=1) & (self.out_of_order(plans) == 0))

    def plan_for(self, blocks: Mapping[str, Blocks]) -> Indices:
        """The plan with these places. A job whose place is missing or not allowed is left out."""
        plan = self.nothing.copy()
        for task in self.tasks:
            if (choice := task.choice_for(blocks.get(task.need.id, ()))) is not None:
                plan[task.columns] = choice
        return plan

    def blocks_of(self, plan: Indices) -> dict[str, Blocks]:
        return {t.need.id: blocks for t in self.tasks if (blocks := t.blocks(plan[t.columns].tolist()))}

    @cached_property
    def _offsets(self) -> Indices:
        sizes = self.nothing + 1
        return np.cumsum(sizes, dtype=np.intp) - sizes

    @cached_property
    def _later_parts(self) -> Indices:
        return np.array([c for t in self.tasks for c in range(t.columns.start + 1, t.columns.stop)], dtype=np.intp)


def _summed(entries: Sequence[tuple[Indices, Floats | Amounts, Task, Indices]], count: int, width: int) -> Floats:
    rows = np.concatenate([r[task.each_part, choice].reshape(count, -1) for r, _, task, choice in entries], axis=1)
    amounts = np.concatenate([a[task.each_part, choice].reshape(count, -1) for _, a, task, choice in entries], axis=1)
    rows += np.arange(0, count * width, width, dtype=np.intp)[:, None]
    return np.asarray(np.bincount(rows.ravel(), amounts.ravel(), count * width), dtype=np.float64).reshape(count, width)
