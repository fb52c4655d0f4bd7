"""Finding the price lists in a JSON document, whatever is wrapped around them."""

from dataclasses import replace
from typing import Any

from hemsd.model.errors import InputError
from hemsd.model.prices import FeedMapping, PriceUpdate
from hemsd.model.time import MINUTE
from hemsd.prices.formats import layouts
from hemsd.prices.formats.layouts import Layout
from hemsd.prices.formats.nodes import Node as Node
from hemsd.prices.formats.nodes import lowered as lowered
from hemsd.prices.formats.reading import Context, RawRow, choose, intervals_of, one_unit, price_of, scale_of
from hemsd.prices.formats.reshaping import dated, zipped
from hemsd.prices.formats.series import PriceList, series_in
from hemsd.text.money import Unit, currency_unit, parse_unit, unit_in
from hemsd.text.payloads import field_at, quoted
from hemsd.text.times import is_moment, parse_moment, to_instant

_CURRENT_FIELDS = ("price", "state", "payload", "value")
_READING_AGE_S = 20 * MINUTE


def read_lists(nodes: list[Node], context: Context) -> PriceUpdate | None:
    """The series in the document, or None if it has no rows in a known layout."""
    mapping = context.settings.mapping
    found = _mapped(nodes, mapping) if mapping and mapping.start else []
    found = found or [each for node in nodes if (each := _recognised(node, context))]
    found = found or [each for node in nodes[:3] if (each := _recognised(replace(node, value=[node.value]), context))]
    if not found:
        return None
    select, usual = context.settings.select, found[0].layout.usual
    series = series_in(found, select)
    if not series:
        return PriceUpdate(feed=found[0].layout.feed)
    name = choose(series, select or (usual if usual in series else None))
    layout, units = series[name][0].layout, set()
    rows: list[RawRow] = []
    for each in series[name]:
        read = [_raw_row(each, index, row) for index, row in each.rows]
        units |= {_stated_unit(each), *(unit for _, unit in read if unit)}
        part = [raw for raw, _ in read]
        if day := each.layout.date:
            part = dated(part, [field_at(row, day) for _, row in each.rows], layout, context)
        rows += part
    if all(row.price is None for row in rows):
        return PriceUpdate(feed=layout.feed)
    scale = scale_of(one_unit(units), layout.unit, layout.unit_is_fixed, context)
    intervals = intervals_of(rows, layout, scale, context)
    is_current = layout.real_time and intervals and abs(context.now - intervals[-1].start) <= _READING_AGE_S
    feed = f"{layout.feed}, {name}" if usual and name else layout.feed
    return scale.update(feed, intervals, intervals[-1].price if is_current else None)


def read_current(nodes: list[Node], context: Context, unit: str | None) -> PriceUpdate | None:
    """A lone price: a bare number, or one in a state object or a wrapper. `unit` is the topic's own, if it has one."""
    mapping, value = context.settings.mapping, nodes[0].value
    holders: list[dict[str, Any]] = []
    if mapping and not mapping.start and (mapped := field_at(value, mapping.price)) is not None:
        holders, value = [lowered(value)] if isinstance(value, dict) else [], mapped
    while isinstance(value, dict):
        fields = lowered(value)
        name = next((name for name in ("new_state", *_CURRENT_FIELDS) if name in fields), None)
        # Rows or times that were not understood must not pass for the price of this moment.
        if name is None or any(key in fields for key in ("start", "from", "end", "prices")):
            return None
        if _is_of_another_time(fields.get("timestamp"), context):
            return None
        attributes = fields.get("attributes")
        holders, value = (
            [*([lowered(attributes)] if isinstance(attributes, dict) else []), fields, *holders],
            fields[name],
        )
    if isinstance(value, list):
        return None
    price, own_unit = price_of(value)
    if price is None:
        return PriceUpdate()
    scale = scale_of((own_unit or Unit()).completed_by(unit_of(holders)), unit, False, context)
    return scale.update("current price", current=scale.per_kwh(price))


def _is_of_another_time(stamp: object, context: Context) -> bool:
    if not is_moment(stamp):
        return False
    age_s = context.now - to_instant(parse_moment(stamp), context.zone)
    return not -MINUTE <= age_s <= context.settings.interval_s


def unit_of(holders: list[dict[str, Any]]) -> Unit:
    """What the objects around a price, innermost first, say about its unit."""
    unit = Unit()
    for fields in holders:
        for flag in layouts.CENT_FLAGS:
            if isinstance(fields.get(flag), bool):
                unit = unit.completed_by(Unit(per_whole=100 if fields[flag] else 1))
        parts = [_named_unit(fields[name]) for name in layouts.UNIT_FIELDS if fields.get(name)]
        if isinstance(fields.get("currency"), str):
            parts.append(currency_unit(fields["currency"].strip()))
        one_unit([Unit(currencies=part.currencies) for part in parts])
        for part in parts:
            unit = unit.completed_by(part)
    return unit


