"""Prices, fixed load and spare power over the slots. From here on, times are seconds after the first slot's start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hemsd.model.load import Draw, Profile, slot_averages_kw
from hemsd.model.time import HOUR, Instant
from hemsd.planning.problem import Problem
from hemsd.planning.space.arrays import Floats, distinct

KW_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Steps:
    """A power that is `kw[i]` from `at_s[i]` to `at_s[i + 1]`."""

    at_s: Floats
    kw: Floats

    @classmethod
    def of(cls, profile: Profile) -> "Steps":
        """The stages on whole seconds from the start of the run, which lasts at least one."""
        at_s, kw, elapsed_s = [0], list[float](), 0.0
        for stage in profile.stages:
            elapsed_s += stage.seconds
            if round(elapsed_s) == at_s[-1]:
                continue
            if kw and kw[-1] == stage.power_kw:
                at_s[-1] = round(elapsed_s)
            else:
                at_s.append(round(elapsed_s))
                kw.append(stage.power_kw)
        if not kw:
            at_s, kw = [0, 1], [profile.peak_kw]
        return cls(np.array(at_s, dtype=np.float64), np.array(kw, dtype=np.float64))

    @property
    def end_s(self) -> float:
        return float(self.at_s[-1])

    def at(self, times_s: Floats) -> Floats:
        """The power at each time. The first and last steps go on for ever."""
        return self.kw[np.searchsorted(self.at_s[1:-1], times_s, side="right")]

    def kw_seconds(self, times_s: Floats) -> Floats:
        """The energy up to each time."""
        if len(self.kw) == 1:
            return times_s * float(self.kw[0])
        totals = np.concatenate(([0.0], np.cumsum(self.kw * np.diff(self.at_s))))
        return np.asarray(np.interp(times_s, self.at_s, totals), dtype=np.float64)

    def extremes(self, bounds_s: Floats, pick: np.ufunc) -> "Steps":
        """One step between each pair of `bounds_s`, at the `np.maximum` or `np.minimum` of what it covers."""
        marks_s = distinct(self.at_s, bounds_s)[:-1]
        return Steps(bounds_s, pick.reduceat(self.at(marks_s), np.searchsorted(marks_s, bounds_s[:-1])))


class Timeline:
    def __init__(self, problem: Problem) -> None:
        self.origin: Instant = problem.edges[0]
        self.slot_s = float(problem.edges[1] - self.origin)
        self.slots = len(problem.edges) - 1
        self.end_s = self.slots * self.slot_s
        self.edges_s: Floats = np.arange(self.slots + 1, dtype=np.float64) * self.slot_s
        self.now_s = float(problem.now - self.origin)
        self.fixed_kw: Floats = np.array(slot_averages_kw(problem.fixed_load, problem.edges), dtype=np.float64)
        self.room = self.room_under(problem.power_limits, problem.fixed_load)

        intervals = np.array([price[:3] for price in problem.prices] or [(self.origin, problem.edges[-1], 0.0)], float)
        prices = intervals[:, 2]
        self._price_edges_s = np.append(intervals[:, 0], intervals[-1, 1]) - self.origin
        self._cost_of_1_kw = np.concatenate(([0.0], np.cumsum(prices * np.diff(self._price_edges_s) / HOUR)))
        changes_s = self._price_edges_s[1:-1][prices[1:] != prices[:-1]]
        self.mid_slot_price_changes_s: Floats = changes_s[changes_s % self.slot_s != 0]
        self.dearest_price = float(np.abs(prices).max())

    def room_under(self, limits: Sequence[Draw], load: Sequence[Draw]) -> Steps:
        """The power that `load` leaves under `limits`: never negative, and infinite where there is no limit."""
        whole_s = np.array([0.0, self.end_s])
        if not limits:
            return Steps(whole_s, np.array([np.inf]))
        draws = np.array([*limits, *load], dtype=np.float64)
        spans_s = np.clip(draws[:, :2] - self.origin, 0.0, self.end_s)
        at_s = distinct(spans_s, whole_s)
        first, last = np.searchsorted(at_s, spans_s).T
        count = len(limits)
        limit_kw = np.full(len(at_s) - 1, np.inf)
        for begin, end, kw in zip(first[:count].tolist(), last[:count].tolist(), draws[:count, 2], strict=True):
            np.minimum(limit_kw[begin:end], kw, out=limit_kw[begin:end])
        load_kw = draws[count:, 2]
        changes = np.bincount(first[count:], load_kw, len(at_s)) - np.bincount(last[count:], load_kw, len(at_s))
        kw = np.maximum(np.round(limit_kw - np.cumsum(changes)[:-1], 11), 0.0)
        new = np.concatenate(([True], kw[1:] != kw[:-1]))
        return Steps(np.append(at_s[:-1][new], self.end_s), kw[new])

    def costs(self, load: Steps, cuts_s: Floats, starts_s: Floats) -> Floats:
        """What the part of `load` between each pair of `cuts_s` costs, for each start: [part, start]."""
        marks_s = cuts_s if len(load.kw) == 1 else distinct(cuts_s, load.at_s)
        totals = np.interp(marks_s[:, None] + starts_s, self._price_edges_s, self._cost_of_1_kw)
        costs: Floats = (totals[1:] - totals[:-1]) * load.at(marks_s[:-1])[:, None]
        if len(marks_s) == len(cuts_s):
            return costs
        return np.add.reduceat(costs, np.searchsorted(marks_s, cuts_s[:-1]), axis=0)
