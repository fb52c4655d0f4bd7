import math
from dataclasses import replace

import pytest

from hemsd.model.errors import InputError
from hemsd.model.load import Profile, Stage
from hemsd.model.prices import PriceInterval
from hemsd.model.time import HOUR, MINUTE, Span
from hemsd.planning.planner import THINNED_FRONT, solve
from hemsd.planning.problem import MAX_JOBS, Job, Problem, Schedule
from tests.planning.problems import at, draw, hours, job, problem, random_problem, span, tables_of
from tests.planning.referee import Referee

NIGHT = [0.13, 0.09, 0.05, 0.04, 0.08, 0.15, 0.21, 0.31]


def test_one_run_has_a_front_from_now_to_the_cheapest_hours() -> None:
    solution = solve(problem(NIGHT, job("washer", 2, 2)))
    assert [(point.wait_s / HOUR, round(point.cost, 6)) for point in solution.front] == [
        (0, 0.44),
        (1, 0.28),
        (2, 0.18),
    ]
    assert solution.chosen is solution.front[-1]
    assert (solution.optimal, solution.cost_gap, solution.shortfalls) == (True, 0, ())


@pytest.mark.parametrize(("wait_cost", "start"), [(0, 2), (0.12, 1), (0.2, 0), (math.inf, 0)])
def test_the_price_of_waiting_picks_the_start(wait_cost: float, start: int) -> None:
    assert hours(solve(problem(NIGHT, job("washer", 2, 2), wait_cost=wait_cost)).chosen, "washer")[0][0] == start


def test_no_jobs() -> None:
    solution = solve(problem(NIGHT, fixed_load=(draw(1, 1.5, 3),), peak_limit_kw=1.0))
    assert solution.front == (Schedule({}, 0, 0, 1.5),)
    assert (solution.optimal, solution.peak_limit_kw) == (True, 1.5)


def test_with_zero_prices_runs_go_at_their_ideal_starts_even_inside_a_slot() -> None:
    solution = solve(problem([0] * 8, job("a", 1, 1.5, ideal=2.2), job("b", 1, 2, ideal=3, interruptible=True)))
    assert len(solution.front) == 1
    assert (hours(solution.chosen, "a"), hours(solution.chosen, "b")) == ([(2.2, 3.7)], [(3, 5)])


@pytest.mark.parametrize("refine", [True, False])
def test_negative_prices_do_not_tempt_past_the_peak_limit(refine: bool) -> None:
    jobs = [job(name, 2, 1) for name in "abc"]
    chosen = solve(problem([-0.1, -0.9, -0.3, -0.2], *jobs, peak_limit_kw=2.0, refine=refine)).chosen
    assert (chosen.peak_kw, chosen.cost) == pytest.approx((2, -2.8))


def test_runs_of_a_second_and_of_a_day() -> None:
    jobs = job("blink", 3, 1 / HOUR), job("all day", 1, 24, interruptible=True)
    chosen = solve(problem(NIGHT * 3, *jobs, fuse_kw=4)).chosen
    assert chosen.blocks == {"blink": (Span(at(3), at(3) + 1),), "all day": (span(0, 24),)}


def test_now_is_a_start_and_cost_is_by_the_second() -> None:
    now = at(0) + 2417
    washer = replace(job("washer", 2, 1), earliest=now, ideal_start=now)
    first = solve(problem(NIGHT, washer, now=now)).front[0]
    assert first.blocks["washer"] == (Span(now, now + HOUR),)
    assert first.cost == pytest.approx(2 * (1183 * 0.13 + 2417 * 0.09) / HOUR)


def test_a_run_can_end_on_a_slot_edge_or_at_its_deadline() -> None:
    prices = [0.3, 0.2, 0.1, 0.5]
    assert hours(solve(problem(prices, job("a", 1, 1.25))).chosen, "a") == [(1.75, 3)]
    assert hours(solve(problem(prices, job("a", 1, 1, by=2.4))).chosen, "a") == [(1.4, 2.4)]


