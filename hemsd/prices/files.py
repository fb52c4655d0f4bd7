"""Prices from a file, in any layout that is read over MQTT."""

from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceSettings, PriceUpdate
from hemsd.model.time import Instant
from hemsd.prices.announcements import event_prices
from hemsd.prices.formats.documents import read_document
from hemsd.prices.formats.reading import Context
from hemsd.prices.received import horizon_end
from hemsd.prices.spans import overlay
from hemsd.text.decoding import read_text


def read_price_file(
    path: Path, settings: PriceSettings, zone: ZoneInfo, currency: str | None, now: Instant
) -> PriceUpdate:
    """With no `currency`, whatever the file has is accepted. A file that holds no prices gives an empty update."""
    text = read_text(path)
    try:
        update = read_document(text, Context(settings, zone, currency, now), bare_unit="currency/kWh")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # Nothing will withdraw an event in a file, so its prices are plain prices.
    announced = event_prices(update.events, horizon_end(now))
    if not announced:
        return update
    peaks = tuple(replace(event, prices=()) for event in update.events if event.peaks)
    return replace(update, intervals=tuple(overlay(update.intervals, announced)), events=peaks)
