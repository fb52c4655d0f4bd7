"""Replaces a damaged store with one that holds all that can still be read.

The new one is built beside the old, and gets the name `.rescued` once it is whole. A kill before that changes nothing,
and after it the next start finishes the exchange.
"""

import itertools
import os
import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from hemsd.daemon.storage import store
from hemsd.daemon.storage.pages import Pages
from hemsd.daemon.storage.store import Row, StoreError, is_full_disk, is_history, migrate, translated


def live_rows(path: Path) -> list[Row]:
    """All but the history."""
    rows: dict[tuple[str, str], Row] = {}
    with closing(Pages(path)) as pages:
        for row in pages.rows():
            if not is_history(row.kind):
                rows.setdefault((row.kind, row.key), row)
    return list(rows.values())


def rescue(path: Path, live: Iterable[Row]) -> str:
    """Gives the new store these rows, and then the old one's history. Returns a sentence on what became of both."""
    draft, remark = Path(f"{path}.rescuing"), ""
    for leftover in (f"{draft}-journal", draft):
        Path(leftover).unlink(missing_ok=True)
    with closing(Pages(path)) as pages, translated(), closing(sqlite3.connect(draft, isolation_level=None)) as db:
        db.executescript(f"PRAGMA page_size = {store.PAGE_BYTES}; PRAGMA cache_size = -256")
        # The rows are of the old store's version, and are migrated when the new one is opened.
        migrate(db, 0, pages.version or store.SCHEMA_VERSION)
        _copy(db, live)
        try:
            _copy(db, (row for row in pages.rows() if is_history(row.kind)))
        except StoreError as error:
            if not is_full_disk(error, path.parent):
                raise
            remark = " The disk had no room for a copy of the ledger."
    os.rename(draft, f"{path}.rescued")
    return f"{finish_rescue(path)}{remark}"


def finish_rescue(path: Path) -> str | None:
    """Put a rescued store in place, if one is waiting."""
    if not os.path.exists(rescued := f"{path}.rescued"):
        return None
    _sync(path.parent)
    number = next(n for n in itertools.count(1) if not os.path.exists(f"{path}.corrupt-{n}"))
    kept = f"{path}.corrupt-{number if path.exists() else number - 1}"
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            os.rename(f"{path}{suffix}", f"{kept}{suffix}")
    _sync(path.parent)
    os.rename(rescued, path)
    _sync(path.parent)
    return f"It is kept as {kept}, and a new one holds what could be rescued."


def _copy(db: sqlite3.Connection, rows: Iterable[Row]) -> None:
    with translated(), db:
        db.execute("BEGIN")
        db.executemany("INSERT OR IGNORE INTO records (kind, key, body) VALUES (?, ?, CAST(? AS TEXT))", rows)


def _sync(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
