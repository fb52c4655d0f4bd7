"""Where a run lies in time, and what it draws there.

Plans fit their limits exactly, while real plugs switch a moment late. If the planner saw those moments, a start that
was two seconds late would push the next run out of its slot. So a run that is within `SLACK_S` of its plan is taken to
be on it, by the planner and by the guard's look ahead. Only the guard's check of the present uses the real times.
"""

import math
from collections.abc import Iterable

from hemsd.control.view import HouseView
from hemsd.model.load import Draw, draws_within, peak_kw
from hemsd.model.run import SLACK_S, Phase, Run, State
from hemsd.model.time import MINUTE, Instant, Span, total_seconds

OVERRUN_STEP_S = 15 * MINUTE
"""An overrun is expected to last until the next such step."""
WINDING_DOWN_S = 5 * MINUTE
"""Past its duration, a cycle that has been quiet for this long, or for a tenth of its duration, holds nothing up."""


def clipped(spans: Iterable[Span], start: Instant, end: Instant) -> list[Span]:
    return [Span(max(span.start, start), min(span.end, end)) for span in spans if span.overlap_s(start, end)]


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in spans:
        if joined and span.start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, max(span.end, joined[-1].end))
        elif span.seconds > 0:
            joined.append(span)
    return joined


def next_block(run: Run, now: Instant) -> Span | None:
    """The block that it is in or waits for. The last one lasts until the run is done."""
    return next((block for block in run.blocks if block.end > now), run.blocks[-1] if run.blocks else None)


def is_due(house: HouseView, run: Run) -> bool:
    """Its planned start has just come. One that is older needs a new plan first."""
    block = next_block(run, house.now)
    return block is not None and house.moment.reached(block.start) and not house.moment.reached(block.start + SLACK_S)


def missed_start(house: HouseView, run: Run) -> Instant | None:
    block = next_block(run, house.now)
    waits = block is not None and not run.powered and house.connected
    return block.start if block and waits and house.moment.reached(block.start + SLACK_S) else None


def past(house: HouseView, run: Run, now: Instant) -> list[Span]:
    """When it has had power: as planned if that is close enough, and otherwise as it happened."""
    real, booked = run.spans(now), merged(clipped(run.blocks, -math.inf, now))
    shared_s = sum(span.overlap_s(*block) for span in real for block in booked)
    close = total_seconds(real) + total_seconds(booked) - 2 * shared_s <= SLACK_S * len(booked)
    if close and run.is_open and not run.powered:
        refusal = house.refusals.get(run.key)
        about_to_start = is_due(house, run) and refusal is not None and refusal.brief
        close = about_to_start or (run.begun and bool(booked) and booked[-1].end < now < run.blocks[-1].end)
    return booked if close else clipped(merged(Span(round(a), round(b)) for a, b in real), -math.inf, now)


