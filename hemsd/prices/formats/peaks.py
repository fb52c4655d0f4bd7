"""Critical-peak announcements: hemsd's own, Hydro-Québec's list and Tempo's colours."""

import difflib
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

from hemsd.model.errors import InputError
from hemsd.model.prices import Peak, PriceEvent, PriceUpdate
from hemsd.model.time import DAY, HOUR, Instant, TimeOfDay, iso, local
from hemsd.prices.formats.lists import Node, lowered, unit_of
from hemsd.prices.formats.reading import Context, choose, price_of
from hemsd.text.money import Unit
from hemsd.text.payloads import quoted
from hemsd.text.quantities import parse_duration_s, parse_power_kw, parse_time_of_day
from hemsd.text.times import parse_instant

_FIELDS = ("id", "start", "end", "duration", "price", "surcharge", "unit", "currency", "max_power", "level", "cancel")
_LEVELS = ("1", "2", "3", "red", "white", "blue")
_EXAMPLE = '{"id": "a1", "start": "2026-01-15T16:00", "end": "2026-01-15T20:00", "surcharge": 0.6}'
_MAX_ID_LENGTH = 128
_LONGEST_PEAK_S = 31 * DAY
_TEMPO_DAY, _TEMPO_NIGHT = TimeOfDay(6 * HOUR), TimeOfDay(22 * HOUR)


def event_id(source: str, name: object) -> str:
    if not isinstance(name, str | int) or not 0 < len(str(name)) <= _MAX_ID_LENGTH:
        raise InputError(f"{quoted(name)} is not an event's id. Give it a text of 1 to {_MAX_ID_LENGTH} characters.")
    return f"{source}:{name}"


def read_announcements(nodes: list[Node], context: Context) -> PriceUpdate | None:
    for node in nodes:
        if isinstance(node.value, list) and node.value and isinstance(node.value[0], dict):
            first = lowered(node.value[0])
            reader = _hydro_quebec if "datedebut" in first else _tempo if _is_tempo(node, first) else None
            if reader:
                return reader([lowered(row) for row in node.value if isinstance(row, dict)], node, context)
    return None


def read_peaks(document: Any, context: Context) -> PriceUpdate:
    """hemsd's own events: one, a list, or a list under `events`."""
    for wrapper in ("payload", "events"):
        if isinstance(document, dict) and wrapper in document:
            document = document[wrapper]
    events, cancelled, replaces = [], [], None
    for item in document if isinstance(document, list) else [document]:
        if item is None or item == {}:
            continue
        fields = _known_fields(item)
        if not fields.get("cancel"):
            peak = _peak(fields, context)
            events.append(PriceEvent(event_id("peak", fields.get("id", iso(peak.start, context.zone))), (peak,)))
        elif "id" in fields:
            cancelled.append(event_id("peak", fields["id"]))
        elif "start" in fields:
            cancelled.append(event_id("peak", iso(_time(fields, "start", context.zone), context.zone)))
        else:
            replaces = "peak:"
    return PriceUpdate(events=tuple(events), cancelled=tuple(cancelled), replaces=replaces, feed="hemsd peak")


def _known_fields(item: object) -> dict[str, Any]:
    if not isinstance(item, dict):
        raise InputError(f"{quoted(item)} is not a peak event. Send an object such as {_EXAMPLE}.")
    fields = {key: value for key, value in lowered(item).items() if value is not None}
    for key in fields:
        if key not in _FIELDS:
            near = difflib.get_close_matches(key[:40], _FIELDS, 1)
            cure = f"Did you mean {near[0]}?" if near else f"Its fields are {', '.join(_FIELDS)}."
            raise InputError(f"A peak event has no field {quoted(key)}. {cure}")
    if not isinstance(fields.get("cancel", False), bool):
        raise InputError(f"The peak's cancel is {quoted(fields['cancel'])}. Write true or false, without quotes.")
    return fields


def _peak(fields: dict[str, Any], context: Context) -> Peak:
    if "start" not in fields or ("end" in fields) == ("duration" in fields):
        raise InputError(f"A peak event needs a start, and either an end or a duration, such as {_EXAMPLE}.")
    if "price" in fields and "surcharge" in fields:
        raise InputError("A peak event has either a price or a surcharge. Remove one.")
    field = "start"
    try:
        start = _own_start(fields, context)
        field = "end" if "end" in fields else "duration"
        end = _own_end(fields, start, context.zone)
        field = "max_power"
        limit_kw = parse_power_kw(fields[field]) if field in fields else None
        field = "price" if "price" in fields else "surcharge"
        amount = _amount(fields, field, context)
    except InputError as error:
        raise InputError(f"The peak's {field}: {error}") from None
    if not 0 < end - start <= _LONGEST_PEAK_S:
        raise InputError(f"A peak must end after its start, and within {_LONGEST_PEAK_S // DAY} days. Check its end.")
    level = str(fields["level"]).lower() if "level" in fields else None
    if level is not None and level not in _LEVELS:
        raise InputError(f"The peak's level is {quoted(level)}. Use {', '.join(_LEVELS)}.")
    price, surcharge = (amount, None) if "price" in fields else (None, amount)
    return Peak(start, end, price, surcharge, limit_kw, level)


