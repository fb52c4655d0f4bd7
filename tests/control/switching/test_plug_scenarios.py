"""Situations in which similar products switched wrongly."""

import pytest

from hemsd.control.events import LinkChanged, MeterRead, PauseSet, Stopping
from hemsd.model.plug import PlugReport
from hemsd.model.time import HOUR, MINUTE, total_seconds
from hemsd.simulation.rig import Outlet
from tests.control.homes import DW, METER, House, appliance, cycle, metered

HEATER = appliance("heater", "2 kW", interruptible=True)
WASHER = appliance("washer", "2 kW", "1h", trigger="power", finish_by="07:00")


def test_a_silent_plug_affects_only_its_own_appliance_and_is_picked_up_when_it_returns():
    house = House(*map(appliance, "abc"), outlets={"c": Outlet(reachable=False)})
    for name in "abc":
        house.request(name, finish_by="07:00")
    house.until("22:01")
    assert [house.states[name].state for name in "abc"] == ["scheduled", "scheduled", "unavailable"]
    assert "c" in house.problems()["plug_silent"]
    house.until("02:30+1")
    assert house.notices("start_unconfirmed") or house.states["c"].state == "unavailable"
    house.outlets["c"].reachable = True
    house.report("c", PlugReport(online=True))
    house.until("07:00+1")
    assert house.ran("a") == house.ran("b") == ["02:00+1-04:00+1"]
    assert house.ran("c") == ["02:30+1-04:30+1"]
    assert not house.problems()


def test_commands_are_repeated_ever_more_slowly_and_an_unconfirmed_start_is_planned_again():
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.outlets["dw"].reachable = False
    house.until("02:00:40+1")
    assert house.commands("dw") == [True] * 5
    assert house.states["dw"].state == "starting"
    house.until("02:01+1")
    assert house.notices("start_unconfirmed")
    assert house.states["dw"].next_start > house.now


def test_a_start_whose_confirmation_was_lost_is_not_cut():
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.until("01:59:59+1")
    house.outlets["dw"].reachable = False
    house.until("02:00+1")
    house.outlets["dw"].switch(True)
    house.until("02:03+1")
    house.outlets["dw"].reachable = True
    house.until("07:00+1")
    assert house.ran("dw") == ["02:00+1-04:01+1"]


def test_a_wifi_drop_in_mid_run_changes_nothing():
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.until("02:30+1")
    house.report("dw", PlugReport(online=False))
    house.until("03:00+1")
    assert house.states["dw"].state == "running"
    house.report("dw", PlugReport(online=True))
    house.until("07:00+1")
    assert house.ran("dw") == ["02:00+1-04:00+1"]


def test_a_silent_meter_is_reported_and_stops_nothing():
    house = House(METER, DW, HEATER, site={"max_power": "4 kW", "base_load": "300 W"})
    house.command("dw", "start_now")
    house.send(MeterRead(3.9))
    house.until("22:10")
    assert house.notices("meter_silent")
    house.command("heater", "start_now")
    house.until("01:00+1")
    assert (house.ran("dw"), house.ran("heater")) == (["22:00-00:00+1"], ["22:10-00:10+1"])


def test_a_heaters_own_timer_leaves_no_gap_and_ends_it_when_hemsd_dies():
    house = House(appliance("heater", interruptible=True, when_stopped="off", failsafe="15m"))
    house.command("heater", "start_now")
    house.until("22:22")
    house.kill()
    house.until("06:00+1")
    assert house.ran("heater") == ["22:00-22:35"]
    house.start()
    house.until("12:00+1")
    assert total_seconds(house.outlets["heater"].spans(house.now)) == pytest.approx(2 * HOUR, abs=15 * MINUTE)


