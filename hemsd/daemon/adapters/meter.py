"""Reads the whole-house meter, whose power may come in parts: on several topics, in several fields, and apart."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from hemsd.control.actions import Action, SwitchPlug
from hemsd.control.events import MeterRead
from hemsd.daemon.adapter import Adapter, Context, Output, Subscription
from hemsd.daemon.throttle import Throttle
from hemsd.model.errors import InputError
from hemsd.model.home import Meter
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.time import HOUR, MINUTE, Instant
from hemsd.text.payloads import field_at, parse_json, payload_text
from hemsd.text.quantities import quote

HIGHEST_KW = 10_000
"""Meters send the largest number that they have, such as 2147483647, to mean a fault."""
PATIENCE_S = 10 * MINUTE
"""A topic may carry other messages too, so a part is missed only after this long."""
ROUND_S = 30
"""After an OFF, how long the other parts may take to follow the first."""
NEW_LOAD_KW = 0.2
_NO_READING = frozenset({"", "unavailable", "unknown", "none", "null", "nan"})


class _Part(NamedTuple):
    power_kw: float | None
    at: Instant


class MeterReader(Adapter):
    def __init__(self, context: Context) -> None:
        self._meter = context.config.home.meter
        self._complaints = Throttle(1, HOUR)
        self._parts: dict[tuple[str, str], _Part] = {}
        """By topic and field."""
        self._lacking_since = math.inf
        self._total_kw = 0.0
        self._commanded: dict[str, bool] = {}
        self._outdated: set[tuple[str, str]] = set()
        """The parts that may still hold a load which has been switched off. Their sum would cost a second its power."""
        self._round_began = math.inf

    def subscriptions(self) -> Iterable[Subscription]:
        return [Subscription(topic, urgent=True) for topic in self._meter.topics] if self._meter else ()

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        if isinstance(action, SwitchPlug):
            if not action.on and self._commanded.get(action.appliance, True):
                self._outdated = {key for key, part in self._parts.items() if part.power_kw}
                self._round_began = math.inf
            self._commanded[action.appliance] = action.on
        return ()

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        if (meter := self._meter) is None:
            return ()
        try:
            news, fault = _read_fields(message.payload, meter), ""
        except _NotJsonError as error:
            news, fault = {}, f" {error}"
        except InputError as error:
            return () if message.retain else self._complain(str(error), now)
        for field, power_kw in news.items():
            # A replayed reading may be days old. But a part at zero, like export at night, may send no other.
            if not message.retain or power_kw == 0:
                signed_kw = power_kw and power_kw * meter.topics[message.topic]
                self._parts[message.topic, field] = _Part(signed_kw, now)
                self._outdated.discard((message.topic, field))
        if message.retain:
            return ()
        if lack := self._lack(meter):
            self._lacking_since = min(self._lacking_since, now)
            is_overdue = now - self._lacking_since >= max(PATIENCE_S, meter.silent_after_s)
            return self._complain(lack + fault, now) if is_overdue else ()
        self._lacking_since = math.inf
        return self._reading(now) if news else ()

    def _lack(self, meter: Meter) -> str | None:
        """Why the parts can't be added up. A sum that lacks a phase would hide an overload."""
        topics, fields = {topic for topic, _ in self._parts}, {field for _, field in self._parts}
        for field in meter.fields:
            if field and field not in fields:
                return _no_field(field)
        for topic in meter.topics:
            if topic not in topics:
                return f"No power has come on {quote(topic)}. Check meter.topic."
        quiet_before = max(part.at for part in self._parts.values()) - meter.silent_after_s
        for (topic, field), part in self._parts.items():
            if part.power_kw and part.at < quiet_before:
                return f"Its part {quote(f'{topic} {field}'.strip())} has gone silent, so the sum is unknown."
        return None

    def _reading(self, now: Instant) -> list[Output]:
        powers_kw = [part.power_kw for part in self._parts.values()]
        if None in powers_kw:
            return []
        total_kw, self._round_began = sum(filter(None, powers_kw), 0.0), min(self._round_began, now)
        if self._outdated and now - self._round_began < ROUND_S and total_kw < self._total_kw + NEW_LOAD_KW:
            return []
        self._total_kw, self._outdated = total_kw, set()
        return [MeterRead(total_kw)]

    def _complain(self, cause: str, now: Instant) -> list[Output]:
        if not self._complaints.allows(now):
            return []
        return [Notice("rejected", f"A meter reading was refused. {cause}{self._complaints.remark()}")]


class _NotJsonError(InputError):
    """On a topic that is read by field, this may be just another kind of message."""


def read_power_kw(payload: bytes, meter: Meter) -> float | None:
    """The power in a message that holds all of it. None if the meter says that it has no reading."""
    powers_kw = _read_fields(payload, meter)
    if lacking := [field for field in meter.fields if field not in powers_kw]:
        if payload_text(payload).strip().lower() in _NO_READING:
            return None
        raise InputError(_no_field(lacking[0]))
    return None if None in powers_kw.values() else sum(filter(None, powers_kw.values()), 0.0)


def _no_field(field: str) -> str:
    return f"It has no field {quote(field)}. Check meter.field."


def _read_fields(payload: bytes, meter: Meter) -> dict[str, float | None]:
    """The signed power in each field that the message has."""
    text = payload_text(payload).strip()
    if not meter.field:
        cure = "For JSON, set meter.field." if text.startswith("{") else None
        return {"": _power_kw(parse_json(text) if text.startswith("[") else text.strip('"'), meter.kw_per_unit, cure)}
    if text.lower() in _NO_READING:
        return {}
    try:
        document = parse_json(text)
    except InputError as error:
        raise _NotJsonError(str(error)) from None
    powers_kw = {}
    for field, sign in meter.fields.items():
        # The minus or plus may belong to the key itself.
        path, scale = (meter.field, 1) if _has_field(document, meter.field) else (field, sign)
        if _has_field(document, path):
            powers_kw[field] = _power_kw(field_at(document, str(path)), scale * meter.kw_per_unit)
    return powers_kw


def _power_kw(value: object, kw_per_unit: float, cure: str | None = None) -> float | None:
    if isinstance(value, list) and value:
        phases_kw = [_power_kw(phase, kw_per_unit) for phase in value]
        return None if None in phases_kw else sum(filter(None, phases_kw), 0.0)
    if value is None or (isinstance(value, str) and value.strip().lower() in _NO_READING):
        return None
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        with suppress(ValueError):
            if abs(power_kw := float(value) * kw_per_unit) <= HIGHEST_KW:
                return power_kw
    raise InputError(f"{quote(value)} is not a home's power. {cure or 'Check the [meter] settings.'}")


def _has_field(document: object, path: object) -> bool:
    """Also where it holds null."""
    if not isinstance(path, str):
        return False
    parent, _, name = path.rpartition(".")
    holder = field_at(document, parent)
    is_named = (isinstance(holder, dict) and name in holder) or (isinstance(document, dict) and path in document)
    return is_named or field_at(document, path) is not None