def overrun_until(house: HouseView, run: Run) -> Instant | None:
    """How long a run is expected to go on, if it is still at work beyond its duration."""
    if run.state is not State.RUNNING or not ((run.drew and ends_by_itself(house, run)) or left_on(house, run)):
        return None
    if run.cycle.phase in (Phase.STALLED, Phase.DONE):
        return None
    end = round(run.reaches(run.duration_s))
    if not house.moment.reached(min(end, run.reaches(run.duration_s))):
        return None
    until = end + (max(0, house.now - end) // OVERRUN_STEP_S + 1) * OVERRUN_STEP_S
    resting_since = house.watches[run.appliance].resting_since
    if resting_since is not None and not house.appliances[run.appliance].keeps_its_hours:
        until = min(until, round(resting_since + min(WINDING_DOWN_S, run.duration_s / 10)))
    return None if house.moment.reached(until) else until


def left_on(house: HouseView, run: Run) -> bool:
    """A heater that someone switched on, and that nothing but its plug can stop."""
    appliance = house.appliances[run.appliance]
    if run.source != "hand" or appliance.ends != "timer" or appliance.idle_on:
        return False
    return not house.watches[run.appliance].metered or run.drew


def ends_by_itself(house: HouseView, run: Run) -> bool:
    return house.appliances[run.appliance].ends == "itself" or run.source == "hand"


def at_work(house: HouseView, run: Run) -> bool:
    """It is open and has work left: not merely keeping its power in case its cycle is not quite over."""
    time_left = run.left_s(house.now) > 0 and run.cycle.phase is not Phase.WINDING_DOWN
    return run.is_open and (time_left or overrun_until(house, run) is not None)


def waits_in_vain(house: HouseView, run: Run) -> bool:
    """Its machine has power and does nothing, so its next run may take that power over."""
    if run.state is not State.RUNNING or not ends_by_itself(house, run) or not house.watches[run.appliance].metered:
        return False
    return run.cycle.phase is Phase.STALLED or (run.cycle.phase is Phase.IDLE and run.left_s(house.now) <= 0)


def holds_up(house: HouseView, first: Run, later: Run) -> bool:
    """A cycle that has stopped short keeps a later run waiting, unless that was asked for since, or is nearly due."""
    resting = first.cycle.phase is Phase.RESTING and later.appliance != first.appliance and not at_work(house, first)
    stopped_short = first.cycle.phase is Phase.STALLED or (resting and ends_by_itself(house, first))
    if not stopped_short or first.state is not State.RUNNING:
        return False
    if later.appliance == first.appliance:
        return later.asked_at < first.had(first.cycle.since_s) and not later.forced
    return not house.moment.reached(later.finish_by - later.duration_s - OVERRUN_STEP_S)


def overrun_draws(house: HouseView, run: Run, now: Instant) -> list[Draw]:
    until = overrun_until(house, run)
    if until is None:
        return []
    profile = house.profile(run)
    # A profile's last stage is often a trickle, and an overrun shows that the cycle has not got that far.
    return [Draw(now, until, profile.peak_kw)]


def draws_in(house: HouseView, run: Run, blocks: Iterable[Span], now: Instant) -> list[Draw]:
    """What a run draws in these blocks, with any overrun, and with nothing more if its cycle ended early."""
    draws = house.profile(run).draws(blocks)
    if run.cycle.phase is Phase.WINDING_DOWN:
        draws = draws_within(draws, -math.inf, now)
    return draws + overrun_draws(house, run, now)


def committed_draws(house: HouseView, run: Run, now: Instant) -> list[Draw]:
    """What a run has drawn, and what it will draw if it is under way and nothing new is decided."""
    blocks = past(house, run, now)
    if run.powered and not house.can_interrupt(run):
        blocks.append(Span(now, now + run.duration_s - total_seconds(blocks)))
    elif run.powered and not house.held(run) and (block := next_block(run, now)) and block.start <= now:
        blocks += clipped([block], now, math.inf)
    return draws_in(house, run, blocks, now)


def closed_draws(house: HouseView, runs: Iterable[Run], since: Instant, now: Instant) -> list[Draw]:
    """What the closed ones among `runs` drew, if they had power after `since`."""
    recent = (run for run in runs if not run.is_open and run.segments and run.segments[-1].end > since)
    return [draw for run in recent for draw in house.profile(run).draws(past(house, run, now))]


def predecessors(house: HouseView, run: Run) -> list[Run]:
    """The open runs that must end before this one starts."""
    if run.begun or run.powered or run.forced:
        return []
    queues = map(house.agenda.queue, house.appliances[run.appliance].after)
    others = (other for queue in queues for other in queue if not house.suspended(other))
    unfinished = (other for other in others if at_work(house, other) or holds_up(house, other, run))
    return [other for other in unfinished if _comes_first(run, other)] + _stalled_in_the_way(house, run)


def _stalled_in_the_way(house: HouseView, run: Run) -> list[Run]:
    """A stalled cycle may go on at any moment, and then a run that can't be paused must not be using its room."""
    if house.home.max_power_kw is None or house.can_interrupt(run) or not house.shiftable(run):
        return []
    others = (other for other in house.agenda.heads() if other.appliance != run.appliance)
    if not (stalled := [other for other in others if holds_up(house, other, run)]):
        return []
    base_kw = peak_kw(house.base.draws(house.now, house.now + 1), house.now, house.now + 1)
    total_kw = base_kw + sum(house.profile(each).peak_kw for each in (run, *stalled))
    return stalled if total_kw > house.home.max_power_kw else []


def _comes_first(run: Run, other: Run) -> bool:
    if other.begun or other.ideal_start <= run.ideal_start:
        return True
    # The dryer may be asked for just before the washer, but today's dryer doesn't wait for tomorrow's washer.
    same_load = other.source != "repeat" or other.earliest <= run.ideal_start
    return same_load and max(other.earliest, run.earliest) + other.duration_s + run.duration_s <= run.finish_by
