"""A short, blocking connection to the broker, for commands that ask something and leave."""

import queue
import secrets
import threading
import time
from collections.abc import Iterator, Mapping
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from hemsd.daemon.adapter import topic_root
from hemsd.daemon.broker.client import acknowledge_promptly, address, connect, explain_end, explain_refusal, make_client
from hemsd.daemon.views import Json, encode
from hemsd.model.config import Broker
from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.text.payloads import parse_json
from hemsd.text.quantities import quote

PLANNING_WAIT_S = 3.0
SECOND_THOUGHTS_S = 0.4


class Session:
    """Connects on entering. Whatever keeps the broker from answering is raised as an `InputError`."""

    def __init__(self, broker: Broker, timeout_s: float = 10.0) -> None:
        self.broker = broker
        self._timeout_s = timeout_s
        self._received: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._changed = threading.Condition()
        self._accepted = False
        self._failure: str | None = None
        self._subscribed: dict[int, bool] = {}
        self._client = make_client(broker, f"hemsd-cli-{secrets.token_hex(6)}")
        self._client.on_connect = self._on_connect
        self._client.on_disconnect = self._on_disconnect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message

    def __enter__(self) -> Self:
        connect(self._client, self.broker)
        with self._changed:
            self._changed.wait_for(lambda: self._accepted or self._failure, self._timeout_s)
        if not self._accepted:
            error = self._silence()
            self.close()
            raise error
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._client.disconnect()

    def subscribe(self, *topics: str, qos: int = 0) -> None:
        """Returns once the broker has confirmed, so nothing that is published afterwards is missed."""
        if not self._is_granted(topics, qos):
            raise InputError(f"The broker does not allow this login to read {', '.join(topics)}. Check its ACL.")

    def publish(self, message: Message) -> None:
        """At QoS 1, returns once the broker has taken it."""
        sent = self._client.publish(message.topic, message.payload, message.qos, message.retain)
        if message.qos and not sent.rc:
            sent.wait_for_publish(self._timeout_s)
        if sent.rc or (message.qos and not sent.is_published()):
            raise self._silence()

    def sync(self) -> None:
        """Wait until the broker has dealt with all that was sent, and its retained messages have arrived."""
        self._is_granted(("hemsd/sync",), 0)

    def messages(self, within_s: float = 0.0) -> Iterator[Message]:
        """Those that have arrived, and then each as it arrives until the time is up."""
        deadline = time.monotonic() + within_s
        for _ in range(self._received.qsize()):
            yield self._received.get()
        while (left_s := deadline - time.monotonic()) > 0:
            try:
                yield self._received.get(timeout=left_s)
            except queue.Empty:
                return

    def _is_granted(self, topics: tuple[str, ...], qos: int) -> bool:
        _, mid = self._client.subscribe([(topic, qos) for topic in topics])
        with self._changed:
            self._changed.wait_for(lambda: mid in self._subscribed or self._failure, self._timeout_s)
            if mid is None or mid not in self._subscribed:
                raise self._silence()
            return self._subscribed.pop(mid)

    def _silence(self) -> InputError:
        return InputError(
            self._failure or f"The broker at {address(self.broker)} did not answer within {self._timeout_s:g} s."
        )

    def _on_connect(self, client: Client, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        with self._changed:
            if reason.is_failure:
                self._failure = explain_refusal(self.broker, reason)
            else:
                self._accepted = True
            self._changed.notify_all()

    def _on_disconnect(self, *details: Any) -> None:
        with self._changed:
            self._failure = self._failure or explain_end(self.broker, self._accepted)
            self._changed.notify_all()

    def _on_subscribe(self, client: Client, userdata: Any, mid: int, reasons: list[ReasonCode], _: Any) -> None:
        acknowledge_promptly(client)
        with self._changed:
            self._subscribed[mid] = not any(reason.is_failure for reason in reasons)
            self._changed.notify_all()

    def _on_message(self, client: Client, userdata: Any, message: MQTTMessage) -> None:
        acknowledge_promptly(client)
        self._received.put(Message(message.topic, bytes(message.payload), bool(message.retain), message.qos))


class Remote:
    """Asks a running daemon over MQTT, as any other program could."""

    def __init__(self, session: Session, site_id: str, timeout_s: float) -> None:
        self._session, self._site_id, self._timeout_s = session, site_id, timeout_s
        self._root = topic_root(site_id)

    def status(self) -> Json:
        """The retained states in one document. Raises `InputError` unless the daemon is online."""
        heard = self._retained("state", "plan", "appliance/+/state")
        return {
            "site": self._site_id,
            "status": "online",
            "state": _document(heard.get("state")),
            "appliances": {
                topic.split("/")[1]: _document(payload)
                for topic, payload in sorted(heard.items())
                if topic.startswith("appliance/")
            },
            "plan": _document(heard.get("plan")),
        }

    def request(self, appliance: str, fields: Mapping[str, str]) -> Json:
        """The response, with the appliance's `state` once the run has been planned, or None if that takes long."""
        if not appliance or not appliance.isprintable() or any(char in appliance for char in "/+#"):
            raise InputError(f"{quote(appliance)} is not the name of an appliance. `hemsd status` lists them.")
        own, request_id = f"{self._root}/appliance/{appliance}", f"cli-{secrets.token_hex(4)}"
        state = _document(self._retained(f"appliance/{appliance}/state").get(f"appliance/{appliance}/state"))
        self._session.subscribe(f"{own}/response", qos=1)
        self._session.publish(Message(f"{own}/request", encode({"id": request_id, **fields}), qos=1))
        for message in self._session.messages(self._timeout_s):
            document = _document(message.payload)
            if message.topic == f"{own}/state":
                state = document
            elif message.topic == f"{own}/response" and document and document.get("id") == request_id:
                planned = self._planned(own) if document.get("status") == "accepted" else None
                return document | {"state": planned or state}
        raise InputError(
            f"hemsd did not answer within {self._timeout_s:g} s. It may still get the request: see `hemsd status`. "
            "If it never does, check that the broker's ACL lets this login send requests."
        )

    def _planned(self, own: str) -> Json | None:
        state = None
        for message in self._session.messages(min(PLANNING_WAIT_S, self._timeout_s)):
            if message.topic == f"{own}/state" and (state := _document(message.payload)) and state.get("ends_at"):
                break
        # A run that was amended shows its old place until the new plan is made.
        for message in self._session.messages(SECOND_THOUGHTS_S):
            if message.topic == f"{own}/state":
                state = _document(message.payload)
        return state

    def _retained(self, *topics: str) -> dict[str, bytes]:
        self._session.subscribe(*(f"{self._root}/{topic}" for topic in ("status", *topics)), qos=0)
        self._session.sync()
        kept = (message for message in self._session.messages() if message.payload)
        heard = {message.topic.removeprefix(f"{self._root}/"): message.payload for message in kept}
        where = f"the broker at {address(self._session.broker)}"
        if "status" not in heard:
            raise InputError(
                f"No hemsd for site {quote(self._site_id)} is known to {where}. "
                "Start it with `hemsd run`, or check site.id."
            )
        if heard["status"] != b"online":
            raise InputError(
                f"hemsd is offline for site {quote(self._site_id)}: it has stopped, or can't reach {where}. "
                "See `systemctl status hemsd`."
            )
        return heard


def _document(payload: bytes | None) -> Json | None:
    try:
        document = parse_json(payload.decode(errors="replace")) if payload else None
    except InputError:
        return None
    return document if isinstance(document, dict) else None
