"""A home's simulated plugs, on a real connection to a broker."""

from collections.abc import Callable, Iterable

from hemsd.daemon.broker.session import Session
from hemsd.model.home import Home
from hemsd.model.message import Message
from hemsd.model.time import Instant
from hemsd.simulation.plugs import SimulatedPlug, simulated_plug


class PlugBank:
    """Each appliance draws its highest power whenever its relay is on. The bank reads all of `session`'s messages."""

    def __init__(self, home: Home, session: Session, now: Callable[[], Instant]) -> None:
        self._session, self._now = session, now
        self.plugs: dict[str, SimulatedPlug] = {
            name: simulated_plug(appliance.plug) for name, appliance in home.appliances.items() if appliance.plug
        }
        if topics := {topic for plug in self.plugs.values() for topic in plug.topics}:
            session.subscribe(*sorted(topics))
        for name, plug in self.plugs.items():
            self.send(plug.connect(now()))
            self.send(plug.draw(home.appliances[name].profile.peak_kw, now()))

    @property
    def due_at(self) -> Instant:
        return min((plug.due_at for plug in self.plugs.values()), default=float("inf"))

    def send(self, messages: Iterable[Message]) -> int:
        count = 0
        for message in messages:
            self._session.publish(message)
            count += 1
        return count

    def serve(self, within_s: float = 0.0) -> int:
        """Obey what has arrived, or does within this time. Returns how many messages came and went."""
        count = sum(self.send(plug.advance(self._now())) for plug in self.plugs.values())
        for message in self._session.messages(within_s):
            listeners = [plug for plug in self.plugs.values() if message.topic in plug.topics]
            count += 1 + sum(self.send(plug.receive(message, self._now())) for plug in listeners)
        return count
