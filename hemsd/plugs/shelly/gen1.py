"""The first generation of Shelly, which has one plain topic for each value and no timer over MQTT."""

from hemsd.model.message import Message
from hemsd.model.plug import Plug, PlugReport
from hemsd.plugs.family import Family, Key
from hemsd.plugs.protocol import BootWatch, PlugProtocol, Reader, retained_command, text_message, tripped
from hemsd.plugs.values import KILO, json_object, number, yes_or_no
from hemsd.text.payloads import payload_text

_KWH_PER_WATT_MINUTE = KILO / 60


class ShellyGen1(PlugProtocol):
    def __init__(self, plug: Plug) -> None:
        self._device = f"shellies/{plug.topic}"
        self._relay = f"{self._device}/relay/{plug.channel}"
        self._boots = BootWatch()
        readers: dict[str, Reader] = {
            f"{self._device}/online": self._read_online,
            f"{self._device}/info": self._read_info,
            self._relay: self._read_state,
            f"{self._relay}/power": lambda sent: PlugReport(power_kw=number(payload_text(sent.payload), KILO)),
            f"{self._relay}/energy": lambda message: PlugReport(
                energy_kwh=number(payload_text(message.payload), _KWH_PER_WATT_MINUTE)
            ),
            f"{self._relay}/command": retained_command,
        }
        super().__init__(plug, readers)

    def _command(self, on: bool, revert_after_s: int | None) -> list[Message]:
        # A command that changes nothing may go unanswered.
        return [text_message(f"{self._relay}/command", "on" if on else "off"), *self.query()]

    def query(self) -> list[Message]:
        return [text_message(f"{self._device}/command", "update")]

    def _read_online(self, message: Message) -> PlugReport:
        # It tells its uptime only as it connects, so the last one may be from the start before, and as small.
        self._boots = BootWatch()
        return PlugReport(online=yes_or_no(payload_text(message.payload)))

    def _read_info(self, message: Message) -> None:
        if not message.retain:
            self._boots.saw_uptime(number(json_object(message.payload).get("uptime")))

    def _read_state(self, message: Message) -> PlugReport:
        text = payload_text(message.payload).strip()
        if text == "overpower":
            return PlugReport(on=False, by_person=False, warning=tripped(repr(text)))
        on = yes_or_no(text)
        return PlugReport(on=on, rebooted=on is not None and not message.retain and self._boots.take())


FAMILY = Family(
    name="shelly-gen1",
    keys={"channel": Key("whole", 0, least=0)},
    settle=lambda table: {"topic": table["topic"].removeprefix("shellies/")},
    message_topics=r"(.+?)/(?:relay/\d+(?:/\w+)?|online|command)",
    protocol=lambda plug, *_: ShellyGen1(plug),
)
