"""One seeded home, from moving in until the last load has had its chance."""

import random
from collections import Counter
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from hemsd.control.events import Tick
from hemsd.model.time import DAY, HOUR, MINUTE, TimeOfDay, local
from tests.faults.timelines import Timeline
from tests.faults.world import homes, mishaps, people
from tests.faults.world.clock import Clock
from tests.faults.world.devices import Machine
from tests.faults.world.heard import Heard
from tests.faults.world.host import Host
from tests.faults.world.mains import Mains
from tests.faults.world.network import Network

ZONE = ZoneInfo("Europe/Berlin")
WINDING_DOWN_S = 16 * HOUR


class World:
    def __init__(self, seed, store, *, addresses=None, trace=None, **settings):
        """`addresses` and `settings` replace what the seed would choose. `trace` is a list to tell everything to."""
        self.chance, self.counts, self._lines = random.Random(seed), Counter(), trace
        self.start = TimeOfDay(0).on(date(2026, 1, 1) + timedelta(days=self.chance.randrange(365)), ZONE)
        self.clock, self.calm, self.paused = Clock(self.start), False, Timeline(False)
        self.bad_luck = self.chance.choice((0.3, 1, 2))
        self.settings, self.outlets = homes.draw_settings(self.chance), []
        vars(self.settings).update(settings)
        self.host, self.network, self.mains = Host(self, store), Network(self), Mains(self)
        self.heard = Heard(self)
        homes.furnish(self, addresses)

    @property
    def now(self):
        return self.clock.now

    def live(self, days):
        self.host.boot()
        mishaps.begin(self)
        people.move_in(self)
        self._run_until(self.start + days * DAY)
        self.calm = True
        while self._has_laundry():
            self._run_until(self.now + HOUR)
        self._run_until(self.now + WINDING_DOWN_S)

    def _has_laundry(self):
        machines = (outlet.device for outlet in self.outlets if isinstance(outlet.device, Machine))
        return any(not (wash.done_at or wash.given_up_at) for machine in machines for wash in machine.washes[-1:])

    def _run_until(self, end):
        clock, host = self.clock, self.host
        while min(tick_at := host.wake_at, clock.next_at) <= end:
            if clock.next_at <= tick_at:
                clock.step()
            else:
                clock.now = max(tick_at, clock.now + 1e-3)
                host.handle(Tick())
        clock.now = end

    def happens(self, name, probability=1):
        """Whether it does, which is counted. Nothing is left to chance once the home has calmed down."""
        happened = probability == 1 or (not self.calm and self.chance.random() < probability)
        self.counts[name] += happened
        return happened

    def now_and_then(self, name, per_day, story):
        def again():
            yield self.chance.expovariate(per_day / DAY)
            while not self.calm:
                self.happens(name)
                self.clock.follow(story(self))
                yield self.chance.expovariate(per_day / DAY)

        self.clock.follow(again())

    def a_while(self):
        return self.chance.choice((5, 90, 15 * MINUTE, 3 * HOUR)) * self.chance.randint(4, 12) / 8

    def until(self, hour):
        """The seconds until the wall clock next shows this hour."""
        wall = local(self.now, ZONE)
        return (hour * HOUR - wall.hour * HOUR - wall.minute * MINUTE) % DAY

    def trace(self, outlet, what):
        if self._lines is not None:
            self._lines.append((self.now, outlet, what))
