"""Runs that come from `repeat`: making each day's once, and letting go of one that never happened."""

from dataclasses import replace
from datetime import timedelta

from hemsd.control import phrases
from hemsd.control.runs.windows import on_set_time, repeat_run, why_it_cannot_finish
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.model.appliance import Kind
from hemsd.model.home import MAX_HORIZON_S
from hemsd.model.run import SLACK_S, Run, State
from hemsd.model.time import DAY, MINUTE, TimeOfDay, local, local_days

LEEWAY_S = 5 * MINUTE
"""For a run that is made up to be planned and started in."""


def make_repeats(house: Household) -> None:
    """Bring the repeats of the next two days into line with the settings and the clock."""
    today, last = local(house.now, house.home.zone).date(), house.now + MAX_HORIZON_S
    days = [today - timedelta(days=1), *local_days(house.now, last + DAY, house.home.zone)]
    wanted = {
        run.key: run
        for appliance in house.appliances.values()
        for day in days
        if appliance.ideal_start and day.weekday() in appliance.repeat
        if (run := repeat_run(house, appliance, day)).earliest < last
    }
    for run in list(house.agenda.runs.values()):
        if run.state is State.SKIPPED and run.begun and not run.amended and run.touched_at > house.now + SLACK_S:
            _take_up_again(house, run)
        if run.source != "repeat" or run.begun or run.powered or run.amended or run.forced or run.requested:
            continue
        new = wanted.get(run.key)
        if not run.is_open:
            # It was given up by a clock that was ahead.
            if run.state is State.SKIPPED and run.touched_at > house.now + SLACK_S:
                house.agenda.drop(run)
        elif new is None and run.finish_by > house.now:
            house.agenda.drop(run)
        elif new and _window(new) != _window(run):
            house.agenda.put(replace(new, hold=run.hold))
    midnight = TimeOfDay(0).on(today, house.home.zone)
    for key, run in wanted.items():
        # Yesterday's run was made yesterday, if hemsd was there. If not, only a set deadline makes it owed.
        has_deadline = house.choices.finish_by(run.appliance) is not None
        owed = run.ideal_start >= midnight or not house.shiftable(run) or has_deadline
        if key not in house.agenda.runs and run.finish_by > house.now and owed:
            _make(house, run)
    catch_up(house)


def catch_up(house: Household) -> None:
    for name, appliance in house.appliances.items():
        if appliance.catch_up and appliance.interruptible and appliance.kind is Kind.SHIFTABLE:
            _make_up_last(house, name)


def _make_up_last(house: Household, name: str) -> None:
    """Make up the last repeat now, if nobody chose to skip it, as far as that leaves the next one its time."""
    last = max(house.agenda.closed(name), key=lambda run: run.touched_at, default=None)
    if last is None or last.state is not State.SKIPPED or last.amended or house.choices.paused:
        return
    house.agenda.put(replace(last, amended=True), touch=False)
    later, now = house.agenda.queue(name), int(house.now)
    end = min([now + last.left_s(now), *(run.finish_by - run.duration_s - 2 * LEEWAY_S for run in later)])
    if end - now > LEEWAY_S and not any(run.begun or run.powered for run in later):
        key, finish_by = house.agenda.new_key(name), end + LEEWAY_S
        house.agenda.put(Run(key, name, "repeat", now, now, last.ideal_start, finish_by, int(end - now), amended=True))
        house.tell_of(name, "requested", f"Its last run was skipped, so {phrases.length(end - now)} is made up now.")


def _take_up_again(house: Household, run: Run) -> None:
    """A clock that was ahead gave it up half done. What it had is booked, so the rest is a run of its own."""
    house.agenda.put(run)
    if run.finish_by > house.now and (left_s := int(run.left_s(house.now))) > SLACK_S:
        key, now = house.agenda.new_key(run.appliance), int(house.now)
        house.agenda.put(Run(key, run.appliance, "repeat", now, now, now, run.finish_by, left_s, amended=True))


def _window(run: Run) -> tuple[float, ...]:
    return run.earliest, run.ideal_start, run.finish_by, run.duration_s


def _make(house: Household, run: Run) -> None:
    run = house.agenda.put(on_set_time(house, run, house.now))
    missed = run.earliest + (0 if house.shiftable(run) else SLACK_S) < house.now and not run.amended
    if missed and (reason := why_it_cannot_finish(house, run)):
        house.close(run, Step.SKIP, f"Skipped: {reason}.")


def lapse_repeats(house: Household) -> None:
    """A repeat may finish late, but not once the next day's is due, and not after a pause of the whole home."""
    for run in house.agenda.open_runs():
        if not run.routine or run.state not in (State.SCHEDULED, State.PAUSED) or run.forced:
            continue
        if run.begun and not house.can_interrupt(run):
            continue
        if house.suspended(run):
            if house.moment.reached(run.finish_by - run.left_s(house.now) + 1):
                house.close(run, Step.SKIP, "Skipped: the home is paused.")
        elif house.moment.reached(max(run.finish_by + SLACK_S, run.ideal_start + DAY if house.shiftable(run) else 0)):
            left, deadline = phrases.length(run.left_s(house.now)), house.clock(run.finish_by)
            house.close(run, Step.SKIP, f"Skipped: it still lacked {left} at its deadline, {deadline}.")
