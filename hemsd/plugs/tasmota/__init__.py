"""Tasmota.

Its timer, `TimedPower`, outlives a plain `POWER` command, and one of each direction can be pending at once. So on a
plug that uses timers, every command but a renewal first clears them, whatever an earlier hemsd may have left there.
"""

import re

from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.model.plug import TASMOTA_FULL_TOPIC, TASMOTA_PREFIXES, Plug, PlugReport
from hemsd.plugs.family import Family, Key, Table
from hemsd.plugs.protocol import BootWatch, PlugProtocol, Reader, retained_command, text_message, tripped
from hemsd.plugs.values import KILO, as_list, as_object, json_object, number, object_or_text, total, yes_or_no

_NO_TIMER = (
    "The plug's firmware has no TimedPower command, so it is switched without a fail-safe timer. "
    "Update it to Tasmota 13.4 or later, or set timer = false on the plug."
)
_TRIP = re.compile(r"(MaxPower|MaxEnergy)Reached(Retry)?\d*")
"""`Retry` marks the last of its attempts. An ESP32 adds the number of the phase."""


def topic_roots(plug: Plug) -> list[str]:
    """What comes before the last level in commands, answers and telemetry."""
    layout = plug.full_topic.rstrip("/")
    # Where the layout has no place for a prefix, the firmware appends one to its commands, and to nothing else.
    layouts = (layout if "%prefix%" in layout else f"{layout}/%prefix%", layout, layout)
    return [
        each.replace("%prefix%", prefix).replace("%topic%", plug.topic).replace("//", "/")
        for each, prefix in zip(layouts, plug.prefixes, strict=True)
    ]


