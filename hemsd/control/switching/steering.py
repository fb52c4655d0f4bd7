"""Decides what each plug should be now. The plan proposes; before every ON, the limits are checked again."""

import math
from dataclasses import replace

from hemsd.control.limits.headroom import (
    TOLERANCE_KW,
    drawn_kw,
    expected_kw,
    highest_slot_kw,
    limit_now_kw,
    own_kw,
    period_mean_kw,
    power_excess,
)
from hemsd.control.runs.endings import has_spoken
from hemsd.control.state import phrases
from hemsd.control.state.household import Household, Refusal
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.run_times import at_work, committed_draws, is_due, next_block, past, predecessors
from hemsd.model.load import Draw, peak_kw
from hemsd.model.run import SLACK_S, Hold, Run, State
from hemsd.model.time import MINUTE, Span, total_seconds

COOL_OFF_S = 5 * MINUTE
"""A load that was paused for an overload stays off for at least this long, so that it can't flap."""
PLAN_GRACE_S = 2
"""A new run's plug is left as it is for this long, in case the plan says that now is best."""


def steer(house: Household) -> None:
    _make_room_as_expected(house)
    house.refusals = {}
    heads = [run for run in house.agenda.heads() if run.source != "hand"]
    for run in heads:
        if run.state is State.RUNNING:
            _keep_or_pause(house, run)
    for run in sorted((run for run in heads if not run.powered), key=lambda run: _rank(house, run), reverse=True):
        if not _wants_power(house, run):
            _keep_off(house, run)
        elif refusal := _refusal(house, run):
            house.refusals[run.key] = refusal
            if not refusal.brief:
                _keep_off(house, run)
        else:
            house.switched_on_at = house.now
            afresh = run.hold is None and house.switches[run.appliance].available
            house.step(replace(run, tried_at=None) if afresh else run, Step.COMMAND)
            house.switches[run.appliance].command(True)


def relieve_overload(house: Household, total_kw: float) -> None:
    """Act on a meter reading: pause what can be paused, until the home is under its limits."""
    leaving = [name for name, switch in house.switches.items() if switch.switching_off]
    total_kw -= sum(drawn_kw(house, name) for name in leaving if house.switches[name].available is not False)
    fuse_kw, average_kw = limit_now_kw(house), house.meter.average_allows_kw()
    for run in _interruptible(house):
        relief_kw = drawn_kw(house, run.appliance) if run.state is State.RUNNING else 0.0
        if (
            relief_kw <= house.appliances[run.appliance].quiet_power_kw
            and house.now - (run.on_since or house.now) < SLACK_S
        ):
            relief_kw = expected_kw(house, run.appliance)
        if relief_kw <= house.appliances[run.appliance].quiet_power_kw:
            continue
        if total_kw > fuse_kw + TOLERANCE_KW:
            why = f"the meter shows {phrases.kw(total_kw)}, over the limit of {phrases.kw(fuse_kw)}"
        elif total_kw > average_kw + TOLERANCE_KW and not run.forced:
            why = f"the average is heading over max_average_power, {phrases.kw(house.home.max_average_power_kw or 0)}"
        else:
            continue
        _shed(house, run, Hold("overload", house.now + COOL_OFF_S), why)
        if house.switches[run.appliance].available is not False:
            total_kw -= relief_kw


def _rank(house: Household, run: Run) -> tuple[bool, bool, int, float]:
    cycle = run.begun and not house.can_interrupt(run)
    return cycle, run.forced, house.appliances[run.appliance].priority, -run.finish_by


def _interruptible(house: Household) -> list[Run]:
    """The runs that have power and could give it up, the first to do so first."""
    runs = (run for run in house.agenda.heads() if run.powered and house.can_interrupt(run))
    return sorted(
        (run for run in runs if house.switches[run.appliance].commanded is not False), key=lambda r: _rank(house, r)
    )


def _yielding(house: Household, run: Run) -> list[Run]:
    """The runs that must pause for this one. Of two that are equally urgent, the one that has power keeps it."""
    if not house.urgent(run):
        return []
    return [
        other
        for other in _interruptible(house)
        if not house.urgent(other) or _rank(house, other)[:3] < _rank(house, run)[:3]
    ]


def _shed(house: Household, run: Run, hold: Hold, why: str) -> None:
    until = math.ceil(max(hold.until, house.now + house.appliances[run.appliance].min_off_s))
    run = replace(run, hold=hold._replace(until=until), blocks=())
    if run.state is State.STARTING:
        house.step(run, Step.TIMEOUT)
    else:
        house.seen_on(run)
    house.switches[run.appliance].command(False)
    house.tell(
        "overload" if hold.cause == "overload" else "made_room", run.appliance, f"{run.appliance}: Paused, as {why}."
    )


