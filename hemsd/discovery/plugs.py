"""Finds the plugs on a broker: listens, asks the devices that keep nothing there, and takes each relay once.

A family's `discovery.py` has `FILTERS` to listen on and `find(heard)`. It may have `questions(heard)` to ask, and
`base_topics(heard)` under which every device is its own.
"""

import time
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from pydantic import ValidationError

from hemsd.daemon.broker.session import Session
from hemsd.model.config import Broker
from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.model.plug import Plug
from hemsd.plugs.families import FAMILIES, MODULES, protocol_for
from hemsd.plugs.found import FoundPlug, Heard
from hemsd.plugs.generic import announced
from hemsd.settings.fields import parse_topic
from hemsd.settings.plugs import PlugSection

ECHO = Message("hemsd/init/echo", b"1")
"""A broker that does not hand this back keeps the login to some topics."""

_ROUND_S = 0.2
_ANSWER_S = 2.0
_MOST_QUESTIONS = 500
_FOLDERS = [module.__name__ for module in MODULES if hasattr(module, "__path__")]
_FINDERS = [import_module(f"{folder}.discovery") for folder in _FOLDERS if find_spec(f"{folder}.discovery")]


def listen(broker: Broker, seconds: float, discovery_prefix: str) -> Heard:
    """A late question makes it listen a little longer, for the answer."""
    heard, asked = Heard(), set[Message]()
    with Session(broker) as session:
        # A feed can be on any topic. But a busy broker drops part of its replay for "#", so plugs go first, by name.
        for topic in (*filters(discovery_prefix), "#"):
            with suppress(InputError):  # This login may be barred from some. A lost link shows in `sync`.
                session.subscribe(topic)
            session.sync()
        end = time.monotonic() + seconds
        last_chance = end + 2 * _ANSWER_S
        while True:
            for message in session.messages(min(_ROUND_S, end - time.monotonic())):
                heard.add(message)
            for question in [ECHO, *questions(heard)] if seconds else ():
                if question not in asked and len(asked) < _MOST_QUESTIONS:
                    asked.add(question)
                    session.publish(question)
                    end = min(last_chance, max(end, time.monotonic() + min(seconds, _ANSWER_S)))
            if time.monotonic() >= end:
                session.sync()
                return heard


def filters(discovery_prefix: str) -> list[str]:
    return [*(topic for finder in _FINDERS for topic in finder.FILTERS), *announced.filters(discovery_prefix)]


def questions(heard: Heard) -> list[Message]:
    """What to ask next. These only ever read a device's state."""
    return [message for message in _from_all("questions", heard) if _is_topic(message.topic)]


def find_plugs(heard: Heard, discovery_prefix: str) -> list[FoundPlug]:
    return [found for found in find_devices(heard, discovery_prefix) if not found.unfit]


def find_devices(heard: Heard, discovery_prefix: str) -> list[FoundPlug]:
    """The plugs, and the devices that are `unfit` to be one."""
    devices: dict[Plug | str, FoundPlug] = {}
    for plug, found in map(_build, _from_all("find", heard)):
        devices.setdefault(plug if plug and not found.unfit else repr(found), found)
    # Home Assistant also hears of hemsd's own switches, and of plugs that their own family describes better.
    taken = {topic for plug in devices if isinstance(plug, Plug) for topic in protocol_for(plug, "", "").topics}
    roots = tuple(f"{root}/" for root in ("hemsd", *_from_all("base_topics", heard)))
    for found in announced.find(heard, discovery_prefix):
        if (topic := str(found.topic)) not in taken and not topic.startswith(roots):
            shorter = filter(None, (family.from_generic(dict(found.settings)) for family in FAMILIES.values()))
            plug, found = _build(replace(found, settings=next(shorter, found.settings)))
            devices.setdefault(plug if plug and not found.unfit else repr(found), found)
    return sorted(devices.values(), key=lambda found: found.name.casefold())


def _from_all(function: str, heard: Heard) -> list[Any]:
    return [each for finder in _FINDERS if hasattr(finder, function) for each in getattr(finder, function)(heard)]


def _build(found: FoundPlug) -> tuple[Plug | None, FoundPlug]:
    """A device is unfit if the settings would refuse it, as they do a name with a wildcard."""
    try:
        return PlugSection(**found.settings).build(), found
    except ValidationError as error:
        fault = error.errors()[0]
        why = str(fault.get("ctx", {}).get("error") or f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}.")
    except InputError as error:
        why = str(error)
    return None, replace(found, unfit=found.unfit or why)


def _is_topic(topic: str) -> bool:
    try:
        return parse_topic(topic) == topic and not topic.startswith("$")
    except InputError:
        return False
