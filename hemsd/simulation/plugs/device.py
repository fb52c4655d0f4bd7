"""What every simulated plug has: a relay, a meter, timers and a network link. It does no I/O and has no clock."""

import json
import math
from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple, TypeAlias

from hemsd.model.message import Message
from hemsd.model.plug import Plug
from hemsd.model.time import DAY, HOUR, Instant

Cause: TypeAlias = Literal["command", "button", "timer", "boot", "protection"]


class Switching(NamedTuple):
    at: Instant
    on: bool
    cause: Cause


class SimulatedPlug(ABC):
    """Each method that takes `now` catches up to that time and returns the messages that the device sends.

    On those, `retain` asks the broker to keep them. Clear it when handing one straight to a protocol, as a broker does.
    """

    topics: tuple[str, ...]
    """The exact topics that it listens to."""
    will: Message | None = None
    period_s: float = math.inf
    """The time between its periodic reports."""
    after_power_cut: Literal["last", "on", "off"] = "last"

    def __init__(self, plug: Plug) -> None:
        self.plug = plug
        self.on = False
        self.switchings: list[Switching] = []
        """Every real change of the relay."""
        self.energy_kwh = 0.0
        self.has_meter = True
        self.connected = True
        self.timers: dict[bool, Instant] = {}
        """When the relay will next go to each state by itself."""
        self._demand_kw = 0.0
        self._now: Instant | None = None
        self._booted_at = self._reported_at = 0.0
        self._protects_at: Instant = math.inf
        self._outbox: list[Message] = []

    @property
    def power_kw(self) -> float:
        return self._demand_kw if self.on else 0.0

    @property
    def due_at(self) -> Instant:
        """When `advance` next has something to do."""
        return min([self._reported_at + self.period_s, self._protects_at, *self.timers.values()])

    def advance(self, now: Instant) -> list[Message]:
        self._catch_up(now)
        return self._sent()

    def connect(self, now: Instant) -> list[Message]:
        """It reaches the broker, after running for some time."""
        self._catch_up(now)
        self.connected = True
        self._greet(booted=False)
        return self._sent()

    def disconnect(self, now: Instant) -> list[Message]:
        """It loses the network and keeps its relay and timers. The messages end with its will."""
        messages = self.advance(now)
        was_connected, self.connected = self.connected, False
        return [*messages, self.will] if self.will and was_connected else messages

    def receive(self, message: Message, now: Instant) -> list[Message]:
        self._catch_up(now)
        if self.connected and message.topic in self.topics:
            self._obey(message.topic, message.payload.decode(errors="replace"))
        return self._sent()

    def press(self, now: Instant) -> list[Message]:
        """A person presses its button."""
        self._catch_up(now)
        self._switch(not self.on, "button")
        return self._sent()

    def reboot(self, now: Instant) -> list[Message]:
        """A short power cut: it forgets its timers, takes its power-on state and connects again."""
        messages = self.disconnect(now)
        self.timers.clear()
        self._booted_at = self._reported_at = now
        self._set_relay(self.on if self.after_power_cut == "last" else self.after_power_cut == "on", "boot")
        self.connected = True
        self._greet(booted=True)
        return messages + self._sent()

    def draw(self, power_kw: float, now: Instant) -> list[Message]:
        """From now on the appliance draws this much whenever the relay is on."""
        self._catch_up(now)
        before_kw, self._demand_kw = self.power_kw, power_kw
        if self.has_meter and self.power_kw != before_kw:
            self._power_changed()
        return self._sent()

    def announce(self) -> list[Message]:
        """Its retained discovery messages."""
        return []

    @abstractmethod
    def _greet(self, booted: bool) -> None: ...

    @abstractmethod
    def _obey(self, topic: str, text: str) -> None: ...

    @abstractmethod
    def _switched(self, cause: Cause, changed: bool) -> None:
        """Tell the broker. A command may have left the relay as it was."""

    @abstractmethod
    def _report(self) -> None:
        """Send the periodic report."""

    def _power_changed(self) -> None:
        if self.plug.reports_promptly:
            self._report()

    def _protect(self) -> None:
        """The time that it set in `_protects_at` has come."""
        self._switch(False, "protection")

    def _switch(self, on: bool, cause: Cause) -> None:
        changed = on != self.on
        self._set_relay(on, cause)
        self._switched(cause, changed)
        if changed and self.has_meter and self._demand_kw:
            self._power_changed()

    def _set_relay(self, on: bool, cause: Cause) -> None:
        if on != self.on:
            self.on = on
            self.switchings.append(Switching(self._clock, on, cause))

    @property
    def _clock(self) -> Instant:
        return self._now or 0.0

    @property
    def _uptime_s(self) -> int:
        return int(self._clock - self._booted_at)

    def _catch_up(self, now: Instant) -> None:
        if self._now is None:
            self._now = self._reported_at = now
            self._booted_at = now - DAY
        while (at := min([self._protects_at, *self.timers.values()])) <= now:
            self._meter_until(at)
            if at == self._protects_at:
                self._protects_at = math.inf
                self._protect()
            else:
                state = min(self.timers, key=self.timers.__getitem__)
                del self.timers[state]
                self._switch(state, "timer")
        self._meter_until(now)
        if now >= self._reported_at + self.period_s:
            self._reported_at = now
            self._report()

    def _meter_until(self, now: Instant) -> None:
        self.energy_kwh += self.power_kw * max(0.0, now - self._clock) / HOUR
        self._now = now

    def _send(self, topic: str, body: object, retain: bool = False) -> None:
        if self.connected:
            self._outbox.append(message(topic, body, retain))

    def _sent(self) -> list[Message]:
        messages, self._outbox = self._outbox, []
        return messages


def message(topic: str, body: object, retain: bool = False) -> Message:
    return Message(topic, (body if isinstance(body, str) else json.dumps(body)).encode(), retain)


def json_object(text: str) -> dict[str, Any]:
    try:
        body = json.loads(text)
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
