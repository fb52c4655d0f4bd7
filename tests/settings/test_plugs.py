import pytest
from pydantic import ValidationError

from hemsd.settings.plugs import KEYS_BY_TYPE, PlugSection

GENERIC = {"type": "generic", "command_topic": "relay/set"}
TASMOTA = {"type": "tasmota", "topic": "pool"}


def build(**table):
    return PlugSection.model_validate(table).build()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"type": "shelly", "topic": "a", "relay": 1}, "relay is for tasmota plugs.*takes .*channel"),
        ({"type": "shelly-gen1", "topic": "a", "timer": True}, "timer is for tasmota and shelly and zigbee2mqtt"),
        ({"type": "tasmota"}, "Add it as topic"),
        (TASMOTA | {"topic": "pool/#"}, "wildcard"),
        (TASMOTA | {"relay": 0}, "greater than or equal to 1"),
        (TASMOTA | {"prefixes": ["a", "a", "b"]}, "share a topic"),
        (TASMOTA | {"full_topic": "%prefix%/%hostname%/"}, "own value"),
        (TASMOTA | {"prefixes": ["cmnd", "stat"]}, "Prefix3"),
        (TASMOTA | {"state_on": "AN"}, "needs state_off"),
        ({"type": "esphome", "topic": "a"}, "object id"),
        ({"type": "esphome", "topic": "a", "switch": "r", "energy_sensor": "e"}, '"Wh" or "kWh"'),
        ({"type": "generic"}, "command_topic"),
        (GENERIC | {"topic": "other"}, "exactly one"),
        (GENERIC | {"state_topic": "relay/set"}, "its own message"),
        (GENERIC | {"payload_on": "TOGGLE", "payload_off": "toggle"}, "both"),
        (GENERIC | {"payload_off": ""}, "must not be empty"),
        (GENERIC | {"power_topic": "watts"}, '"W" or "kW"'),
        (GENERIC | {"state_field": "value"}, "needs state_topic"),
    ],
)
def test_a_table_that_cannot_work_is_refused_with_the_cure(table, words):
    with pytest.raises(ValidationError, match=words):
        PlugSection.model_validate(table)


def test_every_key_suits_some_type():
    assert {key for keys in KEYS_BY_TYPE.values() for key in keys} == set(PlugSection.model_fields)


def test_the_same_relay_is_the_same_plug_however_it_is_written_or_read():
    assert len({build(**TASMOTA), build(**TASMOTA, relay=1, timer=False, full_topic="%prefix%/%topic%")}) == 1
    assert build(type="zigbee2mqtt", topic="zigbee2mqtt/a/b") == build(type="zigbee2mqtt", topic="a/b")
    assert build(**GENERIC, state_topic="relay") == build(type="generic", topic="relay/set")
    assert build(**TASMOTA) != build(**TASMOTA, relay=2)
    assert build(**GENERIC, payload_on="1:on") != build(**GENERIC, payload_on="2:on")


def test_a_payload_may_be_written_as_a_toml_value():
    plug = build(**GENERIC, payload_on=True, payload_off=0)
    assert (plug.payload_on, plug.payload_off) == ("true", "0")


@pytest.mark.parametrize(
    ("table", "has_timer", "reports_promptly", "confirms"),
    [
        (TASMOTA, True, False, True),
        (TASMOTA | {"timer": False, "reports_promptly": True}, False, True, True),
        ({"type": "shelly", "topic": "a"}, True, True, True),
        ({"type": "shelly", "topic": "a", "metered": False}, True, False, True),
        ({"type": "shelly-gen1", "topic": "a"}, False, False, True),
        ({"type": "zigbee2mqtt", "topic": "a"}, False, True, True),
        ({"type": "zigbee2mqtt", "topic": "a", "timer": True, "reports_promptly": False}, True, False, True),
        ({"type": "esphome", "topic": "a", "switch": "relay"}, False, False, True),
        (GENERIC, False, False, False),
        (GENERIC | {"state_topic": "relay"}, False, False, True),
    ],
)
def test_what_each_family_can_do(table, has_timer, reports_promptly, confirms):
    plug = build(**table)
    assert (plug.has_timer, plug.reports_promptly, plug.confirms) == (has_timer, reports_promptly, confirms)
