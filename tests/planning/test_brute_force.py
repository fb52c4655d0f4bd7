"""The planner against every possible schedule, on small seeded problems that use every load option."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest

from hemsd.planning import planner
from hemsd.planning.planner import solve
from hemsd.planning.problem import Blocks, Problem, Solution
from hemsd.planning.refining import refinement
from hemsd.planning.space import limits
from tests.planning.problems import random_problem, tables_of
from tests.planning.referee import KW, MONEY, Referee, covers

HOUR = 3600


def on_the_hour(seed: int) -> Problem:
    return random_problem(seed, slots=8, jobs=2 + seed % 3, tick_s=HOUR)


def all_on_the_hour(problem: Problem, referee: Referee) -> np.ndarray:
    places = {job.id: referee.every_place(job) for job in problem.jobs}
    return referee.every_schedule(places, {job.id: job.finish_by for job in problem.jobs})


def candidate_places(problem: Problem, most: int) -> dict[str, list[Blocks]] | None:
    """Everything that the planner's cuts and starts can express, allowed or not, unless that is too much."""
    tasks = tables_of(problem).tasks
    if math.prod(math.comb(task.absent + task.parts - 1, task.parts) for task in tasks) > most:
        return None
    return {
        task.need.id: [
            task.blocks(choice, problem.edges[0])
            for choice in combinations_with_replacement(range(task.absent), task.parts)
        ]
        for task in tasks
    }


def within_peak(schedules: np.ndarray, solution: Solution) -> np.ndarray:
    return schedules[schedules[:, 2] <= (solution.peak_limit_kw or math.inf) + KW]


def assert_honest(solution: Solution, schedules: np.ndarray) -> None:
    assert covers(solution.front, schedules) or not solution.optimal, "a false proof"
    assert solution.front[-1].cost - solution.cost_gap <= schedules[:, 0].min() + MONEY, "a false bound"


@pytest.mark.parametrize("first_seed", range(0, 240, 60))
def test_on_slot_edges_the_front_the_choice_and_the_peak_limit_are_exact(first_seed: int) -> None:
    compared = 0
    for seed in range(first_seed, first_seed + 60):
        problem = on_the_hour(seed)
        solution, referee = solve(problem), Referee(problem, HOUR)
        referee.check(solution)
        schedules = all_on_the_hour(problem, referee)
        if not len(schedules):
            continue
        lowest_peak_kw = schedules[:, 2].min()
        if solution.shortfalls:
            assert {shortfall.kind for shortfall in solution.shortfalls} == {"deferred"}, seed
            assert lowest_peak_kw > problem.peak_limit_kw, seed
            continue
        if problem.peak_limit_kw is not None:
            assert solution.peak_limit_kw == pytest.approx(max(problem.peak_limit_kw, lowest_peak_kw)), seed
        schedules = within_peak(schedules, solution)
        assert solution.optimal, seed
        assert covers(solution.front, schedules), seed
        per_second = min(problem.wait_cost, 1e4) / HOUR
        best = (schedules[:, 0] + per_second * schedules[:, 1]).min()
        assert solution.chosen.cost + per_second * solution.chosen.wait_s == pytest.approx(best, abs=1e-6), seed
        compared += 1
    assert compared >= 40


def test_inside_slots_the_front_is_exact_among_the_candidates() -> None:
    compared = 0
    for seed in range(120):
        problem = random_problem(seed, slots=5, jobs=2 + seed % 2, tick_s=900, longest=1)
        solution, referee = solve(problem), Referee(problem, 900)
        referee.check(solution)
        # The planner keeps a job on through a remainder shorter than `min_on`, which the referee does not demand.
        finishing = any(job.on and job.profile.seconds < job.min_on_s for job in problem.jobs)
        if solution.shortfalls or finishing or (places := candidate_places(problem, 30_000)) is None:
            continue
        schedules = referee.every_schedule(places, {job.id: job.finish_by for job in problem.jobs})
        if len(schedules):
            assert_honest(solution, within_peak(schedules, solution))
            compared += solution.optimal
    assert compared >= 50


