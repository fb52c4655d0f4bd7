"""What a power cut would leave of a store: its files as they were when SQLite last asked the disk to sync."""

import _sqlite3
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CDLL, CFUNCTYPE, POINTER, Structure, addressof, c_int, c_void_p, cast
from pathlib import Path

Open = CFUNCTYPE(c_int, c_void_p, c_void_p, POINTER(c_void_p), c_int, c_void_p)
Sync = CFUNCTYPE(c_int, c_void_p, c_int)


class Vfs(Structure):
    """The beginning of `sqlite3_vfs`."""

    _fields_ = (("sizes", c_int * 3), ("pointers", c_void_p * 3), ("open", c_void_p))


class Methods(Structure):
    """`sqlite3_io_methods`."""

    _fields_ = (("version", c_int), ("before", c_void_p * 4), ("sync", c_void_p), ("after", c_void_p * 13))


@contextmanager
def synced_copy(store: Path, folder: Path) -> Iterator[None]:
    """Keeps that copy in `folder`. Open and close the store within it."""
    find = CDLL(getattr(_sqlite3, "__file__", None)).sqlite3_vfs_find
    find.restype = POINTER(Vfs)
    vfs, kept_alive = find(None).contents, []
    real_open = vfs.open

    @Sync
    def sync(file, flags):
        for each in (store, Path(f"{store}-wal")):
            if each.exists():
                shutil.copy(each, folder)
        return 0

    @Open
    def open_file(own, name, file, flags, flags_out):
        result = Open(real_open)(own, name, file, flags, flags_out)
        if file[0]:
            kept_alive.append(methods := Methods.from_buffer_copy(Methods.from_address(file[0])))
            methods.sync, file[0] = cast(sync, c_void_p).value, addressof(methods)
        return result

    vfs.open = cast(open_file, c_void_p).value
    try:
        yield
    finally:
        vfs.open = real_open
