"""The finite set of places among which the planner searches.

A job's running time is divided at its *cuts* into *parts*; a job that can't be interrupted has one. Each part is given
a *start*: the time at which an unbroken run would have to begin to run that part then. Neighbouring parts with the same
start form one piece, and a later start is a pause. So one list of starts serves every part, an unbroken run is the
case of equal starts, and a part's waiting is just the distance of its start from the ideal one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hemsd.planning.problem import Blocks
from hemsd.planning.space.arrays import Floats, distinct
from hemsd.planning.space.jobs import Need
from hemsd.planning.space.slots import KW_TOLERANCE, Timeline

EXTRA_STARTS = 160
"""Starts inside slots that all jobs together may add for one reason."""
MIN_EXTRA_STARTS = 6
PLACES_PER_SPLIT_JOB = 2500
"""Parts x starts up to which an interruptible job gets finer cuts than the slots."""
SPLIT_PLACES = 10_000
MAX_SWITCHING_TIMES = 800
"""A power limit is checked at each time when a job may switch on. With more of them, the extra starts are left out."""


@dataclass(frozen=True)
class Candidates:
    need: Need
    starts_s: Floats
    cuts_s: Floats
    """From 0 to the job's duration."""


def starts_of(blocks: Blocks) -> Iterator[tuple[float, float]]:
    """For each piece, the running time before it and its start in this module's sense."""
    done_s = 0.0
    for block in blocks:
        yield done_s, block.start - done_s
        done_s += block.seconds


