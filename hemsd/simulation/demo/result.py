"""What a day cost, worked out from the relays' own switching. Nothing here asks the daemon."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from hemsd.model.home import Home
from hemsd.model.load import Draw, slot_averages_kw
from hemsd.model.time import HOUR, Instant, Span, local, total_seconds
from hemsd.simulation.plugs import Switching


@dataclass(frozen=True)
class Outcome:
    cost: float
    """Of the switched appliances."""
    total_cost: float
    energy_kwh: float
    peak_kw: float
    par: float
    wait_hours: float


def powered(switchings: Iterable[Switching], within: Span) -> list[Span]:
    """When a relay was on."""
    edges = pairwise([*switchings, Switching(within.end, False, "command")])
    powered = (Span(on.at, off.at) for on, off in edges if on.on and within.overlap_s(on.at, off.at))
    return [Span(max(start, within.start), min(end, within.end)) for start, end in powered]


def hourly_load_kw(home: Home, runs: Mapping[str, Sequence[Span]], day: Span) -> list[float]:
    """The whole home's, base load included."""
    edges = _hours(day)
    base = [Draw(start, end, home.base_load_kw[local(start, home.zone).hour]) for start, end in pairwise(edges)]
    return slot_averages_kw([*base, *_draws(home, runs)], edges)


def compare(
    home: Home,
    runs: Mapping[str, Sequence[Span]],
    ideal_starts: Mapping[str, Instant],
    day: Span,
    price_at: Callable[[Instant], float],
) -> tuple[Outcome, Outcome]:
    """The day as it went, and the same running times had each begun at its ideal start."""
    ideal = {
        name: [Span(ideal_starts[name], ideal_starts[name] + total_seconds(spans))]
        for name, spans in runs.items()
        if spans
    }
    prices = [price_at(start) for start in _hours(day)[:-1]]

    def outcome(pattern: Mapping[str, Sequence[Span]]) -> Outcome:
        switched_kwh, home_kw = slot_averages_kw(_draws(home, pattern), _hours(day)), hourly_load_kw(home, pattern, day)
        waits_s = [abs(pattern[name][-1].end - spans[-1].end) for name, spans in ideal.items()]
        return Outcome(
            cost=sum(kwh * price for kwh, price in zip(switched_kwh, prices, strict=True)),
            total_cost=sum(kwh * price for kwh, price in zip(home_kw, prices, strict=True)),
            energy_kwh=sum(switched_kwh),
            peak_kw=max(home_kw),
            par=max(home_kw) / fmean(home_kw),
            wait_hours=fmean(waits_s or [0]) / HOUR,
        )

    return outcome(runs), outcome(ideal)


def _draws(home: Home, runs: Mapping[str, Sequence[Span]]) -> list[Draw]:
    return [Draw(*span, home.appliances[name].profile.peak_kw) for name, spans in runs.items() for span in spans]


def _hours(day: Span) -> list[Instant]:
    return [day.start + hour * HOUR for hour in range(round(day.seconds / HOUR) + 1)]
