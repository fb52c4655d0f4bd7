"""The energy that a run has used. Power readings come first, and the plug's counter fills their gaps.

Counters are the worse witness: some report once an hour, and some dip to zero and return.
"""

import math

from hemsd.model.load import Profile, Stage
from hemsd.model.run import SLACK_S, USAGE_STEP_S, Usage
from hemsd.model.time import HOUR, Span

COUNTER_STEP_KWH = 0.11
"""Zigbee plugs report their counter in steps of up to 0.1 kWh, so a smaller rise may be old energy."""
MEASURED_SHARE = 0.9


def most_kwh(profile: Profile, seconds: float) -> float:
    """More than a load can have drawn in this time, even if its settings give its mean for its peak."""
    return (2 * profile.peak_kw + 1) * seconds / HOUR + COUNTER_STEP_KWH


def counter_step(
    last_kwh: float | None, stray_kwh: float | None, read_kwh: float, limit_kwh: float
) -> tuple[float, float | None, float]:
    """The counter's trusted value, its stray one, and its rise. A stray value that counts on was a reset."""
    if last_kwh is None:
        return read_kwh, None, 0.0
    if 0 <= read_kwh - last_kwh <= limit_kwh:
        return read_kwh, None, read_kwh - last_kwh
    if stray_kwh is not None and 0 < read_kwh - stray_kwh <= limit_kwh:
        return read_kwh, None, read_kwh - stray_kwh
    return last_kwh, read_kwh, 0.0


def with_power(usage: Usage, power_kw: float, from_s: float, to_s: float) -> Usage:
    """Add a power that held over this stretch of running time."""
    steps = list(usage.steps_kwh)
    steps += [0.0] * (math.ceil(to_s / USAGE_STEP_S) - len(steps))
    for step in range(int(from_s // USAGE_STEP_S), math.ceil(to_s / USAGE_STEP_S)):
        seconds = min(to_s, (step + 1) * USAGE_STEP_S) - max(from_s, step * USAGE_STEP_S)
        steps[step] = round(steps[step] + power_kw * seconds / HOUR, 7)
    return usage._replace(steps_kwh=tuple(steps), observed_s=usage.observed_s + to_s - from_s)


def with_counter(
    usage: Usage, counter_kwh: float, done_s: float = 0.0, limit_kwh: float = math.inf, quiet: bool = False
) -> Usage:
    """Add a reading of the counter. One that stands still is up to date only if the load is `quiet`."""
    trusted_kwh, stray_kwh, rise_kwh = counter_step(usage.counter_kwh, usage.stray_kwh, counter_kwh, limit_kwh)
    counted = usage._replace(counter_kwh=trusted_kwh, stray_kwh=stray_kwh, counted_kwh=usage.counted_kwh + rise_kwh)
    if usage.counter_kwh is None or stray_kwh is not None or not (rise_kwh or quiet):
        return counted
    if rise_kwh:
        counted = counted._replace(rises=usage.rises + 1, risen_at_s=done_s)
    return counted._replace(covered_s=done_s - usage.observed_s, read_kwh=sum(usage.steps_kwh))


def split(usage: Usage, at_s: float, done_s: float) -> tuple[Usage, Usage]:
    """Before and after a whole number of steps. Any gap in the readings stays with the first part."""
    steps, after_s = round(at_s / USAGE_STEP_S), min(usage.observed_s, done_s - at_s)
    before = usage._replace(steps_kwh=usage.steps_kwh[:steps], observed_s=usage.observed_s - after_s)
    return before, Usage(usage.steps_kwh[steps:], after_s, usage.counter_kwh)


def energy_kwh(usage: Usage, profile: Profile, on_s: float) -> tuple[float, bool]:
    """What a run drew in `on_s` of running time, and whether that was measured. `profile` stands in for the rest."""
    read_kwh, unseen_s = sum(usage.steps_kwh), max(0.0, on_s - usage.observed_s)
    # The counter is too coarse for the whole of a small run.
    if not usage.observed_s and usage.counted_kwh <= 2 * COUNTER_STEP_KWH:
        return profile.energy_kwh - profile.after(on_s).energy_kwh, False
    covered_s = min(usage.covered_s, unseen_s) if unseen_s > SLACK_S else 0.0
    # A counter that seldom reports also brings energy from before the gap.
    peak_kw = max([profile.peak_kw, *(kwh * HOUR / USAGE_STEP_S for kwh in usage.steps_kwh)])
    prompt = usage.rises > 2 + 2 * on_s / HOUR or not usage.observed_s
    most = most_kwh(profile, covered_s) if prompt else peak_kw * covered_s / HOUR
    filled_kwh = min(max(0.0, usage.counted_kwh - usage.read_kwh), most) if covered_s else 0.0
    known_s = usage.observed_s + covered_s
    guessed_s = max(0.0, min(on_s, profile.seconds) - known_s)
    mean_kw = (read_kwh + filled_kwh) / known_s if known_s >= USAGE_STEP_S else profile.energy_kwh / profile.seconds
    return read_kwh + filled_kwh + mean_kw * guessed_s, guessed_s <= (1 - MEASURED_SHARE) * on_s


def drawn(usage: Usage, profile: Profile, on_s: float) -> tuple[Profile, bool]:
    """`energy_kwh`, laid out over the running time."""
    total_kwh, measured = energy_kwh(usage, profile, on_s)
    if not usage.observed_s:
        stages = [Stage(end - start, power_kw) for start, end, power_kw in profile.draws([Span(0, on_s)])]
        scale = total_kwh / kwh if (kwh := Profile(tuple(stages)).energy_kwh) else 0.0
        return Profile(tuple(Stage(seconds, power_kw * scale) for seconds, power_kw in stages)), measured
    lengths = [min(USAGE_STEP_S, on_s - start) for start in range(0, math.ceil(on_s), USAGE_STEP_S)]
    steps = [*usage.steps_kwh, *[0.0] * len(lengths)][: len(lengths)]
    more_kw = (total_kwh - sum(steps)) * HOUR / on_s if on_s else 0.0
    pairs = zip(lengths, steps, strict=True)
    return Profile(tuple(Stage(seconds, kwh * HOUR / seconds + more_kw) for seconds, kwh in pairs)), measured
