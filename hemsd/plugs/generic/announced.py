"""Switches that announce themselves to Home Assistant, as generic plugs."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from hemsd.plugs.found import FoundPlug, Heard
from hemsd.plugs.values import as_list, as_object, as_text, word

_SHORT_KEYS = {
    "avty": "availability",
    "avty_t": "availability_topic",
    "avty_tpl": "availability_template",
    "cmd_t": "command_topic",
    "cmd_tpl": "command_template",
    "cmps": "components",
    "dev": "device",
    "dev_cla": "device_class",
    "ent_cat": "entity_category",
    "ids": "identifiers",
    "mdl": "model",
    "p": "platform",
    "pl_avail": "payload_available",
    "pl_not_avail": "payload_not_available",
    "pl_off": "payload_off",
    "pl_on": "payload_on",
    "stat_off": "state_off",
    "stat_on": "state_on",
    "stat_t": "state_topic",
    "t": "topic",
    "unit_of_meas": "unit_of_measurement",
    "val_tpl": "value_template",
}
_STEP = r"""\.(\w+)|\[['"]([^'".]+)['"]\]"""
_UNITS = {"power": ("W", "kW"), "energy": ("Wh", "kWh")}
_NOT_ITS_USE = {"ago", "yesterday", "last", "previous", "generation", "export", "exported", "returned", "max", "min"}
"""Words for a sensor that does not follow what the load takes now. OpenBeken announces five such counters."""
_RESETS = {"today", "daily", "day", "hour", "week", "month", "year"}


class _Entity(NamedTuple):
    platform: str
    config: dict[str, Any]

    @property
    def device(self) -> dict[str, Any]:
        return _spelt_out(self.config.get("device"))

    @property
    def device_id(self) -> str | None:
        ids = self.device.get("identifiers")
        return word(ids[0] if isinstance(ids, list) else ids) if ids else None

    @property
    def words(self) -> set[str]:
        """Those of its name, and of where its value is."""
        texts = (as_text(self.config.get(key)) for key in ("name", "state_topic", "value_template"))
        return {each.lower() for each in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", " ".join(texts))}

    def topic(self, written: object) -> str:
        topic, base = as_text(written), as_text(self.config.get("~"))
        return base + topic[1:] if topic.startswith("~") else topic[:-1] + base if topic.endswith("~") else topic

    def source(self, name: str, topic: object, template: object) -> dict[str, object]:
        """The `<name>_topic` and `<name>_field` of a generic plug, or nothing if only Jinja could read the value."""
        source: dict[str, object] = {f"{name}_topic": self.topic(topic)}
        if not self.topic(topic):
            return {}
        if not template or re.fullmatch(r"\{\{\s*value\s*\}\}", as_text(template).strip()):
            return source
        if path := re.fullmatch(rf"\{{\{{\s*value_json((?:{_STEP})+)\s*\}}\}}", as_text(template).strip()):
            return source | {f"{name}_field": ".".join(a or b for a, b in re.findall(_STEP, path[1]))}
        return {}


def filters(prefix: str) -> list[str]:
    return [f"{prefix}/{kind}/{levels}/config" for kind in ("switch", "device", "sensor") for levels in ("+", "+/+")]


def find(heard: Heard, prefix: str) -> Iterator[FoundPlug]:
    devices: dict[object, list[_Entity]] = {}
    for index, entity in enumerate(_entities(heard, prefix)):
        devices.setdefault(entity.device_id or index, []).append(entity)
    for entities in devices.values():
        switches = [each for each in entities if each.platform == "switch" and not each.config.get("entity_category")]
        # With several switches, nothing says which of them a sensor belongs to.
        sensors = [each for each in entities if each.platform == "sensor"] if len(switches) == 1 else []
        for switch in switches:
            settings = _generic(switch) | _meter("power", sensors, switch) | _meter("energy", sensors, switch)
            labels = [as_text(switch.device.get("name")), as_text(switch.config.get("name"))]
            name = " ".join(dict.fromkeys(filter(None, labels))) if len(switches) > 1 else labels[0] or labels[1]
            name, model = name or as_text(settings["command_topic"]), as_text(switch.device.get("model"))
            unfit = "Its commands need a template. Write it as a generic plug, with its payloads."
            needs_template = switch.config.get("command_template")
            yield FoundPlug(name, model, settings, "power_topic" in settings, unfit if needs_template else "")


def _spelt_out(table: object) -> dict[str, Any]:
    return {_SHORT_KEYS.get(key, key): value for key, value in as_object(table).items()}


def _entities(heard: Heard, prefix: str) -> Iterator[_Entity]:
    for match in heard.topics(re.escape(prefix) + r"/(switch|sensor|device)/[^/]+(?:/[^/]+)?/config"):
        config = _spelt_out(heard.json(match[0]))
        if match[1] != "device":
            yield _Entity(match[1], config)
        for component in map(_spelt_out, as_object(config.get("components")).values()):
            yield _Entity(as_text(component.get("platform")), config | component)


def _generic(switch: _Entity) -> dict[str, object]:
    config = switch.config
    settings: dict[str, object] = {"type": "generic", "command_topic": switch.topic(config.get("command_topic"))}
    payloads = _words(config, payload_on="ON", payload_off="OFF")
    settings |= payloads
    state = switch.source("state", config.get("state_topic"), config.get("value_template"))
    if state and state["state_topic"] != settings["command_topic"]:
        on, off = payloads.values() if payloads else ("ON", "OFF")
        settings |= state | _words(config, state_on=on, state_off=off)

    listed = [_spelt_out(entry) for entry in as_list(config.get("availability"))]
    single = config | {"topic": config.get("availability_topic"), "value_template": config.get("availability_template")}
    # A list begins with the gateway and ends with the device itself.
    entry = listed[-1] if listed else single
    if availability := switch.source("availability", entry.get("topic"), entry.get("value_template")):
        settings |= availability | _words(entry, payload_available="online", payload_not_available="offline")
    return settings


def _words(config: dict[str, Any], **defaults: str) -> dict[str, str]:
    """Both keys, or neither if they have their usual values."""
    words = {key: word(config.get(key, default)) for key, default in defaults.items()}
    return {} if words == defaults else words


def _meter(kind: str, sensors: list[_Entity], switch: _Entity) -> dict[str, object]:
    """Of several counters, one that never starts again from zero. Words that the switch has too name the device."""
    for sensor in sorted(sensors, key=lambda each: bool((each.words - switch.words) & _RESETS)):
        config, unit = sensor.config, sensor.config.get("unit_of_measurement")
        suits = config.get("device_class") == kind and unit in _UNITS[kind]
        suits = suits and not (sensor.words - switch.words) & _NOT_ITS_USE
        if suits and (source := sensor.source(kind, config.get("state_topic"), config.get("value_template"))):
            return source | {f"{kind}_unit": unit}
    return {}
