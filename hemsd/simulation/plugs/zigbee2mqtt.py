"""One relay of a Zigbee plug, together with the Zigbee2MQTT bridge that speaks for it."""

from hemsd.model.message import Message
from hemsd.model.plug import Plug
from hemsd.model.time import Instant
from hemsd.simulation.plugs.device import Cause, SimulatedPlug, json_object, message


class SimulatedZigbee2Mqtt(SimulatedPlug):
    """Its link is the bridge's, so `disconnect` stops the bridge and `connect` starts it."""

    after_power_cut = "off"

    def __init__(self, plug: Plug) -> None:
        super().__init__(plug)
        self.availability = False
        """Whether the bridge tracks each device."""
        self.bare_availability = False
        """The plain `online` of version 1."""
        self.attribute_output = False
        """One topic for each value, in place of JSON."""
        self.gettable = plug.answers_queries
        """Whether its converter can read the state. If not, the bridge only logs a `get`."""
        self.drops_on_time = False
        """Tuya's converter with a countdown takes the state out of a command, and nothing else."""
        self._device = f"{plug.base_topic}/{plug.topic}"
        self._suffix = f"_{plug.endpoint}" if plug.endpoint else ""
        self._cache: dict[str, object] = {}
        self.topics = (f"{self._device}/set", f"{self._device}/get")
        self.will = self._presence(f"{plug.base_topic}/bridge/state", "offline")

    def announce(self) -> list[Message]:
        state: dict[str, object] = {"type": "binary", "name": "state", "property": "state" + self._suffix}
        state |= {"access": 7 if self.gettable else 3}
        exposes: list[object] = [{"type": "switch", "features": [state | {"value_on": "ON", "value_off": "OFF"}]}]
        if self.has_meter:
            exposes += [
                {"type": "numeric", "name": name, "property": name + self._suffix, "unit": unit, "access": 1}
                for name, unit in (("power", "W"), ("energy", "kWh"))
            ]
        definition = {"vendor": "hemsd", "model": "Simulated plug", "exposes": exposes}
        devices = [
            {"friendly_name": "Coordinator", "type": "Coordinator", "definition": None},
            {"friendly_name": self.plug.topic, "type": "Router", "disabled": False, "definition": definition},
        ]
        return [message(f"{self.plug.base_topic}/bridge/devices", devices, retain=True)]

    def disconnect(self, now: Instant) -> list[Message]:
        self.will = self._presence(f"{self.plug.base_topic}/bridge/state", "offline")
        return super().disconnect(now)

    def reboot(self, now: Instant) -> list[Message]:
        """Only the plug loses power, so the bridge sends no will."""
        return [sent for sent in super().reboot(now) if sent != self.will]

    def rejoin(self, now: Instant) -> list[Message]:
        """It finds a new way into the network, and keeps its power."""
        self._catch_up(now)
        self._announce_itself()
        return self._sent()

    def _announce_itself(self) -> None:
        event = {"type": "device_announce", "data": {"friendly_name": self.plug.topic}}
        self._send(f"{self.plug.base_topic}/bridge/event", event)

    def _presence(self, topic: str, state: str) -> Message:
        return message(topic, state if self.bare_availability else {"state": state}, retain=True)

    def _greet(self, booted: bool) -> None:
        if booted:
            self._announce_itself()
            self._report()
            return
        self._outbox.append(self._presence(f"{self.plug.base_topic}/bridge/state", "online"))
        if self.availability:
            self._outbox.append(self._presence(f"{self._device}/availability", "online"))
        if self._cache:
            self._publish({})

    def _obey(self, topic: str, text: str) -> None:
        body = json_object(text) or {"state": text}
        state = body.get("state" + self._suffix)
        if state is None:
            return
        if topic.endswith("/get"):
            if self.gettable:
                self._publish(self._state() | ({} if self._cache else self._readings()))
        elif state == "ON" and "on_time" in body and not self.drops_on_time:
            if body["on_time"] <= 6553:
                self.timers[False] = max(self.timers.get(False, 0), self._clock + body["on_time"])
                self._set_relay(True, "command")
                if self.has_meter and self.power_kw:
                    self._power_changed()
        elif state in ("ON", "OFF", "TOGGLE"):
            self._switch(not self.on if state == "TOGGLE" else state == "ON", "command")

    def _switched(self, cause: Cause, changed: bool) -> None:
        if not self.on:
            self.timers.clear()
        self._publish(self._state())

    def _power_changed(self) -> None:
        self._publish(self._readings())

    def _report(self) -> None:
        self._publish(self._state() | self._readings())

    def _state(self) -> dict[str, object]:
        return {"state": "ON" if self.on else "OFF"}

    def _readings(self) -> dict[str, object]:
        return {"power": round(self.power_kw * 1000), "energy": round(self.energy_kwh, 2)} if self.has_meter else {}

    def _publish(self, news: dict[str, object]) -> None:
        if not self.connected:
            return  # A stopped bridge hears nothing, so its cache goes stale.
        self._cache |= {name + self._suffix: value for name, value in news.items()}
        if self.attribute_output:
            for key, value in self._cache.items():
                self._send(f"{self._device}/{key}", value)
        else:
            self._send(self._device, self._cache | {"linkquality": 120})
