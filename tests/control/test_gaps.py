"""What hemsd does on finding that it has not been heard, or has not been there."""

import pytest

from hemsd.control.actions import QueryPlug, Solve
from hemsd.control.events import LinkChanged, MeterRead, Stopping
from hemsd.model.plug import PlugReport
from hemsd.model.time import DAY, HOUR, MINUTE, total_seconds
from hemsd.simulation.rig import Outlet
from tests.control.homes import DW, METER, House, appliance, cycle, metered

SOONEST = {"preference": "soonest"}
WASHER = appliance("washer", "2 kW", trigger="power", finish_by="07:00")
HEATER = appliance("heater", interruptible=True)


def come_back(house, name):
    house.outlets[name].reachable = True
    house.report(name, PlugReport(online=True))
    house.wait(MINUTE)


def test_an_off_that_was_meant_for_a_cycles_first_seconds_does_not_come_later():
    house = House(WASHER, outlets=metered("washer", on=True), latency_s=0.2)
    house.wait(2 * MINUTE)
    house.load("washer", cycle((120, 2000)))
    house.outlets["washer"].reachable = False
    house.wait(40 * MINUTE)
    come_back(house, "washer")
    assert (house.outlets["washer"].switchings, house.states["washer"].state) == ([], "running")


def test_last_nights_off_does_not_cut_this_mornings_cycle():
    house = House(DW, planner=SOONEST, outlets=metered("dw", (120, 1000)))
    house.request("dw")
    house.wait(10 * MINUTE)
    house.outlets["dw"].reachable = False
    house.until("09:00+1")
    house.load("dw", cycle((120, 1000)))
    house.until("09:45+1")
    come_back(house, "dw")
    assert house.outlets["dw"].on


def test_a_cycle_that_is_found_at_work_long_after_the_last_runs_cap_is_not_cut():
    house = House(DW, planner=SOONEST, outlets=metered("dw", (120, 1000)))
    house.request("dw")
    house.kill()
    house.until("09:00+1")
    house.load("dw", cycle((120, 1000)))
    house.restart("09:45+1")
    house.wait(MINUTE)
    assert house.outlets["dw"].on


def test_a_quiet_spell_is_not_a_fresh_start_if_the_counter_rose_unseen():
    house = House(WASHER, outlets=metered("washer", on=True))
    house.kill()
    house.load("washer", cycle((20, 2000), (3, 3), (90, 300)))
    house.restart("22:21")
    house.wait(10 * MINUTE)
    assert house.outlets["washer"].switchings == []


def test_a_plug_that_restarts_with_its_relay_on_keeps_it_on_even_in_an_overload():
    house = House(METER, DW, planner=SOONEST, site={"max_power": "3 kW"})
    house.request("dw")
    house.until("22:30")
    house.send(MeterRead(3.4))
    house.report("dw", PlugReport(online=True, rebooted=True))
    house.until("06:00+1")
    assert house.ran("dw") == ["22:00-00:00+1"]


def test_a_plug_that_restarts_does_not_end_a_cycle_that_was_started_by_hand():
    house = House(DW)
    house.press("dw")
    house.until("22:20")
    house.request("dw")
    house.report("dw", PlugReport(online=True, rebooted=True))
    house.until("23:50")
    assert house.outlets["dw"].on


def test_a_plug_that_trips_is_not_switched_straight_back_into_the_fault():
    house = House(HEATER, planner=SOONEST)
    house.request("heater")
    house.until("22:30")
    house.outlets["heater"].switch(False)
    house.report("heater", PlugReport(on=False, warning="It is overloaded."))
    house.until("06:00+1")
    assert house.ran("heater") == ["22:00-22:30", "23:30-01:00+1"]


def test_a_cancel_after_an_unconfirmed_on_still_sends_an_off():
    house = House(appliance("heater"), planner=SOONEST)
    house.unheard.add("heater")
    house.request("heater")
    house.until("22:02")
    house.command("heater", "cancel")
    assert not house.outlets["heater"].on


def test_a_heater_that_obeys_but_is_never_heard_goes_off_after_its_duration():
    house = House(appliance("heater", duration="1h"), planner=SOONEST)
    house.unheard.add("heater")
    house.request("heater")
    house.until("20:00+1")
    assert house.ran("heater") == ["22:00-23:01"]


@pytest.mark.parametrize("away", ["hemsd", "plug"])
def test_a_start_that_was_obeyed_unheard_is_not_made_again(away):
    house = House(appliance("heater", duration="1h"), planner=SOONEST)
    house.unheard.add("heater")
    house.request("heater")
    house.outlets["heater"].reachable = away != "plug"
    if away == "hemsd":
        house.kill()
    house.until("03:00+1")
    house.unheard.clear()
    come_back(house, "heater") if away == "plug" else house.start()
    house.until("12:00+2")
    assert (len(house.ran("heater")), house.states["heater"].state) == (1, "idle")


def test_a_pause_whose_confirmation_died_with_hemsd_is_not_counted_as_running():
    house = House(appliance("pump", interruptible=True), at="00:00", days=0, latency_s=1)
    house.send(house.prices("00:00", [1, 9, 9, 9, 9, 9, 1, 9]))
    house.request("pump", finish_by="08:00")
    house.until("01:00")
    house.restart("05:00")
    house.until("09:00")
    assert [piece.seconds for piece in house.outlets["pump"].spans(house.now)] == pytest.approx([HOUR, HOUR], abs=3)


