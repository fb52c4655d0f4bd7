"""The switches in the device list of each Zigbee2MQTT bridge."""

from collections.abc import Iterator
from typing import Any

from hemsd.model.plug import ZIGBEE_BASE_TOPIC
from hemsd.plugs.found import FoundPlug, Heard
from hemsd.plugs.values import as_list, as_object, as_text

FILTERS = ("+/bridge/devices", "+/+/bridge/devices")

_CAN_SET, _CAN_GET = 2, 4
"""Bits of a feature's `access`."""


def base_topics(heard: Heard) -> list[str]:
    return [match[1] for match in heard.topics(r"(.+)/bridge/devices")]


def find(heard: Heard) -> Iterator[FoundPlug]:
    for base_topic in base_topics(heard):
        for device in map(as_object, as_list(heard.json(f"{base_topic}/bridge/devices"))):
            yield from _relays(device, base_topic)


def _relays(device: dict[str, Any], base_topic: str) -> Iterator[FoundPlug]:
    name, definition = as_text(device.get("friendly_name")), as_object(device.get("definition"))
    model = f"{as_text(definition.get('vendor'))} {as_text(definition.get('model'))}".strip()
    exposes = [as_object(expose) for expose in as_list(definition.get("exposes"))]
    properties = [expose.get("property") for expose in exposes]
    for expose in exposes:
        for feature in as_list(expose.get("features")) if expose.get("type") == "switch" else []:
            # Settings such as a child lock are exposed as switches too, under another property.
            kind, _, endpoint = as_text(as_object(feature).get("property")).partition("_")
            if kind != "state":
                continue
            settings: dict[str, object] = {"type": "zigbee2mqtt", "topic": name}
            if endpoint:
                settings["endpoint"] = endpoint
            if base_topic != ZIGBEE_BASE_TOPIC:
                settings["base_topic"] = base_topic
            access = feature["access"] if isinstance(feature.get("access"), int) else _CAN_SET | _CAN_GET
            if not access & _CAN_GET:
                settings["answers_queries"] = False
            unfit = "" if access & _CAN_SET else "Zigbee2MQTT can't switch it."
            unfit = "It is disabled in Zigbee2MQTT." if device.get("disabled") else unfit
            has_meter = (f"power_{endpoint}" if endpoint else "power") in properties
            yield FoundPlug(f"{name} {endpoint}".strip(), model, settings, has_meter, unfit)
