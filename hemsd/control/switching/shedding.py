"""Which running loads are paused when the home draws too much, or a more urgent run needs their room."""

import math
from dataclasses import replace

from hemsd.control import phrases
from hemsd.control.limits.headroom import TOLERANCE_KW, drawn_kw, expected_kw, limit_now_kw, work_kw
from hemsd.control.runs.failsafe import least_timer_s
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.run_times import committed_draws
from hemsd.control.view import HouseView
from hemsd.model.load import peak_kw
from hemsd.model.run import SLACK_S, Hold, Run, State
from hemsd.model.time import MINUTE

COOL_OFF_S = 5 * MINUTE
"""A load that was paused for an overload stays off for at least this long, so that it can't flap."""


def relieve_overload(house: Household, total_kw: float) -> None:
    """Act on a meter reading: pause what can be paused, until the home is under its limits."""
    leaving = [name for name, relay in house.relays.items() if relay.switching_off]
    total_kw -= sum(drawn_kw(house, name) for name in leaving if house.relays[name].available is not False)
    total_kw -= house.meter.gone_kw
    fuse_kw, average_kw = limit_now_kw(house), house.meter.average_allows_kw()
    for run in _interruptible(house):
        relief_kw = drawn_kw(house, run.appliance) if run.state is State.RUNNING else 0.0
        quiet_kw = house.appliances[run.appliance].quiet_power_kw
        just_started = house.now - (run.on_since or house.now) < SLACK_S
        if relief_kw <= quiet_kw and just_started:
            relief_kw = expected_kw(house, run.appliance)
        if relief_kw <= quiet_kw:
            continue
        if total_kw > fuse_kw + TOLERANCE_KW:
            why = f"the meter shows {phrases.kw(total_kw)}, over the limit of {phrases.kw(fuse_kw)}"
        elif total_kw > average_kw + TOLERANCE_KW and not run.forced:
            why = f"the average is heading over max_average_power, {phrases.kw(house.home.max_average_power_kw or 0)}"
        else:
            continue
        shed(house, run, Hold("overload", house.now + COOL_OFF_S), why)
        if house.relays[run.appliance].available is not False:
            total_kw -= relief_kw


def rank(house: HouseView, run: Run) -> tuple[bool, bool, int, float]:
    cycle = run.begun and not house.can_interrupt(run)
    return cycle, run.forced, house.appliances[run.appliance].priority, -run.finish_by


def _interruptible(house: HouseView) -> list[Run]:
    """The runs that have power and could give it up, the first to do so first."""
    runs = (run for run in house.agenda.heads() if run.powered and house.can_interrupt(run))
    staying = (run for run in runs if house.relays[run.appliance].commanded is not False)
    return sorted(staying, key=lambda run: rank(house, run))


def yielding_to(house: HouseView, run: Run) -> list[Run]:
    """The runs that must pause for this one. Of two that are equally urgent, the one that has power keeps it."""
    if not house.urgent(run):
        return []
    others = _interruptible(house)
    return [other for other in others if not house.urgent(other) or rank(house, other)[:3] < rank(house, run)[:3]]


def shed(house: Household, run: Run, hold: Hold, why: str) -> None:
    until = math.ceil(max(hold.until, house.now + house.appliances[run.appliance].min_off_s))
    run = replace(run, hold=hold._replace(until=until), blocks=())
    if run.state is State.STARTING:
        house.step(run, Step.TIMEOUT)
    else:
        # A plug that has not been heard since has stayed on for as long as its own timer let it.
        on_until = min(house.now, run.seen_on_at + least_timer_s(house, run.appliance))
        house.seen_on(replace(run, seen_on_at=on_until))
    house.relays[run.appliance].command(False)
    house.tell_of(run.appliance, "overload" if hold.cause == "overload" else "made_room", f"Paused, as {why}.")


def make_room_as_expected(house: Household) -> None:
    """With or without a meter: a person's start or an overrun must not take the expected load over the limit."""
    runs = _interruptible(house)
    if not runs or (limit_kw := limit_now_kw(house)) == math.inf:
        return
    now = int(house.now)
    powered = (run for run in house.agenda.heads() if run.powered)
    load = {run.key: peak_kw(committed_draws(house, run, now), now, now + 1) for run in powered}
    for run in house.agenda.heads():
        # A cycle may draw more than its settings say. With a meter, its readings see to that.
        if run.key in load and not house.can_interrupt(run) and not house.meter.live:
            load[run.key] = max(load[run.key], work_kw(house, run.appliance))
    total_kw = sum(load.values()) + peak_kw(house.base.draws(now, now + 1), now, now + 1)
    for run in runs:
        if total_kw > limit_kw + TOLERANCE_KW and load[run.key]:
            why = f"the home would draw {phrases.kw(total_kw)}, over the limit of {phrases.kw(limit_kw)}"
            shed(house, run, Hold("room", house.now + SLACK_S), why)
            total_kw -= load[run.key]
