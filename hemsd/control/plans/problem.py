"""Turns the state of the home into a problem for the planner."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hemsd.control.limits.headroom import period_mean_kw
from hemsd.control.limits.par_limit import Pattern, unscheduled_pattern
from hemsd.control.state.run_times import (
    OVERRUN_STEP_S,
    at_work,
    clipped,
    closed_draws,
    draws_in,
    holds_up,
    overrun_draws,
    overrun_until,
    past,
    predecessors,
    waits_in_vain,
)
from hemsd.control.view import HouseView
from hemsd.model.home import MAX_HORIZON_S, Preference
from hemsd.model.load import Draw, draws_within
from hemsd.model.prices import PriceInterval, cost_of
from hemsd.model.run import Run
from hemsd.model.time import HOUR, Instant, Span, total_seconds
from hemsd.planning.problem import MAX_JOBS, Job, Problem

BALANCED_KWH = 0.03
"""`balanced` values an hour of waiting at the price of this much energy."""
MOVE_SHARE = 0.01
"""A re-plan moves announced starts only to gain more than this share of the moved energy's price."""


@dataclass(frozen=True)
class Outlook:
    problem: Problem
    runs: tuple[Run, ...]
    settled: Mapping[str, Sequence[Span]]
    """For each run, the blocks that the planner can't move: its past, and its future too if it is no job."""
    pattern: Pattern
    prices: Sequence[PriceInterval]
    """Over the pattern's span and every ideal start. Empty if there are none at all."""
    mean_price: float
    preference: Preference | float


def wait_cost(preference: Preference | float, mean_price: float) -> float:
    if not isinstance(preference, Preference):
        return preference
    costs = {Preference.CHEAPEST: 0.0, Preference.BALANCED: BALANCED_KWH * mean_price, Preference.SOONEST: math.inf}
    return costs[preference]


def look_out(house: HouseView, now: int, *, keep_announced: bool) -> Outlook:
    edges, runs = _horizon(house, now)
    pattern = unscheduled_pattern(house, runs, edges, now)
    prices = house.book.curve(pattern.edges[0], max([edges[-1], *(run.ideal.end for run in runs)]), house.now)
    ahead = [p._replace(start=max(p.start, edges[0]), end=min(p.end, edges[-1])) for p in prices if p.end > edges[0]]
    ahead = [p for p in ahead if p.start < p.end] or [PriceInterval(edges[0], edges[-1], 0.0, True)]
    mean_price = sum(abs(p.price) * (p.end - p.start) for p in ahead) / (edges[-1] - edges[0])

    settled, movable = {}, []
    fixed = house.base.draws(edges[0], edges[-1])
    for run in runs:
        blocks = past(house, run, now)
        left_s = run.duration_s - total_seconds(blocks)
        on = _is_on(house, run, blocks, now)
        if left_s >= 1 and on and (house.urgent(run) or not house.can_interrupt(run)):
            blocks.append(Span(now, now + left_s))
        elif left_s >= 1 and not house.shiftable(run) and not house.urgent(run):
            blocks.append(run.ideal)
        elif left_s >= 1 and not house.suspended(run):
            movable.append(run)
        settled[run.key] = blocks
        fixed += draws_in(house, run, blocks, now)
    fixed += closed_draws(house, house.agenda.runs.values(), edges[0], now)

    movable = sorted(movable, key=lambda run: run.finish_by)[:MAX_JOBS]
    jobs = _Jobs(house, now, edges[-1], runs, movable, settled)
    settings = house.home.planner
    problem = Problem(
        now=now,
        edges=tuple(edges),
        jobs=tuple(jobs.job(run, keep_announced) for run in movable),
        prices=tuple(ahead),
        fixed_load=tuple(draw for draw in draws_within(fixed, edges[0], edges[-1]) if draw.power_kw),
        power_limits=tuple(house.power_limits(edges[0], edges[-1]) + _average_limit(house, movable, edges)),
        peak_limit_kw=pattern.limit_kw,
        wait_cost=wait_cost(house.choices.preference, mean_price) if prices else math.inf,
        move_threshold=MOVE_SHARE * mean_price,
        refine=settings.refine,
        seed=settings.seed,
        time_limit_s=settings.time_limit_s,
    )
    return Outlook(problem, tuple(runs), settled, pattern, prices, mean_price, house.choices.preference)


def _is_on(house: HouseView, run: Run, blocks: Sequence[Span], now: Instant) -> bool:
    if run.powered:
        return not (house.held(run) and house.can_interrupt(run))
    refusal = house.refusals.get(run.key)
    return refusal is not None and refusal.brief and bool(blocks) and blocks[-1].end >= now


def _horizon(house: HouseView, now: int) -> tuple[range, list[Run]]:
    """The slot edges, and the runs that are in the plan."""
    first, slot_s = house.slot_start(now), house.home.planner.slot_s
    runs = [run for run in house.agenda.open_runs() if not run.routine or run.begun or not house.suspended(run)]
    end: float = first + house.home.planner.horizon_s
    for run in runs:
        is_open = run.earliest <= now or run.begun or run.forced
        if run.source != "hand" and (run.source != "repeat" or run.amended) and run.ideal.end <= first + MAX_HORIZON_S:
            end = max(end, run.finish_by)
        if is_open:
            end = max(end, run.ideal.end, now + int(run.left_s(now)))
    last = first + MAX_HORIZON_S
    end = first + math.ceil((min(end, last) - first) / slot_s) * slot_s
    # A run is planned on the whole of its window, or not yet.
    near = (run for run in runs if run.ideal.end <= end and (run.finish_by <= last or run.source != "repeat"))
    keys = {run.key for run in near} | {run.key for run in runs if run.earliest <= now or run.begun or run.forced}
    runs = [run for run in runs if run.key in keys]
    end = max([end, *(min(run.finish_by, last) for run in runs if run.source == "repeat" and not house.urgent(run))])
    return range(first, first + math.ceil((end - first) / slot_s) * slot_s + 1, slot_s), runs


