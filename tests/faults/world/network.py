"""The broker and the Wi-Fi. Messages of one plug stay in order, but don't come surely, once or soon."""

from collections import defaultdict
from dataclasses import dataclass

from hemsd.control.actions import SwitchPlug
from hemsd.model.time import MINUTE
from tests.faults.timelines import Timeline

LOST, DOUBLED, LATE = 0.06, 0.04, 0.03
LATENCY_S = 0.125


@dataclass
class Ask:
    """A request or a command, which the broker keeps until hemsd has answered it."""

    event: object
    sent_at: float
    answered_at: float | None = None
    status: str | None = None


class Network:
    def __init__(self, world):
        self._world, self._lanes = world, defaultdict(float)
        self._badness = world.chance.choice((0, 0.2, 1))
        self.outages = Timeline(0)

    def to_plug(self, outlet, message):
        sent_at = self._world.now

        def obey():
            if isinstance(message, SwitchPlug):
                self._world.trace(outlet, message)
                outlet.switch(message.on, "hemsd", revert_after_s=message.revert_after_s, decided_at=sent_at)
            else:
                outlet.report()

        self._carry("down", outlet, lambda: outlet.away.last or obey())

    def from_plug(self, outlet, report):
        host = self._world.host
        hearer = host.controller

        def hear():
            if host.controller is hearer:
                self._end_loss(outlet)
                host.hear(outlet, report)

        self._carry("up", outlet, hear)

    def _carry(self, lane, outlet, deliver):
        world, now = self._world, self._world.now
        if not world.host.linked or outlet.away.last:
            return
        if world.happens("lost messages", LOST * self._badness):
            outlet.delays.append((now, now + MINUTE))
            world.trace(outlet, f"a message is lost on its way {lane}")
            return
        for _ in range(1 + world.happens("doubled messages", DOUBLED * self._badness)):
            late = world.happens("late messages", LATE * self._badness)
            due_at = max(self._lanes[lane, outlet], now + (world.chance.randint(1, 20) if late else LATENCY_S))
            self._lanes[lane, outlet] = due_at
            if late:
                outlet.delays.append((now, due_at))
            world.clock.at(due_at, lambda: self.outages.last or deliver())

    def _end_loss(self, outlet):
        """A loss lasts until the plug is next heard, and at most for the minute in which it could be asked."""
        if outlet.delays and outlet.delays[-1][1] == outlet.delays[-1][0] + MINUTE > self._world.now:
            outlet.delays[-1] = outlet.delays[-1][0], self._world.now
