"""What a metered machine is doing in its run, as one table.

The relay only tells how long a machine has had power. Its phase follows from its draw, beside its usual cycle. Times
here are running time, so a pause, a restart or a step of the clock changes none of them.

    idle --work--> working --rest--> resting --had its time--> winding down --quiet enough--> done
                      ^                 '--far short--> stalled --given up------------------->
                      '--------work-------- from any of them

Work after a late break may be the same cycle's last stage or the next load. It counts as the same cycle, which is the
safe guess, until it is about as long as the work before it, or the two together are too long for one.
"""

from enum import Enum, auto

from hemsd.control.state.activity import GAP_S, TUMBLES
from hemsd.control.view import HouseView
from hemsd.model.run import USAGE_STEP_S, Cycle, Gap, Phase, Run
from hemsd.model.time import DAY, HOUR, MINUTE, Instant

FAR_SHORT = 0.5
WHOLE = 0.9
TOO_LONG = 1.2
"""Shares of the usual cycle."""
BREAK_S = 4 * MINUTE
"""A shorter rest is part of the work."""
SUBSTANTIAL_S = 10 * MINUTE
DOOR_S = 25 * MINUTE
"""With the usual `quiet_for`, a cycle that stops short then outlasts a door that stands open for an hour."""


class Cue(Enum):
    WORK = auto()
    REST = auto()
    STALL = auto()
    WIND_DOWN = auto()
    END = auto()


_QUIET = {Cue.WORK: Phase.WORKING, Cue.END: Phase.DONE}

TRANSITIONS: dict[Phase, dict[Cue, Phase]] = {
    Phase.IDLE: {Cue.STALL: Phase.STALLED, **_QUIET},
    Phase.WORKING: {Cue.REST: Phase.RESTING, Cue.END: Phase.DONE},
    Phase.RESTING: {Cue.STALL: Phase.STALLED, Cue.WIND_DOWN: Phase.WINDING_DOWN, **_QUIET},
    Phase.STALLED: {Cue.WIND_DOWN: Phase.WINDING_DOWN, **_QUIET},
    Phase.WINDING_DOWN: _QUIET,
    Phase.DONE: {Cue.WORK: Phase.WORKING},
}


def next_cycle(house: HouseView, run: Run) -> Cycle | None:
    """A running run's cycle after its next transition, if one is due."""
    cycle, watch = run.cycle, house.watches[run.appliance]
    cue = next((cue for cue in Cue if cue in TRANSITIONS[cycle.phase] and _is_due(house, run, cue)), None)
    if cue is None:
        return None
    if cue is Cue.WORK:
        cycle = _after_break(house, run, max(cycle.since_s, run.done_s(watch.working_since)))
    elif cycle.phase is Phase.WORKING:
        cycle = cycle._replace(since_s=run.done_s(watch.resting_since or house.now))
    return cycle._replace(phase=TRANSITIONS[cycle.phase][cue])


def worked_s(run: Run, now: Instant) -> float:
    cycle = run.cycle
    return (run.done_s(now) if cycle.phase is Phase.WORKING else cycle.since_s) - cycle.rested_s


def is_next_load(house: HouseView, run: Run) -> bool:
    """The work since its gap is too much for the same cycle."""
    if (gap := run.cycle.gap) is None or run.cycle.phase is not Phase.WORKING:
        return False
    like_the_last_s = max(FAR_SHORT * run.duration_s, WHOLE * gap.worked_s)
    enough_s = max(SUBSTANTIAL_S, min(like_the_last_s, TOO_LONG * run.duration_s - gap.worked_s))
    proved_at = run.reaches(run.cycle.rested_s + gap.worked_s + enough_s)
    return house.watches[run.appliance].working and house.moment.reached(proved_at)


def last_break(house: HouseView, run: Run) -> Gap | None:
    """The long break, if any, from which it has gone straight into its present work."""
    cycle, watch = run.cycle, house.watches[run.appliance]
    if cycle.phase is not Phase.WORKING or not watch.working or not cycle.since_s:
        return None
    began_s = run.done_s(watch.working_since)
    gap = Gap(cycle.since_s, began_s, began_s - cycle.rested_s)
    past_half = gap.worked_s > FAR_SHORT * run.duration_s
    return gap if began_s - cycle.since_s >= (BREAK_S if past_half else SUBSTANTIAL_S) else None


def had_wound_down(run: Run, gap: Gap) -> bool:
    had_its_time = gap.worked_s + gap.to_s - gap.from_s >= WHOLE * run.duration_s + BREAK_S
    return had_its_time and gap.worked_s > FAR_SHORT * run.duration_s


def stood_empty(run: Run, now: Instant) -> bool:
    """It had power for a good while before any work began, so it was not loaded in time."""
    idle_s = run.done_s(now) if run.cycle.phase is Phase.IDLE else run.cycle.rested_s
    return run.cycle.phase in (Phase.IDLE, Phase.WORKING) and run.powered and idle_s >= SUBSTANTIAL_S


