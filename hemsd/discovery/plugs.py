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
            for question in questions(heard) if seconds else ():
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
    plugs: dict[Plug, FoundPlug] = {}
    for found in _from_all("find", heard):
        if plug := _build(found):
            plugs.setdefault(plug, found)
    # Home Assistant also hears of hemsd's own switches, and of plugs that their own family describes better.
    taken = {topic for plug in plugs for topic in protocol_for(plug, "", "").topics}
    roots = tuple(f"{root}/" for root in ("hemsd", *_from_all("base_topics", heard)))
    for found in announced.find(heard, discovery_prefix):
        shorter = filter(None, (family.from_generic(dict(found.settings)) for family in FAMILIES.values()))
        found = replace(found, settings=next(shorter, found.settings))
        if (plug := _build(found)) and plug.topic not in taken and not plug.topic.startswith(roots):
            plugs.setdefault(plug, found)
    return sorted(plugs.values(), key=lambda found: found.name.casefold())


def _from_all(function: str, heard: Heard) -> list[Any]:
    return [each for finder in _FINDERS if hasattr(finder, function) for each in getattr(finder, function)(heard)]


def _build(found: FoundPlug) -> Plug | None:
    """None for a device whose names could not be written in the settings, such as one with a wildcard."""
    try:
        return PlugSection(**found.settings).build()
    except (ValidationError, InputError):
        return None


def _is_topic(topic: str) -> bool:
    try:
        return parse_topic(topic) == topic and not topic.startswith("$")
    except InputError:
        return False