def test_prices_shorter_than_a_slot_are_followed() -> None:
    quarters = [0.3] * 5 + [0.1] * 4 + [0.3] * 7
    prices = tuple(PriceInterval(at(i / 4), at((i + 1) / 4), price) for i, price in enumerate(quarters))
    assert hours(solve(replace(problem([0] * 4, job("a", 1, 1)), prices=prices)).chosen, "a") == [(1.25, 2.25)]


def test_on_slot_edges_there_are_no_other_candidates() -> None:
    for seed in range(20):
        for task in tables_of(random_problem(seed, slots=12, jobs=4, tick_s=HOUR)).tasks:
            assert not (task.starts_s[:-1] % HOUR).any()
            assert not (task.cuts_s % HOUR).any()


def exclusive(*jobs: Job) -> list[Job]:
    return [replace(one, not_with=tuple(other.id for other in jobs if other is not one)) for one in jobs]


def chained(*jobs: Job) -> list[Job]:
    return [replace(one, after=tuple(other.id for other in jobs[:index])) for index, one in enumerate(jobs)]


@pytest.mark.parametrize(("link", "fuse_kw"), [(exclusive, None), (chained, None), (lambda *jobs: jobs, 3)])
def test_short_runs_follow_each_other_within_the_cheap_hour(link, fuse_kw: float | None) -> None:
    jobs = link(*(job(name, 2, 0.25) for name in "abcd"))
    chosen = solve(problem(NIGHT, *jobs, fuse_kw=fuse_kw)).chosen
    assert sorted(hours(chosen, name)[0][0] for name in "abcd") == [3, 3.25, 3.5, 3.75]


def test_a_run_starts_when_fixed_load_or_a_blocked_span_ends() -> None:
    oven = problem(NIGHT, job("a", 2, 1), fuse_kw=3, fixed_load=(draw(0, 1.1, 4),), wait_cost=math.inf)
    quiet = problem(NIGHT, job("a", 2, 1, blocked=(span(-3, 0.7),)), wait_cost=math.inf)
    assert hours(solve(oven).chosen, "a") == [(1.1, 2.1)]
    assert hours(solve(quiet).chosen, "a") == [(0.7, 1.7)]


def test_the_fuse_is_on_instants_and_the_peak_limit_on_averages() -> None:
    jobs = job("a", 2, 0.5, by=1), job("b", 2, 0.5, by=1)
    averaged = solve(problem(NIGHT, *jobs, peak_limit_kw=2.0)).chosen
    fused = solve(problem(NIGHT, *jobs, fuse_kw=2)).chosen
    assert averaged.wait_s == 0
    assert fused.wait_s == 30 * MINUTE


def test_the_heating_stages_of_two_cycles_interleave() -> None:
    cycle = Profile((Stage(HOUR // 2, 2.0), Stage(HOUR, 0.2)))
    jobs = [job(name, 0, 0, by=2, profile=cycle) for name in "ab"]
    solution = solve(problem(NIGHT, *jobs, fuse_kw=2.5))
    assert not solution.shortfalls
    assert sorted(hours(solution.chosen, name)[0] for name in "ab") == [(0, 1.5), (0.5, 2)]


def test_minute_by_minute_profiles_keep_to_a_tight_fuse() -> None:
    cycles = [Profile(tuple(Stage(MINUTE, 0.1 + (minute * k % 7) / 3) for minute in range(150))) for k in (2, 3, 5)]
    jobs = [job(f"cycle{index}", 0, 0, profile=cycle) for index, cycle in enumerate(cycles)]
    day = problem(NIGHT * 3, *jobs, job("car", 3, 4, interruptible=True), fuse_kw=4.5, peak_limit_kw=4.0)
    solution = solve(day)
    Referee(day, MINUTE).check(solution)
    assert not solution.shortfalls


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [(1, 2), (3, 4), (6, 7)]),
        ({"max_starts": 2}, [(1, 2), (6, 8)]),
        ({"min_on_s": 2 * HOUR}, [(1, 4)]),
        ({"min_off_s": 2 * HOUR}, [(1, 2), (6, 8)]),
        ({"on": True}, [(1, 2), (3, 4), (6, 7)]),
        ({"on": True, "min_off_s": 2 * HOUR}, [(3, 4), (6, 8)]),
        ({"on": True, "keep_on_s": HOUR}, [(0, 2), (6, 7)]),
        ({"on": True, "max_starts": 0}, [(0, 3)]),
        ({"blocked": (span(5, 8),)}, [(1, 4)]),
    ],
)
def test_the_rules_for_pieces(options: dict, expected: list) -> None:
    pump = job("pump", 1, 3, interruptible=True, **options)
    assert hours(solve(problem([9, 1, 6, 2, 9, 9, 1, 3], pump)).chosen, "pump") == expected