def _is_clock(value: object) -> bool:
    return isinstance(value, str) and len(value) <= 8 and ":" in value


def _own_start(fields: dict[str, Any], context: Context) -> Instant:
    """A clock time means the window that is open now, or else the next."""
    if not _is_clock(fields["start"]):
        return parse_instant(str(fields["start"]), context.zone)
    clock = parse_time_of_day(fields["start"])
    last = clock.last_until(context.now, context.zone)
    is_open = _own_end(fields, last, context.zone) > context.now
    return last if is_open else clock.first_after(context.now, context.zone)


def _own_end(fields: dict[str, Any], start: Instant, zone: ZoneInfo) -> Instant:
    if "duration" in fields:
        return start + parse_duration_s(fields["duration"])
    if _is_clock(fields["end"]):
        return parse_time_of_day(fields["end"]).first_after(start, zone)
    return parse_instant(str(fields["end"]), zone)


def _amount(fields: dict[str, Any], name: str, context: Context) -> float | None:
    """prices.unit describes the feed, so it has no say here."""
    price, own_unit = price_of(fields.get(name))
    unit = (own_unit or Unit()).completed_by(unit_of([fields]))
    if context.currency and not unit.allows(context.currency):
        raise InputError(f"It is in {unit}, but site.currency is {context.currency}. Send it in that currency.")
    return None if price is None else price / unit.divisor


def _time(fields: dict[str, Any], name: str, zone: ZoneInfo) -> Instant:
    try:
        return parse_instant(str(fields.get(name)), zone)
    except InputError as error:
        raise InputError(f"An event's {name}: {error}") from None


def _hydro_quebec(rows: list[dict[str, Any]], node: Node, context: Context) -> PriceUpdate:
    offers = dict.fromkeys(str(row.get("offre", "")) for row in rows)
    listed = node.holders[0].get("offresdisponibles") if node.holders else None
    select = context.settings.select
    if select and isinstance(listed, list) and not any(select.casefold() in offer.casefold() for offer in offers):
        offer = choose(dict.fromkeys(map(str, [*offers, *listed])), select, "offers")
    elif select and not any(select.casefold() in offer.casefold() for offer in offers):
        offer = select
    else:
        offer = choose(offers, select, "offers")
    zone, events = ZoneInfo("America/Toronto"), []
    for row in rows:
        if str(row.get("offre", "")) == offer:
            start, end = _time(row, "datedebut", zone), _time(row, "datefin", zone)
            if end <= start:
                raise InputError(f"The peak of {iso(start, zone)} does not end after its start. Fetch the list again.")
            events.append(PriceEvent(event_id("hydro-quebec", iso(start, zone)), (Peak(start, end),)))
    # The list has no ids and no cancellations: an event that is no longer on it is off.
    return PriceUpdate(events=tuple(events), replaces="hydro-quebec:", feed="Hydro-Québec")


def _is_tempo(node: Node, first: dict[str, Any]) -> bool:
    return "start_date" in first and (
        "tempo_like_calendars" in node.path or first.get("value") in ("BLUE", "WHITE", "RED")
    )


def _tempo(rows: list[dict[str, Any]], node: Node, context: Context) -> PriceUpdate:
    zone, events = ZoneInfo("Europe/Paris"), []
    for row in rows:
        if row.get("value") is None:
            continue
        colour = str(row["value"]).lower()
        if colour not in ("blue", "white", "red"):
            raise InputError(f"{quoted(row['value'])} is not a Tempo colour. Send BLUE, WHITE or RED.")
        # The dates say midnight, but a colour holds from 06:00 to 06:00.
        day = local(_time(row, "start_date", zone), zone).date()
        night = _TEMPO_NIGHT.on(day, zone)
        peaks = (
            Peak(_TEMPO_DAY.on(day, zone), night, level=colour),
            Peak(night, _TEMPO_DAY.on(day + timedelta(days=1), zone), level=f"{colour}_off_peak"),
        )
        issued_at = _time(row, "updated_date", zone) if row.get("updated_date") else None
        events.append(PriceEvent(event_id("tempo", day.isoformat()), peaks, issued_at=issued_at))
    return PriceUpdate(events=tuple(events), feed="Tempo")
