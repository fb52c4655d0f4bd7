"""What people ask for: requests, commands and changed deadlines. Bad ones raise InputError and change nothing."""

from dataclasses import replace
from difflib import get_close_matches

from hemsd.control import phrases
from hemsd.control.actions import Respond
from hemsd.control.events import Commanded, FinishBySet, Requested
from hemsd.control.runs.repeats import make_repeats
from hemsd.control.runs.windows import check_power, deadline_remark, new_run, requested_run, with_default_deadline
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.machine import may_pause, stood_empty, worked_s
from hemsd.control.state.run_times import at_work, ends_by_itself
from hemsd.control.view import HouseView
from hemsd.model.errors import InputError
from hemsd.model.run import SLACK_S, Phase, Run, State
from hemsd.model.time import HOUR, MINUTE

REMEMBER_IDS_S = 12 * HOUR
"""After a run has ended. Long enough for any redelivery, and short enough for a daily automation's constant id."""
IDS_PER_RUN = 20
JUST_BEGUN_S = 15 * MINUTE


def request(house: Household, event: Requested) -> Respond:
    name = _known(house, event.appliance)
    first = house.agenda.head(name)
    by_button = first is not None and first.pressed and ends_by_itself(house, first)
    if first and by_button and first.powered and event.id not in first.request_ids and may_pause(house, first):
        requested_run(house, event)  # A bad request must change nothing.
        undo_press(house, first)
    waiting = next((run for run in _amendable(house, name) if not run.powered or event.id in run.request_ids), None)
    if (known := _same_request(house, event, waiting)) is not None:
        return Respond(name, event.id or known.id, "duplicate", f"{name} already has this request.")
    if waiting:
        amended = requested_run(house, event, waiting)
        ids = waiting.request_ids
        if event.id is not None and event.id not in ids:
            ids = (*ids[:1], *ids[1:][2 - IDS_PER_RUN :], event.id)
        asked = replace(amended, request_ids=ids)
        if waiting.routine:
            asked = replace(asked, requested=True, asked_at=house.now)
            take_over(house, name)
        if amended == waiting:
            if asked != waiting:
                house.agenda.put(asked)
            return Respond(name, event.id or waiting.id, "duplicate", f"{name} already has a run waiting.")
        run = house.agenda.put(replace(asked, amended=True, lateness_announced=False))
        length = phrases.length(run.duration_s)
        house.tell_of(name, "amended", f"Its run now lasts {length}, due by {house.clock(run.finish_by)}.")
        moved = event.finish_by is None and run.finish_by != waiting.finish_by
        return Respond(name, event.id or run.id, "accepted", deadline_remark(house, run) if moved else None)
    run = replace(requested_run(house, event), request_ids=() if event.id is None else (event.id,))
    take_over(house, name)
    remarks = [deadline_remark(house, run) if event.finish_by is None else None]
    if (first := house.agenda.head(name)) and _is_this_load(house, first, event):
        run = replace(first, source="request", finish_by=run.finish_by, request_ids=first.request_ids + run.request_ids)
        remarks = [f"{name} has already begun, and it is too late to pause it, so this load runs now."]
    elif first and first.powered and at_work(house, first):
        remarks.append(f"{name} is running, so this is a second run, which follows that one.")
    house.agenda.put(run)
    remark = " ".join(filter(None, remarks))
    house.tell_of(name, "requested", f"Requested, due by {house.clock(run.finish_by)}. {remark}".strip())
    return Respond(name, run.id, "accepted", remark or None)


def _is_this_load(house: HouseView, run: Run, event: Requested) -> bool:
    """Whoever asks just after starting a machine by hand means the load that is in it."""
    for_now = event.earliest is None and event.ideal_start is None
    just_begun = run.cycle.phase is not Phase.IDLE and worked_s(run, house.now) < JUST_BEGUN_S
    return for_now and just_begun and (run.source == "hand" or run.pressed or _stood_empty(house, run))


def _amendable(house: HouseView, name: str) -> list[Run]:
    current, runs = house.current(name), house.agenda.queue(name)
    return [run for run in runs if run.source != "hand" and (run is current or not run.routine or house.is_todays(run))]


def _same_request(house: HouseView, event: Requested, waiting: Run | None) -> Run | None:
    """The run of an earlier copy of this request, unless the request may be amending that run."""
    runs = [run for run in house.agenda.runs.values() if run.appliance == event.appliance]
    if event.id is None:
        # With no id, a second copy can only be told by its timing, and the first may already have started the run.
        own = (run for run in runs if run.source == "request")
        begun = (run for run in own if run.powered or run.state is State.FINISHED)
        return None if waiting else next((run for run in begun if abs(house.now - run.asked_at) < SLACK_S), None)
    for run in (run for run in runs if event.id in run.request_ids):
        if run.ended_at is not None:
            if house.now - run.ended_at < REMEMBER_IDS_S:
                return run
        elif run is not waiting or event.id != run.request_ids[-1] or (run.powered and not house.can_interrupt(run)):
            return run
    return None


def take_over(house: Household, name: str) -> None:
    """A run is wanted of an appliance that is on by hand, or in vain. Unless a cycle is well under way, that ends."""
    if (run := house.agenda.head(name)) is None:
        return
    if run.source != "hand":
        if _stood_empty(house, run) and may_pause(house, run):
            house.close(run, Step.CANCEL, "Replaced by a new request, as it had found nothing to do.", idle=False)
    elif may_pause(house, run) and not (house.choices.paused and run.cycle.phase is Phase.WORKING):
        house.agenda.drop(run)
    elif house.gives_way(run) or (run.cycle.phase is Phase.IDLE and not at_work(house, run)):
        house.close(run, Step.FINISH, "Its use by hand ended with a new run.")


