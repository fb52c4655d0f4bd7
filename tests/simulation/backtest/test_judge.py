"""The verdict comes from the relays, so a controller or a plug that misbehaves is found out."""

from dataclasses import replace

import pytest
from pytest import approx

from hemsd.model.time import HOUR, Span
from hemsd.simulation.backtest import replay
from hemsd.simulation.backtest.judge import PeakLimit, outcome_of
from hemsd.simulation.backtest.result import figures
from hemsd.simulation.backtest.uses import uses_of
from hemsd.simulation.rig import Outlet
from tests.simulation.backtest.homes import FIRST, PUMP, WASHER, home_of, hourly, replayed

TWO_PUMPS = (PUMP, PUMP.replace("pump", "other").replace("18:00", "12:00"))


def mislead_the_controller(monkeypatch, change):
    honest = replay.with_ideal_plugs
    monkeypatch.setattr(replay, "with_ideal_plugs", lambda home: change(honest(home)))


def test_a_controller_that_ignores_the_par_limit_is_found_out(monkeypatch):
    home = home_of(*TWO_PUMPS)
    honest = figures(replayed(home, hourly(home, 1)).days)
    mislead_the_controller(monkeypatch, lambda home: replace(home, planner=replace(home.planner, par_limit=None)))
    greedy = figures(replayed(home, hourly(home, 1)).days)
    assert (honest.par_violations, honest.scheduled.peak_kw) == (0, approx(1))
    assert (greedy.par_violations, greedy.scheduled.peak_kw) == (2, approx(2))


def test_a_controller_that_works_to_a_later_deadline_is_found_out(monkeypatch):
    home = home_of(WASHER.replace("07:00", "23:00"))
    later = home_of(WASHER).appliances["washer"].finish_by
    mislead_the_controller(
        monkeypatch,
        lambda home: replace(home, appliances={"washer": replace(home.appliances["washer"], finish_by=later)}),
    )
    assert figures(replayed(home, hourly(home, 2), last=FIRST).days).missed_deadlines == 1


def test_a_plug_that_only_says_it_is_on_is_found_out(monkeypatch):
    monkeypatch.setattr(Outlet, "switch", lambda outlet, on, revert_after_s=None: setattr(outlet, "on", on))
    home = home_of(PUMP)
    whole = figures(replayed(home, hourly(home, 1)).days)
    assert (whole.missed_deadlines, whole.energy_kwh, whole.saving) == (1, 0, 0)


@pytest.mark.parametrize(
    ("ends", "hours", "energy_kwh", "unscheduled_hours", "missed"),
    [("timer", 1, 1, 1, True), ("timer", 3, 3, 2, False), ("itself", 3, 2, 2, False)],
)
def test_too_little_power_is_no_saving_and_too_much_is_paid_for(ends, hours, energy_kwh, unscheduled_hours, missed):
    (use,) = uses_of(home_of(PUMP + f'ends = "{ends}"'), FIRST, FIRST)
    outcome = outcome_of(use, [Span(use.earliest, use.earliest + hours * HOUR)])
    assert (outcome.energy_kwh, outcome.missed) == (approx(energy_kwh), missed)
    assert outcome.unscheduled == [(use.ideal_start, use.ideal_start + unscheduled_hours * HOUR, 1)]


@pytest.mark.parametrize(
    ("par_limit", "hour", "limit_kw"),
    [
        ('"unscheduled"', 18, 0.5),
        ('"unscheduled"', 19, 1.5),
        ('"unscheduled"', 24 + 19, 1.5),
        ('"unscheduled"', 24 + 20, 0.5),
        ('"70%"', 20, 0.7 * 1.5),
        ("2", 10, 2 * 0.5),
        ("2", 30, 2 * (0.5 + 1 / 24)),
        ('"off"', 20, float("inf")),
    ],
)
def test_the_limit_counts_a_request_from_when_it_is_made_for_a_day(par_limit, hour, limit_kw):
    washer = WASHER.replace("19:00", "19:30").replace("2h", "1h")
    home = home_of(washer, site='base_load = "500 W"', planner=f"par_limit = {par_limit}")
    (use,) = uses_of(home, FIRST, FIRST)
    limit = PeakLimit(home, [outcome_of(use, [Span(use.ideal_start, use.ideal_start + HOUR)])])
    assert limit.in_slot_kw(hourly(home, 2)[hour].start) == approx(limit_kw)
