"""The records in memory, with the store behind them. A store that fails is reported, and the daemon carries on."""

import json
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from hemsd.daemon.storage.folder import hold_folder, refuse_unusable_folder
from hemsd.daemon.storage.rescue import finish_rescue, live_rows, rescue
from hemsd.daemon.storage.store import (
    FILE_NAME,
    LAST_KEY,
    NOT_JSON,
    SET_ASIDE_KIND,
    CorruptStoreError,
    Damaged,
    Row,
    Store,
    StoreError,
    is_full_disk,
    is_history,
)
from hemsd.model.record import Save
from hemsd.model.time import DAY

RETRY_S = 5
DAMAGE_SHOWN_S = DAY
MOST_NAMED = 10
LONGEST_PROBLEM = 2000


class RecordKeeper:
    """Holds the state folder against other instances. `history` is for any thread, and the rest for one."""

    def __init__(self, state_dir: Path, elapsed_s: Callable[[], float]) -> None:
        self.records: dict[str, dict[str, Any]] = {}
        self.problems: dict[str, str] = {}
        """Messages by type."""
        self._path = state_dir / FILE_NAME
        self._elapsed_s = elapsed_s
        self._guard = threading.RLock()
        self._folder: int | None = None
        self._store: Store | None = None
        self._unsaved: dict[tuple[str, str], Save] = {}
        self._corruption: str | None = None
        """What is wrong with a file that has yet to be replaced."""
        self._failed_at_s = self._damaged_at_s = 0.0
        try:
            self._load()
            self._write()
        except BaseException:
            self.close()
            raise

    @property
    def all_stored(self) -> bool:
        return not self._unsaved

    def save(self, saves: Iterable[Save]) -> None:
        """Store them in one transaction, together with any that could not be stored before."""
        # Through JSON, so that a reload sees what a restart would see, and nothing that its sender changes later.
        copies = [Save(save.kind, save.key, json.loads(json.dumps(save.body))) for save in saves]
        with self._guard:
            if [save for save in copies if self._remember(save)]:
                self._write()

    def history(self, kind: str, first_key: str = "", before_key: str = LAST_KEY) -> dict[str, Any]:
        """As `Store.history`, with what waits to be stored. Raises `StoreError` if the store can't be read."""
        with self._guard:
            if self._store is None:
                with Store(self._path, "read") as store:
                    found = store.history(kind, first_key, before_key)
            else:
                try:
                    found = self._store.history(kind, first_key, before_key)
                except CorruptStoreError as error:
                    self._corruption = str(error)
                    raise
            for save in self._unsaved.values():
                if save.kind == kind and first_key <= save.key < before_key:
                    found[save.key] = save.body
        return {key: found[key] for key in sorted(found) if found[key] is not None}

    def documents(self) -> Iterator[Save]:
        """As `Store.documents`. A failing disk cuts the history short."""
        for kind, documents in self.records.items():
            yield from (Save(kind, key, body) for key, body in documents.items())
        with self._guard, suppress(StoreError):
            if self._store is not None:
                yield from (document for document in self._store.documents() if is_history(document.kind))

    def set_aside(self, damaged: Iterable[Damaged]) -> None:
        with self._guard:
            self._set_aside(list(damaged))
            self._write()

    def maintain(self) -> None:
        """Call often: it tries a failed store again from time to time."""
        elapsed_s = self._elapsed_s()
        if "store_corrupt" in self.problems and elapsed_s > self._damaged_at_s + DAMAGE_SHOWN_S:
            del self.problems["store_corrupt"]
        unwritable = "store_unwritable" in self.problems
        if elapsed_s > self._failed_at_s + RETRY_S if unwritable else self._corruption:
            with self._guard:
                self._close_store()
                self._write()

    def start_afresh(self, cause: str) -> None:
        """Set aside the whole store, and keep only its history."""
        with self._guard:
            self.records.clear()
            self._corruption = cause
            self._write()

    def close(self) -> None:
        with self._guard:
            if self._unsaved and self._store is not None:
                with suppress(StoreError):
                    self._store.save(self._unsaved.values())
            self._close_store()
            if self._folder is not None:
                os.close(self._folder)
                self._folder = None

    def _load(self) -> None:
        refuse_unusable_folder(self._path.parent)
        try:
            self._hold_folder()
            if outcome := finish_rescue(self._path):
                self._tell_of_damage(f"The store was corrupt. {outcome}")
        except OSError:
            return
        if not self._path.exists():
            return
        try:
            try:
                documents = self._read()
            except CorruptStoreError as error:
                self._corruption, rows = str(error), live_rows(self._path)
                documents = [row.read() for row in rows]
                # If no new store can be written yet, the live records are used all the same.
                with suppress(StoreError, OSError):
                    self._rescue(rows)
                    documents = self._read()
        except (StoreError, OSError) as error:
            self.problems["store_unreadable"] = (
                f"The store {self._path} could not be read ({error}), so earlier requests and runs are unknown. "
                "Check the disk, then restart hemsd."
            )
            return
        for document in documents:
            self.records.setdefault(document.kind, {})[document.key] = document.body
        self._set_aside([Damaged(each, NOT_JSON) for each in documents if isinstance(each.body, bytes)])

    def _read(self) -> list[Save]:
        for access in ("shared", "exclusive", "read"):
            try:
                with Store(self._path, access) as store:
                    store.verify()
                    return list(store.live())
            except CorruptStoreError:
                raise
            except StoreError as error:
                cause = error
        raise cause

    def _hold_folder(self) -> None:
        if self._folder is None:
            self._folder = hold_folder(self._path.parent)

    def _remember(self, save: Save) -> bool:
        if not is_history(save.kind):
            documents = self.records.setdefault(save.kind, {})
            if documents.get(save.key) == save.body:
                return False
            if save.body is None:
                del documents[save.key]
            else:
                documents[save.key] = save.body
        self._unsaved[save.kind, save.key] = save
        return True

    def _write(self) -> None:
        try:
            try:
                self._flush()
            except CorruptStoreError as error:
                self._corruption = str(error)
                self._flush()
        except (StoreError, OSError) as error:
            self._failed_at_s = self._elapsed_s()
            cure = "Free some space." if is_full_disk(error, self._path.parent) else "Check the disk and its folder."
            self.problems.setdefault(
                "store_unwritable",
                f"The store {self._path} cannot be written ({getattr(error, 'strerror', None) or error}). "
                f"Plugs are still controlled, but a restart would lose recent changes. {cure}",
            )
        else:
            self.problems.pop("store_unwritable", None)

    def _flush(self) -> None:
        if self._corruption is not None:
            # What is in memory is newer than anything in the file, but for the history.
            self._rescue(
                Row(kind, key, json.dumps(body, separators=(",", ":")).encode())
                for kind, documents in self.records.items()
                for key, body in documents.items()
            )
        if self._store is None:
            self._hold_folder()
            self._store = Store(self._path)
        if self._unsaved:
            self._store.save(self._unsaved.values())
            self._unsaved.clear()

    def _rescue(self, live: Iterable[Row]) -> None:
        self._close_store()
        # An earlier attempt may have failed halfway through the exchange.
        finish_rescue(self._path)
        if self._path.exists():
            self._tell_of_damage(f"The store was corrupt ({self._corruption}). {rescue(self._path, live)}")
        else:
            self._unsaved |= {(row.kind, row.key): row.read() for row in live}
        self._corruption = None

    def _set_aside(self, damaged: list[Damaged]) -> None:
        if not damaged:
            return
        for each in damaged:
            for save in each.saves():
                self._remember(save)
        more = f", and {len(damaged) - MOST_NAMED} more" if len(damaged) > MOST_NAMED else ""
        self._tell_of_damage(
            f"Corrupt records were set aside in {self._path}, under the kind {SET_ASIDE_KIND}: "
            f"{', '.join(map(str, damaged[:MOST_NAMED]))}{more}."
        )

    def _tell_of_damage(self, sentence: str) -> None:
        advice = "Check that the runs you expect are still planned, and request any that is not."
        earlier = self.problems.get("store_corrupt", "").removesuffix(advice)
        self.problems["store_corrupt"] = f"{earlier if len(earlier) < LONGEST_PROBLEM else ''}{sentence} {advice}"
        self._damaged_at_s = self._elapsed_s()

    def _close_store(self) -> None:
        if self._store is not None:
            self._store.close()
            self._store = None
