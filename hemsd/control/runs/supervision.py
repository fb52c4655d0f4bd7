"""Keeps each run in step with what its plug reports: its start, its readings, and an ON that got lost."""

from dataclasses import replace

from hemsd.control.actions import QueryPlug
from hemsd.control.relay.states import CONFIRM_S
from hemsd.control.runs.cycles import has_cycle
from hemsd.control.runs.endings import follow, has_spoken
from hemsd.control.runs.people import came_on, found_at_work, used_by_hand, went_off
from hemsd.control.runs.windows import on_set_time
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.run_times import at_work
from hemsd.control.state.usage import COUNTER_STEP_KWH, most_kwh, with_counter
from hemsd.control.view import HouseView
from hemsd.model.plug import PlugReport
from hemsd.model.run import SLACK_S, Hold, Phase, Run, State
from hemsd.model.time import DAY, HOUR, MINUTE

RETRY_S = (5 * MINUTE, HOUR)
"""A start that was not confirmed is tried again after as long as the plug has been silent, within these bounds."""


def receive(house: Household, name: str, report: PlugReport) -> None:
    relay, watch, run = house.relays[name], house.watches[name], house.agenda.head(name)
    running = run if run and run.state is State.RUNNING and not report.retained else None
    running, was_on = running and house.count_usage(running), relay.reported
    if running and report.on and relay.switching_off:
        # It was on until now, however long hemsd had not heard it.
        running = house.agenda.put(replace(running, seen_on_at=house.now), store=False)
    relay.receive(report)
    watch.found_on |= bool(relay.reported and not was_on)
    if report.online is False or (report.rebooted and report.on is not None):
        watch.lose_sight()
    watch.receive(report, report.on if report.on is not None else relay.reported or None)
    if running and report.energy_kwh is not None:
        _read_counter(house, running, report.energy_kwh)
    if report.on is False and not report.retained:
        watch.relay_off()
    if report.warning:
        house.tell_of(name, "plug_warning", report.warning)


def _read_counter(house: Household, run: Run, counter_kwh: float) -> None:
    watch, before, done_s = house.watches[run.appliance], run.usage, run.done_s(house.now)
    limit_kwh = most_kwh(house.appliances[run.appliance].profile, done_s - before.risen_at_s)
    usage = with_counter(before, counter_kwh, done_s, limit_kwh, watch.resting_since is not None)
    missed_kwh = usage.counted_kwh - usage.read_kwh - (before.counted_kwh - before.read_kwh)
    if usage.covered_s - before.covered_s > SLACK_S and missed_kwh > COUNTER_STEP_KWH:
        # It worked while nobody looked, and any rest lasted at least until then.
        cycle, unseen_s = run.cycle, usage.covered_s - before.covered_s
        if has_cycle(house, run) and cycle.phase is not Phase.WORKING:
            rested_s = cycle.rested_s + max(0.0, done_s - unseen_s - cycle.since_s)
            cycle = cycle._replace(phase=Phase.WORKING, rested_s=rested_s)
        run = replace(run, drew=True, cycle=cycle)
    house.agenda.put(replace(run, usage=usage), store=False)


def supervise(house: Household, name: str) -> None:
    relay, watch = house.relays[name], house.watches[name]
    for change in relay.take_changes():
        watch.found_on |= change.on
        (came_on if change.on else went_off)(house, name, change)
    if relay.times.silent is not None or (not relay.verified and relay.times.heard > relay.times.linked):
        watch.lose_sight()
    if watch.look() and relay.answers and house.connected:
        house.outbox.append(QueryPlug(name))

    run = house.agenda.head(name)
    if relay.take_return() and run and run.hold and run.hold.cause == "silence":
        run = house.agenda.put(replace(run, hold=None))
    if run and run.state is State.STARTING:
        run = _await_start(house, run)
    elif run and run.state is State.PAUSED:
        run = _check_pause(house, run)
    if run and run.state is State.RUNNING:
        follow(house, run)
    elif relay.reported is not False and not relay.pending and not relay.in_doubt:
        _mind_plug_with_no_run(house, name, run)
    if (run := house.agenda.head(name)) and relay.times.lost_on is not None:
        _end_lost_start(house, run)
    for run in house.agenda.queue(name):
        excused = run.lateness_announced or run.source == "hand" or (run.routine and house.suspended(run))
        if not excused and house.moment.reached(run.finish_by + SLACK_S) and _is_unfinished(house, run):
            house.miss_deadline(run)


def needs_watching(house: HouseView, name: str) -> bool:
    """Whether its plug should be asked every minute."""
    relay, watch, run = house.relays[name], house.watches[name], house.agenda.head(name)
    powered = bool(relay.reported) or (run is not None and run.state is State.RUNNING)
    listening = house.appliances[name].trigger == "power" and relay.reported is not False
    if (powered and watch.metered) or listening:
        return True
    # Whoever switched it may switch it back, and that news can get lost.
    held = run is not None and run.hold is not None and run.hold.cause == "person"
    pressed = run is not None and run.powered and (run.pressed or run.source == "hand" or relay.commanded is None)
    return held or pressed or house.now - watch.stopped_at < HOUR


def _is_unfinished(house: HouseView, run: Run) -> bool:
    """A machine that rests may be done. If it is not, it is late when it goes on."""
    if run.state is State.RUNNING and has_cycle(house, run) and run.cycle.phase is not Phase.IDLE:
        resting = house.watches[run.appliance].resting_since is not None
        if resting or run.cycle.phase is not Phase.WORKING or run.cycle.gap:
            return False
    return at_work(house, run)


def _mind_plug_with_no_run(house: Household, name: str, run: Run | None) -> None:
    """The relay may be on. Either hemsd still owes it an OFF, or it is someone's own use, which counts as load."""
    appliance, relay, watch = house.appliances[name], house.relays[name], house.watches[name]
    waits = run is not None and house.waiting(name) is not None and not house.suspended(run)
    owed = not waits and relay.times.lost_on is None and house.debts.owed_by(appliance) and not appliance.idle_on
    if owed and appliance.ends == "timer":
        relay.command(False)
    elif watch.working:
        found_at_work(house, name, run)
    elif owed and watch.metered:
        quiet_since = watch.quiet_since(blips_count=False)
        if quiet_since is not None and house.moment.reached(quiet_since + appliance.quiet_for_s):
            relay.command(False, until=house.off_too_late_at(appliance))
    elif not (waits or watch.metered or appliance.idle_on) and relay.reported and relay.confirms and relay.in_touch:
        # With no meter there is no telling whose cycle is on it, so it is left to them.
        house.debts.settle(appliance.plug)
        if (watch.found_on or appliance.ends == "timer") and has_spoken(house, name):
            used_by_hand(house, name, house.now, "earlier: its plug was found on, with no run open")


def _await_start(house: Household, run: Run) -> Run:
    relay = house.relays[run.appliance]
    if relay.reported and not relay.pending:
        how = "as asked" if run.forced else "as planned"
        return house.power(on_set_time(house, run, house.now), house.now, how)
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
        return house.power(run, house.now, "at its plug")
    if run.source == "hand":
        over = settled or relay.available is False
    else:
        # The planner counts each piece in whole seconds, so it would never place less than this.
        over = house.can_interrupt(run) and run.left_s(house.now) <= len(run.segments)
    if over:
        house.close(run, Step.FINISH, f"Finished at {house.clock(run.segments[-1].end)}.")
    return house.agenda.head(run.appliance)