def may_pause(house: HouseView, run: Run) -> bool:
    """It is so early in the run that a pause does no harm."""
    appliance, watch = house.appliances[run.appliance], house.watches[run.appliance]
    if watch.metered and appliance.ends == "itself":
        return watch.can_pause and worked_s(run, house.now) <= appliance.pause_within_s
    return run.done_s(house.now) <= appliance.pause_within_s and (watch.can_pause or not run.drew)


def _after_break(house: HouseView, run: Run, began_s: float) -> Cycle:
    cycle, worked = run.cycle, worked_s(run, house.now)
    break_s, gap = began_s - cycle.since_s, cycle.gap
    if cycle.phase is not Phase.IDLE and break_s < BREAK_S:
        return cycle
    may_be_done = cycle.phase is Phase.WINDING_DOWN or (break_s >= 1.5 * BREAK_S and not _is_far_short(house, run))
    # A last drain after the drying is no load, and a short soak in the next load is no gap.
    likelier = gap is None or worked - gap.worked_s < BREAK_S or break_s > gap.to_s - gap.from_s
    if may_be_done and likelier and house.appliances[run.appliance].ends == "itself":
        gap = Gap(cycle.since_s, began_s, worked)
    return cycle._replace(rested_s=cycle.rested_s + break_s, gap=gap)


def _is_due(house: HouseView, run: Run, cue: Cue) -> bool:
    appliance, watch = house.appliances[run.appliance], house.watches[run.appliance]
    if cue is Cue.WORK or watch.resting_since is None:
        return cue is Cue.WORK and watch.working
    if cue is Cue.REST:
        return house.moment.reached(watch.resting_since + GAP_S)
    if cue is Cue.END:
        return run.drew and not watch.stirring and _is_over(house, run)
    if appliance.ends != "itself":
        return False
    if cue is Cue.STALL:
        begun = run.cycle.phase is Phase.RESTING or (run.drew and run.source != "hand" and not watch.stirring)
        return begun and _is_far_short(house, run) and _has_rested(house, run, appliance.quiet_for_s)
    if watch.tumbles >= TUMBLES and _this_load_s(house, run) >= SUBSTANTIAL_S:
        return True
    return not _is_far_short(house, run) and _has_rested(house, run, _lacking_s(house, run) + BREAK_S)


def _is_over(house: HouseView, run: Run) -> bool:
    appliance, watch, phase = house.appliances[run.appliance], house.watches[run.appliance], run.cycle.phase
    quiet_since = watch.quiet_since(blips_count=appliance.ends == "timer" or run.left_s(house.now) > 0)
    quiet = quiet_since is not None and house.moment.reached(quiet_since + appliance.quiet_for_s)
    if appliance.quiet_is_final and quiet:
        return True
    if appliance.ends == "timer":
        # A car that is given its energy in short pieces is never quiet for long in any one of them.
        return phase is Phase.RESTING and _has_rested(house, run, appliance.quiet_for_s)
    if phase is Phase.STALLED:
        return _has_rested(house, run, _patience_s(house, run))
    lacking_s = _lacking_s(house, run)
    # Drying may take a third of a cycle. The further short of that it stopped, the likelier is an open door.
    doubt_s = DOOR_S + lacking_s + 3 * max(0.0, lacking_s - run.duration_s / 5) if lacking_s else 0.0
    if (gap := run.cycle.gap) and worked_s(run, house.now) - gap.worked_s >= SUBSTANTIAL_S:
        doubt_s += appliance.quiet_for_s  # It may yet turn out to be a second load.
    waited_s = appliance.quiet_for_s + doubt_s
    return phase is Phase.WINDING_DOWN and quiet and _has_rested(house, run, waited_s)


def _patience_s(house: HouseView, run: Run) -> float:
    """Its own timer may run for a day, and a door may stand open all night. A plug that stays on cuts nothing."""
    if _this_load_s(house, run) < SUBSTANTIAL_S and not run.cycle.gap:
        return DAY
    return 4 * HOUR if house.appliances[run.appliance].idle_on else 12 * HOUR


def _this_load_s(house: HouseView, run: Run) -> float:
    """Work that began after the cycle was due to end may be a new load, unless it makes up what that one lacked."""
    gap, worked = run.cycle.gap, worked_s(run, house.now)
    if gap is None or gap.worked_s + gap.to_s - gap.from_s < run.duration_s + BREAK_S:
        return worked
    completes = gap.worked_s < WHOLE * run.duration_s and abs(worked - run.duration_s) <= BREAK_S
    return worked if completes else worked - gap.worked_s


def _is_far_short(house: HouseView, run: Run) -> bool:
    load_s = _this_load_s(house, run)
    first_step = int(run.cycle.gap.to_s // USAGE_STEP_S) if run.cycle.gap and load_s < worked_s(run, house.now) else 0
    short_of_energy = sum(run.usage.steps_kwh[first_step:]) < WHOLE * house.profile(run).energy_kwh
    return load_s <= FAR_SHORT * run.duration_s and short_of_energy


def _lacking_s(house: HouseView, run: Run) -> float:
    return max(0.0, WHOLE * run.duration_s - _this_load_s(house, run))


def _has_rested(house: HouseView, run: Run, seconds: float) -> bool:
    return house.moment.reached(run.reaches(run.cycle.since_s + seconds))
