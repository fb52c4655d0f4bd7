"""The state folder: whether hemsd can use it, and holding it against other instances."""

import errno
import fcntl
import os
import stat
from contextlib import closing, suppress
from pathlib import Path

from hemsd.daemon.storage.pages import Pages
from hemsd.daemon.storage.store import FILE_NAME, refuse_newer
from hemsd.model.errors import InputError

_MISTAKES = (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError)
"""Any other failure, such as a full or read-only disk, is no reason to leave the plugs uncontrolled."""


def refuse_unusable_folder(folder: Path) -> None:
    """Raises `InputError`. It creates, locks and changes nothing, so a daemon may be running there."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not os.path.isdir(nearest):
        raise _unusable(folder, os.strerror(errno.ENOTDIR))
    if not (os.access(folder, os.R_OK | os.X_OK) if nearest == folder else _takes_new_folders(nearest)):
        raise _unusable(folder, os.strerror(errno.EACCES))
    if os.path.exists(path := folder / FILE_NAME):
        if not os.access(path, os.R_OK):
            raise InputError(f"This user may not read {path}. Check its owner and permissions.")
        with suppress(OSError), closing(Pages(path)) as pages:
            refuse_newer(path, pages.version or 0)


def hold_folder(folder: Path) -> int:
    """Make it and lock it, until the descriptor is closed. Raises `InputError`, or `OSError` if the disk fails."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except _MISTAKES as error:
        raise _unusable(folder, error.strerror) from error
    try:
        # Locking the folder itself needs no room on the disk, and the lock ends with the process, however it dies.
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        raise InputError(
            f"Another hemsd is already running on {folder}. "
            "Stop it first, or give this one its own site.state_dir and site.id."
        ) from None
    return handle


def _takes_new_folders(parent: Path) -> bool:
    disk = os.statvfs(parent)
    # Root may write anywhere, but not in the likes of /proc.
    if not disk.f_blocks and not parent.stat().st_mode & stat.S_IWUSR:
        return False
    return os.access(parent, os.W_OK | os.X_OK) or bool(disk.f_flag & os.ST_RDONLY)


def _unusable(folder: Path, cause: str | None) -> InputError:
    return InputError(f"site.state_dir: cannot use {folder}: {cause}. Choose a folder that this user may write to.")
