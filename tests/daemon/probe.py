"""An MQTT client for tests: it keeps all that it hears, and waits for conditions on that."""

import json
import time
from collections.abc import Callable
from typing import Any, TypeVar

from paho.mqtt.client import topic_matches_sub

from hemsd.daemon.broker.session import Session
from hemsd.model.config import Broker
from hemsd.model.message import Message

PATIENCE_S = 60
T = TypeVar("T")


def until(condition: Callable[[], T], what: object = "the condition") -> T:
    """The first true value of `condition`. A callable `what` is asked for its description only on failure."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.005)
    return value


def decoded(message: Message) -> Any:
    """The payload as JSON if it is that, and otherwise as text."""
    try:
        return json.loads(message.payload)
    except ValueError:
        return message.payload.decode(errors="replace")


class Probe(Session):
    """Listens to `topics` (by default, all) while it is entered."""

    def __init__(self, broker: Broker, *topics: str) -> None:
        super().__init__(broker, PATIENCE_S)
        self._topics = topics or ("#",)
        self._heard: list[Message] = []

    def __enter__(self) -> "Probe":
        super().__enter__()
        self.subscribe(*self._topics)
        self.sync()
        return self

    def send(self, topic: str, payload: Any, *, qos: int = 1, retain: bool = False) -> None:
        """Bytes and text go as they are, and anything else as JSON."""
        if not isinstance(payload, bytes):
            payload = (payload if isinstance(payload, str) else json.dumps(payload)).encode()
        self.publish(Message(topic, payload, retain, qos))

    def heard(self, topic: str = "#") -> list[Message]:
        self._heard += self.messages()
        return [message for message in self._heard if topic_matches_sub(topic, message.topic)]

    def payloads(self, topic: str) -> list[Any]:
        return [decoded(message) for message in self.heard(topic)]

    def wait_for(self, topic: str, wanted: Callable[[Any], Any] = lambda payload: True) -> Any:
        """The latest decoded payload on `topic` that is `wanted`, waiting if there is none yet."""
        found = until(
            lambda: [payload for payload in self.payloads(topic) if wanted(payload)],
            lambda: f"a message on {topic}; the last were {self.payloads(topic)[-3:]}",
        )
        return found[-1]

    def forget(self) -> None:
        self.sync()
        self.heard()
        self._heard.clear()


def retained(broker: Broker, topic: str = "#") -> dict[str, Any]:
    """What a client that subscribes now is told, by topic."""
    with Probe(broker, topic) as probe:
        return {message.topic: decoded(message) for message in probe.heard() if message.retain}
