"""Reads a store's file page by page, without SQLite, which stops at the first damaged page and can't get below it.

It takes no lock and changes nothing. The format is SQLite's documented one, in which a table `WITHOUT ROWID` is an
index tree: its interior pages hold rows too, and a long row goes on in a chain of overflow pages.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hemsd.daemon.storage.store import PAGE_BYTES, Row

MAGIC = b"SQLite format 3\0"
ROOT_PAGE = 2
"""That of the first table that was created. The page that says so may be the damaged one."""
INTERIOR, LEAF = 2, 10
LOG_HEADER_BYTES, FRAME_HEADER_BYTES = 32, 24


class Pages:
    """Closing a file drops all of a process's locks on it, so use this only while the process has no `Store` open."""

    def __init__(self, path: Path) -> None:
        self._logged: dict[int, int] = {}
        """Where the write-ahead log holds a newer version of a page."""
        self._size, self._log = PAGE_BYTES, None
        self._file = os.open(path, os.O_RDONLY)
        with suppress(OSError):
            self._log = os.open(f"{path}-wal", os.O_RDONLY)
            self._read_log(self._log)
        self._count = max([os.fstat(self._file).st_size // self._size, *self._logged])

    @property
    def version(self) -> int | None:
        """The store's version, unless its header is damaged."""
        header = self._page(1)
        return _number(header, 60) if header.startswith(MAGIC) else None

    def rows(self) -> Iterator[Row]:
        """Every row whose name can be read. Those that the tree still leads to come first, and are the surest."""
        seen, waiting, whole = bytearray(self._count + 1), [ROOT_PAGE], True
        while waiting:
            number = waiting.pop()
            page = self._page(number)
            if page[0] not in (INTERIOR, LEAF) or seen[number]:
                whole = False
                continue
            seen[number] = True
            yield from self._rows_on(page)
            if page[0] == INTERIOR:
                waiting += [_number(page, 8), *(_number(page, cell) for cell in reversed(_cells(page)))]
        if not whole:
            self._mark_free(seen)
            for number in range(ROOT_PAGE, self._count + 1):
                if not seen[number] and (page := self._page(number))[0] in (INTERIOR, LEAF):
                    yield from self._rows_on(page)

    def close(self) -> None:
        os.close(self._file)
        if self._log is not None:
            os.close(self._log)

    def _page(self, number: int) -> bytes:
        """One that can't be read is all zeros."""
        page = b""
        with suppress(OSError):
            if self._log is not None and number in self._logged:
                page = os.pread(self._log, self._size, self._logged[number])
            elif 0 < number <= self._count:
                page = os.pread(self._file, self._size, (number - 1) * self._size)
        return page.ljust(self._size, b"\0")

    def _read_log(self, log: int) -> None:
        """Frames count up to the last commit before a checksum fails."""
        header, frame_bytes = os.pread(log, LOG_HEADER_BYTES, 0), FRAME_HEADER_BYTES + self._size
        if len(header) < LOG_HEADER_BYTES:
            return
        words = ">II" if header[3] & 1 else "<II"
        first, second = struct.unpack_from(">II", header, 24)
        offset, uncommitted = LOG_HEADER_BYTES, {}
        while len(frame := os.pread(log, frame_bytes, offset)) == frame_bytes and frame[8:16] == header[16:24]:
            for left, right in struct.iter_unpack(words, frame[:8] + frame[FRAME_HEADER_BYTES:]):
                first = (first + left + second) & 0xFFFFFFFF
                second = (second + right + first) & 0xFFFFFFFF
            if (first, second) != struct.unpack_from(">II", frame, 16):
                return
            uncommitted[_number(frame, 0)] = offset + FRAME_HEADER_BYTES
            if _number(frame, 4):
                self._logged |= uncommitted
                uncommitted = {}
            offset += frame_bytes

    def _mark_free(self, seen: bytearray) -> None:
        """A free page may still hold rows that were deleted or replaced."""
        trunk = _number(self._page(1), 32)
        while 0 < trunk <= self._count and not seen[trunk]:
            page, seen[trunk] = self._page(trunk), True
            for at in range(8, min(self._size, 8 + 4 * _number(page, 4)), 4):
                if (number := _number(page, at)) <= self._count:
                    seen[number] = True
            trunk = _number(page, 0)

    def _rows_on(self, page: bytes) -> Iterator[Row]:
        for cell in _cells(page):
            with suppress(IndexError, ValueError):
                yield _row(self._payload(page, cell + 4 if page[0] == INTERIOR else cell))

    def _payload(self, page: bytes, at: int) -> bytes:
        length, at = _varint(page, at)
        most, least = ((self._size - 12) * share // 255 - 23 for share in (64, 32))
        if length <= most:
            return page[at : at + length]
        local = least + (length - least) % (self._size - 4)
        local = local if local <= most else least
        payload, following, chain = bytearray(page[at : at + local]), _number(page, at + local), set()
        while len(payload) < length and following and following not in chain:
            chain.add(following)
            overflow = self._page(following)
            payload += overflow[4:]
            following = _number(overflow, 0)
        return bytes(payload[:length])


def _row(payload: bytes) -> Row:
    start, at = _varint(payload, 0)
    columns = []
    for _ in Row._fields:
        serial_type, at = _varint(payload, at)
        if serial_type < 12:
            raise ValueError("The column is not text.")
        end = start + (serial_type - 12) // 2
        columns.append(payload[start:end])
        start = end
    return Row(columns[0].decode(), columns[1].decode(), columns[2])


def _cells(page: bytes) -> list[int]:
    first = 12 if page[0] == INTERIOR else 8
    return [_number(page, at, 2) for at in range(first, min(len(page), first + 2 * _number(page, 3, 2)), 2)]


def _number(data: bytes, at: int, length: int = 4) -> int:
    return int.from_bytes(data[at : at + length])


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where the next thing begins."""
    value = 0
    while data[at] & 0x80:
        value, at = value << 7 | data[at] & 0x7F, at + 1
    return value << 7 | data[at], at + 1
