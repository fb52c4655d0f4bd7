"""The limits that couple jobs, all in one form: *rows*, each with some room, of which every placed part uses a share.

A row is a slot's average power, the power at one instant, or one instant of two jobs that must not overlap. Only
instants at which a load can peak get a row, and only if the jobs could exceed it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, zip_longest
from typing import NamedTuple

import numpy as np

from hemsd.model.time import MINUTE
from hemsd.planning.space.arrays import Amounts, Flags, Floats, Indices, distinct
from hemsd.planning.space.candidates import Candidates, starts_of
from hemsd.planning.space.slots import KW_TOLERANCE, Steps, Timeline

UNLIMITED = 2**30
MAX_INSTANTS = 400
"""Beyond this many rows for the power limit, staged profiles are replaced by coarser steps that cover them."""
COVER_STEPS_S = (0, 5 * MINUTE, 15 * MINUTE, 60 * MINUTE, math.inf)


class Shares(NamedTuple):
    """What a job puts on rows, as [part, start, entry]. Spare entries are 0 kW."""

    rows: Indices
    kw: Floats
    with_earlier_kw: Floats
    """The most that this part and the job's earlier ones can put on the row together."""


class Usage(NamedTuple):
    """`Shares` in whole units, with one more start, which uses nothing, for a job that is left out."""

    rows: Indices
    amounts: Amounts
    with_earlier: Amounts


@dataclass(frozen=True)
class Rows:
    """The last row has no limit, and takes the spare entries."""

    unit_kw: float
    power_room_kw: Floats
    fixed_kw: Floats
    """For a slot's row its fixed load, and otherwise minus infinity."""
    end_s: Floats
    covered: Flags
    """Rows on which some job is taken to draw more than it does. They are safe, but prove nothing."""

    def room(self, peak_limit_kw: float | None) -> Amounts:
        room_kw = self.power_room_kw
        if peak_limit_kw is not None:
            room_kw = np.minimum(room_kw, peak_limit_kw - self.fixed_kw)
        return np.rint(np.clip(room_kw / self.unit_kw, 0, UNLIMITED)).astype(np.int32)


class _Family(NamedTuple):
    power_room_kw: Floats
    fixed_kw: Floats
    end_s: Floats
    shares: dict[int, Shares]
    covered: bool = False


def slot_shares(job: Candidates, timeline: Timeline) -> Shares:
    """What each part adds to slot averages."""
    slot_s, starts_s = timeline.slot_s, job.starts_s[:, None]
    begin_s, end_s = job.cuts_s[:-1, None, None], job.cuts_s[1:, None, None]
    first = (starts_s + begin_s) // slot_s
    width = int((np.ceil((starts_s + end_s) / slot_s) - first).max())
    slots = first + np.arange(width)
    slot_begin_s = slots * slot_s - starts_s
    energy = job.need.load.kw_seconds
    until = energy(np.minimum(slot_begin_s + slot_s, end_s))
    kw = np.maximum(until - energy(np.maximum(slot_begin_s, begin_s)), 0.0) / slot_s
    with_earlier_kw = kw
    if len(job.cuts_s) > 2:
        with_earlier_kw = np.where(kw > 0, (until - energy(np.maximum(slot_begin_s, 0.0))) / slot_s, 0.0)
    return Shares(np.minimum(slots, timeline.slots - 1).astype(np.intp), kw, with_earlier_kw)


