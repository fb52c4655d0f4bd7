import json
import random

import pytest

from hemsd.model.errors import InputError
from hemsd.model.prices import FeedMapping
from tests.prices.making import T0, damaged, hour, hourly, own, read, stamp


def rows(start, end, price, scale=1, time=stamp, first=0, **extra):
    """Two hours, at 0.25 and -0.05 per kWh."""
    return [
        {start: time(first + n), price: round(value * scale, 6), **({end: time(first + n + 1)} if end else {}), **extra}
        for n, value in enumerate((0.25, -0.05))
    ]


def millis(count):
    return int(hour(count) * 1000)


def bare_utc(count):
    return ("2026-02-09T23:00:00", "2026-02-10T00:00:00")[count]


def late(count):
    return stamp(count).replace(":00+", ":01+")


def portal(**areas):
    entries = [
        {"deliveryStart": stamp(n), "deliveryEnd": stamp(n + 1), "entryPerArea": {k: v[n] for k, v in areas.items()}}
        for n in range(2)
    ]
    blocks = [{"blockName": "Peak", "deliveryStart": stamp(0), "deliveryEnd": stamp(2), "averagePricePerArea": {}}]
    return {"currency": "EUR", "multiAreaEntries": entries, "blockPriceAggregates": blocks}


def tibber_home(name, today):
    return {"appNickname": name, "currentSubscription": {"priceInfo": {"today": today, "tomorrow": []}}}


def amber(channel, scale):
    return [
        row | {"startTime": late(n)}
        for n, row in enumerate(rows("startTime", "endTime", "perKwh", scale, channelType=channel))
    ]


FEEDS = {
    "own": ("EUR", own([0.25, -0.05])),
    "own with a unit": ("EUR", own([25, -5]) | {"unit": "ct/kWh"}),
    "Nord Pool sensor": (
        "SEK",
        {
            "raw_today": rows("start", "end", "value", 100),
            "raw_tomorrow": [],
            "today": [25, -5],
            "unit": "kWh",
            "currency": "SEK",
            "price_in_cents": True,
        },
    ),
    "Nord Pool action": ("NOK", {"NO2": rows("start", "end", "price", 1000)}),
    "Nord Pool portal": ("EUR", portal(EE=[250, -50])),
    "Tibber": (
        "EUR",
        {
            "data": {
                "viewer": {
                    "homes": [
                        tibber_home("Hut", rows("startsAt", None, "total")),
                        {"id": "x", "appNickname": "Old", "currentSubscription": None},
                    ]
                }
            }
        },
    ),
    "Tibber action": ("EUR", {"prices": {"Hut": rows("start_time", None, "price")}}),
    "Octopus": (
        "GBP",
        {"count": 2, "results": rows("valid_from", "valid_to", "value_inc_vat", 100, payment_method=None)[::-1]},
    ),
    "Octopus in Home Assistant": ("GBP", {"rates": rows("start", "end", "value_inc_vat")}),
    "aWATTar": ("EUR", {"data": rows("start_timestamp", "end_timestamp", "marketprice", 1000, millis, unit="Eur/MWh")}),
    "ENTSO-E sensor": (
        "EUR",
        {"prices_today": rows("time", None, "price"), "prices": rows("time", None, "price", first=1)},
    ),
    "Energi Data Service sensor": (
        "DKK",
        {"raw_today": rows("hour", None, "price", 100), "raw_tomorrow": None, "use_cent": True, "unit": "kWh"},
    ),
    "Energi Data Service": (
        "EUR",
        {"records": rows("TimeUTC", None, "DayAheadPriceEUR", 1000, bare_utc, DayAheadPriceDKK=9, PriceArea="DK1")},
    ),
    "EPEX Spot": ("EUR", {"data": rows("start_time", "end_time", "price_per_kwh")}),
    "older EPEX Spot": ("GBP", {"data": rows("start_time", "end_time", "price_pence_per_kwh", 100)}),
    "Amber": ("AUD", amber("general", 100) + amber("controlledLoad", 60) + amber("feedIn", -30)),
    "evcc": ("EUR", rows("start", "end", "value")),
    "evcc triples": ("EUR", [[hour(0), hour(1), 0.25], [hour(1), hour(2), -0.05]]),
}

