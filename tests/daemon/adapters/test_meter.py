import pytest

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
