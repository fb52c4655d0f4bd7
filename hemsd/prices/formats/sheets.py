"""Prices in a table: finding the columns of time and price by their names, or else by what they hold."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceUpdate
from hemsd.prices.formats.layouts import OWN, Layout, layouts_for
from hemsd.prices.formats.reading import (
    Context,
    RawRow,
    Scale,
    TwoPricesError,
    checked,
    choose,
    intervals_of,
    one_unit,
    scale_of,
)
from hemsd.prices.formats.sheet_times import PRICE_WORD, SheetTimes, mostly
from hemsd.text.money import HIGHEST_USUAL_EUR, ROUGHLY_PER_EURO, Unit, currency_unit, parse_unit, unit_in
from hemsd.text.numbers import is_number, split_amount
from hemsd.text.payloads import quoted
from hemsd.text.tables import Table, name_key, read_table

_MAX_COLUMNS = 200
_AREA_HEADINGS = ("price area", "area", "bidding zone", "delivery area", "map code", "zone", "region", "country")
# Nord Pool and Energi Data Service name the currency, and leave "per MWh" unsaid.
_EXCHANGE_PRICE = re.compile(r"(?:spot|dayahead|[a-z]{2}[1-9]?|ger|sys|tel|system|delu)price([a-z]{3})")
_EXCHANGE_TIME = re.compile(r"delivery.?(start|period)|(hour|time).?dk$|(hour|time)utc$", re.I)


@dataclass(frozen=True)
class _RawRows:
    """Made anew at each reading, so that a long file is never held as rows."""

    table: Table
    times: SheetTimes
    prices: Sequence[float]

    def __iter__(self) -> Iterator[RawRow]:
        for (line, cells), price in zip(self.table.rows, self.prices, strict=True):
            start, end = self.times.of(cells)
            yield RawRow(f"Line {line}", start, end or None, None if math.isnan(price) else price)


def read_sheet(text: str, context: Context) -> PriceUpdate:
    table = read_table(text)
    if not table.rows:
        if table.column("start") is not None and not re.search(r"\d", text.partition("\n")[2]):
            return PriceUpdate(feed="CSV")
        raise InputError(
            f"No row has both a time and a price in {quoted(text)}. "
            "A CSV needs lines such as 2026-01-15T00:00+01:00,0.21 under the header start,price."
        )
    if len(table.header) > _MAX_COLUMNS:
        raise InputError(f"The table has over {_MAX_COLUMNS} columns. Give each time and its price a row of their own.")
    layout = _layout(table, context)
    times = SheetTimes(table, layout, context.zone)
    table, context = _one_area(table, layout, times, context)
    table = _first_auction(table)
    column = _price_column(table, layout, times.columns, context)
    prices, of_cells = _prices(table, column)
    scale = _scale(table, column, prices, of_cells, layout, context)
    scale = replace(scale, warnings=scale.warnings + times.doubts())
    if table.column("mtu") is not None:
        # ENTSO-E writes 05/03/2026 with the day first, which one day's file can't show.
        context = replace(context, settings=replace(context.settings, date_order=context.settings.date_order or "dmy"))
    rows = _RawRows(table, times, prices)
    if layout.open_ended and not any(row.end for row in rows):
        layout = replace(layout, open_ended=False)
    zone, all_year = times.clock() or (None, None)
    try:
        return scale.update("CSV", intervals_of(rows, layout, scale, context, zone))
    except TwoPricesError as error:
        # A price in the hour that spring skips shows that the file keeps winter time all year.
        if not (all_year and error.at_spring_change):
            raise
    return scale.update("CSV", intervals_of(rows, layout, scale, context, all_year))


def _layout(table: Table, context: Context) -> Layout:
    mapping = context.settings.mapping
    if mapping and mapping.start and None not in (table.column(mapping.start), table.column(mapping.price)):
        return replace(OWN, start=mapping.start, end=mapping.end, price=mapping.price)
    return next(iter(layouts_for([name.lower() for name in table.header], "")), OWN)


def _one_area(table: Table, layout: Layout, times: SheetTimes, context: Context) -> tuple[Table, Context]:
    """The rows of the selected area, where several give prices for the same time. That uses up `select`."""
    column = table.column(*filter(None, (layout.choice, *_AREA_HEADINGS)))
    if column is None or column in times.columns:
        return table, context
    first_starts: dict[str, str] = {}
    for row in table.rows:
        if row.cells[column] not in first_starts:
            first_starts[row.cells[column]] = times.of(row.cells)[0]
    # Names that take turns, as a tariff's zones do, are one series.
    owners = {start: area for area, start in first_starts.items()}
    shared = (owners.get(times.of(cells)[0], cells[column]) != cells[column] for _, cells in table.rows)
    if len(first_starts) < 2 or not any(shared):
        return table, context
    area = choose(first_starts, context.settings.select, "areas")
    rows = table.rows.only(index for index, row in enumerate(table.rows) if row.cells[column] == area)
    return replace(table, rows=rows), replace(context, settings=replace(context.settings, select=None))


def _first_auction(table: Table) -> Table:
    """ENTSO-E lists a second auction for Germany and Austria, which is not the one that tariffs follow."""
    if (column := table.column("sequence")) is None or table.column("mtu") is None:
        return table
    rows = table.rows.only(index for index, row in enumerate(table.rows) if not re.search("[2-9]$", row.cells[column]))
    return replace(table, rows=rows) if rows else table


def _scale(
    table: Table, column: int, prices: Sequence[float], of_cells: Unit, layout: Layout, context: Context
) -> Scale:
    heading = table.header[column]
    stated = one_unit([_heading_unit(heading), of_cells, *_unit_columns(table)]).completed_by(_title_unit(table.title))
    if (found := _EXCHANGE_PRICE.fullmatch(name_key(heading))) and (code := found[1].upper()) in ROUGHLY_PER_EURO:
        sizes = [abs(price) for price in prices[:: len(prices) // 1000 + 1] if not math.isnan(price)]
        is_high = median(sizes or [0]) > HIGHEST_USUAL_EUR * ROUGHLY_PER_EURO[code]
        if is_high or any(map(_EXCHANGE_TIME.match, table.header)):
            return scale_of(stated, f"{code}/MWh", True, context)
    return scale_of(stated, layout.unit, layout.unit_is_fixed, context)


def _price_column(table: Table, layout: Layout, time_columns: list[int], context: Context) -> int:
    others = [column for column in range(len(table.header)) if column not in time_columns]
    numeric = [column for column in others if mostly([_is_amount(cell) for cell in table.sample(column)])]
    priced = [
        column
        for column in numeric
        if PRICE_WORD.search(table.header[column]) or unit_in(table.header[column]).per_whole
    ]
    # A file may give each price in several currencies.
    foreign = [column for column in priced if not unit_in(table.header[column]).allows(context.currency or "")]
    named = table.column(layout.price)
    if len(foreign) < len(priced):
        named = None if named in foreign else named
        numeric, priced = ([column for column in columns if column not in foreign] for columns in (numeric, priced))
    select = (context.settings.select or "").casefold()
    if select and (len(priced) > 1 or any(select == table.header[column].casefold() for column in numeric)):
        priced = numeric
    elif named is not None and (len(priced) < 2 or _is_plain(table, named, layout)):
        return named
    candidates = priced or numeric or [column for column in others if PRICE_WORD.search(table.header[column])]
    if not candidates:
        raise InputError(
            f"No column holds prices. Line {table.rows[0].line} is {quoted(', '.join(table.rows[0].cells))}. "
            "Give each row a number under the heading price."
        )
    if len(candidates) == 1:
        return candidates[0]
    if table.delimiter == "," and not any(table.header) and all(cell.isdigit() for cell in table.texts(candidates[-1])):
        raise InputError("The prices seem to have decimal commas between commas. Separate the cells with semicolons.")
    headings = [table.header[column] for column in candidates]
    names = {
        heading if heading and headings.count(heading) == 1 else f"{heading} column {column + 1}".strip(): column
        for heading, column in zip(headings, candidates, strict=True)
    }
    return names[choose(names, context.settings.select, "columns that may be the price")]


def _is_plain(table: Table, column: int, layout: Layout) -> bool:
    """Whether a column has just the layout's name, unlike `Price (net)` beside `Price (gross)`."""
    return table.header[column].lower() == layout.price.lower()


