import random

import pytest

from hemsd.model.errors import InputError
from hemsd.model.prices import PeakTerms, Rate
from tests.prices.making import PEAK, T0, Desk, damaged, hour, own, stamp

FLAT = (Rate(0.2),)


def peak(first=16, last=20, **fields):
    return {"id": "a", "start": stamp(first), "end": stamp(last)} | fields


@pytest.mark.parametrize(
    ("fields", "price"),
    [({"price": 0.9}, 0.9), ({"surcharge": 0.5}, 0.7), ({}, 0.6), ({"price": 90, "unit": "ct/kWh"}, 0.9)],
)
def test_a_peak_has_a_price_a_surcharge_or_that_of_the_settings(fields, price):
    desk = Desk(tariff=FLAT, peak=PeakTerms(surcharge=0.4), unit="EUR/MWh")
    desk.send(peak(**fields), PEAK)
    assert desk.prices(15.9, 16, 19.9, 20) == [0.2, price, price, 0.2]


def test_a_peak_is_announced_changed_kept_and_cancelled():
    desk = Desk(tariff=FLAT)
    (announced,) = desk.send(peak(price=0.9, max_power="2 kW"), PEAK)
    assert "16:00 to 20:00, with a limit of 2 kW, at 0.9 EUR/kWh" in announced.message
    assert desk.send(peak(price=0.9, max_power="2 kW"), PEAK) == desk.saves == []
    assert desk.book.revision == 1
    desk.send(peak(18, 21, price=0.8, max_power="1500 W"), PEAK)
    desk.restart()
    assert desk.prices(17, 20) == [0.2, 0.8]
    assert desk.book.power_limits(T0, hour(24)) == [(hour(18), hour(21), 1.5)]
    assert [notice.type for notice in desk.send({"id": "a", "cancel": True}, PEAK)] == ["peak_cancelled"]
    desk.restart()
    assert (desk.prices(20), desk.book.power_limits(T0, hour(24))) == ([0.2], [])


def test_a_retained_peak_does_not_undo_its_cancellation():
    desk = Desk(tariff=FLAT)
    desk.send(peak(price=0.9), PEAK)
    desk.send({"cancel": True}, PEAK)
    desk.restart()
    desk.send(peak(price=0.9), PEAK, retain=True)
    assert desk.prices(17) == [0.2]


def test_overlapping_peaks_give_the_higher_price_and_the_lower_limit():
    desk = Desk(tariff=FLAT)
    desk.send([peak(price=0.9, max_power="3 kW"), peak(18, 22, id="b", price=0.5, max_power="2 kW")], PEAK)
    assert desk.prices(19, 21) == [0.9, 0.5]
    assert desk.book.power_limits(T0, hour(24)) == [(hour(16), hour(18), 3), (hour(18), hour(22), 2)]


def test_a_peak_with_no_price_anywhere_still_repels_and_says_what_it_assumed():
    desk = Desk()
    (notice,) = desk.send({"start": "16:00", "duration": "4h"}, PEAK, now=hour(17))
    assert "prices.peak" in notice.message
    curve = desk.book.curve(T0, hour(24), T0)
    assert curve == [(T0, hour(16), 0, True), (hour(16), hour(20), 1, True), (hour(20), hour(24), 0, True)]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (peak(20, 16), "end after its start"),
        (peak(price=1, surcharge=1), "either"),
        (peak(max_power=3), "max_power"),
        (peak(surchage=1), "Did you mean surcharge"),
        (peak(price="1 USD/kWh"), "site.currency"),
        (peak(cancel="no"), "true or false"),
        ({"start": stamp(1)}, "end or a duration"),
        ([peak(price=1), 5], "not a peak event"),
        ([peak(id=n) for n in range(600)], "open events"),
    ],
)
def test_a_bad_peak_changes_nothing(payload, cause):
    desk = Desk(tariff=FLAT)
    with pytest.raises(InputError, match=cause):
        desk.send(payload, PEAK)
    assert (desk.book.revision, desk.book.flush(), desk.prices(17)) == (0, [], [0.2])


def quebec(*events):
    return {"evenements": [{"offre": o, "dateDebut": stamp(n), "dateFin": stamp(n + 3)} for o, n in events]}


def test_hydro_quebecs_list_is_filtered_by_offer_and_replaces_the_last_one():
    both = quebec(("Flex (TPC-DPC)", 6), ("Credit (CPC-D)", 12), ("Flex (TPC-DPC)", 16))
    with pytest.raises(InputError, match="several offers"):
        Desk().send(both)
    desk = Desk(tariff=FLAT, select="TPC-DPC", peak=PeakTerms(price=0.45))
    desk.send(both)
    desk.send(quebec(), PEAK)
    assert desk.prices(7, 13, 17) == [0.45, 0.2, 0.45]
    desk.send(quebec(("Flex (TPC-DPC)", 6)), PEAK)
    assert desk.prices(7, 17) == [0.45, 0.2]


def tempo(*colours):
    days = [{"start_date": stamp(24 * n), "end_date": stamp(24 * n + 24), "value": c} for n, c in enumerate(colours)]
    return {"tempo_like_calendars": {"values": days[::-1]}}


def test_a_tempo_colour_holds_from_six_to_six():
    levels = {"red": PeakTerms(price=0.7), "red_off_peak": PeakTerms(price=0.25)}
    desk = Desk(tariff=FLAT, peak_levels=levels)
    desk.send(tempo("RED", "WHITE", None))
    assert desk.prices(5.9, 6, 21.9, 22, 29.9, 30) == [0.2, 0.7, 0.7, 0.25, 0.25, 0.2]
    desk.send(tempo("BLUE"))
    assert desk.prices(12) == [0.2]


def test_peaks_are_not_learnt_as_usual_prices_and_are_dropped_when_long_over():
    desk = Desk()
    desk.send(own([0.2] * 24))
    desk.send(peak(price=0.9), PEAK)
    assert desk.prices(17, 41) == [0.9, 0.2]
    desk.send(peak(300, 301, id="b"), PEAK, now=hour(290))
    assert list(desk.records["peak_events"]) == ["peak:b"]


def test_a_damaged_announcement_never_crashes():
    rng, desk, refused = random.Random(3), Desk(), 0
    for payload in [peak(price=1, max_power="1 kW", level=2), tempo("RED", "BLUE"), quebec(("A", 3))] * 200:
        try:
            desk.send(damaged(payload, rng), PEAK)
        except InputError:
            refused += 1
    assert 0 < refused < 600