@pytest.mark.parametrize(("ends", "expected"), [("itself", "22:00-06:00+1"), ("timer", "22:00-00:01+1")])
def test_the_plugs_timer_never_cuts_an_uninterruptible_run(ends, expected):
    house = House(appliance("a", ends=ends, when_stopped="off"))
    house.command("a", "start_now")
    house.until("22:20")
    house.kill()
    house.until("06:00+1")
    assert house.ran("a") == [expected]


def test_a_plug_that_must_fail_on_stays_off_while_hemsd_lives():
    house = House(appliance("heater", interruptible=True, when_stopped="on"))
    house.request("heater", finish_by="07:00")
    house.until("01:01+1")
    house.kill()
    house.until("01:30+1")
    assert house.ran("heater") == ["01:15+1-01:30+1"]


@pytest.mark.parametrize(("choice", "left_on"), [("off", False), ("leave", True)])
def test_a_clean_stop_carries_out_when_stopped(choice, left_on):
    house = House(appliance("heater", interruptible=True, when_stopped=choice), appliance("dw", when_stopped="off"))
    for name in ("heater", "dw"):
        house.command(name, "start_now")
    house.until("22:30")
    house.controller, controller = None, house.controller
    switched = {a.appliance: a.on for a in controller.handle(Stopping(), house.now) if hasattr(a, "revert_after_s")}
    assert (switched.get("heater", True), switched.get("dw", True)) == (left_on, True)


def test_an_overrun_keeps_its_power_and_other_runs_make_room():
    dryer = appliance("dryer", "2 kW", "150m", ends="itself")
    house = House(dryer, HEATER, at="23:30", site={"max_power": "3 kW"}, outlets=metered("dryer", (165, 800)))
    house.command("dryer", "start_now")
    house.request("heater", finish_by="07:00")
    assert house.planned("heater") == ["02:00+1-04:00+1"]
    house.until("07:00+1")
    assert house.ran("dryer") == ["23:30-02:55+1"]
    heating = house.outlets["heater"].spans(house.now)
    assert heating[0].start >= house.time("02:15+1")
    assert total_seconds(heating) == 2 * HOUR


def test_an_overrun_is_cut_at_its_cap():
    house = House(appliance("a", ends="itself", max_overrun="1h"), outlets=metered("a", (600, 800)))
    house.command("a", "start_now")
    house.until("07:00+1")
    assert house.ran("a") == ["22:00-01:00+1"]
    assert "max_overrun" in house.notices("finished")[0].message


@pytest.mark.parametrize(
    "stages", [((4, 3), (20, 2000), (3, 3), (40, 300)), ((50, 2000), (32, 5), (1, 30))], ids=["washer", "dishwasher"]
)
def test_no_quiet_spell_ends_a_cycle(stages):
    house = House(appliance("a", "2 kW", "1h", ends="itself"), outlets=metered("a", *stages))
    house.command("a", "start_now")
    house.until("07:00+1")
    assert not house.outlets["a"].cycle.stages
    assert len(house.ran("a")) == 1
    assert not house.outlets["a"].on


def test_without_a_meter_a_cycle_gets_a_margin_outside_its_blocks():
    house = House(appliance("a", ends="itself", margin="20m"))
    house.request("a", finish_by="04:00")
    assert house.planned("a") == ["02:00+1-04:00+1"]
    house.until("07:00+1")
    assert house.ran("a") == ["02:00+1-04:20+1"]
    assert not house.notices("deadline_missed")


def test_a_full_tank_ends_its_run():
    house = House(
        appliance("tank", duration="3h", interruptible=True, quiet_for="10m"), outlets=metered("tank", (30, 1000))
    )
    house.command("tank", "start_now")
    house.until("07:00+1")
    assert house.ran("tank") == ["22:00-22:40"]


def test_a_load_that_never_draws_is_reported():
    house = House(DW, outlets=metered("dw"))
    house.command("dw", "start_now")
    house.until("22:16")
    assert "no_draw" in house.problems()
    house.until("07:00+1")
    assert house.ran("dw") == ["22:00-00:00+1"]


