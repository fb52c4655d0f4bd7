import json
import random
from dataclasses import asdict

import pytest

from hemsd.discovery.plugs import find_devices, questions
from hemsd.model.message import Message
from hemsd.plugs.found import Heard
from hemsd.settings.plugs import PlugSection
from tests.discovery.hearing import hear, plugs_in
from tests.plugs.test_families import spoil
from tests.plugs.variations import VARIATIONS
from tests.plugs.wire import message

ANNOUNCED = [name for name in VARIATIONS if not name.startswith("generic")]
STRIP = {"t": "strip", "dn": "Desk", "fn": ["Lamp", "Tasmota2"], "rl": [1, 1, 2, 0], "sw": "14.0.0"}


def switch(node, **config):
    return message(f"homeassistant/switch/{node}/config", config)


@pytest.mark.parametrize("name", ANNOUNCED)
def test_each_family_is_found_with_the_settings_that_it_needs_and_is_not_switched(name):
    variation = VARIATIONS[name]
    device = variation.device()
    found = {PlugSection.model_validate(each.settings).build(): each for each in plugs_in(devices=[device])}
    same = next(plug for plug in found if plug == variation.plug)
    # Nobody can tell from outside whether a Zigbee timer works.
    unknowable = {"timer": None} if same.type == "zigbee2mqtt" else {}
    assert asdict(same) == asdict(variation.plug) | unknowable
    assert found[same].has_meter
    assert len(found) == variation.firmware.get("relays", 1)
    assert device.switchings == []


def test_tasmota_without_discovery_is_found_by_its_will():
    device = VARIATIONS["tasmota"].device()
    device.announce = list
    assert [each.settings for each in plugs_in(devices=[device])] == [{"type": "tasmota", "topic": "t1"}]


def test_a_strip_gives_one_plug_for_each_relay_and_its_shared_meter_is_ignored():
    found = plugs_in(
        message(
            "tasmota/discovery/AA/config", STRIP | {"ft": "%hostname%/%id%/%prefix%/", "hn": "h", "mac": "A4CF12AABBCC"}
        ),
        message("tasmota/discovery/AA/sensors", {"sn": {"ENERGY": {"Power": 40}}}),
    )
    assert [(each.name, each.settings["relay"], each.settings["metered"]) for each in found] == [
        ("Desk 2", 2, False),
        ("Lamp", 1, False),
    ]
    assert found[0].settings["full_topic"] == "h/A4CF12AABBCC/%prefix%/"


def test_a_withdrawn_device_is_not_found():
    topic = "tasmota/discovery/AA/config"
    assert plugs_in(message(topic, STRIP), message(topic, "")) == []


def test_zigbee_settings_and_disabled_devices_are_no_plugs_even_through_home_assistant():
    def device(name, *properties, **more):
        exposes = [{"type": "switch", "features": [{"name": "state", "property": each}]} for each in properties]
        return {"friendly_name": name, "definition": {"exposes": exposes}, **more}

    devices = [device("valve", "window_detection"), device("old", "state", disabled=True), device("a/b", "state")]
    found = plugs_in(
        message("zigbee2mqtt/bridge/devices", [*devices, {"friendly_name": "x" * 1_100_000}]),
        switch("1", cmd_t="zigbee2mqtt/a/b/set"),
        switch("2", cmd_t="zigbee2mqtt/valve/set/window_detection"),
    )
    assert [each.settings for each in found] == [{"type": "zigbee2mqtt", "topic": "a/b"}]


def test_a_home_assistant_device_becomes_a_generic_plug_with_its_meter():
    components = {
        "relay": {"p": "switch", "cmd_t": "~/set", "pl_on": 1, "pl_off": 0, "val_tpl": "{{ value_json['out'].on }}"},
        "lock": {"p": "switch", "cmd_t": "~/lock", "ent_cat": "config"},
        "load": {"p": "sensor", "dev_cla": "power", "unit_of_meas": "kW", "val_tpl": "{{value_json.kw}}"},
    }
    config = {"~": "barn", "dev": {"ids": ["b"], "name": "Barn"}, "stat_t": "~/all", "avty": [{"t": "~/up"}]}
    (found,) = plugs_in(message("homeassistant/device/barn/config", config | {"cmps": components}))
    assert (found.name, found.has_meter) == ("Barn", True)
    assert found.settings == {
        "type": "generic",
        "command_topic": "barn/set",
        "payload_on": "1",
        "payload_off": "0",
        "state_topic": "barn/all",
        "state_field": "out.on",
        "availability_topic": "barn/up",
        "power_topic": "barn/all",
        "power_field": "kw",
        "power_unit": "kW",
    }


