import pytest

from hemsd.model.plug import PlugReport
from tests.plugs.wire import message, protocol, sent


@pytest.fixture
def plug():
    return protocol(type="shelly-gen1", topic="shellies/boiler", channel=1)


def test_a_command_carries_no_timer_and_asks_for_the_state(plug):
    assert sent(plug.command(True, 900)) == [
        ("shellies/boiler/relay/1/command", "on"),
        ("shellies/boiler/command", "update"),
    ]


def test_watts_and_watt_minutes(plug):
    assert plug.read(message("shellies/boiler/relay/1/power", "500.00")) == PlugReport(power_kw=0.5)
    assert plug.read(message("shellies/boiler/relay/1/energy", "120000")).energy_kwh == pytest.approx(2.0)


def test_overpower_is_off_by_nobody_and_is_told_once_for_each_trip(plug):
    states = ("overpower", "overpower", "on", "overpower")
    reports = [plug.read(message("shellies/boiler/relay/1", state)) for state in states]
    assert (reports[0].on, reports[0].by_person) == (False, False)
    assert [bool(report.warning) for report in reports] == [True, False, False, True]


def test_a_small_uptime_marks_the_next_state_as_a_reboot(plug):
    for uptime_s in (6, 7):
        plug.read(message("shellies/boiler/online", "true"))
        plug.read(message("shellies/boiler/info", {"uptime": uptime_s}))
        assert [plug.read(message("shellies/boiler/relay/1", "off")).rebooted for _ in range(2)] == [True, False]