def test_the_plugs_button_starts_the_waiting_run():
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.until("22:10")
    house.press("dw")
    house.until("12:00+1")
    assert house.ran("dw") == ["22:10-00:10+1"]
    assert house.commands("dw") == [False]


def test_switching_off_by_hand_holds_and_shows_the_risk_to_the_deadline():
    house = House(appliance("heater", interruptible=True, manual_hold="90m"))
    house.request("heater", finish_by="05:00")
    house.until("02:30+1")
    house.press("heater")
    assert "04:00" in house.states["heater"].reason
    assert "30 min after its deadline" in house.problems()["deadline_at_risk"]
    house.until("08:00+1")
    assert house.ran("heater") == ["02:00+1-02:30+1", "04:00+1-05:30+1"]
    assert len(house.notices("deadline_missed")) == 1


def test_a_person_who_undoes_a_command_at_once_still_wins():
    house = House(HEATER, outlets={"heater": Outlet(on=True)})
    house.request("heater", finish_by="07:00")
    house.wait(5)
    house.command("heater", "start_now")
    house.wait(5)
    house.press("heater")
    house.wait(30 * MINUTE)
    assert (house.outlets["heater"].on, house.states["heater"].state) == (False, "paused")


def test_a_late_echo_is_not_a_person():
    house = House(HEATER)
    house.command("heater", "start_now")
    house.until("00:00:20+1")
    house.report("heater", PlugReport(on=True))
    house.wait(MINUTE)
    assert house.states["heater"].state == "idle"
    assert len(house.notices("started")) == 1


def test_a_plug_that_reboots_on_is_not_a_person():
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.until("23:00")
    house.report("dw", PlugReport(online=True))
    house.press("dw")
    house.wait(10)
    assert (house.outlets["dw"].on, house.planned("dw")) == (False, ["02:00+1-04:00+1"])


@pytest.mark.parametrize("comes_back_on", [False, True])
def test_a_cycle_gets_back_the_time_that_a_power_cut_took(comes_back_on):
    house = House(DW)
    house.command("dw", "start_now")
    house.until("22:30")
    house.report("dw", PlugReport(online=False))
    house.outlets["dw"].switch(False)
    house.until("23:00")
    house.outlets["dw"].switch(comes_back_on)
    house.report("dw", PlugReport(online=True, rebooted=True))
    house.until("07:00+1")
    assert house.ran("dw") == ["22:00-22:30", "23:00-00:30+1"]


def test_a_power_cut_that_takes_hemsd_down_too_does_not_cut_the_cycle_afterwards():
    house = House(DW)
    house.command("dw", "start_now")
    house.until("22:30")
    house.kill()
    house.outlets["dw"].switch(False)
    house.until("01:00+1")
    house.outlets["dw"].switch(True)
    house.start()
    house.report("dw", PlugReport(on=True, rebooted=True))
    house.until("07:00+1")
    assert house.ran("dw") == ["22:00-22:30", "01:00+1-02:30+1"]


def test_a_button_pressed_while_hemsd_was_down_counts():
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.kill()
    house.until("22:10")
    house.press("dw")
    house.restart("22:11")
    house.until("07:00+1")
    assert house.ran("dw") == ["22:10-00:11+1"]


def test_with_no_run_open_the_plug_is_left_to_people_and_its_load_still_counts():
    house = House(DW, appliance("car", "3 kW"), at="01:00", site={"max_power": "3.5 kW"})
    house.request("car", finish_by="09:00")
    house.wait(MINUTE)
    house.press("dw")
    house.until("12:00")
    assert house.commands("dw") == []
    assert house.outlets["car"].spans(house.now)[0].start >= house.time("03:01")


