"""Electrical load over time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hemsd.model.time import HOUR, Instant, Span


class Draw(NamedTuple):
    """A constant power, drawn or allowed, from `start` to `end`."""

    start: Instant
    end: Instant
    power_kw: float


class Stage(NamedTuple):
    seconds: float
    power_kw: float


@dataclass(frozen=True)
class Profile:
    """What a run draws, stage by stage, counted in the time for which it has power."""

    stages: tuple[Stage, ...]

    @classmethod
    def flat(cls, power_kw: float, seconds: float) -> "Profile":
        return cls((Stage(seconds, power_kw),))

    @property
    def seconds(self) -> float:
        return sum(stage.seconds for stage in self.stages)

    @property
    def peak_kw(self) -> float:
        return max((stage.power_kw for stage in self.stages), default=0.0)

    @property
    def energy_kwh(self) -> float:
        return sum(stage.seconds * stage.power_kw for stage in self.stages) / HOUR

    def after(self, done_s: float) -> "Profile":
        """What is left once `done_s` seconds have run."""
        left = []
        for seconds, power_kw in self.stages:
            if seconds > done_s:
                left.append(Stage(seconds - done_s, power_kw))
            done_s = max(0, done_s - seconds)
        return Profile(tuple(left))

    def lasting(self, seconds: float) -> "Profile":
        """The same shape, stretched to whole seconds that add up to `seconds`."""
        scale, elapsed, last, stages = seconds / self.seconds, 0.0, 0, []
        for stage in self.stages:
            elapsed += stage.seconds
            if (end := round(elapsed * scale)) > last:
                stages.append(Stage(end - last, stage.power_kw))
                last = end
        return Profile(tuple(stages))

    def draws(self, blocks: Iterable[Span]) -> list[Draw]:
        """The load when the stages run through `blocks` in turn. Time beyond the last stage draws nothing."""
        draws, done_s = [], 0.0
        for block in blocks:
            at = block.start
            for seconds, power_kw in self.after(done_s).stages:
                if at >= block.end:
                    break
                draws.append(Draw(at, min(at + seconds, block.end), power_kw))
                at += seconds
            done_s += block.seconds
        return draws

    def draws_from(self, start: Instant) -> list[Draw]:
        """The load of one unbroken run."""
        return self.draws([Span(start, start + self.seconds)])


def draws_within(draws: Iterable[Draw], start: Instant, end: Instant) -> list[Draw]:
    return [Draw(max(a, start), min(b, end), power_kw) for a, b, power_kw in draws if a < end and b > start]


def slot_averages_kw(draws: Iterable[Draw], edges: Sequence[Instant]) -> list[float]:
    """The mean load between each pair of evenly spaced `edges`."""
    first, width, count = edges[0], edges[1] - edges[0], len(edges) - 1
    averages = [0.0] * count
    for start, end, power_kw in draws:
        slot = max(0, int((start - first) // width))
        while slot < count and edges[slot] < end:
            averages[slot] += power_kw * (min(end, edges[slot + 1]) - max(start, edges[slot])) / width
            slot += 1
    return averages


def peak_kw(draws: Iterable[Draw], start: Instant, end: Instant) -> float:
    """The highest instantaneous sum of `draws` from `start` to `end`."""
    changes: dict[Instant, float] = {}
    for draw in draws:
        if draw.start < end and draw.end > start:
            changes[max(draw.start, start)] = changes.get(max(draw.start, start), 0.0) + draw.power_kw
            changes[draw.end] = changes.get(draw.end, 0.0) - draw.power_kw
    load = peak = 0.0
    for at in sorted(changes):
        load += changes[at]
        peak = max(peak, load)
    return peak


def par(loads_kw: Sequence[float]) -> float | None:
    """The peak-to-average ratio, or None if there is no load."""
    return max(loads_kw) * len(loads_kw) / total if (total := sum(loads_kw)) > 0 else None
