"""One relay of a Tasmota device."""

import math
import zlib
from datetime import UTC, datetime

from hemsd.model.message import Message
from hemsd.model.plug import Plug
from hemsd.simulation.plugs.device import Cause, SimulatedPlug, message


class SimulatedTasmota(SimulatedPlug):
    period_s = 300

    def __init__(self, plug: Plug) -> None:
        super().__init__(plug)
        self.relays = plug.relay
        """How many the device has. The others stay off."""
        self.options: set[int] = set()
        """The SetOption numbers that are on. It knows 4, 26 and 90."""
        self.knows_timed_power = plug.timer is not False
        self.phases = 1
        """Of the meter behind an only relay. The load hangs on the last."""
        self.max_power_w = math.inf
        self.max_power_hold_s, self.max_power_window_s, self.max_power_retries = 10, 30, 5
        self._attempts_left = 0
        self._words = dict(zip((True, False), plug.state_words or ("ON", "OFF"), strict=True))
        self._cmnd, self._stat, self._tele = (
            plug.full_topic.replace("%topic%", plug.topic).replace("%prefix%", prefix) for prefix in plug.prefixes
        )
        if "%prefix%" not in plug.full_topic:
            self._cmnd += f"{plug.prefixes[0]}/"
        commands = ["STATE", "STATUS", "MaxPowerHold", f"TimedPower{plug.relay}", f"POWER{plug.relay}"]
        self.topics = tuple(self._cmnd + name for name in commands + (["POWER"] if plug.relay == 1 else []))
        self.will = message(self._tele + "LWT", "Offline", retain=True)

    def announce(self) -> list[Message]:
        mac = f"02AB{zlib.crc32(self.plug.topic.encode()):08X}"
        config = {
            "dn": self.plug.topic,
            "fn": [None] * 8,
            "hn": f"tasmota-{mac[-6:]}",
            "mac": mac,
            "md": "Simulated plug",
            "state": [self._words[False], self._words[True], "TOGGLE", "HOLD"],
            "sw": "14.2.0" if self.knows_timed_power else "12.5.0",
            "t": self.plug.topic,
            "ft": self.plug.full_topic,
            "tp": self.plug.prefixes,
            "rl": [1] * self.relays + [0] * (32 - self.relays),
            "ver": 1,
        }
        return [
            message(f"tasmota/discovery/{mac}/config", config, retain=True),
            message(f"tasmota/discovery/{mac}/sensors", {"sn": self._sensors(), "ver": 1}, retain=True),
        ]

    def _greet(self, booted: bool) -> None:
        self._send(self._tele + "LWT", "Online", retain=True)
        self._send(self._cmnd + "POWER", "")
        if booted:
            self._send(self._tele + "INFO1", {"Info1": {"Module": "Simulated plug"}})
            self._send(self._tele + "INFO3", {"Info3": {"RestartReason": "Power On"}})
            self._switched("boot", changed=False)
            self._reported_at = self._clock - self.period_s + 5

    def _obey(self, topic: str, text: str) -> None:
        command = topic.removeprefix(self._cmnd)
        if command == "STATE":
            self._answer("STATE", self._state())
        elif command == "STATUS":
            if text in ("8", "10"):
                self._send(f"{self._stat}STATUS{text}", {"StatusSNS": self._sensors()})
        elif command == "MaxPowerHold":
            self._answer("MAXPOWERHOLD", {command: self.max_power_hold_s})
        elif command.startswith("POWER"):
            self._switch(self._wanted(text, otherwise=self.on), "command")
        elif not self.knows_timed_power:
            self._answer("COMMAND", {"Command": "Unknown"})
        elif not text:
            self.timers.clear()
            self._answer("TIMEDPOWER", {"TimedPower": "Done"})
        else:
            length, _, state = text.partition(",")
            on = self._wanted(state, otherwise=True)
            self.timers[not on] = self._clock + max(50, int(length) if length.isdecimal() else 0) / 1000
            self._switch(on, "command")

    def _wanted(self, text: str, otherwise: bool) -> bool:
        states = dict.fromkeys(("on", "1", "true", self._words[True].lower()), True)
        states |= dict.fromkeys(("off", "0", "false", self._words[False].lower()), False)
        return (states | dict.fromkeys(("toggle", "2"), not self.on)).get(text.strip().lower(), otherwise)

    def _switched(self, cause: Cause, changed: bool) -> None:
        name = self._name(self.plug.relay)
        self._answer(name, {name: self._words[self.on]})
        if 90 not in self.options:
            self._send(self._stat + name, self._words[self.on])
        if changed and not self.on:
            # The pause before a retry runs only after a trip, so any other OFF is undone within a second.
            pause_s = self.max_power_window_s if cause == "protection" else 1
            self._protects_at = self._clock + pause_s if self._attempts_left else math.inf
        elif changed:
            self._protects_at = math.inf
            self._watch_power()

    def _watch_power(self) -> None:
        if self.power_kw * 1000 > self.max_power_w:
            self._protects_at = min(self._protects_at, self._clock + self.max_power_hold_s)
        elif self.on:
            self._protects_at, self._attempts_left = math.inf, 0

    def _protect(self) -> None:
        if self.on:
            self._attempts_left = (self._attempts_left or self.max_power_retries + 1) - 1
            reached = {"MaxPowerReached": round(self.power_kw * 1000)}
            warning = reached if self._attempts_left else {"MaxPowerReachedRetry": self._words[False]}
            self._send(self._stat + "WARNING", {**self._time(), **warning})
            self._send(self._tele + "SENSOR", self._sensors())
        else:
            self._answer("POWERMONITOR", {**self._time(), "PowerMonitor": self._words[True]})
        self._switch(not self.on, "protection")

    def _report(self) -> None:
        self._send(self._tele + "STATE", self._state())
        if self.has_meter:
            self._send(self._tele + "SENSOR", self._sensors())

    def _power_changed(self) -> None:
        self._watch_power()
        if self.plug.reports_promptly:  # PowerDelta
            self._send(self._tele + "SENSOR", self._sensors())

    def _answer(self, command: str, body: object) -> None:
        self._send(self._stat + (command if 4 in self.options else "RESULT"), body)

    def _name(self, relay: int) -> str:
        return f"POWER{relay}" if self.relays > 1 or 26 in self.options else "POWER"

    def _time(self) -> dict[str, object]:
        return {"Time": datetime.fromtimestamp(self._clock, UTC).strftime("%Y-%m-%dT%H:%M:%S")}

    def _state(self) -> dict[str, object]:
        relays = {self._name(n): self._words[self.on and n == self.plug.relay] for n in range(1, self.relays + 1)}
        return {**self._time(), "UptimeSec": self._uptime_s, **relays}

    def _sensors(self) -> dict[str, object]:
        if not self.has_meter:
            return self._time()
        meter = {"Total": round(self.energy_kwh, 3), "Power": round(self.power_kw * 1000)}
        if self.phases > 1:
            return {**self._time(), "ENERGY": {**meter, "Power": [0] * (self.phases - 1) + [meter["Power"]]}}
        channels = range(1, self.relays + 1)
        arrays = {key: [value if n == self.plug.relay else 0 for n in channels] for key, value in meter.items()}
        return {**self._time(), "ENERGY": meter if self.relays == 1 else arrays}
