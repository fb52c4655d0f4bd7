"""Price feeds among the messages that were heard. The daemon's own reader decides what is one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.model.message import Message
from hemsd.model.prices import PriceSettings, PriceUpdate
from hemsd.model.time import Instant
from hemsd.plugs.found import Heard
from hemsd.prices.feeds import FeedReader
from hemsd.settings.fields import parse_topic

_NO_FEEDS = re.compile(r".*/config|.*/bridge/[^/]+|hemsd/[^/]+/(?!prices/set$).*")
"""Large or numerous, or hemsd's own plan, which holds prices too."""


@dataclass(frozen=True)
class FoundFeed:
    topics: tuple[str, ...]
    summary: str
    currency: str | None = None
    looks_ahead: bool = True
    """False if it is known to hold no prices for the hours ahead."""


def find_feeds(heard: Heard, home: Home, now: Instant) -> list[FoundFeed]:
    """Those with prices for the hours ahead come first."""
    feeds: dict[str, FoundFeed] = {}
    taken: set[str] = set()
    for topic in sorted({message.topic for message in heard}):
        if topic in taken or _NO_FEEDS.fullmatch(topic) or not (feed := _recognise(topic, heard, home, now)):
            continue
        # Tomorrow's list has a topic of its own, and is empty until the afternoon.
        parent, slash, leaf = topic.rpartition("/")
        sibling = parent + slash + leaf.replace("today", "tomorrow")
        if sibling != topic and heard.text(sibling):
            feed = replace(feed, topics=(topic, sibling))
        taken.update(feed.topics)
        feeds[topic] = feed
    return sorted(feeds.values(), key=lambda feed: not feed.looks_ahead)


def read_feed(heard: Heard, home: Home, now: Instant) -> Iterator[PriceUpdate]:
    """What the daemon would make of the topics in `home.prices`. It raises `InputError` as the daemon's reader does."""
    reader = FeedReader(home)
    for topic in reader.topics:
        is_own = topic.startswith(f"hemsd/{home.id}/") and topic not in home.prices.topics
        if not is_own and (text := heard.text(topic)):
            update = reader.read(Message(topic, text.encode()), now)
            if not update.is_empty:
                yield update


def missing_key(error: InputError) -> str | None:
    """The key of `[prices]` that would settle what the reader could not."""
    match = re.search(r"prices\.(unit|select|date_order)\b", str(error))
    return match[1] if match else None


def _recognise(topic: str, heard: Heard, home: Home, now: Instant) -> FoundFeed | None:
    def read(unit: str | None) -> PriceUpdate:
        # With no currency, any is accepted.
        anywhere = replace(home, currency="", prices=PriceSettings(unit, (parse_topic(topic),)))
        return next(read_feed(heard, anywhere, now), PriceUpdate())

    try:
        update = read(None)
    except InputError as error:
        if missing_key(error) not in ("unit", None):
            return FoundFeed((topic,), f"a feed that needs prices.{missing_key(error)}")
        try:
            # Every bare number on the broker lacks only a unit, so it takes a series to count.
            count = len(read("currency/kWh").intervals) if missing_key(error) else 0
        except InputError:
            return None
        return FoundFeed((topic,), f"{count} prices with no unit") if count > 1 else None
    unit = f"{update.currency} per kWh" if update.currency else "per kWh"
    if prices := [interval.price for interval in update.intervals]:
        summary = f"{update.feed}: {len(prices)} prices from {min(prices):.4g} to {max(prices):.4g} {unit}"
        looks_ahead = update.intervals[-1].end > now
        return FoundFeed((topic,), summary if looks_ahead else f"{summary}, all past", update.currency, looks_ahead)
    if update.events:
        return FoundFeed((topic,), f"{update.feed}: announcements of peaks or prices", update.currency, False)
    if update.current is not None:
        return FoundFeed((topic,), f"only the current price: {update.current:.4g} {unit}", update.currency, False)
    return None