def _named_unit(value: object) -> Unit:
    text = str(value)
    unit = unit_in(text)
    return unit if unit != Unit() and "/" not in text else parse_unit(text)


def _recognised(node: Node, context: Context) -> PriceList | None:
    if isinstance(node.value, dict):
        fields = lowered(node.value)
        return next(filter(None, (_in_columns(node, fields, each) for each in layouts.layouts_for(fields, ""))), None)
    if not isinstance(node.value, list):
        return None
    items = [item for item in node.value if item is not None]
    if items and all(isinstance(item, list) and len(item) == 3 for item in items):
        if not isinstance(items[0][0], int | float) or items[0][0] < 1e9:
            return None
        triples = [(index, dict(zip("012", item, strict=True))) for index, item in enumerate(items)]
        return PriceList(node, layouts.EVCC_TRIPLES, triples)
    for item in items[:3]:
        if isinstance(item, dict) and (found := layouts.layouts_for(lowered(item), node.key)):
            # Energi Data Service gives each price in two currencies.
            fitting = [each for each in found if unit_in(each.unit or "").allows(context.currency or "")]
            return PriceList(node, (fitting or found)[0], _rows(node))
    return None


def _mapped(nodes: list[Node], mapping: FeedMapping) -> list[PriceList]:
    layout = Layout("[prices.feed]", mapping.start or "", mapping.end, mapping.price, unit=None)
    layout = replace(layout, date=mapping.date, choice=mapping.series)
    found = []
    for node in nodes:
        path = "." + ".".join(node.path)
        if mapping.lists and not any(path.endswith(f".{name}") for name in mapping.lists):
            continue
        if isinstance(node.value, dict) and (columns := _in_columns(node, node.value, layout)):
            found.append(columns)
        elif isinstance(node.value, list):
            items = [(index, _as_object(item)) for index, item in enumerate(node.value) if item is not None]
            if any(not isinstance(field_at(item, layout.start), list | None) for _, item in items[:3]):
                found.append(PriceList(node, layout, items))
    return found


def _in_columns(node: Node, fields: dict[str, Any], layout: Layout) -> PriceList | None:
    """An object that has a list of times beside a list of prices."""
    rows = zipped(fields, layout)
    if rows is None:
        return None
    column = Node(rows, (*node.path, layout.price), (lowered(fields), *node.holders))
    return PriceList(column, layout, list(enumerate(rows)))


def _as_object(item: object) -> dict[str, Any]:
    if isinstance(item, list):
        return {str(index): value for index, value in enumerate(item)}
    return item if isinstance(item, dict) else {}


def _rows(node: Node) -> list[tuple[int, dict[str, Any]]]:
    rows = []
    for index, item in enumerate(node.value):
        if isinstance(item, dict) and item:
            rows.append((index, lowered(item)))
        elif item is not None and item != {}:
            raise InputError(f"{_place(node, index)} is {quoted(item)}, not an object with a time and a price.")
    return rows


def _stated_unit(found: PriceList) -> Unit:
    fields = (*layouts.UNIT_FIELDS, "currency")
    by_text = {str([row.get(name) for name in fields]): row for _, row in found.rows}
    of_rows = one_unit([unit_of([row]) for row in by_text.values()])
    # A word such as "eur" in a field's name tells the currency, and with "kwh" or "mwh" also the unit.
    return unit_in(found.layout.price).completed_by(of_rows).completed_by(unit_of(list(found.node.holders)))


def _raw_row(found: PriceList, index: int, row: dict[str, Any]) -> tuple[RawRow, Unit | None]:
    layout, place = found.layout, _place(found.node, index)
    value = field_at(row, layout.price)
    if value is None and layout.price.partition(".")[0] not in row and layout.price not in row:
        raise InputError(f"{place} has no {layout.price}, only {quoted(', '.join(row))}. Add it, or null for none.")
    try:
        price, unit = price_of(value)
    except InputError as error:
        raise InputError(f"{place}, {layout.price}: {error}") from None
    estimated = found.node.key.lower() in layouts.FORECAST_LISTS
    if layout.forecast:
        estimated = estimated or row.get(layout.forecast[0]) == layout.forecast[1]
    end = field_at(row, layout.end) if layout.end else None
    return RawRow(place, field_at(row, layout.start), None if end == "" else end, price, estimated), unit


def _place(node: Node, index: int) -> str:
    return f"Row {index + 1}" + (f" of {quoted(node.key)}" if node.key else "")
