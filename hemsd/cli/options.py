"""Options that several commands share, and how they are read."""

import json
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypeVar
from zoneinfo import ZoneInfo

import click

from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.model.prices import PriceUpdate
from hemsd.model.time import Instant, Span

F = TypeVar("F", bound=Callable[..., Any])

DEFAULT_CONFIG = "/etc/hemsd/hemsd.toml"
FILE = click.Path(dir_okay=False, readable=False, path_type=Path)

config_option = click.option(
    "--config",
    "config_file",
    type=FILE,
    default=DEFAULT_CONFIG,
    envvar="HEMSD_CONFIG",
    show_default=True,
    show_envvar=True,
    help="The settings file.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
timeout_option = click.option(
    "--timeout",
    "timeout_s",
    type=click.IntRange(1, 3600),
    default=10,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for an answer.",
)
prices_option = click.option(
    "--prices", "price_file", type=FILE, help="A price file. Not needed if the settings hold a service or a tariff."
)
unit_option = click.option(
    "--unit", help="The unit of the price file, such as ct/kWh, if neither it nor the settings say."
)
select_option = click.option("--select", help="The area or home to read, if the price file holds several.")
timezone_option = click.option(
    "--timezone", help="The zone of the price file's times, if it names none.  [default: site.timezone]"
)
date_order_option = click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy"], case_sensitive=False),
    help="Whether a date such as 01/02/2026 has the day or the month first.",
)


def print_json(document: object) -> None:
    click.echo(json.dumps(document, indent=2))


def _read_date(context: click.Context, option: click.Parameter, text: str | None) -> date | None:
    from hemsd.daemon.adapters.reports import parse_date

    try:
        return None if text is None else parse_date(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def date_option(flag: str, name: str, help: str) -> Callable[[F], F]:
    return click.option(flag, name, metavar="DATE", callback=_read_date, help=help)


def read_zone(name: str | None) -> ZoneInfo:
    """With no name, the system's."""
    from tzlocal import get_localzone

    from hemsd.text.zones import zone_named

    try:
        return zone_named(name) if name else get_localzone()
    except (LookupError, ValueError, OSError):
        cause = f"There is no time zone {name!r}" if name else "The system's time zone is unknown"
        raise InputError(f"{cause}. Give one such as --timezone Europe/Berlin.") from None


def prices_around(update: PriceUpdate, span: Span) -> PriceUpdate:
    """Only what a daemon could hold during that time: the last four weeks that there are, and what lies ahead."""
    from hemsd.prices.received import history_start, horizon_end

    if not update.intervals:
        return update
    end = horizon_end(max(span.end, update.intervals[0].start))
    last_known = max((each.end for each in update.intervals if each.start < span.start), default=span.start)
    start = history_start(min(span.start, last_known))
    return replace(update, intervals=tuple(each for each in update.intervals if each.end > start and each.start < end))


def with_prices_from(home: Home, price_file: Path | None, select: str | None) -> Home:
    """A file takes the place of the settings' service, and so of its credit."""
    source = None if price_file else home.prices.source
    return replace(home, prices=replace(home.prices, source=source, select=select or home.prices.select))


def read_prices(
    home: Home,
    config_file: Path,
    price_file: Path | None,
    unit: str | None,
    select: str | None,
    now: Instant,
    timezone: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
) -> PriceUpdate:
    from hemsd.prices.feeds import read_price_file

    zone = read_zone(timezone) if timezone else home.zone
    if price_file:
        reading = replace(
            home.prices,
            unit=unit or home.prices.unit,
            select=select or home.prices.select,
            date_order=date_order or home.prices.date_order,
        )
        return read_price_file(price_file, reading, zone, home.currency, now)
    if home.prices.tariff:
        return PriceUpdate()
    raise InputError(f"There are no prices. Give a file with --prices, or put a service or a tariff in {config_file}.")
