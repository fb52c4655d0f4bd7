"""Prices in a table: finding the columns of time and price by their names, or else by what they hold."""

import re
from dataclasses import replace

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceUpdate
from hemsd.prices.formats.layouts import OWN, Layout, layouts_for
from hemsd.prices.formats.reading import Context, RawRow, checked, choose, intervals_of, one_unit, scale_of
from hemsd.text.money import Unit, currency_unit, parse_unit, unit_in
from hemsd.text.numbers import is_blank, is_number, split_amount
from hemsd.text.payloads import quoted
from hemsd.text.tables import Table, read_table
from hemsd.text.times import is_moment

_SAMPLE = 20
_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?(?:\s*[aApP]\.?[mM]\.?)?"
_RANGE = re.compile(r"(.{0,40}:\d\d(?:\s*[aApP][mM]|Z)?)(?:\s+(?:-|to)\s+|\s*\u2013\s*|-(?=\d\d?:\d\d$))(\d.*)")
_UTC = re.compile(r"(?<![a-z])(?<!\d\d )(utc|gmt)(?![a-z]|\s*[+-]\s*\d|\s*/\s*bst)", re.I)
_ZONE = re.compile(r"UTC|GMT|BST|[CEW]ES?T|MES?Z")
_MAX_COLUMNS = 200
_PRICE_WORD = re.compile(r"price|preis|prix|prijs|pris|precio|prezzo|hinta|cena|rate|tarif", re.I)
_END_WORD = re.compile(r"(?<![a-z])(end|ende|to|bis|until|fin|tot|till)(?![a-z])|endtime", re.I)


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
    dated, clocks = _time_columns(table, layout)
    starts, ends, start_columns = _times(table, layout, dated, clocks)
    column = _price_column(table, layout, dated + clocks, context)
    prices, of_cells = _prices(table, column)
    stated = one_unit([_heading_unit(table.header[column]), of_cells, *_unit_columns(table)])
    scale = scale_of(stated.completed_by(_title_unit(table.title)), layout.unit, layout.unit_is_fixed, context)
    if _UTC.search(" ".join([table.title, *(table.header[column] for column in start_columns)])):
        layout = replace(layout, utc=True)
    if not any(ends):
        layout = replace(layout, open_ended=False)
    rows = [
        RawRow(f"Line {row.line}", start, end or None, price)
        for row, start, end, price in zip(table.rows, starts, ends, prices, strict=True)
    ]
    return scale.update("CSV", intervals_of(rows, layout, scale, context))


def _layout(table: Table, context: Context) -> Layout:
    mapping = context.settings.mapping
    if mapping and mapping.start and None not in (table.column(mapping.start), table.column(mapping.price)):
        return replace(OWN, start=mapping.start, end=mapping.end, price=mapping.price)
    return next(iter(layouts_for([name.lower() for name in table.header], "")), OWN)


