"""Every family, on its factory settings and with the changes that owners commonly make."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from hemsd.model.plug import Plug
from hemsd.settings.plugs import PlugSection
from hemsd.simulation.plugs import SimulatedPlug, simulated_plug


@dataclass(frozen=True)
class Variation:
    settings: Mapping[str, object]
    """The `plug = {...}` table."""
    firmware: Mapping[str, object] = field(default_factory=dict)
    """What differs in the device without showing in hemsd's settings."""

    @property
    def plug(self) -> Plug:
        return PlugSection.model_validate(self.settings).build()

    @property
    def toml(self) -> str:
        return "{ " + ", ".join(f"{key} = {json.dumps(value)}" for key, value in self.settings.items()) + " }"

    def device(self) -> SimulatedPlug:
        device = simulated_plug(self.plug)
        for name, value in self.firmware.items():
            assert hasattr(device, name)
            setattr(device, name, value)
        return device


def _of(family: str, topic: str, firmware: Mapping[str, object] | None = None, **settings: object) -> Variation:
    return Variation({"type": family, "topic": topic, **settings}, firmware or {})


VARIATIONS = {
    "tasmota": _of("tasmota", "t1"),
    "tasmota_full_topic": _of("tasmota", "t2", full_topic="home/%topic%/%prefix%/", prefixes=["do", "is", "news"]),
    "tasmota_second_relay": _of("tasmota", "t3", {"relays": 4}, relay=2),
    "tasmota_options": _of("tasmota", "t4", {"options": {4, 26, 90}}, state_on="AN", state_off="AUS"),
    "tasmota_old": _of("tasmota", "t5", timer=False),
    "tasmota_three_phases": _of("tasmota", "t6", {"phases": 3, "options": {26}}),
    "tasmota_no_prefix": _of("tasmota", "t7", full_topic="home/%topic%/"),
    "shelly": _of("shelly", "shellyplug-1"),
    "shelly_status_updates": _of("shelly", "attic/pro", {"status_updates": True}, channel=1),
    "shelly_gen1": _of("shelly-gen1", "shellyplug-s-1"),
    "shelly_gen1_second_channel": _of("shelly-gen1", "shellyswitch25-1", channel=1),
    "zigbee": _of("zigbee2mqtt", "z1"),
    "zigbee_slashes_timer": _of("zigbee2mqtt", "cellar/left/z2", {"availability": True}, base_topic="zb2", timer=True),
    "zigbee_version_1": _of(
        "zigbee2mqtt", "z3", {"availability": True, "bare_availability": True}, base_topic="zb3", endpoint="l2"
    ),
    "zigbee_attributes": _of("zigbee2mqtt", "z4", {"attribute_output": True}, base_topic="zb4"),
    "zigbee_no_get": _of("zigbee2mqtt", "z5", base_topic="zb5", answers_queries=False, timer=True),
    "esphome": _of(
        "esphome", "e1", switch="relay", power_sensor="power", power_unit="W", energy_sensor="total", energy_unit="Wh"
    ),
    "generic": _of(
        "generic",
        "g1/set",
        state_topic="g1/state",
        availability_topic="g1/alive",
        power_topic="g1/kw",
        power_unit="kW",
        energy_topic="g1/kwh",
        energy_unit="kWh",
    ),
    "generic_json": _of(
        "generic",
        "g2/set",
        payload_on='{"value":true}',
        payload_off='{"value":false}',
        query_topic="g2/get",
        state_topic="g2",
        state_field="relay.value",
        availability_topic="g2/status",
        availability_field="status",
        payload_available="Alive",
        payload_not_available="Dead",
        power_topic="g2",
        power_field="meter.w",
        power_unit="W",
        energy_topic="g2",
        energy_field="meter.wh",
        energy_unit="Wh",
    ),
}
