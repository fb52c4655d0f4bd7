"""Single values out of a device's payloads. Whatever is missing or of the wrong kind is None."""

import json
from typing import Any

from hemsd.text.payloads import parse_json, payload_text

KILO = 0.001
"""From W to kW, and from Wh to kWh."""

_LARGEST_READING = 1e12
_USUAL_WORDS = {
    **dict.fromkeys(("on", "true", "1", "online"), True),
    **dict.fromkeys(("off", "false", "0", "offline"), False),
}


def as_object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def as_text(value: object) -> str:
    return value if isinstance(value, str) else ""


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def json_object(payload: bytes) -> dict[str, Any]:
    return as_object(parse_json(payload))


def object_or_text(payload: bytes) -> dict[str, Any] | str:
    """For a topic that carries JSON or a bare word, depending on the device's settings."""
    text = payload_text(payload).strip()
    return json_object(payload) if text.startswith("{") else text


def number(value: object, scale: float = 1.0) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        reading = float(value)
    except (ValueError, OverflowError):
        return None
    # NaN, which ESPHome sends for a sensor with no value yet, fails this too.
    return reading * scale if abs(reading) < _LARGEST_READING else None


def total(value: object, scale: float = 1.0) -> float | None:
    """A number, or the sum of a list that holds nothing else."""
    numbers = [number(each, scale) for each in (value if isinstance(value, list) else [value])]
    return None if not numbers or None in numbers else sum(filter(None, numbers), 0.0)


def word(value: object) -> str:
    """A JSON value as it would look in a plain payload."""
    return value.strip() if isinstance(value, str) else json.dumps(value)


def yes_or_no(value: object, words: tuple[str, str] | None = None) -> bool | None:
    """On or off, or online or offline, in the device's own two `words` or else in the usual ones."""
    if value is None:
        return None
    meanings = _USUAL_WORDS if words is None else {words[0].strip().lower(): True, words[1].strip().lower(): False}
    return meanings.get(word(value).lower())
