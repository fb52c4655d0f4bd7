"""The payloads that people and their programs send to hemsd's own topics, read into events."""

import difflib
import json
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, get_args
from zoneinfo import ZoneInfo

from hemsd.control.events import Command, Requested, When
from hemsd.model.errors import InputError
from hemsd.model.home import Preference
from hemsd.model.time import TimeOfDay
from hemsd.text.payloads import parse_json, payload_text
from hemsd.text.quantities import parse_duration_s, parse_energy_kwh, parse_time_of_day, quote
from hemsd.text.times import parse_instant

LONGEST_ID = 128
HIGHEST_WAIT_COST = 1e6

_COMMANDS: tuple[Command, ...] = get_args(Command)
_FIELDS = ("id", "earliest", "ideal_start", "finish_by", "duration", "energy")
_OTHER_NAMES = {"deadline": "finish_by", "until": "finish_by", "due": "finish_by", "start": "earliest"}
_SWITCH_WORDS = {
    **dict.fromkeys(("on", "true", "yes", "1", "pause", "paused"), True),
    **dict.fromkeys(("off", "false", "no", "0", "resume"), False),
}
_ID_IN_TEXT = re.compile(rb'"id"\s*:\s*("(?:[^"\\]|\\.){1,800}"|-?\d{1,20}(?=\s*[,}]))')
_ID_SEARCH_BYTES = 4096


def read_request(appliance: str, payload: bytes, zone: ZoneInfo) -> Requested:
    fields = parse_json(payload)
    if not isinstance(fields, dict):
        raise InputError(f'A request is a JSON object, not {quote(fields)}. Send {{}} or {{"finish_by": "07:00"}}.')
    for name in fields:
        if name not in _FIELDS:
            raise InputError(f"{quote(name)} is not a field of a request. {_suggest(name, _FIELDS)}")

    def field(name: str, read: Callable[[Any], Any]) -> Any:
        try:
            return None if fields.get(name) is None else read(fields[name])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    request = Requested(
        appliance,
        id=field("id", _id),
        earliest=field("earliest", lambda value: read_when(value, zone)),
        ideal_start=field("ideal_start", lambda value: read_when(value, zone)),
        finish_by=field("finish_by", lambda value: read_when(value, zone)),
        duration_s=field("duration", lambda value: _positive(parse_duration_s(value))),
        energy_kwh=field("energy", lambda value: _positive(parse_energy_kwh(value))),
    )
    if request.duration_s and request.energy_kwh:
        raise InputError("duration and energy both say how long the run is. Send only one.")
    return request


def request_id(payload: bytes) -> str | None:
    """The id of a request that is refused, even if the rest of it is unreadable."""
    with suppress(ValueError):
        try:
            fields = parse_json(payload)
        except InputError:
            found = _ID_IN_TEXT.search(payload[:_ID_SEARCH_BYTES]) or _ID_IN_TEXT.search(payload[-_ID_SEARCH_BYTES:])
            return _id(json.loads(found[1])) if found else None
        return _id(fields.get("id")) if isinstance(fields, dict) else None
    return None


def read_when(value: object, zone: ZoneInfo) -> When:
    if isinstance(value, str):
        with suppress(InputError):
            return parse_time_of_day(value)
        if re.match(r"\s*\d{4}-?\d", value):
            return parse_instant(value, zone)
    raise InputError(f'{quote(value)} is not a time. Write a local one such as "07:00", or ISO 8601.')


def read_command(payload: bytes) -> Command:
    word = _word(payload)
    for command in _COMMANDS:
        if word == command:
            return command
    raise InputError(f"{quote(word)} is not a command. {_suggest(word, _COMMANDS)}")


def read_preference(payload: bytes) -> Preference | float:
    word = _word(payload)
    with suppress(ValueError):
        return Preference(word)
    with suppress(ValueError):
        if math.isfinite(wait_cost := float(word)) and 0 <= wait_cost <= HIGHEST_WAIT_COST:
            return wait_cost
    raise InputError(
        f"{quote(word)} is not a preference. Send cheapest, balanced, soonest, or what an hour of waiting is worth "
        "to you, such as 0.01."
    )


def read_switch(payload: bytes) -> bool:
    word = _word(payload)
    if word not in _SWITCH_WORDS:
        raise InputError(f"{quote(word)} is neither on nor off. Send ON or OFF.")
    return _SWITCH_WORDS[word]


def read_finish_by(payload: bytes) -> TimeOfDay | None:
    word = _word(payload)
    try:
        return None if word == "default" else parse_time_of_day(word)
    except InputError as error:
        raise InputError(f'{error} "default" restores the settings.') from None


def _word(payload: bytes) -> str:
    """A bare word, or the same as a JSON string."""
    return payload_text(payload).strip().strip('"').lower()


def _id(value: object) -> str:
    text = str(value) if isinstance(value, str | int) and not isinstance(value, bool) else ""
    if not (0 < len(text) <= LONGEST_ID and text.isprintable()):
        raise InputError(f"{quote(value)} is not an id. Send one line of text, of up to {LONGEST_ID} characters.")
    return text


def _positive(amount: float) -> float:
    if amount <= 0:
        raise InputError("It is zero. Send more than that, or leave it out.")
    return amount


def _suggest(word: str, known: Sequence[str]) -> str:
    short = word[:LONGEST_ID].lower()
    meanings = {name: name for name in known} | {other: name for other, name in _OTHER_NAMES.items() if name in known}
    nearest = difflib.get_close_matches(short, meanings, n=1)
    choices = f"Use {', '.join(known[:-1])} or {known[-1]}."
    return f"Did you mean {meanings[nearest[0]]}? {choices}" if nearest else choices
