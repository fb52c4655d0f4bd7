"""A home and two tariffs that match what the paper states in its text. Its tables and figures were not available.

The stated facts are seven shiftable appliances; unscheduled loads of 7.5 and 8.5 kW in hours 13 and 14; a PAR of 2.5;
28 kWh between 11:00 and 16:00; and a critical-peak price above 120 cents then, and below 20 otherwise. Everything else
here is made up to fit them.
"""

from dataclasses import dataclass

import numpy as np

from hemsd.model.load import Draw, Profile, slot_averages_kw
from hemsd.model.prices import PriceInterval
from hemsd.model.time import DAY, HOUR, Span
from hemsd.planning.problem import Job, Problem, Schedule
from hemsd.planning.space.arrays import Floats

EDGES = tuple(range(0, DAY + 1, HOUR))
PEAK_HOURS = slice(11, 16)

# name: kW, hours, ideal start
APPLIANCES = {
    "washer": (1.0, 2, 11),
    "water_heater": (2.0, 3, 12),
    "dishwasher": (1.5, 2, 13),
    "dryer": (2.5, 2, 13),
    "iron": (1.0, 1, 14),
    "pool_pump": (1.0, 4, 15),
    "car": (3.5, 3, 19),
}
# fmt: off
OTHER_LOAD_KW = (
    1.4, 1.4, 1.4, 1.4, 1.4, 1.4, 2.0, 2.8, 2.8, 2.4, 2.3, 2.5,
    2.0, 1.5, 1.5, 2.5, 2.4, 2.8, 3.0, 3.0, 2.6, 2.2, 1.8, 1.6,
)
TARIFFS_CENTS = {
    "real-time": (
        8.6, 8.2, 8.0, 8.1, 8.4, 9.0, 10.5, 13.0, 15.5, 17.0, 19.5, 24.0,
        26.5, 27.5, 27.0, 23.5, 17.5, 15.0, 14.0, 12.5, 11.0, 10.0, 9.4, 8.9,
    ),
    "critical-peak": (10.0,) * 7 + (16.0,) * 4 + (124.0,) * 5 + (16.0,) * 6 + (10.0,) * 2,
}
# fmt: on

JOBS = tuple(
    Job(name, Profile.flat(power_kw, hours * HOUR), 0, ideal * HOUR, DAY)
    for name, (power_kw, hours, ideal) in APPLIANCES.items()
)


@dataclass(frozen=True)
class Day:
    """The whole home under one schedule."""

    load_kw: Floats
    cents: Floats
    wait_hours: float
    """The mean over the shiftable appliances."""

    @classmethod
    def of(cls, tariff: str, starts_s: dict[str, float]) -> "Day":
        draws = [draw for job in JOBS for draw in job.profile.draws_from(starts_s[job.id])]
        load_kw = np.array(slot_averages_kw(draws, EDGES)) + OTHER_LOAD_KW
        wait_s = sum(abs(starts_s[job.id] - job.ideal_start) for job in JOBS)
        return cls(load_kw, load_kw * TARIFFS_CENTS[tariff], wait_s / len(JOBS) / HOUR)

    @classmethod
    def unscheduled(cls, tariff: str) -> "Day":
        return cls.of(tariff, {job.id: job.ideal_start for job in JOBS})

    @classmethod
    def under(cls, tariff: str, schedule: Schedule) -> "Day":
        return cls.of(tariff, {name: blocks[0].start for name, blocks in schedule.blocks.items()})

    @property
    def cost_cents(self) -> float:
        return float(self.cents.sum())

    @property
    def par(self) -> float:
        return float(self.load_kw.max() / self.load_kw.mean())


def problem_for(tariff: str, peak_share: float, wait_cost: float, seed: int) -> Problem:
    """Prices are in whole currency, as everywhere in the planner."""
    hours = [Span(start, start + HOUR) for start in EDGES[:-1]]
    return Problem(
        now=0,
        edges=EDGES,
        jobs=JOBS,
        prices=tuple(
            PriceInterval(*hour, cents / 100) for hour, cents in zip(hours, TARIFFS_CENTS[tariff], strict=True)
        ),
        fixed_load=tuple(Draw(*hour, kw) for hour, kw in zip(hours, OTHER_LOAD_KW, strict=True)),
        peak_limit_kw=peak_share * float(Day.unscheduled(tariff).load_kw.max()),
        wait_cost=wait_cost,
        seed=seed,
    )
