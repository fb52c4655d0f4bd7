"""Prints sentences and tables, on a console on which users' text stays text."""

import io
import sys
from collections.abc import Iterable, Iterator

import click
from rich.cells import cell_len
from rich.console import Console

from hemsd.reporting.figures import Sheet
from hemsd.text.quantities import inert


def plain_console() -> Console:
    """It reads no markup or emoji codes, and shows `?` for what the locale can't encode."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    return Console(markup=False, emoji=False, highlight=False)


def show(console: Console, *parts: object) -> None:
    """Prints each part without the spaces that pad its lines, which would clutter a file or a pasted report."""
    for part in parts:
        with console.capture() as captured:
            console.print(part)
        console.file.write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
    console.file.flush()


def print_parts(parts: Iterable[str | Sheet]) -> None:
    console = plain_console()
    for part in parts:
        if isinstance(part, str):
            show(console, inert(part))
            continue
        heading, *lines = _lines(part)
        click.secho("\n".join(["", *filter(None, [inert(part.title)]), heading]), bold=True)
        click.echo("\n".join(lines))


def _lines(sheet: Sheet) -> Iterator[str]:
    """A row stays one line, for grep. rich's tables fold theirs, and take over a second for a thousand."""
    rows = [[inert(cell) for cell in row] for row in (sheet.headings, *sheet.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        pairs = enumerate(zip(row, gaps, strict=True))
        yield "  ".join(cell + gap if n in sheet.text_columns else gap + cell for n, (cell, gap) in pairs).rstrip()