def rows_for(
    jobs: Sequence[Candidates], slots: Sequence[Shares], timeline: Timeline, peak_limit_kw: float | None
) -> tuple[Rows, list[Usage]]:
    """The rows that can bind at `peak_limit_kw` or any higher limit, and each job's use of them."""
    total_kw = sum(job.need.peak_kw for job in jobs)
    power_room_kw = np.full(timeline.slots, np.inf)
    families = []
    if timeline.room.kw.min() + KW_TOLERANCE < total_kw:
        marks_s = np.concatenate([[0.0], *(part for j in jobs for part in (j.starts_s, j.cuts_s, j.need.load.at_s))])
        if (marks_s % timeline.slot_s).any():
            families.append(_power_family(jobs, timeline))
        else:
            # Every job is constant within each slot, so one row serves both limits.
            power_room_kw = timeline.room.extremes(timeline.edges_s, np.minimum).kw
    families.append(_slot_family(jobs, slots, timeline, power_room_kw, peak_limit_kw))
    for (i, first), (j, second) in combinations(enumerate(jobs), 2):
        if second.need.id in first.need.job.not_with or first.need.id in second.need.job.not_with:
            families.append(_exclusion_family({i: first, j: second}, timeline))
    families = [family for family in families if len(family.end_s)]

    unit_kw = 10.0 ** math.ceil(math.log10(max(total_kw, 2.0) / 1e9))
    rows = Rows(
        unit_kw,
        np.concatenate([*(family.power_room_kw for family in families), [np.inf]]),
        np.concatenate([*(family.fixed_kw for family in families), [-np.inf]]),
        np.concatenate([*(family.end_s for family in families), [0.0]]),
        np.concatenate([*(np.full(len(family.end_s), family.covered) for family in families), [False]]),
    )
    return rows, [_usage(index, job, families, rows) for index, job in enumerate(jobs)]


def _usage(index: int, job: Candidates, families: list[_Family], all_rows: Rows) -> Usage:
    width = sum(family.shares[index].rows.shape[2] for family in families if index in family.shares)
    shape = (len(job.cuts_s) - 1, len(job.starts_s) + 1, max(1, width))
    spare = len(all_rows.end_s) - 1
    rows = np.full(shape, spare, dtype=np.intp)
    amounts, with_earlier = np.zeros(shape, dtype=np.int32), np.zeros(shape, dtype=np.int32)
    first_row = column = 0
    for family in families:
        if shares := family.shares.get(index):
            entries = np.s_[:, :-1, column : column + shares.rows.shape[2]]
            rows[entries] = shares.rows + first_row
            # Rounding down keeps a load that exactly meets its limit within it.
            amounts[entries] = shares.kw / all_rows.unit_kw + 1e-3
            with_earlier[entries] = shares.with_earlier_kw / all_rows.unit_kw + 1e-3
            column += shares.rows.shape[2]
        first_row += len(family.end_s)
    rows[amounts == 0] = spare
    return Usage(rows, amounts, with_earlier)


def _demand_kw(jobs: Sequence[Candidates], peaks_kw: Sequence[float], begin_s: Floats, end_s: Floats) -> Floats:
    demand_kw = np.zeros(len(begin_s))
    for job, peak_kw in zip(jobs, peaks_kw, strict=True):
        demand_kw[(end_s > job.need.earliest_s) & (begin_s < job.need.deadline_s)] += peak_kw
    return demand_kw


def _slot_family(
    jobs: Sequence[Candidates],
    slots: Sequence[Shares],
    timeline: Timeline,
    power_room_kw: Floats,
    peak_limit_kw: float | None,
) -> _Family:
    room_kw = power_room_kw if peak_limit_kw is None else np.minimum(power_room_kw, peak_limit_kw - timeline.fixed_kw)
    demand_kw = _demand_kw(jobs, [job.need.peak_kw for job in jobs], timeline.edges_s[:-1], timeline.edges_s[1:])
    binds = demand_kw > room_kw + KW_TOLERANCE
    row_of = np.cumsum(binds, dtype=np.intp) - 1
    shares = {
        index: Shares(row_of[own.rows], own.kw * binds[own.rows], own.with_earlier_kw * binds[own.rows])
        for index, own in enumerate(slots)
    }
    return _Family(power_room_kw[binds], timeline.fixed_kw[binds], timeline.edges_s[1:][binds], shares)


def _power_family(jobs: Sequence[Candidates], timeline: Timeline) -> _Family:
    loads = [job.need.load for job in jobs]
    for step_s in COVER_STEPS_S:
        covers = [_cover(load, step_s) for load in loads]
        instants_s = _peak_instants(jobs, covers, covers, timeline.room)
        if len(instants_s) <= MAX_INSTANTS or all(len(cover.kw) == 1 for cover in covers):
            break
    covered = any(cover is not load for cover, load in zip(covers, loads, strict=True))
    # Places found before must not be refused for their covers, so if they would be, they keep their true profiles.
    if covered and not _known_places_fit(jobs, covers, instants_s, timeline.room):
        instants_s = _peak_instants(jobs, loads, covers, timeline.room)
    else:
        loads = covers
    shares = {i: _instant_shares(job, loads[i], covers[i], instants_s) for i, job in enumerate(jobs)}
    return _Family(timeline.room.at(instants_s), np.full(len(instants_s), -np.inf), instants_s + 1, shares, covered)


