"""A run that is for an amount of energy lasts until the plug's meter has counted it."""

import math
from dataclasses import replace

from hemsd.control.state.household import Household
from hemsd.control.state.usage import energy_kwh
from hemsd.model.load import Stage
from hemsd.model.run import Run
from hemsd.model.time import DAY, HOUR, MINUTE

STEADY_S = 2 * MINUTE
"""A car ramps up, so its first readings say little about its rate."""
WORTH_A_PLAN_S = 5 * MINUTE
LEAST_SHARE = 0.1
"""Of its rating. Below that a car is topping up, and is about to stop."""


def fit_to_energy(house: Household, run: Run) -> Run:
    """Give a running run the time that the rest of its energy needs, at the rate that it really takes."""
    watch, now = house.watches[run.appliance], house.now
    if (wanted_kwh := run.energy_kwh) is None or watch.power_kw is None:
        return run
    run = house.count_usage(run)
    profile, done_s = house.profile(run), run.done_s(now)
    had_kwh, rate_kw = energy_kwh(run.usage, profile, done_s)[0], profile.stages[-1].power_kw
    if watch.working and house.moment.reached(watch.working_since + STEADY_S):
        rate_kw = max(watch.power_kw, LEAST_SHARE * house.appliances[run.appliance].profile.peak_kw)
    elif watch.working:
        rate_kw = max(rate_kw, watch.power_kw)
    needed_s = min(DAY, (wanted_kwh - had_kwh) / rate_kw * HOUR) if rate_kw else 0.0
    duration_s = math.ceil(done_s + needed_s) if needed_s >= 1 else max(1, math.floor(done_s))
    error_s = abs(duration_s - run.duration_s)
    at_the_end = house.moment.reached(run.reaches(min(duration_s, run.duration_s)))
    if not error_s or not (at_the_end or (error_s >= WORTH_A_PLAN_S and now - run.touched_at >= STEADY_S / 2)):
        return run
    past_s = min(math.floor(done_s), duration_s)
    stages = Stage(past_s, had_kwh * HOUR / max(1, past_s)), Stage(duration_s - past_s, rate_kw)
    return house.agenda.put(replace(run, duration_s=duration_s, stages=tuple(s for s in stages if s.seconds)))
