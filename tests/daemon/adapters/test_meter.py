import json

import pytest

from hemsd.control.actions import SwitchPlug
from hemsd.control.events import MeterRead
from hemsd.daemon.adapters.meter import MeterReader, read_power_kw
from hemsd.model.errors import InputError
from hemsd.model.home import Meter
from hemsd.model.message import Message
from tests.daemon.homes import DISHWASHER, at

PLAIN, NESTED = Meter("meter", 0.001), Meter("meter", 1.0, "grid.power")


@pytest.mark.parametrize(
    ("meter", "payload", "power_kw"),
    [
        (PLAIN, b" 1500\n", 1.5),
        (PLAIN, b'"-250.0"', -0.25),
        (PLAIN, b"0", 0),
        (PLAIN, b"unavailable", None),
        (PLAIN, b"", None),
        (NESTED, b'{"grid": {"power": 2.5}}', 2.5),
        (NESTED, b'{"grid": {"power": "2.5"}}', 2.5),
        (NESTED, b'{"grid": {"power": null}}', None),
        (NESTED, b"unknown", None),
        (NESTED, b'{"grid": {"power": [1.5, 1, -0.5]}}', 2),
        (NESTED, b'{"grid": {"power": [1.5, null, 1]}}', None),
        (PLAIN, b"[1000, 500]", 1.5),
        (Meter("meter", 1.0, "p.1"), b'{"p": [1, 2]}', 2),
        (Meter("meter", 1.0, "-p"), b'{"p": 2}', -2),
        (Meter("meter", 1.0, "-p"), b'{"-p": 2}', 2),
        (Meter("meter", 1.0, ("+in", "-out")), b'{"in": [2, 1], "out": 0.5}', 2.5),
    ],
)
def test_readings(meter, payload, power_kw):
    assert read_power_kw(payload, meter) == power_kw


@pytest.mark.parametrize(
    ("meter", "payload", "cause"),
    [
        (PLAIN, b"inf", "not a home's power"),
        (PLAIN, b"2147483647", "not a home's power"),
        (PLAIN, b'{"power": 1}', "set meter.field"),
        (PLAIN, b"\xff", "UTF-8"),
        (NESTED, b'{"grid": {"watts": 1}}', "no field"),
        (NESTED, b'{"grid": {"power": true}}', "not a home's power"),
    ],
)
def test_junk_is_named(meter, payload, cause):
    with pytest.raises(InputError, match=cause):
        read_power_kw(payload, meter)


def test_a_replay_is_no_reading_and_junk_is_reported_hourly(make_context):
    reader = MeterReader(make_context(f'[meter]\ntopic = "meter"\nunit = "W"\n{DISHWASHER}'))
    assert not reader.receive(Message("meter", b"9000", retain=True), at(0))
    assert reader.receive(Message("meter", b"9000"), at(0)) == [MeterRead(9)]
    notices = [each for second in range(0, 7000, 10) for each in reader.receive(Message("meter", b"?"), at(0) + second)]
    assert [notice.type for notice in notices] == ["rejected"] * 2
    assert "more like this" in notices[1].message


class Listener:
    def __init__(self, context):
        self.reader, self.said = MeterReader(context), []

    def hear(self, second, topic, body, retain=False):
        """The reading that follows, if one does."""
        outputs = self.reader.receive(Message(topic, json.dumps(body).encode(), retain), at(0) + second)
        self.said += [each.message for each in outputs if not isinstance(each, MeterRead)]
        return next((each.power_kw for each in outputs if isinstance(each, MeterRead)), None)


@pytest.fixture
def meter(make_context):
    def make(**keys):
        lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        return Listener(make_context(f'[meter]\nunit = "kW"\n{lines}{DISHWASHER}'))

    return make


