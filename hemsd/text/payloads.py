"""MQTT topics, payloads and JSON, read so that whatever comes out is safe to compute with, store and send on."""

import json
import math
import re
from typing import Any, NoReturn

from hemsd.model.errors import InputError

MAX_PAYLOAD_BYTES = 1024 * 1024
MAX_DEPTH = 32
MAX_INTEGER_DIGITS = 20

_SURROGATE = re.compile("[\ud800-\udfff]")
_TOO_DEEP = f"The JSON is nested too deeply (over {MAX_DEPTH} levels). Send the values without so many wrappers."


def payload_text(payload: bytes) -> str:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"The payload is too large: {len(payload):,} bytes, over the limit of 1 MiB. Send less at once."
        )
    try:
        return payload.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"The payload is not UTF-8 text (at byte {error.start}). Send it as UTF-8.") from None


def parse_json(payload: bytes | str) -> Any:
    """Bytes are taken as an MQTT payload, with its size limit. Text, such as a file's, may be of any length."""
    text = payload_text(payload) if isinstance(payload, bytes) else payload
    try:
        document = json.loads(text, parse_constant=_refuse_number, parse_float=_finite, parse_int=_integer)
    except json.JSONDecodeError as error:
        near = text[error.pos : error.pos + 20]
        cure = "Check that it is complete and that names and text are in double quotes."
        if near.startswith("'"):
            cure = "This looks like Python notation. In a Home Assistant template, add `| to_json`."
        where = f"line {error.lineno}, column {error.colno}" + (f", near {quoted(near)}" if near else "")
        raise InputError(f"Malformed JSON: {error.msg.removesuffix(' at')} at {where}. {cure}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    _check([document], 0)
    return document


def field_at(document: Any, dotted_path: str) -> Any:
    """The value at a path such as `ENERGY.Power` or `homes.0.name`, or None if there is none."""
    if not dotted_path:
        return document
    if isinstance(document, dict) and dotted_path in document:
        return document[dotted_path]
    head, _, rest = dotted_path.partition(".")
    if isinstance(document, dict) and head in document:
        return field_at(document[head], rest)
    if isinstance(document, list) and head.isdecimal() and len(head) < 10 and int(head) < len(document):
        return field_at(document[int(head)], rest)
    return None


def filter_covers(topic_filter: str, topic: str) -> bool:
    """Whether a filter covers a topic, or all that another filter covers."""
    wanted, levels = topic_filter.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted = wanted[:-1]
        levels = levels[: len(wanted)]
    return len(wanted) == len(levels) and all(
        want == level or (want == "+" and level != "#") for want, level in zip(wanted, levels, strict=True)
    )


def quoted(value: object, limit: int = 60) -> str:
    """Someone's value for a message: short, on one line and free of control characters."""
    text = value if isinstance(value, str) else json.dumps(value, default=str)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def _refuse_number(text: str) -> NoReturn:
    raise InputError(
        f"The JSON holds {quoted(text, 24)}, which is not a finite number. Send a number, or null for none."
    )


def _finite(text: str) -> float:
    number = float(text)
    return number if math.isfinite(number) else _refuse_number(text)


def _integer(text: str) -> int:
    if len(text.lstrip("-")) > MAX_INTEGER_DIGITS:
        raise InputError(f"The JSON holds a number that is too large, {quoted(text, 24)}. If it is an id, quote it.")
    return int(text)


def _check(container: list[Any] | dict[str, Any], depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(_TOO_DEEP)
    for value in [*container, *container.values()] if isinstance(container, dict) else container:
        if isinstance(value, str):
            if not value.isascii() and _SURROGATE.search(value):
                raise InputError("The JSON holds a lone surrogate, which is half a character. Send valid Unicode text.")
        elif isinstance(value, dict | list):
            _check(value, depth + 1)
