"""Problems for the planner's tests: ones written out by the hour, and seeded random ones that use every option."""

import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from hemsd.model.load import Draw, Profile, Stage
from hemsd.model.prices import PriceInterval
from hemsd.model.time import HOUR, Span
from hemsd.planning.concessions import settle
from hemsd.planning.problem import Job, Problem, Schedule
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.jobs import needs_of
from hemsd.planning.space.slots import Timeline
from hemsd.planning.space.tables import Tables

ORIGIN = 2_200_000_000 // HOUR * HOUR
"""Beyond what 32 bits hold."""


def at(hours: float) -> int:
    return ORIGIN + round(hours * HOUR)


def span(start: float, end: float) -> Span:
    return Span(at(start), at(end))


def draw(start: float, end: float, power_kw: float) -> Draw:
    return Draw(at(start), at(end), power_kw)


def job(name: str, kw: float, hours: float, earliest: float = 0, by: float = 1000, **options: Any) -> Job:
    ideal = options.pop("ideal", earliest)
    profile = options.pop("profile", Profile.flat(kw, round(hours * HOUR)))
    return Job(name, profile, at(earliest), at(ideal), at(by), **options)


def problem(prices: Sequence[float], *jobs: Job, fuse_kw: float | None = None, **options: Any) -> Problem:
    """One price for each slot. A job with no deadline is due at the end of the last."""
    slot_s = options.pop("slot_s", HOUR)
    edges = tuple(ORIGIN + slot * slot_s for slot in range(len(prices) + 1))
    intervals = tuple(PriceInterval(start, start + slot_s, price) for start, price in zip(edges, prices, strict=False))
    if fuse_kw is not None:
        options["power_limits"] = (Draw(edges[0], edges[-1], fuse_kw),)
    jobs = tuple(replace(job, finish_by=edges[-1]) if job.finish_by == at(1000) else job for job in jobs)
    return Problem(options.pop("now", ORIGIN), edges, jobs, intervals, **options)


def hours(schedule: Schedule, name: str) -> list[tuple[float, float]]:
    return [(round((b.start - ORIGIN) / HOUR, 4), round((b.end - ORIGIN) / HOUR, 4)) for b in schedule.blocks[name]]


def tables_of(problem: Problem) -> Tables:
    timeline = Timeline(problem)
    return settle(problem, needs_of(problem, timeline), timeline, Effort(problem.seed, 60)).tables


def random_problem(seed: int, *, slots: int, jobs: int, tick_s: int, slot_s: int = HOUR, longest: int = 3) -> Problem:
    """Every time is a multiple of `tick_s`, and no job is longer than `longest` slots."""
    rng = random.Random(seed)
    end = ORIGIN + slots * slot_s

    def time(low: float, high: float) -> int:
        step_s = slot_s if rng.random() < 0.5 else tick_s
        return max(int(low), rng.randint(int(low), int(max(low, high))) // step_s * step_s)

    def some_span() -> Span:
        start = time(ORIGIN, end - tick_s)
        return Span(start, time(start + tick_s, start + 2 * slot_s))

    def chance(share: float) -> bool:
        return rng.random() < share

    now = time(ORIGIN, ORIGIN + slot_s - 1)
    made: list[Job] = []
    for index in range(jobs):
        seconds = time(tick_s, (longest + 0.9) * slot_s)
        cuts = sorted({0, seconds, *(time(0, seconds) for _ in range(rng.choice([0, 0, 2, 5])))})
        stages = tuple(Stage(b - a, rng.randint(1, 12) / 4) for a, b in pairwise(cuts))
        earliest = now if chance(0.6) else time(now, now + slots * slot_s / 3)
        finish_by = end if chance(0.55) else time(earliest + seconds * chance(0.9), end + 2 * slot_s)
        new = Job(f"job{index}", Profile(stages), earliest, time(ORIGIN - slot_s, end - slot_s), finish_by)
        new = replace(new, priority=rng.randint(0, 2), wait_weight=rng.choice([1.0, 1.0, 0.5, 0.3]))
        if chance(0.5):
            on = earliest == now and chance(0.4)
            new = replace(
                new,
                interruptible=True,
                min_on_s=time(0, min(seconds if on else 2 * slot_s, 2.5 * slot_s)),
                min_off_s=time(0, 2.5 * slot_s) * chance(0.5),
                max_starts=rng.choice([None, None, 2, 1, 0 if on else 3]),
                on=on,
                keep_on_s=time(0, 2.5 * slot_s) * (on and chance(0.5)),
            )
        if chance(0.25):
            new = replace(new, blocked=(some_span(),))
        if made and not new.on and chance(0.2):
            new = replace(new, after=(rng.choice(made).id,))
        if made and chance(0.2):
            other = rng.randrange(index)
            made[other] = replace(made[other], not_with=(*made[other].not_with, new.id))
            new = replace(new, not_with=(made[other].id,))
        made.append(new)
    rng.shuffle(made)

    price_s = rng.choice([slot_s, slot_s, 2 * slot_s, max(1, slot_s // 2 // tick_s) * tick_s])
    levels = rng.choice([range(-10, 40), range(5, 40), range(5, 40), (10, 10, 30), (0,), range(-30, 0)])
    prices = [PriceInterval(start, start + price_s, rng.choice(levels) / 100) for start in range(ORIGIN, end, price_s)]
    crowd = max(1.0, jobs * longest / slots / 1.5)
    limits = [Draw(ORIGIN, end, crowd * rng.randint(14, 22) / 4)] * chance(0.6)
    limits += [Draw(*some_span(), rng.randint(0, 16) / 4)] * chance(0.2)
    return Problem(
        now=now,
        edges=tuple(range(ORIGIN, end + 1, slot_s)),
        jobs=tuple(made),
        prices=tuple(prices),
        fixed_load=(
            Draw(ORIGIN, end, 0.3),
            *(Draw(*some_span(), rng.randint(1, 8) / 4) for _ in range(rng.randint(0, 2))),
        ),
        power_limits=tuple(limits),
        peak_limit_kw=crowd * rng.randint(8, 20) / 4 + 0.3 if chance(0.6) else None,
        wait_cost=rng.choice([0.0, 0.0, 0.02, 0.2, float("inf")]),
        seed=seed,
    )
