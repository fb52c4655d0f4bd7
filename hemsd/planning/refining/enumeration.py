"""Bounded enumeration: list every partial plan that could still beat what is known, one part at a time.

Three things keep the list short. A partial plan is dropped if it can't win even when the remaining jobs ignore each
other. Of those that leave the same useful room, only the undominated stay. And if the list still outgrows its width,
the least promising go, which turns the proof into a beam search; the result says how much may have been lost.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hemsd.model.time import HOUR
from hemsd.planning.refining.bounds import Outlook, Stage
from hemsd.planning.refining.lagrangian import Tolls
from hemsd.planning.space.archive import WAIT_DIGITS, Archive, undominated
from hemsd.planning.space.arrays import Amounts, Flags, Floats, Indices
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.tables import Tables, Task, Values

CHUNK = 150_000
"""Array elements handled by one call, which bounds memory and the time for which the GIL is held."""
SMALL_CHUNK, FEW_LIMITS = 50_000, 60
"""For an everyday problem, where it sets the daemon's peak memory. A large one finds worse plans in small chunks."""
MAX_LIST_CELLS = 200_000
SURPLUS = 2
"""How many times the width is kept until equal states have been merged."""
CROWDED_SURPLUS = 4


class Listing(NamedTuple):
    plans: Indices
    missed: float
    """The most by which a plan that was not listed could beat the known ones. 0 is a proof."""


@dataclass
class _Partials:
    plans: NDArray[np.int16]
    free: Amounts
    value: Floats
    credit: Floats
    """The most that the rows can still collect in tolls."""
    wait_s: Floats
    stop_from_s: Floats
    """The running time from which the current piece may end."""
    starts_used: Indices

    def only(self, keep: Indices) -> "_Partials":
        return _Partials(**{name: array[keep] for name, array in vars(self).items()})


def width_for(tables: Tables, work: float) -> int:
    """The width that takes about `work` if the list is always full."""
    rows = len(tables.room)
    each = sum(task.rows.size + 10 * task.cost.size + task.parts * (400 + 12 * rows) for task in tables.tasks)
    return int(max(4, min(work / each, MAX_LIST_CELLS / (rows + len(tables.nothing)))))


def list_front(tables: Tables, archive: Archive, width: int, effort: Effort, *, proof_only: bool = False) -> Listing:
    """Plans that would improve `archive`. With `proof_only`, it gives up as soon as the list overflows."""
    return _Enumeration(tables, Outlook.for_front(tables, archive), width, effort, proof_only).run()


def list_best(
    tables: Tables, values: Values, ceiling: float, width: int, effort: Effort, tolls: Tolls | None = None
) -> Listing:
    """The plan with the least value, if one is found below `ceiling`."""
    return _Enumeration(tables, Outlook.for_best(tables, values, ceiling, tolls), width, effort, False).run()


