"""When a run that has power is paused or over."""

from dataclasses import replace

from hemsd.control import phrases
from hemsd.control.runs.failsafe import least_timer_s
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.run_times import ends_by_itself, is_due, left_on
from hemsd.control.view import HouseView
from hemsd.model.run import Run
from hemsd.model.time import MINUTE, Instant

HEARTBEAT_S = 10 * MINUTE
"""How often a running run is stored, and so the most progress that a power cut makes it repeat."""
FIRST_ANSWER_S = 5
"""How long a decision that could cut a cycle waits for a plug's first words."""


def follow(house: Household, run: Run) -> None:
    name = run.appliance
    relay, watch = house.relays[name], house.watches[name]
    if watch.drawing and not run.drew and not relay.pending:
        run = house.agenda.put(replace(run, drew=True))
    if relay.commanded is False and relay.reported is False and not relay.pending:
        at = min(house.now, max(relay.times.confirmed, run.seen_on_at))
        if run.left_s(at) > 0:
            house.step(run, Step.NO_POWER, at)
            house.tell_of(name, "paused", f"Paused with {phrases.length(run.left_s(at))} left.")
        else:
            house.close(run, Step.FINISH, f"Finished at {house.clock(at)}.", at=at)
    elif not has_spoken(house, name) or relay.switching_off:
        return
    elif not relay.in_touch and house.can_interrupt(run) and (timer_s := least_timer_s(house, name)):
        # Its timer is no longer renewed, so time alone does not show that the run is over.
        expired_at = run.seen_on_at + HEARTBEAT_S + 2 * house.appliances[name].failsafe_s
        if relay.available is False and house.moment.reached(expired_at):
            relay.assume(False)
            house.step(replace(run, blocks=()), Step.NO_POWER, run.seen_on_at + timer_s)
            house.tell_of(name, "paused", "Its plug is silent, so its own timer has switched it off.")
    elif outcome := _outcome(house, run):
        # A draw that is first seen long after the cap is somebody's next cycle.
        anothers = watch.drawing and ends_by_itself(house, run) and house.now > _cap(house, run) + HEARTBEAT_S
        house.close(
            house.count_usage(run), Step.FINISH, f"Finished at {house.clock(house.now)}{outcome}", idle=not anothers
        )
    elif house.connected and relay.in_touch and house.moment.reached(run.seen_on_at + HEARTBEAT_S):
        house.seen_on(run)


def has_spoken(house: Household, name: str) -> bool:
    """The plug has had its chance to say what happened while hemsd could not hear it."""
    relay = house.relays[name]
    if relay.in_doubt or (relay.has_plug and not house.connected):
        return False
    if not relay.confirms or (relay.up_to_date and house.appliances[name].ends == "timer"):
        return True
    return house.moment.reached(relay.back_at + FIRST_ANSWER_S)


def _cap(house: HouseView, run: Run) -> Instant:
    appliance = house.appliances[run.appliance]
    return run.reaches(run.duration_s + max(appliance.max_overrun_s, appliance.margin_s))


def _outcome(house: Household, run: Run) -> str | None:
    """The rest of the sentence "Finished at ...", if the run is over."""
    name, reached = run.appliance, house.moment.reached
    appliance, watch, relay = house.appliances[name], house.watches[name], house.relays[name]
    if run.drew and watch.quiet_since is not None and reached(watch.quiet_since + appliance.quiet_for_s):
        return f", having drawn no power since {house.clock(watch.quiet_since)}."
    if house.gives_way(run) and any(
        house.urgent(later) or is_due(house, later) for later in house.agenda.queue(name)[1:2]
    ):
        return ", as its next run is due."
    if left_on(house, run):
        return None
    # Only a plug that is away can tell whether a power cut has stopped the cycle short.
    if ends_by_itself(house, run) and ((run.drew and watch.metered) or relay.available is False):
        return (
            f", at its max_overrun of {phrases.length(appliance.max_overrun_s)}." if reached(_cap(house, run)) else None
        )
    if not reached(run.reaches(run.duration_s + (appliance.margin_s if appliance.ends == "itself" else 0))):
        return None
    if watch.metered and not run.drew and run.source != "hand":
        house.tell("no_draw", name, f"{name} drew no power in its whole run. Was it ready to start?")
        return ", without ever drawing power."
    return "."
