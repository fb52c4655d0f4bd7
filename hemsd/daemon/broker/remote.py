"""Asks a running daemon over MQTT, as any other program could."""

import secrets
from collections.abc import Mapping

from hemsd.daemon.adapter import topic_root
from hemsd.daemon.broker.client import address
from hemsd.daemon.broker.session import Session
from hemsd.daemon.views import Json, encode
from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.text.payloads import parse_json
from hemsd.text.quantities import quote

PLANNING_WAIT_S = 3.0
SECOND_THOUGHTS_S = 0.4


class Remote:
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
        heard = {
            message.topic.removeprefix(f"{self._root}/"): message.payload
            for message in self._session.messages()
            if message.payload
        }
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