class _Enumeration:
    def __init__(self, tables: Tables, outlook: Outlook, width: int, effort: Effort, proof_only: bool) -> None:
        self.tables, self.outlook, self.width, self.effort, self.proof_only = tables, outlook, width, effort, proof_only
        self.missed = 0.0
        self.placed: list[Task] = []
        self.mixers = effort.random.integers(-(2**63), 2**63, len(tables.room) + 3 + len(tables.links), np.int64) | 1

    def run(self) -> Listing:
        tables = self.tables
        none = np.empty((0, len(tables.nothing)), dtype=np.intp)
        zero = np.zeros(1)
        plans = tables.nothing[None].astype(np.int16)
        partials = _Partials(
            plans, tables.room[None], zero, zero + self.outlook.credit, zero, zero, np.zeros(1, dtype=np.intp)
        )
        for stage in self.outlook.stages:
            parent, start, margin = self._moves(stage, partials)
            if self.effort.out_of_time or (self.proof_only and self.missed):
                return Listing(none, math.inf)
            if not len(parent):
                return Listing(none, self.missed)
            partials = self._extended(stage, partials.only(parent), start)
            if stage.part == stage.task.parts - 1:
                self.placed.append(stage.task)
            if stage is not self.outlook.stages[-1] and len(parent) > 1:
                partials = partials.only(self._survivors(stage, partials, start, margin))
                if not len(partials.value):
                    return Listing(none, self.missed)
        best = undominated(partials.value, np.round(partials.wait_s, WAIT_DIGITS), tables.tolerance)
        return Listing(partials.plans[best].astype(np.intp), self.missed)

    @property
    def _chunk(self) -> int:
        return SMALL_CHUNK if len(self.tables.room) <= FEW_LIMITS else CHUNK

    def _moves(self, stage: Stage, partials: _Partials) -> tuple[Indices, Indices, Floats]:
        """The partial plan, the start and the margin of each extension that fits and may win."""
        task = stage.task
        rows, amounts = task.rows[stage.part], task.amounts[stage.part][..., None]
        size = max(1, self._chunk // (rows.size + 4 * len(rows)))
        level = self.outlook.level(partials.wait_s)
        spent = partials.value - partials.credit
        limit = SURPLUS * self.width
        if self._spreads(stage):
            limit = max(limit, min(CROWDED_SURPLUS * self.width, SURPLUS * MAX_LIST_CELLS // len(self.tables.room)))
        found: list[tuple[Indices, Indices, Floats]] = []
        count = 0
        for first in range(0, len(spent), size):
            chunk = slice(first, first + size)
            margins = stage.allowance.take(level[chunk], axis=1) - spent[chunk]
            allowed = margins > self.tables.tolerance
            if len(self.tables.room) > 1:
                live, free = np.flatnonzero(allowed.any(axis=1)), np.ascontiguousarray(partials.free[chunk].T)
                allowed[live] &= (free.take(rows[live], axis=0) >= amounts[live]).all(axis=1)
            self._apply_rules(stage, partials, chunk, allowed)
            flat = np.flatnonzero(allowed)
            start, parent = np.divmod(flat, allowed.shape[1])
            found.append((parent + first, start, margins.ravel()[flat]))
            count += len(flat)
            if count > 4 * limit or first + size >= len(spent):
                parent, start, margin = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
                if count > limit:
                    wait_s = partials.wait_s[parent] + stage.wait_s[start]
                    keep = self._most_promising(margin, wait_s, limit)
                    parent, start, margin = parent[keep], start[keep], margin[keep]
                found, count = [(parent, start, margin)], len(parent)
                if self.proof_only and self.missed:
                    break
        return found[0]

    def _apply_rules(self, stage: Stage, partials: _Partials, chunk: slice, allowed: Flags) -> None:
        task, plans = stage.task, partials.plans[chunk]
        for first, second in self.tables.links:
            if second is task and stage.part == 0 and first in self.placed:
                allowed &= task.starts_s[:, None] >= first.ends_s[plans[:, first.columns.stop - 1]]
            if first is task and second in self.placed:
                allowed &= task.ends_s[:, None] <= second.starts_s[plans[:, second.columns.start]]
        if stage.part > 0:
            previous, done_s = plans[:, task.columns.start + stage.part - 1], task.cuts_s[stage.part]
            may_pause = partials.stop_from_s[chunk] <= min(done_s, task.need.seconds)
            may_pause &= task.need.seconds - done_s >= task.need.min_piece_s
            if task.max_starts is not None:
                may_pause &= partials.starts_used[chunk] < task.max_starts
            follows = np.append(task.resumable, 0)[:, None] > np.where(may_pause, previous, task.absent)
            follows[previous, np.arange(len(previous))] = True
            allowed &= follows

    def _extended(self, stage: Stage, partials: _Partials, start: Indices) -> _Partials:
        task, part, need = stage.task, stage.part, stage.task.need
        column = task.columns.start + part
        partials.plans[:, column] = start
        partials.value += stage.value[start]
        partials.credit -= stage.toll[start]
        partials.wait_s += stage.wait_s[start]
        if stage is not self.outlook.stages[-1]:
            dense = np.zeros((task.absent + 1, len(self.tables.room)), dtype=np.int32)
            dense[np.arange(task.absent + 1)[:, None], task.rows[part]] = task.amounts[part]
            partials.free -= dense[start]
        if part > 0:
            paused = start != partials.plans[:, column - 1]
            partials.value += self.tables.pause_charge * paused
            partials.stop_from_s[paused] = task.cuts_s[part] + need.min_piece_s
            partials.starts_used += paused
        elif task.parts > 1:
            goes_on = (start == 0) & need.on
            partials.stop_from_s = np.where(goes_on, float(need.keep_on_s), float(need.min_piece_s))
            partials.starts_used = (~goes_on).astype(np.intp)
        return partials

    def _room_left(self, stage: Stage, partials: _Partials, start: Indices) -> tuple[NDArray[np.int64], Floats]:
        """A hash of the room that the remaining parts could use, and the most that it can collect in tolls."""
        task, tolls, rows = stage.task, self.outlook.tolls, len(self.tables.room)
        ahead = None
        if stage.part < task.parts - 1:
            ahead = self.tables.rows.end_s > task.starts_s[:, None] + task.cuts_s[stage.part + 1]
        state, credit = np.empty(len(start), dtype=np.int64), np.zeros(len(start))
        size = max(1, self._chunk // 4 // rows)
        for first in range(0, len(start), size):
            chunk = slice(first, first + size)
            free, demand = partials.free[chunk], stage.later_demand
            if ahead is not None:
                demand = demand + stage.own_demand * ahead[start[chunk]]
            useful = np.minimum(free, demand)
            state[chunk] = useful @ self.mixers[:rows]
            if tolls is not None and tolls.knapsacks.worthwhile:
                cells = tolls.knapsacks.cells(free)
                if ahead is not None:
                    cells += ahead[start[chunk]] * stage.takings[0].size
                credit[chunk] = stage.takings.take(cells).sum(axis=1)
            if tolls is not None and tolls.per_unit.any():
                credit[chunk] += np.einsum("pr,r->p", useful, tolls.per_unit)
        return state, credit

    def _survivors(self, stage: Stage, partials: _Partials, start: Indices, margin: Floats) -> Indices:
        task, unfinished = stage.task, stage.part < stage.task.parts - 1
        state, credit = self._room_left(stage, partials, start)
        margin = margin + credit - partials.credit
        partials.credit = credit

        # States are compared by a 64-bit hash, whose chance of a false match is negligible.
        marks = [start, np.maximum(partials.stop_from_s, task.cuts_s[stage.part + 1])] if unfinished else []
        if unfinished and task.max_starts is not None:
            marks.append(partials.starts_used)
        for first, second in self.tables.links:
            if first in self.placed and second not in self.placed:
                marks.append(partials.plans[:, first.columns.stop - 1])
            elif first not in self.placed:
                marks.append(partials.plans[:, second.columns.start])
        for mark, mixer in zip(marks, self.mixers[len(self.tables.room) :], strict=False):
            state += mark.astype(np.int64) * mixer
        keep = self._undominated_by_state(state, partials)
        keep = keep[margin[keep] > self.tables.tolerance]
        if len(keep) > self.width and self._spreads(stage):
            keep = keep[self._most_varied(margin[keep], partials.plans[keep])]
        elif len(keep) > self.width:
            keep = keep[self._most_promising(margin[keep], partials.wait_s[keep], self.width)]
        return keep

    def _undominated_by_state(self, state: NDArray[np.int64], partials: _Partials) -> Indices:
        ordered = np.sort(state)
        new = ordered[1:] != ordered[:-1]
        if new.sum() > 0.9 * len(new):
            return np.arange(len(state), dtype=np.intp)
        keep = np.ones(len(state), dtype=np.bool_)
        if self.outlook.levels == 1 and not partials.wait_s.any():
            order = np.lexsort((partials.value, state))
            keep[1:] = new
        else:
            order = np.lexsort((partials.value, np.round(partials.wait_s, WAIT_DIGITS), state))
            # Each state's values are moved below all earlier ones, so that one running minimum serves them all.
            value = partials.value[order]
            value[1:] -= np.cumsum(new) * (1.0 + 2 * float(value.max() - value.min()))
            keep[1:] = value[1:] < np.minimum.accumulate(value)[:-1] - self.tables.tolerance
        return np.sort(order[keep])

    def _spreads(self, stage: Stage) -> bool:
        return self.outlook.tolls is not None and stage.task.parts == 1 and self.tables.timeline.slot_s < HOUR

    def _most_varied(self, margin: Floats, plans: NDArray[np.int16]) -> Indices:
        """Short slots make crowds of nearly equal plans, so those that agree to the hour take turns."""
        crowd = np.zeros(len(plans), dtype=np.int64)
        for task in self.placed:
            crowd = crowd * 61 + (task.starts_s[:-1] // HOUR).astype(np.int64).take(
                plans[:, task.columns.start], mode="clip"
            )
        by_margin = np.argsort(-margin, kind="stable")
        by_crowd = np.argsort(crowd[by_margin], kind="stable")
        crowd = crowd[by_margin[by_crowd]]
        turn = np.empty(len(crowd), dtype=np.int16)
        turn[by_crowd] = np.minimum(np.arange(len(crowd)) - np.searchsorted(crowd, crowd), 1000)
        order = by_margin[np.argsort(turn, kind="stable")]
        self.missed = max(self.missed, float(margin[order[self.width :]].max()))
        return order[: self.width]

    def _most_promising(self, margin: Floats, wait_s: Floats, count: int) -> Indices:
        """The `count` with the widest margins, shared evenly among the amounts of waiting."""
        if self.proof_only:
            self.missed = math.inf
            return np.arange(count, dtype=np.intp)
        if self.outlook.levels == 1:
            cut = float(np.partition(margin, len(margin) - count - 1)[len(margin) - count - 1])
            self.missed = max(self.missed, cut)
            above = np.flatnonzero(margin > cut)
            level_with = np.flatnonzero(margin == cut)
            return np.concatenate(
                (above, level_with[self.effort.random.permutation(len(level_with))[: count - len(above)]])
            )
        self.missed = max(self.missed, float(margin.max()))
        level = self.outlook.level(wait_s) // math.ceil(self.outlook.levels / 64)
        order = np.argsort(level - margin / (2 * margin.max()), kind="stable")
        level = level[order]
        rank = np.arange(len(order)) - np.searchsorted(level, level)
        return order[np.argsort(np.minimum(rank, 30_000).astype(np.int16), kind="stable")[:count]]
