"""When to plan again, whether the last answer still holds, and taking up the planner's answer."""

from dataclasses import replace

from hemsd.control.actions import Solve
from hemsd.control.limits.headroom import TOLERANCE_KW
from hemsd.control.plans.plan import make_plan
from hemsd.control.plans.problem import Outlook, look_out
from hemsd.control.plans.reasons import run_reason
from hemsd.control.plans.start_delay import delayed, site_delay_s
from hemsd.control.state.household import Household
from hemsd.control.state.run_times import clipped, merged, missed_start, next_block, overrun_until
from hemsd.model.load import Draw, draws_within, slot_averages_kw
from hemsd.model.plan import Plan
from hemsd.model.run import SLACK_S, Phase, Run
from hemsd.model.time import Span
from hemsd.planning.problem import Job, Problem, Schedule, Solution

EDGE_S = 5
"""A tick this soon after a slot's edge plans as of the edge, so that starts on the edge are still open."""


class Replanner:
    """Compares what a plan depends on with what it was made from, so that no change needs to be flagged."""

    def __init__(self, house: Household, whole_front: bool) -> None:
        self._house, self._whole_front = house, whole_front
        self.plan: Plan | None = None
        self.failure: str | None = None
        self._made_from: tuple[object, object] | None = None
        self._outlook: Outlook | None = None
        self._solving = False
        self._last: tuple[Problem, Solution] | None = None
        self._preference = house.choices.preference

    def check(self) -> None:
        house = self._house
        slot = house.slot_start(house.now)
        inputs = self._runs(), (slot, house.book.revision, house.base.revision, house.choices.preference)
        if self._solving or inputs == self._made_from:
            return
        new_slot = self._outlook is not None and self._outlook.problem.edges[0] < slot
        now = slot if new_slot and house.now - slot < EDGE_S else int(house.now)
        self._made_from = inputs
        self._outlook = look_out(house, now, keep_announced=house.choices.preference == self._preference)
        problem = self._outlook.problem
        if not problem.jobs:
            self._adopt(_as_announced(problem))
        elif solution := self._last_answer_to(problem):
            self._adopt(solution)
        else:
            self._solving = True
            house.outbox.append(Solve(problem))

    def _last_answer_to(self, problem: Problem) -> Solution | None:
        if self._last is None:
            return None
        solved, answer = self._last
        solution = reused(problem, solved, answer)
        if solution and self._whole_front and solution.front != answer.front:
            return None
        return solution

    def solved(self, solution: Solution) -> None:
        if self._solving and self._outlook:
            self.failure, self._last = None, (self._outlook.problem, solution)
            self._answered(solution)

    def failed(self, message: str) -> None:
        if self._solving and self._outlook:
            self.failure = message
            self._answered(_as_announced(self._outlook.problem))

    def forget(self) -> None:
        """Plan afresh, and ignore the answer to a solve that is under way."""
        self._made_from = None

    def _answered(self, solution: Solution) -> None:
        self._solving = False
        # New prices only make an answer less good, and it serves until the next. A changed run makes it wrong.
        if self._made_from and self._made_from[0] == self._runs():
            self._adopt(solution)
        else:
            self._made_from = None

    def _runs(self) -> object:
        house = self._house
        return house.choices.paused, [
            (
                run.key,
                (run.earliest, run.ideal_start, run.finish_by, run.duration_s),
                (run.powered, run.forced, house.held(run) and run.hold),
                missed_start(house, run),
                (overrun_until(house, run), run.cycle.phase in (Phase.STALLED, Phase.WINDING_DOWN), run.requested),
                house.connected and run.key in house.refusals and not house.refusals[run.key].brief,
            )
            for run in sorted(house.agenda.open_runs(), key=lambda run: run.key)
        ]

    def _adopt(self, solution: Solution) -> None:
        house, outlook = self._house, self._outlook
        assert outlook is not None and self._made_from is not None
        placed = delayed(outlook.problem, solution.chosen.blocks, solution.peak_limit_kw, site_delay_s(house.home))
        outlook = replace(outlook, runs=tuple(house.agenda.runs[run.key] for run in outlook.runs))
        self.plan = make_plan(house, outlook, solution, placed)
        house.planned, house.peak_limit_kw = {run.key for run in outlook.runs}, solution.peak_limit_kw
        house.planned_at, self._preference = house.now, outlook.preference
        whys = {row.key: row.reason for row in self.plan.runs}
        for run in outlook.runs:
            settled, future = outlook.settled[run.key], placed.get(run.key, ())
            if not future and house.can_interrupt(run) and not house.urgent(run) and run.left_s(house.now) > SLACK_S:
                settled = ()
            self._place(run, (*merged(settled), *future), whys.get(run.key))
        for run in house.agenda.open_runs():
            if run.blocks and run.key not in house.planned:
                house.agenda.put(replace(run, blocks=()))
        self._made_from = self._runs(), self._made_from[1]

    def _place(self, run: Run, blocks: tuple[Span, ...], why: str | None) -> None:
        house = self._house
        if blocks == run.blocks:
            return
        placed = replace(run, blocks=blocks)
        before, after = next_block(run, house.now), next_block(placed, house.now)
        # A run that is held back is planned for "now" every minute, which is neither news nor worth a write.
        news = after is not None and after.start > house.now + SLACK_S
        if after and before and abs(after.start - before.start) < SLACK_S:
            news = False
        if news:
            house.refusals.pop(run.key, None)
        house.agenda.put(placed, store=news and not run.powered)
        if news and not run.powered and house.relays[run.appliance].available is not False:
            house.tell_of(run.appliance, "scheduled", f"{run_reason(house, placed, why)}")


def _as_announced(problem: Problem) -> Solution:
    """The answer with no search, for when there is nothing to place or the planner has failed."""
    blocks = {}
    for job in problem.jobs:
        start = max(job.earliest, min(job.ideal_start, job.finish_by - job.profile.seconds))
        blocks[job.id] = job.announced or (Span(start, start + job.profile.seconds),)
    draws = [*problem.fixed_load, *(draw for job in problem.jobs for draw in job.profile.draws(blocks[job.id]))]
    peak_kw = max(slot_averages_kw(draws, problem.edges))
    schedule = Schedule(blocks, 0.0, 0.0, peak_kw)
    limit_kw = None if problem.peak_limit_kw is None else max(problem.peak_limit_kw, peak_kw)
    gap = 2 * sum(job.profile.energy_kwh for job in problem.jobs) * max(abs(p.price) for p in problem.prices)
    return Solution((schedule,), schedule, not problem.jobs, gap, limit_kw, (), 0.0)


def reused(problem: Problem, solved: Problem, solution: Solution) -> Solution | None:
    """The last answer, if it still solves the new problem, so that no solve is needed.

    If only time has passed, the choice stands: passing time takes options away, and it took none of the chosen.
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
