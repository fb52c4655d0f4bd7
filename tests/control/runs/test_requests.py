"""Requests, commands and repeats."""

import pytest

from hemsd.control.actions import Solve
from hemsd.control.events import ClockStepped, FinishBySet, PreferenceSet, SolveFailed
from hemsd.model.home import Preference
from hemsd.model.time import DAY, HOUR, TimeOfDay, total_seconds
from tests.control.homes import DW, House, appliance, home_of

PUMP = appliance("pump", repeat="daily", earliest="00:00", ideal_start="09:00", finish_by="24:00")


def test_a_request_with_other_fields_amends_the_waiting_run():
    house = House(DW)
    house.request("dw", id="one", finish_by="07:00")
    assert house.request("dw", id="two", finish_by="02:00").status == "accepted"
    assert house.planned("dw") == ["00:00+1-02:00+1"]
    assert house.request("dw", id="one", finish_by="07:00").status == "duplicate"
    assert house.request("dw").status == "duplicate"
    assert [(run.id, house.text(run.finish_by)) for run in house.plan.runs] == [("one", "02:00+1")]


def test_a_copy_that_arrives_after_the_run_began_or_ended_makes_no_second_run():
    house = House(DW, at="02:00")
    assert [house.request("dw", id=id).status for id in ("x", None, "x")] == ["accepted", "duplicate", "duplicate"]
    house.until("05:00")
    assert house.request("dw", id="x").status == "duplicate"
    house.until("22:00")
    assert house.request("dw", id="x").status == "accepted"


def test_a_request_during_a_run_makes_a_second_that_never_overlaps_it():
    house = House(DW, at="02:00")
    house.request("dw")
    house.until("02:30")
    house.request("dw", finish_by="07:00")
    assert set(house.plan.front[0].starts) == {"dw", "dw#2"}
    house.until("12:00")
    assert total_seconds(house.outlets["dw"].spans(house.now)) == 4 * HOUR
    assert len(house.ledger()) == 2


@pytest.mark.parametrize(
    ("name", "fields", "cause"),
    [
        ("dw", {"finish_by": "23:00"}, "needs 2 h and has 1 h"),
        ("dw", {"finish_by": 1e9}, "has passed"),
        ("dw", {"duration_s": 60, "energy_kwh": 1}, "not both"),
        ("dw", {"energy_kwh": 30}, "24 h"),
        ("dw", {"earliest": 1.8e9}, "7 days"),
        ("dww", {}, "Did you mean 'dw'"),
    ],
)
def test_a_request_that_cannot_be_met_names_the_cause_and_changes_nothing(name, fields, cause):
    house = House(DW)
    before = house.plan
    answer = house.request(name, **fields)
    assert (answer.status, cause in answer.reason) == ("rejected", True)
    assert house.notices("rejected")[0].message == answer.reason
    assert house.plan == before


def test_a_default_deadline_that_cannot_be_reached_rolls_to_the_next_day_and_stretches_the_horizon():
    house = House(appliance("dw", finish_by="07:00"), at="06:00")
    house.request("dw")
    assert house.text(house.plan.runs[0].finish_by) == "07:00+1"
    assert len(house.plan.slots) == 25


@pytest.mark.parametrize(("at", "expected"), [("19:00", "22:00"), ("23:00", "23:00"), ("06:00", "22:00")])
def test_a_window_in_local_times_means_the_night_in_which_it_still_fits(at, expected):
    house = House(DW, at=at, planner={"preference": "soonest"})
    house.request("dw", earliest="22:00", finish_by="07:00")
    assert house.planned("dw")[0].startswith(expected)


def test_an_energy_becomes_a_running_time():
    house = House(appliance("car", "4 kW", interruptible=True))
    house.request("car", energy_kwh=10, finish_by="07:00")
    house.until("07:00+1")
    assert total_seconds(house.outlets["car"].spans(house.now)) == 2.5 * HOUR


@pytest.mark.parametrize("seconds", [10, DAY])
def test_durations_reach_from_seconds_to_a_day(seconds):
    house = House(appliance("a", duration=f"{seconds}s"), at="20:40")
    house.request("a")
    house.until("00:00+3")
    assert [span.seconds for span in house.outlets["a"].spans(house.now)] == [seconds]


def test_a_request_in_mid_slot_can_move_under_the_par_limit():
    house = House(appliance("a", duration="1h"), at="20:40", planner={"par_limit": "unscheduled"})
    house.request("a")
    house.until("12:00+1")
    assert house.ran("a") == ["03:00+1-04:00+1"]
    assert not house.notices("par_limit_raised")


def test_with_no_prices_runs_go_at_their_ideal_starts():
    house = House(PUMP, at="00:00", days=0)
    assert house.plan.slots[0].price is None
    house.until("24:00")
    assert house.ran("pump") == ["09:00-11:00"]


def test_a_window_across_midnight_runs_on_its_weekdays_only():
    night = appliance("a", repeat=["thu", "sat"], ideal_start="22:00", finish_by="06:00")
    house = House(night, at="12:00", days=7)
    house.until("12:00+5")
    assert house.ran("a") == ["02:00+1-04:00+1", "02:00+3-04:00+3"]


