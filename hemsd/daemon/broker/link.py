"""Keeps a connection to the broker, making a new one whenever the last has ended."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from hemsd.daemon.adapter import topic_root
from hemsd.daemon.broker.client import acknowledge_promptly, connect, explain_end, explain_refusal, make_client
from hemsd.daemon.inbox import Delivery, Oversized
from hemsd.model.config import Broker
from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.text.payloads import MAX_PAYLOAD_BYTES

log = logging.getLogger(__name__)

MOST_UNACKNOWLEDGED = 5000
FAREWELL_LIMIT_S = 3
FIRST_RETRY_S = 0.2
LONGEST_RETRY_S = 15.0
STEADY_S = 30
"""A connection that ends sooner than this does not reset the back-off."""
BRIEF_CONNECTIONS_TO_WARN = 4


class Connection:
    """One connection, from its opening to its end. Nothing that it holds outlives it.

    `ready` and `deliver` are called on paho's thread, and must only enqueue.
    """

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        will: Message,
        topics: Mapping[str, int],
        ready: Callable[["Connection"], None],
        deliver: Callable[[Delivery], None],
    ) -> None:
        self.topics = topics
        self.was_ready = False
        self._broker, self._will, self._ready, self._deliver = broker, will, ready, deliver
        self._accepted = False
        self._failure: str | None = None
        self._ended = threading.Event()
        self._subscribing = threading.Lock()
        self._answers: dict[int | None, tuple[list[str], Callable[[], object]]] = {}
        self._client = make_client(broker, client_id, persistent=True)
        self._client.will_set(will.topic, will.payload, will.qos, will.retain)
        # With no limit in flight, messages leave in the order in which they were published, whatever their QoS.
        self._client.max_inflight_messages_set(0)
        self._client.max_queued_messages_set(MOST_UNACKNOWLEDGED)
        self._client.on_connect = self._on_connect
        self._client.on_disconnect = self._on_disconnect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message

    def run(self, wanted: Callable[[], bool]) -> str:
        """Connect, block until the connection has ended, and say why it did. Raises `InputError` if it can't open."""
        self._wanted = wanted
        try:
            connect(self._client, self._broker)
            # paho's thread can die of a malformed packet without telling anyone.
            while not self._ended.wait(5) and self._network_alive():
                pass
        finally:
            self._ended.set()
            self._client.on_connect = self._client.on_disconnect = None
            self._client.on_subscribe = self._client.on_message = None
            if (leftover := self._client.socket()) is not None:
                leftover.close()
        return self._failure or explain_end(self._broker, self._accepted)

    def publish(self, message: Message) -> bool:
        if self._ended.is_set():
            return False
        return not self._client.publish(message.topic, message.payload, message.qos, message.retain).rc

    def subscribe(self, topics: Mapping[str, int], then: Callable[[], object] = lambda: None) -> None:
        """The broker replays its retained messages, also on topics that were subscribed to before."""
        with self._subscribing:
            _, mid = self._client.subscribe(list(topics.items()))
            self._answers[mid] = (list(topics), then)

    def unsubscribe(self, topics: Iterable[str]) -> None:
        if unwanted := list(topics):
            self._client.unsubscribe(unwanted)

    def close(self) -> None:
        """Leave once all that was published has arrived. A clean end sends no will, so this sends it."""
        if self.was_ready and not self._ended.is_set():
            will = self._will
            with suppress(RuntimeError, ValueError):
                self._client.publish(will.topic, will.payload, 1, will.retain).wait_for_publish(FAREWELL_LIMIT_S)
        if self._accepted:
            self._client.disconnect()
            self._ended.wait(1)

    def _network_alive(self) -> bool:
        thread = self._client._thread
        return thread is not None and thread.is_alive()

    def _on_connect(self, client: Client, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        if reason.is_failure:
            self._failure = explain_refusal(self._broker, reason)
            return
        self._accepted = True
        if self._wanted():
            self.subscribe(self.topics, self._become_ready)
        else:
            client.disconnect()

    def _become_ready(self) -> None:
        self.was_ready = True
        self._ready(self)

    def _on_disconnect(self, *details: Any) -> None:
        self._ended.set()

    def _on_subscribe(self, client: Client, userdata: Any, mid: int, reasons: list[ReasonCode], _: Any) -> None:
        acknowledge_promptly(client)
        with self._subscribing:
            topics, then = self._answers.pop(mid)
        if refused := [topic for topic, reason in zip(topics, reasons, strict=False) if reason.is_failure]:
            log.warning("The broker does not let hemsd read %s. Check its ACL.", ", ".join(refused))
        then()

    def _on_message(self, client: Client, userdata: Any, received: MQTTMessage) -> None:
        acknowledge_promptly(client)
        # Some brokers keep QoS 0 messages for an absent client too. They come first, and a late command is wrong.
        if not (self.was_ready or received.qos or received.retain):
            return
        too_large = len(received.payload) > MAX_PAYLOAD_BYTES
        payload = Oversized.of(received.payload) if too_large else bytes(received.payload)
        message = Message(received.topic, payload, bool(received.retain), received.qos)
        self._deliver(Delivery(message, partial(self._acknowledge, received.mid, received.qos)))

    def _acknowledge(self, mid: int, qos: int) -> None:
        if qos and not self._ended.is_set():
            self._client.ack(mid, qos)


def status_message(site_id: str, *, online: bool) -> Message:
    return Message(f"{topic_root(site_id)}/status", b"online" if online else b"offline", retain=True, qos=1)


class Link:
    """`changed` gets each new connection, or the reason that there is none. Callbacks come from other threads."""

    def __init__(
        self,
        broker: Broker,
        site_id: str,
        topics: Callable[[], Mapping[str, int]],
        changed: Callable[["Link", Connection | str], None],
        deliver: Callable[[Delivery], None],
    ) -> None:
        self._broker, self._topics, self._changed, self._deliver = broker, topics, changed, deliver
        self._client_id = broker.client_id or f"hemsd-{site_id}"
        self._will = status_message(site_id, online=False)
        self._connection: Connection | None = None
        self._closed = threading.Event()
        threading.Thread(target=self._keep_connected, name="link", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        if self._connection is not None:
            self._connection.close()

    def _keep_connected(self) -> None:
        delay_s, brief_connections = FIRST_RETRY_S, 0
        while not self._closed.is_set():
            began_s = time.monotonic()
            reason = self._connect_once()
            if self._connection is not None and self._connection.was_ready:
                brief_connections += 1
                if time.monotonic() - began_s > STEADY_S:
                    delay_s, brief_connections = FIRST_RETRY_S, 0
                if brief_connections >= BRIEF_CONNECTIONS_TO_WARN:
                    reason += (
                        f" It keeps happening: is another client named {self._client_id!r}? "
                        "Give each hemsd its own site.id."
                    )
            self._changed(self, reason)
            self._closed.wait(delay_s)
            delay_s = min(2 * delay_s, LONGEST_RETRY_S)

    def _connect_once(self) -> str:
        self._connection = None
        try:
            self._connection = Connection(
                self._broker, self._client_id, self._will, self._topics(), partial(self._changed, self), self._deliver
            )
            return self._connection.run(lambda: not self._closed.is_set())
        except InputError as error:
            return str(error)
        except Exception as error:
            log.exception("Connecting to the broker failed.")
            return f"Connecting to the broker failed: {error!r}"
