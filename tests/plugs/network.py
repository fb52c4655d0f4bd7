"""Simulated plugs on a real broker, behind a network that loses, delays and doubles their messages."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Literal, TypeAlias

from hemsd.daemon.broker.session import Session
from hemsd.model.message import Message
from hemsd.model.time import Instant
from hemsd.simulation.plugs import SimulatedPlug

Way: TypeAlias = Literal["to plug", "from plug"]
Fate: TypeAlias = Callable[[str, Way], tuple[float, ...]]
"""For an appliance's next message, the delay of each copy that arrives. With no copy, it is lost."""

RECONNECT_S = 3


def faultless(name: str, way: Way) -> tuple[float, ...]:
    return (0,)


class Network:
    """Stands in for a `PlugBank`. As on TCP, a late message holds up the next; only copies come out of order."""

    def __init__(self, plugs: Mapping[str, SimulatedPlug], session: Session, now: Callable[[], Instant]) -> None:
        self.plugs, self._session, self._now = plugs, session, now
        self.fate: Fate = faultless
        self._under_way: list[tuple[Instant, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._clear_at: dict[tuple[str, Way], Instant] = {}
        session.subscribe(*sorted({topic for plug in plugs.values() for topic in plug.topics}))
        for name, plug in plugs.items():
            if plug.connected:
                self.send(name, plug.connect(now()))

    @property
    def due_at(self) -> Instant:
        return min(self._under_way[0][0] if self._under_way else math.inf, *(p.due_at for p in self.plugs.values()))

    def send(self, name: str, messages: Iterable[Message]) -> None:
        plug = self.plugs[name]
        for message in messages:
            arrives = self._carry(name, "from plug", self._publisher(message))
            if not arrives and plug.plug.type == "esphome":
                # It says each thing once. What TCP loses, it loses with the connection, and then says all again.
                self._later(self._now() + RECONNECT_S, lambda: self._reconnect(name))

    def serve(self) -> int:
        """Returns how many messages came and went."""
        for name, plug in self.plugs.items():
            self.send(name, plug.advance(self._now()))
        count = 0
        for message in self._session.messages():
            count += 1
            for name, plug in self.plugs.items():
                if message.topic in plug.topics:
                    self._carry(name, "to plug", lambda name=name, message=message: self._deliver(name, message))
        while self._under_way and self._under_way[0][0] <= self._now():
            heapq.heappop(self._under_way)[2]()
            count += 1
        return count

    def _deliver(self, name: str, message: Message) -> None:
        self.send(name, self.plugs[name].receive(message, self._now()))

    def _reconnect(self, name: str) -> None:
        for message in self.plugs[name].connect(self._now()):
            self._later(max(self._now(), self._clear_at.get((name, "from plug"), 0)), self._publisher(message))

    def _publisher(self, message: Message) -> Callable[[], None]:
        return lambda: self._session.publish(message)

    def _carry(self, name: str, way: Way, arrive: Callable[[], object]) -> bool:
        delays = self.fate(name, way)
        if delays:
            first = self._clear_at[name, way] = max(self._now() + delays[0], self._clear_at.get((name, way), 0))
            for delay in delays:
                self._later(first + delay - delays[0], arrive)
        return bool(delays)

    def _later(self, at: Instant, act: Callable[[], object]) -> None:
        heapq.heappush(self._under_way, (at, next(self._order), act))
