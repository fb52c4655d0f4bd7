from typing import get_args

import pytest

from hemsd.model.appliance import Kind
from hemsd.model.load import Draw, peak_kw
from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.time import DAY, HOUR, MINUTE
from hemsd.settings.advice import warnings
from hemsd.settings.kinds import TYPICAL, KindName
from hemsd.settings.loading import understand
from hemsd.simulation.once import plan_once
from tests.settings.parsing import PLUG, SOURCE, config, no_overrides, refusal  # noqa: F401

MIDNIGHT = 20_000 * DAY


def one(kind, lines=""):
    return config(f'[appliances.one]\nkind = "{kind}"\n{lines}').home.appliances["one"]


def plan(text, cheap_hour, *requests):
    """Made at 19:00. Each hour is dearer the further it is from the cheap one."""
    prices = [
        PriceInterval(MIDNIGHT + hour * HOUR, MIDNIGHT + (hour + 1) * HOUR, 0.1 + 0.05 * abs(hour - cheap_hour))
        for hour in range(72)
    ]
    home = config(f'[planner]\npar_limit = "off"\npreference = "cheapest"\n[site]\ntimezone = "UTC"\n{text}').home
    return home, plan_once(home, PriceUpdate(tuple(prices)), MIDNIGHT + 19 * HOUR, requests)


@pytest.mark.parametrize("plug", ["", PLUG])
@pytest.mark.parametrize("kind", get_args(KindName))
def test_a_kind_is_enough_and_draws_no_warning(kind, plug):
    understood = understand(f'[appliances.one]\nkind = "{kind}"\n{plug}', SOURCE)
    appliance = understood.config.home.appliances["one"]
    assert (appliance.kind, appliance.typical_of, warnings(understood)) == (Kind.SHIFTABLE, kind, [])
    assert (appliance.ends == "itself") == TYPICAL[kind].has_programme != appliance.interruptible


@pytest.mark.parametrize(
    ("kind", "lines", "power_kw", "minutes", "energy_kwh"),
    [
        ("washer", "", 2.2, 150, 0.6),
        ("Washer", 'power = "1.8 kW"', 1.8, 150, 0.6),
        ("washer", 'duration = "3h45m"\nenergy = "0.9 kWh"', 2.2, 225, 0.9),
        ("washer", 'duration = "15m"', 2.2, 15, 0.55),
        ("washer", 'profile = [{ power = "1 kW", duration = "1h" }]', 1, 60, 1),
        ("dryer", 'power = "900 W"', 0.9, 150, 1.6),
        ("car", 'duration = "2h"', 2.3, 120, 4.6),
        ("water heater", 'energy = "6 kWh"', 2, 180, 6),
    ],
)
def test_written_keys_win(kind, lines, power_kw, minutes, energy_kwh):
    profile = one(kind, lines).profile
    assert (profile.peak_kw, profile.seconds / MINUTE) == (power_kw, minutes)
    assert profile.energy_kwh == pytest.approx(energy_kwh)


def test_a_default_can_be_turned_off():
    assert one("dryer", "quiet_hours = []").quiet_hours == ()
    assert str(one("water-heater", 'earliest = "22:00"').ideal_start) == "22:00"
    assert understand('[appliances.a]\nkind = "pump"\ninterruptible = false', SOURCE).idle_keys == ()


def test_what_cannot_be_is_refused():
    assert "is more than 2.2 kW gives in 2h30m" in refusal('[appliances.a]\nkind = "washer"\nenergy = "60 kWh"')
    assert "washer" in refusal('[appliances.a]\nkind = "wascher"')
    assert "Remove energy or duration" in refusal('[appliances.a]\nkind = "car"\nenergy = "6 kWh"\nduration = "2h"')


def test_a_dryer_keeps_out_of_a_cheap_night():
    _, made = plan('[appliances.dryer]\nkind = "dryer"', 27, "dryer")
    ((start, end),) = made.runs[0].blocks
    assert 7 * HOUR <= start % DAY < end % DAY <= 22 * HOUR


def test_the_fuse_has_room_for_a_second_heating():
    """A real dishwasher heats again after an hour or more, when the typical one has used most of its energy."""
    tables = "".join(f'[appliances.{kind}]\nkind = "{kind}"\n' for kind in ("dishwasher", "washer"))
    car = '[appliances.car]\nkind = "car"\nenergy = "4 kWh"'
    home, made = plan(f'max_power = "4 kW"\n{tables}{car}', 26, "dishwasher", "washer", "car")
    worst = [
        Draw(start, end - 10 * MINUTE, home.appliances[run.appliance].profile.peak_kw)
        for run in made.runs
        for start, end in run.blocks
    ]
    assert (len(made.runs), made.problems) == (3, ())
    assert peak_kw(worst, MIDNIGHT, MIDNIGHT + 3 * DAY) <= 4
