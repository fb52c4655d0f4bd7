"""The best place for each job by itself: in many plans at once, or as if it had the home to itself."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hemsd.model.time import HOUR
from hemsd.planning.space.arrays import Amounts, Floats, Indices
from hemsd.planning.space.tables import Tables, Task, Values

SWEEP_PRICES = 20
SWEEP_CELLS = 150_000
SWEEP_RANGE = 300
"""The ratio of the highest price of waiting that a sweep tries to the lowest, leaving aside 0 and infinity."""


def forbid_overloads(task: Task, values: Floats, free: Amounts) -> None:
    """Makes `values` [part, start, plan] infinite where a part does not fit into `free` [row, plan]."""
    np.putmask(values, (free.take(task.rows, axis=0) < task.with_earlier[..., None]).any(axis=2), np.inf)


def best_places(task: Task, values: Floats, pause_charge: float) -> tuple[Indices, Floats]:
    """For each plan in `values` [part, start, plan], the allowed starts [plan, part] with the least sum, and that sum.

    The job is left out where that has the lower value, or where nothing else is possible.
    """
    if task.parts == 1:
        choice, least = values[0].argmin(axis=0)[:, None], values[0].min(axis=0)
        choice[least == np.inf] = task.absent
        return choice, least
    choice, least = _best_pieces(task, values[:, :-1], pause_charge)
    left_out = values[:, -1].sum(axis=0)
    choice[left_out <= least] = task.absent
    return choice, np.minimum(least, left_out)


def best_free_place(values: Floats, pause_charge: float) -> tuple[list[int], float]:
    """A quicker way for one plan, `values` [part, start], and a job that may pause at any cut for any time."""
    best = values.copy()
    for before, here in pairwise(best):
        here += np.minimum(before, np.minimum.accumulate(before) + pause_charge)
    choice = [int(best[-1].argmin())]
    for before in best[-2::-1]:
        start = choice[-1]
        earlier = int(before[: start + 1].argmin())
        choice.append(earlier if before[earlier] + pause_charge < before[start] else start)
    return choice[::-1], float(best[-1, choice[0]])


def _best_pieces(task: Task, values: Floats, pause_charge: float) -> tuple[Indices, Floats]:
    """Dynamic programming over [cut, starts used, start, plan]. A piece's value is a difference of running sums."""
    need, cuts_s = task.need, task.cuts_s
    parts, starts, plans = values.shape
    # Running sums can't carry infinities, so a forbidden part gets a value above that of any allowed place.
    forbidden = values == np.inf
    most = parts * float(np.abs(np.where(forbidden, 0.0, values)).max()) + 1.0
    sums = np.zeros((parts + 1, starts, plans))
    np.minimum(values, 4 * most, out=sums[1:])
    for cut in range(1, parts):
        sums[cut + 1] += sums[cut]

    step = int(task.max_starts is not None)
    levels = (task.max_starts or 0) + 1
    # `begun` is the best value before a piece that begins at a cut, less the running sum there.
    begun = np.full((parts, levels, starts, plans), np.inf)
    ended = np.full((parts + 1, levels, starts, plans), np.inf)
    begun[0, step:] = 0.0
    running = np.full((levels, starts, plans), np.inf)
    paused = np.full((levels, starts + 1, plans), np.inf)
    long_enough = np.searchsorted(cuts_s, cuts_s - need.min_piece_s, side="right")
    goes_on_from = max(1, int(cuts_s.searchsorted(need.keep_on_s))) if need.on else -1
    if need.on:
        begun[0, :, 0] = np.inf
    opened = 0
    for cut, count in enumerate(long_enough.tolist()[1:], start=1):
        for earlier in range(opened, count):
            np.minimum(running, begun[earlier], out=running)
        opened = count
        if cut == goes_on_from:
            running[:, 0] = 0.0
        np.add(running, sums[cut], out=ended[cut])
        if cut < parts:
            np.minimum.accumulate(ended[cut], axis=1, out=paused[:, 1:])
            before = paused[: levels - step].take(task.resumable, axis=1)
            np.subtract(before, sums[cut] - pause_charge, out=begun[cut, step:])

    least = ended[parts, -1].min(axis=0)
    least[least > 2 * most] = np.inf
    choice = np.zeros((plans, parts), dtype=np.intp)
    plan = np.flatnonzero(least < np.inf)
    start = ended[parts, -1].argmin(axis=0)[plan]
    end, level = np.full(len(plan), parts, dtype=np.intp), levels - 1
    each_part, each_start = task.each_part[:, None], np.arange(starts)[:, None]
    while len(plan):
        # Nothing can come before the earliest start, so there the piece begins at cut 0, as `argmin` gives.
        begin = np.where(each_part < long_enough[end], begun[:, level, start, plan], np.inf).argmin(axis=0)
        choice[plan] = np.where(task.each_part < end[:, None], start[:, None], choice[plan])
        more = begin > 0
        plan, end, level = plan[more], begin[more], level - step
        start = np.where(each_start < task.resumable[start[more]], ended[end, level, :, plan].T, np.inf).argmin(axis=0)
    return choice, least


class Sweep(NamedTuple):
    """Each job's own best place, at several prices of waiting: 0 first, then the user's."""

    per_second: Floats
    plans: Indices
    bounds: Floats


def fitting(tables: Tables, values: Values) -> Values:
    """`values` without the starts that break a limit even with no other job."""
    return [np.where(fits, table, np.inf) for table, fits in zip(values, tables.fits_alone, strict=True)]


def each_alone(tables: Tables, values: Values) -> tuple[Indices, float]:
    """The plan in which every job has its own best place, and its value."""
    plan, total = tables.nothing.copy(), 0.0
    for task, table in zip(tables.tasks, values, strict=True):
        if task.parts == 1:
            plan[task.columns.start] = start = table.argmin()
            total += table[0, start]
        elif task.pauses_freely and table[0, -1] == np.inf:
            plan[task.columns], least = best_free_place(table, tables.pause_charge)
            total += least
        else:
            choices, leasts = best_places(task, table[:, :, None], tables.pause_charge)
            plan[task.columns] = choices[0]
            total += leasts[0]
    return plan, float(total)


def sweep(tables: Tables, wait_cost: float) -> Sweep:
    count = max(5, min(SWEEP_PRICES, SWEEP_CELLS // tables.places))
    top = tables.timeline.dearest_price * max(task.energy_kwh for task in tables.tasks) / HOUR / 3
    per_second = top * (1 / SWEEP_RANGE) ** np.linspace(0.0, 1.0, count)[::-1]
    per_second[0], per_second[1], per_second[-1] = 0.0, tables.per_second(wait_cost), tables.per_second(np.inf)
    places = [
        best_places(task, costs[:, :, None] + task.wait_s[:, :, None] * per_second, tables.pause_charge)
        for task, costs in zip(tables.tasks, fitting(tables, tables.costs), strict=True)
    ]
    return Sweep(per_second, np.concatenate([p[0] for p in places], axis=1), np.sum([p[1] for p in places], axis=0))
