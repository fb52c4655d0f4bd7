"""Zigbee2MQTT.

The bridge speaks for the device, from a cache: every message repeats all known values, and the cache is published
again when the bridge starts. A value in a message is therefore not always news.
"""

from dataclasses import replace
from typing import Any

from hemsd.model.message import Message
from hemsd.model.plug import ZIGBEE_BASE_TOPIC, ZIGBEE_MAX_TIMER_S, Plug, PlugReport
from hemsd.plugs.family import Family, Key
from hemsd.plugs.protocol import PlugProtocol, Reader, json_message, retained_command
from hemsd.plugs.values import KILO, as_object, json_object, number, object_or_text, yes_or_no
from hemsd.text.payloads import payload_text


def _is_online(message: Message) -> bool | None:
    """Version 2 sends JSON, and version 1 a bare word."""
    body = object_or_text(message.payload)
    return yes_or_no(body if isinstance(body, str) else body.get("state"))


class Zigbee2Mqtt(PlugProtocol):
    def __init__(self, plug: Plug) -> None:
        self._device = f"{plug.base_topic}/{plug.topic}"
        suffix = f"_{plug.endpoint}" if plug.endpoint else ""
        keys = [name + suffix for name in ("state", "power", "energy")]
        self._state_key, self._power_key, self._energy_key = keys
        self._bridge_online: bool | None = None
        self._device_online: bool | None = None
        self._last: dict[str, PlugReport] = {}
        """By topic, since the cache comes as one JSON message, as one message for each value, or both."""
        self._replays_due: set[str] = set()
        self._on: bool | None = None
        self._power_while_off: dict[str, float | None] = {}

        readers: dict[str, Reader] = {
            f"{plug.base_topic}/bridge/state": self._read_bridge,
            f"{plug.base_topic}/bridge/event": self._read_event,
            f"{self._device}/availability": self._read_availability,
            self._device: lambda message: self._values(json_object(message.payload), message.topic),
            f"{self._device}/set": self._read_command,
            f"{self._device}/set/{self._state_key}": retained_command,
        }
        readers |= {f"{self._device}/{key}": self._read_attribute for key in keys}
        if plug.endpoint:
            readers[f"{self._device}/{plug.endpoint}/set"] = retained_command
        super().__init__(plug, readers)

    def _command(self, on: bool, revert_after_s: int | None) -> list[Message]:
        state = {self._state_key: "ON" if on else "OFF"}
        plain = json_message(f"{self._device}/set", state)
        if revert_after_s is None:
            return [plain]
        timed = json_message(f"{self._device}/set", state | {"on_time": revert_after_s, "off_wait_time": 0})
        # The bridge confirms a plain command by itself, but not a timed one.
        return [timed, *self.query()] if self.plug.answers_queries else [plain, timed]

    def query(self) -> list[Message]:
        # Many plugs can't be asked for their power, and the answer carries the last reading anyway.
        return [json_message(f"{self._device}/get", {self._state_key: ""})] if self.plug.answers_queries else []

    def _read_command(self, message: Message) -> PlugReport | None:
        body = object_or_text(message.payload)
        return retained_command(message) if isinstance(body, str) or self._state_key in body else None

    def _read_bridge(self, message: Message) -> PlugReport | None:
        if (online := _is_online(message)) is None:
            return None
        was_online, self._bridge_online = self._bridge_online, online
        if not online or not message.retain:
            self._replays_due = set(self.topics)
        elif was_online is not False and self._device_online is None:
            return None  # That the bridge runs says nothing yet about the plug.
        return self._availability()

    def _read_availability(self, message: Message) -> PlugReport | None:
        if (online := _is_online(message)) is None:
            return None
        self._device_online = online
        return self._availability()

    def _availability(self) -> PlugReport:
        """The will covers only the bridge, so a device's own `online` outlives it."""
        return PlugReport(online=False not in (self._bridge_online, self._device_online))

    def _read_event(self, message: Message) -> PlugReport | None:
        """A Zigbee device announces itself to the network when it gets power, and when it only rejoins."""
        event = json_object(message.payload)
        ours = as_object(event.get("data")).get("friendly_name") == self.plug.topic
        return PlugReport(rebooted=ours and event.get("type") == "device_announce" and not message.retain)

    def _read_attribute(self, message: Message) -> PlugReport | None:
        return self._values({message.topic.rpartition("/")[2]: payload_text(message.payload)}, message.topic)

    def _values(self, body: dict[str, Any], topic: str) -> PlugReport | None:
        said = PlugReport(
            on=yes_or_no(body.get(self._state_key)),
            power_kw=number(body.get(self._power_key), KILO),
            energy_kwh=number(body.get(self._energy_key)),
        )
        if said == PlugReport():
            return None
        replayed = topic in self._replays_due and self._last.get(topic, said) == said
        if self._bridge_online is not False:
            self._replays_due.discard(topic)
        self._last[topic], self._on = said, self._on if said.on is None else said.on
        return replace(said, power_kw=self._fresh_power_kw(said.power_kw, topic), retained=replayed)

    def _fresh_power_kw(self, said_kw: float | None, topic: str) -> float | None:
        """The power from before the relay opened stays in the cache, and comes again with the next ON."""
        left_over_kw = self._power_while_off.pop(topic, None)
        if said_kw and self._on is False:
            self._power_while_off[topic] = said_kw
            return 0.0
        return None if said_kw == left_over_kw else said_kw


FAMILY = Family(
    name="zigbee2mqtt",
    keys={
        "base_topic": Key("topic", ZIGBEE_BASE_TOPIC),
        "endpoint": Key("topic"),
        "answers_queries": Key("flag", True),
    },
    settle=lambda table: {
        "topic": table["topic"].removeprefix(f"{table['base_topic']}/"),
        "answers": table["answers_queries"],
    },
    message_topics=r"(.+?)/(?:[sg]et(?:/state)?|availability)",
    timer=False,
    timer_fits=lambda on, after_s: on and after_s <= ZIGBEE_MAX_TIMER_S,
    idle_on_warning='Only an OFF cancels a Zigbee timer, so with idle = "on" the plug goes off after each run. '
    "Remove timer.",
    reports_promptly=True,
    protocol=lambda plug, *_: Zigbee2Mqtt(plug),
)