def _make_room_as_expected(house: Household) -> None:
    """With or without a meter: a person's start or an overrun must not take the expected load over the limit."""
    runs = _interruptible(house)
    if not runs or (limit_kw := limit_now_kw(house)) == math.inf:
        return
    now = int(house.now)
    load = {
        run.key: peak_kw(committed_draws(house, run, now), now, now + 1) for run in house.agenda.heads() if run.powered
    }
    total_kw = sum(load.values()) + peak_kw(house.base.draws(now, now + 1), now, now + 1)
    for run in runs:
        if total_kw > limit_kw + TOLERANCE_KW and load[run.key]:
            why = f"the home would draw {phrases.kw(total_kw)}, over the limit of {phrases.kw(limit_kw)}"
            _shed(house, run, Hold("room", house.now + SLACK_S), why)
            total_kw -= load[run.key]


def _keep_or_pause(house: Household, run: Run) -> None:
    """A pause that has been sent is seen through. If the run should go on after all, it is started again."""
    switch = house.switches[run.appliance]
    if switch.commanded is not False and not switch.in_doubt and not _should_go_on(house, run) and house.connected:
        house.seen_on(run)
        switch.command(False)


def _should_go_on(house: Household, run: Run) -> bool:
    assert run.on_since is not None
    if not house.can_interrupt(run):
        return True
    if house.held(run) or house.suspended(run):
        return False
    rival = _rival(house, run)
    if rival and _rank(house, rival) > _rank(house, run):
        return False
    if house.urgent(run) or run.left_s(house.now) <= (0 if run.blocks else SLACK_S):
        return True
    block = next_block(run, house.now)
    if block and house.moment.reached(block.start):
        house.moment.reached(block.end)
        return True
    if run.key not in house.planned and not run.blocks:
        return True
    return not house.moment.reached(run.on_since + house.appliances[run.appliance].min_on_s)


def _wants_power(house: Household, run: Run) -> bool:
    if house.held(run) or house.suspended(run):
        return False
    return house.urgent(run) or (is_due(house, run) and run.key in house.planned)


def _keep_off(house: Household, run: Run) -> None:
    """While a run waits its plug is off, unless that could cut a cycle which hemsd has not heard of."""
    name = run.appliance
    switch, appliance = house.switches[name], house.appliances[name]
    if switch.reported is False and switch.lost_on_at is None and not (switch.pending and switch.commanded):
        if appliance.when_stopped == "on":
            switch.hold_off()
        return
    if switch.in_doubt or switch.switching_off or not house.connected:
        return
    if run.source == "repeat" and not run.begun and (house.suspended(run) or run.key not in house.planned):
        return
    if run.key not in house.planned and not house.moment.reached(run.asked_at + PLAN_GRACE_S):
        return
    if not appliance.interruptible and (run.begun or switch.lost_on_at is not None or switch.available is False):
        return
    just_pressed = run.source == "power" and house.watches[name].can_pause
    if just_pressed or has_spoken(house, name):
        switch.command(False, until=house.off_too_late_at(appliance))


def _rival(house: Household, run: Run) -> Run | None:
    rivals = (house.agenda.head(name) for name in house.appliances[run.appliance].not_with)
    return next((rival for rival in rivals if rival and rival.powered and at_work(house, rival)), None)


def _refusal(house: Household, run: Run) -> Refusal | None:
    appliance = house.appliances[run.appliance]
    if not house.connected:
        return Refusal("the broker can't be reached")
    if house.switches[run.appliance].in_doubt:
        return Refusal("its plug's state is being checked", brief=True)
    for other in predecessors(house, run):
        return Refusal(
            f"{other.appliance} has not finished", brief=other.powered and 0 < other.left_s(house.now) < SLACK_S
        )
    if not run.forced and appliance.min_off_s:
        ends = [r.segments[-1].end for r in (run, *house.agenda.closed(run.appliance)) if r.segments]
        rested_at = max((end for end in ends if end <= house.now), default=-math.inf) + appliance.min_off_s
        if not house.moment.reached(rested_at):
            return Refusal("its min_off is not over", brief=rested_at - house.now < SLACK_S)
    if rival := _rival(house, run):
        if rival in _yielding(house, run):
            _shed(house, rival, Hold("room", house.now + SLACK_S), f"it may not overlap {run.appliance}")
        leaving = house.switches[rival.appliance].commanded is False or 0 < rival.left_s(house.now) < SLACK_S
        return Refusal(f"it may not overlap {rival.appliance}", brief=leaving)
    return _refusal_ahead(house, run) or _refusal_now(house, run)


