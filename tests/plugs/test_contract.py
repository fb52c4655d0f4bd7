"""The contract that every plug family keeps, through the real daemon and a real broker.

One home holds an appliance for each variation, named after it, so a failure shows which families differ. The plugs
are judged by their own record of what the relay did.
"""

import random
from collections import Counter

import pytest

from hemsd.daemon.storage.store import FILE_NAME, Store
from hemsd.model.ledger import RUN_KIND
from hemsd.model.message import Message
from hemsd.plugs.families import protocol_for
from tests.plugs.house import HEATER, START
from tests.plugs.network import faultless
from tests.plugs.variations import VARIATIONS, Variation


def test_a_run_is_one_on_and_one_off_and_is_booked_with_the_energy_that_the_plug_measured(open_house):
    house = open_house(HEATER.replace("4m", "10m"), draw_kw=1.5)
    house.start_all()
    assert house.state() == house.every("running")
    assert house.state("plug_available") == house.every(True)
    house.run_to(610)
    assert house.switchings() == house.every([(0, True, "command"), (600, False, "command")])
    assert house.state() == house.every("idle")
    assert house.counts("plug_warning") == house.every(0)
    house.stage.stop_daemon()
    with Store(house.stage.config.state_dir / FILE_NAME, "read") as store:
        booked = {run["appliance"]: run["energy_kwh"] for run in store.history(RUN_KIND).values()}
    # The settings promise 0.33 kWh. A plug that reports on a period may have missed its last minute.
    assert booked == house.every(pytest.approx(0.25, abs=0.03))


def test_standby_is_told_from_work_in_every_unit_of_power(open_house):
    house = open_house('power = "2 kW"\nduration = "1m"\nends = "itself"\nquiet_for = "90s"', draw_kw=0.015)
    house.start_all()
    house.run_to(200)
    assert house.state() == house.every("running")
    house.at_plugs(lambda plug, now: plug.draw(0.004, now))
    house.run_to(380)
    assert house.causes() == house.every([(True, "command"), (False, "command")])


@pytest.mark.parametrize("lost", ["to plug", "from plug"])
def test_a_command_is_repeated_until_it_is_confirmed(open_house, lost):
    house = open_house()
    house.network.fate = lambda name, way: () if way == lost else (0,)
    house.start_all()
    house.run_to(2)
    assert house.state() == house.every("starting")
    house.run_to(10)
    house.network.fate = faultless
    house.run_to(40)
    assert house.state() == house.every("running")

    house.network.fate = lambda name, way: () if way == lost else (0,)
    house.tell("command", "cancel")
    house.run_to(140)
    house.network.fate = faultless
    house.run_to(220)
    assert house.causes() == house.every([(True, "command"), (False, "command")])
    assert house.state("plug_reported") == house.every(False)


@pytest.mark.parametrize("seed", [1, 2])
def test_lost_late_and_doubled_messages_cause_no_extra_switching_and_pass_for_no_person(open_house, seed):
    house = open_house(HEATER + 'when_stopped = "off"')
    dice = {
        (name, way): random.Random(f"{seed}{name}{way}") for name in house.plugs for way in ("to plug", "from plug")
    }
    fates = [(), (4,), (8,), (0, 0), (4, 4), (0,), (0,)]
    house.network.fate = lambda name, way: dice[name, way].choice(fates)
    house.start_all()
    house.run_to(360)
    assert house.causes() == house.every([(True, "command"), (False, "command")])
    on_s = {name: log[1][0] - log[0][0] for name, log in house.switchings().items()}
    assert on_s == house.every(pytest.approx(240, abs=45))
    assert house.counts("started", "resumed", "paused") == house.every(1)
    assert house.counts("plug_warning") == house.every(0)
    assert house.state() == house.every("idle")


def test_a_late_copy_of_an_old_state_is_not_a_person(open_house):
    house = open_house()
    house.network.fate = lambda name, way: (0, 20) if way == "from plug" else (0,)
    house.start_all()
    house.network.fate = faultless
    house.run_to(10)
    house.tell("command", "cancel")
    house.run_to(100)
    assert house.causes() == house.every([(True, "command"), (False, "command")])
    assert house.state() == house.every("idle")
    assert house.counts("started") == house.every(1)


@pytest.mark.parametrize("half", [0, 1])
def test_a_silent_plug_affects_only_its_own_appliance_and_is_picked_up_when_it_returns(open_house, half):
    silent = list(VARIATIONS)[half::2]
    house = open_house(silent=silent)
    house.start_all()
    house.run_to(120)
    assert house.state() == {name: "unavailable" if name in silent else "running" for name in VARIATIONS}
    house.at_plugs(lambda plug, now: plug.connect(now), silent)
    house.run_to(130)
    assert house.state() == house.every("running")
    house.run_to(380)
    on_s = {name: [round(at - log[0][0]) for at, _, _ in log] for name, log in house.switchings().items()}
    assert on_s == house.every([0, 240])


def test_a_drop_of_the_network_leaves_the_run_alone(open_house):
    house = open_house()
    house.start_all()
    house.run_to(100)
    house.at_plugs(lambda plug, now: plug.disconnect(now))
    assert house.state("plug_available") == house.every(False)
    house.run_to(200)
    house.at_plugs(lambda plug, now: plug.connect(now))
    house.run_to(260)
    assert house.switchings() == house.every([(0, True, "command"), (240, False, "command")])


