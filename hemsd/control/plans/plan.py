"""The plan as people see it: the planner's answer, joined with what was already settled."""

from collections.abc import Mapping, Sequence

from hemsd.control import phrases
from hemsd.control.limits.headroom import TOLERANCE_KW, power_excess
from hemsd.control.plans.problem import Outlook, cost_and_wait, wait_cost
from hemsd.control.plans.reasons import no_place, shortfall_notice, why_there
from hemsd.control.state.run_times import clipped, closed_draws, draws_in, merged
from hemsd.control.view import HouseView
from hemsd.model.home import Preference
from hemsd.model.load import Draw, draws_within, par, slot_averages_kw
from hemsd.model.notice import Notice
from hemsd.model.plan import FrontPoint, Option, Plan, PlannedRun, Slot, Totals
from hemsd.model.prices import cost_of
from hemsd.model.run import SLACK_S, Run
from hemsd.model.time import HOUR, Span, total_seconds
from hemsd.planning.choice import choose
from hemsd.planning.problem import Blocks, Schedule, Shortfall, Solution

PEAK_EXPLAINED = "peak_explained"
"""It explains the plan's figures, and is no problem of the home: there is nothing to mend."""


def make_plan(house: HouseView, outlook: Outlook, solution: Solution, placed: Mapping[str, Blocks]) -> Plan:
    """Each run's `reason` is only its second half, which `reasons.run_reason` completes from the run's state."""
    problem, pattern, prices = outlook.problem, outlook.pattern, outlook.prices
    blocks = {run.key: merged([*outlook.settled[run.key], *placed.get(run.key, ())]) for run in outlook.runs}
    base = house.base.draws(problem.edges[0], problem.edges[-1])
    draws = [draw for run in outlook.runs for draw in draws_in(house, run, blocks[run.key], problem.now)]
    finished = closed_draws(house, pattern.finished, pattern.edges[0], problem.now)
    load_kw = slot_averages_kw(pattern.given + draws + finished, pattern.edges)
    ideal_kw = pattern.comparable_kw(load_kw)
    # Both ratios have one mean, since energy that has no place yet would otherwise pass for a higher peak.
    ideal_par = par(ideal_kw)
    own_par = ideal_par * (max(load_kw) / max(ideal_kw)) if ideal_par else par(load_kw)
    problems = _problems(house, outlook, solution, blocks)
    problems += _peak_cause(house, outlook, solution.peak_limit_kw, load_kw, problems)

    shiftable = sorted(filter(house.shiftable, outlook.runs), key=lambda run: _first_start(blocks[run.key], run))
    whole = [run for run in shiftable if total_seconds(blocks[run.key]) >= run.duration_s]
    rows = {run.key: _row(house, outlook, solution, run, blocks[run.key]) for run in shiftable}
    unshifted = (run for run in outlook.runs if not house.shiftable(run))
    others = base + [draw for run in unshifted for draw in house.profile(run).draws(blocks[run.key])]
    other_cost = cost_of(draws_within(others, problem.edges[0], problem.edges[-1]), prices)
    cost, ideal_cost = sum(rows[run.key].cost for run in whole), sum(rows[run.key].ideal_cost for run in whole)
    wait_hours = sum(rows[run.key].wait_hours for run in whole) / max(1, len(whole))
    point = _Points(house, outlook, whole, solution).point
    front = solution.front if solution.chosen in solution.front else (*solution.front, solution.chosen)
    options = {p: point(choose(solution.front, wait_cost(p, outlook.mean_price))) for p in Preference}

    return Plan(
        made_at=house.now,
        currency=house.home.currency,
        slots=_slots(outlook, load_kw, ideal_kw),
        runs=tuple(rows.values()),
        scheduled=Totals(cost, cost + other_cost, wait_hours, max(load_kw), own_par),
        unscheduled=Totals(ideal_cost, ideal_cost + other_cost, 0.0, max(ideal_kw), ideal_par),
        front=tuple(sorted(map(point, front), key=lambda p: p.wait_hours)),
        preferences={preference: Option(p.cost, p.wait_hours) for preference, p in options.items()},
        optimal=solution.optimal,
        cost_gap=solution.cost_gap,
        solve_seconds=solution.seconds,
        peak_limit_kw=solution.peak_limit_kw,
        max_power_kw=house.home.max_power_kw,
        problems=tuple(problems),
    )


def _first_start(blocks: Sequence[Span], run: Run) -> tuple[bool, float]:
    return not blocks, blocks[0].start if blocks else run.ideal_start


def _row(house: HouseView, outlook: Outlook, solution: Solution, run: Run, blocks: Sequence[Span]) -> PlannedRun:
    cost, wait_hours = cost_and_wait(house, run, blocks, outlook.prices)
    ideal_cost, _ = cost_and_wait(house, run, [run.ideal], outlook.prices)
    shortfall = next((s for s in solution.shortfalls if s.job == run.key and s.kind != "late"), None)
    if shortfall:
        why = no_place(house, outlook, shortfall)
    else:
        why = why_there(house, outlook, run, blocks, ideal_cost - cost) if blocks else ""
    energy_kwh = house.profile(run).energy_kwh
    return PlannedRun(
        run.id,
        run.appliance,
        run.state,
        tuple(blocks),
        run.ideal,
        run.finish_by,
        energy_kwh,
        cost,
        ideal_cost,
        wait_hours,
        why,
        run.key,
    )


