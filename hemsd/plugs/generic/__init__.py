"""A device with topics and payloads of its own."""

from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.model.plug import Plug, PlugReport, Reading
from hemsd.plugs.family import Family, Key, Table
from hemsd.plugs.protocol import PlugProtocol, Reader, retained_command, text_message
from hemsd.plugs.values import number, word, yes_or_no
from hemsd.text.payloads import field_at, parse_json, payload_text
from hemsd.text.quantities import quote


def _value(reading: Reading | None, message: Message) -> object:
    if reading is None or reading.topic != message.topic:
        return None
    try:
        if reading.field is None:
            return payload_text(message.payload)
        return field_at(parse_json(message.payload), reading.field)
    except InputError:
        return None  # The message may still hold one of the other values.


class Generic(PlugProtocol):
    def __init__(self, plug: Plug) -> None:
        readings = (plug.availability, plug.state, plug.power, plug.energy)
        readers: dict[str, Reader] = {reading.topic: self._read for reading in readings if reading}
        super().__init__(plug, readers | {plug.topic: retained_command})

    def _command(self, on: bool, revert_after_s: int | None) -> list[Message]:
        return [text_message(self.plug.topic, self.plug.payload_on if on else self.plug.payload_off), *self.query()]

    def query(self) -> list[Message]:
        return [text_message(self.plug.query_topic, self.plug.query_payload)] if self.plug.query_topic else []

    def _read(self, message: Message) -> PlugReport:
        plug = self.plug
        state = _value(plug.state, message)
        on = yes_or_no(state, plug.state_words or (plug.payload_on, plug.payload_off))
        if on is None and plug.state_words is None:
            on = yes_or_no(state)
        online = yes_or_no(_value(plug.availability, message), plug.availability_words)
        warning = None
        if state is not None and on is None and online is None:
            warning = (
                f"The plug's state on {message.topic} is {word(state)[:60]!r}, which is neither on nor off. "
                "Check the plug's state_field, state_on and state_off."
            )
        kw, kwh = (number(_value(each, message), each.scale) if each else None for each in (plug.power, plug.energy))
        return PlugReport(on, kw, kwh, online, warning=warning)


def _settle(table: Table) -> Table:
    if (table["command_topic"] is None) == (table["topic"] is None):
        raise InputError("A generic plug needs exactly one topic for its commands. Give it as command_topic.")
    commands = table["command_topic"] or table["topic"]
    for sent in filter(None, (commands, table["query_topic"])):
        if sent in (table[f"{name}_topic"] for name in ("state", "availability", "power", "energy")):
            raise InputError(
                f"hemsd would both publish to and read {quote(sent)}, and take its own message for the plug's. "
                "Leave out state_topic if the plug has no separate topic for its state."
            )
    if not table["payload_on"] or not table["payload_off"]:
        raise InputError('payload_on and payload_off must not be empty. Write what the plug expects, such as "ON".')
    return {"topic": commands}


FAMILY = Family(
    name="generic",
    keys={
        "command_topic": Key("topic"),
        "payload_on": Key("payload", "ON"),
        "payload_off": Key("payload", "OFF"),
        "query_topic": Key("topic", needs=("state_topic",)),
        "query_payload": Key("payload", "", needs=("query_topic",)),
        "state_topic": Key("topic"),
        "state_field": Key("text", needs=("state_topic",)),
        "state_on": Key("payload", needs=("state_off", "state_topic")),
        "state_off": Key("payload", needs=("state_on",)),
        "availability_topic": Key("topic"),
        "availability_field": Key("text", needs=("availability_topic",)),
        "payload_available": Key("payload", needs=("payload_not_available", "availability_topic")),
        "payload_not_available": Key("payload", needs=("payload_available",)),
        "power_topic": Key("topic", needs=("power_unit",)),
        "power_field": Key("text", needs=("power_topic",)),
        "power_unit": Key("power unit", needs=("power_topic",)),
        "energy_topic": Key("topic", needs=("energy_unit",)),
        "energy_field": Key("text", needs=("energy_topic",)),
        "energy_unit": Key("energy unit", needs=("energy_topic",)),
    },
    address_key="command_topic",
    settle=_settle,
    may_meter=False,
    confirms=False,
    answers_queries=False,
    protocol=lambda plug, *_: Generic(plug),
)
