"""Appliances that are added to the end of a settings file. All that it held stays as it was."""

import os
import stat
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from hemsd.discovery.draft import Draft, appliance_tables
from hemsd.model.config import Config
from hemsd.model.errors import InputError
from hemsd.settings.document import parse_document
from hemsd.settings.fields import fold
from hemsd.settings.loading import parse_config
from hemsd.text.decoding import decode, read_text

_ENCODINGS = ("utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


@dataclass(frozen=True, kw_only=True)
class Addition(Draft):
    """Of a draft's tables, only `appliances` counts."""

    source: Path
    before: str
    heading: str
    """`appliances`, as the file spells it."""

    @classmethod
    def to(cls, path: Path) -> Self:
        """Raises now what writing would raise after all the questions."""
        if not path.exists():
            raise InputError(f"There is no {path} to add to. Leave out --add, or name your settings with --config.")
        before = read_text(path)
        parse_config(before, path)
        heading = next((key for key in parse_document(before, path) if fold(key) == "appliances"), "appliances")
        try:
            parse_document(f"{before}\n{appliance_tables({'/': {}}, heading)[0]}", path)
        except InputError:
            raise InputError(
                f"{path} has its appliances between {{ and }}, where none can be added. "
                "Give each a heading such as [appliances.washer]."
            ) from None
        if not os.access(path, os.W_OK) or not os.access(path.resolve().parent, os.W_OK):
            raise InputError(f"This user may not change {path} and its folder. Use sudo, or check their permissions.")
        return cls(source=path, before=before, heading=heading)

    @property
    def appliance_names(self) -> list[str]:
        return list(self.config().home.appliances)

    def text(self) -> str:
        ending = "" if self.before.endswith("\n") else "\n"
        return self.before + ending + "".join(f"\n{each}\n" for each in appliance_tables(self.appliances, self.heading))

    def config(self) -> Config:
        return parse_config(self.text(), self.source)

    def write(self, path: Path) -> None:
        """Only a valid file replaces the old one, in one step, and with its owner and mode."""
        self.config()
        if read_text(path) != self.before:
            raise InputError(f"{path} was changed meanwhile, so nothing was added. Run this again.")
        try:
            _replace(path.resolve(), self._saved_like(path.read_bytes()))
        except OSError as error:
            raise InputError(f"Cannot replace {path}: {error.strerror}. It is as it was.") from error

    def _saved_like(self, old: bytes) -> bytes:
        """In the file's encoding and with its line ends, or as UTF-8 if that can't hold the new names."""
        text = self.text()
        for encoding in _ENCODINGS:
            with suppress(UnicodeError, InputError):
                saved = old.decode(encoding)
                line_end = next((end for end in ("\r\n", "\r") if end in saved), "\n")
                new = old + text.removeprefix(self.before).replace("\n", line_end).encode(encoding)
                if decode(new) == text:
                    return new
        return text.encode()


def _replace(path: Path, content: bytes) -> None:
    old = path.stat()
    descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with open(descriptor, "wb") as file:
            os.fchown(descriptor, old.st_uid, old.st_gid)
            os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        os.replace(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)