def _slots(outlook: Outlook, load_kw: Sequence[float], ideal_kw: Sequence[float]) -> tuple[Slot, ...]:
    edges, prices = outlook.problem.edges, outlook.problem.prices
    means = slot_averages_kw((Draw(p.start, p.end, p.price) for p in prices), edges)
    guessed = slot_averages_kw((Draw(p.start, p.end, 1.0) for p in prices if p.estimated), edges)
    count = len(edges) - 1
    columns = zip(edges, edges[1:], means, guessed, load_kw[-count:], ideal_kw[-count:], strict=False)
    return tuple(
        Slot(start, end, price if outlook.prices else None, share > 0, scheduled_kw, unscheduled_kw)
        for start, end, price, share, scheduled_kw, unscheduled_kw in columns
    )


class _Points:
    """The planner counts only what it can move. A point of the front counts whole runs, as the totals do."""

    def __init__(self, house: HouseView, outlook: Outlook, runs: Sequence[Run], solution: Solution) -> None:
        self._outlook, self._chosen, self._count = outlook, solution.chosen, max(1, len(runs))
        self._names: dict[str, str] = {}
        for run in runs:
            number = 1 + sum(other.appliance == run.appliance for other in runs if other.key in self._names)
            self._names[run.key] = run.appliance if number == 1 else f"{run.appliance}#{number}"
        blocks = {run.key: [*outlook.settled[run.key], *self._chosen.blocks.get(run.key, ())] for run in runs}
        whole = [cost_and_wait(house, run, blocks[run.key], outlook.prices) for run in runs]
        self._cost = sum(cost for cost, _ in whole) - self._chosen.cost
        self._wait_hours = sum(hours for _, hours in whole) - self._chosen.wait_s / HOUR

    def point(self, schedule: Schedule) -> FrontPoint:
        blocks = {name: self._outlook.settled[key] or schedule.blocks.get(key) for key, name in self._names.items()}
        return FrontPoint(
            cost=self._cost + schedule.cost,
            wait_hours=max(0.0, self._wait_hours + schedule.wait_s / HOUR) / self._count,
            starts={name: spans[0].start for name, spans in blocks.items() if spans},
            chosen=schedule == self._chosen,
        )


def _problems(
    house: HouseView, outlook: Outlook, solution: Solution, blocks: Mapping[str, Sequence[Span]]
) -> list[Notice]:
    problem, notices = outlook.problem, []
    shortfalls = {shortfall.job: shortfall for shortfall in solution.shortfalls}
    for run in outlook.runs:
        shortfall, spans = shortfalls.get(run.key), blocks[run.key]
        if shortfall and shortfall.kind == "unplaced":
            notices.append(shortfall_notice(house, outlook, run, shortfall))
        elif spans and run.source != "hand" and not house.suspended(run):
            late_s = spans[-1].end - run.finish_by
            if late_s > (0 if shortfall and not house.urgent(run) else SLACK_S):
                notices.append(shortfall_notice(house, outlook, run, Shortfall(run.key, "late", late_s)))
    asked_kw, limit_kw = problem.peak_limit_kw, solution.peak_limit_kw
    if asked_kw is not None and limit_kw is not None and phrases.kw(limit_kw) != phrases.kw(asked_kw):
        message = (
            f"No plan keeps every slot under the PAR limit of {phrases.kw(asked_kw)}, "
            f"so it is raised to the lowest peak found, {phrases.kw(limit_kw)}."
        )
        notices.append(Notice("par_limit_raised", message))
    for limit in house.power_limits(problem.now, problem.edges[-1]):
        ahead = [Draw(start, end, 1e-9) for start, end in clipped([Span(*limit[:2])], problem.now, problem.edges[-1])]
        if excess := power_excess(ahead, problem.fixed_load, [limit]):
            message = f"Unmovable load comes to {phrases.kw(excess[0])}, over the limit of {phrases.kw(excess[1])}."
            notices.append(Notice("power_limit_at_risk", message))
            break
    return notices


def _peak_cause(
    house: HouseView, outlook: Outlook, limit_kw: float | None, load_kw: Sequence[float], named: Sequence[Notice]
) -> list[Notice]:
    """Why the plan's peak is above its limit, where no other problem says so."""
    peak_kw, edges = max(load_kw), outlook.pattern.edges
    asked_kw = outlook.problem.peak_limit_kw
    if limit_kw is None or asked_kw is None or peak_kw <= asked_kw + TOLERANCE_KW:
        return []
    if peak_kw <= limit_kw + TOLERANCE_KW and any(notice.type == "par_limit_raised" for notice in named):
        return []
    at = edges[load_kw.index(peak_kw)]
    cause = "was set by runs that were planned under an earlier limit, or started by hand"
    if at >= outlook.problem.edges[0]:
        cause = "comes from runs that can no longer be moved"
    message = (
        f"The peak of {phrases.kw(peak_kw)} at {house.clock(at)} {cause}. The limit is now {phrases.kw(limit_kw)}."
    )
    return [Notice(PEAK_EXPLAINED, message)]
