"""What came of each use, and whether the PAR limit held: from the relays, the settings and the true prices."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hemsd.control.state.base_load import BaseLoad
from hemsd.model.home import MAX_HORIZON_S, Home
from hemsd.model.load import Draw, slot_averages_kw
from hemsd.model.run import SLACK_S
from hemsd.model.time import DAY, HOUR, Instant, Span
from hemsd.simulation.backtest.uses import Use

TOLERANCE_KW = 1e-6


@dataclass(frozen=True)
class Outcome:
    use: Use
    draws: list[Draw]
    unscheduled: list[Draw]
    """The same work from the ideal start. A run that was cut short is so on both sides, or it would be a saving."""
    wait_hours: float
    ended_at: Instant | None
    """When it had had its whole duration, if ever."""

    @property
    def missed(self) -> bool:
        return self.ended_at is None or self.ended_at > self.use.finish_by + SLACK_S

    @property
    def energy_kwh(self) -> float:
        return sum((end - start) * power_kw for start, end, power_kw in self.draws) / HOUR


def outcome_of(use: Use, powered: Sequence[Span]) -> Outcome:
    profile, done_s, moved, ended_at, extra = use.appliance.profile, 0.0, 0.0, None, []
    for block in powered:
        seconds = min(block.seconds, profile.seconds - done_s)
        moved += seconds * abs(block.start - use.ideal_start - done_s)
        done_s += seconds
        if ended_at is None and done_s > profile.seconds - 1:
            ended_at = block.start + seconds
        # A heater that is left on goes on heating, while a cycle that is over draws nothing.
        if use.appliance.ends == "timer" and block.seconds > seconds:
            extra.append(Draw(block.start + seconds, block.end, profile.stages[-1].power_kw))
    unscheduled = profile.draws([Span(use.ideal_start, use.ideal_start + done_s)])
    return Outcome(use, profile.draws(powered) + extra, unscheduled, moved / done_s / HOUR if done_s else 0.0, ended_at)


class PeakLimit:
    """The PAR limit by its definition, from the runs that were known at the time. The planner may raise a limit
    that it can't meet, and this one is never raised."""

    def __init__(self, home: Home, outcomes: Sequence[Outcome]) -> None:
        """`outcomes` are in the order of their ideal starts."""
        self._home, self._outcomes, self._base = home, outcomes, BaseLoad(home, {})
        self._ideal_starts = [outcome.use.ideal_start for outcome in outcomes]

    def in_slot_kw(self, start: Instant) -> float:
        """A request in mid-slot brings a new limit, and the slot is held to the highest of those that it had."""
        if self._home.planner.par_limit is None:
            return math.inf
        asked = (each.use for each in self._between(start, start + self._home.planner.slot_s - 1))
        return max(self._at_kw(start, now) for now in {start, *(use.ideal_start for use in asked if use.request)})

    def _at_kw(self, slot: Instant, now: Instant) -> float:
        settings = self._home.planner
        limit, slot_s = settings.par_limit, settings.slot_s
        assert limit is not None
        near = self._between(now - 3 * DAY, now + MAX_HORIZON_S)
        opened = [each for each in near if each.use.earliest <= now and self._still_counts(each, now)]
        ends = [slot + settings.horizon_s, *(each.use.finish_by for each in opened if each.use.request)]
        end = slot + math.ceil((min(max(ends), slot + MAX_HORIZON_S) - slot) / slot_s) * slot_s
        uses = [each.use for each in opened] + list(self._repeats_ahead(near, now, end))
        if limit.kind == "ratio":
            return limit.value * self._day_mean_kw(uses, slot)

        began = [draw.start for each in opened for draw in each.draws[:1]]
        first = min([slot, *began, *(use.ideal_start for use in uses)])
        edges = range(int(slot + (first - slot) // slot_s * slot_s), int(end) + 1, slot_s)
        ideal = [draw for use in uses for draw in use.appliance.profile.draws_from(use.ideal_start)]
        aligned = []
        for use in uses:
            early_s = (use.ideal_start - slot) % slot_s if use.shiftable else 0
            aligned += use.appliance.profile.draws_from(use.ideal_start - early_s)
        base = self._base.draws(edges[0], edges[-1])
        return limit.value * max(max(slot_averages_kw(base + draws, edges)) for draws in (ideal, aligned))

    def _day_mean_kw(self, uses: Sequence[Use], start: Instant) -> float:
        """The base load, and each appliance's runs of the last day or of the next, whichever are more."""
        past = Counter(use.appliance.name for use in uses if use.ideal_start < start)
        ahead = Counter(use.appliance.name for use in uses if start <= use.ideal_start < start + DAY)
        runs_kwh = sum(count * self._home.appliances[name].profile.energy_kwh for name, count in (past | ahead).items())
        day = (start, start + DAY)
        return slot_averages_kw(self._base.draws(*day), day)[0] + runs_kwh * HOUR / DAY

    def _between(self, start: Instant, end: Instant) -> Sequence[Outcome]:
        return self._outcomes[bisect_left(self._ideal_starts, start) : bisect_right(self._ideal_starts, end)]

    @staticmethod
    def _still_counts(outcome: Outcome, now: Instant) -> bool:
        ended_at = outcome.use.finish_by if outcome.ended_at is None else outcome.ended_at
        return outcome.use.ideal_start > now - DAY or ended_at > now

    @staticmethod
    def _repeats_ahead(near: Sequence[Outcome], now: Instant, end: Instant) -> Iterator[Use]:
        for use in (each.use for each in near):
            if not use.request and use.earliest > now and use.ideal_start + use.appliance.profile.seconds <= end:
                yield use
