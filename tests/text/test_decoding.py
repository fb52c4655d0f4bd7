import gzip
import io
import tracemalloc
import zipfile

import pytest

from hemsd.model.errors import InputError
from hemsd.text.decoding import decode, read_text

TEXT = "start;Preis (€)\nSpülmaschine;0,21\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_way_of_saving_gives_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


@pytest.mark.parametrize("data", [b"PK\x03\x04\x00\x00\x00\x00", TEXT.encode("utf-16")[:-1], b"\x81\x8d"])
def test_binary_or_damaged_data_is_refused(data):
    with pytest.raises(InputError, match="UTF-8"):
        decode(data)


def test_a_line_from_another_editor_leaves_the_rest_whole():
    assert decode(TEXT.encode() + "# café".encode("cp1252")) == TEXT + "# café"


def zipped(name, content="x"):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped("[Content_Types].xml"), "spreadsheet's own.*Save it as CSV"),
        (zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), "spreadsheet's own.*Save it as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "spreadsheet's own.*Save it as CSV"),
        (b'<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>', "spreadsheet's own.*Save it as CSV"),
        (zipped("prices.csv"), "zip archive.*Unpack it"),
        (gzip.compress(b"start,price"), "archive.*Unpack it"),
        (b"%PDF-1.7\n1 0 obj", "PDF.*as CSV"),
        (b"\xef\xbb\xbf<!DOCTYPE html><table>", "web page.*as CSV"),
        (b"{\\rtf1\\ansi", "word processor.*plain text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_whatever_the_file_is_called(tmp_path, data, message):
    (tmp_path / "prices.csv").write_bytes(data)
    with pytest.raises(InputError, match=f"prices.csv: This is .*{message}"):
        read_text(tmp_path / "prices.csv")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(300 * 2**20)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over 256 MiB"):
            read_text(tmp_path / "huge")
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.toml: There is no such file"):
        read_text(tmp_path / "gone.toml")
    with pytest.raises(InputError, match="can't be read"):
        read_text(tmp_path)