def _average_limit(house: HouseView, runs: Sequence[Run], edges: range) -> list[Draw]:
    """`max_average_power` as a limit on power, with room for a run whose peak is too short to count in full."""
    if house.home.max_average_power_kw is None:
        return []
    spike_kw = max((house.profile(run).peak_kw - period_mean_kw(house, run) for run in runs), default=0.0)
    return [Draw(edges[0], edges[-1], house.home.max_average_power_kw + spike_kw)]


class _Jobs:
    """Describes each movable run. What ties it to a settled run becomes a time; what ties it to a job, a link."""

    def __init__(
        self,
        house: HouseView,
        now: int,
        end: int,
        runs: Sequence[Run],
        movable: Sequence[Run],
        settled: Mapping[str, Sequence[Span]],
    ) -> None:
        self._house, self._now, self._end, self._runs, self._settled = house, now, end, runs, settled
        self._movable = {run.key for run in movable}

    def job(self, run: Run, keep_announced: bool) -> Job:
        house, now = self._house, self._now
        appliance, blocks, urgent = house.appliances[run.appliance], self._settled[run.key], house.urgent(run)
        done_s, on = total_seconds(blocks), _is_on(house, run, blocks, now)
        profile = house.profile(run).after(done_s)
        queue = house.agenda.queue(run.appliance)
        before = [*queue[: queue.index(run)], *predecessors(house, run)]
        earliest = max(now, now if urgent or run.begun else run.earliest, run.hold.until if run.hold else now)
        earliest = max([earliest, *(self._busy_until(other, run) for other in before)])
        if not on and not run.forced and appliance.min_off_s:
            rested = [past(house, other, now) for other in house.agenda.closed(run.appliance)] + [list(blocks)]
            earliest = max([earliest, *(spans[-1].end + appliance.min_off_s for spans in rested if spans)])

        rivals = [other for other in self._runs if other.appliance in appliance.not_with]
        blocked = [] if urgent else house.quiet_spans(appliance, now, self._end)
        for other in rivals:
            blocked += clipped(self._settled[other.key], now, self._end)
            blocked += [Span(start, end) for start, end, _ in overrun_draws(house, other, now)]
        announced = clipped(run.blocks, now, math.inf)
        intact = announced and total_seconds(announced) == profile.seconds and announced[0].start >= earliest
        starts = appliance.max_starts and max(appliance.max_starts - max(len(blocks), on), 0 if on else 1)
        on_for_s = blocks[-1].seconds if on and blocks and blocks[-1].end >= now else 0
        return Job(
            id=run.key,
            profile=profile,
            earliest=earliest,
            ideal_start=run.ideal_start + done_s,
            finish_by=earliest + profile.seconds if urgent else run.finish_by,
            wait_weight=profile.seconds / run.duration_s,
            priority=max(a.priority for a in house.appliances.values()) + 1 if urgent else appliance.priority,
            interruptible=appliance.interruptible and not urgent,
            min_on_s=appliance.min_on_s,
            min_off_s=appliance.min_off_s,
            max_starts=starts,
            on=on,
            keep_on_s=int(min(profile.seconds, max(0, appliance.min_on_s - on_for_s))) if on else 0,
            after=tuple(other.key for other in before if other.key in self._movable),
            not_with=tuple(other.key for other in rivals if other.key in self._movable),
            blocked=tuple(sorted(blocked)),
            announced=tuple(announced) if intact and keep_announced else (),
        )

    def _busy_until(self, other: Run, run: Run) -> Instant:
        """When a settled run stops being in the way of a later one."""
        house, blocks = self._house, self._settled.get(other.key)
        gives_way = other.appliance == run.appliance and house.gives_way(other)
        if other.key in self._movable or not blocks or gives_way:
            return self._now
        if holds_up(house, other, run):
            return self._now + OVERRUN_STEP_S
        if waits_in_vain(house, other):
            return self._now
        end, watch = overrun_until(house, other) or blocks[-1].end, house.watches[other.appliance]
        if not at_work(house, other):
            end = min(end, int(watch.resting_since or end))
        if other.appliance != run.appliance:
            return end
        appliance = house.appliances[run.appliance]
        tail_s = appliance.quiet_for_s if watch.metered else appliance.margin_s
        end += max(appliance.min_off_s, tail_s if appliance.ends == "itself" else 0)
        return end if end > self._now or not other.powered else self._now + OVERRUN_STEP_S


def cost_and_wait(
    house: HouseView, run: Run, blocks: Sequence[Span], prices: Sequence[PriceInterval]
) -> tuple[float, float]:
    """The cost of a run in these blocks, and its waiting in hours."""
    return cost_of(house.profile(run).draws(blocks), prices), run.wait_s(blocks) / HOUR
