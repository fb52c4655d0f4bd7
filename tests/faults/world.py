"""A home in which everything fails, around the real controller and the real store."""

import heapq
import random
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from hemsd.control.actions import QueryPlug, Respond, SwitchPlug
from hemsd.control.controller import Controller
from hemsd.control.events import ClockStepped, LinkChanged, PlugReported, PricesReceived, Requested, Tick
from hemsd.model.load import Profile, Stage
from hemsd.model.plug import PlugReport
from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.record import Save
from hemsd.model.time import DAY, HOUR, MINUTE, TimeOfDay
from hemsd.simulation.rig import Outlet, Rig
from tests.control.homes import CENTS, appliance, home_of

HOME = (
    appliance("dishwasher", "1.8 kW", "2h", ends="itself", margin="5m", finish_by="07:00"),
    appliance("washer", "2 kW", "80m", ends="itself"),
    appliance("car", "3.7 kW", "3h", interruptible=True, min_on="30m", finish_by="07:30", when_stopped="off"),
    appliance("pump", "1 kW", "4h", interruptible=True, repeat="daily", earliest="00:00", ideal_start="09:00"),
    appliance("bread", "0.6 kW", "3h", repeat="daily", ideal_start="22:00", finish_by="06:30"),
)
WASH = Profile((Stage(4 * MINUTE, 0.003), Stage(20 * MINUTE, 2), Stage(9 * MINUTE, 0.003), Stage(60 * MINUTE, 0.3)))
LOST, DOUBLED, LATE, KILLED = 0.08, 0.08, 0.03, 0.002
"""The chances for each message to or from a plug, and for each event that hemsd handles."""


@dataclass(frozen=True)
class Happening:
    """Rides the rig's queue of events, and is carried out rather than given to the controller."""

    do: object


