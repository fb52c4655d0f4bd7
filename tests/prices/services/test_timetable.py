"""Days of asking, on a clock and an uptime that the test turns."""

import random
from collections import Counter
from datetime import date
from itertools import pairwise

import pytest

from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.time import DAY, HOUR, MINUTE
from hemsd.prices.services.allowance import Allowance
from hemsd.prices.services.service import Quota
from hemsd.prices.services.table import SERVICES
from hemsd.prices.services.timetable import Outcome, Timetable
from hemsd.prices.services.transport import FetchError
from tests.prices.services.asking import BERLIN, at

MORNING = at("2026-01-15T08:00")


def asked(name, hours, out_at="13:00", fail=lambda now: None, seed=0, clock=lambda now: now):
    """The time and the days of each request, to a service that publishes tomorrow's prices at `out_at`."""
    service, requests = SERVICES[name], []
    timetable = Timetable(service, BERLIN, Allowance(service.quota, None, 0), (), random.Random(seed))
    for uptime_s in range(0, int(hours * HOUR), MINUTE):
        now = MORNING + uptime_s
        if due := timetable.begin(clock(now), uptime_s):
            requests += [(now, days, due.is_history) for days in due.batches]
            reach = at("2026-01-17") + (now - at(f"2026-01-15T{out_at}")) // DAY * DAY
            spans = sorted(days.span(BERLIN) for days in due.batches)
            intervals = tuple(PriceInterval(start, min(end, reach), 0.1) for start, end in spans if start < reach)
            update = PriceUpdate(() if fail(now) else intervals)
            timetable.end(due, Outcome(update, len(due.batches), fail(now)), clock(now), uptime_s)
    return requests


def latest(requests):
    return [now for now, _, is_history in requests if not is_history]


@pytest.mark.parametrize(("name", "count"), [("energy-charts", 4), ("elprisetjustnu", 28), ("tibber", 1)])
def test_a_first_start_takes_today_and_then_four_weeks(name, count):
    first, *history = asked(name, 0.2)
    assert not first[2] and len(history) == count
    days = sorted(day for _, batch, _ in history for day in batch.each())
    assert (days[0], days[-1], len(days)) == (date(2025, 12, 18), date(2026, 1, 14), 28)


def test_one_request_a_day_is_enough_and_homes_do_not_ask_together():
    minutes = set()
    for seed in range(5):
        _, *daily = latest(asked("energy-charts", 30, seed=seed))
        late_s = [now - at("2026-01-15T13:00") - day * DAY for day, now in enumerate(daily)]
        assert len(daily) == 2 and all(MINUTE <= each <= 16 * MINUTE for each in late_s)
        minutes.add(late_s[0] // MINUTE)
    assert len(minutes) > 3


def test_it_asks_less_and_less_often_until_tomorrow_is_there():
    _, *times = latest(asked("energy-charts", 15, out_at="17:00"))
    waits_s = [later - earlier for earlier, later in pairwise(times)]
    assert waits_s[:4] == sorted(waits_s[:4]) and 5 * MINUTE <= waits_s[0] < 8 * MINUTE
    assert times[-2] < at("2026-01-15T17:00") <= times[-1] < at("2026-01-15T18:01")


def test_a_service_that_is_down_is_tried_soon_then_seldom_and_not_for_history():
    back_at = MORNING + 4 * HOUR
    requests = asked("awattar", 5.5, fail=lambda now: FetchError("down") if now < back_at else None)
    times = latest(requests)
    assert times[1] - times[0] <= MINUTE and len(times) < 15 and back_at <= times[-1] <= back_at + HOUR
    assert min(now for now, _, is_history in requests if is_history) > back_at


def test_retry_after_holds_although_the_clock_leaps():
    def busy(now):
        return FetchError("busy", 2 * HOUR) if now == MORNING else None

    requests = asked("energy-charts", 3, fail=busy, clock=lambda now: now + (DAY if now > MORNING else 0))
    assert requests[1][0] == MORNING + 2 * HOUR


def test_a_clock_that_leaps_about_does_not_break_the_quota():
    chance = random.Random(0)
    assert 50 < len(asked("awattar", 24, clock=lambda now: now - chance.randrange(400) * DAY)) <= 100


def test_real_time_prices_are_asked_for_in_every_five_minutes():
    slots = Counter(now // (5 * MINUTE) for now in latest(asked("comed", 24))[1:])
    assert len(slots) == 288 and set(slots.values()) == {1}


@pytest.mark.parametrize(("uptime_s", "requests"), [(1000, 0), (1600, 1), (599, 0), (600, 1), (10**6, 5)])
def test_after_a_restart_only_time_that_has_surely_passed_counts(uptime_s, requests):
    stored = {"requests": 0, "held_s": 0, "uptime_s": 1000}
    assert Allowance(Quota(5, 600), stored, uptime_s).requests == requests
