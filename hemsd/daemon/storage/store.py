"""The SQLite file that holds the records: JSON documents, each under a kind and a key."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, Self

from hemsd.model.errors import InputError
from hemsd.model.record import Save

FILE_NAME = "hemsd.db"
HISTORY_PREFIX = "ledger"
"""Kinds that begin with this grow without end, so they are never loaded whole."""
LAST_KEY = "\U0010ffff"

MIGRATIONS = (
    "CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, body TEXT NOT NULL, PRIMARY KEY (kind, key))"
    " WITHOUT ROWID",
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


def is_history(kind: str) -> bool:
    return kind.startswith(HISTORY_PREFIX)


class Store:
    """For one thread at a time."""

    def __init__(self, path: Path, access: Access = "shared") -> None:
        self.path = path
        with _translated():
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
        with _translated():
            if not self._known_version(self._db):
                return records  # Its creation was cut short.
            rows = self._db.execute(
                "SELECT kind, key, body FROM records WHERE kind < ?"
                " UNION ALL SELECT kind, key, body FROM records WHERE kind > ?",
                (HISTORY_PREFIX, HISTORY_PREFIX + LAST_KEY),
            )
            for kind, key, body in rows:
                records.setdefault(kind, {})[key] = json.loads(body)
        return records

    def history(self, kind: str, first_key: str = "", before_key: str = LAST_KEY) -> dict[str, Any]:
        """The records of one kind from `first_key` up to, but not including, `before_key`, in the keys' order."""
        with _translated():
            rows = self._db.execute(
                "SELECT key, body FROM records WHERE kind = ? AND key >= ? AND key < ? ORDER BY key",
                (kind, first_key, before_key),
            )
            return {key: json.loads(body) for key, body in rows}

    def readable(self) -> Iterator[Save]:
        """Every record that is still whole, up to the first damaged page."""
        with _translated():
            for kind, key, body in self._db.execute("SELECT kind, key, CAST(body AS BLOB) FROM records"):
                with suppress(ValueError, TypeError):
                    yield Save(str(kind), str(key), json.loads(body))

    def save(self, saves: Iterable[Save]) -> None:
        """Store all of them durably, or none."""
        with _translated(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            for save in saves:
                if save.body is None:
                    self._db.execute("DELETE FROM records WHERE kind = ? AND key = ?", (save.kind, save.key))
                else:
                    self._db.execute(
                        "INSERT INTO records VALUES (?, ?, ?)"
                        " ON CONFLICT DO UPDATE SET body = excluded.body WHERE body != excluded.body",
                        (save.kind, save.key, json.dumps(save.body, separators=(",", ":"))),
                    )

    def verify(self) -> None:
        """Read every page, and raise `CorruptStoreError` if one is damaged."""
        with _translated():
            (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise CorruptStoreError("it failed SQLite's integrity check")

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _prepare(self, access: Access) -> None:
        if access == "exclusive":
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        version = self._known_version(self._db)
        self._db.executescript(
            f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            f"PRAGMA wal_autocheckpoint = {WAL_PAGES}; PRAGMA journal_size_limit = {2 * WAL_PAGES * PAGE_BYTES};"
            "PRAGMA cache_size = -256"
        )
        for number, script in enumerate(MIGRATIONS[version:], start=version + 1):
            self._db.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT")

    def _known_version(self, db: sqlite3.Connection) -> int:
        version: int = db.execute("PRAGMA user_version").fetchone()[0]
        if version > SCHEMA_VERSION:
            raise NewerStoreError(
                f"{self.path} was written by a newer hemsd (store version {version}; this one reads up to "
                f"{SCHEMA_VERSION}). It was left untouched: upgrade hemsd, or choose another site.state_dir."
            )
        return version


def _connect_to_read(path: Path) -> sqlite3.Connection:
    # Even a read-only connection creates a log and its index, unless it is told that there is no log to read.
    options = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    return sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True, check_same_thread=False)


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise CorruptStoreError("a record is not JSON") from error
    except sqlite3.Error as error:
        primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        damaged = primary_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or str(error).startswith(
            ("no such table", "no such column", "Could not decode", "unsupported file format")
        )
        raise (CorruptStoreError if damaged else StoreError)(str(error)) from error
    except OSError as error:
        raise StoreError(error.strerror) from error
