import itertools
import json
import random

import pytest

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceInterval, PriceUpdate, Rate, Season
from hemsd.model.time import DAY, HOUR, DailyWindow, TimeOfDay
from hemsd.prices.received import MAX_ENTRIES
from tests.prices.making import PEAK, T0, Desk, at, hour, hourly, own, stamp


def window(first, last):
    return (DailyWindow(TimeOfDay(int(first * HOUR)), TimeOfDay(last * HOUR)),)


def test_with_nothing_to_go_on_there_is_no_curve():
    desk = Desk(surcharge=0.1, vat=0.2)
    assert desk.book.curve(T0, hour(24), T0) == []
    assert desk.problems() == ["feed_missing"]


def test_newer_prices_replace_older_ones_and_survive_a_restart():
    desk = Desk()
    desk.send(own([0.1, 0.2, 0.3]))
    desk.send([{"start": stamp(1.25), "end": stamp(1.5), "price": 0}])
    desk.send(own([None, None, None]))
    desk.restart()
    assert desk.prices(0, 1, 1.25, 1.5, 2) == [0.1, 0.2, 0, 0.2, 0.3]


def test_only_what_changed_is_saved_or_replanned():
    desk = Desk()
    desk.send(own([0.1] * 72))
    desk.send(own([0.1] * 72), now=hour(1))
    assert (desk.book.revision, desk.saves) == (1, [])
    desk.send(own([0.1] * 36 + [0.3] + [0.1] * 35))
    assert desk.book.revision == 2
    assert [save.key for save in desk.saves if save.kind == "prices"] == ["2026-02-11"]


@pytest.mark.parametrize("later_messages", [1, 100])
def test_an_old_retained_message_only_fills_gaps(later_messages):
    desk = Desk()
    desk.send(own([0.1, 0.1]))
    for count in range(later_messages, 0, -1):
        desk.send(own([0.2 + count / 10]))
    desk.store(desk.book.flush())
    desk.restart()
    desk.send(own([0.1, 0.1]), retain=True)
    assert desk.prices(0, 1) == [0.3, 0.1]


def test_a_message_retained_while_hemsd_was_down_counts():
    desk = Desk()
    desk.send(own([0.1, 0.1]))
    desk.restart()
    desk.send(own([0.4]), retain=True)
    assert desk.prices(0, 1) == [0.4, 0.1]


def test_a_retained_message_does_not_override_one_that_has_just_come_live():
    desk = Desk()
    desk.send(own([0.3]))
    desk.send(own([0.1, 0.1]), retain=True)
    assert desk.prices(0, 1) == [0.3, 0.1]


def test_a_forecast_does_not_replace_a_published_price():
    desk = Desk()
    desk.send(own([0.3], first=5))
    desk.apply(PriceUpdate((PriceInterval(hour(5), hour(7), 0.1, True),)))
    assert [desk.interval(count)[2:] for count in (5, 6)] == [(0.3, False), (0.1, True)]


@pytest.mark.parametrize(
    "update",
    [PriceUpdate(hourly([0.5]), currency="SEK"), PriceUpdate(hourly([float("nan")])), PriceUpdate(hourly([1], 9000))],
)
def test_a_refused_update_changes_nothing(update):
    desk = Desk()
    desk.send(own([0.1]))
    with pytest.raises(InputError):
        desk.apply(update)
    assert (desk.prices(0), desk.book.revision, desk.book.flush()) == ([0.1], 1, [])


def test_a_real_time_price_counts_at_once_and_repeating_it_changes_nothing():
    desk = Desk()
    desk.send("0.2", now=hour(12.1))
    assert [desk.interval(count)[2:] for count in (12, 12.9, 13)] == [(0.2, False), (0.2, False), (0.2, True)]
    desk.send("0.2", now=hour(12.3))
    assert desk.book.revision == 1
    desk.send("0.6", now=hour(12.5))
    assert desk.prices(12.4, 12.5, 12.9) == [0.2, 0.6, 0.6]


def test_a_current_price_beside_a_list_touches_only_the_current_interval():
    desk = Desk()
    desk.send([[hour(n / 4), hour(n / 4 + 0.25), 0.2004 + n / 10] for n in range(4)])
    desk.send("0.2", now=hour(0.1))
    assert desk.book.revision == 1
    desk.send("0.9", now=hour(0.1))
    assert desk.prices(0.2, 0.25) == [0.9, 0.3004]


def test_a_tariff_follows_the_local_clock_the_weekday_and_the_season():
    winter_evening = Rate(0.5, window(17, 20), frozenset(range(5)), (Season((11, 1), (3, 31)),))
    desk = Desk(tariff=(Rate(0.3), winter_evening, Rate(0.1, window(22, 6))))
    expected = {"02-10T05:59": 0.1, "02-10T06:00": 0.3, "02-10T18:00": 0.5, "02-14T18:00": 0.3, "03-31T17:00": 0.5}
    expected |= {"04-01T18:00": 0.3, "03-29T05:59": 0.1, "03-29T06:00": 0.3, "10-25T05:59": 0.1, "10-25T22:00": 0.1}
    assert desk.prices(*((at(f"2026-{time}") - T0) / HOUR for time in expected)) == list(expected.values())
    assert not desk.interval(0).estimated
    assert desk.problems() == []