def test_a_first_start_too_late_in_the_window_skips_today_with_a_reason():
    house = House(PUMP, at="22:30")
    assert "needs 2 h and has 1 h 30 min" in house.notices("skipped")[0].message
    house.until("12:00+1")
    assert house.ran("pump") == ["02:00+1-04:00+1"]


def test_skip_drops_only_todays_repeat_also_after_a_restart():
    house = House(PUMP, at="00:30")
    assert [house.command("pump", "skip").status for _ in range(2)] == ["accepted", "rejected"]
    house.restart("01:00")
    house.until("12:00+1")
    assert house.ran("pump") == ["02:00+1-04:00+1"]


def test_start_now_after_todays_repeat_leaves_tomorrows_alone():
    house = House(PUMP, at="00:00")
    house.until("15:00")
    house.command("pump", "start_now")
    house.until("12:00+1")
    assert house.ran("pump") == ["02:00-04:00", "15:00-17:00", "02:00+1-04:00+1"]


def test_cancel_cuts_a_run_and_is_refused_with_none_open():
    house = House(DW)
    house.command("dw", "start_now")
    house.until("22:30")
    assert [house.command("dw", "cancel").status for _ in range(2)] == ["accepted", "rejected"]
    assert house.ran("dw") == ["22:00-22:30"] and not house.outlets["dw"].on


def test_non_shiftable_and_fixed_appliances_keep_their_times_and_take_their_room():
    house = House(
        appliance("lamp", "2 kW", "1h", kind="non-shiftable", ideal_start="02:00"),
        appliance("oven", "2 kW", "1h", kind="fixed", ideal_start="04:00", plug=False),
        appliance("a", "2 kW", "1h"),
        appliance("b", "2 kW", "1h"),
        site={"max_power": "3 kW"},
    )
    for name in "ab":
        house.request(name, finish_by="07:00")
    assert sorted(run.appliance for run in house.plan.runs) == ["a", "b"]
    house.until("12:00+1")
    assert house.ran("lamp") == ["02:00+1-03:00+1"]
    assert sorted(house.ran("a") + house.ran("b")) == ["01:00+1-02:00+1", "03:00+1-04:00+1"]


def test_the_dryer_follows_the_washer_outside_quiet_hours():
    house = House(appliance("washer"), appliance("dryer", duration="1h", after="washer", quiet_hours="23:00-05:00"))
    for name in ("dryer", "washer"):
        house.request(name, finish_by="08:00")
    house.until("12:00+1")
    assert (house.ran("washer"), house.ran("dryer")) == (["02:00+1-04:00+1"], ["05:00+1-06:00+1"])


def test_when_deadlines_clash_the_lower_priority_is_late_and_named():
    house = House(appliance("a", "2 kW"), appliance("b", "2 kW", priority=1), site={"max_power": "3 kW"}, solve_s=1)
    for name in "ab":
        house.request(name, finish_by="01:00")
    house.wait(5)
    assert house.problems()["deadline_at_risk"].startswith("a will finish 1 h after")
    house.until("12:00+1")
    assert (house.ran("b"), house.ran("a")) == (["22:00-00:00+1"], ["00:00+1-02:00+1"])
    assert [notice.appliance for notice in house.notices("deadline_missed")] == ["a"]


def test_choices_survive_a_restart_until_their_setting_is_edited():
    house = House(DW)
    house.request("dw")
    house.send(FinishBySet("dw", TimeOfDay(3 * HOUR)))
    assert house.planned("dw") == ["01:00+1-03:00+1"]
    house.command("dw", "cancel")
    house.send(PreferenceSet(Preference.SOONEST))
    house.restart("22:10")
    assert (house.status.preference, str(house.states["dw"].default_finish_by)) == ("soonest", "03:00")
    house.home = home_of(DW, planner={"preference": "balanced"})
    house.restart("22:20")
    assert (house.status.preference, str(house.states["dw"].default_finish_by)) == ("balanced", "03:00")


def test_new_settings_move_a_waiting_repeat_and_drop_a_removed_appliance():
    house = House(PUMP, DW, at="00:00")
    house.request("dw")
    house.home = home_of(appliance("pump", repeat="daily", ideal_start="11:00", finish_by="24:00"))
    house.restart("00:10")
    assert (house.planned("pump"), house.planned("dw")) == (["12:00-14:00"], [])
    assert house.notices("cancelled")[0].appliance == "dw"


def test_a_boot_with_yesterdays_time_does_not_repeat_a_finished_run():
    house = House(PUMP, at="00:00")
    house.until("12:00+1")
    house.kill()
    house.now -= DAY + 11 * HOUR
    house.start()
    assert "clock_behind" in house.problems()
    house.until("12:00+2")
    assert house.commands("pump") == [True, False] * 3


@pytest.mark.parametrize("step_s", [-3 * HOUR, 3 * HOUR])
def test_a_run_keeps_its_length_through_a_clock_step(step_s):
    house = House(DW)
    house.command("dw", "start_now")
    house.until("22:30")
    house.now += step_s
    house.send(ClockStepped(step_s))
    house.wait(3 * HOUR)
    assert house.outlets["dw"].spans(house.now)[0].seconds == 2 * HOUR + step_s


