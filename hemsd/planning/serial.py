"""Placing jobs one after another, each as early as it can go, on no grid at all.

This packs a tight window to the second, so it supplies the candidate starts that matter when time is short.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hemsd.model.load import Draw
from hemsd.model.time import Span
from hemsd.planning.problem import Blocks, Problem
from hemsd.planning.space.jobs import Need
from hemsd.planning.space.slots import KW_TOLERANCE, Steps, Timeline


def one_by_one(problem: Problem, timeline: Timeline, order: Sequence[Need]) -> dict[str, Blocks]:
    """Jobs are taken in `order`, except that each waits for those that it follows. Each counts at its peak power."""
    needs = {need.id: need for need in order}
    placed: dict[str, Blocks] = {}

    def place(need: Need) -> None:
        if need.id not in placed:
            for other in need.after:
                place(needs[other])
            room = _room(problem, timeline, order, placed)
            placed[need.id] = _soonest(need, _open_spans(need, room, need.peak_kw, placed))

    for need in order:
        place(need)
    return placed


def lacking(
    need: Need, problem: Problem, timeline: Timeline, others: Sequence[Need], placed: Mapping[str, Blocks]
) -> tuple[float, float]:
    """The kW that would give a job a place beside `placed`, or if no power would, the seconds."""
    need = replace(need.released(), on=False)
    room = _room(problem, timeline, others, placed)
    spans = _open_spans(need, room, 0.0, placed)
    if _soonest(need, spans):
        for level_kw in sorted({*room.kw[room.kw < need.peak_kw].tolist()}, reverse=True):
            if _soonest(need, _open_spans(need, room, level_kw, placed)):
                return round(need.peak_kw - level_kw, 9), 0.0
    lengths_s = sorted(
        (span.seconds for span in spans if span.seconds >= need.min_piece_s or not need.splits), reverse=True
    )
    usable_s = sum(lengths_s[: need.max_starts if need.splits else 1])
    return 0.0, need.seconds - usable_s if usable_s < need.seconds else need.seconds


def _room(problem: Problem, timeline: Timeline, needs: Sequence[Need], placed: Mapping[str, Blocks]) -> Steps:
    draws: list[Draw] = list(problem.fixed_load)
    for need in needs if problem.power_limits else ():
        blocks = [Span(start + timeline.origin, end + timeline.origin) for start, end in placed.get(need.id, ())]
        draws += need.job.profile.draws(blocks)
    return timeline.room_under(problem.power_limits, draws)


def _open_spans(need: Need, room: Steps, power_kw: float, placed: Mapping[str, Blocks]) -> list[Span]:
    closed = [Span(room.at_s[i], room.at_s[i + 1]) for i in np.flatnonzero(room.kw < power_kw - KW_TOLERANCE)]
    closed += [*need.blocked, *(block for other in need.job.not_with for block in placed.get(other, ()))]
    closed += [Span(0, placed[other][-1].end if placed.get(other) else room.end_s) for other in need.after]
    spans, at_s = [], need.earliest_s
    for start_s, end_s in sorted([*closed, Span(room.end_s, room.end_s)]):
        if at_s < start_s <= room.end_s:
            spans.append(Span(at_s, float(np.floor(start_s))))
        at_s = max(at_s, float(np.ceil(end_s)))
    return spans


def _soonest(need: Need, spans: list[Span]) -> Blocks:
    blocks: list[Span] = []
    left_s, starts_left = need.seconds, np.inf if need.max_starts is None else need.max_starts
    resume_s = need.earliest_s + (need.job.min_off_s if need.on else 0)
    for span in spans:
        goes_on = need.on and span.start == need.earliest_s
        start_s = span.start if goes_on else max(span.start, resume_s)
        if need.committed and not blocks and not goes_on:
            break
        if span.end - start_s >= left_s:
            return (*blocks, Span(start_s, start_s + left_s))
        length_s = min(span.end - start_s, left_s - need.min_piece_s)
        long_enough = length_s >= (max(need.keep_on_s, 1) if goes_on else need.min_piece_s)
        if need.splits and long_enough and starts_left > (0 if goes_on else 1):
            blocks.append(Span(start_s, start_s + length_s))
            left_s, resume_s = left_s - length_s, start_s + length_s + need.min_pause_s
            starts_left -= not goes_on
    return ()