def test_a_topic_for_each_phase_is_summed_once_all_have_come(meter):
    phases = meter(topic=["a", "b", "c"])
    assert [each.topic for each in phases.reader.subscriptions()] == ["a", "b", "c"]
    steps = [(0, "a", 1), (4, "b", 2), (9, "c", -0.5), (12, "b", 4), (13, "a", "unavailable"), (14, "c", 1)]
    assert [phases.hear(*step) for step in steps] == [None, None, 2.5, 4.5, None, None]
    assert phases.hear(20, "a", 1) == 6


def test_import_and_export_may_come_in_fields_and_on_topics_of_their_own(meter):
    apart = meter(topic=["x", "y"], field=["in", "-out"])
    assert [apart.hear(0, "x", {"in": 3}), apart.hear(1, "y", {"out": 1})] == [None, 2]


@pytest.mark.parametrize(("topic", "heard_on", "power_kw"), [(["-grid"], "grid", -2), ("-grid", "-grid", 2)])
def test_a_minus_subtracts_a_listed_topic_and_belongs_to_a_single_one(meter, topic, heard_on, power_kw):
    assert meter(topic=topic).hear(0, heard_on, 2) == power_kw


def test_an_export_that_rests_at_zero_need_not_be_repeated(meter):
    night = meter(topic=["in", "-out"])
    assert [night.hear(0, "out", 0, retain=True), night.hear(0, "in", 9, retain=True)] == [None, None]
    assert [night.hear(second, "in", 1) for second in (1, 30_000)] == [1, 1]


def test_a_phase_that_goes_silent_ends_the_readings_and_is_named(meter):
    phases = meter(topic=["a", "b"])
    phases.hear(0, "b", 2)
    readings = [phases.hear(second, "a", 1) for second in range(0, 1200, 100)]
    assert readings == [3] * 4 + [None] * 8
    assert ['"b" has gone silent' in each for each in phases.said] == [True]
    assert phases.hear(1200, "b", 2) == 3


def test_after_an_off_a_sum_waits_for_the_phase_that_carried_the_load_unless_it_has_risen(meter):
    phases = meter(topic=["a", "b"])
    assert [phases.hear(0, "a", 4), phases.hear(0, "b", 2)] == [None, 6]
    phases.reader.observe(SwitchPlug("heater", False), at(0))
    assert [phases.hear(30, "a", 4.1), phases.hear(30, "b", 0.4)] == [None, 4.5]
    phases.reader.observe(SwitchPlug("car", False), at(0) + 31)
    assert phases.hear(32, "a", 7) == 7.4
    phases.reader.observe(SwitchPlug("pump", False), at(0) + 33)
    assert [phases.hear(34, "a", 5), phases.hear(64, "a", 5)] == [None, 5.4]


@pytest.mark.parametrize("field", ["em.power", ["em.power", "-em.back"]])
def test_other_messages_on_the_topic_are_no_fault_even_before_the_first_reading(meter, field):
    mixed = meter(topic="rpc", field=field)
    assert [mixed.hear(second, "rpc", {"sys": {}}) for second in (0, 280)] == [None, None]
    assert mixed.hear(290, "rpc", {"em": {"power": 2, "back": 0}}) == 2
    mixed.reader.receive(Message("rpc", b"not JSON"), at(0) + 300)
    assert {mixed.hear(second, "rpc", {"sys": {}}) for second in range(300, 9000, 60)} == {None}
    assert mixed.said == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"topic": "a", "field": "typo"}, 'no field "typo". Check meter.field'),
        ({"topic": "a", "field": ["p", "-typo"]}, 'no field "typo". Check meter.field'),
        ({"topic": ["a", "typo"], "field": "p"}, 'on "typo". Check meter.topic'),
    ],
)
def test_a_field_or_topic_that_never_comes_is_named(meter, keys, cause):
    wrong = meter(**keys)
    assert {wrong.hear(second, "a", {"p": 1}) for second in range(0, 3000, 60)} == {None}
    assert [cause in each for each in wrong.said] == [True]
