"""Prices and peaks from MQTT messages, and from files in the same layouts."""

import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.model.message import Message
from hemsd.model.prices import PriceSettings, PriceUpdate
from hemsd.model.time import Instant
from hemsd.prices.announcements import event_prices
from hemsd.prices.formats import layouts
from hemsd.prices.formats.documents import is_json, read_document, read_value, unwrapped
from hemsd.prices.formats.lists import Node
from hemsd.prices.formats.openadr import read_openadr
from hemsd.prices.formats.peaks import read_announcements, read_peaks
from hemsd.prices.formats.reading import Context
from hemsd.prices.received import horizon_end
from hemsd.prices.spans import overlay
from hemsd.text.decoding import read_text
from hemsd.text.payloads import filter_covers, parse_json, payload_text

_WHOLE_PER_KWH = "currency/kWh"
_LIST_ATTRIBUTES = frozenset({*layouts.DAY_LISTS, *layouts.FORECAST_LISTS, "prices", "data", "rates", "state"})
_UNIT_ATTRIBUTES = ("unit_of_measurement", "unit", "currency", *layouts.CENT_FLAGS)
_MAX_REMEMBERED = 24
_MAX_REMEMBERED_CHARACTERS = 64 * 1024


class FeedReader:
    """Home Assistant's `mqtt_statestream` sends each attribute of a sensor on a topic of its own, in any order. So
    the reader keeps the last lists and units, and reads a list again when its unit arrives after it.
    """

    def __init__(self, home: Home) -> None:
        self._home = home
        self._own_topic, self._peak_topic = f"hemsd/{home.id}/prices/set", f"hemsd/{home.id}/peak/set"
        named = home.prices.topics
        sensors = [
            parent
            for parent, _, leaf in (topic.rpartition("/") for topic in named)
            if leaf in _LIST_ATTRIBUTES and parent.split("/")[-2:-1] in (["sensor"], ["event"])
        ]
        units = [f"{sensor}/{name}" for sensor in sensors for name in _UNIT_ATTRIBUTES]
        wanted = dict.fromkeys((*units, *named, self._own_topic, self._peak_topic))
        self.topics = tuple(
            topic for topic in wanted if not any(other != topic and filter_covers(other, topic) for other in wanted)
        )
        self._attributes: dict[str, str] = {}

    def read(self, message: Message, now: Instant) -> PriceUpdate:
        """What a message says. It is empty for "no data", and bad input raises InputError."""
        context = Context(self._home.prices, self._home.zone, self._home.currency, now)
        text = payload_text(message.payload).strip()
        parent, _, leaf = message.topic.rpartition("/")
        retained = message.retain
        if not text or not self._is_wanted(message.topic, text):
            update = PriceUpdate()
        elif message.topic == self._peak_topic:
            update = _read_peak_topic(text, context)
        elif leaf in _UNIT_ATTRIBUTES:
            # A list that was read in the wrong unit a moment ago has to be put right, however old it is.
            update, retained = self._read_unit(message.topic, text, context), False
        elif leaf in _LIST_ATTRIBUTES and message.topic != self._own_topic and _is_attribute(leaf, text):
            self._remember(message.topic, text)
            update = read_value(self._sensor(parent, (), {leaf: text}), context)
        else:
            has_unit = message.topic == self._own_topic or leaf == "tariffGrid"
            update = read_document(text, context, _WHOLE_PER_KWH if has_unit else None)
        # An event's times may be relative to now, so that only its text is the same when it is replayed.
        digest = f"{zlib.crc32(message.payload):08x}" if update.events else ""
        return replace(update, retained=retained, topic=message.topic, digest=digest)

    def _is_wanted(self, topic: str, text: str) -> bool:
        """A filter that ends in a wildcard also brings a sensor's other attributes, and hemsd's own output."""
        if topic in (self._own_topic, self._peak_topic) or topic.rpartition("/")[2] in _UNIT_ATTRIBUTES:
            return True
        if topic.startswith(f"hemsd/{self._home.id}/") and topic not in self._home.prices.topics:
            return False
        filters = [each for each in self._home.prices.topics if filter_covers(each, topic)]
        if filters and all(each.endswith(("#", "+")) for each in filters):
            return text.startswith(("{", "<")) or (text[0] == "[" and text[1:].lstrip().startswith(("{", "[")))
        return True

    def _read_unit(self, topic: str, text: str, context: Context) -> PriceUpdate:
        if self._attributes.get(topic) == text:
            return PriceUpdate()
        self._remember(topic, text)
        sensor = self._sensor(topic.rpartition("/")[0], tuple(_LIST_ATTRIBUTES), {})
        return read_value(sensor, context) if sensor.keys() & _LIST_ATTRIBUTES else PriceUpdate()

    def _sensor(self, parent: str, lists: tuple[str, ...], given: dict[str, str]) -> dict[str, Any]:
        topics = {name: f"{parent}/{name}" for name in (*sorted(lists), *_UNIT_ATTRIBUTES)}
        texts = {name: self._attributes[topic] for name, topic in topics.items() if topic in self._attributes} | given
        return {
            name: parse_json(text) if is_json(text) or text in ("true", "false", "null") else text
            for name, text in texts.items()
        }

    def _remember(self, topic: str, text: str) -> None:
        if is_json(text):
            parse_json(text)
        self._attributes.pop(topic, None)
        if len(text) <= _MAX_REMEMBERED_CHARACTERS:
            self._attributes[topic] = text
        if len(self._attributes) > _MAX_REMEMBERED:
            del self._attributes[next(iter(self._attributes))]


def _is_attribute(leaf: str, text: str) -> bool:
    """Whether a payload is one attribute of a sensor, and not a whole document on a topic that has such a name."""
    if leaf == "state":
        return not is_json(text) and not text.startswith("<") and "\n" not in text
    return text.startswith("[") and is_json(text)


def _read_peak_topic(text: str, context: Context) -> PriceUpdate:
    document = unwrapped(parse_json(text))
    nodes = list(Node(document).walk())
    update = read_openadr(nodes, context) or read_announcements(nodes, context)
    if update:
        return update
    is_empty_list = any(node.key in ("evenements", "results", "values") and node.value == [] for node in nodes)
    return PriceUpdate() if is_empty_list else read_peaks(document, context)


def read_price_file(
    path: Path, settings: PriceSettings, zone: ZoneInfo, currency: str | None, now: Instant
) -> PriceUpdate:
    """With no `currency`, whatever the file has is accepted. A file that holds no prices gives an empty update."""
    text = read_text(path).strip()
    try:
        update = read_document(text, Context(settings, zone, currency, now), bare_unit=_WHOLE_PER_KWH)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # Nothing will withdraw an event in a file, so its prices are plain prices.
    announced = event_prices(update.events, horizon_end(now))
    if not announced:
        return update
    peaks = tuple(replace(event, prices=()) for event in update.events if event.peaks)
    return replace(update, intervals=tuple(overlay(update.intervals, announced)), events=peaks)
