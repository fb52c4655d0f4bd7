"""Ordinary laundry days: what people and machines do that a tidy home does not."""

import pytest

from hemsd.control.events import PauseSet
from hemsd.model.load import Stage
from hemsd.model.plug import PlugReport
from hemsd.model.time import HOUR, MINUTE
from tests.control import stories
from tests.control.homes import House, appliance, cycle, metered
from tests.control.stories import Laundry

WASH = cycle((2, 12), (6, 80), (14, 2000), (40, 110), (3, 20), (45, 130), (9, 450), (1, 20))
DISHES = cycle((1, 15), (4, 140), (20, 2100), (38, 130), (12, 2100), (32, 2), (2, 45))
DRYING = cycle((45, 2200), (10, 200))


@pytest.mark.parametrize("polled", [False, True], ids=["prompt", "polled"])
@pytest.mark.parametrize("load", [WASH, DISHES], ids=["washer", "dishwasher"])
@pytest.mark.parametrize("story", stories.STORIES, ids=lambda story: story.__name__)
def test_no_load_is_cut_missed_or_made_up(story, load, polled):
    assert story(load, 120, polled=polled) == []


@pytest.mark.parametrize(
    ("story", "numbers"),
    [
        (stories.open_door, {"at": 5, "open_for": 8 * 60}),
        (stories.open_door, {"at": 64, "open_for": 120}),
        (stories.open_door, {"at": 70, "open_for": 60}),
        (stories.open_door, {"at": 104, "open_for": 60}),
        (stories.own_timer, {"hours": 9, "drain_kw": 0.02}),
        (stories.loads_in_a_row, {"apart": 5}),
        (stories.loads_in_a_row, {"loads": 2, "apart": 35, "max_overrun": "30m"}),
        (stories.loads_in_a_row, {"trigger": "power"}),
        (stories.slow_loading, {"loading": 25, "asks_after_s": 4 * MINUTE}),
        (stories.brief_press, {"on_for_s": 10 * MINUTE}),
        (stories.drum_light, {"watts": 25, "lit_s": 5 * MINUTE}),
        (stories.drum_light, {"watts": 200, "lit_s": 20}),
        (stories.tumbling, {"every": 3, "watts": 300, "for_s": 40}),
        (stories.tumbling, {"every": 12, "idle": "on"}),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_other_numbers(story, numbers):
    assert story(WASH, 120, **numbers) == []


def test_a_quick_programme_with_an_open_door_is_one_load_though_its_duration_is_too_short():
    assert stories.open_door(cycle((36, 2000)), 31) == []


def test_max_overrun_does_not_cut_a_next_load_that_has_yet_to_prove_itself():
    assert stories.loads_in_a_row(cycle((240, 700)), 240, loads=2, max_overrun="20m", margin="5m") == []


def test_a_load_that_is_started_and_requested_in_a_run_that_stood_empty_is_washed_once():
    house = Laundry(120)
    house.command("m", "start_now")
    house.show(Stage(9 * HOUR, 0.002))
    house.until("23:00")
    house.start_machine(cycle((6, 75), (14, 2000), (100, 110)))
    house.wait(3)
    house.request("m")
    house.until("12:00+1")
    assert (house.machine.pauses, house.machine.cuts, house.machine.cycle.seconds) == (1, 0, 0)
    assert (house.notices("stalled"), house.states["m"].state) == ([], "idle")


def test_a_request_in_a_short_break_after_a_short_load_means_the_load_that_then_begins():
    house = Laundry(70)
    house.command("m", "start_now")
    house.start_machine(DRYING)
    house.until("21:01")
    house.start_machine(cycle((9, 2200), (50, 2), (46, 2200)))
    house.wait(3)
    house.request("m")
    assert house.faults(runs=2) == []


def test_a_stalled_machine_is_a_problem_until_it_goes_on_also_through_a_restart():
    house = Laundry(120)
    house.command("m", "start_now")
    house.start_machine(cycle((20, 2000), (200, 2), (100, 300)))
    house.until("21:01")
    assert "done nothing since 20:20" in house.problems()["stalled"]
    house.restart("22:30")
    house.until("23:30")
    assert "stalled" in house.states["m"].reason
    house.until("23:45")
    assert "stalled" not in house.problems()
    assert (house.faults(), house.ran("m")) == ([], ["20:00-02:00+1"])


def test_a_machine_that_never_goes_on_loses_its_power_in_the_end():
    house = Laundry(120)
    house.command("m", "start_now")
    house.start_machine(cycle((30, 2000)))
    assert (house.faults(), house.ran("m")) == ([], ["20:00-08:30+1"])


def test_the_next_request_takes_a_stalled_machine_over_without_switching():
    house = Laundry(120)
    house.command("m", "start_now")
    house.start_machine(cycle((30, 2000)))
    house.until("22:00")
    house.request("m")
    house.until("03:00+1")
    assert (house.ran("m"), len(house.ledger()), house.states["m"].state) == (["20:00-03:00+1"], 1, "running")


def test_the_dryer_waits_for_a_stalled_washer():
    house = Laundry(120, appliance("dryer", duration="1h", after="m"))
    house.command("m", "start_now")
    house.request("dryer", earliest="22:00", finish_by="09:00")
    house.start_machine(cycle((2, 60), (300, 2), (120, 500)))
    house.until("12:00+1")
    assert house.outlets["dryer"].spans(house.now)[0].start >= house.time("03:02+1")


@pytest.mark.parametrize(("keys", "off_at"), [({"quiet_for": "10m"}, "20:40"), ({"max_overrun": "1h"}, "23:00")])
def test_a_limit_that_is_written_out_ends_even_a_stalled_cycle(keys, off_at):
    house = Laundry(120, **keys)
    house.command("m", "start_now")
    house.start_machine(cycle((30, 2000)))
    house.until("12:00+1")
    assert house.ran("m") == [f"20:00-{off_at}"]


def test_each_load_in_a_row_is_booked_with_its_own_energy_and_the_plug_goes_off_after_the_last():
    house = Laundry(60)
    house.command("m", "start_now")
    house.start_machine(cycle((60, 2000), (20, 0), (60, 1000), (20, 0), (60, 1500)))
    house.until("12:00+1")
    assert [entry["energy_kwh"] for entry in house.ledger()] == pytest.approx([2, 1, 1.5], abs=0.01)
    assert house.ran("m") == ["20:00-00:20+1"]


@pytest.mark.parametrize("asks_first", [True, False])
def test_a_second_load_that_is_requested_is_paused_and_planned(asks_first):
    house = Laundry(60)
    house.command("m", "start_now")
    house.start_machine(cycle((60, 2000)))
    house.until("21:20")
    steps = [lambda: house.request("m"), lambda: house.start_machine(cycle((60, 2000)))]
    for step in steps if asks_first else reversed(steps):
        step()
        house.wait(3)
    assert house.faults(runs=2, shifted=True) == []
    assert house.ran("m")[1].startswith("03:00+1")


def test_a_request_that_comes_too_late_to_pause_means_the_load_that_is_running():
    house = Laundry(120)
    house.press("m")
    house.start_machine(WASH)
    house.wait(10 * MINUTE)
    assert "too late to pause" in house.request("m").reason
    assert (house.faults(), len(house.ran("m")), house.machine.on) == ([], 1, False)


def test_with_no_meter_start_now_late_in_a_run_is_a_new_load():
    house = Laundry(120, metered=False)
    house.command("m", "start_now")
    house.until("21:40")
    house.command("m", "start_now")
    house.until("12:00+1")
    assert house.ran("m") == ["20:00-00:10+1"]


@pytest.mark.parametrize("keys", [{"ends": "itself"}, {"interruptible": True}], ids=["machine", "heater"])
def test_with_no_meter_too_a_brief_press_leaves_the_plan(keys):
    house = House(appliance("a", margin=None, **keys))
    house.request("a", finish_by="07:00")
    house.until("22:10")
    house.press("a")
    house.wait(7)
    house.press("a")
    assert (house.planned("a"), house.states["a"].state) == (["02:00+1-04:00+1"], "scheduled")


@pytest.mark.parametrize("every", [3, 12])
@pytest.mark.parametrize("minutes", [55, 120], ids=["as set", "early"])
def test_tumbling_holds_no_car_back_and_misses_no_deadline(every, minutes):
    car = appliance("car", "3.7 kW", "3h", interruptible=True)
    house = Laundry(minutes, car, site={"max_power": "4 kW"})
    house.request("m", finish_by=house.now + minutes * MINUTE)
    house.start_machine(DRYING, (Stage(every * MINUTE - 18, 0.002), Stage(18, 0.15)) * 60)
    house.command("car", "start_now")
    assert house.faults() == []
    (charging,) = house.outlets["car"].spans(house.now)
    assert charging.start <= house.time("21:01") + (3 * every * MINUTE if minutes > 55 else 0)
    assert not house.notices("stalled")


def test_a_draw_that_is_too_weak_to_judge_at_once_is_not_cut_after_a_restart():
    house = House(appliance("a", ends="itself"), outlets=metered("a"))
    house.request("a", finish_by="07:00")
    house.kill()
    house.outlets["a"].switch(True)
    house.load("a", cycle((120, 90)))
    house.restart("22:30")
    house.until("00:00+1")
    assert house.ran("a") == ["22:00-00:00+1"]


ON_CHANGE = """[appliances.w.plug]
type = "generic"
command_topic = "w/set"
state_topic = "w/on"
power_topic = "w/watts"
power_unit = "W"
"""


@pytest.mark.parametrize("after_s", [1, 3 * HOUR])
@pytest.mark.parametrize(("retained_w", "paused"), [(0, True), (1900, False)])
def test_a_retained_zero_from_a_plug_that_tells_of_each_change_shows_that_a_cycle_is_new(retained_w, paused, after_s):
    washer = appliance("w", "2 kW", trigger="power", finish_by="07:00", plug=False) + ON_CHANGE
    house = House(washer, at="19:00", outlets=metered("w", on=True))
    house.report("w", PlugReport(on=True, retained=True))
    house.report("w", PlugReport(power_kw=retained_w / 1000, retained=True))
    house.wait(after_s)
    house.report("w", PlugReport(power_kw=2.0))
    house.wait(10)
    assert (house.outlets["w"].on, house.states["w"].state) == ((False, "scheduled") if paused else (True, "running"))


@pytest.mark.parametrize(("after_s", "paused"), [(5, False), (HOUR, True)])
def test_a_prompt_plug_that_cannot_be_asked_was_quiet_if_it_has_long_said_nothing(after_s, paused):
    washer = appliance("w", "2 kW", trigger="power", finish_by="07:00")
    mute = washer.replace('"tasmota"', '"zigbee2mqtt", answers_queries = false')
    house = House(mute, at="19:00", outlets=metered("w", on=True))
    house.wait(after_s)
    house.load("w", cycle((120, 2000)))
    house.wait(10)
    assert house.outlets["w"].on is not paused


def test_a_cycle_that_was_started_while_its_plug_was_off_the_network_is_not_cut_at_its_return():
    house = Laundry(120)
    house.command("m", "start_now")
    house.command("m", "cancel")
    house.wait(HOUR)
    house.report("m", PlugReport(online=False))
    house.machine.reachable = False
    house.press("m")
    house.start_machine(WASH)
    house.wait(10 * MINUTE)
    house.machine.reachable = True
    house.report("m", PlugReport(online=True))
    assert house.faults() == []


def test_a_pause_that_a_crash_kept_from_the_plug_is_not_sent_later():
    house = Laundry(120, trigger="power")
    house.start_machine(WASH)
    while not house.notices("requested"):
        house.machine.reachable = house.now < house.time("20:02") + 30
        house.wait(1)
    house.kill()
    house.machine.reachable = True
    house.restart("20:15")
    assert house.faults() == []


@pytest.mark.parametrize("before", [(2, 45), (70, 1000)], ids=["own timer", "open door"])
def test_a_machine_that_stands_still_past_its_duration_keeps_its_power_through_a_reboot(before):
    house = Laundry(120)
    house.command("m", "start_now")
    house.start_machine(cycle(before, (140, 4), (40, 900)))
    house.until("22:10")
    house.report("m", PlugReport(on=True, online=True, rebooted=True))
    assert house.faults() == []


@pytest.mark.parametrize(("minutes", "until"), [(30, "21:15"), (110, "22:10")], ids=["stalled", "winding down"])
def test_a_load_that_follows_the_word_that_the_last_is_done_is_paused(minutes, until):
    house = Laundry(120, trigger="power")
    house.command("m", "start_now")
    house.start_machine(cycle((minutes, 900)))
    house.until(until)
    house.command("m", "cancel")
    house.wait(2 * MINUTE)
    house.start_machine(WASH)
    assert house.faults(runs=2, shifted=True) == []


def test_a_machine_that_waits_in_standby_for_its_own_timer_keeps_its_power():
    house = Laundry(120)
    house.command("m", "start_now")
    house.start_machine(cycle((9 * 60, 4), (120, 1000)))
    assert house.faults() == []


def test_a_load_that_is_started_and_requested_in_a_paused_home_is_one_run():
    house = Laundry(120, trigger="power")
    house.send(PauseSet(True))
    house.start_machine(cycle((120, 2000)))
    house.wait(2 * MINUTE)
    house.request("m")
    assert house.faults() == []


def test_a_plug_that_should_idle_on_is_switched_back_on_after_a_reboot():
    house = Laundry(120, trigger="power")
    house.machine.switch(False)
    house.report("m", PlugReport(on=False, online=True, rebooted=True))
    house.wait(MINUTE)
    assert house.machine.on


def test_a_run_that_cannot_be_paused_leaves_a_stalled_machine_its_room():
    house = Laundry(60, appliance("oven", "2 kW", "1h"), site={"max_power": "3 kW"})
    house.command("m", "start_now")
    house.start_machine(cycle((20, 2000), (370, 2), (40, 2000)))
    house.request("oven", finish_by="09:00")
    house.until("12:00+1")
    (baking,) = house.outlets["oven"].spans(house.now)
    assert baking.start >= house.time("03:10+1")


@pytest.mark.parametrize(("finish_by", "on"), [("09:00", False), ("20:30", True)], ids=["accepted", "rejected"])
def test_a_request_after_a_press_plans_the_waiting_run_again_unless_it_is_rejected(finish_by, on):
    house = Laundry(120, repeat="daily", ideal_start="22:00")
    house.press("m")
    house.start_machine(WASH)
    house.wait(3)
    house.request("m", finish_by=finish_by)
    house.wait(10)
    assert house.machine.on is on
    house.until("12:00+1")
    assert (house.machine.cuts, house.machine.cycle.seconds, len(house.ledger())) == (0, 0, 1)


def test_a_load_that_began_while_hemsd_was_down_is_not_cut_in_its_drying():
    house = Laundry(120)
    house.command("m", "start_now")
    house.start_machine(DISHES)
    house.until("22:00")
    house.kill()
    house.until("00:00+1")
    house.start_machine(DISHES)
    house.restart("01:20+1")
    house.until("12:00+1")
    assert (house.machine.cuts, house.machine.cycle.seconds, house.machine.on) == (0, 0, False)


def test_two_loads_of_one_machine_do_not_add_up_to_raise_the_par_limit():
    house = House(appliance("m", "2 kW", "2h", ends="itself"), at="20:20", planner={"par_limit": "unscheduled"})
    house.press("m")
    house.until("22:30")
    house.command("m", "start_now")
    house.wait(MINUTE)
    assert house.plan.peak_limit_kw == pytest.approx(2)


def test_a_use_by_hand_and_a_request_that_follows_it_do_not_add_up_to_raise_the_par_limit():
    tables = appliance("m", "2 kW", "1h", ends="itself"), appliance("car", "3 kW", "2h", interruptible=True)
    house = House(*tables, at="17:48", planner={"par_limit": "unscheduled"})
    house.press("m")
    house.until("18:53")
    house.request("car")
    assert house.plan.peak_limit_kw == pytest.approx(3)
