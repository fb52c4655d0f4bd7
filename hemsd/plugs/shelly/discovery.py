"""Shelly devices of every generation. They keep nothing on the broker, so they are asked to announce themselves."""

import hashlib
import re
from collections.abc import Iterator

from hemsd.model.message import Message
from hemsd.plugs.found import NO_ANSWER, FoundPlug, Heard
from hemsd.plugs.protocol import json_message
from hemsd.plugs.values import as_object, as_text

_CALLER = "hemsd/init"

FILTERS = ("shellies/#", "+/online", "+/+/online", "+/events/rpc", f"{_CALLER}/+/rpc")


def questions(heard: Heard) -> Iterator[Message]:
    yield Message("shellies/command", b"announce")
    for device in _announced(heard, gen1=True):
        yield Message(f"shellies/{device}/command", b"update")
    for prefix in _prefixes(heard):
        yield json_message(f"{prefix}/rpc", {"id": 1, "src": _caller(prefix), "method": "Shelly.GetStatus"})


def find(heard: Heard) -> Iterator[FoundPlug]:
    models = _announced(heard, gen1=True)
    relays = heard.topics(r"shellies/(.+)/relay/(\d{1,2})")
    for topic, device, channel in ((match[0], match[1], int(match[2])) for match in relays):
        several = sum(match[1] == device for match in relays) > 1
        has_meter = bool(heard.text(f"{topic}/power"))
        yield _found("shelly-gen1", device, channel, several, models.get(device, ""), has_meter)
    for device in models.keys() - {match[1] for match in relays}:
        yield FoundPlug(device, models[device], {"type": "shelly-gen1", "topic": device}, None, NO_ANSWER)

    models = _announced(heard, gen1=False)
    answered = {as_text(as_object(heard.json(f"{_caller(prefix)}/rpc")).get("src")) for prefix in _prefixes(heard)}
    for prefix in _prefixes(heard):
        answer = as_object(heard.json(f"{_caller(prefix)}/rpc"))
        status = as_object(answer.get("result"))
        switches = [match for key in status if (match := re.fullmatch(r"switch:(\d{1,3})", key))]
        if not switches and (status or prefix in models.keys() - answered):
            why = "It has no relay." if status else NO_ANSWER
            yield FoundPlug(prefix, models.get(prefix, ""), {"type": "shelly", "topic": prefix}, None, why)
        for switch in switches:
            model, has_meter = models.get(as_text(answer.get("src")), ""), "apower" in as_object(status[switch[0]])
            yield _found("shelly", prefix, int(switch[1]), len(switches) > 1, model, has_meter)


def _found(family: str, topic: str, channel: int, several: bool, model: str, has_meter: bool) -> FoundPlug:
    settings = {"type": family, "topic": topic, **({"channel": channel} if several or channel else {})}
    return FoundPlug(f"{topic} {channel}" if several else topic, model, settings, has_meter)


def _announced(heard: Heard, gen1: bool) -> dict[str, str]:
    """Models by device id."""
    answers = [as_object(answer) for answer in heard.documents("shellies/announce")]
    of_generation = (answer for answer in answers if ("gen" not in answer) == gen1)
    return {device: as_text(each.get("model")) for each in of_generation if (device := as_text(each.get("id")))}


def _prefixes(heard: Heard) -> list[str]:
    """An announcement gives only the id, which is the prefix unless the owner has chosen another."""
    online = {match[1] for match in heard.topics(r"(.+)/online") if heard.text(match[0]) == "true"}
    online -= {f"shellies/{device}" for device in _announced(heard, gen1=True)}
    talking = {match[1] for match in heard.topics(r"(.+)/events/rpc")}
    return sorted(online | talking | set(_announced(heard, gen1=False)))


def _caller(prefix: str) -> str:
    """An answer does not name the prefix that it was asked on, so each prefix gets its own reply topic."""
    return f"{_CALLER}/{hashlib.sha256(prefix.encode()).hexdigest()[:12]}"