def candidates_for(needs: Sequence[Need], timeline: Timeline) -> list[Candidates]:
    """`needs` are in the order of their `after` links, and each fits between its earliest start and its deadline."""
    allowance = max(MIN_EXTRA_STARTS, EXTRA_STARTS // max(1, len(needs)))
    total_kw = sum(need.peak_kw for need in needs)
    tight = bool(timeline.room.kw.min() + KW_TOLERANCE < total_kw)
    starts = [_own_starts(need, timeline, total_kw, allowance) for need in needs]
    slot_s = timeline.slot_s
    if any(need.seconds % slot_s or (starts_s % slot_s).any() for need, starts_s in zip(needs, starts, strict=True)):
        starts = _with_neighbours(needs, starts, timeline, tight, allowance)
    places = min(PLACES_PER_SPLIT_JOB, SPLIT_PLACES // max(1, sum(need.splits for need in needs)))
    jobs = [_with_cuts(need, starts_s, timeline, places) for need, starts_s in zip(needs, starts, strict=True)]
    if tight and len(distinct(*(job.cuts_s[:-1, None] + job.starts_s for job in jobs))) > MAX_SWITCHING_TIMES:
        return [_with_cuts(need, _anchored_starts(need, timeline), timeline, 0) for need in needs]
    return jobs


def _anchored_starts(need: Need, timeline: Timeline) -> Floats:
    anchors = [need.earliest_s, round(need.ideal_s), need.deadline_s - need.seconds, need.due_s - need.seconds]
    anchors += need.more_starts_s
    anchors += [start_s for blocks in need.known for _, start_s in starts_of(blocks)]
    anchors += [at_s for span in need.blocked for at_s in (span.end, span.start - need.seconds)]
    if need.on:
        anchors.append(need.earliest_s + need.job.min_off_s)
    return _in_window(need, distinct(timeline.edges_s, np.array(anchors, dtype=np.float64)))


def _own_starts(need: Need, timeline: Timeline, total_kw: float, allowance: int) -> Floats:
    starts_s, extras = _anchored_starts(need, timeline), []
    if need.seconds % timeline.slot_s:
        extras.append(timeline.edges_s - need.seconds)
    if len(timeline.room.kw) > 1:
        at_s, before_kw, after_kw = timeline.room.at_s[1:-1], timeline.room.kw[:-1], timeline.room.kw[1:]
        low_kw, high_kw = np.minimum(before_kw, after_kw), np.maximum(before_kw, after_kw)
        beside_s = np.where(after_kw > before_kw, at_s, at_s - need.seconds)
        off_grid = beside_s % timeline.slot_s != 0
        decisive = (low_kw < need.peak_kw) & (need.peak_kw <= high_kw)
        extras += [beside_s[off_grid & decisive], beside_s[off_grid & (low_kw < total_kw)]]
    if len(timeline.mid_slot_price_changes_s):
        extras.append(_price_dips(need, starts_s, timeline))
    for extra_s in extras:
        starts_s = _extended(need, starts_s, extra_s, timeline, allowance)
    return starts_s


def _price_dips(need: Need, starts_s: Floats, timeline: Timeline) -> Floats:
    """The starts, at price changes inside slots, from which the cost falls in neither direction."""
    changes_s = timeline.mid_slot_price_changes_s
    all_s = _in_window(need, distinct(starts_s, timeline.edges_s - need.seconds, changes_s, changes_s - need.seconds))
    costs = np.round(timeline.costs(need.load, np.array([0.0, need.seconds]), all_s)[0], 12)
    left, right = np.append(np.inf, costs[:-1]), np.append(costs[1:], np.inf)
    return np.compress((costs <= np.minimum(left, right)) & (costs < np.maximum(left, right)), all_s)


def _with_neighbours(
    needs: Sequence[Need], starts: list[Floats], timeline: Timeline, tight: bool, allowance: int
) -> list[Floats]:
    """Adds the starts at which a job directly follows or precedes one that may be in its way."""
    # The second round lets a third job follow the second.
    for _ in range(2 if len(needs) > 2 else 1):
        for index, need in enumerate(needs):
            linked, rivals = [], []
            for other, other_s in zip(needs, starts, strict=True):
                if other is need or other.deadline_s <= need.earliest_s or need.deadline_s <= other.earliest_s:
                    continue
                if other.id in need.after:
                    linked.append(other_s + other.seconds)
                elif need.id in other.after:
                    linked.append(other_s - need.seconds)
                elif other.id in need.job.not_with:
                    linked += [other_s + other.seconds, other_s - need.seconds]
                elif tight:
                    rivals += [other_s + other.seconds, other_s - need.seconds]
            for extra, count in ((linked, allowance), (rivals, allowance // 3)):
                if extra:
                    starts[index] = _extended(need, starts[index], np.concatenate(extra), timeline, count)
    return starts


def _extended(need: Need, starts_s: Floats, extra_s: Floats, timeline: Timeline, count: int) -> Floats:
    """`starts_s` and at most `count` of `extra_s`: the nearest to the ideal start, and the cheapest.

    For a job that may be late, the earliest count instead.
    """
    if not len(extra_s):
        return starts_s
    extra_s = _in_window(need, distinct(extra_s))
    extra_s = extra_s[starts_s[np.searchsorted(starts_s[:-1], extra_s)] != extra_s]
    if need.deadline_s > need.due_s:
        extra_s = extra_s[:count]
    elif len(extra_s) > count:
        distance_s = np.abs(extra_s - need.ideal_s)
        costs = np.round(timeline.costs(need.load, np.array([0.0, need.seconds]), extra_s)[0], 12)
        costs[np.argsort(distance_s, kind="stable")[: (count + 2) // 3]] = -np.inf
        extra_s = extra_s[np.lexsort((distance_s, costs))[:count]]
    return distinct(starts_s, extra_s)


def _in_window(need: Need, starts_s: Floats) -> Floats:
    return starts_s[(starts_s >= need.earliest_s) & (starts_s <= need.deadline_s - need.seconds)]


def _with_cuts(need: Need, starts_s: Floats, timeline: Timeline, most_places: int) -> Candidates:
    """A run that starts at some offset into a slot needs cuts where it meets slot edges, and starts to resume there."""
    if not need.splits:
        return Candidates(need, starts_s, np.array([0.0, need.seconds]))
    slot_s = timeline.slot_s
    offsets = [0.0, need.earliest_s, -need.seconds, -need.keep_on_s * need.on, need.deadline_s - need.seconds]
    offsets += [sign * at_s for span in need.blocked for at_s in span if abs(at_s) < np.inf for sign in (1, -1)]
    price_offsets = set((timeline.mid_slot_price_changes_s % slot_s).tolist())
    if len(price_offsets) == 1:
        offsets += [sign * at_s for at_s in price_offsets for sign in (1, -1)]
    known_s = [done_s for blocks in need.known for done_s, _ in starts_of(blocks)]
    cuts_s = distinct(np.array([0.0, need.seconds, *known_s]))
    first_s = min(need.keep_on_s, need.min_piece_s) if need.on else need.min_piece_s
    for offset_s in dict.fromkeys(offset_s % slot_s for offset_s in offsets):
        crossings_s = timeline.edges_s - offset_s
        crossings_s = crossings_s[(crossings_s >= first_s) & (crossings_s <= need.seconds - need.min_piece_s)]
        more_cuts_s = distinct(cuts_s, crossings_s)
        more_starts_s = distinct(starts_s, _in_window(need, timeline.edges_s + offset_s))
        if offset_s == 0 or (len(more_cuts_s) - 1) * len(more_starts_s) <= most_places:
            cuts_s, starts_s = more_cuts_s, more_starts_s
    return Candidates(need, starts_s, cuts_s)
