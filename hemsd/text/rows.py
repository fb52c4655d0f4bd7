"""The rows of a CSV text. They are split again whenever they are read, since cells take ten times the text's room."""

import csv
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, overload

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


def split_rows(text: str, delimiter: str) -> Iterator[tuple[Row, int, int]]:
    """Each row that is not empty, with where it starts and ends in the text."""
    start = end = 0

    def lines() -> Iterator[str]:
        nonlocal end
        for line in _LINE.finditer(text):
            end = line.end()
            yield line[0]

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    for raw in reader:
        cells = tuple(map(str.strip, raw))
        if any(cells) and not cells[0].startswith("sep="):
            yield Row(reader.line_num, cells), start, end
        start = end


class Rows(Sequence[Row]):
    def __init__(self, text: str, delimiter: str) -> None:
        self._text, self._delimiter = text, delimiter
        self._lines, self._starts, self._ends = array("I"), array("I"), array("I")
        self.columns: list[int] | None = None
        """Those that a row is cut or padded to. None leaves it as it is."""

    def add(self, line: int, start: int, end: int) -> None:
        self._lines.append(line)
        self._starts.append(start)
        self._ends.append(end)

    def pop(self) -> None:
        for numbers in (self._lines, self._starts, self._ends):
            numbers.pop()

    def only(self, indexes: Iterable[int]) -> "Rows":
        kept = Rows(self._text, self._delimiter)
        kept.columns = self.columns
        for index in indexes:
            kept.add(self._lines[index], self._starts[index], self._ends[index])
        return kept

    def __len__(self) -> int:
        return len(self._lines)

    @overload
    def __getitem__(self, index: int) -> Row: ...

    @overload
    def __getitem__(self, index: slice) -> "Rows": ...

    def __getitem__(self, index: int | slice) -> "Row | Rows":
        return self.only(range(len(self))[index]) if isinstance(index, slice) else next(iter(self.only([index])))

    def __iter__(self) -> Iterator[Row]:
        texts = map(self._text.__getitem__, map(slice, self._starts, self._ends))
        reader = csv.reader(texts, delimiter=self._delimiter, skipinitialspace=True)
        columns = self.columns
        width = len(columns) if columns and columns[-1] == len(columns) - 1 else None
        for line, raw in zip(self._lines, reader, strict=True):
            if columns is not None and len(raw) != width:
                raw = [raw[column] if column < len(raw) else "" for column in columns]
            yield Row(line, tuple(map(str.strip, raw)))
