"""A job in the planner's own terms, with its contradictions settled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from hemsd.model.time import MINUTE, Span
from hemsd.planning.problem import Blocks, Job, Problem
from hemsd.planning.space.slots import Steps, Timeline

SHORTEST_SWITCHING_S = MINUTE
"""No piece or pause is planned shorter than this, whatever the appliance allows."""


@dataclass(frozen=True)
class Need:
    job: Job
    load: Steps
    peak_kw: float
    earliest_s: float
    ideal_s: float
    due_s: float
    """The deadline that was asked for."""
    deadline_s: float
    """The deadline in force: within reach, and inside the slots."""
    splits: bool
    min_piece_s: float
    min_pause_s: float
    max_starts: int | None
    on: bool
    keep_on_s: float
    after: tuple[str, ...]
    blocked: Blocks
    announced: Blocks
    known: tuple[Blocks, ...] = ()
    """Places that must be among the candidates, such as the one announced. Those at one index go together."""
    more_starts_s: tuple[float, ...] = ()

    @property
    def id(self) -> str:
        return self.job.id

    @property
    def seconds(self) -> float:
        return self.load.end_s

    @property
    def committed(self) -> bool:
        """Whether it has to go on running now."""
        return self.on and (self.keep_on_s > 0 or self.max_starts == 0)

    def released(self) -> "Need":
        """The same job when a power limit or a blocked span forces it to pause."""
        return replace(self, keep_on_s=0.0, max_starts=self.max_starts if self.max_starts != 0 else 1)

    def allows(self, blocks: Blocks) -> bool:
        """Whether `blocks` keep to the rules for pieces and pauses."""
        goes_on = self.on and blocks[0].start == self.earliest_s
        if self.on and not goes_on and (self.committed or blocks[0].start < self.earliest_s + self.job.min_off_s):
            return False
        return (
            (self.splits or len(blocks) == 1)
            and (self.max_starts is None or len(blocks) - goes_on <= self.max_starts)
            and blocks[0].seconds >= (self.keep_on_s if goes_on else self.min_piece_s)
            and all(b.seconds >= self.min_piece_s and b.start - a.end >= self.min_pause_s for a, b in pairwise(blocks))
        )


def needs_of(problem: Problem, timeline: Timeline) -> list[Need]:
    """The jobs, each after those that it must follow. A link that would close a circle is dropped."""
    jobs = {job.id: job for job in problem.jobs}
    needs: dict[str, Need] = {}
    visited: set[str] = set()

    def visit(job: Job) -> None:
        if job.id not in visited:
            visited.add(job.id)
            for other in job.after:
                if other in jobs:
                    visit(jobs[other])
            needs[job.id] = _need(job, [needs[other] for other in job.after if other in needs], timeline)

    for job in problem.jobs:
        visit(job)
    return list(needs.values())


def _need(job: Job, before: list[Need], timeline: Timeline) -> Need:
    load, origin = Steps.of(job.profile), timeline.origin
    seconds = load.end_s
    ready_s = max([job.earliest - origin, timeline.now_s, *(need.earliest_s + need.seconds for need in before)])
    earliest_s = float(math.ceil(min(ready_s, timeline.end_s)))
    on = job.on and ready_s == timeline.now_s
    announced = _fitted(_shifted(job.announced, origin), earliest_s, seconds)
    pieces_s = [block.seconds for block in announced[on:]]
    pauses_s = [second.start - first.end for first, second in pairwise(announced)]
    floor_s = min([SHORTEST_SWITCHING_S, *pieces_s, *pauses_s])
    min_piece_s = min(seconds, max(job.min_on_s, floor_s))
    # A pause now would leave a last piece shorter than `min_on`.
    finishing = seconds < job.min_on_s and not (announced and announced[0].start > earliest_s)
    max_starts = job.max_starts if job.max_starts is None else max(job.max_starts, 0 if on else 1)
    may_split = (max_starts is None or max_starts + on > 1) and (
        seconds > min_piece_s if on else seconds >= 2 * min_piece_s
    )
    due_s = _whole(job.finish_by - origin)
    return Need(
        job=job,
        load=load,
        peak_kw=float(load.kw.max()),
        earliest_s=earliest_s,
        ideal_s=job.ideal_start - origin,
        due_s=due_s,
        deadline_s=min(timeline.end_s, max(due_s, earliest_s + seconds)),
        splits=job.interruptible and may_split,
        min_piece_s=min_piece_s,
        min_pause_s=max(job.min_off_s, floor_s),
        max_starts=max_starts,
        on=on,
        keep_on_s=seconds if finishing or not job.interruptible else min(seconds, job.keep_on_s),
        after=tuple(need.id for need in before),
        blocked=_shifted(job.blocked, origin),
        announced=announced,
        known=(announced,) if announced else (),
    )


def _shifted(spans: Iterable[Span], origin: float) -> Blocks:
    return tuple(Span(_whole(start - origin), _whole(end - origin)) for start, end in sorted(spans) if end > start)


def _whole(seconds: float) -> float:
    """Unlike `round`, it lets infinity through."""
    return round(seconds, 0)


def _fitted(blocks: Blocks, earliest_s: float, seconds: float) -> Blocks:
    """`blocks` with exactly the running time that is left, which drifts when a plug switches a moment late."""
    joined: list[Span] = []
    for start, end in blocks:
        if joined and start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, max(end, joined[-1].end))
        elif end > earliest_s:
            joined.append(Span(max(start, earliest_s), end))
    fitted, left_s = [], seconds
    for block in joined:
        length_s = left_s if block is joined[-1] else min(left_s, block.seconds)
        if length_s > 0:
            fitted.append(Span(block.start, block.start + length_s))
        left_s -= length_s
    return tuple(fitted)
