"""One sentence for each run and appliance, saying why it is as it is."""

from collections.abc import Sequence

from hemsd.control import phrases
from hemsd.control.plans.problem import Outlook
from hemsd.control.state.run_times import left_on, next_block, overrun_until, predecessors
from hemsd.control.view import HouseView
from hemsd.model.home import Preference
from hemsd.model.notice import Notice
from hemsd.model.run import SLACK_S, Phase, Run, State
from hemsd.model.time import DAY, Span
from hemsd.planning.problem import Shortfall

NEGLIGIBLE = 5e-5


def why_there(house: HouseView, outlook: Outlook, run: Run, blocks: Sequence[Span], saving: float) -> str:
    """The second half of a run's reason: why the plan put it in these blocks."""
    ideal = house.clock(run.ideal_start)
    if run.forced:
        return "started by hand" if run.source == "hand" else "a person asked for it now"
    if blocks[-1].end > run.finish_by + SLACK_S:
        return f"the soonest that it fits, {phrases.length(blocks[-1].end - run.finish_by)} past its deadline"
    if run.wait_s(blocks) <= SLACK_S:
        if not outlook.prices:
            return "its ideal start, as there are no prices to plan on"
        if house.choices.preference is Preference.SOONEST:
            return "its ideal start, as the preference is soonest"
        if not outlook.problem.wait_cost:
            return "its ideal start, as no other time that fits is cheaper"
        return "its ideal start, as no other time that fits saves enough to be worth the wait"
    if saving > NEGLIGIBLE:
        estimated = any(p.estimated and block.overlap_s(p.start, p.end) for p in outlook.prices for block in blocks)
        less = f"{phrases.money(saving, house.home.currency)} less than at {ideal}"
        return f"{less}, on estimated prices" if estimated else less
    more = f", for {phrases.money(-saving, house.home.currency)} more" if saving < -NEGLIGIBLE else ""
    return f"the best time left, as {_obstacle(house, outlook, run, ideal)}{more}"


def _obstacle(house: HouseView, outlook: Outlook, run: Run, ideal: str) -> str:
    appliance = house.appliances[run.appliance]
    if before := predecessors(house, run):
        return f"it comes after {before[0].appliance}"
    if house.agenda.head(run.appliance) != run and not run.begun:
        return "an earlier run of it comes first"
    if any(span.overlap_s(*run.ideal) for span in house.quiet_spans(appliance, *run.ideal)):
        return f"a start at {ideal} would reach into its quiet hours"
    if run.earliest > run.ideal_start or run.ideal.end > run.finish_by:
        return f"a start at {ideal} is outside its window"
    if run.ideal_start < outlook.problem.now - SLACK_S:
        return f"it could not run from {ideal}"
    others = f" and apart from {', '.join(appliance.not_with)}" if appliance.not_with else ""
    return f"the runs can't all have their ideal starts within the limits{others}"


def run_reason(house: HouseView, run: Run, why: str | None) -> str:
    """`why` is from the plan: `why_there`, or why the run has no place."""
    block, because = next_block(run, house.now), f": {why}" if why else ""
    if not house.shiftable(run) and not run.forced:
        because = ": its set time"
    if run.state is State.STARTING:
        return "Switching on, and waiting for the plug to confirm."
    if run.state is State.RUNNING:
        return _running(house, run, block, because)
    verb = "Resumes" if run.begun else "Starts"
    if house.suspended(run):
        return "Waits, as the home is paused."
    if run.hold and house.held(run):
        cause = {
            "person": "it was switched off by hand",
            "protection": "its plug switched itself off",
            "overload": "the home was over its power limit",
            "room": "another load needed the room",
            "silence": "its plug did not confirm the last start",
        }[run.hold.cause]
        return f"Stays off until {house.clock(run.hold.until)} at least, as {cause}."
    if (refusal := house.refusals.get(run.key)) and house.relays[run.appliance].ever_linked:
        return f"Waits, as {refusal.reason}."
    if block is None:
        return f"Has no place in the plan{because}." if run.key in house.planned else _unplanned(house, run)
    pieces = sum(later.start >= block.start for later in run.blocks)
    return f"{verb} at {house.clock(block.start)}{f', in {pieces} pieces' if pieces > 1 else ''}{because}."


