"""OpenADR 3 events, bare, listed or in a notification: prices, SIMPLE levels as peaks, and limits on import."""

from dataclasses import replace
from typing import Any

from hemsd.model.errors import InputError
from hemsd.model.notice import Notice
from hemsd.model.prices import Peak, PriceEvent, PriceInterval, PriceUpdate
from hemsd.model.time import DAY, MINUTE, Instant
from hemsd.prices.formats.lists import Node
from hemsd.prices.formats.peaks import event_id
from hemsd.prices.formats.reading import Context, Scale, price_of, scale_of
from hemsd.text.money import Unit, currency_unit, unit_in
from hemsd.text.payloads import field_at, quoted
from hemsd.text.times import parse_instant, parse_iso_duration_s

_FEED = "OpenADR 3"
_FOREVER: Instant = 7_000_000_000
_SHORTEST_MEAN_REPEAT_S = 5 * MINUTE
_LIMIT = "IMPORT_CAPACITY_LIMIT"
_KW_PER_UNIT = {"KW": 1, "W": 0.001, "MW": 1000}


def read_openadr(nodes: list[Node], context: Context) -> PriceUpdate | None:
    objects = [node for node in nodes if isinstance(node.value, dict)]
    notifications = [node.value for node in objects if "operation" in node.value and "objectType" in node.value]
    bare = [node.value for node in objects if node.key != "object" and _is_event(node.value)]
    if not notifications and not bare:
        return None
    update = PriceUpdate(feed=_FEED)
    for notification in notifications:
        if notification["objectType"] != "EVENT":
            continue
        body = notification.get("object")
        if notification["operation"] == "DELETE":
            name = field_at(body, "id") or notification.get("objectID") or notification.get("objectId")
            update = replace(update, cancelled=(*update.cancelled, event_id("openadr", name)))
        elif isinstance(body, dict):
            bare.append(body)
        else:
            raise InputError("The OpenADR notification has no object. Fetch the event over REST and publish that.")
    events, cancelled, warnings = [], list(update.cancelled), []
    for fields in bare:
        left_out = _in_other_units(fields)
        event, scale = _event(fields, {"PRICE", "SIMPLE", _LIMIT} - left_out.keys(), context)
        warnings += [*left_out.values(), *(scale.warnings if scale else ())]
        if scale:
            update = scale.update(_FEED)
        if event.prices or event.peaks:
            events.append(event)
        elif left_out or _is_cancelled(fields):
            cancelled.append(event.id)
    return replace(update, events=tuple(events), cancelled=tuple(cancelled), warnings=tuple(dict.fromkeys(warnings)))


def _descriptors(fields: dict[str, Any], kind: str) -> list[dict[str, Any]]:
    return [each for each in _list(fields, "payloadDescriptors") if field_at(each, "payloadType") == kind]


def _units(fields: dict[str, Any], kind: str) -> list[str]:
    return [str(each["units"]).strip().upper() for each in _descriptors(fields, kind) if each.get("units")]


def _in_other_units(fields: dict[str, Any]) -> dict[str, Notice]:
    """The types of payload that can't be used, such as a price of gas or a demand charge, and what to tell people."""
    others = [("PRICE", unit, "KWH") for unit in _units(fields, "PRICE") if not unit_in(unit).kwh]
    others += [(_LIMIT, unit, "KW") for unit in _units(fields, _LIMIT) if unit not in _KW_PER_UNIT]
    return {
        kind: Notice(
            "feed_unit",
            f"An OpenADR event's {kind} is in {quoted(unit, 20)}, not {wanted}, and is left out. "
            "If it is meant for this home's electricity, ask its sender about the unit.",
        )
        for kind, unit, wanted in others
    }


def _is_event(fields: dict[str, Any]) -> bool:
    if "operation" in fields:
        return False
    has_payloads = field_at(fields, "intervals.0.payloads") is not None
    has_program_period = "programID" in fields and "intervalPeriod" in fields
    return fields.get("objectType") == "EVENT" or (has_payloads and "eventID" not in fields) or has_program_period


def _is_unset(start: object) -> bool:
    return isinstance(start, str) and start.startswith(("0001-01-01", "0000-00-00"))


def _is_cancelled(fields: dict[str, Any]) -> bool:
    duration = field_at(fields, "intervalPeriod.duration")
    return duration is not None and parse_iso_duration_s(duration) == 0


def _list(fields: object, name: str) -> list[Any]:
    value = field_at(fields, name)
    if not isinstance(fields, dict) or not isinstance(value, list | None):
        raise InputError(f"The OpenADR event has {quoted(fields)} where an object with a list of {name} belongs.")
    return value or []


