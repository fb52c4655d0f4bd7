"""Small homes and made-up prices, for which the right answer can be worked out by hand."""

from datetime import date, timedelta
from pathlib import Path

from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.time import HOUR, local
from hemsd.prices.estimates import day_span
from hemsd.settings.loading import parse_config
from hemsd.simulation.backtest.market import Market, parse_publication
from hemsd.simulation.backtest.result import backtest

FIRST = date(2027, 1, 11)
"""A Monday."""
NIGHT = (0.2, 0.2, 0.1, 0.1, *(0.2,) * 13, 0.4, 0.4, 0.4, 0.4, 0.2, 0.2, 0.2)
"""Cheapest from 02:00 to 04:00, and dearest from 17:00 to 21:00."""

WASHER = """
[appliances.washer]
power = "1 kW"
duration = "2h"
finish_by = "07:00"
usual_time = "19:00"
"""
PUMP = """
[appliances.pump]
power = "1 kW"
duration = "2h"
repeat = "daily"
earliest = "00:00"
ideal_start = "18:00"
finish_by = "24:00"
"""


def settings(*tables, site="", planner='preference = "cheapest"'):
    head = f'[site]\ntimezone = "Europe/Berlin"\nstate_dir = "state"\n{site}\n[web]\nenabled = false\n'
    return "\n".join([head, f"[planner]\n{planner}", *tables])


def home_of(*tables, **keys):
    return parse_config(settings(*tables, **keys), Path("test.toml")).home


def hourly(home, days, first=FIRST, by_hour=NIGHT):
    start, end = day_span(first, home.zone).start, day_span(first + timedelta(days - 1), home.zone).end
    hours = range(int(start), int(end), HOUR)
    return [PriceInterval(at, at + HOUR, by_hour[local(at, home.zone).hour]) for at in hours]


def replayed(home, prices, published="13:00", first=None, last=None, events=()):
    market = Market(home, PriceUpdate(tuple(prices), events=events), parse_publication(published))
    return backtest(home, market, *market.period(first, last))