def test_runs_still_happen_when_the_planner_fails():
    house = House(DW, solve_s=DAY)
    house.request("dw")
    house.send(SolveFailed("out of memory"))
    assert house.outlets["dw"].on
    assert "out of memory" in house.problems()["planner_failed"]


def test_the_same_prices_again_cause_no_solve():
    house = House(DW)
    house.request("dw")
    count = len(house.actions)
    house.send(house.daily_prices(range(-1, 4)))
    assert house.actions[count:] == []


def test_a_new_slot_causes_no_solve_while_the_front_still_holds():
    house = House(DW, at="10:00")
    house.request("dw", earliest="22:00", finish_by="07:00")
    front = house.plan.front
    house.until("21:00")
    assert (len(house.of(Solve)), house.plan.front, house.text(house.plan.slots[0].start)) == (1, front, "21:00")
    house.send(house.prices("05:00+1", [0, 0]))
    assert house.planned("dw") == ["05:00+1-07:00+1"]


def test_skipping_the_solves_that_only_renew_the_front_changes_no_run():
    houses = [House(DW, PUMP, at="12:00", whole_front=whole) for whole in (True, False)]
    for house in houses:
        house.request("dw", finish_by="07:00")
        house.until("12:00+2")
    assert len(houses[1].of(Solve)) < len(houses[0].of(Solve))
    assert len({(*house.ran("dw"), *house.ran("pump")) for house in houses}) == 1


def test_the_start_delay_is_the_sites_own_and_never_costs_a_deadline():
    starts = set()
    for site in ("north", "south", "west"):
        house = House(DW, appliance("tight"), site={"id": site, "start_delay": "5m"})
        house.request("dw", finish_by="07:00")
        house.request("tight", finish_by="04:00")
        announced = house.states["dw"].next_start
        house.until("07:00+1")
        assert house.outlets["dw"].spans(house.now)[0].start == announced
        assert house.ran("tight") == ["02:00+1-04:00+1"]
        starts.add(announced - house.time("02:00+1"))
    assert len(starts) == 3 and all(0 <= delay_s <= 300 for delay_s in starts)


def test_a_paused_run_that_is_amended_to_less_than_it_has_had_is_finished():
    house = House(appliance("car", "2 kW", "4h", interruptible=True), planner={"preference": "soonest"})
    house.request("car")
    house.wait(2 * HOUR)
    house.press("car")
    house.request("car", energy_kwh=3)
    assert house.states["car"].state == "idle"


def test_a_new_deadline_for_todays_repeat_may_lie_before_its_ideal_start():
    house = House(appliance("a", repeat="daily", earliest="06:00", ideal_start="20:00"), at="08:00")
    house.request("a", finish_by="12:00")
    assert house.planned("a") == ["10:00-12:00"]


def test_a_run_that_is_put_off_beyond_the_horizon_gives_up_its_start():
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.request("dw", earliest=house.time("10:00+4"))
    assert (house.states["dw"].next_start, "10:00 on Mon" in house.states["dw"].reason) == (None, True)


def test_start_now_gives_a_heater_that_was_on_by_hand_a_whole_run():
    house = House(appliance("heater", duration="1h"))
    house.press("heater")
    house.until("23:30")
    house.command("heater", "start_now")
    house.until("06:00+1")
    assert house.ran("heater") == ["22:00-00:30+1"]


def test_a_copy_of_a_request_does_not_double_a_run_of_seconds():
    house = House(appliance("a", duration="10s"), planner={"preference": "soonest"})
    house.request("a")
    house.wait(15)
    assert house.request("a").status == "duplicate"


@pytest.mark.parametrize("known", [True, False], ids=["after downtime", "at a first start"])
def test_a_lamp_that_comes_on_late_still_goes_off_at_its_set_time(known):
    house = House(
        appliance("lamp", duration="5h", kind="non-shiftable", ideal_start="18:00"), at="17:00" if known else "22:55"
    )
    house.restart("22:55")
    house.until("08:00+1")
    assert house.ran("lamp") == ["22:55-23:00"]


@pytest.mark.parametrize("setting", ["max_power", "max_average_power"])
def test_a_run_that_a_limit_can_never_admit_is_refused(setting):
    fridge = appliance("fridge", "100 W", "24h", plug=False, kind="fixed")
    house = House(fridge, appliance("car", "5 kW"), site={setting: "5.5 kW", "base_load": "500 W"})
    assert f"5.6 kW with the base load of 0.6 kW, and {setting} is 5.5 kW" in house.request("car").reason


@pytest.mark.parametrize(
    ("finish_by", "expected"), [(None, ["22:00-00:00+1"]), ("06:00", ["03:00-05:00", "22:00-00:00+1"])]
)
def test_a_first_start_makes_up_last_nights_run_only_for_a_set_deadline(finish_by, expected):
    house = House(appliance("a", repeat="daily", ideal_start="22:00", finish_by=finish_by), at="03:00", days=0)
    house.until("01:00+1")
    assert house.ran("a") == expected
