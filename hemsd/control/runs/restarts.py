"""Carrying runs over a restart, a reload and a step of the clock."""

from dataclasses import replace

from hemsd.control.runs.failsafe import switch_off
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.model.home import Home
from hemsd.model.run import Run, State


def resume(house: Household) -> None:
    """Take up the stored runs, on settings and a clock that may both have changed."""
    house.outbox += house.choices.outdated
    for run in list(house.agenda.runs.values()):
        if name := house.renamed.get(run.appliance):
            house.agenda.drop(run)
            key = run.key.replace(run.appliance, name, 1) if run.source == "repeat" else run.key
            run = house.agenda.put(replace(run, appliance=name, key=key), touch=False)
        if run.appliance not in house.appliances:
            house.agenda.drop(run)
            if run.is_open and (run.begun or run.source != "repeat"):
                check = (
                    " Check that its plug is off." if run.powered and run.appliance not in house.debts.relays else ""
                )
                house.tell_of(run.appliance, "cancelled", f"Cancelled, as it has left the settings.{check}")
        elif run.is_open:
            _resume_run(house, run)
    for relay in house.relays.values():
        if relay.pending and relay.commanded:
            relay.give_up(house.now)


def _resume_run(house: Household, run: Run) -> None:
    sent_at = min(run.touched_at, house.now)
    if run.dry and not house.home.dry_run:
        # It never really had power, so all of it is still to do.
        run = house.agenda.put(replace(run, state=State.SCHEDULED, segments=(), on_since=None, blocks=(), dry=False))
    elif run.touched_at > house.now:
        run = house.agenda.put(run.on_stepped_clock(house.now - run.touched_at))
    if run.powered and not run.dry and run.appliance in house.debts.relays:
        house.close(run, Step.CANCEL, "Cancelled, as a dry run has begun. Its plug may still be on.", idle=False)
    elif run.state is State.STARTING:
        house.relays[run.appliance].give_up(sent_at)
        house.step(replace(run, tried_at=run.tried_at or sent_at), Step.TIMEOUT)
    elif run.state is State.RUNNING:
        house.relays[run.appliance].assume(True)


def doubt_heaters(house: Household) -> None:
    """Records were lost, so a heater that is found on with no run may be hemsd's own."""
    for name, appliance in house.appliances.items():
        relay, run = house.relays[name], house.agenda.head(name)
        may_be_on = relay.has_plug and relay.reported is not False and not (run and run.powered)
        if may_be_on and appliance.ends == "timer" and not appliance.idle_on:
            house.debts.incur(appliance)


def store_everything(house: Household) -> None:
    """Store what is otherwise written only now and then, to spare the SD card."""
    house.outbox += house.book.flush()
    for run in house.agenda.heads():
        if run.state is State.RUNNING:
            house.seen_on(run)


def hand_over(house: Household, successor: Home) -> None:
    """Switch off each timed load whose plug the new settings no longer switch, while that is still allowed."""
    store_everything(house)
    for run in house.agenda.heads():
        appliance = house.appliances[run.appliance]
        orphaned = successor.dry_run or all(heir.plug != appliance.plug for heir in successor.appliances.values())
        if orphaned and run.powered and run.source != "hand" and appliance.ends == "timer":
            switch_off(house, run)


def step_clock(house: Household, seconds: float) -> None:
    for run in house.agenda.open_runs():
        if run.begun or run.powered or run.hold:
            house.agenda.put(replace(run.on_stepped_clock(seconds), blocks=()))
    house.meter.step_clock(seconds)
    for part in (*house.relays.values(), *house.debts.relays.values()):
        part.step_clock(seconds)
    for watch in house.watches.values():
        watch.step_clock(seconds)
    house.switched_on_at += seconds
    house.planned = set()
    house.tell("clock_stepped", None, f"The clock stepped by {seconds:+.0f} s; runs under way keep their length.")
