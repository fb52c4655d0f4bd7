"""How a part of the daemon (the MQTT interface, the plugs, a status page) is attached to the controller.

An adapter is told what happens and answers with outputs, which the daemon carries out:

    an event      goes to the controller;
    a `Save`      is stored before any message of the same answer is sent;
    a `Message`   is published: if retained, again after every reconnect (an empty one erases the topic); otherwise
                  at QoS 1 as soon as there is a connection, and at QoS 0 now or never;
    a `Notice` or a `Respond` is shown to every adapter, as if it came from the controller.

Every method runs on the daemon's thread, so none may block. An exception is logged and affects nothing else.
A reload stops all adapters and makes new ones, to which the new controller gives its plan and states afresh.
To add one, list it in `registry.py`.
"""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from hemsd.control.actions import Action, Respond
from hemsd.control.events import Event
from hemsd.daemon.storage.store import LAST_KEY
from hemsd.model.config import Config
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.record import Records, Save
from hemsd.model.time import Instant
from hemsd.text.payloads import filter_covers

Output: TypeAlias = Event | Save | Message | Notice | Respond


@dataclass(frozen=True)
class Subscription:
    topic: str
    """It may hold wildcards."""
    qos: int = 0
    """At 1, what is sent while hemsd is down arrives later, and a flood drops none of it."""
    urgent: bool = False
    """Its messages overtake a backlog of others."""


class Stored(Protocol):
    @property
    def records(self) -> Records:
        """The current records, history aside. For the daemon's thread only, and not to be changed."""

    @property
    def all_stored(self) -> bool:
        """False while some records are only in memory, as on a full disk."""

    def history(self, kind: str, first_key: str = "", before_key: str = LAST_KEY) -> Mapping[str, Any]:
        """A range of a kind that begins with `ledger`, in key order. For any thread. It may raise `StoreError`."""


@dataclass(frozen=True)
class Context:
    config: Config
    stored: Stored
    now: Callable[[], Instant]
    """The daemon's clock, for an adapter's own threads."""
    submit: Callable[[Event], Future[list[Action]]]
    """Give the controller an event from another thread. The future holds its answer, once that is carried out."""

    @property
    def root(self) -> str:
        return topic_root(self.config.home.id)


class Adapter(Protocol):
    """Subclass it, and override what is needed."""

    def subscriptions(self) -> Iterable[Subscription]:
        """Asked once, before `start`."""
        return ()

    def start(self, now: Instant) -> Iterable[Output]:
        """The place to open ports and start threads: the adapter that this one replaces has been stopped."""
        return ()

    def connected(self, now: Instant) -> Iterable[Output]:
        """The broker has been reached, or was already when this adapter started."""
        return ()

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        """A message that matches one of its subscriptions. An `InputError` becomes a `rejected` notice."""
        return ()

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        """Each of the controller's actions but `Solve`. A `Save` in answer to a `Save` joins its transaction."""
        return ()

    def tick(self, now: Instant) -> Iterable[Output]:
        """At least once a minute."""
        return ()

    def awaits_prices(self) -> bool:
        """Whether it is about to bring prices that the first plan should wait a moment for."""
        return False

    def stop(self) -> None:
        return None


def topic_root(site_id: str) -> str:
    return f"hemsd/{site_id}"


class Routes:
    """Which adapters want a topic. It never changes, so the network thread reads it too."""

    def __init__(self, adapters: Iterable[Adapter]) -> None:
        self.qos_by_topic: dict[str, int] = {}
        self._exact: dict[str, list[tuple[Adapter, Subscription]]] = {}
        self._wild: list[tuple[Adapter, Subscription]] = []
        for adapter in adapters:
            for wanted in adapter.subscriptions():
                self.qos_by_topic[wanted.topic] = max(wanted.qos, self.qos_by_topic.get(wanted.topic, 0))
                if "+" in wanted.topic or "#" in wanted.topic:
                    self._wild.append((adapter, wanted))
                else:
                    self._exact.setdefault(wanted.topic, []).append((adapter, wanted))

    def adapters(self, topic: str) -> list[Adapter]:
        return list({id(adapter): adapter for adapter, _ in self._matches(topic)}.values())

    def urgent(self, topic: str) -> bool:
        return any(wanted.urgent for _, wanted in self._matches(topic))

    def _matches(self, topic: str) -> list[tuple[Adapter, Subscription]]:
        wild = [(adapter, wanted) for adapter, wanted in self._wild if filter_covers(wanted.topic, topic)]
        return [*self._exact.get(topic, ()), *wild]
