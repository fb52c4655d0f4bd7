"""`hemsd backtest`: what hemsd would have saved."""

import sys
import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import median
from typing import Literal

import click
from click.core import ParameterSource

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
    with_prices_from,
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
@date_option("--from", "first", "The first local day.  [default: the file's first whole day, or 90 days of a service]")
@date_option("--to", "last", "The last local day, included.  [default: the file's last whole day, or yesterday]")
@click.option(
    "--published",
    default="13:00",
    show_default=True,
    metavar="WHEN",
    help="The local time at which the next day's prices become known; `never` for real-time prices, which are known "
    "only as they begin; or `always`, to see what knowing them all would be worth. A service brings its own default.",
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

    home = with_prices_from(load_config(config_file).home, price_file, select)
    if preference:
        home = replace(home, planner=replace(home.planner, preference=Preference(preference)))
    publication, fetched = parse_publication(published), None
    if home.prices.source:
        from hemsd.cli.fetching import prices_for_backtest, publication_of

        if home.prices.source.peaks_only:
            click.echo(f"Warning: {home.prices.source.title} keeps no past peaks, so none are replayed.", err=True)
            home = replace(home, prices=replace(home.prices, source=None))
        elif click.get_current_context().get_parameter_source("published") is ParameterSource.DEFAULT:
            publication = parse_publication(publication_of(home) or published)
    if home.prices.source:
        update, fetched = prices_for_backtest(home, first, last)
    else:
        update = read_prices(home, config_file, price_file, unit, select, time.time(), timezone, date_order)
    if are_too_high(update.intervals, home.currency):
        typical = median(interval.price for interval in update.intervals)
        raise InputError(
            f"The prices are too high to be real: read in {update.unit}, a kWh typically costs {typical:g} "
            f"{home.currency}. Give their unit with --unit, such as ct/kWh or {home.currency}/MWh. "
            "A unit in the file wins, so correct that if it is wrong, and check site.currency."
        )
    given_first, given_last = first, last
    first, last = Market(home, update, publication).period(first, last)
    if fetched:
        first, last = given_first or max(first, fetched.first), given_last or min(last, fetched.last)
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