def test_a_search_that_is_cut_short_claims_no_more_than_is_true(monkeypatch: pytest.MonkeyPatch) -> None:
    seen: Counter[str] = Counter()
    for seed in range(90):
        problem = replace(random_problem(seed, slots=8, jobs=4, tick_s=HOUR, longest=2), wait_cost=0.0)
        referee = Referee(problem, HOUR)
        schedules = all_on_the_hour(problem, referee)
        with monkeypatch.context() as patch:
            patch.setattr(refinement, "width_for", lambda *_: 2)
            patch.setattr(refinement, "work_for", lambda _: [0, 2e6][seed % 2])  # noqa: B023
            solutions = [solve(problem), solve(replace(problem, time_limit_s=0))]
        for solution in solutions:
            referee.check(solution)
            if len(schedules) and not solution.shortfalls:
                allowed = within_peak(schedules, solution)
                assert_honest(solution, allowed)
                seen["inexact front"] += not covers(solution.front, allowed)
                seen["not the cheapest"] += solution.front[-1].cost > allowed[:, 0].min() + MONEY
    assert seen["inexact front"] >= 20
    assert seen["not the cheapest"] >= 5


def test_overstated_profiles_stay_safe_and_prove_nothing_false(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(limits, "COVER_STEPS_S", (math.inf,))
    inexact = 0
    for seed in range(150):
        problem = random_problem(seed, slots=5, jobs=3, tick_s=900, longest=1)
        jobs = tuple(replace(job, interruptible=False, on=False, max_starts=None) for job in problem.jobs)
        problem = replace(problem, jobs=jobs, peak_limit_kw=None)
        if not problem.power_limits or all(len(job.profile.stages) == 1 for job in jobs):
            continue
        solution, referee = solve(problem), Referee(problem, 900)
        referee.check(solution)
        if not solution.shortfalls:
            schedules = referee.every_schedule(candidate_places(problem, 10**6), {j.id: j.finish_by for j in jobs})
            assert_honest(solution, schedules)
            inexact += not covers(solution.front, schedules)
    assert inexact >= 3


def test_imoalo_alone_is_feasible_and_its_bound_is_true() -> None:
    for seed in range(12):
        problem = replace(on_the_hour(seed), refine=False)
        solution, referee = solve(problem), Referee(problem, HOUR)
        referee.check(solution)
        schedules = all_on_the_hour(problem, referee)
        if len(schedules) and not solution.shortfalls:
            assert not solution.optimal
            assert_honest(solution, within_peak(schedules, solution))


def test_the_highest_priority_is_late_only_if_it_must_be_and_as_little_as_it_can() -> None:
    late = 0
    for seed in range(150):
        problem = random_problem(seed, slots=8, jobs=3, tick_s=HOUR, longest=2)
        jobs = [
            replace(job, priority=-rank, finish_by=problem.now + 3 * HOUR, on=False)
            for rank, job in enumerate(problem.jobs)
        ]
        problem = replace(problem, jobs=tuple(jobs))
        solution, referee = solve(problem), Referee(problem, HOUR)
        referee.check(solution)
        if any(shortfall.kind != "late" for shortfall in solution.shortfalls):
            continue
        places = {job.id: referee.every_place(job) for job in jobs}
        ends = referee.every_schedule(places, dict.fromkeys(places, math.inf))[:, 3:]
        lateness_s = {shortfall.job: shortfall.lacks_s for shortfall in solution.shortfalls}
        least = min(map(tuple, np.maximum(ends - jobs[0].finish_by, 0).tolist()))
        assert tuple(lateness_s.get(job.id, 0) for job in jobs) == least, seed
        late += bool(lateness_s)
    assert late >= 40


def test_a_false_proof_would_be_caught(monkeypatch: pytest.MonkeyPatch) -> None:
    def boast(tables, archive, *_):
        return refinement.Proof(True, float(archive.costs[-1]))

    monkeypatch.setattr(planner, "refine", boast)
    with pytest.raises(AssertionError, match=r"a false (proof|bound)"):
        for seed in range(30):
            problem = on_the_hour(seed)
            solution, schedules = solve(problem), all_on_the_hour(problem, Referee(problem, HOUR))
            if len(schedules) and not solution.shortfalls:
                assert_honest(solution, within_peak(schedules, solution))
