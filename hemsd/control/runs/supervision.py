"""Keeps each run in step with what its plug reports: starts, stops, and people's hands."""

from dataclasses import replace

from hemsd.control.events import Requested
from hemsd.control.relay.causes import Change
from hemsd.control.relay.states import CONFIRM_S
from hemsd.control.runs.endings import follow
from hemsd.control.runs.failsafe import least_timer_s
from hemsd.control.runs.requests import start_now
from hemsd.control.runs.windows import new_run, on_set_time, requested_run
from hemsd.control.state.activity import with_counter
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.run_times import at_work
from hemsd.control.view import HouseView
from hemsd.model.errors import InputError
from hemsd.model.plug import PlugReport
from hemsd.model.run import SLACK_S, Hold, Run, State, Usage
from hemsd.model.time import DAY, HOUR, MINUTE, Instant

RETRY_S = (5 * MINUTE, HOUR)
"""A start that was not confirmed is tried again after as long as the plug has been silent, within these bounds."""
HANDED_BACK_S = 10 * MINUTE
"""A machine that resumes this soon after its run was cancelled is not a new load to pause."""


def receive(house: Household, name: str, report: PlugReport) -> None:
    relay, watch, run = house.relays[name], house.watches[name], house.agenda.head(name)
    if run and run.state is State.RUNNING and not report.retained:
        run = house.count_usage(run)
        if report.energy_kwh is not None:
            house.agenda.put(replace(run, usage=with_counter(run.usage, report.energy_kwh)), store=False)
    relay.receive(report)
    if report.online is False or report.rebooted:
        watch.lose_sight()
    watch.receive(report, report.on if report.on is not None else relay.reported or None)
    if report.on is False and not report.retained:
        watch.relay_off()
    if report.warning:
        house.tell_of(name, "plug_warning", f"{report.warning}")


def supervise(house: Household, name: str) -> None:
    relay, watch = house.relays[name], house.watches[name]
    for change in relay.take_changes():
        (_came_on if change.on else _went_off)(house, name, change)
    if relay.times.silent is not None or (not relay.verified and relay.times.heard > relay.times.linked):
        watch.lose_sight()

    run = house.agenda.head(name)
    if relay.take_return() and run and run.hold and run.hold.cause == "silence":
        run = house.agenda.put(replace(run, hold=None))
    if run and run.state is State.STARTING:
        run = _await_start(house, run)
    elif run and run.state is State.PAUSED:
        run = _check_pause(house, run)
    if run and run.state is State.RUNNING:
        follow(house, run)
    elif watch.drawing and relay.reported is not False and not relay.pending and not relay.in_doubt:
        _found_at_work(house, name, run)
    elif run and relay.times.lost_on is not None:
        _end_lost_start(house, run)
    for run in house.agenda.queue(name):
        excused = run.lateness_announced or run.source == "hand" or (run.source == "repeat" and house.suspended(run))
        if not excused and house.moment.reached(run.finish_by + SLACK_S) and at_work(house, run):
            house.miss_deadline(run)


def _await_start(house: Household, run: Run) -> Run:
    relay = house.relays[run.appliance]
    if relay.reported and not relay.pending:
        how = "as asked" if run.forced else "as planned"
        return _powered(house, on_set_time(house, run, house.now), house.now, how)
    if not house.moment.reached(run.touched_at + CONFIRM_S):
        return run
    relay.note_silence()
    relay.give_up(run.touched_at)
    if run.tried_at is None:
        house.tell_of(run.appliance, "start_unconfirmed", "Its plug did not confirm; it is planned again.")
    tried_at = run.touched_at if run.tried_at is None else run.tried_at
    hold = Hold("silence", int(house.now + min(max(house.now - tried_at, RETRY_S[0]), RETRY_S[1])))
    return house.step(replace(run, hold=hold, blocks=(), tried_at=tried_at), Step.TIMEOUT)


def _end_lost_start(house: Household, run: Run) -> None:
    """A heater may have obeyed the ONs that it never confirmed, and nothing but an OFF will stop it."""
    if run.tried_at is None or run.powered or house.appliances[run.appliance].ends != "timer":
        return
    relay = house.relays[run.appliance]
    if relay.available is False and house.moment.reached(run.tried_at + run.left_s(house.now) + SLACK_S):
        relay.undo_lost_on()
        house.agenda.put(replace(run, hold=Hold("silence", int(house.now + DAY)), blocks=(), tried_at=None))


def _check_pause(house: Household, run: Run) -> Run | None:
    """A plug that restarted may never have opened its relay, and an amended run may have nothing left to do."""
    relay = house.relays[run.appliance]
    settled = relay.verified and not relay.pending and not relay.in_doubt
    if settled and relay.reported and not house.can_interrupt(run):
        return _powered(house, run, house.now, "at its plug")
    if run.source == "hand":
        over = settled or relay.available is False
    else:
        # The planner counts each piece in whole seconds, so it would never place less than this.
        over = house.can_interrupt(run) and run.left_s(house.now) <= len(run.segments)
    if over:
        house.close(run, Step.FINISH, f"Finished at {house.clock(run.segments[-1].end)}.")
    return house.agenda.head(run.appliance)


