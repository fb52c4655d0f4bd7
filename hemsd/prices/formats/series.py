"""Telling apart the areas, homes and channels that one document holds."""

from dataclasses import dataclass, replace
from typing import Any

from hemsd.prices.formats import layouts
from hemsd.prices.formats.layouts import Layout
from hemsd.prices.formats.nodes import Node
from hemsd.prices.formats.reading import choose
from hemsd.text.payloads import field_at

_NAME_FIELDS = ("entity_id", "appnickname", "address.address1", "name", "area", "id")


@dataclass(frozen=True)
class PriceList:
    node: Node
    layout: Layout
    rows: list[tuple[int, dict[str, Any]]]


def series_in(found: list[PriceList], select: str | None) -> dict[str, list[PriceList]]:
    """The lists that belong together, under the names by which `select` tells them apart."""
    with_days = {each.node.path[:-1] for each in found if each.node.key.lower() in layouts.DAY_LISTS}
    groups: dict[tuple[tuple[str, ...], str], list[PriceList]] = {}
    for each in found:
        node, layout = each.node, each.layout
        is_part = node.key.lower() in (*layouts.DAY_LISTS, *layouts.FORECAST_LISTS) or layout.unit is None
        if node.path[:-1] in with_days and not is_part:
            continue
        for name, rows in _split(each, select).items():
            groups.setdefault((node.path[:-1] if is_part else node.path, name), []).append(replace(each, rows=rows))
    series: dict[str, list[PriceList]] = {}
    several = len({path for path, _ in groups}) > 1
    for (path, name), lists in groups.items():
        node, layout = lists[0].node, lists[0].layout
        if several:
            name = f"{_name(node, path) or '.'.join(path)} {name}".strip()
        elif layout.named and not name:
            # The API leaves a home's name out unless it is asked for. It could then be any of the account's homes.
            name = _name(node, path) or ("a home with no name" if layout.feed == "Tibber" else "")
        series[name if name not in series else f"{name} ({'.'.join(path)})"] = lists
    return series


def _split(found: PriceList, select: str | None) -> dict[str, list[tuple[int, dict[str, Any]]]]:
    """A list's rows by area or other choice, without those that are not for ordinary use."""
    layout = found.layout
    groups: dict[str, list[tuple[int, dict[str, Any]]]] = {}
    if layout.only:
        return _channel(found, *layout.only, select)
    for index, row in found.rows:
        prices = {name.upper(): row[name] for name in layout.columns if name in row}
        if layout.price == "entryperarea" and isinstance(row.get(layout.price), dict):
            prices = row[layout.price]
        elif not prices:
            name = field_at(row, layout.choice) if layout.choice else None
            groups.setdefault("" if name is None else str(name), []).append((index, row))
        for area, price in prices.items():
            groups.setdefault(area, []).append((index, row | {layout.price: price}))
    return groups


def _channel(
    found: PriceList, field: str, usual: str, select: str | None
) -> dict[str, list[tuple[int, dict[str, Any]]]]:
    """The rows of the meter's channel that `select` names, or else of the usual one."""

    def plain(name: object) -> str:
        return "".join(filter(str.isalnum, str(name))).lower()

    def channel_of(row: dict[str, Any]) -> str:
        return str(next((fields[field] for fields in (row, *found.node.holders) if field in fields), usual))

    selected = next((name for name in layouts.CHANNELS if select and name.startswith(plain(select) or "?")), None)
    rows = [(index, row) for index, row in found.rows if plain(channel_of(row)) == (selected or usual)]
    if select and selected and not rows and found.layout.named:
        choose(dict.fromkeys(channel_of(row) for _, row in found.rows), select, "channels")
    name = select if select and selected else usual if found.layout.named else ""
    return {name: rows} if rows else {}


def _name(node: Node, path: tuple[str, ...]) -> str:
    if path and path == node.path and node.key.lower() not in layouts.PRICE_LISTS and not node.key.isdigit():
        return node.key
    names = (field_at(fields, name) for name in _NAME_FIELDS for fields in node.holders)
    return next((name for name in names if isinstance(name, str) and name), "")
