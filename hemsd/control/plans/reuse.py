"""Tells when the last answer still solves a new problem, so that no solve is needed."""

from dataclasses import replace

from hemsd.control.limits.headroom import TOLERANCE_KW
from hemsd.control.state.run_times import clipped
from hemsd.model.load import Draw, draws_within, slot_averages_kw
from hemsd.planning.problem import Job, Problem, Solution


def reused(problem: Problem, solved: Problem, solution: Solution) -> Solution | None:
    """If only time has passed, the choice stands: passing time takes options away, and it took none of the chosen.

    The front loses the members that should have begun by now, and is then no longer exact.
    """
    if solution.shortfalls or not _same_terms(problem, solved) or solution.peak_limit_kw != solved.peak_limit_kw:
        return None
    if not all(_only_later(job, old, solution) for job, old in zip(problem.jobs, solved.jobs, strict=True)):
        return None
    limit_kw = problem.peak_limit_kw
    if limit_kw is not None and max(slot_averages_kw(problem.fixed_load, problem.edges)) > limit_kw + TOLERANCE_KW:
        return None
    front = tuple(s for s in solution.front if all(s.blocks[job.id][0].start >= job.earliest for job in problem.jobs))
    whole = front == solution.front
    return replace(solution, front=front or (solution.chosen,), optimal=solution.optimal and whole, seconds=0.0)


def _same_terms(problem: Problem, solved: Problem) -> bool:
    start, end = problem.edges[0], max(job.finish_by for job in problem.jobs)

    def terms(each: Problem) -> object:
        prices = (Draw(*interval[:3]) for interval in each.prices)
        steps = (draws_within(rows, start, end) for rows in (prices, each.fixed_load, each.power_limits))
        return [job.id for job in each.jobs], each.peak_limit_kw, each.wait_cost, *steps

    both_reach_the_end = end <= min(problem.edges[-1], solved.edges[-1])
    return problem.now >= solved.now and both_reach_the_end and terms(problem) == terms(solved)


def _only_later(job: Job, old: Job, solution: Solution) -> bool:
    window = job.earliest, job.finish_by
    return (
        job.earliest >= old.earliest
        and job.announced == solution.chosen.blocks[job.id]
        and clipped(job.blocked, *window) == clipped(old.blocked, *window)
        and replace(job, earliest=old.earliest, blocked=old.blocked, announced=old.announced) == old
    )