def test_fees_and_the_surcharge_are_added_before_vat():
    desk = Desk(fees=(Rate(0.1, window(0.5, 2)),), surcharge=0.02, vat=0.25)
    desk.send(own([0.2, -0.2, 0.2]))
    desk.send({"start": stamp(2), "end": stamp(3), "price": 0.98}, PEAK)
    assert desk.prices(0, 0.5, 1, 2) == [0.275, 0.4, -0.1, 1.25]


def test_a_stale_feed_is_reported_in_the_same_words_until_it_returns():
    desk = Desk()
    desk.send(own([0.2] * 24))
    assert desk.problems(hour(24.4)) == []
    assert desk.problems(hour(25)) == ["feed_stale"]
    assert desk.book.problems(hour(25)) == desk.book.problems(hour(90))
    desk.send(own([0.2], first=90), now=hour(90))
    assert desk.problems(hour(90)) == []


@pytest.mark.parametrize(
    ("currency", "prices", "problems"),
    [
        ("EUR", [21, 30, 12], ["feed_scale"]),
        ("EUR", [0.0002, 0.0003], ["feed_scale"]),
        ("EUR", [0.1, 2.3, 0.2, 0, -0.5], []),
        ("EUR", [0, 0], []),
        ("SEK", [2.1, 3.0], []),
    ],
)
def test_prices_that_look_far_off_are_reported(currency, prices, problems):
    desk = Desk(currency)
    desk.send(own(prices))
    assert desk.problems() == problems


def test_a_clash_of_units_is_a_problem_while_it_lasts():
    desk = Desk(unit="ct/kWh")
    desk.send(own([0.2]) | {"unit": "EUR/kWh"})
    assert desk.problems() == ["feed_unit"]
    desk.send(own([20]))
    assert desk.problems() == []


def test_a_feed_that_changes_all_day_is_stored_twice_an_hour():
    desk, rng, commits = Desk(), random.Random(1), 0
    for minutes in range(0, 2 * 24 * 60, 5):
        desk.send(str(price := round(rng.uniform(0.1, 0.4), 3)), now=T0 + minutes * 60)
        commits += bool(desk.saves) and minutes >= 24 * 60
    assert 40 <= commits <= 49
    desk.store(desk.book.flush())
    desk.restart()
    assert desk.prices(47.99) == [price]


def test_the_store_stays_small_whatever_is_sent():
    desk = Desk()
    for day in range(60):
        desk.apply(PriceUpdate(hourly([0.1 + day / 1000] * 24, 24 * day), topic=f"day/{day}"), hour(24 * day))
    assert len(desk.records["prices"]) <= 32
    assert len(json.dumps(desk.records)) < 30_000
    now = hour(24 * 60)
    desk.apply(PriceUpdate(tuple(PriceInterval(now + n, now + n + 1, n % 7 / 10) for n in range(20_000))), now)
    desk.store(desk.book.flush())
    assert sum(len(day["rows"]) for day in desk.records["prices"].values()) == MAX_ENTRIES
    assert desk.book.curve(now + 3, now + 4, now) == [(now + 3, now + 4, 0.3, False)]


def test_damaged_records_and_those_in_another_currency_are_left_out():
    desk = Desk()
    desk.send(own([0.2], first=12))
    desk.records["prices"] |= {"2026-02-11": {"rows": 5}, "junk": 1}
    desk.records |= {"peak_events": {"x": {"arrival": 1, "event": {}}}, "price_messages": {"t": []}}
    desk.restart()
    assert desk.prices(12) == [0.2]
    desk.home = Desk("SEK").home
    desk.restart()
    assert desk.book.curve(T0, hour(24), T0) == []


@pytest.mark.parametrize("day", ["2026-02-10", "2026-03-28", "2026-10-24"])
def test_the_curve_is_gapless_and_the_same_as_after_a_restart(day):
    rng, first = random.Random(day), at(day)
    desk = Desk(fees=(Rate(0.05, window(2.5, 7)),), vat=0.1)
    for _ in range(40):
        start, length = first + rng.randrange(-200, 300) * 900, rng.choice([300, 900, HOUR, DAY])
        if rng.random() < 0.15:
            desk.send({"id": rng.randrange(3), "start": stamp((start - T0) / HOUR), "duration": "3h"}, PEAK, first)
        else:
            prices = (PriceInterval(start + n * length, start + (n + 1) * length, rng.random()) for n in range(3))
            desk.apply(PriceUpdate(tuple(prices)), first)
        since, until = first - 3 * DAY + 77, first + 2 * DAY + 11
        curve = desk.book.curve(since, until, first)
        assert (curve[0].start, curve[-1].end) == (since, until)
        assert all(a.start < a.end == b.start for a, b in itertools.pairwise(curve))
        desk.store(desk.book.flush())
        assert type(desk.book)(desk.home, desk.records).curve(since, until, first + HOUR) == curve
