"""`hemsd prices`: show how a price file is read, or what the price service gives."""

import json
import os
import time
from array import array
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import click

from hemsd.cli.options import DEFAULT_CONFIG, FILE, date_order_option, json_option, read_zone
from hemsd.model.errors import InputError
from hemsd.model.prices import Credit, PriceInterval, PriceSettings, PriceUpdate
from hemsd.model.time import MINUTE, iso, local

_MAX_ROWS = 200
_ROWS_AT_ONCE = 1000
_BAR_WIDTH = 30


@click.command("prices")
@click.argument("file", type=FILE, required=False)
@click.option("--fetch", is_flag=True, help="In place of FILE, ask the service that the settings name, once.")
@click.option("--unit", help="The unit, if the file does not state it: EUR/kWh, ct/kWh, EUR/MWh and the like.")
@click.option("--timezone", help="The zone of times that name none, and of the output.  [default: the system's]")
@click.option("--select", help="The area, home, offer or column, if the file holds several.")
@date_order_option
@click.option("--config", "config_file", type=FILE, help="Take [prices] and the time zone from this settings file.")
@json_option
def command(
    file: Path | None,
    unit: str | None,
    timezone: str | None,
    select: str | None,
    date_order: Literal["dmy", "mdy"] | None,
    config_file: Path | None,
    as_json: bool,
    fetch: bool = False,
) -> None:
    """Show how a price file is read: per kWh, before fees and VAT.

    FILE is a CSV of start,price or what a price feed gives, as JSON or XML.
    """
    from hemsd.prices.feeds import read_price_file
    from hemsd.text.decoding import read_text
    from hemsd.text.money import parse_unit

    if fetch == (file is not None):
        raise click.UsageError("Give either a FILE or --fetch.")
    if fetch:
        config_file = config_file or Path(os.environ.get("HEMSD_CONFIG") or DEFAULT_CONFIG)
    if config_file:
        from hemsd.settings.loading import load_config

        home = load_config(config_file).home
        settings, zone, currency = home.prices, read_zone(timezone) if timezone else home.zone, home.currency
    else:
        settings, zone, currency = PriceSettings(), read_zone(timezone), None
    if unit:
        parse_unit(unit)
    settings = replace(
        settings,
        unit=unit or settings.unit,
        select=select or settings.select,
        date_order=date_order or settings.date_order,
    )
    now = time.time()
    if file:
        update = read_price_file(file, settings, zone, currency, now)
        if update.is_empty and not read_text(file).strip():
            raise InputError(f"{file}: The file is empty. Export or download it again.")
    else:
        from hemsd.prices.services.client import fetch_prices

        update = fetch_prices(settings, zone, currency, now)
    credit = None if file else settings.credit
    if update.current is not None and not update.intervals:
        start = now // MINUTE * MINUTE
        update = replace(update, intervals=(PriceInterval(start, start + settings.interval_s, update.current),))
    update = replace(update, currency=update.currency or currency)
    warnings = _warnings(update) if file or not update.is_empty else []
    if as_json:
        for part in _json_parts(update, zone, warnings, credit):
            click.echo(part, nl=False)
    elif update.intervals or update.events:
        click.echo("\n".join(_lines(update, zone)))
    if credit and not as_json:
        click.echo(f"\n{credit}" if update.intervals or update.events else f"No peak is announced.\n\n{credit}")
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def _warnings(update: PriceUpdate) -> list[str]:
    from hemsd.prices.notices import are_too_high, scale_notice

    warnings = [each.message for each in update.warnings]
    if notice := scale_notice(update.intervals, update.currency):
        warnings.append(notice.message)
    elif not update.currency and "default" in update.unit and are_too_high(update.intervals, "EUR"):
        warnings.append(
            "The prices state no unit, and are too high for euros, pounds or dollars per kWh. "
            "If they are in cents or per MWh, say so with prices.unit (or --unit)."
        )
    if not update.intervals and not update.events:
        warnings.append("The file holds no prices.")
    return warnings


