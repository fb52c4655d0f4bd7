"""Listens on a broker for a while, and asks the devices that keep nothing there."""

import time
from contextlib import suppress

from hemsd.daemon.broker.session import Session
from hemsd.discovery import plugs
from hemsd.discovery.found import Heard
from hemsd.model.config import Broker
from hemsd.model.errors import InputError
from hemsd.model.message import Message

_ROUND_S = 0.2
_ANSWER_S = 2.0
_MOST_QUESTIONS = 500


def listen(broker: Broker, seconds: float, discovery_prefix: str) -> Heard:
    """A late question makes it listen a little longer, for the answer."""
    heard, asked = Heard(), set[Message]()
    with Session(broker) as session:
        # A feed can be on any topic. But a busy broker drops part of its replay for "#", so plugs go first, by name.
        for topic in (*plugs.filters(discovery_prefix), "#"):
            with suppress(InputError):  # This login may be barred from some. A lost link shows in `sync`.
                session.subscribe(topic)
            session.sync()
        end = time.monotonic() + seconds
        last_chance = end + 2 * _ANSWER_S
        while True:
            for message in session.messages(min(_ROUND_S, end - time.monotonic())):
                heard.add(message)
            for question in plugs.questions(heard) if seconds else ():
                if question not in asked and len(asked) < _MOST_QUESTIONS:
                    asked.add(question)
                    session.publish(question)
                    end = min(last_chance, max(end, time.monotonic() + min(seconds, _ANSWER_S)))
            if time.monotonic() >= end:
                session.sync()
                return heard
