"""A device's ids, and its discovery configs and states as messages.

Each entity has topics of its own that hold its value as Home Assistant shows it. So no template reads anything, a
name can't be taken for one, and a new plan wakes only the entities that it changes.

Ids are promises, and Home Assistant allows only `a-z`, `0-9` and single underscores in them. An entity's id is
`hemsd_<site>_<appliance>_<key>`. Each part follows from its own name alone, so adding an appliance never renames
another. A name that would lose something in that alphabet gets a tag made from the whole of it.
"""

import hashlib
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hemsd import __version__
from hemsd.daemon import views
from hemsd.daemon.adapter import topic_root
from hemsd.daemon.adapters.home_assistant import entities
from hemsd.daemon.adapters.home_assistant.entities import Entity, Source, Value
from hemsd.daemon.broker.link import status_message
from hemsd.model.appliance import Appliance
from hemsd.model.config import Config
from hemsd.model.home import Home
from hemsd.model.message import Message

UNKNOWN = b"None"

_TAG = re.compile(r"(?<![a-z0-9])[0-9a-f]{8}(?![a-z0-9])")
_LONGEST_STEM = 64


def own_topic(home: Home, leaf: str) -> str:
    return f"{topic_root(home.id)}/home_assistant/{leaf}"


def retained(topic: str, payload: bytes) -> Message:
    return Message(topic, payload, retain=True, qos=1)


def availability(topic: str, is_available: bool) -> Message:
    return retained(topic, b"online" if is_available else b"offline")


@dataclass(frozen=True)
class Device:
    config: Config
    entities: Sequence[Entity[Any]]
    info: Mapping[str, Any]
    command_root: str
    id_prefix: str = ""

    @classmethod
    def of_home(cls, config: Config) -> "Device":
        home = config.home
        name = "hemsd" if home.id == Home.id else f"hemsd {home.id}"
        info = {"identifiers": [_node(home)], "name": name, "model": "Planner", "sw_version": __version__}
        return cls(config, (*entities.OF_HOME, *entities.OF_PLAN, entities.EVENT), info, topic_root(home.id))

    @classmethod
    def of_appliance(cls, config: Config, appliance: Appliance) -> "Device":
        home, slug = config.home, appliance_slug(appliance.name)
        info = {
            "identifiers": [f"{_node(home)}_{slug}"],
            "name": appliance.shown_name,
            "model": f"{appliance.kind.capitalize()} appliance",
            "via_device": _node(home),
        }
        wanted = [entity for entity in entities.OF_APPLIANCE if entity.only(appliance)]
        return cls(config, wanted, info, f"{topic_root(home.id)}/appliance/{appliance.name}", f"{slug}_")

    def topic(self, entity: Entity[Any], leaf: str) -> str:
        return own_topic(self.config.home, f"{self.id_prefix}{entity.key}/{leaf}")

    def configs(self) -> Iterator[Message]:
        prefix, node = self.config.home_assistant.discovery_prefix, _node(self.config.home)
        for entity in self.entities:
            topic = f"{prefix}/{entity.platform}/{node}/{self.id_prefix}{entity.key}/config"
            yield retained(topic, views.encode(self._config(entity)))

    def state_topics(self) -> Iterator[str]:
        """All that `states` may ever publish on."""
        for entity in self.entities:
            used = {"state": entity.value, "attributes": entity.attributes, "known": entity.is_timestamp}
            yield from (self.topic(entity, leaf) for leaf, is_used in used.items() if is_used)

    def states(self, table: Iterable[Entity[Source]], source: Source) -> Iterator[Message]:
        keys = {entity.key for entity in self.entities}
        for entity in table:
            if entity.value is None or entity.key not in keys:
                continue
            value = entity.value(source)
            # 2024.3 logs a warning for every way of sending an unknown time, so that entity is unavailable instead.
            if value is not None or not entity.is_timestamp:
                yield retained(self.topic(entity, "state"), _payload(value))
            if entity.attributes:
                yield retained(self.topic(entity, "attributes"), views.encode(entity.attributes(source)))
            if entity.is_timestamp:
                yield availability(self.topic(entity, "known"), value is not None)

    def _config(self, entity: Entity[Any]) -> dict[str, Any]:
        home = self.config.home
        object_id = f"{_node(home)}_{self.id_prefix}{entity.key}"
        needs = [status_message(home.id, online=True).topic, own_topic(home, "ready")]
        if entity.is_timestamp:
            needs.append(self.topic(entity, "known"))
        config = {
            "name": entity.name,
            "unique_id": object_id,
            # Versions before 2025.10 know only the first of these, and those from 2026.4 only the second.
            "object_id": object_id,
            "default_entity_id": f"{entity.platform}.{object_id}",
            "availability": [{"topic": topic} for topic in needs],
            "availability_mode": "all",
            "device": {"manufacturer": "hemsd", **self.info},
            "origin": {"name": "hemsd", "sw_version": __version__},
            **entity.options,
        }
        if unit := entity.options.get("unit_of_measurement"):
            config["unit_of_measurement"] = unit.replace(entities.CURRENCY, home.currency)
        if entity.platform != "button":
            config["state_topic"] = self.topic(entity, "state")
        if entity.attributes:
            config["json_attributes_topic"] = self.topic(entity, "attributes")
        if entity.command:
            config |= {"command_topic": f"{self.command_root}/{entity.command}", "qos": 1}
        return config


def _node(home: Home) -> str:
    return f"hemsd_{site_slug(home.id)}"


def _payload(value: Value) -> bytes:
    """Never empty, which would erase the topic."""
    if isinstance(value, bool):
        return b"ON" if value else b"OFF"
    if isinstance(value, str):
        return entities.cut(value).encode(errors="replace") or UNKNOWN
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return f"{round(value, views.DECIMALS) + 0.0:.{views.DECIMALS}f}".rstrip("0").rstrip(".").encode()


def site_slug(site_id: str) -> str:
    """One word, or words that end with a tag, so that it is plain where an appliance's part begins."""
    return site_id if re.fullmatch("[a-z0-9]+", site_id) and not _TAG.search(site_id) else _tagged(site_id)


def appliance_slug(name: str) -> str:
    # The settings refuse two names that differ only in case or in these separators, so those need no tag.
    slug = re.sub("[ -]", "_", name.lower())
    is_plain = name.isascii() and re.fullmatch("[a-z0-9]+(_[a-z0-9]+)*", slug) and not _TAG.search(slug)
    return slug if is_plain else _tagged(name)


def _tagged(name: str) -> str:
    letters = (char for char in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(char))
    words = re.findall("[a-z0-9]+", "".join(letters).lower()[:_LONGEST_STEM])
    # Words that look like a tag are left out, so the only one in a slug is its own.
    stem = [word for word in words if not _TAG.search(word)]
    return "_".join([*stem, hashlib.sha256(name.encode()).hexdigest()[:8]])
