"""Erases the retained topics of earlier settings, and with them their entities."""

from collections.abc import Collection, Iterable, Iterator

from hemsd.daemon.adapter import Output
from hemsd.daemon.adapters.home_assistant.devices import retained
from hemsd.model.message import Message
from hemsd.model.record import Records, Save
from hemsd.model.time import Instant

KIND = "home_assistant"
KEY = "topics"
REMOVAL_S = 5
"""An entity that still hears its state being erased logs an error, so Home Assistant gets this long to remove it."""


class Leftovers:
    """A topic is stored before it is first published, and stays so until the broker is known to have its erasure.

    The proof is a receipt: a message that follows the erasures on the same connection, and comes back.
    """

    def __init__(self, records: Records, in_use: Iterable[str], receipt_topic: str) -> None:
        self.receipt_topic = receipt_topic
        self._in_use = set(in_use)
        self.topics = sorted(set(records.get(KIND, {}).get(KEY, ())) - self._in_use)
        self._configs_erased_at: Instant | None = None
        self._awaits_receipt = False

    def remember(self) -> Save:
        return _save({*self._in_use, *self.topics})

    def connected(self, now: Instant) -> Iterator[Output]:
        if self.topics:
            self._configs_erased_at, self._awaits_receipt = now, False
            yield from (retained(topic, b"") for topic in self.topics if _is_config(topic))

    def tick(self, now: Instant) -> Iterator[Output]:
        if self._configs_erased_at is not None and abs(now - self._configs_erased_at) >= REMOVAL_S:
            self._configs_erased_at, self._awaits_receipt = None, True
            yield from (retained(topic, b"") for topic in self.topics if not _is_config(topic))
            yield Message(self.receipt_topic, b"erased")

    def take_receipt(self) -> Iterator[Output]:
        if self._awaits_receipt:
            self.topics, self._awaits_receipt = [], False
            yield self.remember()


def _is_config(topic: str) -> bool:
    return topic.endswith("/config")


def _save(topics: Collection[str]) -> Save:
    return Save(KIND, KEY, sorted(topics) or None)
