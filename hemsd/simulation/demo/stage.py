"""The real daemon in this process, on a clock turned by hand, with simulated plugs across a real broker."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any, Self

from hemsd.daemon.broker.session import Session
from hemsd.daemon.clock import ManualClock
from hemsd.daemon.loop import Daemon
from hemsd.model.config import Config
from hemsd.model.home import Home
from hemsd.model.message import Message
from hemsd.model.time import Instant
from hemsd.simulation.plugs import SimulatedPlug, simulated_plug

PATIENCE_S = 60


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


class Stage:
    """Runs while it is entered. No time passes while messages are under way or a plan is being made."""

    def __init__(self, config: Config, start: Instant, **daemon_options: Any) -> None:
        self.config = config
        self.clock = ManualClock(start)
        self._daemon_options = daemon_options
        self._thread: threading.Thread | None = None
        self._traffic = 0

    @property
    def now(self) -> Instant:
        return self.clock.now()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._session = stack.enter_context(Session(self.config.broker, PATIENCE_S))
            self.bank = PlugBank(self.config.home, self._session, self.clock.now)
            self._session.sync()
            stack.callback(self.stop_daemon)
            self.start_daemon()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def start_daemon(self) -> None:
        self.daemon = Daemon(self.config, self.clock, **self._daemon_options)
        self._thread = threading.Thread(target=self.daemon.run, name="daemon", daemon=True)
        self._thread.start()
        deadline = time.monotonic() + PATIENCE_S
        while not self.daemon.connected:
            if time.monotonic() > deadline:
                raise TimeoutError("The daemon did not reach the broker.")
            time.sleep(0.002)
        self.settle()

    def stop_daemon(self) -> None:
        if self._thread is not None:
            self.daemon.stop()
            self._thread.join(PATIENCE_S)
            self._thread = None

    def send(self, message: Message) -> None:
        """Publish it as another program would, and let all its consequences happen."""
        self._session.publish(message)
        self.settle()

    def run_until(self, end: Instant) -> None:
        """Stops at every moment for which the daemon or a plug has something to do."""
        while (now := self.now) < end:
            due_at = min(self.daemon.wake_at, self.bank.due_at)
            self.clock.advance_to(min(end, due_at if due_at > now else now + 1))
            if self.bank.serve() or self.daemon.wait_until_idle(PATIENCE_S) != self._traffic:
                self.settle()

    def settle(self) -> None:
        """Wait until the daemon and the plugs have nothing more to say to each other."""
        while True:
            exchanged = self.serve_plugs()
            self.daemon.sync(PATIENCE_S)
            before, self._traffic = self._traffic, self.daemon.wait_until_idle(PATIENCE_S)
            if self._traffic != before:
                self.daemon.sync(PATIENCE_S)
            elif not exchanged:
                return

    def serve_plugs(self) -> int:
        """Let the plugs answer all that has reached the broker. Returns how many messages came and went."""
        self._session.sync()
        if exchanged := self.bank.serve():
            self._session.sync()
        return exchanged
