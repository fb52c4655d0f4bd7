"""`hemsd backtest`: what hemsd would have saved."""

import sys
import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import median
from typing import Literal

import click

from hemsd.cli.options import (
    FILE,
    config_option,
    date_option,
    date_order_option,
    json_option,
    prices_around,
    prices_option,
    print_json,
    read_prices,
    select_option,
    timezone_option,
    unit_option,
)
from hemsd.model.errors import InputError
from hemsd.model.home import Preference
from hemsd.model.time import Span

PROGRESS_STEPS = 1000


@click.command("backtest")
@config_option
@prices_option
@unit_option
@select_option
@timezone_option
@date_order_option
@date_option("--from", "first", "The first local day.  [default: the file's first whole day]")
@date_option("--to", "last", "The last local day, included.  [default: the file's last whole day]")
@click.option(
    "--published",
    default="13:00",
    show_default=True,
    metavar="WHEN",
    help="The local time at which the next day's prices become known; `never` for real-time prices, which are known "
    "only as they begin; or `always`, to see what knowing them all would be worth.",
)
@click.option(
    "--preference",
    type=click.Choice([each.value for each in Preference]),
    help="In place of planner.preference.",
)
@click.option("--html", "html_file", type=FILE, help="Also write a self-contained report with charts to this file.")
@json_option
def command(
    config_file: Path,
    price_file: Path | None,
    unit: str | None,
    select: str | None,
    first: date | None,
    last: date | None,
    published: str,
    preference: str | None,
    html_file: Path | None,
    as_json: bool,
    timezone: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
) -> None:
    """Replay past prices through the controller, with simulated plugs, and show what it would have saved."""
    from hemsd.cli.terminal import print_parts
    from hemsd.prices.estimates import day_span
    from hemsd.prices.notices import are_too_high
    from hemsd.settings.loading import load_config
    from hemsd.simulation.backtest.market import Market, parse_publication
    from hemsd.text.quantities import inert

    home = load_config(config_file).home
    if preference:
        home = replace(home, planner=replace(home.planner, preference=Preference(preference)))
    update = read_prices(home, config_file, price_file, unit, select, time.time(), timezone, date_order)
    if are_too_high(update.intervals, home.currency):
        typical = median(interval.price for interval in update.intervals)
        raise InputError(
            f"The prices are too high to be real: read in {update.unit}, a kWh typically costs {typical:g} "
            f"{home.currency}. Give their unit with --unit, such as ct/kWh or {home.currency}/MWh. "
            "A unit in the file wins, so correct that if it is wrong, and check site.currency."
        )
    publication = parse_publication(published)
    first, last = Market(home, update, publication).period(first, last)
    update = prices_around(update, Span(day_span(first, home.zone).start, day_span(last, home.zone).end))
    market = Market(home, update, publication)
    # The planner is loaded once the rest of a long file has left the memory.
    from hemsd.simulation.backtest import page, views
    from hemsd.simulation.backtest.result import backtest

    if html_file:
        page.check_destination(html_file, [config_file, price_file])

    for warning in market.warnings:
        click.echo(f"Warning: {inert(warning)}", err=True)
    with click.progressbar(length=PROGRESS_STEPS, label=f"Replaying {first} to {last}", file=sys.stderr) as bar:
        result = backtest(home, market, first, last, lambda share: bar.update(int(share * PROGRESS_STEPS) - bar.pos))
    if as_json:
        print_json(views.result_json(result))
    else:
        print_parts([*views.headlines(result), *views.sheets(result), "", *views.notes(result)])
    if html_file:
        page.write_page(html_file, result)
