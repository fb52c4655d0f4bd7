import pytest

from hemsd.model.errors import InputError
from hemsd.text.tables import read_table


@pytest.mark.parametrize(
    "text",
    [
        "minute,watts\n0,2000\n1.5,80",
        "sep=;\nEco 50, measured twice\n\n;MINUTE;Watts (W);\n;0;2.000,0;\n;;;\n;1,5;80;\n",
        "# from the plug\nminute\twatts\n0\t2000\nminute\twatts\n1.5\t80\nTotal\t2080",
        '"minute,""watts"""\n"0,""2000"""\n"1.5,""80"""',
        "minute,watts\n-,-\n0,2000\n1.5,80",
        "minute;watts\n[-];[W]\n0;2000\n1,5;80",
        "minute|watts\n---|---\n0|2000\n1.5|80",
        "minute,watts\nn/a,n/a\n0,2000\n1.5,80",
        'minute, watts\n"0", "2,000.0"\n1.5, 80',
    ],
)
def test_the_same_table_however_it_was_saved(text):
    table = read_table(text)
    assert (table.column("minute"), table.column("power", "watts"), table.column("volts")) == (0, 1, None)
    assert (table.numbers(0), table.numbers(1)) == ([0, 1.5], [2000, 80])


def test_a_table_needs_no_header_and_an_empty_cell_is_none():
    table = read_table("0;5\n1;\n")
    assert (table.header, table.numbers(1)) == (("", ""), [5, None])


@pytest.mark.parametrize(
    ("text", "line"), [("a,b\n\n0,lots\n1,5", 3), ("a,b\n0,1\n#REF!,5\n2,5", 3), ("a,b\n0,1,5", 2)]
)
def test_a_bad_row_is_named_by_its_line(text, line):
    with pytest.raises(InputError, match=f"Line {line}"):
        table = read_table(text)
        table.numbers(0)
        table.numbers(1)
