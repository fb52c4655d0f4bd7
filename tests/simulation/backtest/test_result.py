from datetime import date, timedelta

import pytest
from pytest import approx

from hemsd.model.prices import Peak, PriceEvent
from hemsd.model.time import HOUR
from hemsd.simulation.backtest.result import figures
from hemsd.simulation.backtest.views import notes
from tests.simulation.backtest.homes import FIRST, PUMP, WASHER, home_of, hourly, replayed


def costs(result):
    whole = figures(result.days)
    assert (whole.missed_deadlines, whole.par_violations) == (0, 0)
    return whole.runs, whole.scheduled.cost, whole.unscheduled.cost


def test_a_run_that_crosses_the_end_of_the_period_counts_whole_and_one_from_before_does_not():
    home = home_of(WASHER, site='base_load = "100 W"')
    result = replayed(home, hourly(home, 4), first=FIRST + timedelta(1), last=FIRST + timedelta(2))
    assert costs(result) == approx((2, 2 * 0.2, 2 * 0.8))
    whole, base_cost = figures(result.days), 2 * 0.1 * (18 * 0.2 + 2 * 0.1 + 4 * 0.4)
    assert (whole.scheduled.total_cost, whole.unscheduled.total_cost) == approx((base_cost + 0.4, base_cost + 1.6))
    assert (whole.scheduled.wait_hours, whole.scheduled.peak_kw) == approx((7, 1.1))
    assert whole.scheduled.par == approx(1.1 / (0.1 + 2 / 24))


def test_a_run_whose_window_leaves_the_file_counts_on_neither_side():
    home = home_of(WASHER)
    result = replayed(home, hourly(home, 2))
    assert (costs(result), result.runs_left_out) == (approx((1, 0.2, 0.8)), 1)


def test_fixed_and_non_shiftable_loads_are_only_in_the_whole_bill():
    others = "".join(
        f'[appliances.{name}]\nkind = "{kind}"\npower = "1 kW"\nduration = "1h"\nideal_start = "12:00"\n'
        f'repeat = "daily"\n'
        for name, kind in (("cooker", "fixed"), ("lights", "non-shiftable"))
    )
    home = home_of(PUMP, others)
    result = replayed(home, hourly(home, 1))
    assert costs(result) == approx((1, 0.2, 0.8))
    assert figures(result.days).scheduled.total_cost == approx(0.2 + 0.4)


def test_a_dry_run_a_meter_and_a_power_trigger_change_nothing():
    plug = 'plug = { type = "shelly", topic = "w" }\ntrigger = "power"\nwhen_stopped = "on"\n'
    home = home_of(WASHER + plug, '[meter]\ntopic = "m"\nunit = "W"', site="dry_run = true")
    result = replayed(home, hourly(home, 3))
    assert costs(result) == approx((2, 0.4, 1.6))
    assert any("meter is not replayed" in note for note in notes(result))


def test_fees_and_vat_are_paid_and_planned_for():
    fee = '[prices]\nvat = "25%"\n[[prices.fees]]\nhours = "00:00-06:00"\nprice = 0.5\n'
    home = home_of(PUMP, fee)
    assert costs(replayed(home, hourly(home, 1))) == approx((1, 0.4 * 1.25, 0.8 * 1.25))


def test_a_critical_peak_in_the_file_is_paid_and_avoided():
    home = home_of(PUMP)
    prices = hourly(home, 1)
    peaks = (Peak(prices[2].start, prices[3].end, price=3.0), Peak(prices[18].start, prices[18].end, price=3.0))
    assert costs(replayed(home, prices, events=(PriceEvent("cold", peaks),))) == approx((1, 0.4, 3.4))


def test_a_short_gap_is_bridged_and_a_long_one_leaves_its_runs_out():
    home = home_of(PUMP)
    prices = hourly(home, 3)
    del prices[24 + 8 : 24 + 12], prices[19]
    result = replayed(home, prices)
    assert costs(result) == approx((2, 0.4, 1.6))
    assert (result.runs_left_out, result.bridged_s, result.unpriced_s) == (1, HOUR, 4 * HOUR)


@pytest.mark.parametrize(("day", "hours", "cost"), [(date(2027, 3, 28), 23, 0.3), (date(2027, 10, 31), 25, 0.2)])
def test_a_day_on_which_the_clock_changes_has_one_run_and_all_its_hours(day, hours, cost):
    home = home_of(PUMP, site='base_load = "1 kW"')
    prices = hourly(home, 1, day)
    result = replayed(home, prices)
    assert costs(result) == approx((1, cost, 0.8))
    assert (len(result.days[0].load_kw), result.days[0].base_cost) == approx((hours, sum(p.price for p in prices)))


def test_requests_follow_their_days():
    home = home_of(WASHER + 'usual_days = ["tue"]')
    result = replayed(home, hourly(home, 3))
    assert [len(day.bookings) for day in result.days] == [0, 1, 0]


def test_no_load_vanishes_when_a_deadline_lies_beyond_the_next_request():
    home = home_of(WASHER.replace('finish_by = "07:00"', ""), planner='preference = "cheapest"\nhorizon = "48h"')
    falling = [each._replace(price=1 - hour / 100) for hour, each in enumerate(hourly(home, 4))]
    whole = figures(replayed(home, falling, "always", last=FIRST + timedelta(1)).days)
    assert (whole.runs, whole.energy_kwh, whole.missed_deadlines) == (2, approx(4), 0)


@pytest.mark.parametrize("keys", ['finish_by = "20:00"', 'finish_by = "23:00"\nquiet_hours = "20:00-06:00"'])
def test_a_default_deadline_that_cannot_be_reached_is_the_next_days(keys):
    home = home_of(WASHER.replace('finish_by = "07:00"', keys) + 'usual_days = ["mon"]')
    runs, cost, usual_cost = costs(replayed(home, hourly(home, 2)))
    assert (runs, usual_cost) == approx((1, 0.8))
    assert cost <= 0.4 + 1e-9


def test_a_request_that_is_refused_is_a_missed_deadline_and_no_saving():
    home = home_of(WASHER, site='max_power = "1.2 kW"\nbase_load = "500 W"')
    result = replayed(home, hourly(home, 2))
    whole = figures(result.days)
    assert (whole.missed_deadlines, whole.saving, whole.energy_kwh) == (1, 0, 0)
    assert any("max_power" in note for note in notes(result))
