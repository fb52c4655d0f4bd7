"""When a run that has power is paused or over."""

from dataclasses import replace

from hemsd.control import phrases
from hemsd.control.runs.cycles import begin_next_load, has_cycle, read_machine
from hemsd.control.runs.energy import fit_to_energy
from hemsd.control.runs.failsafe import least_timer_s
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.run_times import ends_by_itself, holds_up, is_due, left_on, waits_in_vain
from hemsd.control.state.usage import energy_kwh
from hemsd.control.view import HouseView
from hemsd.model.run import Phase, Run
from hemsd.model.time import DAY, MINUTE, Instant

HEARTBEAT_S = 10 * MINUTE
"""How often a running run is stored, and so the most progress that a power cut makes it repeat."""
FIRST_ANSWER_S = 5
"""How long a decision that could cut a cycle waits for a plug's first words."""


def follow(house: Household, run: Run) -> None:
    name = run.appliance
    relay, watch = house.relays[name], house.watches[name]
    if not relay.pending:
        run = read_machine(house, run)
    run = fit_to_energy(house, run)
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
    elif begin_next_load(house, run):
        return
    elif outcome := _outcome(house, run):
        # A draw that is first seen long after the cap is somebody's next cycle.
        anothers = watch.drawing and ends_by_itself(house, run) and house.now > _cap(house, run) + HEARTBEAT_S
        idle = not anothers and not _next_run_takes_over(house, run)
        run = house.count_usage(house.agenda.runs[run.key])
        house.close(run, Step.FINISH, f"Finished at {house.clock(house.now)}{outcome}", idle=idle)
    elif house.connected and relay.in_touch and house.moment.reached(run.seen_on_at + HEARTBEAT_S):
        house.seen_on(run)


def _next_run_takes_over(house: HouseView, run: Run) -> bool:
    if not house.gives_way(run) and not waits_in_vain(house, run):
        return False
    due = (later for later in house.agenda.queue(run.appliance)[1:2] if house.urgent(later) or is_due(house, later))
    return any(not holds_up(house, run, later) for later in due)


def has_spoken(house: HouseView, name: str) -> bool:
    """The plug has had its chance to say what happened while hemsd could not hear it."""
    relay = house.relays[name]
    if relay.in_doubt or (relay.has_plug and not house.connected):
        return False
    if not relay.confirms or (relay.up_to_date and house.appliances[name].ends == "timer"):
        return True
    return house.moment.reached(relay.back_at + FIRST_ANSWER_S)


def _cap(house: HouseView, run: Run) -> Instant:
    appliance = house.appliances[run.appliance]
    if house.watches[run.appliance].metered and not (run.drew or run.routine or appliance.overrun_is_final):
        return run.reaches(DAY)
    unseen_s = run.done_s(house.now) - run.usage.observed_s
    # A next load may have begun after a break, or while nobody looked.
    may_be_the_next = run.cycle.gap is not None or unseen_s > 2 * HEARTBEAT_S
    more_s = run.duration_s if house.watches[run.appliance].working and may_be_the_next else 0
    return run.reaches(run.cycle.rested_s + run.duration_s + more_s + max(appliance.max_overrun_s, appliance.margin_s))


def _outcome(house: Household, run: Run) -> str | None:
    """The rest of the sentence "Finished at ...", if the run is over."""
    name, reached = run.appliance, house.moment.reached
    appliance, watch, relay = house.appliances[name], house.watches[name], house.relays[name]
    if outcome := _outcome_by_draw(house, run):
        return outcome
    if _next_run_takes_over(house, run):
        return ", as its next run is due."
    if left_on(house, run) or (run.cycle.phase is Phase.STALLED and not appliance.overrun_is_final):
        return None
    # A machine in standby may be counting down its own timer, and a plug that is away may hide a power cut.
    alive = run.drew or (bool(watch.power_kw) and appliance.ends == "itself" and run.source != "hand")
    if ends_by_itself(house, run) and ((alive and watch.metered) or relay.available is False):
        # One that is seen to have stopped ends by its quiet, which may yet prove to be a later load's drying.
        stopped = watch.power_kw is not None and (watch.stirring or not watch.drawing)
        ends_by_quiet = stopped and run.cycle.phase is not Phase.IDLE and not appliance.overrun_is_final
        if ends_by_quiet or not reached(_cap(house, run)):
            return None
        if run.drew or not watch.metered:
            return f", at its max_overrun of {phrases.length(appliance.max_overrun_s)}."
    never_came = house.counts_energy(run) and not run.drew and reached(run.finish_by)
    if never_came:
        house.miss_deadline(run)
    elif not reached(run.reaches(run.duration_s + (appliance.margin_s if appliance.ends == "itself" else 0))):
        return None
    if watch.metered and not run.drew and run.source != "hand":
        house.tell("no_draw", name, f"{name} drew no power in its whole run. Was it ready to start?")
        return ", without ever drawing power."
    return "."


def _outcome_by_draw(house: HouseView, run: Run) -> str | None:
    appliance, since = house.appliances[run.appliance], house.watches[run.appliance].quiet_since(blips_count=True)
    if has_cycle(house, run):
        over = run.cycle.phase is Phase.DONE
        since = run.had(run.cycle.since_s)
    else:
        may_be_full = run.drew and not appliance.keeps_its_hours
        over = may_be_full and since is not None and house.moment.reached(since + appliance.quiet_for_s)
    if not over or since is None:
        return None
    quiet = f", having drawn no power since {house.clock(since)}"
    if house.counts_energy(run):
        had_kwh, _ = energy_kwh(run.usage, house.profile(run), run.done_s(house.now))
        return f"{quiet}, so it seems to be full after {had_kwh:.1f} of {run.energy_kwh:g} kWh."
    return f"{quiet}."
