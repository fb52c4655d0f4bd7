"""CSV files as people save them.

    table = read_table(read_text(path))        # hemsd.text.decoding deals with encodings
    minute = table.column("minute", "min")     # its index, in any letter case and with any "(unit)"; or None
    watts = table.numbers(1)                   # a float for each of table.rows, or None for an empty cell

Commas, semicolons, tabs and bars all separate cells. A title above the header, `#` comments, empty rows and columns,
a repeated header and closing notes are left out. Data begins at the first row that holds a number or a time and no
names, so a file may have no header at all. Errors are InputErrors that name the line; the caller adds the file.
"""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from hemsd.model.errors import InputError
from hemsd.text.numbers import DecimalMark, decimal_mark_of, is_blank, is_number, parse_number, split_amount
from hemsd.text.payloads import quoted
from hemsd.text.rows import Row, Rows, split_rows

# In order of trust: a comma may also be a decimal mark, and a space may be part of a time.
_DELIMITERS = "\t;|, "
_SAMPLE_ROWS = 60
_SAMPLE_CELLS = 20
_MAX_TITLE_ROWS = 5000
# A delimiter inside quotes is none, and nor is the bar in an area's name such as BZN|FI.
_ONE_CELL = re.compile(r'"[^"\n]*"|\b[A-Z]{3}\|(?=[A-Z]{2})')
# A spreadsheet that expects semicolons takes each line of commas for one cell, and saves it in quotes.
_WRAPPED_ROWS = re.compile(r'(?:"(?=[^\n]*,)(?:[^"\n]|"")*"(?:\r?\n|$)){2}')
_VALUE = re.compile(r"\W{0,3}\d[^a-zA-Z]*$|.{0,60}\d:\d\d")
# Not a heading of row numbers, nor a spreadsheet's error such as #DIV/0!.
_COMMENT = re.compile(r"#(?!#*$|[A-Z/0]+[!?]$|N/A$)|//")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|avg|mean|min|max|minimum|maximum)\b", re.I)


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    """One name for each column, all empty if the file has no header."""
    rows: Rows
    """All as wide as the header, with their cells trimmed."""
    title: str = ""
    """Comments, and whatever stood above the header."""
    delimiter: str = ","

    def column(self, *names: str) -> int | None:
        """The first column with one of these names, whatever its case, punctuation and bracketed unit."""
        known = [name_key(re.sub(r"[(\[].*", "", heading)) for heading in self.header]
        return next((known.index(key) for name in names if (key := name_key(name)) in known), None)

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Some cells from all along a column, without the blank ones."""
        rows = self.rows[:: max(1, len(self.rows) // _SAMPLE_CELLS)]
        return [row.cells[column] for row in rows if not is_blank(row.cells[column])]

    def numbers(self, column: int) -> list[float | None]:
        return list(self.each_number(column))

    def each_number(self, column: int, bare: Callable[[str], str] = str) -> Iterator[float | None]:
        """A column, all read with the same decimal mark. `bare` takes from a cell whatever is not its number."""
        usual: DecimalMark | None = "," if self.delimiter == ";" else None
        mark = decimal_mark_of((bare(row.cells[column]) for row in self.rows), usual)
        for line, cells in self.rows:
            text = bare(cells[column])
            try:
                yield None if is_blank(text) else parse_number(text, mark)
            except InputError as error:
                raise InputError(f"Line {line}: {error}") from None


def name_key(name: str) -> str:
    """A name without the case and punctuation that people vary."""
    return re.sub(r"[\W_]+", "", name).casefold()


def read_table(text: str) -> Table:
    text = text.removeprefix("\ufeff")
    try:
        if _WRAPPED_ROWS.match(text):
            text = "\n".join(row.cells[0] for row, _, _ in split_rows(text, "\t"))
        return _table(text, max(_DELIMITERS, key=lambda candidate: _fit(text, candidate)))
    except csv.Error as error:
        raise InputError(f"This is not a CSV table ({error}). Save it as CSV, and check its quotes.") from None


def _table(text: str, delimiter: str) -> Table:
    comments: list[Row] = []
    placed = _without_comments(split_rows(text, delimiter), comments)
    top: list[tuple[Row, int, int]] = []
    for each in islice(placed, _MAX_TITLE_ROWS):
        top.append(each)
        if _is_data(each[0]):
            break
    rows = [row for row, _, _ in top]
    first = len(rows) - 1 if rows and _is_data(rows[-1]) else len(rows)
    # A first row with a bad value must be refused, and not be taken for a header.
    while 0 < first < len(rows) and _are_alike(rows[first - 1], rows[first]):
        first -= 1
    header, title = _header(rows[:first], rows[first] if first < len(rows) else None)

    body, repeated = Rows(text, delimiter), {row.cells for row in rows[:first] if row not in title}
    first_use: dict[int, int] = {}
    for row, start, end in chain(top[first:], placed) if first < len(rows) else ():
        if row.cells not in repeated:
            for column, cell in enumerate(row.cells):
                if cell and column not in first_use:
                    first_use[column] = len(body)
            body.add(row.line, start, end)
    while body and _is_note(body[-1]):
        body.pop()
    filled = {column: index for column, index in first_use.items() if index < len(body)}
    if header and (beyond := [index for column, index in filled.items() if column >= len(header)]):
        row = body[min(beyond)]
        raise InputError(
            f"Line {row.line} has more cells than the header's {len(header)}: {quoted(delimiter.join(row.cells))}. "
            "If its numbers have decimal commas, put them in quotes or separate the cells with semicolons."
        )
    body.columns = sorted({*filled, *(column for column, name in enumerate(header) if name)})
    title_text = " ".join(cell for row in (*comments, *title) for cell in row.cells if cell)
    names = (unicodedata.normalize("NFKC", header[column]) if header else "" for column in body.columns)
    return Table(tuple(names), body, title_text, delimiter)


def _without_comments(placed: Iterable[tuple[Row, int, int]], comments: list[Row]) -> Iterator[tuple[Row, int, int]]:
    for each in placed:
        if not _COMMENT.match(each[0].cells[0]):
            yield each
        elif len(comments) < _MAX_TITLE_ROWS:
            comments.append(each[0])


def _header(above: list[Row], data: Row | None) -> tuple[list[str], list[Row]]:
    """The names of the columns, and the other rows above the data."""
    above = [row for row in above if _named(row)]
    # The header is the fullest row above the data, so that a subtitle or a row of units does not pass for it.
    heading = max(reversed(above) if data else above, key=_named, default=None)
    if not heading or (data and _filled(heading) == 1 < _filled(data)):
        return [], above
    title = [row for row in above if row is not heading]
    if title and heading is above[-1] and _are_units(heading) and _filled(above[-2]) > 1:
        return _with_units(title.pop().cells, heading.cells), title
    if heading is not above[-1] and _are_units(above[-1]):
        return _with_units(heading.cells, title.pop().cells), title
    return list(heading.cells), title


def _fit(text: str, delimiter: str) -> bool:
    """Whether the delimiter splits most of the first rows that hold a digit."""
    sample = _ONE_CELL.sub(lambda cell: re.sub(r"\W", "", cell[0]), text[:20_000])
    rows = [row for row, _, _ in islice(split_rows(sample, delimiter), _SAMPLE_ROWS)]
    rows = [row for row in rows if re.search(r"\d", str(row.cells))]
    return 2 * sum(len(row.cells) > 1 for row in rows) >= len(rows) > 0


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _named(row: Row) -> int:
    return sum(map(_is_name, row.cells))


def _is_name(cell: str) -> bool:
    """A dash or a rule stands for no name, or no unit."""
    return bool(cell.strip("-\u2013\u2014=_:.*?()[] ")) and not is_blank(cell)


def _is_value(cell: str) -> bool:
    number, unit = split_amount(cell)
    return bool(_VALUE.match(cell)) or (is_number(number) and len(unit) < 9 and not cell[0].isalpha())


def _is_data(row: Row) -> bool:
    """Two values, or values alone. A line such as `Exported, 2026-01-15` has one value and a name."""
    values = sum(_is_value(cell) for cell in row.cells if cell)
    names = sum(not is_blank(cell) for cell in row.cells) - values
    return values >= 2 or (values == 1 and not names and row.cells[0][:1].isdigit() and len(row.cells) > 1)


def _are_alike(row: Row, data: Row) -> bool:
    """Whether some cell of a row has the same form as the value below it."""
    return len(row.cells) > 1 and any(
        _is_value(below) and re.sub(r"-?\d+", "0", cell) == re.sub(r"-?\d+", "0", below)
        for cell, below in zip(row.cells, data.cells, strict=False)
        if below
    )


def _is_note(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell)
    is_lone_text = first[0].isalpha() and _filled(row) == 1
    return bool(_SUMMARY.match(first)) or is_lone_text or not re.search(r"\d", str(row.cells))


def _are_units(row: Row) -> bool:
    return any(re.fullmatch(r"[(\[].*[)\]]|\S+ ?/ ?[kKmM]?[wW][hH]\w{0,3}|k?W", cell) for cell in row.cells)


def _with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    padded = [*units, *[""] * len(names)]
    return [
        f"{name} ({unit.strip('()[]')})" if _is_name(unit) else name for name, unit in zip(names, padded, strict=False)
    ]