WRAPPERS = {
    "bare": lambda document: document,
    "state object": lambda document: {"entity_id": "sensor.p", "state": "3.1", "attributes": document},
    "Node-RED": lambda document: {"_msgid": "a1", "topic": "t", "payload": document},
    "Node-RED text": lambda document: {"payload": json.dumps(document)},
    "list of states": lambda document: [
        {"entity_id": "sun.sun", "state": "up", "attributes": {}},
        {"attributes": document},
    ],
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("feed", FEEDS)
def test_every_feed_gives_the_same_prices_in_every_wrapper(feed, wrapper):
    currency, document = FEEDS[feed]
    update = read(WRAPPERS[wrapper](document), currency=currency)
    assert update.intervals == hourly([0.25, -0.05])
    assert not update.warnings


def test_comed_gives_the_past_and_the_current_price():
    payload = [{"millisUTC": str(millis(0) + n * 300_000), "price": price} for n, price in ((3, "4.5"), (0, "-0.2"))]
    update = read(payload, currency="USD", now=T0 + 1300)
    assert [each[:3] for each in update.intervals] == [(T0, T0 + 300, -0.002), (T0 + 900, T0 + 1200, 0.045)]
    assert update.current == 0.045
    assert read(payload, currency="USD", now=hour(3)).current is None


def test_forecasts_are_marked_and_give_way_to_published_prices():
    update = read({"raw_today": rows("hour", None, "price"), "forecast": rows("hour", None, "price", 2, first=1)})
    assert [(each.price, each.estimated) for each in update.intervals] == [(0.25, False), (-0.05, False), (-0.1, True)]


@pytest.mark.parametrize(
    ("document", "select", "choices"),
    [
        (portal(SE3=[1, 2], SE4=[250, -50]), "se4", "'SE3', 'SE4'"),
        ({"FI": rows("start", "end", "price"), "EE": rows("start", "end", "price", 1000)}, "EE", "'FI', 'EE'"),
        (
            {"prices": {"Flat": rows("start_time", None, "price", 2), "Hut": rows("start_time", None, "price")}},
            "Hut",
            "'Flat', 'Hut'",
        ),
        (
            {
                "homes": [
                    tibber_home("Flat", rows("startsAt", None, "total", 2)),
                    tibber_home("Hut", rows("startsAt", None, "total")),
                ]
            },
            "hut",
            "'Flat', 'Hut'",
        ),
        (
            [
                {
                    "entity_id": f"sensor.{name}",
                    "attributes": {"data": rows("start_time", "end_time", "price_per_kwh", scale)},
                }
                for name, scale in (("net", 0.5), ("total", 1))
            ],
            "total",
            "'sensor.net', 'sensor.total'",
        ),
    ],
)
def test_several_series_need_a_choice(document, select, choices):
    with pytest.raises(InputError, match=f"{choices}.*select"):
        read(document)
    with pytest.raises(InputError, match=f"none of: {choices}"):
        read(document, select="elsewhere")
    assert read(document, select=select).intervals == hourly([0.25, -0.05])


def test_another_area_is_not_taken_for_the_selected_one():
    with pytest.raises(InputError, match="none of: 'FI'"):
        read({"FI": rows("start", "end", "price", 1000)}, select="EE")


def test_an_open_ended_rate_holds_for_the_coming_days():
    rate = {"valid_from": "2025-10-01T00:00:00Z", "valid_to": None, "value_inc_vat": 24.5}
    (interval,) = read({"results": [rate]}, currency="GBP").intervals
    assert interval.price == 0.245
    assert interval.end > hour(48)


def test_the_settings_give_the_unit_only_where_the_feed_does_not():
    assert read(own([25, -5]), unit="ct/kWh").intervals == hourly([0.25, -0.05])
    for name in ("aWATTar", "Nord Pool portal", "own with a unit"):
        update = read(FEEDS[name][1], unit="EUR/kWh")
        assert update.intervals == hourly([0.25, -0.05])
        assert [warning.type for warning in update.warnings] == ["feed_unit"]


@pytest.mark.parametrize("feed", ["Octopus", "Nord Pool sensor", "Amber"])
def test_another_currency_is_refused(feed):
    currency, document = FEEDS[feed]
    with pytest.raises(InputError, match=f"{currency}, but site.currency is EUR"):
        read(document)


def test_the_settings_describe_a_feed_that_is_not_listed():
    slots = [{"from": stamp(n), "cost": {"gross": value}} for n, value in enumerate((25, -5))]
    document = {"result": {"slots": slots, "export": [{"from": stamp(0), "cost": {"gross": 1}}]}}
    mapping = FeedMapping("cost.gross", "from", lists=("result.slots",))
    assert read(document, mapping=mapping, unit="ct/kWh").intervals == hourly([0.25, -0.05])
    with pytest.raises(InputError, match=r"prices\.unit"):
        read(document, mapping=mapping)
    assert read({"now": {"cost": 25}}, mapping=FeedMapping("now.cost"), unit="ct/kWh").current == 0.25


def test_an_unknown_shape_is_refused_with_its_fields():
    with pytest.raises(InputError, match=r"'slots'.*'from', 'cost'.*\[prices.feed\]"):
        read({"slots": [{"from": stamp(0), "cost": 1}], "price": 3})


@pytest.mark.parametrize(
    "payload",
    [
        "",
        " ",
        "null",
        "[]",
        "{}",
        "unavailable",
        '"unknown"',
        {"FI": []},
        {"prices": None},
        own([None, None]),
        {"prices": [], "unit": "ct/kWh"},
        {"state": "2.5", "attributes": {"raw_today": [], "raw_tomorrow": None, "currency": "EUR"}},
        {"data": {"viewer": {"homes": [{"id": "1", "appNickname": "Hut", "currentSubscription": None}]}}},
    ],
)
def test_no_data_is_an_empty_update(payload):
    assert read(payload).is_empty


def test_a_null_leaves_a_gap_and_zero_is_a_price():
    assert read(own([0, None, -0.1])).intervals == (*hourly([0]), *hourly([-0.1], first=2))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"start": stamp(1), "price": "cheap"}, "Row 2.*'cheap'"),
        ({"start": stamp(1), "price": "NaN"}, "Row 2.*'NaN'"),
        ({"start": stamp(1), "price": True}, "Row 2.*not a price"),
        ({"start": stamp(1), "price": 1e300}, "too large"),
        ({"start": stamp(1)}, "Row 2.*no price"),
        ({"price": 1}, "Row 2.*no start"),
        ({"start": "soon", "price": 1}, "Row 2.*'soon'"),
        ({"start": "9999-01-01T00:00Z", "price": 1}, "year"),
        ({"start": stamp(1), "end": stamp(1), "price": 1}, "not after its start"),
        ({"start": stamp(0), "price": 1}, "different prices"),
        (7, "Row 2.*not an object"),
    ],
)
def test_one_bad_row_refuses_the_whole(row, cause):
    with pytest.raises(InputError, match=cause):
        read({"prices": [{"start": stamp(0), "price": 0.2}, row]})


