"""From a problem to a front and a choice: settle what gives way, run IMOALO, refine its archive, choose."""

from collections.abc import Iterator, Sequence

import numpy as np

from hemsd.model.errors import InputError
from hemsd.planning.antlion import imoalo
from hemsd.planning.antlion.encoding import Encoding
from hemsd.planning.choice import choose
from hemsd.planning.concessions import Terms, can_wait, least_late, settle
from hemsd.planning.problem import MAX_JOBS, Blocks, Problem, Schedule, Shortfall, Solution
from hemsd.planning.refining.enumeration import list_front, width_for
from hemsd.planning.refining.placement import each_alone, fitting, sweep
from hemsd.planning.refining.refinement import Proof, refine, work_for
from hemsd.planning.serial import lacking
from hemsd.planning.space.archive import Archive, corners, undominated
from hemsd.planning.space.arrays import Indices
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.jobs import Need, needs_of
from hemsd.planning.space.slots import Timeline
from hemsd.planning.space.tables import Tables
from hemsd.planning.steadiness import break_ties, close_short_pauses, keep_announced

MAX_ITERATIONS_BEFORE_REFINING = 10

MAX_EXACT_FRONT = 200
"""A longer front is thinned, and then no longer called exact."""
THINNED_FRONT = 48


def solve(problem: Problem) -> Solution:
    """Always answers, unless there are more than `MAX_JOBS` jobs. The same problem gives the same answer."""
    if len(problem.jobs) > MAX_JOBS:
        raise InputError(
            f"{len(problem.jobs)} runs are open, and at most {MAX_JOBS} can be planned together. "
            "Shorten planner.horizon, or divide the appliances between two sites."
        )
    effort = Effort(problem.seed, problem.time_limit_s)
    timeline = Timeline(problem)
    needs = needs_of(problem, timeline)
    terms = settle(problem, needs, timeline, effort)
    tables, plan, certain, _ = terms
    if not tables.tasks:
        empty = Schedule({}, 0.0, 0.0, float(timeline.fixed_kw.max()))
        shortfalls = tuple(shortfalls_of(problem, needs, tables, plan))
        return Solution((empty,), empty, certain, 0.0, tables.peak_limit_kw, shortfalls, effort.seconds)

    announced = tables.plan_for({need.id: need.announced for need in needs})
    archive, proof = _search(problem, terms, announced, effort)
    plans, complete = front_plans(tables, archive, proof.exact)
    front = schedules_of(tables, plans)
    favourite = choose(front, problem.wait_cost)
    index = next(index for index, schedule in enumerate(front) if schedule is favourite)

    plan = break_ties(tables, plans[index])
    if (plan != plans[index]).any():
        plans[index], front[index] = plan, schedules_of(tables, plan[None])[0]
    if problem.wait_cost < np.inf:
        plan = close_short_pauses(tables, plan)
    plan = keep_announced(problem, tables, plan, announced, effort)
    chosen = front[index] if (plan == plans[index]).all() else schedules_of(tables, plan[None])[0]

    # A bound includes the charge for the pauses of a plan that is not known, so the most that it can be is taken off.
    gap, charges = front[-1].cost - proof.least_cost, tables.pause_charge * (len(plan) - len(tables.tasks))
    return Solution(
        front=tuple(front),
        chosen=chosen,
        optimal=proof.exact and complete and certain,
        cost_gap=gap + charges if gap > tables.tolerance else 0.0,
        peak_limit_kw=tables.peak_limit_kw,
        shortfalls=tuple(shortfalls_of(problem, needs, tables, plan)),
        seconds=effort.seconds,
    )


def _search(problem: Problem, terms: Terms, announced: Indices, effort: Effort) -> tuple[Archive, Proof]:
    tables, feasible = terms.tables, terms.plan
    alone = terms.alone or sweep(tables, problem.wait_cost)
    encoding = Encoding(tables, np.concatenate((alone.plans, feasible[None], announced[None])))
    # A job that was never announced starts from its least waiting.
    soonest = encoding.position(alone.plans[-1], [0.0] * encoding.variables)
    warm = encoding.position(announced, soonest.tolist())[None] if (announced != tables.nothing).any() else None
    settings = imoalo.Settings()
    if problem.refine:
        settings = imoalo.Settings(iterations=min(MAX_ITERATIONS_BEFORE_REFINING, 1 + encoding.variables))
    plans = encoding.plans(imoalo.optimise(encoding.objectives, encoding.variables, settings, effort, warm).positions)

    archive = Archive(tables)
    archive.add(plans[tables.feasible(plans)])
    if problem.refine or not len(archive.plans):
        archive.add(feasible[None])
    proof = Proof(False, float(alone.bounds[0]))
    if problem.refine:
        proof = refine(tables, archive, alone, problem.wait_cost, effort)
    if (relaxed := tables.for_bounds()) is tables:
        return archive, proof

    # Some profiles were overstated, so only what also holds without their rows has been proved.
    if proof.exact:
        listing = list_front(relaxed, archive, width_for(relaxed, work_for(relaxed) + 1e7), effort, proof_only=True)
        if not listing.missed and not archive.improved_by(listing.plans):
            return archive, proof
    return archive, Proof(False, each_alone(relaxed, fitting(relaxed, relaxed.costs))[1])


def front_plans(tables: Tables, archive: Archive, exact: bool) -> tuple[Indices, bool]:
    """The plans to show, and whether they are all. Thinning keeps every one that a preference could choose."""
    costs = tables.total(tables.costs, archive.plans)
    keep = least_late(tables, archive.plans)
    keep = keep[undominated(costs[keep], archive.waits_s[keep], tables.tolerance)]
    if len(keep) <= (MAX_EXACT_FRONT if exact else THINNED_FRONT):
        return archive.plans[keep], True
    hull = corners(costs[keep], archive.waits_s[keep])
    spread = np.linspace(0, len(keep) - 1, max(2, THINNED_FRONT - len(hull))).astype(np.intp)
    return archive.plans[keep[sorted({*hull, *spread.tolist()})]], False


def schedules_of(tables: Tables, plans: Indices) -> list[Schedule]:
    blocks: list[dict[str, Blocks]] = [{} for _ in plans]
    for task in tables.tasks:
        choices = [tuple(choice) for choice in plans[:, task.columns].tolist()]
        shared = {choice: task.blocks(choice, tables.timeline.origin) for choice in set(choices)}
        for of_plan, choice in zip(blocks, choices, strict=True):
            of_plan[task.need.id] = shared[choice]
    costs, waits_s = tables.total(tables.costs, plans).tolist(), tables.total(tables.waits_s, plans).tolist()
    return list(map(Schedule, blocks, costs, waits_s, tables.peaks_kw(plans).tolist()))


def shortfalls_of(problem: Problem, needs: Sequence[Need], tables: Tables, plan: Indices) -> Iterator[Shortfall]:
    placed = tables.blocks_of(plan)
    waiting = can_wait(needs, tables.timeline) if len(placed) < len(needs) else set()
    for need in needs:
        if need.id in placed:
            if (late_s := placed[need.id][-1].end - need.due_s) > 0:
                yield Shortfall(need.id, "late", lacks_s=late_s)
        elif need.id in waiting:
            yield Shortfall(need.id, "deferred")
        else:
            lacks_kw, lacks_s = lacking(need, problem, tables.timeline, needs, placed)
            yield Shortfall(need.id, "unplaced", lacks_s, lacks_kw)