def _json_parts(update: PriceUpdate, zone: ZoneInfo, warnings: list[str], credit: Credit | None) -> Iterator[str]:
    """In pieces, since ten years of prices as one document would fill a small machine's memory."""
    head = {"feed": update.feed, "currency": update.currency} | ({"credit": str(credit)} if credit else {})
    yield json.dumps(head)[:-1] + ', "prices": ['
    for first in range(0, len(update.intervals), _ROWS_AT_ONCE):
        prices = [
            {"start": iso(start, zone), "end": iso(end, zone), "price": price} | ({"estimated": True} if guess else {})
            for start, end, price, guess in update.intervals[first : first + _ROWS_AT_ONCE]
        ]
        yield (", " if first else "") + json.dumps(prices)[1:-1]
    peaks = [
        {"start": iso(peak.start, zone), "end": iso(peak.end, zone), "level": peak.level}
        | ({} if peak.max_power_kw is None else {"max_power_kw": peak.max_power_kw})
        for event in update.events
        for peak in event.peaks
    ]
    yield "], " + json.dumps({"peaks": peaks, "warnings": warnings})[1:] + "\n"


def _lines(update: PriceUpdate, zone: ZoneInfo) -> list[str]:
    peaks = sorted((peak for event in update.events for peak in event.peaks), key=lambda peak: peak.start)
    lines = [f"Layout     {update.feed}", f"Time zone  {zone}"]
    if update.intervals:
        lines += [f"Read as    {update.unit}", *_summary(update.intervals, update.currency, zone), ""]
        lines += _rows(update.intervals, zone)
    for peak in peaks:
        terms = peak.level or "" if peak.max_power_kw is None else f"at most {peak.max_power_kw:g} kW"
        lines.append(f"Peak       {_clock(peak.start, zone)} to {_clock(peak.end, zone)}  {terms}".rstrip())
    return lines


def _clock(instant: float, zone: ZoneInfo) -> str:
    return local(instant, zone).isoformat(" ", "minutes")


def _summary(intervals: tuple[PriceInterval, ...], currency: str | None, zone: ZoneInfo) -> list[str]:
    seconds = array("d", (interval.end - interval.start for interval in intervals))
    prices = [interval.price for interval in intervals]
    mean = sum(price * length for price, length in zip(prices, seconds, strict=True)) / sum(seconds)
    lengths = " or ".join(f"{length / MINUTE:g}" for length in sorted(set(seconds))[:4])
    gaps = [one.end for one, following in pairwise(intervals) if one.end < following.start]
    money = f"{currency} per kWh" if currency else "per kWh (no currency is stated)"
    return [
        f"Intervals  {len(intervals):,} of {lengths} min, "
        f"from {_clock(intervals[0].start, zone)} to {_clock(intervals[-1].end, zone)}",
        f"Gaps       {len(gaps)}, the first at {_clock(gaps[0], zone)}" if gaps else "Gaps       none",
        f"Prices     lowest {min(prices):.5g}, mean {mean:.5g}, highest {max(prices):.5g} {money}",
    ]


def _rows(intervals: tuple[PriceInterval, ...], zone: ZoneInfo) -> list[str]:
    shown = intervals if len(intervals) <= _MAX_ROWS else intervals[:24]
    low, high = min(0, *(each.price for each in shown)), max(each.price for each in shown)
    lines = []
    for start, _, price, estimated in shown:
        bar = "#" * round(_BAR_WIDTH * (price - low) / ((high - low) or 1))
        lines.append(f"{_clock(start, zone)}  {price:9.5f}  {'forecast  ' if estimated else ''}{bar}".rstrip())
    if len(shown) < len(intervals):
        lines.append(f"... and {len(intervals) - len(shown):,} more. --json gives them all.")
    return lines
