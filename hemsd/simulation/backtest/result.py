"""Runs a back-test and sums it up.

A run belongs to the day of its ideal start, wherever it ran, so both sides always hold the same runs. The home also
lives through the days around the period, since their runs compete with the period's for room.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import fmean

from hemsd.control.state.base_load import BaseLoad
from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.model.load import Draw, par, slot_averages_kw
from hemsd.model.prices import PriceInterval, cost_of
from hemsd.model.time import DAY, HOUR, Span, local, local_days
from hemsd.prices.estimates import day_span
from hemsd.prices.spans import clipped, overlapping
from hemsd.simulation.backtest.judge import TOLERANCE_KW, Outcome, PeakLimit, outcome_of
from hemsd.simulation.backtest.market import Market, Publication
from hemsd.simulation.backtest.replay import Progress, replay
from hemsd.simulation.backtest.uses import uses_of


@dataclass(frozen=True)
class Booking:
    outcome: Outcome
    cost: float
    unscheduled_cost: float


@dataclass(frozen=True)
class Day:
    date: date
    bookings: list[Booking]
    """The runs that count, non-shiftable ones too."""
    base_cost: float
    """Of the base load and the fixed appliances."""
    slots: range
    load_kw: list[float]
    unscheduled_kw: list[float]
    par_violations: int


@dataclass(frozen=True)
class Side:
    cost: float
    """Of the shiftable runs."""
    total_cost: float
    wait_hours: float
    peak_kw: float
    mean_daily_peak_kw: float
    par: float | None


@dataclass(frozen=True)
class Figures:
    runs: int
    energy_kwh: float
    scheduled: Side
    unscheduled: Side
    missed_deadlines: int
    par_violations: int

    @property
    def saving(self) -> float:
        return self.unscheduled.cost - self.scheduled.cost


@dataclass(frozen=True)
class Result:
    home: Home
    publication: Publication
    days: list[Day]
    prices: list[PriceInterval]
    """What was paid, wherever that is known, from before the first day to after the last."""
    outcomes: list[Outcome]
    """Those that don't count too."""
    runs_left_out: int
    bridged_s: float
    unpriced_s: float
    refusals: dict[str, str]
    """For each appliance with a request that was not accepted, the first reason."""

    def months(self) -> dict[str, Figures]:
        months: dict[str, list[Day]] = {}
        for day in self.days:
            months.setdefault(f"{day.date:%Y-%m}", []).append(day)
        return {month: figures(days) for month, days in months.items()}

    def appliances(self) -> dict[str, Figures]:
        """Their peaks and whole costs are the home's."""
        names = {each.outcome.use.appliance.name for day in self.days for each in day.bookings}
        return {name: figures(self.days, name) for name in self.home.appliances if name in names}


def backtest(home: Home, market: Market, first: date, last: date, progress: Progress = lambda share: None) -> Result:
    zone, eve = home.zone, first - timedelta(days=1)
    period = Span(day_span(first, zone).start, day_span(last, zone).end)
    # A run that is late gets another day in which to finish.
    end = max([period.end, *(use.window.end for use in uses_of(home, eve, last))]) + DAY
    span = Span(day_span(eve, zone).start, end)
    uses = uses_of(home, eve, local(end + DAY, zone).date())

    prices = market.paid(Span(span.start, span.end))
    wanted = [use for use in uses if first <= use.day <= last]
    # By the window and not by where a run went, which would favour one side.
    counted = {use for use in wanted if _priced_s(prices, use.window) > use.window.seconds - 1}
    if not any(use.shiftable for use in counted):
        raise InputError(
            f"No shiftable run from {first} to {last} has prices for the whole of its window. Give a longer file."
            if any(use.shiftable for use in wanted)
            else f"No shiftable appliance runs from {first} to {last}. Check kind, repeat and usual_days."
        )

    switching = replay(home, market, uses, span, progress)
    outcomes = [outcome_of(use, switching.powered.get(use.id, ())) for use in uses]
    refused = [use for use in reversed(wanted) if use.id in switching.refusals]
    return Result(
        home=home,
        publication=market.publication,
        days=_days(home, period, outcomes, prices, lambda outcome: outcome.use in counted),
        prices=prices,
        outcomes=outcomes,
        runs_left_out=len(wanted) - len(counted),
        bridged_s=market.bridged_s(period),
        unpriced_s=period.seconds - _priced_s(prices, period),
        refusals={use.appliance.name: switching.refusals[use.id] for use in refused},
    )


