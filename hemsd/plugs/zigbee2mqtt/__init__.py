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
        self._replay_due = False
        self._last: PlugReport | None = None

        readers: dict[str, Reader] = {
            f"{plug.base_topic}/bridge/state": self._read_bridge,
            f"{plug.base_topic}/bridge/event": self._read_event,
            f"{self._device}/availability": self._read_availability,
            self._device: self._read_state,
            f"{self._device}/set": self._read_command,
            f"{self._device}/set/{self._state_key}": retained_command,
        }
        readers |= {f"{self._device}/{key}": self._read_attribute for key in keys}
        if plug.endpoint:
            readers[f"{self._device}/{plug.endpoint}/set"] = retained_command
        super().__init__(plug, readers)

    def _command(self, on: bool, revert_after_s: int | None) -> list[Message]:
        state = {self._state_key: "ON" if on else "OFF"}
        if revert_after_s is None:
            return [json_message(f"{self._device}/set", state)]
        timed = state | {"on_time": revert_after_s, "off_wait_time": 0}
        # The bridge does not confirm a timed command by itself.
        return [json_message(f"{self._device}/set", timed), *self.query()]

    def query(self) -> list[Message]:
        # Many plugs can't be asked for their power, and the answer carries the last reading anyway.
        return [json_message(f"{self._device}/get", {self._state_key: ""})]

    def _read_command(self, message: Message) -> PlugReport | None:
        body = object_or_text(message.payload)
        return retained_command(message) if isinstance(body, str) or self._state_key in body else None

    def _read_bridge(self, message: Message) -> PlugReport | None:
        if (online := _is_online(message)) is None:
            return None
        was_online, self._bridge_online = self._bridge_online, online
        if not online or not message.retain:
            self._replay_due = True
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
        """A Zigbee device announces itself to the network when it gets power."""
        event = json_object(message.payload)
        ours = as_object(event.get("data")).get("friendly_name") == self.plug.topic
        return PlugReport(rebooted=ours and event.get("type") == "device_announce" and not message.retain)

    def _read_attribute(self, message: Message) -> PlugReport:
        return self._values({message.topic.rpartition("/")[2]: payload_text(message.payload)})

    def _values(self, body: dict[str, Any]) -> PlugReport:
        return PlugReport(
            on=yes_or_no(body.get(self._state_key)),
            power_kw=number(body.get(self._power_key), KILO),
            energy_kwh=number(body.get(self._energy_key)),
        )

    def _read_state(self, message: Message) -> PlugReport | None:
        said = report = self._values(json_object(message.payload))
        if said == PlugReport():
            return None
        last, self._last = self._last, said
        if said.power_kw and said.on is False:
            report = replace(said, power_kw=0.0)
        elif said.power_kw and last is not None and last.on is False and last.power_kw == said.power_kw:
            report = replace(said, power_kw=None)  # Left in the cache from before the relay opened.
        replayed = self._replay_due and last in (None, said)
        self._replay_due = self._bridge_online is False
        return replace(report, retained=replayed)


FAMILY = Family(
    name="zigbee2mqtt",
    keys={"base_topic": Key("topic", ZIGBEE_BASE_TOPIC), "endpoint": Key("topic")},
    settle=lambda table: {"topic": table["topic"].removeprefix(f"{table['base_topic']}/")},
    timer=False,
    timer_fits=lambda on, after_s: on and after_s <= ZIGBEE_MAX_TIMER_S,
    idle_on_warning='Only an OFF cancels a Zigbee timer, so with idle = "on" the plug goes off after each run. '
    "Remove timer.",
    reports_promptly=True,
    protocol=lambda plug, *_: Zigbee2Mqtt(plug),
)