def _known_places_fit(jobs: Sequence[Candidates], covers: list[Steps], instants_s: Floats, room: Steps) -> bool:
    for places in zip_longest(*(job.need.known for job in jobs), fillvalue=()):
        load_kw = np.zeros(len(instants_s))
        for blocks, cover in zip(places, covers, strict=True):
            for block, (_, start_s) in zip(blocks, starts_of(blocks), strict=True):
                load_kw += cover.at(instants_s - start_s) * ((block.start <= instants_s) & (instants_s < block.end))
        if (load_kw > room.at(instants_s) + KW_TOLERANCE).any():
            return False
    return True


def _exclusion_family(pair: dict[int, Candidates], timeline: Timeline) -> _Family:
    """Two jobs that must not overlap are two loads of 1 under a limit of 1."""
    one = np.ones(1)
    loads = {index: Steps(np.array([0.0, job.need.seconds]), one) for index, job in pair.items()}
    both = list(loads.values())
    instants_s = _peak_instants(list(pair.values()), both, both, Steps(np.array([0.0, timeline.end_s]), one))
    shares = {index: _instant_shares(job, loads[index], loads[index], instants_s) for index, job in pair.items()}
    return _Family(np.ones(len(instants_s)), np.full(len(instants_s), -np.inf), instants_s + 1, shares)


def _cover(load: Steps, step_s: float) -> Steps:
    if step_s == 0 or len(load.kw) <= max(1, load.end_s / step_s):
        return load
    return load.extremes(np.append(np.arange(0.0, load.end_s, min(step_s, load.end_s)), load.end_s), np.maximum)


def _is_known(job: Candidates) -> Flags:
    known = np.zeros(len(job.starts_s), dtype=np.bool_)
    for blocks in job.need.known:
        for _, start_s in starts_of(blocks):
            known |= job.starts_s == start_s
    return known


def _peak_instants(jobs: Sequence[Candidates], loads: list[Steps], covers: list[Steps], room: Steps) -> Floats:
    """The moments when the room can shrink and the next change can widen it. Every overload includes one."""
    widens = room.kw[1:] > room.kw[:-1]
    ups, downs = [room.at_s[1:-1][~widens]], [room.at_s[1:-1][widens]]
    for job, load, cover in zip(jobs, loads, covers, strict=True):
        versions = [(cover, job.starts_s)] + ([] if cover is load else [(load, job.starts_s[_is_known(job)])])
        for steps, starts_s in versions:
            rises = steps.kw[1:] > steps.kw[:-1]
            ups.append(distinct(np.append(job.cuts_s[:-1], steps.at_s[1:-1][rises])[:, None] + starts_s))
            downs.append(distinct(np.append(job.cuts_s[1:], steps.at_s[1:-1][~rises])[:, None] + starts_s))
    ups_s, downs_s = distinct(*ups), distinct(*downs, np.array([np.inf]))
    next_down_s = downs_s[np.searchsorted(downs_s, ups_s, side="right")]
    instants_s = ups_s[next_down_s <= np.append(ups_s[1:], np.inf)]
    demand_kw = _demand_kw(jobs, [float(load.kw.max()) for load in loads], instants_s, instants_s + 1)
    return instants_s[demand_kw > room.at(instants_s) + KW_TOLERANCE]


def _instant_shares(job: Candidates, load: Steps, cover: Steps, instants_s: Floats) -> Shares:
    bounds = np.searchsorted(instants_s, job.cuts_s[:, None] + job.starts_s)[:, :, None]
    rows = bounds[:-1] + np.arange((bounds[1:] - bounds[:-1]).max(), dtype=np.intp)
    inside = rows < bounds[1:]
    rows *= inside
    done_s = instants_s[rows] - job.starts_s[:, None]
    kw = cover.at(done_s)
    if cover is not load:
        kw = np.where(_is_known(job)[:, None], load.at(done_s), kw)
    kw *= inside
    return Shares(rows, kw, kw)
