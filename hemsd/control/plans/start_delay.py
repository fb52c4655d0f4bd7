"""The site's start delay, which keeps a street of homes on one tariff from all switching in the same second."""

import zlib
from collections.abc import Mapping
from itertools import pairwise

from hemsd.control.limits.headroom import TOLERANCE_KW, highest_slot_kw, power_excess
from hemsd.model.home import Home
from hemsd.model.time import Span
from hemsd.planning.problem import Blocks, Job, Problem


def site_delay_s(home: Home) -> int:
    return zlib.crc32(home.id.encode()) % (home.start_delay_s + 1)


def delayed(problem: Problem, blocks: Mapping[str, Blocks], limit_kw: float | None, delay_s: int) -> dict[str, Blocks]:
    """Move each start on a slot edge later by the delay, wherever no deadline, limit or other run suffers."""
    result = dict(blocks)
    if not delay_s:
        return result
    edges = set(problem.edges)
    # From the last to the first, so that each run finds the one behind it already out of its way.
    for job in sorted((job for job in problem.jobs if job.id in blocks), key=lambda job: -blocks[job.id][0].start):
        moved = tuple(
            Span(start + delay_s, end + delay_s) if start in edges and not (job.on and start <= problem.now) else block
            for block in blocks[job.id]
            for start, end in [block]
        )
        if moved != blocks[job.id] and _fits(problem, result, job, moved, limit_kw):
            result[job.id] = moved
    return result


def _fits(problem: Problem, blocks: Mapping[str, Blocks], job: Job, moved: Blocks, limit_kw: float | None) -> bool:
    others = [other for other in problem.jobs if other is not job and other.id in blocks]
    ends = [job.finish_by, problem.edges[-1], *(blocks[other.id][0].start for other in others if job.id in other.after)]
    taken = [*job.blocked, *(block for other in others if other.id in job.not_with for block in blocks[other.id])]
    if moved[-1].end > min(ends) or any(block.overlap_s(*span) for block in moved for span in taken):
        return False
    if any(later.start - earlier.end < job.min_off_s for earlier, later in pairwise(moved)):
        return False
    added = job.profile.draws(moved)
    load = [*problem.fixed_load, *(draw for other in others for draw in other.profile.draws(blocks[other.id]))]
    if power_excess(added, load, problem.power_limits):
        return False
    return limit_kw is None or highest_slot_kw(added, load, problem.edges) <= limit_kw + TOLERANCE_KW
