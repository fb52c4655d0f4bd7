"""Bytes to text, however the editor or the spreadsheet saved them."""

import codecs
import os
import re
from pathlib import Path

from hemsd.model.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_AS_CSV = "Open it in a spreadsheet program. Save it as CSV, in UTF-8."
_AS_TEXT = "Save it as plain text, in UTF-8."
_UNPACK = "Unpack it, and give the file inside. If that is a spreadsheet: Save it as CSV, in UTF-8."
_DOWNLOAD = "Download the data as CSV, or copy its table into a spreadsheet. Save it as CSV, in UTF-8."
# The first that matches wins: most office formats are zip archives, told apart by the names inside.
_NOT_TEXT = (
    (rb"PK\x03\x04.*(word/|opendocument\.text)|\{\\rtf", "a word processor's document", _AS_TEXT),
    (rb"PK\x03\x04.*(Content_Types|_rels/|xl/|docProps/|opendocument|\.iwa)", "a spreadsheet's own file", _AS_CSV),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet's own file", _AS_CSV),
    (rb"\W*<\?xml.*(office:spreadsheet|Excel\.Sheet|<office:document)", "a spreadsheet's own file", _AS_CSV),
    (rb"PK\x03\x04|PK\x05\x06", "a zip archive", _UNPACK),
    (rb"\x1f\x8b|BZh\d1AY&SY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[ \0]", "an archive", _UNPACK),
    (rb"%PDF-", "a PDF", _DOWNLOAD),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP", "a picture", _DOWNLOAD),
    (rb"PAR1\x15|SQLite format 3\0", "a database", "Export its table. Save it as CSV, in UTF-8."),
    (rb"(?i)\W*<(!doctype html|html|table)\b", "a web page", _DOWNLOAD),
)
_HEAD_BYTES = 4096


def decode(data: bytes) -> str:
    """The text, with no byte-order mark and with `\\n` for every kind of line end."""
    _refuse_other_formats(data[:_HEAD_BYTES])
    try:
        text = data.decode(*_encoding(data))
    except UnicodeDecodeError as error:
        raise InputError(
            f"The text is damaged or in an unknown encoding (byte {error.start}). Save it as UTF-8."
        ) from None
    del data  # A large file should not be in memory three times.
    if "\0" in text:
        raise InputError("This is not plain text. Save or export it as text, in UTF-8.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    try:
        return decode(_read_bytes(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size <= MAX_FILE_BYTES:
                _refuse_other_formats(file.peek(_HEAD_BYTES)[:_HEAD_BYTES])
                # A pipe has no size until it is read.
                data = file.read(MAX_FILE_BYTES + 1)
                size = len(data)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path.") from None
    except PermissionError:
        raise InputError("This user may not read the file. Check its owner and permissions.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The file can't be read ({cause}). Check the path.") from None
    if size > MAX_FILE_BYTES:
        raise InputError(f"The file is over {MAX_FILE_BYTES // 2**20} MiB. Check that it is the right one.")
    return data


def _refuse_other_formats(head: bytes) -> None:
    for signature, kind, cure in _NOT_TEXT:
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"This is {kind}, not plain text. {cure}")


def _encoding(data: bytes) -> tuple[str, str]:
    """The codec, and what it does with a byte that doesn't fit."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, "strict"
    # Digits and punctuation in UTF-16 have a zero for every other byte.
    head = data[:_HEAD_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be", "strict"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # A line added with another editor must not garble the UTF-8 around it.
        letters = re.findall(r"[^\0-\x7f]", data[: 2**20].decode("utf-8", "surrogateescape"))
        strays = sum("\udc80" <= letter <= "\udcff" for letter in letters)
        if 2 * strays > len(letters) or not letters:
            return "cp1252", "strict"
    return "utf-8", "hemsd_cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("hemsd_cp1252", _as_cp1252)
