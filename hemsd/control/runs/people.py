"""What follows when a relay or a machine does something that hemsd did not ask for."""

import math
from dataclasses import replace

from hemsd.control.events import Requested
from hemsd.control.relay.causes import Change
from hemsd.control.runs.failsafe import least_timer_s
from hemsd.control.runs.requests import start_now, undo_press
from hemsd.control.runs.windows import hand_run, requested_run
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.machine import may_pause
from hemsd.control.state.run_times import at_work
from hemsd.control.view import HouseView
from hemsd.model.errors import InputError
from hemsd.model.run import SLACK_S, Hold, Phase, Run, State
from hemsd.model.time import DAY, MINUTE, Instant, Span

OVERRIDE = "To run it now, press the plug's button."
BRIEF_S = 1.5 * MINUTE
"""An OFF whose report is lost is found a minute later."""
HANDED_BACK_S = 10 * MINUTE
"""A machine that resumes this soon after its run was cancelled is not a new load to pause."""


def came_on(house: Household, name: str, change: Change) -> None:
    appliance, relay, run = house.appliances[name], house.relays[name], house.agenda.head(name)
    if run and run.powered:
        return
    if run and relay.times.lost_on is not None and change.cause != "person":
        # The ON may have been slow too, and a cycle must not end early for that.
        on_since = min(relay.times.lost_on + SLACK_S, house.now)
        house.power(replace(run, blocks=()), on_since, "after all: its plug has now confirmed")
        relay.release()
        return
    if run and run.begun and change.cause == "protection":
        rest = Span(house.now, house.now + run.left_s(house.now))
        house.power(replace(run, blocks=(rest,)), change.at, "by its plug's own retry")
        return
    if change.cause == "protection" and appliance.ends == "timer" and not appliance.idle_on:
        relay.command(False)
        return
    # What `when_stopped` switched on is switched off again, unless that may now cut a cycle.
    harmless = appliance.interruptible or (run is not None and house.now - run.touched_at <= appliance.pause_within_s)
    own_timer = appliance.when_stopped == "on" and (harmless or (run is None and appliance.ends == "timer"))
    if change.cause == "reboot" or (change.cause == "unseen" and own_timer):
        if change.cause == "reboot" and appliance.ends == "itself":
            # Someone may have started a cycle while the plug was away, so its draw is looked at first.
            relay.release()
        elif relay.commanded is False and (run is None or not run.begun):
            relay.command(False)
        return
    relay.release()
    if waiting := house.waiting(name):
        was_forced = waiting.forced
        run = start_now(house, name, already_on=True)
        house.power(replace(run, pressed=not run.begun and not was_forced), change.at, "at its plug")
    elif appliance.trigger == "request":
        used_by_hand(house, name, change.at, "at its plug, with no run open")


def went_off(house: Household, name: str, change: Change) -> None:
    appliance, run = house.appliances[name], house.agenda.head(name)
    if run is None or run.state is not State.RUNNING:
        if change.cause == "reboot" and appliance.idle_on and house.waiting(name) is None:
            house.relays[name].command(True)
        return
    assert run.on_since is not None
    never_seen_on = change.cause == "unseen" and run.done_s(run.seen_on_at) <= BRIEF_S
    if run.pressed and (never_seen_on or (change.cause == "person" and _nothing_happened(house, run))):
        undo_press(house, run)
        house.tell_of(name, "paused", "Switched off again before it had got going, so the plan stands.")
        return
    at, hold, why = change.at, None, "Its plug lost power or restarted."
    if change.cause == "person" or change.cause == "protection":
        hold = Hold(change.cause, int(house.now + appliance.manual_hold_s))
        by = "hand" if change.cause == "person" else "its plug's own protection or timer"
        why = f"Switched off by {by}; it stays off until {house.clock(hold.until)}."
    elif change.cause == "unseen":
        at, why = min(house.now, max(at, run.seen_on_at) + least_timer_s(house, name)), "Its plug was found off."
    at = max(at, run.seen_on_at, run.on_since)
    only_pressed = run.made_by_press and change.cause != "reboot"
    by_hand = only_pressed or (run.source == "hand" and change.cause != "reboot")
    heated_enough = hold is not None and appliance.ends == "timer"
    # Nobody chose a power cut, so it is no sign that a machine which stands still is done.
    may_go_on = change.cause == "reboot" and appliance.ends == "itself" and run.drew
    if by_hand or (run.done_s(at) >= run.duration_s and not may_go_on and (heated_enough or not at_work(house, run))):
        house.watches[name].stopped_at = house.now if run.cycle.phase is Phase.WORKING else -math.inf
        house.close(run, Step.FINISH, f"Finished at {house.clock(at)}, when its plug went off.", at=at)
        return
    house.step(replace(run, hold=hold, blocks=(), forced=run.forced and not hold), Step.NO_POWER, at)
    house.tell_of(name, "paused", why)


def _nothing_happened(house: HouseView, run: Run) -> bool:
    """The plug was on only to open a door, to choose a programme, or by mistake."""
    if house.appliances[run.appliance].ends == "itself":
        return may_pause(house, run)
    return run.done_s(house.now) <= BRIEF_S or (house.watches[run.appliance].metered and not run.drew)


def found_at_work(house: Household, name: str, run: Run | None) -> None:
    """The appliance works on power that no run gave it."""
    appliance, watch = house.appliances[name], house.watches[name]
    if run and house.waiting(name) and not (run.routine and house.suspended(run)):
        if appliance.ends == "itself" and not watch.can_pause and not house.held(run):
            started = start_now(house, name, already_on=True)
            house.power(started, house.now, "earlier, by hand, so its cycle is left to run")
        return
    how = "by hand, with no run open"
    if appliance.trigger == "power" and not house.choices.paused and not _may_be_resuming(house, name):
        how = "by hand, and left running: the reading came too late to pause it safely"
        if watch.can_pause:
            try:
                run = house.agenda.put(replace(requested_run(house, Requested(name)), source="power"))
            except InputError as error:
                how = f"by hand, and left running: {str(error).removesuffix('.')}"
            else:
                due = house.clock(run.finish_by)
                house.tell_of(name, "requested", f"Its start button was pressed; due by {due}. {OVERRIDE}")
                return
    used_by_hand(house, name, house.now, how)


def _may_be_resuming(house: HouseView, name: str) -> bool:
    """Its last run was cancelled a moment ago, or ended in mid-cycle because someone switched it off."""
    closed = (run for run in house.agenda.closed(name) if run.begun or run.state is State.CANCELLED)
    if (last := max(closed, key=lambda run: run.touched_at, default=None)) is None:
        return False
    if last.state is State.CANCELLED:
        said_to_be_done = last.cycle.phase in (Phase.STALLED, Phase.WINDING_DOWN)
        return not said_to_be_done and house.now - last.touched_at < HANDED_BACK_S
    return last.cycle.phase in (Phase.WORKING, Phase.RESTING) and house.now - last.touched_at < DAY / 2


def used_by_hand(house: Household, name: str, at: Instant, how: str) -> None:
    house.power(hand_run(house, name, at), at, how)
