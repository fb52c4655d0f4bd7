"""Prices for `hemsd plan` and `hemsd backtest` from the service that the settings name."""

import sys
import time
from dataclasses import replace
from datetime import date, timedelta

import click

from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.model.prices import PriceUpdate
from hemsd.model.time import DAY, Instant, local
from hemsd.prices.services.archive import Archive
from hemsd.prices.services.client import Client, joined
from hemsd.prices.services.service import Days
from hemsd.prices.services.timetable import HISTORY_DAYS
from hemsd.prices.services.transport import FetchError
from hemsd.text.quantities import inert

BACKTEST_DAYS = 90
_DAYS_BEFORE_A_PLAN = 7
_TRIES = 3
_STEPS = 1000


def prices_for_plan(home: Home, as_of: Instant) -> PriceUpdate:
    client = Client(home.prices, home.zone, home.currency)
    archive, day = Archive(client, time.time(), _warn), client.today(as_of)
    days = Days(day - timedelta(days=_DAYS_BEFORE_A_PLAN), day + timedelta(days=2))
    present = archive.present(days)
    try:
        update = joined([archive.past(days), present])
    except FetchError as error:
        if present.is_empty:
            raise
        _warn(f"Past prices could not be fetched, so estimates have less to go on. {error}")
        update = present
    is_near = any(each.start < as_of + DAY and each.end > as_of - DAY for each in update.intervals)
    if not (is_near or update.current is not None or client.service.peaks_only):
        raise InputError(f"{client.source.title} has no prices for {day}. Choose a time with --now, or give --prices.")
    return replace(update, current=present.current)


def prices_for_backtest(home: Home, first: date | None, last: date | None) -> tuple[PriceUpdate, Days]:
    """With the days to replay, which by default are the last three months."""
    client, now = Client(home.prices, home.zone, home.currency), time.time()
    title, yesterday = client.source.title, local(now, home.zone).date() - timedelta(days=1)
    if client.service.history is None:
        raise InputError(f"{title} keeps no past prices. Give a file with --prices, or name another prices.service.")
    last = last or yesterday
    first = first or last - timedelta(days=BACKTEST_DAYS - 1)
    if first > last:
        raise InputError(f"The period would begin on {first}, after its end on {last}. Check --from and --to.")
    # Estimates go by the weeks before, and the last runs end in the days after.
    days = Days(first - timedelta(days=HISTORY_DAYS), last + timedelta(days=2))
    archive = Archive(client, now, _warn)
    with click.progressbar(length=_STEPS, label=f"Fetching prices from {inert(title)}", file=sys.stderr) as bar:
        past = archive.past(days, lambda share: bar.update(int(share * _STEPS) - bar.pos), _TRIES)
        bar.update(_STEPS - bar.pos)
    try:
        present = archive.present(days)
    except FetchError as error:
        _warn(f"Today's prices could not be fetched, so the last runs may be left out. {error}")
        present = PriceUpdate()
    if not past.intervals:
        raise InputError(f"{title} has no prices for {first} to {last}. Check --from, --to and prices.area.")
    return joined([past, present]), Days(first, last)


def publication_of(home: Home) -> str | None:
    """The service's own value for --published, if that is known."""
    client = Client(home.prices, home.zone, home.currency)
    if publishes_at := client.service.publishes_at:
        return f"{local(publishes_at.on(client.today(time.time()), client.zone), home.zone):%H:%M}"
    return "never" if client.service.zone else None


def _warn(message: str) -> None:
    click.echo(f"Warning: {inert(message)}", err=True)