def test_a_machine_with_no_smarts_is_paused_at_once_and_resumed_at_the_planned_time():
    house = House(WASHER, outlets=metered("washer", on=True))
    house.until("22:10")
    house.load("washer", cycle((60, 2000)))
    assert not house.outlets["washer"].on
    house.until("12:00+1")
    assert [house.text(at) for at, _ in house.outlets["washer"].switchings] == ["22:10", "03:00+1"]
    assert house.outlets["washer"].on and not house.outlets["washer"].cycle.stages
    assert [(entry["source"], entry["measured"]) for entry in house.ledger()] == [("power", True)]


def test_a_machine_with_no_smarts_is_left_running_if_now_is_best():
    house = House(WASHER, at="02:50", outlets=metered("washer", on=True), solve_s=0.5)
    house.until("03:00")
    house.load("washer", cycle((60, 2000)))
    house.until("12:00")
    assert house.outlets["washer"].switchings == []


def test_a_machine_that_was_noticed_too_late_is_left_running():
    house = House(WASHER, outlets=metered("washer", (60, 2000), on=True))
    house.until("12:00+1")
    assert house.outlets["washer"].switchings == []
    assert "too late" in house.notices("started")[0].message


def test_an_energy_counter_shows_that_a_reading_came_too_late():
    house = House(WASHER, outlets=metered("washer", on=True))
    house.until("22:10")
    house.outlets["washer"].energy_kwh += 0.3
    house.load("washer", cycle((50, 2000)))
    house.until("12:00+1")
    assert house.outlets["washer"].switchings == []


def test_cancelling_hands_a_paused_machine_back():
    house = House(WASHER, outlets=metered("washer", on=True))
    house.until("22:10")
    house.load("washer", cycle((60, 2000)))
    house.until("22:20")
    house.command("washer", "cancel")
    house.until("12:00+1")
    assert [house.text(at) for at, _ in house.outlets["washer"].switchings] == ["22:10", "22:20"]


def test_a_pause_of_the_home_skips_repeats_finishes_cycles_and_survives_a_restart():
    pump = appliance("pump", interruptible=True, repeat="daily", ideal_start="02:00", finish_by="06:00")
    house = House(DW, pump, days=6)
    house.command("dw", "start_now")
    house.send(PauseSet(True))
    house.restart("22:30")
    house.until("12:00+2")
    assert (house.ran("dw"), house.ran("pump")) == (["22:00-00:00+1"], [])
    assert not house.notices("deadline_missed")
    house.send(PauseSet(False))
    house.until("12:00+3")
    assert house.ran("pump") == ["02:00+3-04:00+3"]


def test_nothing_is_sent_while_the_broker_is_away_and_the_off_follows_its_return():
    house = House(HEATER, DW)
    house.command("heater", "start_now")
    house.request("dw", finish_by="07:00")
    house.until("23:50")
    house.send(LinkChanged(False))
    house.until("02:30+1")
    assert (house.commands("heater"), house.commands("dw")) == ([True], [])
    house.send(LinkChanged(True))
    house.until("07:00+1")
    assert (house.ran("heater"), house.ran("dw")) == (["22:00-02:30+1"], ["02:30+1-04:30+1"])


def test_a_dry_run_plans_and_follows_runs_but_sends_nothing():
    house = House(DW, site={"dry_run": True})
    house.request("dw", finish_by="07:00")
    house.until("03:00+1")
    assert (house.states["dw"].state, house.states["dw"].should_run) == ("running", False)
    house.until("07:00+1")
    assert not [action for action in house.actions if type(action).__name__.endswith("Plug")]


def test_appliances_with_no_plug_follow_each_other_by_should_run():
    house = House(*(appliance(name, "2 kW", plug=False) for name in "ab"), at="00:00", site={"max_power": "3 kW"})
    for name in "ab":
        house.request(name, finish_by="04:00")
    seen = []
    for clock in ("01:00", "02:00", "04:00"):
        house.until(clock)
        seen.append([name for name in "ab" if house.states[name].should_run])
    assert sorted(seen[:2]) == [["a"], ["b"]]
    assert seen[2] == []
