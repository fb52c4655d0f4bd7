import json
import random

import pytest

from hemsd.model.errors import InputError
from hemsd.model.prices import PeakTerms, PriceSettings
from hemsd.prices.feeds import read_price_file
from tests.prices.making import BERLIN, PEAK, T0, Desk, damaged, hour, hourly, own, stamp


def event(*values, name="e1", first=0, kind="PRICE", **extra):
    intervals = [
        {
            "id": n,
            "payloads": [{"type": "GHG", "values": [400]}, {"type": kind, "values": v if isinstance(v, list) else [v]}],
        }
        for n, v in enumerate(values)
    ]
    return {
        "id": name,
        "objectType": "EVENT",
        "payloadDescriptors": [{"payloadType": "PRICE", "units": "KWH", "currency": "EUR"}],
        "intervalPeriod": {"start": stamp(first), "duration": "PT1H"},
        "intervals": intervals,
    } | extra


def notification(operation, body):
    return {"objectType": "EVENT", "operation": operation, "object": body}


def test_intervals_follow_each_other_unless_they_have_their_own_period():
    desk, payload = Desk(), event(0.1, [0.2, 0.3], 0.4, 0.5)
    payload["intervals"][2]["intervalPeriod"] = {"start": stamp(6), "duration": "PT2H"}
    desk.send(payload)
    assert desk.prices(0, 1, 1.5, 7.5, 8) == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert desk.interval(3).estimated


@pytest.mark.parametrize(
    "cancellation",
    [
        notification("DELETE", {"id": "e1"}),
        notification("UPDATE", event(0.9, intervalPeriod={"start": "0001-01-01", "duration": "PT0S"})),
    ],
)
def test_an_update_replaces_the_event_and_cancelling_brings_back_what_was_beneath(cancellation):
    desk = Desk()
    desk.send(own([0.2, 0.2]))
    desk.send(notification("CREATE", event(0.7, 0.8)))
    desk.send(notification("UPDATE", event(0.9)))
    desk.send(notification("UPDATE", {"id": "e1", "programID": "p", "intervals": []}))
    desk.restart()
    assert desk.prices(0, 1) == [0.9, 0.2]
    desk.send(cancellation)
    assert desk.prices(0, 1) == [0.2, 0.2]


def test_the_lower_priority_number_wins_and_then_the_newer_event():
    desk = Desk()
    desk.send([event(0.1, priority=1), event(0.2, 0.2, name="z", priority=5)])
    desk.send(event(0.3, 0.3, name="b", priority=5))
    desk.restart()
    assert desk.prices(0, 1) == [0.1, 0.3]


def test_an_older_version_of_an_event_is_ignored():
    desk = Desk()
    desk.send(event(0.3, modificationDateTime=stamp(-1)))
    desk.send(event(0.1, modificationDateTime=stamp(-2)))
    assert desk.prices(0) == [0.3]


def test_an_events_own_duration_repeats_or_cuts_its_intervals():
    standing, cut = Desk(), Desk()
    standing.send(event(0.1, 0.2, 0.3, duration="P9999Y"))
    assert standing.prices(3000, 3001, 3002) == [0.1, 0.2, 0.3]
    assert standing.problems(hour(3000)) == []
    cut.send(event(0.1, 0.2, 0.3, duration="PT90M"))
    assert [cut.interval(count).estimated for count in (1.25, 1.75)] == [False, True]


def test_an_event_that_starts_now_does_not_slide_when_it_is_replayed():
    desk, payload = Desk(), event(0.9, intervalPeriod={"start": "0001-01-01", "duration": "PT1H"})
    desk.send(own([0.2] * 6))
    desk.send(payload, now=hour(1))
    desk.restart()
    desk.send(payload, now=hour(4), retain=True)
    assert desk.prices(1, 4) == [0.9, 0.2]


