"""The SQLite file that holds the records: JSON documents, each under a kind and a key."""

import errno
import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from hemsd.model.errors import InputError
from hemsd.model.record import Save

FILE_NAME = "hemsd.db"
HISTORY_PREFIX = "ledger"
"""Kinds that begin with this grow without end, so they are never loaded whole."""
LAST_KEY = "\U0010ffff"
SET_ASIDE_KIND = f"{HISTORY_PREFIX}_set_aside"
"""Documents that could not be used, for a person to look at."""
NOT_JSON = "it is not JSON"

MIGRATIONS = (
    "CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, body TEXT NOT NULL, PRIMARY KEY (kind, key))"
    " WITHOUT ROWID",
    "/* Debts are new, and runs and plugs have more fields, which an older hemsd would take for damage. */",
)
"""The script at index n takes a store from version n to n + 1. Only ever append."""
SCHEMA_VERSION = len(MIGRATIONS)

# Every commit rewrites whole pages, so small ones spare the SD card.
PAGE_BYTES = 1024
WAL_PAGES = 256

Access = Literal["shared", "exclusive", "read"]
"""`exclusive` needs no index file beside the store, so it opens on a full disk. `read` changes no record."""


class StoreError(Exception):
    """The store could not be read or written."""


class CorruptStoreError(StoreError):
    """The file is damaged, so trying again will not help."""


class NewerStoreError(InputError):
    """A later hemsd wrote the store."""


class Row(NamedTuple):
    """A record as the file holds it."""

    kind: str
    key: str
    body: bytes

    def read(self) -> Save:
        """A body that is no JSON document stays bytes."""
        try:
            body = json.loads(self.body.decode())
        except (ValueError, RecursionError):
            body = None
        return Save(self.kind, self.key, self.body if body is None else body)


class Damaged(NamedTuple):
    document: Save
    fault: str

    def __str__(self) -> str:
        return f"{self.document.kind} {self.document.key} ({self.fault})"

    def saves(self) -> list[Save]:
        """Those that move it out of the way. Its checksum keeps it from replacing an earlier one of its name."""
        kind, key, body = self.document.kind, self.document.key, self.document.body
        text = body.decode(errors="backslashreplace") if isinstance(body, bytes) else json.dumps(body)
        name = f"{kind}/{key}/{zlib.crc32(text.encode()):08x}"
        return [Save(kind, key, None), Save(SET_ASIDE_KIND, name, {"fault": self.fault, "text": text})]


def is_full_disk(error: Exception, folder: Path) -> bool:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or "disk is full" in str(error):
        return True
    # With no room for a file beside the store, SQLite only says that it can't open it, or that I/O failed.
    with suppress(OSError):
        disk = os.statvfs(folder)
        return disk.f_blocks > 0 and disk.f_bavail == 0
    return False


def is_history(kind: str) -> bool:
    return kind.startswith(HISTORY_PREFIX)


