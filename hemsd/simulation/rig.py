"""The real controller and planner on a fake clock, with simulated plugs and a store in memory."""

import heapq
import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hemsd.control.actions import Action, QueryPlug, Solve, SwitchPlug
from hemsd.control.controller import Controller
from hemsd.control.events import Event, LinkChanged, PlugReported, Solved, Tick
from hemsd.model.home import Home
from hemsd.model.load import Profile
from hemsd.model.plan import ApplianceStatus, HomeStatus, Plan
from hemsd.model.plug import PlugReport
from hemsd.model.record import Save
from hemsd.model.time import HOUR, Instant, Span
from hemsd.planning.planner import solve


@dataclass
class Outlet:
    """A plug with an appliance behind it, as the controller sees one: commands in, reports out, and no protocol."""

    on: bool = False
    metered: bool = False
    reachable: bool = True
    cycle: Profile = field(default_factory=lambda: Profile(()))
    """What the appliance has yet to draw. It stands still without power, and resumes."""
    energy_kwh: float = 0.0
    switchings: list[tuple[Instant, bool]] = field(default_factory=list)
    _at: Instant = -math.inf
    _revert_at: Instant = math.inf

    @property
    def power_kw(self) -> float:
        return self.cycle.stages[0].power_kw if self.on and self.cycle.stages else 0.0

    @property
    def next_change(self) -> Instant:
        stage_end = self._at + self.cycle.stages[0].seconds if self.on and self.cycle.stages else math.inf
        return min(stage_end, self._revert_at)

    def spans(self, now: Instant) -> list[Span]:
        """When the relay has been on, since it was first switched on."""
        ends = [*(at for at, _ in self.switchings[1:]), now]
        return [Span(at, end) for (at, on), end in zip(self.switchings, ends, strict=False) if on]

    def report(self) -> PlugReport:
        if not self.metered:
            return PlugReport(on=self.on)
        return PlugReport(on=self.on, power_kw=self.power_kw, energy_kwh=self.energy_kwh)

    def advance(self, now: Instant) -> None:
        """Call it no later than `next_change`, and before anything else at a new time."""
        if self.on and self.cycle.stages and self._at > -math.inf:
            self.energy_kwh += self.power_kw * (now - self._at) / HOUR
            stages = self.cycle.stages
            self.cycle = (
                Profile(stages[1:]) if now >= self._at + stages[0].seconds else self.cycle.after(now - self._at)
            )
        self._at = now
        if now >= self._revert_at:
            self.switch(not self.on)

    def switch(self, on: bool, revert_after_s: float | None = None) -> None:
        self._revert_at = math.inf if revert_after_s is None else self._at + revert_after_s
        if on is not self.on:
            self.on = on
            self.switchings.append((self._at, on))


class Rig:
    """Time jumps from one thing that happens to the next. `observe` is shown every action."""

    def __init__(
        self,
        home: Home,
        now: Instant,
        *,
        outlets: Mapping[str, Outlet] | None = None,
        latency_s: float = 0.0,
        solve_s: float = 0.0,
        whole_front: bool = True,
        observe: Callable[[Action], None] = lambda action: None,
    ) -> None:
        self.home, self.now, self.latency_s, self.solve_s, self._observe = home, now, latency_s, solve_s, observe
        self.outlets = {name: Outlet() for name, appliance in home.appliances.items() if appliance.plug}
        self.outlets |= outlets or {}
        self._whole_front = whole_front
        self.clock_error_s = 0.0
        """How far hemsd's clock is ahead of `now`."""
        self.records: dict[str, dict[str, Any]] = {}
        self.plan: Plan | None = None
        self.status: HomeStatus | None = None
        self.states: dict[str, ApplianceStatus] = {}
        self.controller: Controller | None = None
        self._coming: list[tuple[Instant, int, Event]] = []
        self._order = itertools.count()
        for outlet in self.outlets.values():
            outlet.advance(now)

    def start(self, *first: Event) -> None:
        """Start hemsd on what is stored. The events come before its first plan, as retained messages would."""
        self.controller = Controller(self.home, self.records, whole_front=self._whole_front)
        for event in (LinkChanged(True), *first):
            self._handle(event, plan=False)
        self.send(Tick())

    def kill(self) -> None:
        self.controller, self._coming = None, []

    def send(self, event: Event) -> None:
        self._handle(event)
        self.run_until(self.now)

    def report(self, appliance: str, report: PlugReport | None = None) -> None:
        """Have a plug say something: by default, how it is now."""
        outlet = self.outlets[appliance]
        if outlet.reachable:
            self._expect(self.latency_s, PlugReported(appliance, report or outlet.report()))

    def run_until(self, end: Instant) -> None:
        while True:
            tick_at = self.controller.wake_at - self.clock_error_s if self.controller else math.inf
            event_at = self._coming[0][0] if self._coming else math.inf
            at = min(tick_at, event_at, *(outlet.next_change for outlet in self.outlets.values()))
            self._advance(min(at, end))
            if at > end:
                return
            if event_at <= at:
                self._handle(heapq.heappop(self._coming)[2])
            elif tick_at <= at:
                self._handle(Tick())

    def _advance(self, now: Instant) -> None:
        self.now = now
        for name, outlet in self.outlets.items():
            before = outlet.on, outlet.metered and outlet.power_kw
            outlet.advance(now)
            if before != (outlet.on, outlet.metered and outlet.power_kw):
                self.report(name)

    def _expect(self, after_s: float, event: Event) -> None:
        if self.controller:
            heapq.heappush(self._coming, (self.now + after_s, next(self._order), event))

    def _handle(self, event: Event, plan: bool = True) -> None:
        for action in self._answer(event, plan):
            self._carry_out(action)
            self._observe(action)

    def _answer(self, event: Event, plan: bool) -> Iterable[Action]:
        return self.controller.handle(event, self.now + self.clock_error_s, plan=plan) if self.controller else ()

    def _carry_out(self, action: Action) -> None:
        match action:
            case Save(kind, key, None):
                self.records.get(kind, {}).pop(key, None)
            case Save(kind, key, body):
                self.records.setdefault(kind, {})[key] = json.loads(json.dumps(body, allow_nan=False))
            case SwitchPlug(name, on, revert_after_s) if name in self.outlets and self.outlets[name].reachable:
                self.outlets[name].switch(on, revert_after_s)
                self.report(name)
            case QueryPlug(name) if name in self.outlets:
                self.report(name)
            case Solve(problem):
                self._expect(self.solve_s, Solved(solve(problem)))
            case Plan():
                self.plan = action
            case HomeStatus():
                self.status = action
            case ApplianceStatus():
                self.states[action.name] = action
