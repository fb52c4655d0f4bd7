"""The records in memory, with the store behind them. A store that fails is reported, and the daemon carries on."""

import fcntl
import itertools
import json
import os
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hemsd.daemon.storage.store import FILE_NAME, LAST_KEY, CorruptStoreError, Store, StoreError, is_history
from hemsd.model.errors import InputError
from hemsd.model.record import Save
from hemsd.model.time import DAY

RETRY_S = 5
DAMAGE_SHOWN_S = DAY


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
                found = self._store.history(kind, first_key, before_key)
            for save in self._unsaved.values():
                if save.kind == kind and first_key <= save.key < before_key:
                    found[save.key] = save.body
        return {key: found[key] for key in sorted(found) if found[key] is not None}

    def maintain(self) -> None:
        """Call often: it tries a failed store again from time to time."""
        elapsed_s = self._elapsed_s()
        if "store_corrupt" in self.problems and elapsed_s > self._damaged_at_s + DAMAGE_SHOWN_S:
            del self.problems["store_corrupt"]
        if "store_unwritable" in self.problems and elapsed_s > self._failed_at_s + RETRY_S:
            with self._guard:
                self._close_store()
                self._write()

    def start_afresh(self, cause: str) -> None:
        """Set aside a store whose records make no sense, and keep only its history."""
        with self._guard:
            self.records.clear()
            with suppress(OSError):
                self._set_aside(cause, keep=is_history)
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
        try:
            self._hold_folder()
        except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
            raise InputError(
                f"site.state_dir: cannot use {self._path.parent}: {error.strerror}. "
                "Choose a folder that this user may write to."
            ) from error
        except OSError:
            return
        if not self._path.exists():
            return
        if not os.access(self._path, os.R_OK):
            raise InputError(f"This user may not read {self._path}. Check its owner and permissions.")
        for access in ("shared", "exclusive", "read"):
            try:
                with Store(self._path, access) as store:
                    store.verify()
                    self.records = store.load()
                return
            except CorruptStoreError as error:
                with suppress(OSError):
                    self._set_aside(str(error), keep=lambda kind: True)
                return
            except StoreError as error:
                cause = error
        self.problems["store_unreadable"] = (
            f"The store {self._path} could not be read ({cause}), so earlier requests and runs are unknown. "
            "Check the disk, then restart hemsd."
        )

    def _hold_folder(self) -> None:
        if self._folder is not None:
            return
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Locking the folder itself needs no room on the disk, and the lock ends with the process, however it dies.
        folder = os.open(self._path.parent, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(folder)
            raise InputError(
                f"Another hemsd is already running on {self._path.parent}. "
                "Stop it first, or give this one its own site.state_dir and site.id."
            ) from None
        self._folder = folder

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
                # What is in memory is newer than anything in the file, but for the history.
                self._set_aside(str(error), keep=is_history)
                self._flush()
        except (StoreError, OSError) as error:
            self._failed_at_s = self._elapsed_s()
            self.problems.setdefault(
                "store_unwritable",
                f"The store {self._path} cannot be written ({getattr(error, 'strerror', None) or error}). "
                "Plugs are still controlled, but a restart would lose recent changes. "
                "Free some space, or check the disk.",
            )
        else:
            self.problems.pop("store_unwritable", None)

    def _flush(self) -> None:
        if self._store is None:
            self._hold_folder()
            self._store = Store(self._path)
        if self._unsaved:
            self._store.save(self._unsaved.values())
            self._unsaved.clear()

    def _set_aside(self, cause: str, keep: Callable[[str], bool]) -> None:
        self._close_store()
        rescued = []
        with suppress(StoreError), Store(self._path, "read") as store:
            for save in store.readable():
                if keep(save.kind):
                    rescued.append(save)
        kept = next(path for n in itertools.count(1) if not (path := Path(f"{self._path}.corrupt-{n}")).exists())
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                os.rename(f"{self._path}{suffix}", f"{kept}{suffix}")
        for save in rescued:
            if (save.kind, save.key) not in self._unsaved:
                self._remember(save)
        for kind, documents in self.records.items():
            self._unsaved |= {(kind, key): Save(kind, key, body) for key, body in documents.items()}
        self._damaged_at_s = self._elapsed_s()
        self.problems["store_corrupt"] = (
            f"The store was corrupt ({cause}). It is kept as {kept}, and a new one holds what could be rescued. "
            "Check that the runs you expect are still planned."
        )

    def _close_store(self) -> None:
        if self._store is not None:
            self._store.close()
            self._store = None
