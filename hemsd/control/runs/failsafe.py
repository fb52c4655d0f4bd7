"""What the plugs do when hemsd stops or dies."""

import math

from hemsd.control.actions import SwitchPlug
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.view import HouseView
from hemsd.model.run import SLACK_S, Run, State

RENEWALS = 3
"""Per length of the timer, so that one lost renewal does no harm."""


def timer_s(house: HouseView, name: str) -> int | None:
    """The timer that the plug should hold now, which switches it to `when_stopped` unless hemsd renews it."""
    appliance, relay, run = house.appliances[name], house.relays[name], house.agenda.head(name)
    length_s = appliance.failsafe_s
    if appliance.when_stopped == "leave" or appliance.plug is None:
        return None
    if appliance.when_stopped == "on":
        wanted = relay.commanded is False
    else:
        ours = run is not None and run.powered and run.source != "hand"
        wanted = ours and relay.commanded is not False and appliance.ends == "timer"
        if run and not appliance.interruptible:
            length_s = math.ceil(run.left_s(house.now)) + min(length_s, SLACK_S)
    return length_s if wanted and appliance.plug.can_revert(appliance.when_stopped == "off", length_s) else None


def least_timer_s(house: HouseView, name: str) -> float:
    """How long the plug of a running run stays on, at least, once its timer is no longer renewed."""
    length_s = timer_s(house, name)
    return 0.0 if length_s is None else house.appliances[name].failsafe_s * (1 - 1 / RENEWALS)


def stop(house: Household) -> None:
    """Do what the plugs' timers would. An ON is not stored, so the next start finds it as it would a timer's."""
    for name, appliance in house.appliances.items():
        relay, run = house.relays[name], house.agenda.head(name)
        if appliance.when_stopped == "on" and relay.commanded is False and relay.has_plug and house.connected:
            house.outbox.append(SwitchPlug(name, True))
            if run:
                house.agenda.put(run)
        elif appliance.when_stopped == "off" and run and run.powered and house.can_interrupt(run):
            switch_off(house, run)


def switch_off(house: Household, run: Run) -> None:
    """A last OFF, whose confirmation this controller will not hear."""
    relay = house.relays[run.appliance]
    if house.connected and relay.has_plug:
        house.step(run, Step.NO_POWER if run.state is State.RUNNING else Step.TIMEOUT)
        relay.command(False)
        house.outbox.append(SwitchPlug(run.appliance, False))