def _is_amount(cell: str) -> bool:
    number, unit = split_amount(cell)
    return is_number(number) and (not unit or unit_in(f"({unit})") != Unit())


def _prices(table: Table, column: int) -> tuple[Sequence[float], Unit]:
    """NaN stands for no price."""
    units: dict[str, Unit] = {}

    def bare(cell: str) -> str:
        if cell[:1].isdigit() and cell[-1].isdigit():
            return cell
        number, text = split_amount(cell)
        if text and text not in units:
            units[text] = unit_in(f"({text})")
        return number if text and units[text] != Unit() else cell

    prices = array("d", (math.nan if price is None else checked(price) for price in table.each_number(column, bare)))
    return prices, one_unit(units.values())


def _unit_columns(table: Table) -> list[Unit]:
    units = []
    if (column := table.column("unit", "einheit", "unité", "enhet")) is not None:
        cells = {row.cells[column] for row in table.rows}
        units += [parse_unit(cell) if "/" in cell else unit_in(f"({cell})") for cell in cells]
    if (column := table.column("currency")) is not None:
        units += [currency_unit(cell) for cell in {row.cells[column] for row in table.rows}]
    return units


def _heading_unit(heading: str) -> Unit:
    unit = unit_in(heading)
    # Money per something else, such as a kW, a therm or a misspelt MWh, must not pass for money per kWh.
    per = re.search(r"([^\s()\[\]]+?)\s*(?:/| per | pro )\s*([^\W\d_]+)", heading)
    is_per_other = per and unit_in(f"({per[1]})").per_whole and not unit_in(f"({per[2]})").per_whole
    return parse_unit(heading) if is_per_other and per and per[2].lower() not in ("unit", "h", "hour") else unit


def _title_unit(title: str) -> Unit:
    """Only a whole unit counts, since a title may mention money or energy for other reasons."""
    match = re.search(r"(\S{1,9} )?[^\s/]{1,12} ?(/|per |pro )\s?[kM]?Wh(el?)?", title[:2000], re.I)
    unit = unit_in(match[0]) if match else Unit()
    return unit if unit.per_whole else Unit()