def _sample(table: Table, column: int) -> list[str]:
    step = max(1, len(table.rows) // _SAMPLE)
    return [row.cells[column] for row in table.rows[::step] if not is_blank(row.cells[column])]


def _mostly(matches: list[bool]) -> bool:
    return 2 * sum(matches) > len(matches)


def _time_columns(table: Table, layout: Layout) -> tuple[list[int], list[int]]:
    """The columns with dates, with or without a time, and those with only a time of day. Starts come first."""
    dated, clocks = [], []
    for column, heading in enumerate(table.header):
        cells = [match[1] if (match := _RANGE.fullmatch(cell)) else cell for cell in _sample(table, column)]
        if _mostly([bool(re.fullmatch(_CLOCK, cell)) for cell in cells]):
            clocks.append(column)
        elif _mostly([is_moment(cell) for cell in cells]) and not _PRICE_WORD.search(heading):
            dated.append(column)
    hours = table.column("hour", "hour ending", "stunde", "heure", "hora", "uur")
    if dated and not clocks and hours is not None and all(cell.isdecimal() for cell in table.texts(hours)):
        clocks.append(hours)
    dated, named = _start_first(table, dated), table.column(layout.start)
    if named is not None and named not in clocks:
        dated = [named, *(column for column in dated if column != named)]
    if not dated:
        raise InputError(
            f"No column holds dates and times. Line {table.rows[0].line} is {quoted(', '.join(table.rows[0].cells))}. "
            "Give each row a start such as 2026-01-15T00:00+01:00."
        )
    return dated, _start_first(table, clocks)


def _times(table: Table, layout: Layout, dated: list[int], clocks: list[int]) -> tuple[list[str], list[str], list[int]]:
    """Each row's start and end as text, and the columns from which the start is made."""
    columns, starts, clock_texts = dated[:1], table.texts(dated[0]), None
    if clocks and not any(":" in cell for cell in _sample(table, dated[0])):
        columns.append(clocks[0])
        clock_texts = _hours_as_clocks(table, clocks[0])
    starts_or_clocks, ends = _split_ranges(clock_texts or starts)
    starts = [f"{a} {b}" for a, b in zip(starts, starts_or_clocks, strict=True)] if clock_texts else starts_or_clocks
    if not any(ends):
        if _END_WORD.search(heading := table.header[columns[-1]]):
            raise InputError(f"The only times are ends, under {quoted(heading)}. Add a column of start times.")
        end = table.column(layout.end) if layout.end else None
        if end is None:
            end = next((column for column in dated[1:] if _END_WORD.search(table.header[column])), None)
        ends = ends if end is None else table.texts(end)
    for column in range(len(table.header)):
        if _mostly([bool(_ZONE.fullmatch(cell)) for cell in _sample(table, column)]):
            zoned = [f"{start} {zone}" for start, zone in zip(starts, table.texts(column), strict=True)]
            if is_moment(zoned[0]):
                return zoned, [""] * len(starts), columns
    # An end that is only a clock time adds nothing to the next row's start.
    ends = ["" if len(cell) < 12 and (is_blank(cell) or re.fullmatch(_CLOCK, cell)) else cell for cell in ends]
    return starts, ends, columns


def _hours_as_clocks(table: Table, column: int) -> list[str]:
    cells = table.texts(column)
    if not all(cell.isdecimal() and len(cell) < 3 for cell in cells):
        return cells
    hours = [int(cell) for cell in cells]
    if (0 in hours) == (24 in hours):
        raise InputError(
            f"The hours under {quoted(table.header[column])} are ambiguous: they may count from 0 or from 1. "
            "Write each hour's start, like 07:00."
        )
    first = 0 if 0 in hours else 1
    return [f"{hour - first}:00" for hour in hours]


def _split_ranges(cells: list[str]) -> tuple[list[str], list[str]]:
    """Starts and ends from cells such as `07:00-08:00`. An "end" that repeats is an offset west of Greenwich."""
    tails = [match[2] for cell in cells[:4] if (match := _RANGE.fullmatch(cell))]
    if not tails or (is_moment(cells[0]) and (len(tails) == 1 or len(set(tails)) < len(tails))):
        return cells, [""] * len(cells)
    ranges = [match.groups() if (match := _RANGE.fullmatch(cell)) else (cell, "") for cell in cells]
    return [each[0] for each in ranges], [each[1] for each in ranges]


def _start_first(table: Table, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda column: bool(_END_WORD.search(table.header[column])))


def _price_column(table: Table, layout: Layout, time_columns: list[int], context: Context) -> int:
    others = [column for column in range(len(table.header)) if column not in time_columns]
    numeric = [column for column in others if _mostly([_is_amount(cell) for cell in _sample(table, column)])]
    priced = [
        column
        for column in numeric
        if _PRICE_WORD.search(table.header[column]) or unit_in(table.header[column]).per_whole
    ]
    select = (context.settings.select or "").casefold()
    if select and (len(priced) > 1 or any(select == table.header[column].casefold() for column in numeric)):
        priced = numeric
    elif (named := table.column(layout.price)) is not None and (len(priced) < 2 or _is_plain(table, named, layout)):
        return named
    candidates = priced or numeric or [column for column in others if _PRICE_WORD.search(table.header[column])]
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


def _prices(table: Table, column: int) -> tuple[list[float | None], Unit]:
    texts, units = table.texts(column), set()
    for index, cell in enumerate(texts):
        if not (cell[:1].isdigit() and cell[-1].isdigit()):
            number, unit = split_amount(cell)
            if unit and unit_in(f"({unit})") != Unit():
                texts[index] = number
                units.add(unit_in(f"({unit})"))
    return [None if price is None else checked(price) for price in table.parse_numbers(texts)], one_unit(units)


def _unit_columns(table: Table) -> list[Unit]:
    units = []
    if (column := table.column("unit", "einheit", "unité", "enhet")) is not None:
        units += [parse_unit(cell) if "/" in cell else unit_in(f"({cell})") for cell in set(table.texts(column))]
    if (column := table.column("currency")) is not None:
        units += [currency_unit(cell) for cell in set(table.texts(column))]
    return units


def _heading_unit(heading: str) -> Unit:
    unit = unit_in(heading)
    return parse_unit(heading) if unit.per_whole and re.search(r"/\s*(k?W|MW|m[3³]|therm)\b", heading) else unit


def _title_unit(title: str) -> Unit:
    """Only a whole unit counts, since a title may mention money or energy for other reasons."""
    match = re.search(r"(\S{1,9} )?[^\s/]{1,12} ?(/|per |pro )\s?[kM]?Wh", title[:2000], re.I)
    unit = unit_in(match[0]) if match else Unit()
    return unit if unit.per_whole else Unit()