def test_a_restart_of_hemsd_leaves_the_run_alone(open_house):
    house = open_house()
    house.start_all()
    house.run_to(100)
    house.stage.stop_daemon()
    house.stage.clock.advance_to(START + 200)
    house.stage.serve_plugs()
    house.stage.start_daemon()
    house.run_to(260)
    assert house.switchings() == house.every([(0, True, "command"), (240, False, "command")])


def test_the_button_starts_a_waiting_run_and_switching_off_by_hand_holds(open_house):
    house = open_house(HEATER + 'manual_hold = "2m"')
    house.tell("request", {"earliest": "03:00"})
    house.run_to(100)
    house.at_plugs(lambda plug, now: plug.press(now))
    house.run_to(110)
    assert house.state() == house.every("running")
    house.run_to(200)
    house.at_plugs(lambda plug, now: plug.press(now))
    house.run_to(310)
    assert house.switchings() == house.every([(100, True, "button"), (200, False, "button")])
    assert {name: "by hand" in "".join(said) for name, said in house.events("paused").items()} == house.every(True)


def test_a_reboot_is_no_person_so_the_run_gets_its_power_back(open_house):
    house = open_house()
    house.start_all()
    house.run_to(100)
    for plug in house.plugs.values():
        plug.after_power_cut = "off"
    house.at_plugs(lambda plug, now: plug.reboot(now))
    house.run_to(130)
    assert house.causes() == house.every([(True, "command"), (False, "boot"), (True, "command")])
    assert house.state() == house.every("running")


def test_a_plug_that_reboots_to_on_does_not_start_a_waiting_run(open_house):
    house = open_house()
    house.tell("request", {"earliest": "03:00"})
    house.run_to(100)
    for plug in house.plugs.values():
        plug.after_power_cut = "on"
    house.at_plugs(lambda plug, now: plug.reboot(now))
    house.run_to(130)
    assert house.causes() == house.every([(True, "boot"), (False, "command")])
    assert house.state() == house.every("scheduled")


def die(house):
    """hemsd ends without a last word to its plugs."""
    house.network.fate = lambda name, way: ()
    house.stage.stop_daemon()
    house.stage.serve_plugs()
    for plug in house.plugs.values():
        plug.advance(house.stage.now + 60)


def test_the_fail_safe_timer_is_renewed_and_restored_after_a_reboot_and_switches_off_once_hemsd_is_dead(open_house):
    house = open_house(HEATER + 'when_stopped = "off"\nfailsafe = "1m"')
    house.start_all()
    house.run_to(130)
    for plug in house.plugs.values():
        plug.after_power_cut = "last"
    house.at_plugs(lambda plug, now: plug.reboot(now))
    house.run_to(140)
    assert house.causes() == house.every([(True, "command")])
    die(house)
    with_timer = {name for name, causes in house.causes().items() if causes[1:] == [(False, "timer")]}
    assert with_timer == {name for name, each in VARIATIONS.items() if each.plug.has_timer}
    assert Counter(VARIATIONS[name].plug.type for name in with_timer) == {"tasmota": 6, "shelly": 2, "zigbee2mqtt": 2}


def test_the_fail_safe_timer_gives_a_waiting_appliance_its_power_once_hemsd_is_dead(open_house):
    house = open_house(HEATER + 'when_stopped = "on"\nfailsafe = "1m"')
    house.tell("request", {"earliest": "03:00"})
    house.run_to(130)
    assert house.causes() == house.every([])
    die(house)
    assert house.causes() == {
        name: [(True, "timer")] if each.plug.has_timer and each.plug.type != "zigbee2mqtt" else []
        for name, each in VARIATIONS.items()
    }


@pytest.mark.parametrize("options", [set(), {4}], ids=["factory", "SetOption4"])
def test_tasmota_that_knows_no_timer_still_runs_and_says_why_it_has_none(open_house, options):
    old = Variation({"type": "tasmota", "topic": "old"}, {"knows_timed_power": False, "options": options})
    house = open_house(HEATER + 'when_stopped = "off"', variations={"old": old})
    house.start_all()
    house.run_to(260)
    assert house.causes() == {"old": [(True, "command"), (False, "command")]}
    assert ["13.4" in message for message in house.events("plug_warning")["old"]] == [True]


def test_a_plug_that_reports_nothing_is_taken_at_its_word(open_house):
    house = open_house(variations={"mute": Variation({"type": "generic", "command_topic": "mute/set"})})
    house.start_all()
    assert house.state() == {"mute": "running"}
    house.run_to(260)
    assert house.switchings() == {"mute": [(0, True, "command"), (240, False, "command")]}


def test_someone_elses_retained_command_is_reported_with_its_topic(open_house, probe):
    ghosts = {name: protocol_for(each.plug, "x", "x").command(False, None)[0] for name, each in VARIATIONS.items()}
    for ghost in ghosts.values():
        probe.publish(Message(ghost.topic, ghost.payload, retain=True, qos=1))
    warnings = open_house().events("plug_warning")
    named = {name: [f"retained command on {ghosts[name].topic}" in said for said in warnings[name]] for name in ghosts}
    assert named == {name: [True] for name in ghosts}


def test_lost_renewals_are_repeated_before_the_timer_runs_out(open_house):
    house = open_house(HEATER + 'when_stopped = "off"\nfailsafe = "3m"')
    house.start_all()
    house.run_to(55)
    house.network.fate = lambda name, way: ()
    house.run_to(125)
    house.network.fate = faultless
    house.run_to(230)
    assert house.causes() == house.every([(True, "command")])
