"""From the text of a message or a file to an update, by its shape."""

import re
from typing import Any

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceUpdate
from hemsd.prices.formats import layouts
from hemsd.prices.formats.lists import Node, lowered, read_current, read_lists
from hemsd.prices.formats.openadr import read_openadr
from hemsd.prices.formats.peaks import read_announcements
from hemsd.prices.formats.reading import Context
from hemsd.prices.formats.refusals import Refusal, reason_in
from hemsd.prices.formats.sheets import read_sheet
from hemsd.text.numbers import is_number, split_amount
from hemsd.text.payloads import parse_json, quoted

_MAX_FIELDS_SHOWN = 12
_MAX_WRAPPINGS = 3


def read_document(text: str, context: Context, bare_unit: str | None = None) -> PriceUpdate:
    """JSON, XML, a table or a bare number. `bare_unit` is the unit of a lone price, if the topic implies one."""
    text = text.strip()
    if text.startswith("<"):
        # The XML parser costs memory that most homes never need.
        from hemsd.prices.formats.entsoe import read_entsoe

        return read_entsoe(text, context)
    if is_json(text) or re.match(r"(?:```|//|/\*).*\n[ \t]*[\[{]", text):
        return read_value(parse_json(text), context, bare_unit)
    if "\n" in text or (re.search(r"[,;\t]", text) and not is_number(split_amount(text)[0])):
        return read_sheet(text, context)
    return read_value(text, context, bare_unit)


def is_json(text: str) -> bool:
    # A table may begin with a quoted heading or a bracketed title.
    return bool(re.match(r'\{|\[\s*(?:[-\d\[\]{"\']|null|NaN|$)|"(?:[^"\\\n]|\\.)*"$', text))


def read_value(value: Any, context: Context, bare_unit: str | None = None) -> PriceUpdate:
    value = unwrapped(value)
    if isinstance(value, str) and value.lstrip().startswith("<"):
        return read_document(value, context)
    nodes = list(Node(value).walk())
    update = read_openadr(nodes, context) or read_announcements(nodes, context) or read_lists(nodes, context)
    if update:
        return update
    rows = _unknown_rows(nodes)
    if reason := reason_in(value, ("errors", "error")):
        raise Refusal(reason)
    if rows is None:
        if _says_no_data(nodes):
            return PriceUpdate()
        if update := read_current(nodes, context, bare_unit):
            return update
        if reason := reason_in(value):
            raise Refusal(reason)
    raise InputError(_unknown_shape(value, rows))


def unwrapped(value: Any) -> Any:
    """Node-RED and templates often pass a document on as text, inside another."""
    for _ in range(_MAX_WRAPPINGS):
        inner = value.get("payload") if isinstance(value, dict) else value
        if not isinstance(inner, str) or not inner.lstrip().startswith(("{", "[", "<")):
            break
        if inner.lstrip().startswith("<"):
            return inner
        value = value | {"payload": parse_json(inner)} if isinstance(value, dict) else parse_json(inner)
    return value


def _unknown_rows(nodes: list[Node]) -> Node | None:
    """The longest list of what may be rows of prices."""
    lists = [
        node
        for node in nodes
        if isinstance(node.value, list)
        and any(
            isinstance(item, dict) and sum(isinstance(field, str | int | float) for field in item.values()) > 1
            for item in node.value[:3]
        )
    ]
    longest = max(lists, key=lambda node: len(node.value), default=None)
    is_aside = longest and longest.key.lower() in ("homes", "areastates", "areaaverages")
    return None if is_aside and _says_no_data(nodes) else longest


def _says_no_data(nodes: list[Node]) -> bool:
    objects = [lowered(node.value) for node in nodes if isinstance(node.value, dict)]
    objects += [
        lowered(item) for node in nodes if isinstance(node.value, list) for item in node.value if isinstance(item, dict)
    ]
    lists = [value for fields in objects for key, value in fields.items() if key in layouts.PRICE_LISTS]
    lists = [value for value in lists if not isinstance(value, dict)]
    return _is_hollow(nodes[0].value) or (bool(lists) and all(map(_is_hollow, lists)))


def _is_hollow(value: Any) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_hollow, value.values() if isinstance(value, dict) else value))
    return value is None or value == ""


def _unknown_shape(value: Any, rows: Node | None) -> str:
    sample = next(item for item in rows.value if isinstance(item, dict)) if rows else value
    if isinstance(sample, dict):
        fields = ", ".join(quoted(key, 30) for key in list(sample)[:_MAX_FIELDS_SHOWN])
        seen = f"The rows of {quoted('.'.join(rows.path))} have" if rows and rows.path else "It has"
        seen += f" the fields {fields}"
    else:
        seen = "It is a list with no times"
    return (
        f"This is not a price feed that hemsd knows. {seen}. Name its list, start and price fields under "
        '[prices.feed] in the settings, or send {"prices": [{"start": "2026-01-15T00:00:00+01:00", "price": 0.21}]}.'
    )