def undo_press(house: Household, run: Run) -> None:
    """The plug was switched on only to load the machine, or by mistake, so a run that was waiting waits again."""
    if run.made_by_press:
        house.agenda.drop(run)
    else:
        house.step(run, Step.UNDO)


def _stood_empty(house: HouseView, run: Run) -> bool:
    return ends_by_itself(house, run) and house.watches[run.appliance].metered and stood_empty(run, house.now)


def command(house: Household, event: Commanded) -> Respond:
    if event.command == "forget_plug":
        if not house.debts.forget(event.appliance):
            raise InputError(f"hemsd owes no OFF to a former plug of {event.appliance[:80]!r}.")
        return Respond(event.appliance, None, "accepted")
    name = _known(house, event.appliance)
    run: Run | None
    if event.command == "start_now":
        run = start_now(house, name)
    elif event.command == "postpone":
        run = _postpone(house, name)
    elif event.command == "cancel":
        if (run := house.waiting(name)) is None:
            raise InputError(f"{name} has no run to cancel.")
        house.close(run, Step.CANCEL, "Cancelled on request.")
        if run.source == "hand":
            house.relays[name].command(house.appliances[name].idle_on)
    else:
        run = _todays_repeat(house, name)
        house.close(house.agenda.put(replace(run, amended=True)), Step.SKIP, "Skipped on request.")
    return Respond(name, run.id, "accepted")


def start_now(house: Household, name: str, *, already_on: bool = False) -> Run:
    run, relay, takes_over = house.current(name), house.relays[name], False
    if run is not None and run.begun and (run.powered or run.source == "hand") and _may_be_over(house, run):
        takes_over = run.powered and bool(relay.reported) and not relay.pending and not house.can_interrupt(run)
        house.close(house.count_usage(run), Step.FINISH, "Finished, as a new run has begun.", idle=False)
        run, already_on = house.current(name), True
    elif run is not None and run.source == "hand":
        return house.agenda.put(with_default_deadline(house, replace(run, source="request")))
    if run is None:
        run = with_default_deadline(house, new_run(house, name, house.now))
    if not already_on and not run.powered:
        check_power(house, run, urgent=True)
    run = house.agenda.put(replace(run, forced=True, pressed=False, hold=None))
    # The machine has power and may be starting this very moment, so it waits for nothing.
    return house.power(run, house.now, "as asked") if takes_over and ends_by_itself(house, run) else run


def _postpone(house: Household, name: str) -> Run:
    """Undo `start_now`: what is left of the run is the planner's again."""
    if (run := house.waiting(name)) is None or not run.forced:
        raise InputError(f"{name} has no run that was started by a person, so there is nothing to postpone.")
    if run.source == "hand" or ((run.begun or run.powered) and not house.can_interrupt(run)):
        raise InputError(f"{name} can't be paused; use cancel to cut it short.")
    house.tell_of(name, "amended", f"The rest of its run is planned again, due by {house.clock(run.finish_by)}.")
    return house.agenda.put(replace(run, forced=False, pressed=False))


def _may_be_over(house: HouseView, run: Run) -> bool:
    """A person who starts a machine well into its run knows better than hemsd, unless it is seen to be on schedule."""
    left_s, watch = run.left_s(house.now), house.watches[run.appliance]
    on_schedule = watch.working and left_s > 0
    late = left_s < run.duration_s / 2 if watch.metered else not may_pause(house, run)
    return house.gives_way(run) or not at_work(house, run) or (ends_by_itself(house, run) and late and not on_schedule)


def _todays_repeat(house: HouseView, name: str) -> Run:
    run = house.current(name)
    if run is not None and run.source != "repeat":
        later = [other for other in house.agenda.queue(name) if other.source == "repeat"]
        run = next((other for other in later if house.is_todays(other)), None)
    if run is None:
        raise InputError(f"{name} has no repeat left today; use cancel for a requested run.")
    if (run.begun or run.powered) and (ends_by_itself(house, run) or not house.can_interrupt(run)):
        raise InputError(f"{name} is in mid-cycle; use cancel to cut it short.")
    return run


def set_finish_by(house: Household, event: FinishBySet) -> None:
    name = _known(house, event.appliance)
    appliance = house.appliances[name]
    if event.finish_by and appliance.ideal_start and appliance.repeat:
        start = appliance.ideal_start.first_after(house.now, house.home.zone)
        earliest = appliance.earliest.last_until(start, house.home.zone) if appliance.earliest else start
        if event.finish_by.first_after(start, house.home.zone) - earliest < appliance.profile.seconds:
            best = house.clock(earliest)
            raise InputError(f"{name} can't finish by {event.finish_by} when it starts at {best} at best.")
    house.outbox.append(house.choices.set_finish_by(name, event.finish_by))
    for run in house.agenda.queue(name):
        if (run.source != "repeat" or run.begun or run.amended) and not house.urgent(run):
            house.agenda.put(replace(with_default_deadline(house, run), lateness_announced=False))
    make_repeats(house)


def _known(house: HouseView, name: str) -> str:
    if name in house.appliances:
        return name
    if name in house.home.appliances:
        raise InputError(f"{name} is a fixed appliance, which hemsd never switches.")
    near = get_close_matches(name, house.appliances, n=1)
    cure = f"Did you mean {near[0]!r}?" if near else f"The appliances are: {', '.join(house.appliances) or 'none'}."
    raise InputError(f"Unknown appliance {name[:80]!r}. {cure}")
