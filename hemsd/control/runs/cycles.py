"""Keeps a running run in step with its machine's cycle, and gives each further load a run of its own."""

from dataclasses import replace

from hemsd.control.runs.windows import hand_run
from hemsd.control.state.household import Household
from hemsd.control.state.lifecycle import Step
from hemsd.control.state.machine import BREAK_S, had_wound_down, is_next_load, last_break, next_cycle
from hemsd.control.state.run_times import clipped
from hemsd.control.state.usage import split
from hemsd.control.view import HouseView
from hemsd.model.run import USAGE_STEP_S, Cycle, Gap, Phase, Run
from hemsd.model.time import Span


def has_cycle(house: HouseView, run: Run) -> bool:
    """Its end is read from its draw."""
    itself = house.appliances[run.appliance].ends == "itself"
    return house.counts_energy(run) or (itself and house.watches[run.appliance].metered)


def read_machine(house: Household, run: Run) -> Run:
    watch = house.watches[run.appliance]
    if not run.drew and watch.drawing and not (watch.blinking and has_cycle(house, run)):
        run = house.agenda.put(replace(run, drew=True))
    while has_cycle(house, run) and (cycle := next_cycle(house, run)):
        # A short rest comes every few minutes, and is not worth a write.
        phases = {run.cycle.phase, cycle.phase}
        brief = phases == {Phase.WORKING, Phase.RESTING} and cycle.rested_s == run.cycle.rested_s
        run = house.agenda.put(replace(house.count_usage(run), cycle=cycle), store=not brief)
    return run


def begin_next_load(house: Household, run: Run) -> bool:
    """End the run if its machine has gone on to another load, and say whether it has."""
    if gap := _gap_before_requested_load(house, run):
        _hand_on(house, run, gap, pausable=house.watches[run.appliance].can_pause and had_wound_down(run, gap))
    elif (gap := run.cycle.gap if is_next_load(house, run) else None) is not None:
        _hand_on(house, run, gap, pausable=False)
    return gap is not None


def _gap_before_requested_load(house: HouseView, run: Run) -> Gap | None:
    """The machine has begun again, and someone asked for a run while it rested, or as it began."""
    if house.appliances[run.appliance].ends != "itself" or (gap := last_break(house, run)) is None:
        return None
    asked = (later.asked_at for later in house.agenda.queue(run.appliance)[1:] if not later.routine)
    return gap if any(run.reaches(gap.from_s) <= at <= run.reaches(gap.to_s + BREAK_S) for at in asked) else None


def _hand_on(house: Household, run: Run, gap: Gap, *, pausable: bool) -> None:
    """Book the last cycle. The one that is under way gets a run, unless it is to be paused for the one that waits."""
    run, name, (ended_s, began_s, worked_s) = house.count_usage(run), run.appliance, gap
    cut_s = began_s // USAGE_STEP_S * USAGE_STEP_S
    at, (used_before, used_after) = run.had(cut_s), split(run.usage, cut_s, run.done_s(house.now))
    before = [Span(start, min(end, at)) for start, end in run.spans(at) if start <= at]
    last = replace(run, segments=tuple(before[:-1]), on_since=before[-1].start, usage=used_before)
    outcome = f"Finished at {house.clock(run.had(ended_s))}, and the next load has begun."
    house.close(replace(last, cycle=Cycle(Phase.DONE, ended_s)), Step.FINISH, outcome, at=at, idle=False)
    if not pausable:
        asked = next((later for later in house.agenda.queue(name) if not later.routine), None)
        heir = replace(asked, forced=True) if asked else hand_run(house, name, at)
        heir = house.power(heir, max(at, run.on_since or at), "by hand, as the next load")
        cycle = Cycle(Phase.WORKING, 0, run.cycle.rested_s + worked_s - cut_s)
        segments = tuple(clipped(run.segments, at, house.now))
        house.agenda.put(replace(heir, segments=segments, usage=used_after, drew=True, cycle=cycle))