class World(Rig):
    def __init__(self, seed, store, witness):
        self.chance, self.store, self.witness = random.Random(seed), store, witness
        self.day = date(2026, 1, 1) + timedelta(days=self.chance.randrange(365))
        site = {"max_power": "6 kW", "base_load": "400 W"}
        home = home_of(*HOME, site=site, planner={"par_limit": "unscheduled", "preference": "balanced"})
        start = TimeOfDay(0).on(self.day, home.zone)
        super().__init__(home, start, outlets={"washer": Outlet(metered=True)}, solve_s=0.25)
        self.faults = Counter()
        self.calm = False
        self._outages = 0
        self._away = Counter()
        self._unacknowledged, self._retained_prices = [], None
        self._lanes = defaultdict(float)
        self._boot()

    def live(self, days):
        for day in range(days):
            self._plan_day(self.now + day * DAY, day)
        self.wait(days * DAY)
        self.calm = True
        self.wait(4 * DAY)

    def wait(self, seconds):
        self.run_until(self.now + seconds)

    def _plan_day(self, midnight, number):
        chance = self.chance

        def sometime(do, times=1.0):
            for _ in range(int(times) + (chance.random() < times % 1)):
                self._at(midnight + chance.randrange(DAY), do)

        if chance.random() > 0.15:
            self._at(midnight + 13 * HOUR, lambda: self._publish_prices(midnight + DAY))
        else:
            self.faults["feed gaps"] += 1
        for name in ("dishwasher", "washer", "car"):
            sometime(lambda name=name: self._request(Requested(name, id=f"{name}-{number}")), 0.8)
        sometime(self._crash, 1.5)
        sometime(self._lose_broker, 1)
        sometime(self._silence_plug, 1)
        sometime(self._step_clock, 0.25)

    def _at(self, at, do):
        heapq.heappush(self._coming, (at, next(self._order), Happening(do)))

    def _a_while(self):
        return self.chance.choice((5, 90, 15 * MINUTE, 3 * HOUR)) * self.chance.randint(4, 12) / 8

    @property
    def linked(self):
        return self.controller is not None and not self._outages

    def _crash(self):
        if self.controller:
            self.faults["kills"] += 1
            self.controller = None
            self._coming = [entry for entry in self._coming if isinstance(entry[2], Happening)]
            heapq.heapify(self._coming)
            self._at(self.now + self._a_while(), self._boot)

    def _boot(self):
        self.records, self.controller = self.store.load(), Controller(self.home, self.store.load())
        if self._outages:
            self._handle(Tick())
        else:
            self._connect()

    def _connect(self):
        self._handle(LinkChanged(True), plan=False)
        if self._retained_prices:
            self._handle(PricesReceived(PriceUpdate(self._retained_prices, retained=True)), plan=False)
        for request in list(self._unacknowledged):
            self._handle(request, plan=False)
        self._handle(Tick())

    def _lose_broker(self):
        self.faults["broker outages"] += 1
        self._outages += 1
        if self._outages == 1:
            self._handle(LinkChanged(False))
        self._at(self.now + self._a_while(), self._regain_broker)

    def _regain_broker(self):
        self._outages -= 1
        if self.linked:
            self._connect()
            for name in self.outlets:
                self.report(name, PlugReport(online=True))

    def _silence_plug(self):
        self.faults["silent plugs"] += 1
        name = self.chance.choice(list(self.outlets))
        self.report(name, PlugReport(online=False))
        self._away[name] += 1
        self._at(self.now + self._a_while(), lambda: self._return_plug(name))

    def _return_plug(self, name):
        self._away[name] -= 1
        self.report(name, PlugReport(online=True))

    def _step_clock(self):
        if not self.clock_error_s:
            self._set_clock(self.chance.choice((-1, 1)) * self.chance.choice((2 * MINUTE, HOUR, 5 * HOUR, DAY)))
            self._at(self.now + self._a_while(), lambda: self._set_clock(0))

    def _set_clock(self, error_s):
        if not self.controller:
            # A clock that steps while hemsd is down can't be told from time passing.
            self._at(self.now + MINUTE, lambda: self._set_clock(error_s) if not error_s else None)
            return
        self.faults["clock steps"] += error_s != self.clock_error_s
        step_s, self.clock_error_s = error_s - self.clock_error_s, error_s
        self._handle(ClockStepped(step_s))

    def _publish_prices(self, midnight):
        hours = ((midnight + hour * HOUR, cents * self.chance.uniform(0.3, 1.7)) for hour, cents in enumerate(CENTS))
        self._retained_prices = tuple(PriceInterval(start, start + HOUR, cents / 100) for start, cents in hours)
        if self.linked:
            self._handle(PricesReceived(PriceUpdate(self._retained_prices)))

    def _request(self, request):
        self._unacknowledged.append(request)
        for _ in range(1 + (self.chance.random() < 0.3)):
            if self.linked:
                self._handle(request)

    def _carry(self, lane, name, deliver):
        """A message between hemsd and a plug: in order, as on one connection, but not surely, once or soon."""
        chance = self.chance
        if not self.linked or self._away[name]:
            return
        if not self.calm and chance.random() < LOST:
            self.faults["lost messages"] += 1
            return
        copies = 1 + (not self.calm and chance.random() < DOUBLED)
        self.faults["doubled messages"] += copies - 1
        for _ in range(copies):
            delay_s = chance.randint(1, 20) if not self.calm and chance.random() < LATE else 0.125
            self._lanes[lane, name] = max(self._lanes[lane, name], self.now + delay_s)
            self._at(self._lanes[lane, name], lambda: None if self._outages else deliver())

    def report(self, appliance, report=None):
        event, hearer = PlugReported(appliance, report or self.outlets[appliance].report()), self.controller
        self._carry("up", appliance, lambda: self._handle(event) if self.controller is hearer else None)

    def _handle(self, event, plan=True):
        if isinstance(event, Happening):
            event.do()
            return
        actions = list(self._answer(event, plan))
        dying = self.controller and not self.calm and self.chance.random() < KILLED * (1 + 10 * bool(actions))
        # A clock step that dies unstored is one that hemsd was down for.
        last = self.chance.randint(-1 + isinstance(event, ClockStepped), len(actions)) if dying else len(actions)
        if last >= 0:
            saves = [action for action in actions if isinstance(action, Save)]
            if saves:
                self.store.save(saves)
            for action in saves + [action for action in actions[:last] if not isinstance(action, Save)]:
                self._carry_out(action)
                self.witness.saw(self, action)
        if dying:
            self._crash()

    def _carry_out(self, action):
        if isinstance(action, SwitchPlug):
            run_key = self.witness.commanded(self, action)
            self._carry("down", action.appliance, lambda: self._obey(action, run_key))
        elif isinstance(action, QueryPlug):
            self._carry("down", action.appliance, lambda: self.report(action.appliance))
        elif isinstance(action, Respond):
            self._unacknowledged = [request for request in self._unacknowledged if request.id != action.id]
        else:
            super()._carry_out(action)

    def _obey(self, command, run_key):
        name = command.appliance
        outlet = self.outlets[name]
        if self.witness.switches(self, command, run_key):
            outlet.cycle = WASH if name == "washer" else self.home.appliances[name].profile
        outlet.switch(command.on, command.revert_after_s)
        self.report(name)