@pytest.mark.parametrize("back_at", ["22:40", "12:00+1"])
def test_a_run_gets_back_what_its_plugs_own_timer_took_during_a_wifi_drop(back_at):
    house = House(appliance("heater", interruptible=True, when_stopped="off"), planner=SOONEST)
    house.request("heater")
    house.until("22:20")
    house.report("heater", PlugReport(online=False))
    house.outlets["heater"].reachable = False
    house.until(back_at)
    come_back(house, "heater")
    house.until("18:00+1")
    assert 2 * HOUR <= total_seconds(house.outlets["heater"].spans(house.now)) <= 2 * HOUR + 15 * MINUTE


def test_a_heater_that_is_paused_at_a_restart_is_credited_with_the_time_on_its_own_timer():
    heater = appliance("heater", "2 kW", "2h", interruptible=True, when_stopped="off")
    house = House(METER, heater, planner=SOONEST, site={"max_power": "4 kW"}, latency_s=1)
    house.request("heater")
    house.until("22:21")
    house.kill()
    house.until("22:50")
    house.start(MeterRead(5.0))
    house.wait(MINUTE)
    house.send(MeterRead(0.2))
    house.until("06:00+1")
    assert house.notices("overload")
    assert 2 * HOUR <= total_seconds(house.outlets["heater"].spans(house.now)) <= 2 * HOUR + 6 * MINUTE


def test_a_heater_that_fails_on_is_put_off_again_after_a_restart():
    house = House(appliance("heater", interruptible=True, when_stopped="on"), planner=SOONEST)
    house.request("heater")
    house.until("03:00+1")
    house._handle(Stopping())
    assert house.outlets["heater"].on
    house.restart("03:05+1")
    house.wait(DAY)
    assert house.ran("heater") == ["22:00-00:00+1", "03:00+1-03:05+1"]


def test_a_run_that_began_in_a_dry_run_is_run_whole_and_only_that_is_booked():
    house = House(DW, appliance("short", duration="10m"), planner=SOONEST, site={"dry_run": True})
    for name in ("dw", "short"):
        house.request(name)
    house.until("23:30")
    house.reload(DW, planner=SOONEST)
    house.until("06:00+1")
    assert house.ran("dw") == ["23:30-01:30+1"]
    assert ([entry["source"] for entry in house.ledger()], house.status.savings.total.runs) == (
        ["dry_run", "request"],
        1,
    )


@pytest.mark.parametrize(("tables", "site"), [((HEATER, DW), {"dry_run": True}), ((appliance("other"),), {})])
def test_a_reload_that_gives_up_a_plug_switches_its_heater_off_but_not_its_cycle(tables, site):
    house = House(HEATER, DW)
    for name in ("heater", "dw"):
        house.command(name, "start_now")
    house.outlets["other"] = Outlet()
    house.reload(*tables, site=site)
    assert (house.outlets["heater"].on, house.outlets["dw"].on) == (False, True)


def test_a_broker_outage_causes_no_more_than_a_solve_a_slot():
    house = House(DW, planner=SOONEST)
    house.send(LinkChanged(False))
    house.request("dw")
    house.until("00:30+1")
    assert len(house.of(Solve)) == 3
    house.send(LinkChanged(True))
    assert house.outlets["dw"].on


@pytest.mark.parametrize(
    ("back_at", "expected"), [("23:01", ["23:00-23:01", "02:00+1-04:00+1"]), ("23:30", ["23:00-01:30+1"])]
)
def test_a_run_that_a_stop_switched_on_keeps_its_place_unless_it_is_well_under_way(back_at, expected):
    house = House(appliance("a", when_stopped="on"))
    house.request("a", finish_by="07:00")
    house.until("23:00")
    house._handle(Stopping())
    house.restart(back_at)
    house.until("06:00+1")
    assert house.ran("a") == expected


def test_a_plug_that_only_echoes_commands_is_believed_and_not_taken_for_silent(monkeypatch):
    carry_out = House._carry_out
    monkeypatch.setattr(
        House, "_carry_out", lambda self, action: isinstance(action, QueryPlug) or carry_out(self, action)
    )
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.wait(10)
    house.press("dw")
    house.wait(3)
    assert house.states["dw"].state == "running"
    house.until("06:00+1")
    assert (house.ran("dw"), house.notices("plug_silent")) == (["22:00-00:00+1"], [])


def test_a_heater_that_could_not_be_switched_off_in_time_is_booked_for_all_that_it_ran():
    house = House(HEATER, planner=SOONEST)
    house.request("heater")
    house.restart("01:00+1")
    assert house.ledger()[0]["energy_kwh"] == pytest.approx(3)


def test_a_run_that_is_stopped_with_under_a_second_left_is_finished():
    house = House(HEATER, planner=SOONEST)
    house.request("heater")
    house.wait(2 * HOUR - 0.3)
    house.press("heater")
    house.wait(DAY)
    assert house.states["heater"].state == "idle"
