"""Reads the whole-house meter's topic."""

from collections.abc import Iterable
from contextlib import suppress

from hemsd.control.events import MeterRead
from hemsd.daemon.adapter import Adapter, Context, Output, Subscription
from hemsd.daemon.throttle import Throttle
from hemsd.model.errors import InputError
from hemsd.model.home import Meter
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.time import HOUR, Instant
from hemsd.text.payloads import field_at, parse_json, payload_text
from hemsd.text.quantities import quote

HIGHEST_KW = 10_000
"""Meters send the largest number that they have, such as 2147483647, to mean a fault."""
_NO_READING = frozenset({"", "unavailable", "unknown", "none", "null", "nan"})


class MeterReader(Adapter):
    def __init__(self, context: Context) -> None:
        self._meter = context.config.home.meter
        self._complaints = Throttle(1, HOUR)

    def subscriptions(self) -> Iterable[Subscription]:
        return [Subscription(self._meter.topic, urgent=True)] if self._meter else ()

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        # A replayed reading may be days old.
        if self._meter is None or message.retain:
            return ()
        try:
            power_kw = read_power_kw(message.payload, self._meter)
        except InputError as error:
            if not self._complaints.allows(now):
                return ()
            return [Notice("rejected", f"A meter reading was refused. {error}{self._complaints.remark()}")]
        return () if power_kw is None else [MeterRead(power_kw)]


def read_power_kw(payload: bytes, meter: Meter) -> float | None:
    """None if the meter says that it has no reading."""
    text = payload_text(payload).strip()
    value: object = text.strip('"')
    if meter.field and text.lower() not in _NO_READING:
        document = parse_json(text)
        value = field_at(document, meter.field)
        if value is None and not _has_field(document, meter.field):
            raise InputError(f"It has no field {quote(meter.field)}. Check meter.field.")
    if value is None or (isinstance(value, str) and value.strip().lower() in _NO_READING):
        return None
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        with suppress(ValueError):
            if abs(power_kw := float(value) * meter.kw_per_unit) <= HIGHEST_KW:
                return power_kw
    cure = "For JSON, set meter.field." if text.startswith("{") and not meter.field else "Check the [meter] settings."
    raise InputError(f"{quote(value)} is not a home's power. {cure}")


def _has_field(document: object, path: str) -> bool:
    parent, _, name = path.rpartition(".")
    holder = field_at(document, parent)
    return (isinstance(holder, dict) and name in holder) or (isinstance(document, dict) and path in document)
