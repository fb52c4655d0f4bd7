"""Thermostats, cars that take what they like, and deadlines and windows that are not tidy."""

import pytest

from hemsd.control.events import ClockStepped, PauseSet
from hemsd.model.plan import Plan
from hemsd.model.time import DAY, HOUR, MINUTE, total_seconds
from tests.control.homes import CENTS, House, appliance, cycle, metered

CAR = appliance("car", "3.7 kW", "8h", interruptible=True, finish_by="07:00")
THERMOSTAT = ((30, 1000), (45, 0)) * 30


@pytest.mark.parametrize("keys", [{"repeat": "daily", "interruptible": True}, {"kind": "non-shiftable"}], ids=str)
def test_a_thermostats_rest_does_not_end_the_days_heating(keys):
    house = House(
        appliance("floor", duration="18h", ideal_start="00:00", **keys), outlets=metered("floor", *THERMOSTAT)
    )
    house.until("00:00+2")
    heated_s = sum(span.overlap_s(house.time("00:00+1"), house.now) for span in house.outlets["floor"].spans(house.now))
    assert heated_s == pytest.approx(18 * HOUR, abs=1)


def test_a_repeating_heater_ends_on_quiet_if_its_settings_say_so():
    floor = appliance("floor", duration="18h", kind="non-shiftable", ideal_start="23:00", quiet_for="40m")
    house = House(floor, outlets=metered("floor", *THERMOSTAT))
    house.until("12:00+1")
    assert house.ran("floor") == ["23:00-00:10+1"]


@pytest.mark.parametrize("watts", [1400, 2300, 3700, 4200])
@pytest.mark.parametrize("interruptible", [True, False])
def test_energy_is_counted_by_the_meter(watts, interruptible):
    car = appliance("car", "3.7 kW", interruptible=interruptible)
    house = House(car, outlets=metered("car", (1, 300), (1440, watts)))
    house.request("car", energy_kwh=12, finish_by="12:00")
    house.restart("03:00+1")
    house.until("18:00+1")
    assert house.outlets["car"].energy_kwh == pytest.approx(12, abs=0.1)
    assert house.ledger()[0]["energy_kwh"] == pytest.approx(12, abs=0.1)
    assert not house.notices("deadline_missed")


def test_an_energy_in_the_settings_is_counted_too():
    house = House(appliance("car", "3.7 kW", None, energy="6 kWh"), outlets=metered("car", (1440, 2000)))
    house.command("car", "start_now")
    house.until("12:00+1")
    assert house.ran("car") == ["22:00-01:00+1"]


def test_a_car_whose_cable_goes_in_after_the_planned_block_is_still_charged():
    house = House(CAR, outlets=metered("car"))
    house.request("car", energy_kwh=7.4, finish_by="09:00")
    assert house.planned("car") == ["02:00+1-04:00+1"]
    house.until("05:30+1")
    house.load("car", cycle((1440, 3700)))
    house.until("09:00+1")
    assert house.outlets["car"].energy_kwh == pytest.approx(7.4, abs=0.1)


def test_a_car_that_never_comes_is_given_up_at_the_deadline_with_a_word():
    house = House(CAR, outlets=metered("car"))
    house.request("car", energy_kwh=7.4)
    house.until("07:01+1")
    assert (house.outlets["car"].on, house.states["car"].state) == (False, "idle")
    assert len(house.notices("deadline_missed")) == 1


def test_a_car_that_drew_and_stays_quiet_is_full_and_not_late():
    house = House(CAR, outlets=metered("car", (100, 3700)))
    house.request("car", energy_kwh=7.4, finish_by="04:00")
    house.until("12:00+1")
    assert (house.ran("car"), house.notices("deadline_missed")) == (["02:00+1-04:20+1"], [])
    assert not house.ledger()[0]["late"]


@pytest.mark.parametrize("at", ["23:30", "02:55+1"])
def test_a_run_that_mostly_fits_its_default_deadline_starts_now_and_is_said_to_be_late(at):
    house = House(CAR, at=at)
    answer = house.request("car")
    assert (answer.status, "will be late" in answer.reason) == ("accepted", True)
    assert house.outlets["car"].on and "deadline_at_risk" in house.problems()
    house.wait(DAY)
    assert [span.seconds for span in house.outlets["car"].spans(house.now)] == [8 * HOUR]


def test_a_default_deadline_that_rolls_on_is_named_in_the_response():
    house = House(CAR, at="03:05")
    assert house.request("car").reason == "Too little of it would fit before 07:00, so it is due by 07:00 on Fri."


@pytest.mark.parametrize("fields", [{}, {"id": "x", "finish_by": "06:00"}], ids=["bare", "amending"])
@pytest.mark.parametrize("paused_until", ["09:00+1", "09:00+3"])
def test_a_repeat_that_was_requested_waits_through_a_pause(fields, paused_until):
    house = House(appliance("dw", repeat="daily", ideal_start="21:00", finish_by="07:00"), days=6)
    house.request("dw", **fields)
    house.send(PauseSet(True))
    house.until(paused_until)
    assert house.ran("dw") == []
    house.send(PauseSet(False))
    house.wait(11 * HOUR)
    assert total_seconds(house.outlets["dw"].spans(house.now)) == 2 * HOUR