class Tasmota(PlugProtocol):
    def __init__(self, plug: Plug, timers: bool) -> None:
        self._cmnd, stat, tele = topic_roots(plug)
        # A device with one relay leaves the number out.
        self._names = [f"POWER{plug.relay}", *(["POWER"] if plug.relay == 1 else [])]
        self._boots = BootWatch()
        self._uses_timers = timers and plug.has_timer
        self._timed: bool | None = None
        """The state asked for by the last command, if that had a timer."""
        self._timer_unanswered = False
        self._timer_refused = False
        self._only_relay: bool | None = None if plug.relay == 1 else False
        self._warnings, self._will_retry = f"{stat}/WARNING", False

        readers: dict[str, Reader] = {
            f"{tele}/LWT": lambda message: PlugReport(online=yes_or_no(object_or_text(message.payload))),
            f"{tele}/STATE": self._read_state,
            self._warnings: self._read_warning,
            f"{tele}/SENSOR": lambda message: self._metering(json_object(message.payload)),
            f"{stat}/STATUS10": lambda message: self._metering(json_object(message.payload).get("StatusSNS")),
        }
        # With SetOption4 an answer comes under its command's name, and that to an unknown command under COMMAND.
        answers = ("RESULT", "STATE", "COMMAND", "TIMEDPOWER", "MAXPOWERHOLD")
        readers |= {f"{stat}/{name}": self._read_state for name in answers}
        readers |= {f"{tele}/INFO{part}": self._read_greeting for part in (1, 3)}
        for name in self._names:
            readers[f"{stat}/{name}"] = self._read_state
            # The firmware takes commands in any letter case, but the broker tells them apart.
            readers |= {f"{self._cmnd}/{spelt}": retained_command for spelt in (name, name.title(), name.lower())}
        super().__init__(plug, readers)

    def _command(self, on: bool, revert_after_s: int | None) -> list[Message]:
        timer = f"{self._cmnd}/TimedPower{self.plug.relay}"
        self._will_retry &= not on
        if revert_after_s is None or self._timer_refused:
            self._timed = None
            # Digits mean the same whatever StateText says.
            text = str(int(on)) if self.plug.state_words else "ON" if on else "OFF"
            clear = [text_message(timer)] if self._uses_timers else []
            return [*clear, text_message(f"{self._cmnd}/{self._names[0]}", text)]
        clear = [] if self._timed == on else [text_message(timer)]
        self._timed, self._uses_timers, self._timer_unanswered = on, True, True
        return [*clear, text_message(timer, f"{revert_after_s * 1000}{'' if on else ',off'}")]

    def query(self) -> list[Message]:
        # STATE comes first because its uptime tells whether the relay's state is the result of a reboot.
        asks = [text_message(f"{self._cmnd}/STATE"), text_message(f"{self._cmnd}/{self._names[0]}")]
        if self._will_retry:
            asks.append(text_message(f"{self._cmnd}/MaxPowerHold"))
        return [*asks, text_message(f"{self._cmnd}/STATUS", "10")] if self.plug.metered else asks

    def _read_greeting(self, message: Message) -> None:
        if not message.retain:
            self._boots.greeted()
            self._timer_refused = False  # New firmware comes with a restart.

    def _read_state(self, message: Message) -> PlugReport | None:
        body = object_or_text(message.payload)
        if isinstance(body, str):
            body = {message.topic.rpartition("/")[2]: body}
        if body.get("Command") == "Unknown" and self._timer_unanswered and not message.retain:
            self._timer_unanswered, self._timer_refused = False, True
            return PlugReport(warning=_NO_TIMER)
        if any(key.startswith("TimedPower") for key in body):
            self._timer_unanswered = False
        if delays := [number(value) for key, value in body.items() if key.startswith("MaxPowerHold")]:
            return PlugReport(trip_delay_s=delays[0])
        relays = {key for key in body if re.fullmatch(r"POWER\d*", key)}
        # SetOption26 numbers an only relay too, and then it takes a whole STATE to tell.
        if relays - {"POWER1"} or (relays and "UptimeSec" in body):
            self._only_relay = self.plug.relay == 1 and relays <= {"POWER", "POWER1"}
        on = yes_or_no(next((body[name] for name in self._names if name in body), None), self.plug.state_words)
        if on is None or message.retain:
            return PlugReport(on=on)
        self._timer_unanswered &= on != self._timed
        self._boots.saw_uptime(number(body.get("UptimeSec")))
        return PlugReport(on=on, rebooted=self._boots.take())

    def _read_warning(self, message: Message) -> PlugReport | None:
        trip = next(filter(None, map(_TRIP.fullmatch, json_object(message.payload))), None)
        if trip is None or message.retain:
            return None
        if not self._will_retry:
            self._warned.pop(self._warnings, None)  # This is a new trip, and no retry of the one that was told.
        self._will_retry = not trip[2]
        return PlugReport(warning=tripped(trip[1]), trip="will retry" if self._will_retry else "final")

    def _metering(self, sensors: object) -> PlugReport:
        energy = as_object(as_object(sensors).get("ENERGY"))
        power, counter = energy.get("Power"), energy.get("Total")
        are_phases = len(as_list(power)) == 3 if self._only_relay is None else self._only_relay
        if isinstance(power, list) and not are_phases:
            # With a meter for each relay, a single counter is the sum of them all.
            power, counter = (dict(enumerate(as_list(each), 1)).get(self.plug.relay) for each in (power, counter))
        return PlugReport(power_kw=total(power, KILO), energy_kwh=total(counter))


def _settle(table: Table) -> Table:
    layout, prefixes = table["full_topic"], table["prefixes"]
    if len(prefixes) != 3:
        raise InputError('prefixes takes Prefix1, Prefix2 and Prefix3. Write it like ["cmnd", "stat", "tele"].')
    if prefixes[0] in prefixes[1:] and "%prefix%" in layout:
        raise InputError(
            "Commands and answers would share a topic. Keep the first of the prefixes apart from the others, "
            "in the plug too."
        )
    if "%" in layout.replace("%prefix%", "").replace("%topic%", ""):
        raise InputError(
            "hemsd can fill in only %prefix% and %topic% in full_topic. Write the plug's own value for any other."
        )
    return {"full_topic": layout.rstrip("/") + "/"}


FAMILY = Family(
    name="tasmota",
    keys={
        "relay": Key("whole", 1, least=1, most=32),
        "full_topic": Key("topic", TASMOTA_FULL_TOPIC),
        "prefixes": Key("topics", TASMOTA_PREFIXES),
        "state_on": Key("payload", needs=("state_off",)),
        "state_off": Key("payload", needs=("state_on",)),
    },
    settle=_settle,
    message_topics=r"(?:cmnd|stat|tele)/([^/]+).*|(.+?)/(?:cmnd|stat|tele|POWER\d*|RESULT|SENSOR|STATE|LWT)(?:/.*)?",
    timer=True,
    protocol=lambda plug, _caller, timers: Tasmota(plug, timers),
)