def test_what_only_a_template_could_do_is_left_out():
    found = plugs_in(
        switch("a", cmd_t="a/set", stat_t="a", val_tpl="{% if value %}ON{% endif %}"),
        switch("b", cmd_t="b/set", cmd_tpl="{{ value | lower }}"),
    )
    assert [each.settings for each in found] == [{"type": "generic", "command_topic": "a/set"}]


def test_of_several_counters_the_one_for_all_time_is_taken():
    device = {"~": "export-fan", "dev": {"ids": ["obk"], "name": "Fan"}}
    ends = ("_2_days_ago", "_generation", "_last_hour", "_today", "_yesterday", "")
    counter = device | {"dev_cla": "energy", "unit_of_meas": "Wh"}
    sensors = [
        message(f"homeassistant/sensor/obk_{number}/config", counter | {"stat_t": f"~/energycounter{end}/get"})
        for number, end in enumerate(ends)
    ]

    def taken(heard):
        return plugs_in(switch("obk", cmd_t="~/1/set", **device), *heard)[0].settings.get("energy_topic")

    assert taken(sensors) == "export-fan/energycounter/get"
    assert taken(sensors[:-1]) == "export-fan/energycounter_today/get"
    assert taken(sensors[:3]) is None


def test_each_device_that_is_left_out_is_named_with_the_reason():
    def zigbee(name, access, **more):
        exposes = [{"type": "switch", "features": [{"property": "state", "access": access}]}]
        return {"friendly_name": name, "definition": {"exposes": exposes}, **more}

    heard = hear(
        message("tasmota/discovery/AA/config", {"t": "odd", "rl": [1], "ft": "%room%/%prefix%/"}),
        message("tasmota/discovery/BB/config", {"t": "bulb", "rl": [2]}),
        message("tele/mute/LWT", "Online"),
        message("shellies/announce", {"id": "shy", "gen": 2}),
        message("zigbee2mqtt/bridge/devices", [zigbee("old", 7, disabled=True), zigbee("watched", 5)]),
        switch("b", name="jinja", cmd_t="b/set", cmd_tpl="{{ value | lower }}"),
        switch("own", cmd_t="hemsd/home/pause/set", cmd_tpl="{{ value }}"),
    )
    reasons = {each.name: each.unfit for each in find_devices(heard, "homeassistant")}
    words = {"odd": "full_topic", "bulb": "no relay", "mute": "--listen", "shy": "--listen", "jinja": "template"}
    words |= {"old": "disabled", "watched": "can't switch"}
    assert {name: words.get(name, "?") in reason for name, reason in reasons.items()} == dict.fromkeys(words, True)


def test_hemsds_own_switches_and_second_descriptions_are_skipped():
    found = plugs_in(
        switch("own", cmd_t="hemsd/home/pause/set"),
        switch("script", cmd_t="shellyplug-1/rpc"),
        devices=[VARIATIONS["shelly"].device()],
    )
    assert [each.settings["type"] for each in found] == ["shelly"]


def test_a_name_that_is_no_topic_is_neither_asked_nor_offered():
    hostile = [message("shellies/announce", {"id": name}) for name in ("#", "a/+", "\x00")]
    hostile.append(message("tasmota/discovery/AA/config", STRIP | {"t": "#"}))
    assert questions(hear(*hostile)) == [Message("shellies/command", b"announce")]
    assert plugs_in(*hostile) == []


def test_spoilt_announcements_never_raise_or_hide_a_good_plug():
    rng = random.Random(2)
    real = list(hear(devices=[VARIATIONS[name].device() for name in ANNOUNCED]))
    good = message("tasmota/discovery/AA/config", STRIP)

    def spoilt(each):
        body = json.loads(each.payload) if each.payload[:1] in b"{[" else None
        return message(each.topic, [spoil(item, rng) for item in body] if isinstance(body, list) else spoil(body, rng))

    for _ in range(60):
        found = plugs_in(good, *(spoilt(each) if rng.random() < 0.5 else each for each in real))
        assert "Lamp" in [each.name for each in found]


def test_memory_is_bounded_but_a_chatty_topic_costs_nothing():
    heard, megabyte = Heard(), b"x" * 2**20
    for _ in range(100):
        heard.add(Message("camera", megabyte))
    assert not heard.overflowed
    for number in range(100):
        heard.add(Message(f"camera/{number}", megabyte))
    assert heard.overflowed
    assert sum(len(each.payload) for each in heard) <= Heard.LIMIT_BYTES
