"""The unscheduled pattern, which is the same home with every run at its ideal start, and the PAR limit that it sets."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from hemsd.control.limits.headroom import TOLERANCE_KW
from hemsd.control.state.run_times import closed_draws
from hemsd.control.view import HouseView
from hemsd.model.load import Draw, draws_within, slot_averages_kw
from hemsd.model.run import Phase, Run, State
from hemsd.model.time import DAY, HOUR, Instant, Span


@dataclass(frozen=True)
class Pattern:
    edges: range
    """The span over which both patterns are compared: the horizon, and as much of the past as the runs reach into."""
    given: list[Draw]
    """What both patterns share: the base load, and closed runs that have no ideal start in the comparison."""
    finished: tuple[Run, ...]
    unscheduled_kw: list[float]
    limit_kw: float | None
    aligned_kw: Sequence[float] = ()
    """With each start at the beginning of its slot. A run asked for at 20:40 spreads over two, which no start on the
    hour could match."""

    def comparable_kw(self, load_kw: Sequence[float]) -> Sequence[float]:
        """The unscheduled load to show beside this one, so that a mere move onto the hour is no rise of the peak."""
        raised = min(max(load_kw), max(self.aligned_kw, default=0.0)) > max(self.unscheduled_kw) + TOLERANCE_KW
        return self.aligned_kw if raised else self.unscheduled_kw


def unscheduled_pattern(house: HouseView, open_runs: Sequence[Run], horizon: range, now: Instant) -> Pattern:
    finished = tuple(r for r in house.agenda.runs.values() if r.state is State.FINISHED and r.ideal_start > now - DAY)
    runs, slot_s = (*open_runs, *finished), horizon.step
    starts = [start for run in runs for start in (run.ideal_start, *(span.start for span in run.spans(now)))]
    # A request that has waited for days, through a pause, must not stretch the span without end.
    first = max(min([horizon[0], *starts]), horizon[0] - 2 * DAY)
    edges = range(horizon[0] + int((first - horizon[0]) // slot_s) * slot_s, horizon[-1] + 1, slot_s)
    others = (run for run in house.agenda.runs.values() if run not in finished)
    lingering = draws_within(closed_draws(house, others, horizon[0], now), horizon[0], edges[-1])
    base = house.base.draws(edges[0], edges[-1]) + lingering
    ideal = [draw for run in runs for draw in _ideal_draws(house, run, run.ideal_start)]
    unscheduled_kw = slot_averages_kw(base + ideal, edges)

    aligned: list[Draw] = []
    for run in runs:
        # A use by hand moves too, or the runs after it would be moved back onto it.
        early_s = (run.ideal_start - edges[0]) % slot_s if house.shiftable(run) else 0
        aligned += _ideal_draws(house, run, run.ideal_start - early_s)
    aligned_kw = slot_averages_kw(base + aligned, edges)

    limit, limit_kw = house.home.planner.par_limit, None
    if limit is not None:
        whole_kw = _day_mean_kw(house, runs, horizon[0]) if limit.kind == "ratio" else max(*unscheduled_kw, *aligned_kw)
        limit_kw = limit.value * whole_kw
    return Pattern(edges, base, finished, unscheduled_kw, limit_kw, aligned_kw)


def _ideal_draws(house: HouseView, run: Run, start: Instant) -> list[Draw]:
    """A use by hand was never shifted, so once it has stopped it counts only for as long as it lasted."""
    if run.source == "hand" and (not run.is_open or run.cycle.phase not in (Phase.IDLE, Phase.WORKING)):
        return house.profile(run).draws([Span(start, start + min(run.cycle.since_s or DAY, run.done_s(house.now)))])
    return house.profile(run).draws_from(start)


def _day_mean_kw(house: HouseView, runs: Sequence[Run], start: Instant) -> float:
    """The mean load of a day. The runs cover the last day and the next, so each appliance counts its busier one."""
    energy_kwh: defaultdict[tuple[str, bool], float] = defaultdict(float)
    for run in runs:
        if run.ideal_start < start + DAY:
            energy_kwh[run.appliance, run.ideal_start < start] += house.profile(run).energy_kwh
    runs_kwh = sum(max(energy_kwh[name, True], energy_kwh[name, False]) for name in house.appliances)
    return slot_averages_kw(house.base.draws(start, start + DAY), (start, start + DAY))[0] + runs_kwh * HOUR / DAY
