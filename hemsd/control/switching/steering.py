"""Compares what each plug is with what its run wants, and commands the difference."""

from dataclasses import replace

from hemsd.control.runs.endings import has_spoken
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.run_times import is_due, next_block
from hemsd.control.switching.admission import refusal_of, rival_of
from hemsd.control.switching.shedding import make_room_as_expected, rank
from hemsd.control.view import HouseView
from hemsd.model.run import SLACK_S, Run, State

PLAN_GRACE_S = 2
"""A new run's plug is left as it is for this long, in case the plan says that now is best."""


def steer(house: Household) -> None:
    make_room_as_expected(house)
    house.refusals = {}
    heads = [run for run in house.agenda.heads() if run.source != "hand"]
    for run in heads:
        if run.state is State.RUNNING:
            _keep_or_pause(house, run)
    for run in sorted((run for run in heads if not run.powered), key=lambda run: rank(house, run), reverse=True):
        if not _wants_power(house, run):
            _keep_off(house, run)
        elif refusal := refusal_of(house, run):
            house.refusals[run.key] = refusal
            if not refusal.brief:
                _keep_off(house, run)
        else:
            house.switched_on_at = house.now
            afresh = run.hold is None and house.relays[run.appliance].available
            house.step(replace(run, tried_at=None) if afresh else run, Step.COMMAND)
            house.relays[run.appliance].command(True)


def _keep_or_pause(house: Household, run: Run) -> None:
    """A pause that has been sent is seen through. If the run should go on after all, it is started again."""
    relay = house.relays[run.appliance]
    if relay.commanded is not False and not relay.in_doubt and not _should_go_on(house, run) and house.connected:
        house.seen_on(run)
        relay.command(False)


def _should_go_on(house: HouseView, run: Run) -> bool:
    assert run.on_since is not None
    if not house.can_interrupt(run):
        return True
    if house.held(run) or house.suspended(run):
        return False
    rival = rival_of(house, run)
    if rival and rank(house, rival) > rank(house, run):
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


def _wants_power(house: HouseView, run: Run) -> bool:
    if house.held(run) or house.suspended(run):
        return False
    return house.urgent(run) or (is_due(house, run) and run.key in house.planned)


def _keep_off(house: Household, run: Run) -> None:
    """While a run waits its plug is off, unless that could cut a cycle which hemsd has not heard of."""
    name = run.appliance
    relay, appliance = house.relays[name], house.appliances[name]
    if relay.reported is False and relay.times.lost_on is None and not (relay.pending and relay.commanded):
        if appliance.when_stopped == "on":
            relay.hold_off()
        return
    if relay.in_doubt or relay.switching_off or not house.connected:
        return
    if run.routine and not run.begun and (house.suspended(run) or run.key not in house.planned):
        return
    if run.key not in house.planned and not house.moment.reached(run.asked_at + PLAN_GRACE_S):
        return
    if not appliance.interruptible and (run.begun or relay.times.lost_on is not None or relay.available is False):
        return
    watch = house.watches[name]
    awaits_reading = watch.metered and watch.power_kw is None and (relay.answers or run.source == "power")
    if appliance.ends == "itself" and (awaits_reading or watch.unsure or (watch.stirring and not watch.can_pause)):
        return
    just_pressed = run.source == "power" and watch.can_pause
    if just_pressed or has_spoken(house, name):
        until = house.off_too_late_at(appliance)
        relay.command(False, until=until - watch.age_s if until and watch.working and watch.can_pause else until)