def test_a_daily_run_is_planned_on_the_whole_of_its_window():
    pump = appliance("pump", duration="3h", interruptible=True, min_on="1h", repeat="daily", ideal_start="00:00")
    house = House(pump, at="00:00", days=0, solve_s=0.5)
    house.send(house.daily_prices(range(5), [*(30 + cents for cents in CENTS[:21]), 6, 6, 6]))
    house.until("00:01+3")
    assert house.ran("pump")[-2:] == ["21:00+1-00:00+2", "21:00+2-00:00+3"]
    assert all(run.finish_by <= plan.slots[-1].end for plan in house.of(Plan) for run in plan.runs)


def test_a_clock_that_is_a_day_ahead_for_a_moment_costs_no_heating():
    floor = appliance("floor", duration="8h", interruptible=True, repeat="daily", ideal_start="00:00")
    house = House(floor, at="00:00")
    house.until("08:00")
    for step_s in (DAY, -DAY):
        house.clock_error_s += step_s
        house.send(ClockStepped(step_s))
        house.wait(MINUTE)
    house.until("24:00")
    assert total_seconds(house.outlets["floor"].spans(house.now)) == pytest.approx(8 * HOUR, abs=2 * MINUTE)


@pytest.mark.parametrize("down", [False, True], ids=["heard", "while hemsd is down"])
def test_a_brief_press_in_the_morning_leaves_the_evenings_heating(down):
    radiator = appliance("radiator", duration="3h", kind="non-shiftable", ideal_start="17:00")
    house = House(radiator, at="07:00", outlets=metered("radiator", (600, 1000)))
    house.wait(HOUR)
    house.press("radiator")
    if down:
        house.kill()
    house.wait(7)
    house.press("radiator")
    house.restart("12:00")
    house.until("23:00")
    assert house.ran("radiator") == ["08:00-08:00", "17:00-20:00"]


def test_a_brief_press_between_two_pieces_costs_no_heating_though_its_off_goes_unheard():
    house = House(
        appliance("floor", duration="8h", interruptible=True, repeat="daily", ideal_start="00:00"), at="00:00"
    )
    house.until("08:00")
    assert house.states["floor"].state == "paused"
    house.press("floor")
    house.wait(7)
    house.outlets["floor"].switch(False)
    house.until("23:59")
    assert total_seconds(house.outlets["floor"].spans(house.now)) == pytest.approx(8 * HOUR, abs=MINUTE + 1)


TANK, FLOOR = '[appliances.h]\nkind = "water-heater"\n', '[appliances.h]\nkind = "floor-heating"\n'
PLUG = 'plug = { type = "tasmota", topic = "h" }\n'


def hours_on(house, start, end):
    return (
        sum(span.overlap_s(house.time(start), house.time(end)) for span in house.outlets["h"].spans(house.now)) / HOUR
    )


@pytest.mark.parametrize(("table", "back"), [(TANK, 14), (TANK, 21), (FLOOR, 6), (FLOOR, 14)])
def test_heating_begins_at_once_after_a_holiday_and_the_next_day_is_whole(table, back):
    house = House(table + PLUG, at="00:00", days=6)
    house.send(PauseSet(True))
    house.until(f"{back:02}:00+2")
    house.send(PauseSet(False))
    house.until("00:00+4")
    assert hours_on(house, f"{back:02}:00+2", f"{back + 2:02}:00+2") > 1.9
    assert house.notices("deadline_missed") == []
    assert house.ledger()[-1]["energy_kwh"] == pytest.approx(8 if table is TANK else 12, abs=0.05)


@pytest.mark.parametrize(("keys", "hours"), [("", 4), ("catch_up = false\n", 0)])
def test_a_first_start_too_late_for_the_nights_heating_makes_it_up_once(keys, hours):
    house = House(TANK + keys + PLUG, at="05:16")
    house.until("12:00")
    house.restart("12:01")
    house.until("19:00")
    assert hours_on(house, "05:16", "19:00") == pytest.approx(hours, abs=0.02)


def test_a_day_that_someone_skipped_is_not_made_up():
    house = House(TANK + PLUG, at="19:00")
    house.command("h", "skip")
    house.until("19:00+1")
    assert house.ran("h") == []


def test_a_boost_that_is_postponed_leaves_the_rest_for_the_night():
    house = House(TANK + PLUG, at="19:00")
    assert house.command("h", "postpone").status == "rejected"
    house.command("h", "start_now")
    house.until("19:40")
    house.command("h", "postpone")
    house.until("08:00+1")
    assert hours_on(house, "19:41", "23:00") == 0
    assert hours_on(house, "19:00", "07:00+1") == pytest.approx(4, abs=0.02)


def test_a_cycle_cannot_be_postponed():
    house = House(appliance("h", ends="itself"))
    house.command("h", "start_now")
    house.wait(10 * MINUTE)
    assert "can't be paused" in house.command("h", "postpone").reason
    assert house.outlets["h"].on
