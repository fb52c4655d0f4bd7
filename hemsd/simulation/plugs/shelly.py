"""One channel of a Shelly of the second generation or later."""

from typing import Any

from hemsd.model.plug import Plug
from hemsd.simulation.plugs.device import Cause, SimulatedPlug, json_object, message

_SOURCES = {"command": "MQTT", "button": "button", "timer": "timer", "boot": "init", "protection": "overpower"}


class SimulatedShelly(SimulatedPlug):
    period_s = 60
    after_power_cut = "off"

    def __init__(self, plug: Plug) -> None:
        super().__init__(plug)
        self.status_updates = False
        """The option "Generic status update"."""
        self.commands_restart_timer = True
        """Whether a command replaces a running timer, which the vendor does not promise."""
        self._source = "init"
        self._timer: dict[str, float] = {}
        self._component = f"switch:{plug.channel}"
        self._id = plug.topic.rpartition("/")[2]
        self.topics = (f"{plug.topic}/rpc", f"{plug.topic}/command/{self._component}", "shellies/command")
        self.will = message(f"{plug.topic}/online", "false", retain=True)

    def _greet(self, booted: bool) -> None:
        if booted:
            self._source = "init"
        self._send(f"{self.plug.topic}/online", "true", retain=True)
        self._notify(self._status(), "NotifyFullStatus")

    def _obey(self, topic: str, text: str) -> None:
        if topic == "shellies/command":
            if text == "announce":
                self._send("shellies/announce", {"id": self._id, "model": "SIMULATED", "gen": 2})
        elif topic.endswith("/rpc"):
            call = json_object(text)
            outcome = self._call(call.get("method"), call.get("params") or {})
            if outcome and "src" in call:
                self._send(f"{call['src']}/rpc", {"id": call.get("id"), "src": self._id, "dst": call["src"]} | outcome)
        elif text in ("on", "off"):
            self._set(text == "on", None)

    def _call(self, method: object, params: dict[str, Any]) -> dict[str, Any] | None:
        if method == "Shelly.GetStatus":
            return {"result": {self._component: self._status(), "sys": {"uptime": self._uptime_s}}}
        if method not in ("Switch.Set", "Switch.GetStatus"):
            return {"error": {"code": 404, "message": f"No handler for {method}"}}
        if params.get("id") != self.plug.channel:
            return None  # Another simulated plug may be that channel.
        if method == "Switch.GetStatus":
            return {"result": self._status()}
        if not isinstance(params.get("on"), bool):
            return {"error": {"code": -103, "message": "Missing or bad argument 'on'"}}
        was_on = self.on
        self._set(params["on"], params.get("toggle_after"))
        return {"result": {"was_on": was_on}}

    def _set(self, on: bool, toggle_after_s: float | None) -> None:
        if self.commands_restart_timer or on != self.on:
            self.timers.clear()
        if toggle_after_s and not self.timers:
            self.timers[not on] = self._clock + toggle_after_s
            self._timer = {"timer_started_at": self._clock, "timer_duration": toggle_after_s}
        self._switch(on, "command")

    def _switched(self, cause: Cause, changed: bool) -> None:
        if cause == "button":
            self.timers.clear()
        if changed:
            self._source = _SOURCES[cause]
            self._notify({"id": self.plug.channel, "output": self.on, "source": self._source})

    def _power_changed(self) -> None:
        self._notify({"apower": self._status()["apower"]})

    def _report(self) -> None:
        if self.has_meter:
            self._notify({"id": self.plug.channel, "aenergy": self._status()["aenergy"]})

    def _notify(self, change: dict[str, Any], method: str = "NotifyStatus") -> None:
        params = {"ts": self._clock, self._component: change}
        frame = {"src": self._id, "dst": f"{self.plug.topic}/events", "method": method, "params": params}
        self._send(f"{self.plug.topic}/events/rpc", frame)
        if self.status_updates:
            self._send(f"{self.plug.topic}/status/{self._component}", self._status())

    def _status(self) -> dict[str, Any]:
        status: dict[str, Any] = {"id": self.plug.channel, "source": self._source, "output": self.on}
        if self.has_meter:
            energy = {"total": round(self.energy_kwh * 1000, 3), "minute_ts": int(self._clock // 60 * 60)}
            status |= {"apower": round(self.power_kw * 1000, 1), "aenergy": energy}
        return status | self._timer if self.timers else status
