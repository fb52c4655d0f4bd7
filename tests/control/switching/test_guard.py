"""The limits, as they hold at the moment of switching."""

import itertools
import random

import pytest

from hemsd.control.events import MeterRead
from hemsd.model.load import Draw, slot_averages_kw
from hemsd.model.time import DAY, HOUR, MINUTE, total_seconds
from tests.control.homes import DW, METER, House, appliance, metered

HEATER = appliance("heater", "2 kW", interruptible=True, priority=1)
CAR = appliance("car", "3 kW", "4h", interruptible=True, min_off="10m")
FUSE = {"max_power": "6 kW"}


def own_kw(house):
    return sum(house.home.appliances[name].profile.peak_kw for name, outlet in house.outlets.items() if outlet.on)


def read_meter(house, other_kw, seconds, step_s=10):
    """The readings, as they were sent."""
    readings = []
    for _ in range(seconds // step_s):
        readings.append((other_kw(house.now) if callable(other_kw) else other_kw) + own_kw(house))
        house.send(MeterRead(readings[-1]))
        house.wait(step_s)
    return readings


def running(*tables, site=FUSE, **options):
    house = House(METER, *tables, at="02:00", site=site, planner={"preference": "soonest"}, **options)
    for name in house.outlets:
        house.request(name, finish_by="14:00")
    return house


def test_an_overload_pauses_the_lowest_priority_first_and_no_more_than_it_must():
    house = running(HEATER, CAR)
    read_meter(house, 0.5, MINUTE)
    assert read_meter(house, 2.5, 20) == [7.5, 4.5]
    assert (house.outlets["heater"].on, house.outlets["car"].on) == (True, False)


def test_a_second_reading_before_the_plug_has_confirmed_pauses_nothing_more():
    house = running(HEATER, CAR, latency_s=3)
    house.wait(MINUTE)
    for _ in range(2):
        house.send(MeterRead(7.5))
    assert (house.commands("heater")[-1], house.commands("car")[-1]) == (True, False)


def test_an_overload_never_cuts_a_cycle():
    house = running(DW)
    read_meter(house, 9, 10 * MINUTE)
    assert house.commands("dw") == [True]
    assert "over_limit" in house.problems()


def test_a_paused_load_resumes_without_flapping_and_keeps_its_min_off():
    house = running(CAR)
    read_meter(house, lambda now: 4 if now % 80 < 40 else 0.5, HOUR)
    assert house.commands("car") == [True, False]
    read_meter(house, 0.5, 5 * HOUR, step_s=MINUTE)
    house.until("14:00")
    assert total_seconds(house.outlets["car"].spans(house.now)) == pytest.approx(4 * HOUR, abs=1)


def test_a_start_is_held_back_by_the_meter_and_export_makes_room():
    house = House(METER, DW, at="01:59", site={"max_power": "3 kW"})
    house.request("dw", finish_by="04:00")
    read_meter(house, 2.5, 5 * MINUTE)
    assert not house.outlets["dw"].on
    assert "over the limit of 3 kW" in house.states["dw"].reason
    read_meter(house, -1, 2 * MINUTE)
    assert house.outlets["dw"].on


def test_no_overload_that_hemsd_could_end_outlasts_a_reading():
    house, chance = running(HEATER, CAR), random.Random(5)
    bursts = [chance.choice((0.3, 0.3, 0.3, 0.3, 2.2, 4.5, 6.5)) for _ in range(97)]
    for _ in range(10 * 60):
        other_kw = bursts[int(house.now // 420) % len(bursts)]
        house.send(MeterRead(other_kw + own_kw(house)))
        assert other_kw + own_kw(house) <= max(6, other_kw)
        house.wait(MINUTE)
    pieces = house.outlets["car"].spans(house.now)
    assert len(pieces) > 3
    assert all(later.start - earlier.end >= 10 * MINUTE for earlier, later in itertools.pairwise(pieces))


def test_the_running_average_is_held_under_a_capacity_limit():
    house = running(CAR, site={"max_average_power": "4 kW", "average_over": "15m"})
    start = house.now
    readings = read_meter(house, lambda now: 2.5 if 20 * MINUTE <= now - start < 50 * MINUTE else 0.5, 2 * HOUR)
    averages = [sum(readings[first : first + 90]) / 90 for first in range(0, len(readings), 90)]
    assert max(averages) <= 4
    assert averages[0] == averages[-1] == 3.5


def test_start_now_pauses_an_interruptible_load_first():
    house = House(CAR, appliance("oven", "4 kW", "1h"), at="02:00", site=FUSE, latency_s=1)
    house.request("car", finish_by="09:00")
    house.until("02:30")
    house.command("oven", "start_now")
    house.until("12:00")
    oven, car = (house.outlets[name].spans(house.now) for name in ("oven", "car"))
    assert house.ran("oven") == ["02:30-03:30"]
    assert not any(piece.overlap_s(*oven[0]) for piece in car)
    assert total_seconds(car) == pytest.approx(4 * HOUR, abs=10)


def test_start_now_waits_for_a_cycle_and_says_why():
    house = House(appliance("a", "3 kW", "1h"), appliance("b", "4 kW", "1h"), site=FUSE)
    for name in "ab":
        house.command(name, "start_now")
    assert "7 kW" in house.states["b"].reason
    house.until("03:00+1")
    assert (house.ran("a"), house.ran("b")) == (["22:00-23:00"], ["23:00-00:00+1"])


def test_a_hand_started_cycle_pauses_an_interruptible_load_with_no_meter():
    house = House(CAR, appliance("oven", "4 kW", "1h"), at="02:00", site=FUSE)
    house.command("car", "start_now")
    house.until("02:30")
    house.press("oven")
    assert not house.outlets["car"].on


def test_a_start_waits_if_a_hand_started_run_would_take_the_slot_past_the_par_limit():
    house = House(
        appliance("a", "2 kW", repeat="daily", earliest="00:00", ideal_start="10:00", finish_by="24:00"),
        appliance("b", "2 kW", repeat="daily", earliest="00:00", ideal_start="18:00", finish_by="24:00"),
        at="00:00",
        planner={"par_limit": "unscheduled"},
        solve_s=30,
    )
    house.until("00:59:50")
    first, second = sorted("ab", key=lambda name: house.states[name].next_start)
    assert house.text(house.states[first].next_start) == "01:00"
    house.press(second)
    house.until("24:00")
    assert house.outlets[first].spans(house.now)[0].start >= house.time("02:59")


@pytest.mark.parametrize("lag", [{}, {"latency_s": 1.3, "solve_s": 0.5}], ids=["instant", "slow"])
def test_the_par_limit_holds_through_a_week_of_rolling_plans(lag):
    loads = {"a": (2, "07:00"), "b": (2, "12:00"), "c": (1.5, "18:00"), "d": (1, "18:00")}
    tables = [
        appliance(name, f"{kw} kW", repeat="daily", earliest="00:00", ideal_start=ideal, finish_by="24:00")
        for name, (kw, ideal) in loads.items()
    ]
    house = House(*tables, at="00:00", planner={"par_limit": "unscheduled"}, days=9, **lag)
    start = house.now
    house.until("00:00+7")
    draws = [Draw(*span, loads[name][0]) for name in loads for span in house.outlets[name].spans(house.now)]
    assert len(draws) >= 28
    # A slow plug keeps its load on for a moment into the next slot.
    spill_kw = 2.5 * 2 * lag.get("latency_s", 0) / HOUR
    assert max(slot_averages_kw(draws, range(start, start + 7 * DAY + 1, HOUR))) <= 2.5 + spill_kw + 1e-9
    assert not house.notices("par_limit_raised")
    assert sum(entry["ideal_cost"] - entry["cost"] for entry in house.ledger()) > 10


def test_the_base_load_is_learnt_by_hour_with_weekends_apart_and_planned_on():
    house = House(METER, DW, at="00:00", site={"max_power": "3 kW", "base_load": "200 W"}, days=9)

    def other_kw(now):
        clock = house.text(now)
        return 2.5 if "02:00" <= clock[:5] < "04:00" and clock[5:] not in ("+2", "+3") else 0.4

    read_meter(house, other_kw, 2 * DAY + HOUR, step_s=2 * MINUTE)
    assert [round(slot.load_kw, 1) for slot in house.plan.slots[:3]] == [0.2, 0.2, 0.2]
    read_meter(house, other_kw, 2 * DAY - 3 * HOUR, step_s=2 * MINUTE)
    house.restart("22:00+3")
    assert [round(slot.load_kw, 1) for slot in house.plan.slots[3:7]] == [0.4, 2.5, 2.5, 0.4]
    house.request("dw", finish_by="07:00")
    assert house.planned("dw") == ["04:00+4-06:00+4"]


@pytest.mark.parametrize("tie", [{"not_with": "a"}, {}], ids=["by not_with", "by the fuse"])
def test_two_equally_urgent_runs_do_not_displace_each_other(tie):
    tables = appliance("a", "2 kW", interruptible=True), appliance("b", "2 kW", interruptible=True, **tie)
    house = House(*tables, site={} if tie else {"max_power": "3 kW"})
    for name in "ab":
        house.command(name, "start_now")
    house.until("06:00+1")
    assert (house.ran("a"), house.ran("b")) == (["22:00-00:00+1"], ["00:00+1-02:00+1"])


def test_a_quiet_spell_at_the_nominal_end_does_not_let_the_next_cycle_in():
    house = House(
        appliance("washer", "2 kW", "1h", ends="itself"),
        appliance("dryer", "2 kW", "1h", ends="itself", after="washer"),
        planner={"preference": "soonest"},
        outlets=metered("washer", (59, 2000), (3, 3), (20, 2000)),
    )
    for name in ("washer", "dryer"):
        house.request(name)
    house.until("03:00+1")
    assert house.ran("dryer") == ["23:27-00:42+1"]


def test_a_heater_that_is_left_on_by_hand_counts_until_it_goes_off():
    house = House(appliance("heater", "2 kW", "1h"), DW, at="20:00", site={"max_power": "2.5 kW"})
    house.wait(MINUTE)
    house.press("heater")
    house.command("dw", "start_now")
    house.until("23:30")
    house.press("heater")
    house.until("06:00+1")
    assert house.ran("dw") == ["23:30-01:30+1"]


def test_a_heater_that_is_left_on_by_hand_is_taken_over_by_its_next_run():
    house = House(appliance("heater", repeat=["sat"], ideal_start="02:00", finish_by="06:00"), at="12:00")
    house.press("heater")
    house.until("12:00+2")
    assert house.ran("heater") == ["12:00-04:00+2"]


def test_waiting_for_a_silent_heater_takes_few_wake_ups(monkeypatch):
    house = House(appliance("heater", "2 kW", "1h", when_stopped="off"), DW, site={"max_power": "2.5 kW"})
    for name in ("heater", "dw"):
        house.command(name, "start_now")
    house.outlets["heater"].reachable = False
    house.until("23:10")
    events, handle = [], house.controller.handle
    monkeypatch.setattr(house.controller, "handle", lambda *given, **more: events.append(0) or handle(*given, **more))
    house.wait(10 * MINUTE)
    assert 0 < len(events) < 100


@pytest.mark.parametrize("lag_s", [0, 3, 10])
def test_a_lagging_meter_pauses_no_more_than_it_must(lag_s):
    tables = [appliance(name, "2 kW", interruptible=True) for name in "abc"]
    house, truth = running(*tables, site={"max_power": "7 kW"}, latency_s=0.2), []
    for second in range(90):
        truth.append((0.5 if second < 30 else 1.5) + own_kw(house))
        house.send(MeterRead(truth[max(0, second - lag_s)]))
        house.wait(1)
    assert own_kw(house) == 4


def test_a_second_overload_right_after_a_pause_is_not_taken_for_lag():
    house = running(*(appliance(name, "2 kW", interruptible=True) for name in "abc"), site={"max_power": "7 kW"})
    for other_kw in (0.5, 0.5, 1.5, 1.5, 3.5):
        read_meter(house, other_kw, 2, step_s=2)
    assert own_kw(house) == 2


@pytest.mark.parametrize(("period_s", "flaps"), [(300, 0), (302, 0), (600, 2)])
def test_a_slow_meter_does_not_flap_and_is_said_not_to_guard_the_fuse(period_s, flaps):
    house = House(METER, DW, site=FUSE)
    read_meter(house, 0.5, 3 * HOUR, step_s=period_s)
    assert (len(house.notices("meter_silent")), len(house.notices("meter_slow"))) == (flaps, 1)
    house.wait(3 * MINUTE)
    assert "meter_silent" in house.problems()


def test_a_slow_meter_stays_so_when_a_reading_is_lost_and_until_it_speaks_sooner():
    house = House(METER, DW, site=FUSE)
    for _ in range(3):
        read_meter(house, 0.5, HOUR, step_s=120)
        house.wait(120)
    assert len(house.notices("meter_slow")) == 1
    read_meter(house, 0.5, MINUTE)
    assert "meter_slow" not in house.problems()


def test_one_outage_does_not_make_a_meter_slow():
    house = House(METER, DW, site=FUSE)
    for _ in range(2):
        read_meter(house, 0.5, MINUTE)
        house.wait(20 * MINUTE)
    assert (len(house.notices("meter_silent")), house.notices("meter_slow")) == (2, [])
