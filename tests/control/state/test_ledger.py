from datetime import date

import pytest

from hemsd.control.events import MeterRead
from hemsd.model.load import Profile, Stage
from hemsd.model.plug import PlugReport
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


def book(counter, *, power=True, deaf=None):
    """A 1 kW load runs for two hours, and its plug reports each minute. `counter` gives the kWh for each minute."""
    house = House(appliance("a"))
    house.report("a", PlugReport(on=False, power_kw=0.0 if power else None, energy_kwh=counter(0)))
    house.command("a", "start_now")
    for minute in range(120):
        if deaf and minute == deaf.start:
            house.restart(f"22:{deaf.stop}")
        if house.now <= house.time("22:00") + minute * MINUTE:
            house.report("a", PlugReport(power_kw=1.0 if power else None, energy_kwh=counter(minute)))
            house.wait(MINUTE)
    house.until("01:00+1")
    return house.ledger()[0]["energy_kwh"]


COUNTERS = {
    "true": lambda minute: 812.4 + minute / 60,
    "dips to zero": lambda minute: 0 if minute % 30 == 7 else 812.4 + minute / 60,
    "dips from little": lambda minute: 0 if minute in (70, 71) else minute / 60,
    "spikes": lambda minute: 65535 if minute == 70 else 812.4 + minute / 60,
    "is reset": lambda minute: (812.4 if minute < 70 else -70 / 60) + minute / 60,
    "hourly": lambda minute: 812.4 + max(0, (minute - 20) // 60 * 60 + 20) / 60,
}


@pytest.mark.parametrize("options", [{}, {"power": False}, {"deaf": range(15, 55)}], ids=["power", "no power", "a gap"])
@pytest.mark.parametrize("counter", COUNTERS)
def test_no_counter_misleads_the_ledger(counter, options):
    assert book(COUNTERS[counter], **options) == pytest.approx(2, abs=0.06)


def test_the_counter_fills_a_gap_in_the_power_readings():
    cycle = Profile((Stage(20 * MINUTE, 0.1), Stage(30 * MINUTE, 2.0), Stage(70 * MINUTE, 0.1)))
    house = House(DW, outlets={"dw": Outlet(metered=True, cycle=cycle)})
    house.command("dw", "start_now")
    house.until("22:15")
    house.restart("23:00")
    house.until("06:00+1")
    assert [(entry["energy_kwh"], entry["measured"]) for entry in house.ledger()] == [(pytest.approx(1.15), True)]