def _event(fields: dict[str, Any], kinds: set[str], context: Context) -> tuple[PriceEvent, Scale | None]:
    name = event_id("openadr", fields.get("id") or fields.get("eventName") or field_at(fields, "intervalPeriod.start"))
    if _is_cancelled(fields) and _is_unset(field_at(fields, "intervalPeriod.start")):
        return PriceEvent(name), None
    stamp = fields.get("modificationDateTime") or fields.get("createdDateTime")
    issued_at = parse_instant(stamp, context.zone) if isinstance(stamp, str) and not _is_unset(stamp) else None
    # "Now" is the event's own time if it gives one, so that the same event read later does not slide.
    at = _start(fields, min(issued_at or context.now, context.now) // MINUTE * MINUTE, context)
    prices, peaks = [], []
    for interval in _list(fields, "intervals"):
        payloads = _list(interval, "payloads")
        at = _start(interval, at if at is not None else context.now // MINUTE * MINUTE, context) or at
        duration = field_at(interval, "intervalPeriod.duration") or field_at(fields, "intervalPeriod.duration")
        if at is None or duration is None:
            raise InputError(
                "An OpenADR interval has no start or no duration. Give it, or its event, an intervalPeriod."
            )
        start, at = at, min(at + parse_iso_duration_s(duration), _FOREVER)
        for payload in payloads:
            values = _list(payload, "values") if str(field_at(payload, "type")) in kinds and at > start else []
            for index, value in enumerate(values):
                first, last = (start + (at - start) * edge / len(values) for edge in (index, index + 1))
                if (number := price_of(value)[0]) is None or last <= first:
                    continue
                if payload["type"] == "PRICE":
                    prices.append(PriceInterval(first, last, number))
                elif payload["type"] == _LIMIT:
                    # With no surcharge of its own, the window would be priced as a critical peak.
                    peaks.append(Peak(first, last, surcharge=0.0, max_power_kw=_limit_kw(number, fields)))
                elif number in (0, 1, 2, 3):
                    peaks.append(Peak(first, last, level=str(int(number))))
                else:
                    raise InputError(f"The SIMPLE level {quoted(value)} is not 0, 1, 2 or 3. Correct the event.")
    scale = _scale(fields, context) if prices else None
    if scale:
        prices = [price._replace(price=scale.per_kwh(price.price)) for price in prices]
    priority = fields.get("priority")
    event = PriceEvent(name, tuple(peaks), tuple(prices), priority if type(priority) is int else None, issued_at)
    if fields.get("duration") and (prices or peaks):
        event = _lasting(event, parse_iso_duration_s(fields["duration"]), at or 0)
    return event, scale


def _limit_kw(number: float, fields: dict[str, Any]) -> float:
    if number < 0:
        raise InputError(f"The {_LIMIT} of {number:g} is below zero. Correct the event.")
    return round(number * _KW_PER_UNIT[next(iter(_units(fields, _LIMIT)), "KW")], 6)


def _start(fields: object, if_unset: Instant, context: Context) -> Instant | None:
    start = field_at(fields, "intervalPeriod.start")
    if start is None:
        return None
    return if_unset if _is_unset(start) else parse_instant(str(start), context.zone)


def _scale(fields: dict[str, Any], context: Context) -> Scale:
    stated = Unit()
    for descriptor in _descriptors(fields, "PRICE"):
        currency = currency_unit(str(descriptor.get("currency") or ""))
        kwh = unit_in(str(descriptor.get("units") or "")).kwh
        stated = Unit(1 if currency.currencies else None, kwh, currency.currencies)
    return scale_of(stated, "currency/kWh", False, context)


def _lasting(event: PriceEvent, duration_s: float, round_end: Instant) -> PriceEvent:
    """An event's own duration cuts its intervals short, or repeats them."""
    until, round_s = min(event.start + duration_s, _FOREVER), max(event.end, round_end) - event.start
    if until <= event.start + round_s:
        peaks = tuple(peak._replace(end=min(peak.end, until)) for peak in event.peaks if peak.start < until)
        prices = tuple(price._replace(end=min(price.end, until)) for price in event.prices if price.start < until)
        return replace(event, peaks=peaks, prices=prices)
    if round_s / max(len(event.prices), len(event.peaks)) < _SHORTEST_MEAN_REPEAT_S:
        raise InputError(
            f"The OpenADR event repeats over {DAY // _SHORTEST_MEAN_REPEAT_S} intervals a day. Use longer ones."
        )
    return replace(event, repeat_s=round_s, repeat_until=until)
