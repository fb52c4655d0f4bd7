from datetime import date

import pytest

from hemsd.control.events import MeterRead
from hemsd.model.load import Profile, Stage
from hemsd.model.time import HOUR, MINUTE
from hemsd.simulation.rig import Outlet
from tests.control.homes import DW, METER, House, appliance


def test_a_run_is_booked_with_its_cost_and_what_it_would_have_cost():
    house = House(DW)
    house.request("dw", id="supper", finish_by="07:00")
    house.until("05:00+1")
    (entry,) = house.ledger()
    times = [house.text(entry[key]) for key in ("asked_at", "started_at", "ended_at")]
    assert (entry["id"], times) == ("supper", ["22:00", "02:00+1", "04:00+1"])
    assert [entry[key] for key in ("energy_kwh", "cost", "ideal_cost", "wait_hours")] == pytest.approx(
        [2, 0.11, 0.35, 4]
    )
    assert (entry["measured"], entry["late"]) == (False, False)
    house.restart("06:00+1")
    assert (house.status.savings.today.saving, house.status.savings.total.runs) == (pytest.approx(0.24), 1)


def test_measured_energy_is_priced_when_it_was_drawn():
    cycle = Profile((Stage(HOUR, 2.0), Stage(HOUR, 0.2)))
    house = House(DW, outlets={"dw": Outlet(metered=True, cycle=cycle)})
    house.request("dw", finish_by="07:00")
    house.until("06:00+1")
    (entry,) = house.ledger()
    assert entry["measured"]
    assert [entry[key] for key in ("energy_kwh", "cost", "ideal_cost")] == pytest.approx([2.2, 0.13, 0.394], abs=1e-4)


def test_a_loss_is_a_negative_saving():
    house = House(DW)
    house.request("dw", finish_by="07:00")
    house.until("02:01+1")
    house.send(house.prices("02:00+1", [50, 50]))
    house.until("05:00+1")
    assert house.status.savings.total.saving == pytest.approx(0.35 - 1.0)


def test_with_no_prices_a_run_has_no_cost_rather_than_a_cost_of_nothing():
    house = House(DW, days=0)
    house.request("dw")
    house.until("01:00+1")
    assert house.ledger()[0]["cost"] is None


def test_each_day_is_booked_beside_its_unscheduled_pattern_and_totals_turn_with_the_month():
    tables = [appliance(name, "2 kW", repeat="daily", earliest="00:00", ideal_start="18:00") for name in "ab"]
    house = House(*tables, at="00:00", day=date(2026, 1, 31), planner={"par_limit": "50%"})
    house.until("00:30+1")
    day = house.records["ledger_day"]["2026-01-31"]
    assert [day[key] for key in ("peak_kw", "par", "unscheduled_peak_kw", "unscheduled_par")] == [2, 6, 4, 12]
    savings = house.status.savings
    assert (savings.yesterday.runs, savings.today.runs, savings.month.runs, savings.total.runs) == (2, 0, 0, 2)


def test_a_days_peak_comes_from_the_meter_where_there_is_one():
    house = House(METER, DW, at="00:00")
    while house.now <= house.time("00:10+1"):
        house.send(MeterRead(5.0 if house.text(house.now).startswith("18") else 0.5))
        house.wait(4 * MINUTE)
    day = house.records["ledger_day"]["2026-01-15"]
    assert (day["peak_kw"], day["measured"]) == (5, True)
