"""The adapter with the real controller, and a dictionary for a broker."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hemsd.control.events import Commanded, PreferenceSet, PricesReceived, Requested
from hemsd.daemon.adapter import Context
from hemsd.daemon.adapters.home_assistant import HomeAssistantDiscovery
from hemsd.daemon.adapters.home_assistant.discovery import BIRTHS_IN_A_BURST, REJECTIONS_IN_A_BURST
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.plan import Slot
from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.record import Save
from hemsd.model.time import MINUTE
from hemsd.simulation.rig import Rig
from tests.daemon.homes import DISHWASHER, NIGHT_IS_CHEAP, at, config_in, stamp

RECORDER_LIMIT_BYTES = 16_384
OWN_ATTRIBUTES_BYTES = 1000
"""Room for those that Home Assistant adds, such as the friendly name."""
PRICES = PricesReceived(PriceUpdate(tuple(PriceInterval(at(n), at(n + 1), p) for n, p in enumerate(NIGHT_IS_CHEAP))))
OTHERS = """
[appliances.lights]
kind = "non-shiftable"
power = "50 W"
duration = "1h"
repeat = "daily"
ideal_start = "18:00"
[appliances.cooker]
kind = "fixed"
power = "2 kW"
duration = "1h"
ideal_start = "18:00"
"""
HEATER = '[appliances.heater]\npower = "2 kW"\nduration = "1h"'
OFF = "[home_assistant]\nenabled = false\n"


class Bench:
    def __init__(self, folder):
        self._folder = folder
        self.records, self.retained, self.sent = {}, {}, []
        self.rig = None

    def start(self, appliances=DISHWASHER, *, connect=True, plan=True, **tables):
        """A start of hemsd, on what earlier ones left."""
        config = config_in(self._folder, appliances=appliances, **tables)
        before, self.rig = self.rig, Rig(config.home, self.rig.now if self.rig else at(0), observe=self.observe)
        self.rig.records = before.records if before else {}
        self.adapter = HomeAssistantDiscovery(Context(config, SimpleNamespace(records=self.records), None, None))
        self.topics = {subscription.topic for subscription in self.adapter.subscriptions()}
        self.is_connected, self.sent = connect, []
        self.carry_out(self.adapter.start(self.rig.now))
        if connect:
            self.carry_out(self.adapter.connected(self.rig.now))
        if plan:
            self.rig.start(PRICES)

    def observe(self, action):
        self.carry_out(self.adapter.observe(action, self.rig.now))

    def hear(self, message):
        if message.topic in self.topics:
            self.carry_out(self.adapter.receive(message, self.rig.now))

    def tick(self):
        self.rig.run_until(self.rig.now + MINUTE)
        self.carry_out(self.adapter.tick(self.rig.now))

    def carry_out(self, outputs):
        for output in list(outputs):
            if isinstance(output, Save):
                documents = {**self.records.pop(output.kind, {}), output.key: output.body}
                if documents := {key: body for key, body in documents.items() if body is not None}:
                    self.records[output.kind] = documents
            elif self.is_connected:
                self.sent.append(output)
                if output.retain:
                    self.retained[output.topic] = output.payload
                    self.retained = {topic: payload for topic, payload in self.retained.items() if payload}
                self.hear(replace(output, retain=False))

    @property
    def configs(self):
        found = [json.loads(payload) for topic, payload in self.retained.items() if topic.endswith("/config")]
        return {config["unique_id"].removeprefix("hemsd_home_"): config for config in found}

    def shown(self, key):
        config = self.configs[key]
        if any(self.retained.get(need["topic"]) != b"online" for need in config["availability"][1:]):
            return "unavailable"
        return self.retained[config["state_topic"]].decode()

    def attributes(self, key):
        return json.loads(self.retained[self.configs[key]["json_attributes_topic"]])


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_a_request_shows_its_plan_and_then_its_saving(bench):
    bench.start()
    bench.rig.send(Requested("dishwasher"))
    keys = ("price", "planned_cost", "planned_saving", "peak", "dishwasher_expected_cost", "dishwasher_next_start")
    assert [bench.shown(key) for key in keys] == ["0.2", "0.15", "0.23", "1", "0.15", stamp(at(2))]
    bench.rig.run_until(at(3))
    assert [bench.shown(f"dishwasher_{key}") for key in ("state", "should_run")] == ["running", "ON"]
    bench.rig.run_until(at(5))
    keys = ("saving_today", "saving_yesterday", "saving_month", "saving_total", "dishwasher_next_start")
    assert [bench.shown(key) for key in keys] == ["0.23", "0", "0.23", "0.23", "unavailable"]
    assert bench.attributes("saving_today") == {"runs": 1, "late_runs": 0, "energy_kwh": 2, "cost": 0.15}
    bench.rig.run_until(at(25))
    assert [bench.shown(key) for key in keys[:2]] == ["0", "0.23"]


def test_each_kind_of_appliance_gets_what_it_can_do(bench):
    bench.start(OTHERS)
    assert {key for key in bench.configs if key.startswith(("lights", "cooker"))} == {
        f"lights_{key}" for key in ("state", "next_start", "reason", "should_run", "start_now", "cancel", "skip")
    }
    bench.rig.send(Commanded("lights", "start_now"))
    assert bench.shown("lights_should_run") == "ON"


def test_a_dry_run_switches_nothing_through_home_assistant(bench):
    bench.start(site="dry_run = true")
    bench.rig.send(Commanded("dishwasher", "start_now"))
    assert (bench.shown("dishwasher_state"), bench.shown("dishwasher_should_run")) == ("running", "OFF")
    bench.rig.run_until(at(3))
    assert bench.attributes("dishwasher_should_run") == {"last_stop": None}


def test_a_cost_of_waiting_takes_the_place_of_the_preference(bench):
    bench.start()
    assert (bench.shown("preference"), bench.shown("wait_cost")) == ("cheapest", "None")
    bench.rig.send(PreferenceSet(100.0))
    assert (bench.shown("preference"), bench.shown("wait_cost")) == ("None", "100")


def test_a_silent_plug_is_not_mistaken_for_a_silent_hemsd(bench):
    bench.start()
    bench.observe(replace(bench.rig.states["dishwasher"], state="unavailable"))
    assert bench.shown("dishwasher_state") == "plug_offline"


def test_the_states_of_an_earlier_life_are_hidden_until_there_is_a_plan(bench):
    bench.start(HEATER)
    bench.rig.send(Commanded("heater", "start_now"))
    bench.rig.kill()
    bench.rig.run_until(at(5))
    bench.start(HEATER, plan=False)
    assert bench.shown("heater_should_run") == "unavailable"
    bench.rig.start()
    assert bench.shown("heater_should_run") == "OFF"
    bench.rig.run_until(at(6))
    bench.start(HEATER)
    assert bench.attributes("heater_should_run") == {"last_stop": stamp(at(5))}


def test_a_long_reason_is_cut_and_kept_in_an_attribute(bench):
    bench.start()
    bench.observe(replace(bench.rig.states["dishwasher"], reason="ä" * 300))
    assert bench.shown("dishwasher_reason") == "ä" * 254 + "…"
    assert bench.attributes("dishwasher_reason") == {"full_text": "ä" * 300}


def test_attributes_fit_the_recorder_in_the_largest_home(bench):
    names = [f"{'🔌' * 61}{number:03}" for number in range(100)]
    bench.start("".join(f'[appliances."{name}"]\npower = "1 kW"\nduration = "1h"\n' for name in names))
    wide = -1.23456789e-5
    slots = tuple(Slot(at(n / 4), at((n + 1) / 4), wide, False, wide, wide) for n in range(192))
    bench.observe(replace(bench.rig.plan, slots=slots))
    bench.observe(replace(bench.rig.status, problems=tuple(Notice("no_room", name * 3, name) for name in names)))
    bench.observe(replace(bench.rig.states[names[0]], reason="\x01" * 20_000))
    sizes = [
        len(json.dumps(json.loads(payload), ensure_ascii=False, separators=(",", ":")).encode())
        for topic, payload in bench.retained.items()
        if topic.endswith("/attributes")
    ]
    assert max(sizes) < RECORDER_LIMIT_BYTES - OWN_ATTRIBUTES_BYTES
    assert {len(column) for column in bench.attributes("plan").values()} == {192}
    assert bench.attributes("problem")["count"] == 100
    assert bench.attributes("problem")["problems"][0] == names[0] * 3


def test_only_changes_are_published(bench):
    bench.start()
    bench.sent.clear()
    bench.observe(replace(bench.rig.status, paused=True))
    assert [message.topic for message in bench.sent] == [bench.configs["pause"]["state_topic"]]


@pytest.mark.parametrize("topic", ["homeassistant/status", "ha/status"])
def test_everything_is_published_again_when_home_assistant_starts(bench, topic):
    bench.start(DISHWASHER + '[home_assistant]\ndiscovery_prefix = "ha"')
    before, bench.retained = bench.retained, {}
    bench.hear(Message(topic, b"offline"))
    assert not bench.retained
    bench.hear(Message(topic, b"online"))
    assert bench.retained == before


def test_floods_are_not_passed_on(bench):
    bench.start()
    bench.sent.clear()
    for _ in range(100):
        bench.hear(Message("homeassistant/status", b"online"))
        bench.observe(Notice("rejected", "No."))
    assert len(bench.sent) == BIRTHS_IN_A_BURST * len(bench.retained) + REJECTIONS_IN_A_BURST


@pytest.mark.parametrize(
    "settings",
    [
        {"appliances": OTHERS},
        {"appliances": DISHWASHER + '[home_assistant]\ndiscovery_prefix = "ha"'},
        {"appliances": DISHWASHER, "site": 'id = "cabin"'},
        {"appliances": DISHWASHER + OFF},
    ],
    ids=["appliance", "prefix", "site", "disabled"],
)
def test_new_settings_leave_nothing_of_the_old(bench, tmp_path, settings):
    bench.start(DISHWASHER + OTHERS)
    bench.rig.send(Commanded("dishwasher", "start_now"))
    bench.rig.send(Commanded("dishwasher", "cancel"))
    bench.rig.send(Requested("dishwasher"))
    # Two starts whose erasures never reach the broker.
    bench.start(**settings, connect=False)
    bench.start(**settings, connect=False)
    bench.carry_out(bench.adapter.connected(bench.rig.now))
    bench.tick()
    fresh = Bench(tmp_path)
    fresh.start(**settings)

    bench.start(**settings)
    assert bench.configs == fresh.configs
    bench.tick()
    assert bench.retained.keys() <= set(fresh.records.get("home_assistant", {}).get("topics", ()))
    assert bench.records.get("home_assistant") == fresh.records.get("home_assistant")


def test_states_are_erased_only_after_their_entities_have_gone(bench):
    bench.start(DISHWASHER + OTHERS)
    state_topic = bench.configs["dishwasher_state"]["state_topic"]
    bench.start(OTHERS)
    bench.carry_out(bench.adapter.tick(bench.rig.now))
    assert "dishwasher_state" not in bench.configs
    assert state_topic in bench.retained
    bench.tick()
    assert state_topic not in bench.retained


def test_it_is_inert_when_turned_off(bench):
    bench.start(DISHWASHER + OFF)
    bench.rig.send(Commanded("dishwasher", "start_now"))
    bench.tick()
    assert (bench.topics, bench.sent, bench.records) == (set(), [], {})


@pytest.mark.parametrize("type", ["stalled", "left_on", "off_owed", "plug_silent", "no_draw"])
def test_what_a_household_must_act_on_is_an_event_that_home_assistant_was_told_of(tmp_path, type):
    bench = Bench(tmp_path)
    bench.start()
    (event,) = bench.adapter.observe(Notice(type, "Look.", "dishwasher"), at(0))
    (config,) = (json.loads(each.payload) for each in bench.sent if each.topic.startswith("homeassistant/event/"))
    assert (event.topic, json.loads(event.payload)["event_type"]) == (config["state_topic"], type)
    assert type in config["event_types"]