def _unplanned(house: HouseView, run: Run) -> str:
    if run.earliest <= house.now:
        return "Waits to be planned."
    return f"Is due at {house.clock(run.ideal_start)}, and is planned once that is within the horizon."


def _running(house: HouseView, run: Run, block: Span | None, because: str) -> str:
    appliance = house.appliances[run.appliance]
    if house.relays[run.appliance].commanded is False:
        return "Switching off, and waiting for the plug to confirm."
    if left_on(house, run):
        return "Was switched on by hand, and counts as load until its plug goes off."
    if run.cycle.phase is Phase.STALLED:
        return f"It {stall_reason(house, run)}"
    if run.cycle.phase is Phase.WINDING_DOWN:
        return "Its cycle seems to be over. It keeps its power for a while, in case there is more to come."
    if overrun_until(house, run) is not None and house.watches[run.appliance].resting_since is None:
        return "Keeps its power, as its cycle is running over."
    if run.left_s(house.now) <= 0:
        if appliance.ends == "timer" and run.source != "hand":
            return "Its time is up, and it is switched off as soon as its plug can be reached."
        if not run.drew and house.watches[run.appliance].power_kw and run.source != "hand":
            return "Has not begun, and keeps its power in case its own timer is set."
        if run.drew:
            return f"Keeps its power until it has drawn none for {phrases.length(appliance.quiet_for_s)}."
        return f"Keeps its power until {house.clock(run.reaches(run.duration_s + appliance.margin_s))}, as a margin."
    end = block.end if block and block != run.blocks[-1] and block.end > house.now else run.reaches(run.duration_s)
    return f"Runs until {house.clock(end)}{because}."


def stall_reason(house: HouseView, run: Run) -> str:
    """A sentence without its subject."""
    since = house.clock(run.had(run.cycle.since_s))
    return (
        f"seems to be stalled: it has done nothing since {since}, far short of its {phrases.length(run.duration_s)}. "
        "Is its door open, or its own timer set? It keeps its power; cancel the run if it is done."
    )


def idle_reason(house: HouseView, name: str) -> str:
    relay, reason = house.relays[name], _why_idle(house, name)
    if not relay.confirms or relay.switching_off or relay.reported in (None, house.appliances[name].idle_on):
        return reason
    return f"{reason} Its plug is {'on' if relay.reported else 'off'}, and is left as it is."


def _why_idle(house: HouseView, name: str) -> str:
    head = house.agenda.head(name)
    last = max(house.agenda.closed(name), key=lambda run: run.touched_at, default=None)
    if last and 0 <= house.now - last.touched_at < DAY / 2:
        return last.outcome
    if house.choices.paused:
        return "The home is paused."
    if head:
        return _unplanned(house, head)
    if house.appliances[name].trigger == "power":
        return "Waits for someone to start the machine."
    return "Its next repeat is more than two days away." if house.appliances[name].repeat else "Waits for a request."


def no_place(house: HouseView, outlook: Outlook, shortfall: Shortfall) -> str:
    if shortfall.kind == "deferred":
        return "it is left for a later plan, as its window goes on beyond the horizon"
    run = house.agenda.runs[shortfall.job]
    if run.hold and run.hold.cause == "silence":
        return "its plug does not answer"
    if not shortfall.lacks_kw:
        return f"it lacks {phrases.length(shortfall.lacks_s)} within the horizon"
    lacks = f"it lacks {phrases.kw(shortfall.lacks_kw)} under the power limit"
    limits = {limit.power_kw for limit in outlook.problem.power_limits}
    if len(limits) != 1:
        return lacks
    return f"{lacks} of {phrases.kw(min(limits))}, and would need {phrases.kw(min(limits) + shortfall.lacks_kw)}"


def shortfall_notice(house: HouseView, outlook: Outlook, run: Run, shortfall: Shortfall) -> Notice:
    name = run.appliance
    if shortfall.kind != "late":
        return Notice("no_room", f"{name} can't be planned: {no_place(house, outlook, shortfall)}.", name)
    late = f"{phrases.length(shortfall.lacks_s)} after its deadline, {house.clock(run.finish_by)}"
    return Notice("deadline_at_risk", f"{name} will finish {late}.", name)