class Store:
    """For one thread at a time."""

    def __init__(self, path: Path, access: Access = "shared") -> None:
        self.path = path
        with translated():
            if access != "exclusive" and path.exists():
                with closing(_connect_to_read(path)) as reader:
                    self._known_version(reader)
            if access == "read":
                self._db = _connect_to_read(path)
                return
            self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False, timeout=0.05)
            try:
                self._prepare(access)
            except BaseException:
                self._db.close()
                raise

    def load(self) -> dict[str, dict[str, Any]]:
        """Every record but the history, by kind and key."""
        records: dict[str, dict[str, Any]] = {}
        for document in self.live():
            if isinstance(document.body, bytes):
                raise CorruptStoreError("a record is not JSON")
            records.setdefault(document.kind, {})[document.key] = document.body
        return records

    def history(self, kind: str, first_key: str = "", before_key: str = LAST_KEY) -> dict[str, Any]:
        """The records of one kind from `first_key` up to, but not including, `before_key`, in the keys' order.

        One that is not JSON comes as bytes, as it does from `live` and `documents`.
        """
        found = self._select("kind = ? AND key >= ? AND key < ? ORDER BY key", kind, first_key, before_key)
        return {document.key: document.body for document in found}

    def live(self) -> Iterator[Save]:
        """Every record but the history."""
        with translated():
            if not self._known_version(self._db):
                return  # Its creation was cut short.
        yield from self._select("kind < ?", HISTORY_PREFIX)
        yield from self._select("kind > ?", HISTORY_PREFIX + LAST_KEY)

    def documents(self) -> Iterator[Save]:
        """Every record, one at a time."""
        return self._select("1")

    def readable(self) -> Iterator[Save]:
        """Every record that is still whole, up to the first damaged page."""
        return (document for document in self.documents() if not isinstance(document.body, bytes))

    def set_aside(self, damaged: Iterable[Damaged]) -> None:
        self.save(save for each in damaged for save in each.saves())

    def save(self, saves: Iterable[Save]) -> None:
        """Store all of them durably, or none."""
        with translated(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for save in saves:
                if save.body is None:
                    self._db.execute("DELETE FROM records WHERE kind = ? AND key = ?", (save.kind, save.key))
                else:
                    self._db.execute(
                        "INSERT INTO records VALUES (?, ?, ?)"
                        " ON CONFLICT (kind, key) DO UPDATE SET body = excluded.body WHERE body != excluded.body",
                        (save.kind, save.key, json.dumps(save.body, separators=(",", ":"))),
                    )

    def verify(self) -> None:
        """Read every page, and raise `CorruptStoreError` if one is damaged."""
        with translated():
            (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise CorruptStoreError("it failed SQLite's integrity check")

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _select(self, condition: str, *values: str) -> Iterator[Save]:
        columns = "CAST(kind AS BLOB), CAST(key AS BLOB), CAST(body AS BLOB)"
        with translated():
            for kind, key, body in self._db.execute(f"SELECT {columns} FROM records WHERE {condition}", values):
                if kind is None or key is None:
                    raise CorruptStoreError("a record has no name")
                yield Row(kind.decode(), key.decode(), body or b"").read()

    def _prepare(self, access: Access) -> None:
        if access == "exclusive":
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        version = self._known_version(self._db)
        self._db.executescript(
            f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            f"PRAGMA wal_autocheckpoint = {WAL_PAGES}; PRAGMA journal_size_limit = {2 * WAL_PAGES * PAGE_BYTES};"
            "PRAGMA cache_size = -256"
        )
        migrate(self._db, version, SCHEMA_VERSION)

    def _known_version(self, db: sqlite3.Connection) -> int:
        version: int = db.execute("PRAGMA user_version").fetchone()[0]
        refuse_newer(self.path, version)
        return version


def migrate(db: sqlite3.Connection, version: int, to_version: int) -> None:
    for number, script in enumerate(MIGRATIONS[version:to_version], start=version + 1):
        db.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT")


def refuse_newer(path: Path, version: int) -> None:
    if version > SCHEMA_VERSION:
        raise NewerStoreError(
            f"{path} was written by a newer hemsd (store version {version}; this one reads up to "
            f"{SCHEMA_VERSION}). It was left untouched: upgrade hemsd, or choose another site.state_dir."
        )


def _connect_to_read(path: Path) -> sqlite3.Connection:
    # Even a read-only connection creates a log and its index, unless it is told that there is no log to read.
    options = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    return sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True, check_same_thread=False)


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except UnicodeDecodeError as error:
        raise CorruptStoreError("a record's name is not text") from error
    except sqlite3.Error as error:
        primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        damaged = primary_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or str(error).startswith(
            ("no such table", "no such column", "Could not decode", "unsupported file format")
        )
        raise (CorruptStoreError if damaged else StoreError)(str(error)) from error
    except OSError as error:
        raise StoreError(error.strerror) from error
