"""CSV files as people save them.

    table = read_table(read_text(path))        # hemsd.text.decoding deals with encodings
    minute = table.column("minute", "min")     # its index, in any letter case and with any "(unit)"; or None
    watts = table.numbers(1)                   # a float for each of table.rows, or None for an empty cell

Commas, semicolons, tabs and bars all separate cells. A title above the header, `#` comments, empty rows and columns,
a repeated header and closing notes are left out. Data begins at the first row that holds a number or a time and no
names, so a file may have no header at all. Errors are InputErrors that name the line; the caller adds the file.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from hemsd.model.errors import InputError
from hemsd.text.numbers import DecimalMark, decimal_mark_of, is_blank, is_number, parse_number, split_amount
from hemsd.text.payloads import quoted

# In order of trust: a comma may also be a decimal mark, and a space may be part of a time.
_DELIMITERS = "\t;|, "
_SAMPLE_ROWS = 60
_VALUE = re.compile(r"\W{0,3}\d[^a-zA-Z]*$|.{0,60}\d:\d\d")
# Not a heading of row numbers, nor a spreadsheet's error such as #DIV/0!.
_COMMENT = re.compile(r"#(?!#*$|[A-Z/0]+[!?]$|N/A$)|//")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|avg|mean|min|max|minimum|maximum)\b", re.I)


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    """One name for each column, all empty if the file has no header."""
    rows: tuple[Row, ...]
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

    def numbers(self, column: int) -> list[float | None]:
        return self.parse_numbers(self.texts(column))

    def parse_numbers(self, texts: Sequence[str]) -> list[float | None]:
        """Read one text for each row, all with the same decimal mark."""
        usual: DecimalMark | None = "," if self.delimiter == ";" else None
        mark = decimal_mark_of(texts, usual)
        numbers: list[float | None] = []
        try:
            numbers.extend(None if is_blank(text) else parse_number(text, mark) for text in texts)
        except InputError as error:
            raise InputError(f"Line {self.rows[len(numbers)].line}: {error}") from None
        return numbers


def name_key(name: str) -> str:
    """A name without the case and punctuation that people vary."""
    return re.sub(r"[\W_]+", "", name).casefold()


def read_table(text: str) -> Table:
    text = text.removeprefix("\ufeff")
    try:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate))
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"This is not a CSV table ({error}). Save it as CSV, and check its quotes.") from None
    comments = [row for row in rows if _COMMENT.match(row.cells[0])]
    rows = [row for row in rows if not _COMMENT.match(row.cells[0])] if comments else rows
    first = next((index for index, row in enumerate(rows) if _is_data(row)), len(rows))
    # A first row with a bad value must be refused, and not be taken for a header.
    while 0 < first < len(rows) and _are_alike(rows[first - 1], rows[first]):
        first -= 1
    above, body = rows[:first], rows[first:]
    # The header is the fullest row above the data, so that a subtitle or a row of units does not pass for it.
    heading = max(reversed(above), key=_filled, default=None)
    if heading and body and _filled(heading) == 1 < _filled(body[0]):
        heading = None
    header = list(heading.cells) if heading else []
    title = [row for row in above if row is not heading]
    if heading and len(above) > 1 and heading is above[-1] and _are_units(heading) and _filled(above[-2]) > 1:
        header = _with_units(title.pop().cells, heading.cells)
    elif heading and heading is not above[-1] and _are_units(above[-1]):
        header = _with_units(heading.cells, title.pop().cells)
    while body and _is_note(body[-1]):
        body.pop()
    body = [row for row in body if not heading or row.cells != heading.cells]
    width = len(header) or max((len(row.cells) for row in body), default=0)
    for row in body:
        if any(row.cells[width:]):
            raise InputError(
                f"Line {row.line} has more cells than the header's {width}: {quoted(delimiter.join(row.cells))}. "
                "If its numbers have decimal commas, put them in quotes or separate the cells with semicolons."
            )
    header += [""] * (width - len(header))
    body = [row if len(row.cells) == width else Row(row.line, (row.cells + ("",) * width)[:width]) for row in body]
    used = [index for index in range(width) if header[index] or any(row.cells[index] for row in body)]
    if len(used) < width:
        body = [Row(row.line, tuple(row.cells[index] for index in used)) for row in body]
    title_text = " ".join(cell for row in (*comments, *title) for cell in row.cells if cell)
    return Table(tuple(header[index] for index in used), tuple(body), title_text, delimiter)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    for raw in reader:
        cells = tuple(map(str.strip, raw))
        if any(cells) and not cells[0].startswith("sep="):
            yield Row(reader.line_num, cells)


def _fit(text: str, delimiter: str) -> bool:
    """Whether the delimiter splits most of the first rows that hold a digit."""
    rows = [row for row in islice(_rows(text[:20_000], delimiter), _SAMPLE_ROWS) if re.search(r"\d", str(row.cells))]
    return 2 * sum(len(row.cells) > 1 for row in rows) >= len(rows) > 0


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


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
    return any(re.fullmatch(r"[(\[].*[)\]]|\S+ ?/ ?[kKmM]?[wW][hH]|k?W", cell) for cell in row.cells)


def _with_units(names: Sequence[str], units: Sequence[str]) -> list[str]:
    padded = [*units, *[""] * len(names)]
    return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in zip(names, padded, strict=False)]
