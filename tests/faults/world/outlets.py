"""A smart plug at its address, with one device behind it for good. It keeps a true record of both."""

import math
from contextlib import contextmanager
from typing import NamedTuple

from hemsd.model.plug import PlugReport
from hemsd.model.time import HOUR, MINUTE
from tests.faults.timelines import Timeline

TELEMETRY_S = 5 * MINUTE


class Relay(NamedTuple):
    on: bool
    by: str
    """`hemsd`, `person`, `power cut`, or `power-on` for the state in which the plug starts."""


class Outlet:
    def __init__(self, world, address, keys, device, *, metered):
        chance = world.chance
        self.world, self.address, self.keys, self.device, self.metered = world, address, keys, device, metered
        self.name = address
        """What the settings file calls its appliance, if it is in there."""
        self.prompt = chance.random() < 0.6
        self.counter = chance.choice(("exact", "exact", "glitching", "hourly"))
        self.power_on_state = chance.choice((True, False, None))
        self.idle_on = keys.get("trigger") == "power"
        self.relay = Timeline(Relay(self.idle_on or chance.random() < 0.2, "power-on"))
        self.power = Timeline(0.0)
        self.away = Timeline(0)
        self.managed = Timeline(False)
        """Whether the settings in force let hemsd switch it."""
        self.delays = []
        """The spans in which a message to or from it was lost or late."""
        self.forgotten = []
        """When, and why, hemsd was made to lose what it knew of the appliance."""
        self._energy_kwh = self._hours_kwh = chance.uniform(0, 900)
        self._at, self._revert_at, self._due_at = world.now, math.inf, math.inf
        self._telemetry_due = False
        world.clock.after(0, self._refresh)

    @property
    def on(self):
        return self.relay.last.on

    @contextmanager
    def handled(self):
        """For any change to the device or the relay."""
        now = self.world.now
        if now > self._at:
            if (hour := now // HOUR * HOUR) > self._at:
                self._hours_kwh = self._energy_kwh + self.power.last * (hour - self._at) / HOUR
            self._energy_kwh += self.power.last * (now - self._at) / HOUR
            if self.on:
                self.device.run(self._at, now)
        self._at, was_on = now, self.on
        yield self.device
        power_kw = self.device.power_kw if self.on else 0.0
        if power_kw != self.power.last:
            self.power.set(now, power_kw)
            self.world.mains.changed()
            if self.metered and self.on is was_on:
                self._report_power()
        due_at = min(self._revert_at, now + self.device.left_s if self.on else math.inf)
        if due_at != self._due_at:
            self._due_at = due_at
            self.world.clock.at(due_at, lambda: self._due_at == due_at and self._refresh())

    def _refresh(self):
        if self.world.now >= self._revert_at:
            self.switch(not self.on, "hemsd")
        else:
            with self.handled():
                pass

    def switch(self, on, by, *, revert_after_s=None, decided_at=None):
        now = self.world.now
        with self.handled() as device:
            self._revert_at = now + (revert_after_s or math.inf)
            if self.on and not on:
                device.lose_power(now, by, decided_at or now)
            self.relay.set(now, Relay(on, by))
        self.report(by_person=True if by == "person" and self.prompt else None)

    def press(self):
        if self.relay.last.by != "power cut":
            self.switch(not self.on, "person")

    def report(self, by_person=None):
        power_kw, energy_kwh = (self.power.last, self._read_counter()) if self.metered else (None, None)
        self.world.network.from_plug(self, PlugReport(self.on, power_kw, energy_kwh, by_person=by_person))

    def _read_counter(self):
        now = self.world.now
        if self.counter == "glitching" and self.world.happens("counter glitches", 0.03):
            return 0.0
        until = now // HOUR * HOUR if self.counter == "hourly" else now
        if until < self._at:
            return round(self._hours_kwh, 2)
        return round(self._energy_kwh + self.power.last * (until - self._at) / HOUR, 3)

    def _report_power(self):
        if self.prompt:
            self.report()
        elif not self._telemetry_due:
            self._telemetry_due = True
            self.world.clock.after(TELEMETRY_S - self.world.now % TELEMETRY_S, self._send_telemetry)

    def _send_telemetry(self):
        self._telemetry_due = False
        self.report()
