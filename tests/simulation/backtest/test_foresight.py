"""The controller can't see prices early: until one comes out, nothing that it does depends on it."""

from dataclasses import replace

import pytest

from hemsd.control.controller import Controller
from hemsd.model.plan import Plan
from hemsd.model.time import DAY, HOUR
from hemsd.simulation.backtest.result import figures
from tests.simulation.backtest.homes import FIRST, PUMP, WASHER, home_of, hourly, replayed

HOME = home_of(WASHER.replace("19:00", "09:00"), PUMP)
PRICES = hourly(HOME, 2)
BARGAIN = PRICES[24 + 5]
"""05:00 on the second day."""
OTHER_PRICES = [each._replace(price=-1.0) if each is BARGAIN else each for each in PRICES]


def first_difference(monkeypatch, published):
    """When the controller first acts differently on two files that differ only in the bargain."""
    handle, logs = Controller.handle, []

    def spy(controller, event, now, **options):
        actions = handle(controller, event, now, **options)
        plans = (replace(each, solve_seconds=0) if isinstance(each, Plan) else each for each in actions)
        logs[-1].append((now, list(plans)))
        return actions

    monkeypatch.setattr(Controller, "handle", spy)
    for prices in (PRICES, OTHER_PRICES):
        logs.append([])
        replayed(HOME, prices, published, last=FIRST)
    return next(min(one[0], other[0]) for one, other in zip(*logs, strict=False) if one != other)


@pytest.mark.parametrize(
    ("published", "known_at"),
    [
        ("13:00", PRICES[13].start),
        ("16:30", PRICES[16].start + HOUR / 2),
        ("never", BARGAIN.start),
        ("always", PRICES[0].start - DAY),
    ],
)
def test_a_price_has_no_effect_before_it_is_published(monkeypatch, published, known_at):
    assert first_difference(monkeypatch, published) == known_at


def test_a_bargain_that_is_not_known_in_time_is_missed():
    def cost(published):
        return figures(replayed(HOME, OTHER_PRICES, published, last=FIRST).days, "washer").scheduled.cost

    assert cost("13:00") == pytest.approx(-1.0 + 0.2)
    assert cost("never") > 0
