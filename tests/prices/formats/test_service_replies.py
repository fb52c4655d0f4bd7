"""Shapes that web services send, and what they send in place of prices."""

import json

import pytest

from hemsd.model.errors import InputError
from hemsd.model.prices import FeedMapping, PriceSettings
from hemsd.prices.formats.documents import read_document
from hemsd.prices.formats.reading import Context
from tests.prices.services.asking import BERLIN, at

NOON = at("2026-01-15T12:00")


def read(document, **settings):
    text = document if isinstance(document, str) else json.dumps(document)
    return read_document(text, Context(PriceSettings(**settings), BERLIN, None, NOON))


def rows(document, **settings):
    return [(each.start, each.price) for each in read(document, **settings).intervals]


def mapped(document, select=None, **fields):
    return rows(document, mapping=FeedMapping(**fields), unit="ct/kWh", select=select)


def test_parallel_lists_are_known_or_can_be_mapped():
    times = [NOON, NOON + 900, NOON + 1800]
    assert rows({"unix_seconds": times, "price": [90, None, -5]}) == [(NOON, 0.09), (NOON + 1800, -0.005)]
    assert read({"unix_seconds": [], "price": [], "unit": "EUR / MWh"}).is_empty
    nested = {"result": {"axis": {"T": times[:2]}, "Cost": [9, 8]}}
    assert mapped(nested, start="axis.T", price="Cost") == [(NOON, 0.09), (NOON + 900, 0.08)]
    with pytest.raises(InputError, match="'unix_seconds' has 3 and 'price' has 2"):
        read({"unix_seconds": times, "price": [1, 2]})


@pytest.mark.parametrize("hour", [12, "12", "12:00", "12:00:00", "12-13", "12:00 - 13:00"])
def test_a_date_and_an_hour_can_be_mapped(hour):
    assert mapped([{"d": "15.01.2026", "h": hour, "p": 9}], date="d", start="h", price="p") == [(NOON, 0.09)]


@pytest.mark.parametrize(
    ("day", "hours"),
    [("2026-01-15", range(1, 25)), ("2025-10-26", range(1, 26)), ("2025-10-26", [0, 1, 2, *range(2, 24)])]
    + [("2026-03-29", hours) for hours in (range(1, 24), [0, 1, *range(3, 24)])],
)
def test_the_hours_of_a_whole_day_are_counted_from_midnight(day, hours):
    document = [{"d": day, "h": hour, "p": 100 * index} for index, hour in enumerate(hours)]
    expected = [(at(day) + index * 3600, index) for index in range(len(hours))]
    assert mapped(document, date="d", start="h", price="p") == expected


def test_pvpc_has_the_day_first_and_two_tariffs():
    document = {"PVPC": [{"Dia": "01/02/2026", "Hora": "07-08", "PCB": "171,48", "CYM": "150,00"}]}
    assert rows(document) == [(at("2026-02-01T07:00"), 0.17148)]
    assert rows(document, select="cym")[0][1] == 0.15


def test_one_of_several_zones_in_a_list_is_chosen():
    zones = (("Ceuta", 150), ("Península", 110))
    values = [{"datetime_utc": "2026-01-15T11:00:00Z", "geo_name": name, "value": price} for name, price in zones]
    document, fields = (
        {"indicator": {"values": values}},
        {"start": "datetime_utc", "price": "value", "series": "geo_name"},
    )
    assert (rows(document), rows(document, select="ceuta")) == ([(NOON, 0.11)], [(NOON, 0.15)])
    assert mapped(document, "Ceuta", **fields) == [(NOON, 1.5)]
    with pytest.raises(InputError, match="several series of prices: 'Ceuta', 'Península'"):
        mapped(document, **fields)


def test_energyzero_s_usual_list_has_tax_and_a_plain_list_of_that_name_is_still_read():
    def listed(price):
        return [{"start": "2026-01-15T11:00Z", "end": "2026-01-15T11:15Z", "price": price}]

    document = {"base": listed({"value": "0.08"}), "all_in_with_vat": listed({"value": "0.22"})}
    assert (rows(document), rows(document, select="base")) == ([(NOON, 0.22)], [(NOON, 0.08)])
    assert rows({"base": listed(0.3)}) == [(NOON, 0.3)]


def acknowledgement(reason):
    name = "Acknowledgement_MarketDocument"
    return f'<{name} xmlns="urn:x"><Reason><code>999</code><text>{reason}</text></Reason></{name}>'


@pytest.mark.parametrize(
    "document",
    [
        {"errors": [{"message": "invalid token"}], "data": None},
        {"payload": {"errors": [{"message": "invalid token"}], "data": None}},
        {"error": {"code": 7, "message": "invalid token"}, "prices": []},
        {"code": 3, "message": "invalid token"},
        {"detail": "invalid token"},
        acknowledgement("invalid token"),
    ],
)
def test_a_service_s_own_reason_is_given(document):
    with pytest.raises(InputError, match="the service says 'invalid token'"):
        read(document)


def test_no_data_and_a_remark_beside_prices_are_no_refusal():
    assert read(acknowledgement("No matching data found for Data item")).is_empty
    assert read({"errors": [], "message": "ok", "data": []}).is_empty
    assert read({"price": 0.2, "message": "ok", "error": None}, unit="EUR/kWh").current == 0.2


def amber(*channels):
    times = {"startTime": "2026-01-15T11:00:01Z", "endTime": "2026-01-15T11:30:00Z"}
    return [times | {"channelType": channel, "perKwh": 30 - 10 * index} for index, channel in enumerate(channels)]


def tibber(**home):
    today = [{"startsAt": "2026-01-15T12:00+01:00", "total": 0.3}]
    return {"data": {"viewer": {"homes": [home | {"currentSubscription": {"priceInfo": {"today": today}}}]}}}


@pytest.mark.parametrize(
    ("document", "select", "price"),
    [
        (amber("general", "controlledLoad"), None, 0.3),
        (amber("general", "controlledLoad"), "controlledLoad", 0.2),
        (amber("general", "controlledLoad"), "controlled load", 0.2),
        (tibber(appNickname="Town house"), "town", 0.3),
    ],
)
def test_select_is_obeyed(document, select, price):
    assert rows(document, select=select) == [(NOON, price)]


@pytest.mark.parametrize(
    ("document", "select"),
    [
        (amber("general"), "controlledLoad"),
        (amber("general", "controlledLoad"), "hot water"),
        (tibber(appNickname="Town house"), "Cabin"),
        (tibber(), "Cabin"),
        ({"prices": {"Town house": [{"start_time": "2026-01-15T12:00+01:00", "price": 0.3}]}}, "Cabin"),
    ],
)
def test_or_else_refused(document, select):
    with pytest.raises(InputError, match="which is none of"):
        read(document, select=select)
