"""Shelly Gen2 and later, through RPC and its notifications, which need no option beyond MQTT itself."""

from dataclasses import replace
from typing import Any

from hemsd.model.message import Message
from hemsd.model.plug import Plug, PlugReport
from hemsd.model.time import MINUTE
from hemsd.plugs.family import Family, Key
from hemsd.plugs.protocol import PlugProtocol, Reader, json_message, retained_command, tripped
from hemsd.plugs.values import KILO, as_object, json_object, number, object_or_text, word, yes_or_no

_BY_HAND = ("button", "switch")
_BY_ITSELF = ("init", "timer")
_UNRENEWED_TIMER = (
    "The plug does not restart its timer when hemsd renews it, so it will switch back too early. "
    "Update its firmware, or set timer = false on it."
)
_UNWANTED_TIMER = (
    "A timer in the plug will switch it back, although hemsd asked for none. "
    "Turn off Auto ON and Auto OFF in the plug, or else set timer = false on it."
)


class Shelly(PlugProtocol):
    def __init__(self, plug: Plug, caller: str) -> None:
        """The device answers on `<caller>/rpc`."""
        self._caller = caller
        self._component = f"switch:{plug.channel}"
        self._last_id = 0
        self._command_id: int | None = None
        self._survey_id: int | None = None
        self._timed = False
        self._answered_id: object = None
        self._on: bool | None = None
        self._source: object = None
        readers: dict[str, Reader] = {
            f"{plug.topic}/online": lambda message: PlugReport(online=yes_or_no(object_or_text(message.payload))),
            f"{plug.topic}/events/rpc": self._read_notification,
            f"{plug.topic}/status/{self._component}": lambda sent: self._status(json_object(sent.payload), sent),
            f"{caller}/rpc": self._read_answer,
            f"{plug.topic}/rpc": self._read_request,
            f"{plug.topic}/command/{self._component}": retained_command,
        }
        super().__init__(plug, readers)

    def _command(self, on: bool, revert_after_s: int | None) -> list[Message]:
        timer = {} if revert_after_s is None else {"toggle_after": revert_after_s}
        switch = self._call("Switch.Set", id=self.plug.channel, on=on, **timer)
        self._command_id, self._timed = self._last_id, bool(timer)
        # The answer to Switch.Set holds only the old state, and no notification comes if nothing changed.
        return [switch, self._call("Switch.GetStatus", id=self.plug.channel)]

    def query(self) -> list[Message]:
        asks = []
        if self._source in (None, "init"):
            # Only the uptime, in the status of the whole device, tells one start from the next.
            asks, self._survey_id = [self._call("Shelly.GetStatus")], self._last_id
        return [*asks, self._call("Switch.GetStatus", id=self.plug.channel)]

    def _call(self, method: str, **params: object) -> Message:
        self._last_id += 1
        call = {"id": self._last_id, "src": self._caller, "method": method}
        return json_message(f"{self.plug.topic}/rpc", call | {"params": params})

    def _read_request(self, message: Message) -> PlugReport | None:
        call = json_object(message.payload)
        switches = word(call.get("method")).lower() in ("switch.set", "switch.toggle")
        ours = as_object(call.get("params")).get("id") == self.plug.channel
        return retained_command(message) if switches and ours else None

    def _read_notification(self, message: Message) -> PlugReport:
        return self._device_status(as_object(json_object(message.payload).get("params")), message)

    def _device_status(self, device: dict[str, Any], message: Message) -> PlugReport:
        report = self._status(as_object(device.get(self._component)), message)
        uptime_s = number(as_object(device.get("sys")).get("uptime"))
        return replace(report, uptime_s=uptime_s) if report.untouched else report

    def _read_answer(self, message: Message) -> PlugReport:
        answer = json_object(message.payload)
        result = as_object(answer.get("result"))
        if self._component in result:
            return self._device_status(result, message)
        if "error" in answer and answer.get("id", 0) != self._survey_id:
            cause = word(as_object(answer["error"]).get("message"))[:200]
            return PlugReport(warning=f"The plug refused a request about channel {self.plug.channel}: {cause!r}.")
        report = self._status(result, message)
        follows_command = self._command_id is not None and self._answered_id == self._command_id
        self._answered_id = answer.get("id")
        if follows_command and number(self._answered_id) == (self._command_id or 0) + 1:
            return replace(report, warning=report.warning or self._timer_fault(result))
        return report

    def _timer_fault(self, status: dict[str, Any]) -> str | None:
        """The vendor does not promise that a command replaces a running timer, so the status after it is checked."""
        if not self._timed:
            return _UNWANTED_TIMER if status.get("timer_duration") else None
        started, minute = number(status.get("timer_started_at")), as_object(status.get("aenergy")).get("minute_ts")
        return _UNRENEWED_TIMER if started and (number(minute) or 0) > started + MINUTE else None

    def _status(self, status: dict[str, Any], message: Message) -> PlugReport:
        """A whole status, or the part of one that changed."""
        errors = status.get("errors")
        fault = ", ".join(map(word, errors))[:200] if isinstance(errors, list) else ""
        report = PlugReport(
            on=yes_or_no(status.get("output")),
            power_kw=number(status.get("apower"), KILO),
            energy_kwh=number(as_object(status.get("aenergy")).get("total"), KILO),
            warning=tripped(repr(fault)) if fault else None,
        )
        if report.on is None or message.retain:
            return report
        # `source` names the last change however long ago it was, so it is news only when something differs.
        source, changed = status.get("source"), self._on is not None and report.on != self._on
        untouched = source == "init"
        # A relay that is on at the first look may have been so since a start of months ago.
        rebooted = untouched and self._source != "init" and not (self._on is None and report.on)
        self._on, self._source = report.on, source or self._source
        by_person = False if fault or source in _BY_ITSELF else True if changed and source in _BY_HAND else None
        return replace(report, rebooted=rebooted, by_person=by_person, untouched=untouched)


FAMILY = Family(
    name="shelly",
    keys={"channel": Key("whole", 0, least=0)},
    message_topics=r"(.+?)/(?:rpc|events/rpc|online|(?:status|command)(?:/switch:\d+)?)",
    timer=True,
    reports_promptly=True,
    protocol=lambda plug, caller, _timers: Shelly(plug, caller),
)