def _powered(house: Household, run: Run, at: Instant, how: str) -> Run:
    watch, resumed = house.watches[run.appliance], run.begun
    watch.restart_quiet()
    usage = run.usage._replace(counter_kwh=watch.counter_kwh) if resumed else Usage(counter_kwh=watch.counter_kwh)
    house.tell_of(run.appliance, "resumed" if resumed else "started", f"{'Resumed' if resumed else 'Started'} {how}.")
    dry = run.dry if resumed else house.home.dry_run
    run = replace(run, hold=None, usage=usage, seen_on_at=house.now, tried_at=None, dry=dry)
    return house.step(run, Step.POWER, at)


def _came_on(house: Household, name: str, change: Change) -> None:
    appliance, relay, run = house.appliances[name], house.relays[name], house.agenda.head(name)
    if run and run.powered:
        return
    if run and relay.times.lost_on is not None and change.cause != "person":
        # The ON may have been slow too, and a cycle must not end early for that.
        on_since = min(relay.times.lost_on + SLACK_S, house.now)
        _powered(house, replace(run, blocks=()), on_since, "after all: its plug has now confirmed")
        relay.release()
        return
    # What `when_stopped` switched on is switched off again, unless that may now cut a cycle.
    harmless = appliance.interruptible or (run is not None and house.now - run.touched_at <= appliance.pause_within_s)
    own_timer = appliance.when_stopped == "on" and (harmless or (run is None and appliance.ends == "timer"))
    if change.cause == "reboot" or (change.cause == "unseen" and own_timer):
        if relay.commanded is False and (run is None or not run.begun):
            relay.command(False)
        return
    relay.release()
    if house.waiting(name):
        _powered(house, start_now(house, name, already_on=True), change.at, "at its plug")
    elif appliance.trigger == "request":
        _used_by_hand(house, name, change.at, "at its plug, with no run open")


def _went_off(house: Household, name: str, change: Change) -> None:
    appliance, run = house.appliances[name], house.agenda.head(name)
    if run is None or run.state is not State.RUNNING:
        return
    assert run.on_since is not None
    at, hold, why = change.at, None, "Its plug lost power or restarted."
    if change.cause == "person" or change.cause == "protection":
        hold = Hold(change.cause, int(house.now + appliance.manual_hold_s))
        by = "hand" if change.cause == "person" else "its plug's own protection or timer"
        why = f"Switched off by {by}; it stays off until {house.clock(hold.until)}."
    elif change.cause == "unseen":
        at, why = min(house.now, max(at, run.seen_on_at) + least_timer_s(house, name)), "Its plug was found off."
    at = max(at, run.seen_on_at, run.on_since)
    by_hand = run.source == "hand" and change.cause != "reboot"
    if by_hand or (run.done_s(at) >= run.duration_s and (hold or not at_work(house, run))):
        house.close(run, Step.FINISH, f"Finished at {house.clock(at)}, when its plug went off.", at=at)
        return
    house.step(replace(run, hold=hold, blocks=(), forced=run.forced and not hold), Step.NO_POWER, at)
    house.tell_of(name, "paused", why)


def _found_at_work(house: Household, name: str, run: Run | None) -> None:
    """The appliance draws power that hemsd did not give it."""
    appliance, watch = house.appliances[name], house.watches[name]
    if run and house.waiting(name) and not house.suspended(run):
        if appliance.ends == "itself" and not watch.can_pause and not house.held(run):
            started = start_now(house, name, already_on=True)
            _powered(house, started, house.now, "earlier, by hand, so its cycle is left to run")
        return
    how = "by hand, with no run open"
    if appliance.trigger == "power" and not house.choices.paused and not _just_cancelled(house, name):
        how = "by hand, and left running: the reading came too late to pause it safely"
        if watch.can_pause:
            try:
                run = house.agenda.put(replace(requested_run(house, Requested(name)), source="power"))
            except InputError as error:
                how = f"by hand, and left running: {str(error).removesuffix('.')}"
            else:
                house.tell_of(name, "requested", f"Its start button was pressed; due by {house.clock(run.finish_by)}.")
                return
    _used_by_hand(house, name, house.now, how)


def _just_cancelled(house: HouseView, name: str) -> bool:
    cancelled = (run for run in house.agenda.closed(name) if run.state is State.CANCELLED)
    return any(house.now - run.touched_at < HANDED_BACK_S for run in cancelled)


def _used_by_hand(house: Household, name: str, at: Instant, how: str) -> None:
    run = new_run(house, name, at)
    _powered(house, replace(run, source="hand", finish_by=run.ideal.end, forced=True), at, how)
