"""Discovery without a broker."""

from hemsd.discovery.plugs import find_plugs, questions
from hemsd.plugs.found import Heard


def hear(*messages, devices=()):
    """What is heard from these messages, and from these devices once they have answered every question."""
    heard, asked = Heard(), set()
    news = [*messages, *(each for device in devices for each in device.announce() + device.connect(0))]
    while True:
        for each in news:
            heard.add(each)
        if not (open_questions := [each for each in questions(heard) if each not in asked]):
            return heard
        asked.update(open_questions)
        news = [answer for each in open_questions for device in devices for answer in device.receive(each, 1)]


def plugs_in(*messages, devices=()):
    return find_plugs(hear(*messages, devices=devices), "homeassistant")