def figures(days: Sequence[Day], appliance: str | None = None) -> Figures:
    bookings = [each for day in days for each in day.bookings]
    own = [each for each in bookings if appliance in (None, each.outcome.use.appliance.name)]
    shown = own if appliance else [each for each in own if each.outcome.use.shiftable]
    base_cost = sum(day.base_cost for day in days)

    def side(cost: Callable[[Booking], float], wait_hours: float, loads_kw: list[list[float]]) -> Side:
        slots_kw = [load_kw for day in loads_kw for load_kw in day]
        total_cost = base_cost + sum(map(cost, bookings))
        return Side(
            sum(map(cost, shown)), total_cost, wait_hours, max(slots_kw), fmean(map(max, loads_kw)), par(slots_kw)
        )

    waits = [each.outcome.wait_hours for each in shown if each.outcome.draws]
    return Figures(
        runs=len(shown),
        energy_kwh=sum(each.outcome.energy_kwh for each in shown),
        scheduled=side(lambda each: each.cost, fmean(waits or [0]), [day.load_kw for day in days]),
        unscheduled=side(lambda each: each.unscheduled_cost, 0.0, [day.unscheduled_kw for day in days]),
        missed_deadlines=sum(each.outcome.missed for each in own),
        par_violations=sum(day.par_violations for day in days),
    )


def _days(
    home: Home, period: Span, outcomes: list[Outcome], prices: list[PriceInterval], counts: Callable[[Outcome], bool]
) -> list[Day]:
    slot_s, base, limit = home.planner.slot_s, BaseLoad(home, {}), PeakLimit(home, outcomes)
    edges = range(int(period.start), int(period.end) + slot_s, slot_s)
    base_draws = base.draws(*period)

    def averages_kw(draws: Iterable[list[Draw]]) -> list[float]:
        return slot_averages_kw((draw for each in draws for draw in each), edges)

    load_kw = averages_kw([base_draws, *(each.draws for each in outcomes)])
    unscheduled_kw = averages_kw([base_draws, *(each.unscheduled for each in outcomes)])
    shifted_kw = averages_kw(each.draws for each in outcomes if each.use.shiftable)
    bookings: dict[date, list[Booking]] = {}
    for each in filter(counts, outcomes):
        booking = Booking(each, _cost(each.draws, prices), _cost(each.unscheduled, prices))
        bookings.setdefault(each.use.day, []).append(booking)

    days = []
    for day in local_days(period.start, period.end - 1, home.zone):
        span = day_span(day, home.zone)
        own = slice(*(int((at - period.start) // slot_s) for at in span))
        # A slot in which hemsd ran nothing can't be its fault.
        slots = zip(edges[own], load_kw[own], shifted_kw[own], strict=True)
        violations = sum(kw > limit.in_slot_kw(at) + TOLERANCE_KW for at, kw, shifted in slots if shifted)
        base_cost = cost_of(base.draws(*span), clipped(prices, *span))
        days.append(
            Day(day, bookings.get(day, []), base_cost, edges[own], load_kw[own], unscheduled_kw[own], violations)
        )
    return days


def _cost(draws: Iterable[Draw], prices: list[PriceInterval]) -> float:
    """A late run may reach time with no price. That is charged at the last one known, so that it is not free."""
    cost = 0.0
    for draw in draws:
        where, span = overlapping(prices, draw.start, draw.end), Span(draw.start, draw.end)
        unpriced_hours = (span.seconds - _priced_s(prices, span)) / HOUR
        cost += cost_of([draw], prices[where]) + unpriced_hours * draw.power_kw * prices[max(0, where.stop - 1)].price
    return cost


def _priced_s(prices: list[PriceInterval], span: Span) -> float:
    return sum(interval.end - interval.start for interval in clipped(prices, *span))
