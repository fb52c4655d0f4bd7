"""What was heard on a broker, and the plugs that are found in it. Anyone may have published any of it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.text.payloads import parse_json

SHARED_TOPICS = ("shellies/announce",)
"""Many devices answer on these, so a message does not replace the one before."""
NO_ANSWER = "It has not said which relays it has. Allow more time with --listen, and check the broker's ACL."


@dataclass(frozen=True)
class FoundPlug:
    name: str
    model: str
    settings: Mapping[str, object]
    """Its `plug = {...}` table."""
    has_meter: bool | None
    """None if it does not say."""
    unfit: str = ""
    """Why it is left out, as a sentence, if it is."""

    @property
    def topic(self) -> object:
        return self.settings.get("topic") or self.settings["command_topic"]


class Heard:
    """The last message on each topic, within a bound on memory."""

    LIMIT_BYTES = 32 * 1024 * 1024
    _OVERHEAD_BYTES = 300

    def __init__(self) -> None:
        self._messages: dict[tuple[str, bytes], Message] = {}
        self._bytes = 0
        self.overflowed = False

    def add(self, message: Message) -> None:
        key = (message.topic, message.payload if message.topic in SHARED_TOPICS else b"")
        grown = self._bytes + self._size(message) - self._size(self._messages.get(key))
        if grown > self.LIMIT_BYTES:
            self.overflowed = True
        else:
            self._messages[key], self._bytes = message, grown

    def __iter__(self) -> Iterator[Message]:
        return (message for message in self._messages.values() if message.payload)

    def text(self, topic: str) -> str:
        message = self._messages.get((topic, b""))
        return message.payload.decode(errors="replace") if message else ""

    def json(self, topic: str) -> Any:
        return _json(self.text(topic))

    def topics(self, pattern: str) -> list[re.Match[str]]:
        """The topics that match a regular expression, in order."""
        topics = sorted({message.topic for message in self})
        return [match for topic in topics if (match := re.fullmatch(pattern, topic))]

    def documents(self, topic: str) -> list[Any]:
        """Every answer on one of the `SHARED_TOPICS`."""
        return [_json(message.payload.decode(errors="replace")) for message in self if message.topic == topic]

    def _size(self, message: Message | None) -> int:
        return len(message.topic) + len(message.payload) + self._OVERHEAD_BYTES if message else 0


def _json(text: str) -> Any:
    # As text, it escapes the size limit of a payload, which the device list of a large Zigbee network passes.
    try:
        return parse_json(text)
    except InputError:
        return None
