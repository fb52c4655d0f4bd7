"""The options `--from` and `--to`."""

from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

import click

from hemsd.model.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])


def _read_date(context: click.Context, option: click.Parameter, text: str | None) -> date | None:
    from hemsd.daemon.adapters.reports import parse_date

    try:
        return None if text is None else parse_date(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def date_option(flag: str, name: str, help: str) -> Callable[[F], F]:
    return click.option(flag, name, metavar="DATE", callback=_read_date, help=help)