def _refusal_ahead(house: Household, run: Run) -> Refusal | None:
    """Check the coming block against the runs that are really under way and the expected base load."""
    urgent, now = house.urgent(run), int(house.now)
    block = next_block(run, house.now)
    if urgent or block is None:
        done = past(house, run, now)
        block = Span(now, now + (1 if house.can_interrupt(run) else max(1, run.duration_s - total_seconds(done))))
    else:
        done = [span for span in run.blocks if span.end <= block.start]
    profile, start = house.profile(run), house.slot_start(block.start)
    added = profile.after(total_seconds(done)).draws([block])
    yielding = {other.key for other in _yielding(house, run)}
    load: list[Draw] = house.base.draws(start, block.end + house.home.planner.slot_s) + profile.draws(done)
    for other in house.agenda.runs.values():
        recent = other.powered or (other.segments and other.segments[-1].end > start)
        if recent and other.key != run.key and other.key not in yielding:
            load += committed_draws(house, other, now)
    if excess := power_excess(added, load, house.power_limits(*block)):
        return Refusal(f"it would take the home to {phrases.kw(excess[0])}, over the limit of {phrases.kw(excess[1])}")
    if urgent or house.peak_limit_kw is None:
        return None
    slot_s = house.home.planner.slot_s
    slot_kw = highest_slot_kw(added, load, range(start, int(block.end) + slot_s, slot_s))
    if slot_kw > house.peak_limit_kw + TOLERANCE_KW:
        return Refusal(
            f"it would take a slot to {phrases.kw(slot_kw)}, over the PAR limit of {phrases.kw(house.peak_limit_kw)}"
        )
    return None


def _refusal_now(house: Household, run: Run) -> Refusal | None:
    """Check the present moment, by the meter if there is one. An urgent run pauses others to make room."""
    fuse_kw, average_kw = limit_now_kw(house), house.home.max_average_power_kw
    if fuse_kw == math.inf and average_kw is None:
        return None
    if not house.meter.live:
        other_kw = peak_kw(house.base.draws(house.now, house.now + 1), house.now, house.now + 1)
    elif run.hold and run.hold.cause == "overload":
        other_kw = house.meter.recent_other_kw
    else:
        other_kw = house.meter.other_kw
    load_kw = other_kw + sum(own_kw(house, name) for name in house.appliances if name != run.appliance)
    stages = house.profile(run).after(run.done_s(house.now)).stages or house.profile(run).stages
    excess_kw, limit = load_kw + stages[0].power_kw - fuse_kw, f"the limit of {phrases.kw(fuse_kw)}"
    if average_kw is not None and not house.urgent(run):
        over_kw = load_kw + period_mean_kw(house, run) - min(average_kw, house.meter.average_allows_kw())
        if over_kw > max(excess_kw, 0):
            excess_kw, limit = over_kw, f"max_average_power, {phrases.kw(average_kw)}"
    if excess_kw <= TOLERANCE_KW:
        return None

    reason = f"it would take the home over {limit}"
    excess_kw -= sum(
        own_kw(house, name) for name in house.appliances if name != run.appliance and _leaving(house, name)
    )
    others = _yielding(house, run)
    if sum(own_kw(house, other.appliance) for other in others) >= excess_kw - TOLERANCE_KW:
        for other in others:
            if excess_kw > TOLERANCE_KW:
                excess_kw -= own_kw(house, other.appliance)
                _shed(house, other, Hold("room", house.now + SLACK_S), f"{run.appliance} needs the room")
    if excess_kw <= TOLERANCE_KW:
        # A stage of a profile ends without any event.
        house.moment.reached(int(house.now) + 1)
    return Refusal(reason, brief=excess_kw <= TOLERANCE_KW)


def _leaving(house: Household, name: str) -> bool:
    """Its present load is over by the plan, and only lingers because it began or is ending a moment late."""
    switch, run = house.switches[name], house.agenda.head(name)
    if switch.switching_off:
        return switch.available is not False
    if run is None or run.state is not State.RUNNING or (not switch.in_touch):
        return False
    now = int(house.now)
    return peak_kw(committed_draws(house, run, now), now, now + 1) < expected_kw(house, name)
