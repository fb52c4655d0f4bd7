"""Whether a run may have power now. The plan proposes; before every ON, the limits are checked again."""

import math

from hemsd.control import phrases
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
from hemsd.control.runs.endings import FIRST_ANSWER_S
from hemsd.control.state.household import Household
from hemsd.control.state.run_times import at_work, committed_draws, next_block, past, predecessors
from hemsd.control.switching.shedding import shed, yielding_to
from hemsd.control.view import HouseView, Refusal
from hemsd.model.load import Draw, peak_kw
from hemsd.model.run import SLACK_S, Hold, Run, State
from hemsd.model.time import Span, total_seconds


def rival_of(house: HouseView, run: Run) -> Run | None:
    rivals = (house.agenda.head(name) for name in house.appliances[run.appliance].not_with)
    return next((rival for rival in rivals if rival and rival.powered and at_work(house, rival)), None)


def refusal_of(house: Household, run: Run) -> Refusal | None:
    appliance = house.appliances[run.appliance]
    if not house.connected:
        return Refusal("the broker can't be reached")
    if house.relays[run.appliance].in_doubt:
        return Refusal("its plug's state is being checked", brief=True)
    for other in predecessors(house, run):
        ending = other.powered and 0 < other.left_s(house.now) < SLACK_S
        return Refusal(f"{other.appliance} has not finished", brief=ending)
    if not run.forced and appliance.min_off_s:
        ends = [r.segments[-1].end for r in (run, *house.agenda.closed(run.appliance)) if r.segments]
        rested_at = max((end for end in ends if end <= house.now), default=-math.inf) + appliance.min_off_s
        if not house.moment.reached(rested_at):
            return Refusal("its min_off is not over", brief=rested_at - house.now < SLACK_S)
    if rival := rival_of(house, run):
        if rival in yielding_to(house, run):
            shed(house, rival, Hold("room", house.now + SLACK_S), f"it may not overlap {run.appliance}")
        leaving = house.relays[rival.appliance].commanded is False or 0 < rival.left_s(house.now) < SLACK_S
        return Refusal(f"it may not overlap {rival.appliance}", brief=leaving)
    return _refusal_ahead(house, run) or _refusal_now(house, run)


def _refusal_ahead(house: HouseView, run: Run) -> Refusal | None:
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
    yielding = {other.key for other in yielding_to(house, run)}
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
        limit = phrases.kw(house.peak_limit_kw)
        return Refusal(f"it would take a slot to {phrases.kw(slot_kw)}, over the PAR limit of {limit}")
    return None


def _refusal_now(house: Household, run: Run) -> Refusal | None:
    """Check the present moment, by the meter if there is one. An urgent run pauses others to make room."""
    fuse_kw, average_kw = limit_now_kw(house), house.home.max_average_power_kw
    if fuse_kw == math.inf and average_kw is None:
        return None
    if _awaits_first_answers(house, run):
        return Refusal("the other plugs have yet to say whether they are on", brief=True)
    if not house.meter.live:
        other_kw = peak_kw(house.base.draws(house.now, house.now + 1), house.now, house.now + 1)
    elif run.hold and run.hold.cause == "overload":
        other_kw = house.meter.recent_other_kw
    else:
        other_kw = house.meter.other_kw
    neighbours = [name for name in house.appliances if name != run.appliance]
    load_kw = other_kw + sum(own_kw(house, name) for name in neighbours)
    if house.meter.live:
        # The meter counts their standby too, and would pause the run again at once.
        load_kw += sum(max(0.0, drawn_kw(house, name) - own_kw(house, name)) for name in house.appliances)
    stages = house.profile(run).after(run.done_s(house.now)).stages or house.profile(run).stages
    excess_kw, limit = load_kw + stages[0].power_kw - fuse_kw, f"the limit of {phrases.kw(fuse_kw)}"
    if average_kw is not None and not house.urgent(run):
        over_kw = load_kw + period_mean_kw(house, run) - min(average_kw, house.meter.average_allows_kw())
        if over_kw > max(excess_kw, 0):
            excess_kw, limit = over_kw, f"max_average_power, {phrases.kw(average_kw)}"
    if excess_kw <= TOLERANCE_KW:
        return None

    reason = f"it would take the home over {limit}"
    excess_kw -= sum(own_kw(house, name) for name in neighbours if _leaving(house, name))
    others = yielding_to(house, run)
    if sum(own_kw(house, other.appliance) for other in others) >= excess_kw - TOLERANCE_KW:
        for other in others:
            if excess_kw > TOLERANCE_KW:
                excess_kw -= own_kw(house, other.appliance)
                shed(house, other, Hold("room", house.now + SLACK_S), f"{run.appliance} needs the room")
    if excess_kw <= TOLERANCE_KW:
        # A stage of a profile ends without any event.
        house.moment.reached(int(house.now) + 1)
    return Refusal(reason, brief=excess_kw <= TOLERANCE_KW)


def _awaits_first_answers(house: Household, run: Run) -> bool:
    """Just after the broker has been reached, a load that is on may not be known yet."""
    unheard = [relay for relay in house.debts.relays.values() if relay.pending]
    for name, relay in house.relays.items():
        if name != run.appliance and relay.answers and (not relay.verified or house.watches[name].found_on):
            unheard.append(relay)
    return any(not house.moment.reached(relay.back_at + FIRST_ANSWER_S) for relay in unheard)


def _leaving(house: HouseView, name: str) -> bool:
    """Its present load is over by the plan, and only lingers because it began or is ending a moment late."""
    relay, run = house.relays[name], house.agenda.head(name)
    if relay.switching_off:
        return relay.available is not False
    if run is None or run.state is not State.RUNNING or (not relay.in_touch):
        return False
    now = int(house.now)
    return peak_kw(committed_draws(house, run, now), now, now + 1) < expected_kw(house, name)
