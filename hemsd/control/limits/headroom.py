"""How much the home draws, and whether more fits under its limits."""

import math
from collections.abc import Sequence

from hemsd.control.state.run_times import at_work, overrun_until
from hemsd.control.view import HouseView
from hemsd.model.load import Draw, peak_kw, slot_averages_kw
from hemsd.model.run import Run, State
from hemsd.model.time import Instant

TOLERANCE_KW = 1e-6


def expected_kw(house: HouseView, name: str) -> float:
    """What an appliance may be drawing now, by its settings. An OFF counts only once the plug has confirmed it."""
    run, relay, appliance = house.agenda.head(name), house.relays[name], house.appliances[name]
    if run and run.powered:
        if overrun_until(house, run) is not None:
            return appliance.profile.peak_kw
        if at_work(house, run) and (stages := house.profile(run).after(run.done_s(house.now)).stages):
            return stages[0].power_kw
        return appliance.profile.peak_kw if appliance.ends == "timer" else 0.0
    still_on = relay.switching_off and relay.reported
    return appliance.profile.peak_kw if still_on and appliance.ends == "timer" else 0.0


def drawn_kw(house: HouseView, name: str) -> float:
    """The best guess at what an appliance really draws now."""
    measured_kw, run = house.watches[name].power_kw, house.agenda.head(name)
    if run and run.state is State.STARTING:
        return measured_kw or 0.0
    return expected_kw(house, name) if measured_kw is None else measured_kw


def own_kw(house: HouseView, name: str) -> float:
    """The room that an appliance takes: a washer between two heatings still needs it."""
    return max(expected_kw(house, name), work_kw(house, name))


def work_kw(house: HouseView, name: str) -> float:
    """What its plug measures, unless that is only a lamp or a tumble."""
    watch = house.watches[name]
    return (watch.power_kw or 0.0) if watch.working else 0.0


def limit_now_kw(house: HouseView) -> float:
    limits = house.power_limits(house.now, house.now + 1)
    return min((limit.power_kw for limit in limits if limit.start <= house.now), default=math.inf)


def power_excess(added: Sequence[Draw], load: Sequence[Draw], limits: Sequence[Draw]) -> tuple[float, float] | None:
    """The power and the limit at the worst moment of `added`, if that is over a limit."""
    worst = None
    for limit in limits:
        for start, end, power_kw in added:
            start, end = max(start, limit.start), min(end, limit.end)
            if start < end and power_kw > 0:
                total_kw = peak_kw(load, start, end) + power_kw
                if total_kw - limit.power_kw > (TOLERANCE_KW if worst is None else worst[0] - worst[1]):
                    worst = total_kw, limit.power_kw
    return worst


def highest_slot_kw(added: Sequence[Draw], load: Sequence[Draw], edges: Sequence[Instant]) -> float:
    """The highest average among the slots that `added` adds to."""
    pairs = zip(slot_averages_kw(added, edges), slot_averages_kw(load, edges), strict=True)
    return max((more_kw + there_kw for more_kw, there_kw in pairs if more_kw > 0), default=0.0)


def period_mean_kw(house: HouseView, run: Run) -> float:
    """The most that a run adds to one period of `max_average_power`."""
    period_s, draws = house.home.average_over_s, house.profile(run).draws_from(0)
    return max(slot_averages_kw(draws, (start, start + period_s))[0] for start, _, _ in draws)
