"""Tasmota devices: from their discovery messages, or else from their will and their answer to `STATE`."""

import re
from collections.abc import Iterator
from typing import Any

from hemsd.model.message import Message
from hemsd.model.plug import TASMOTA_FULL_TOPIC, TASMOTA_PREFIXES, Plug
from hemsd.plugs.found import NO_ANSWER, FoundPlug, Heard
from hemsd.plugs.tasmota import topic_roots
from hemsd.plugs.values import as_list, as_object, as_text

FILTERS = ("tasmota/discovery/+/+", "tele/+/LWT", "stat/+/+", "+/tele/LWT", "+/stat/+")

_FIRST_WITH_TIMER = (13, 4)
_RELAY = 1
_USUAL_LAYOUTS = {TASMOTA_FULL_TOPIC: r"tele/([^/]+)/LWT", "%topic%/%prefix%/": r"([^/]+)/tele/LWT"}


def questions(heard: Heard) -> Iterator[Message]:
    for cmnd, _, _ in map(topic_roots, _undiscovered(heard)):
        yield Message(f"{cmnd}/STATE", b"")
        yield Message(f"{cmnd}/STATUS", b"10")


def find(heard: Heard) -> Iterator[FoundPlug]:
    for root, config in _configs(heard):
        yield from _relays(config, as_object(heard.json(f"{root}/sensors")).get("sn"))
    for plug in _undiscovered(heard):
        _, stat, _ = topic_roots(plug)
        state = as_object(heard.json(f"{stat}/RESULT")) | as_object(heard.json(f"{stat}/STATE"))
        relays = [_RELAY for key in state if re.fullmatch(r"POWER\d*", key)]
        sensors = as_object(heard.json(f"{stat}/STATUS10")).get("StatusSNS")
        if state:
            yield from _relays({"t": plug.topic, "ft": plug.full_topic, "rl": relays}, sensors)
        else:
            yield FoundPlug(plug.topic, "", {"type": "tasmota", "topic": plug.topic}, None, NO_ANSWER)


def _configs(heard: Heard) -> list[tuple[str, dict[str, Any]]]:
    return [(match[1], as_object(heard.json(match[0]))) for match in heard.topics(r"(tasmota/discovery/[^/]+)/config")]


def _undiscovered(heard: Heard) -> Iterator[Plug]:
    known = [config.get("t") for _, config in _configs(heard)]
    for layout, will in _USUAL_LAYOUTS.items():
        for match in heard.topics(will):
            if match[1] not in known and heard.text(match[0]) == "Online":
                yield Plug("tasmota", match[1], full_topic=layout)


def _relays(config: dict[str, Any], sensors: object) -> Iterator[FoundPlug]:
    device: dict[str, object] = {"type": "tasmota", "topic": config.get("t")}
    layout = as_text(config.get("ft")) or TASMOTA_FULL_TOPIC
    layout = layout.replace("%hostname%", as_text(config.get("hn"))).replace("%id%", as_text(config.get("mac")))
    if layout != TASMOTA_FULL_TOPIC:
        device["full_topic"] = layout
    if (prefixes := as_list(config.get("tp"))) not in ([], list(TASMOTA_PREFIXES)):
        device["prefixes"] = prefixes
    if len(words := as_list(config.get("state"))[:2]) == 2 and words != ["OFF", "ON"]:
        device |= {"state_on": words[1], "state_off": words[0]}
    version = re.match(r"(\d{1,3})\.(\d{1,3})", as_text(config.get("sw")))
    if version and (int(version[1]), int(version[2])) < _FIRST_WITH_TIMER:
        device["timer"] = False

    relays = [number for number, kind in enumerate(as_list(config.get("rl"))[:32], 1) if kind == _RELAY]
    power = as_object(as_object(sensors).get("ENERGY")).get("Power")
    shares_meter = len(relays) > 1 and power is not None and not isinstance(power, list)
    if shares_meter:
        device["metered"] = False
    has_meter = None if sensors is None else power is not None and not shares_meter
    labels = dict(enumerate(map(as_text, as_list(config.get("fn"))), 1))
    if not relays:
        yield FoundPlug(as_text(config.get("t")), as_text(config.get("md")), device, has_meter, "It has no relay.")
    for relay in relays:
        # The factory name says nothing, and is the same on every device.
        own = [name for name in (labels.get(relay), as_text(config.get("dn"))) if name and name[:7] != "Tasmota"]
        name = own[0] if own else as_text(config.get("t"))
        if len(relays) > 1 and name != labels.get(relay):
            name = f"{name} {relay}"
        settings = device | ({"relay": relay} if relay > 1 or len(relays) > 1 else {})
        yield FoundPlug(name, as_text(config.get("md")), settings, has_meter)