@pytest.mark.parametrize("unit", ["bananas", "apples/kWh", "EUR/m3"])
def test_an_unknown_unit_is_refused(unit):
    with pytest.raises(InputError, match="not a unit"):
        read(own([1]) | {"unit": unit})


@pytest.mark.parametrize(
    ("starts", "lengths"),
    [
        ([0, 1, 2, 5, 6], [1, 1, 1, 1, 1]),
        ([0, 1, 2, 3, 3.25, 3.5, 3.75, 4], [1, 1, 1, 0.25, 0.25, 0.25, 0.25, 0.25]),
        ([0, 7, 17, 20], [7, 10, 3, 3]),
        ([4], [1]),
    ],
)
def test_a_row_with_no_end_holds_until_the_next_but_not_across_missing_rows(starts, lengths):
    update = read([{"start": stamp(start), "price": 0.1} for start in starts])
    assert [(each.end - each.start) / 3600 for each in update.intervals] == lengths


def test_a_damaged_payload_is_read_or_refused_but_never_crashes():
    rng, outcomes = random.Random(4), set()
    for currency, document in [*FEEDS.values()] * 60:
        try:
            update = read(damaged(document, rng), currency=currency)
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all(each.start < each.end for each in update.intervals)
    assert outcomes == {"read", "refused"}
