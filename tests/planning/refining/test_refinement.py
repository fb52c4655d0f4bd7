"""The searches for one best plan, each by itself against brute force."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
import pytest

from hemsd.model.time import HOUR, Span
from hemsd.planning.refining.enumeration import list_best
from hemsd.planning.refining.lagrangian import TollSearch
from hemsd.planning.refining.placement import best_free_place, best_places, each_alone, fitting
from hemsd.planning.refining.rebuild import Rebuilder
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.tables import Tables
from tests.planning.problems import ORIGIN, job, problem, random_problem, tables_of
from tests.planning.referee import KW, MONEY, Referee


def effort() -> Effort:
    return Effort(0, math.inf)


def _contested() -> Iterator[tuple[Tables, float]]:
    for seed in range(100):
        made = random_problem(seed, slots=7, jobs=4, tick_s=HOUR, longest=2)
        referee, tables = Referee(made, HOUR), tables_of(made)
        places = {job.id: referee.every_place(job) for job in made.jobs}
        schedules = referee.every_schedule(places, {job.id: job.finish_by for job in made.jobs})
        if len(schedules) and len(tables.tasks) == len(made.jobs):
            least = schedules[schedules[:, 2] <= (tables.peak_limit_kw or math.inf) + KW, 0].min()
            if each_alone(tables, fitting(tables, tables.costs))[1] < least - MONEY:
                yield tables, least


@cache
def contested() -> list[tuple[Tables, float]]:
    """Problems whose jobs are in each other's way, with their least cost."""
    problems = list(_contested())
    assert len(problems) >= 25
    return problems


def test_the_best_pieces_of_one_job() -> None:
    split = free = 0
    for seed in range(250):
        made = random_problem(seed, slots=9, jobs=1, tick_s=HOUR, longest=5)
        (one,), referee, tables = made.jobs, Referee(made, HOUR), tables_of(made)
        allowed = [blocks for blocks in referee.every_place(one) if not referee.own_fault(one, blocks, one.finish_by)]
        if allowed and tables.tasks and tables.tasks[0].parts > 1 and not made.power_limits:
            (task,) = tables.tasks
            relative = [tuple(Span(a - ORIGIN, b - ORIGIN) for a, b in blocks) for blocks in allowed]
            choices = np.array([task.choice_for(blocks) for blocks in relative])
            values = task.cost[:, :, None] + np.random.default_rng(seed).normal(size=(*task.cost.shape, 8))
            best, least = best_places(task, values, 0.0)
            sums = values[task.each_part, choices].sum(axis=1)
            assert least == pytest.approx(sums.min(axis=0))
            assert best.tolist() == choices[sums.argmin(axis=0)].tolist()
            for plan in range(8 * task.pauses_freely):
                assert best_free_place(values[:, :, plan], 0.0) == (best[plan].tolist(), pytest.approx(least[plan]))
            free += task.pauses_freely
            split += (best[:, 0] != best[:, -1]).any()
    assert split >= 10
    assert free >= 3


def test_tolls_give_a_true_bound_and_with_them_a_narrow_list_says_what_it_may_have_missed() -> None:
    overflowed = 0
    for tables, least in contested():
        search = TollSearch(tables, tables.costs, effort())
        tolls = search.improve(least + 0.1, 40)
        assert search.bound <= least + MONEY
        for width in (1, 1000):
            plans, missed = list_best(tables, tables.costs, least + 0.1, width, effort(), tolls)
            found = tables.total(tables.costs, plans).min(initial=least + 0.1)
            assert min(found, least + 0.1 - missed) <= least + MONEY
            assert found >= least - MONEY
            overflowed += missed > 0
        assert (missed, found) == (0, pytest.approx(least))
    assert overflowed >= 10


def test_tolls_know_that_two_jobs_can_not_share_a_slot_in_fractions() -> None:
    # Prices per kW alone would put 3 kW into the free hour, for a bound of 1.
    tables = tables_of(problem([0, 1, 1], job("a", 2, 1), job("b", 2, 1), fuse_kw=3))
    search = TollSearch(tables, tables.costs, effort())
    search.improve(2.0, 80)
    assert 1.9 < search.bound <= 2 + MONEY


def test_rebuilding_keeps_its_plans_feasible_and_finds_the_cheapest() -> None:
    for tables, least in contested():
        dearest = [np.where(np.isfinite(table), -table, np.inf) for table in tables.costs]
        start = list_best(tables, dearest, math.inf, 1000, effort()).plans
        tolls = TollSearch(tables, tables.costs, effort()).improve(least, 10)
        rebuilder, best = Rebuilder(tables, tables.costs, np.tile(start, (32, 1)), effort(), tolls=tolls), math.inf
        for _ in rebuilder.rounds(25):
            best = min(best, rebuilder.totals.min())
        assert tables.feasible(rebuilder.plans).all()
        assert rebuilder.totals == pytest.approx(tables.judged(tables.costs, rebuilder.plans))
        assert best == pytest.approx(least, abs=MONEY)
