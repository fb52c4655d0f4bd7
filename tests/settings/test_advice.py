from pathlib import Path

import pytest

from hemsd.settings.advice import warnings
from hemsd.settings.loading import understand
from tests.settings.parsing import PLUG, PUMP, SOURCE, no_overrides, refusal  # noqa: F401

NO_TIMER = 'plug = { type = "shelly-gen1", topic = "a" }\n'


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ('[site]\nmax_power = "1.2 kW"\nbase_load = "500 W"', "appliances.pump: It needs 1.5 kW with the base load"),
        ('[site]\nmax_average_power = "5 kW"', "Add a [meter]"),
        (NO_TIMER + 'when_stopped = "off"\ninterruptible = true', "no timer"),
        (PLUG + 'when_stopped = "off"', "lets a run finish first"),
        (PLUG + 'trigger = "power"\npause_within = "1m"', "too late"),
        ('plug = { type = "generic", topic = "a" }\ntrigger = "power"', "never fires"),
        ('ideal_start = "09:00"', 'add repeat = "daily"'),
        ('repeat = "daily"\nideal_start = "09:00"\nearliest = "10:00"\nfinish_by = "18:00"', "is 32h long"),
        ('earliest = "22:00"', "earliest has no effect without finish_by"),
        ('margin = "5m"', 'margin has no effect without ends = "itself"'),
        ('min_on = "1h"', "appliances.pump.min_on has no effect without interruptible = true"),
        ('kind = "fixed"\nideal_start = "09:00"\npriority = 1', "priority has no effect"),
        ('[planner]\npreference = "soonest"\nwait_cost = 0.01', "planner.preference has no effect"),
        ("[prices]\nsurcharge = 17", "prices.surcharge: 17 EUR for each kWh is unusually much"),
        ('[site]\ncurrency = "SEK"\n[prices]\nfees = [{ price = 53.5 }]', '"53.5 ct/kWh"'),
        ("[prices]\ntariff = [{ price = 28 }]", "prices.tariff: 28 EUR"),
        ('[prices]\ntariff = [{ price = "0.28 ct/kWh" }]', "only 0.0028 EUR"),
        ("[prices.peak.levels]\nred = { price = 70 }", "prices.peak: 70 EUR"),
        ('[prices]\nvat = "0.19%"', 'Did you mean "19%"?'),
        (f'label = "{"Бойлер".encode("cp1251").decode("cp1252")}"', "Save the settings as UTF-8"),
        ('label = "Geschirrspüler"', 'after 2h, even in mid-programme. Add ends = "itself"'),
        ('[appliances.washer]\npower = "2 kW"\nduration = "1h"', "appliances.washer: With no ends"),
        ("[planner]\npar_limit = 70", '"70%"'),
        ('[mqtt]\npassword = "x"', "without a username"),
        ('[mqtt]\nca_file = "gone.pem"', "gone.pem is missing"),
        ("[mqtt]\nport = 8883", "usually for tls = true"),
        ('[web]\nhost = "0.0.0.0"\ntoken = "abc"', "short enough to guess"),
    ],
)
def test_what_is_legal_but_doubtful_gets_one_warning(lines, warning):
    (only,) = warnings(understand(PUMP + lines, SOURCE))
    assert warning in only


@pytest.mark.parametrize(
    ("family", "topic"),
    [
        ("tasmota", "cmnd/x/POWER"),
        ("tasmota", "tele/x"),
        ("tasmota", "x/cmnd/Power1"),
        ("tasmota", "x/"),
        ("shelly", "x/status/switch:0"),
        ("shelly", "x/events/rpc"),
        ("shelly-gen1", "shellies/x/relay/0/command"),
        ("zigbee2mqtt", "zigbee2mqtt/x/set"),
        ("esphome", "x/switch/relay/command"),
    ],
)
def test_a_messages_topic_in_place_of_the_plugs_name(family, topic):
    more = ', switch = "relay"' * (family == "esphome")
    (only,) = warnings(understand(PUMP + f'plug = {{ type = "{family}", topic = "{topic}"{more} }}', SOURCE))
    assert only.endswith('write topic = "x".')


@pytest.mark.parametrize(
    ("lines", "meant"),
    [
        ('deadline = "07:00"', "finish_by"),
        ('dedline = "07:00"', "finish_by"),
        ('Ready-By = "07:00"', "finish_by"),
        ('latest = "07:00"', "finish_by"),
        ('not_before = "07:00"', "earliest"),
        ('name = "Pool"', "label"),
        ('[prices]\ntax = "19%"', "vat"),
        ('[mqtt]\nbroker = "pi"', "host"),
    ],
)
def test_a_key_under_another_name(lines, meant):
    assert refusal(PUMP + lines).endswith(f"Did you mean {meant}?")


@pytest.mark.parametrize("name", ["minimal", "full", "example-home"])
def test_the_shipped_settings_get_none(name):
    path = Path(__file__).parents[2] / f"config/{name}.toml"
    assert warnings(understand(path.read_text(), path)) == []


@pytest.mark.parametrize(
    "lines",
    [
        PLUG + 'when_stopped = "off"\ninterruptible = true',
        '[site]\nmax_power = "1.1 kW"\nbase_load = "100 W"',
        '[prices]\nsurcharge = "17 ct/kWh"\npeak = { price = 1.8 }',
        '[site]\ncurrency = "HUF"\n[prices]\nsurcharge = 17',
        'label = "Washer"\nends = "timer"',
        'label = "Towel dryer"',
        '[appliances.washer]\nkind = "washer"',
        'plug = { type = "zigbee2mqtt", topic = "cellar/tv set" }',
        'plug = { type = "tasmota", topic = "garden/station" }',
    ],
)
def test_sound_settings_get_none(lines):
    assert warnings(understand(PUMP + lines, SOURCE)) == []


def test_a_variable_that_names_no_key(monkeypatch):
    monkeypatch.setenv("HEMSD_CONFIG", "hemsd.toml")
    monkeypatch.setenv("HEMSD_COLOUR", "1")
    (only,) = warnings(understand(PUMP, SOURCE))
    assert "HEMSD_COLOUR is ignored" in only
