"""Situations in which similar products planned wrongly."""

import random
from datetime import date

import pytest

from hemsd.control.events import Commanded
from hemsd.model.time import HOUR, MINUTE, total_seconds
from tests.control.homes import CENTS, DW, House, appliance


@pytest.fixture(params=[{}, {"latency_s": 1.7, "solve_s": 0.4}], ids=["instant", "slow"])
def lag(request):
    return request.param


def test_a_request_that_arrives_twice_makes_one_run(lag):
    house = House(DW, **lag)
    answers = [house.request("dw", finish_by="07:00").status for _ in range(2)]
    house.wait(10)
    assert answers == ["accepted", "duplicate"]
    assert (house.plan.scheduled.cost, house.plan.unscheduled.cost) == pytest.approx((0.11, 0.35))
    assert house.plan.runs[0].reason == "Starts at 02:00: 0.24 EUR less than at 22:00."
    house.until("12:00+2")
    assert house.ran("dw") == ["02:00+1-04:00+1"]


def test_new_prices_do_not_cut_a_cycle(lag):
    house = House(DW, **lag)
    house.request("dw", finish_by="07:00")
    house.until("02:30+1")
    house.send(house.prices("05:00+1", [0, 0]))
    house.until("08:00+1")
    assert house.ran("dw") == ["02:00+1-04:00+1"]
    assert house.commands("dw") == [True, False]


def test_an_interruptible_run_gets_its_time_through_constant_replanning(lag):
    pump = appliance("pump", duration="4h", interruptible=True, repeat="daily", ideal_start="00:00", finish_by="24:00")
    house = House(pump, at="00:00", planner={"slot": "15m"}, **lag)
    chance, left = random.Random(3), []
    for quarter in range(1, 96):
        house.send(house.daily_prices([0], [cents + chance.uniform(0, 20) for cents in CENTS]))
        house.run_until(house.time("00:00:05") + quarter * 15 * MINUTE)
        if house.states["pump"].run_id == "pump@2026-01-15":
            done_s = total_seconds(house.outlets["pump"].spans(house.now))
            left.append(house.states["pump"].remaining_s)
            assert left[-1] == pytest.approx(4 * HOUR - done_s, abs=10)
    house.until("23:59:59")
    assert len(set(left)) > 10
    assert total_seconds(house.outlets["pump"].spans(house.now)) == pytest.approx(4 * HOUR, abs=20)


def test_noise_in_the_prices_does_not_move_an_announced_start():
    house, chance = House(DW, days=0), random.Random(4)
    flat = [20] * 4 + [5] * 5
    house.send(house.prices("22:00", flat))
    house.request("dw", finish_by="07:00")
    announced = house.states["dw"].next_start
    for _ in range(20):
        house.send(house.prices("22:00", [cents + chance.uniform(-0.01, 0.01) for cents in flat]))
        assert house.states["dw"].next_start == announced


def test_two_runs_share_a_fuse(lag):
    house = House(appliance("a", "2 kW"), appliance("b", "2 kW"), at="00:00", site={"max_power": "3 kW"}, **lag)
    for name in "ab":
        house.request(name, finish_by="07:00")
    house.wait(10)
    assert house.plan.scheduled.cost == pytest.approx(0.56)
    house.until("07:00")
    assert sorted(house.ran("a") + house.ran("b")) == ["01:00-03:00", "03:00-05:00"]
    first, second = sorted(span for name in "ab" for span in house.outlets[name].spans(house.now))
    assert first.end <= second.start


def test_a_run_too_large_for_the_fuse_is_refused_by_name():
    house = House(DW, appliance("sauna", "7 kW"), site={"max_power": "5.3 kW", "base_load": "0.5 kW"})
    refusal = house.request("sauna")
    house.request("dw", finish_by="07:00")
    assert refusal.status == "rejected"
    assert "sauna" in refusal.reason and "7.5 kW" in refusal.reason
    assert house.planned("dw") == ["02:00+1-04:00+1"]


def test_min_on_and_max_starts_hold_across_replans(lag):
    heater = appliance("heater", interruptible=True, min_on="30m", max_starts=2)
    house, chance = House(heater, at="00:00", planner={"slot": "15m"}, days=0, **lag), random.Random(7)
    house.send(house.prices("00:00", [10, 11] * 48, 15 * MINUTE))
    house.request("heater", finish_by="08:00")
    for _ in range(33):
        house.wait(15 * MINUTE)
        house.send(house.prices("00:00", [chance.choice((1, 30)) for _ in range(96)], 15 * MINUTE))
    pieces = house.outlets["heater"].spans(house.now)
    assert len(pieces) <= 2
    assert min(piece.seconds for piece in pieces) >= 30 * MINUTE
    assert total_seconds(pieces) == pytest.approx(2 * HOUR, abs=10)


@pytest.mark.parametrize(("wait_cost", "expected"), [(0.005, "12:00-13:00"), (0, "14:00-15:00")])
def test_the_price_of_waiting_decides_between_nearly_equal_hours(wait_cost, expected):
    house = House(appliance("a", duration="1h"), at="12:00", planner={"preference": None, "wait_cost": wait_cost})
    house.send(house.prices("12:00", [10.2, 10.1, 10.0]))
    house.request("a", finish_by="15:00")
    house.until("16:00")
    assert house.ran("a") == [expected]


@pytest.mark.parametrize(
    ("day", "expected"),
    [(date(2027, 3, 28), "04:00-06:30"), (date(2027, 10, 31), "03:30-05:00")],
    ids=["a time that does not exist", "a time that occurs twice"],
)
def test_a_daily_run_happens_once_and_for_its_real_length_on_a_clock_change_day(day, expected):
    daily = appliance("a", duration="150m", repeat="daily", ideal_start="03:30", finish_by="12:00")
    house = House(daily, at="00:00", day=day, site={"timezone": "Europe/Helsinki"}, planner={"slot": "15m"}, days=0)
    assert len(house.plan.slots) == 96
    house.until("24:00")
    assert house.ran("a") == [expected]
    assert total_seconds(house.outlets["a"].spans(house.now)) == 150 * MINUTE


@pytest.mark.parametrize(("tomorrow", "expected"), [(None, "02:00+1-04:00+1"), ([1, 1, 9, 9], "00:00+1-02:00+1")])
def test_a_deadline_holds_whether_or_not_tomorrows_prices_come(tomorrow, expected):
    house = House(DW, at="10:00", days=0)
    house.send(house.daily_prices([0]))
    house.request("dw", finish_by="04:00")
    assert [slot.estimated for slot in house.plan.slots] == [False] * 14 + [True] * 10
    assert "estimated" in house.plan.runs[0].reason
    house.until("13:00")
    if tomorrow:
        house.send(house.prices("00:00+1", tomorrow))
    house.until("05:00+1")
    assert house.ran("dw") == [expected]


def test_a_kill_in_mid_cycle_causes_no_toggle_and_no_second_run(lag):
    house = House(DW, **lag)
    house.request("dw", finish_by="07:00")
    house.until("02:40+1")
    house.restart("02:45+1")
    house.until("12:00+2")
    assert house.ran("dw") == ["02:00+1-04:00+1"]
    assert house.commands("dw") == [True, False]


def test_start_now_does_not_wait_for_a_solve():
    house = House(DW, appliance("car"), solve_s=20)
    house.request("car")
    house.send(Commanded("dw", "start_now"))
    assert house.outlets["dw"].on
    assert not house.planned("car")