def test_simple_levels_are_peaks():
    desk = Desk(peak=PeakTerms(surcharge=0.5), peak_levels={"3": PeakTerms(price=2, max_power_kw=1)})
    desk.send(own([0.2] * 3))
    desk.send(event(0, 1, 3, kind="SIMPLE"), PEAK)
    assert desk.prices(0, 1, 2) == [0.2, 0.7, 2]
    assert desk.book.power_limits(T0, hour(24)) == [(hour(2), hour(3), 1)]


def test_another_currency_is_refused():
    with pytest.raises(InputError, match=r"EUR, but site\.currency is USD"):
        Desk("USD").send(event(0.1))


def test_a_file_of_events_gives_plain_prices(tmp_path):
    path = tmp_path / "events.json"
    path.write_text(json.dumps([event(0.1, priority=1), event(0.2, 0.3, name="e2")]))
    assert read_price_file(path, PriceSettings(), BERLIN, None, T0).intervals == hourly([0.1, 0.3])


def test_a_damaged_event_never_crashes_the_book():
    rng, desk, refused = random.Random(2), Desk(), 0
    sound = [
        event(0.1, 0.2, duration="P2D"),
        notification("UPDATE", event(2, kind="SIMPLE")),
        notification("DELETE", event()),
    ]
    for payload in sound * 200:
        try:
            desk.send(damaged(payload, rng))
        except InputError:
            refused += 1
        assert all(each.start < each.end for each in desk.book.curve(T0, hour(3), T0))
    assert 0 < refused < 600


def in_units(units, *values, kind="PRICE", **extra):
    return event(*values, kind=kind, payloadDescriptors=[{"payloadType": kind, "units": units}], **extra)


@pytest.mark.parametrize(
    ("kind", "units"), [("PRICE", "THERMS"), ("PRICE", "KW"), ("PRICE", "KVARH"), ("IMPORT_CAPACITY_LIMIT", "AMPS")]
)
def test_what_is_in_other_units_is_left_out_with_a_notice(kind, units):
    desk = Desk()
    desk.send(own([0.2, 0.2]))
    (notice,) = desk.send([in_units(units, 12, kind=kind), event(0.3, name="e2", first=1)])
    assert f"{kind} is in '{units}'" in notice.message
    assert (desk.prices(0, 1), desk.book.power_limits(T0, hour(2))) == ([0.2, 0.3], [])
    assert desk.send(in_units(units, 12, kind=kind, name="e3")) == [notice]


@pytest.mark.parametrize(("units", "values"), [("KW", (3, 0)), ("W", (3000, 0)), (None, (3, 0))])
def test_a_limit_on_import_holds_for_its_window_and_leaves_the_price(units, values):
    desk = Desk(peak=PeakTerms(surcharge=0.5))
    desk.send(own([0.2] * 4))
    (notice,) = desk.send(in_units(units, *values, kind="IMPORT_CAPACITY_LIMIT", first=1))
    assert "with a limit of 3 kW." in notice.message
    desk.restart()
    assert desk.book.power_limits(T0, hour(4)) == [(hour(1), hour(2), 3), (hour(2), hour(3), 0)]
    assert desk.prices(1, 2) == [0.2, 0.2]
    desk.send(notification("DELETE", {"id": "e1"}))
    assert desk.book.power_limits(T0, hour(4)) == []


@pytest.mark.parametrize("priority", [0, 9])
def test_a_limit_and_a_peak_both_hold_whichever_has_priority(priority):
    desk = Desk(peak=PeakTerms(surcharge=0.5))
    desk.send(own([0.2]))
    desk.send(event(2, kind="SIMPLE", name="peak", priority=5))
    desk.send(in_units("KW", 3, kind="IMPORT_CAPACITY_LIMIT", priority=priority))
    desk.send(in_units("KW", 1, kind="IMPORT_CAPACITY_LIMIT", name="weaker", priority=10))
    assert (desk.prices(0), desk.book.power_limits(T0, hour(1))) == ([0.7], [(T0, hour(1), 3)])