def test_the_part_of_a_slot_goes_to_the_dearest_hour_that_is_used() -> None:
    solution = solve(problem([9, 3, 9, 1, 9, 2], job("pump", 1, 2.5, interruptible=True)))
    assert solution.chosen.cost == pytest.approx(1 + 2 + 3 / 2)


def test_waiting_is_the_mean_displacement_of_the_pieces() -> None:
    pump = job("pump", 1, 2, interruptible=True, wait_weight=0.5)
    chosen = solve(problem([1, 9, 9, 9, 1], pump)).chosen
    assert (hours(chosen, "pump"), chosen.wait_s) == ([(0, 1), (4, 5)], 0.5 * 1.5 * HOUR)


def test_a_job_that_is_on_does_not_pause_before_a_remainder_shorter_than_min_on() -> None:
    pump = job("pump", 1, 0.25, interruptible=True, on=True, min_on_s=HOUR)
    assert hours(solve(problem([9, 1], pump)).chosen, "pump") == [(0, 0.25)]


def test_a_long_front_is_thinned_but_keeps_its_ends() -> None:
    prices = [(96 - slot) ** 0.5 / 50 for slot in range(96)]
    solution = solve(problem(prices, job("car", 7, 6, interruptible=True), job("a", 2, 1), job("b", 1, 2), slot_s=900))
    assert len(solution.front) <= THINNED_FRONT
    assert (solution.optimal, solution.cost_gap, solution.front[0].wait_s) == (False, 0, 0)
    assert hours(solution.front[-1], "car") == [(18, 24)]


def crowded(seed: int) -> Problem:
    return random_problem(seed, slots=48, jobs=6, tick_s=300, slot_s=1800, longest=6)


@pytest.mark.parametrize("seed", range(4))
def test_larger_problems_keep_every_rule_and_repeat_exactly(seed: int) -> None:
    solution = solve(crowded(seed))
    Referee(crowded(seed), 300).check(solution)
    assert replace(solve(crowded(seed)), seconds=0) == replace(solution, seconds=0)


def test_with_no_time_left_there_is_still_a_full_plan() -> None:
    jobs = [job(f"run{index}", 1 + index % 3, 2, interruptible=index % 2 == 0) for index in range(8)]
    day = problem(NIGHT * 2, *jobs, fuse_kw=4, time_limit_s=0)
    solution = solve(day)
    Referee(day, HOUR).check(solution)
    assert not solution.shortfalls
    assert not solution.optimal


def test_the_most_jobs_are_planned_and_one_more_is_refused() -> None:
    jobs = [job(f"run{index}", 1, 1) for index in range(MAX_JOBS + 1)]
    assert solve(problem(NIGHT, *jobs[1:])).chosen.cost == pytest.approx(MAX_JOBS * 0.04)
    with pytest.raises(InputError, match=f"{MAX_JOBS + 1} runs are open, and at most {MAX_JOBS}"):
        solve(problem(NIGHT, *jobs))
