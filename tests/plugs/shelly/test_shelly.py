import pytest

from hemsd.model.plug import PlugReport
from tests.plugs.wire import message, protocol, sent_json

ANSWERS = "hemsd/home/plug/heater/rpc"


@pytest.fixture
def plug():
    return protocol(type="shelly", topic="attic/plug", channel=1)


def notification(**change):
    return message("attic/plug/events/rpc", {"method": "NotifyStatus", "params": {"ts": 1.0, "switch:1": change}})


def status(call_id=99, **fields):
    return message(ANSWERS, {"id": call_id, "result": {"id": 1, **fields}})


def test_a_command_is_followed_by_a_request_for_the_status(plug):
    caller = "hemsd/home/plug/heater"
    params = {"id": 1, "on": False, "toggle_after": 900}
    assert sent_json(plug.command(False, 900)) == [
        ("attic/plug/rpc", {"id": 1, "src": caller, "method": "Switch.Set", "params": params}),
        ("attic/plug/rpc", {"id": 2, "src": caller, "method": "Switch.GetStatus", "params": {"id": 1}}),
    ]


def test_the_old_state_in_the_answer_to_a_command_is_not_the_state(plug):
    assert plug.read(message(ANSWERS, {"id": 1, "result": {"was_on": True}})) is None


def test_partial_notifications_in_watts_and_watt_hours(plug):
    assert plug.read(notification(apower=500.0)) == PlugReport(power_kw=0.5)
    assert plug.read(notification(aenergy={"total": 2000.0})) == PlugReport(energy_kwh=2.0)
    assert plug.read(message("attic/plug/status/switch:1", {"output": True})) == PlugReport(on=True)
    assert plug.read(message("attic/plug/events/rpc", {"params": {"switch:0": {"output": True}}})) is None


def test_an_old_button_press_is_not_a_person_overruling_a_lost_command(plug):
    plug.read(status(output=True, source="MQTT"))
    assert plug.read(notification(output=False, source="button")).by_person is True
    plug.command(True, None)
    assert plug.read(status(output=False, source="button")).by_person is None


def test_its_timer_is_no_person_and_each_start_is_told_once(plug):
    assert plug.read(notification(output=False, source="timer")).by_person is False
    reports = [plug.read(status(output=False, source=source)) for source in ("init", "init", "MQTT", "init")]
    assert [report.rebooted for report in reports] == [True, False, False, True]


def test_a_tripped_protection_is_told_once_and_is_no_person(plug):
    first, second = (plug.read(status(output=False, errors=["overpower"])) for _ in range(2))
    assert "overpower" in first.warning
    assert (first.by_person, second.warning) == (False, None)


def test_a_refused_request_names_the_channel(plug):
    assert "channel 1" in plug.read(message(ANSWERS, {"id": 1, "error": {"message": "no such id"}})).warning


@pytest.mark.parametrize(
    ("revert_after_s", "started_at", "warning"),
    [(None, 6000, "asked for none"), (900, 5700, "does not restart"), (900, 6010, None)],
)
def test_a_timer_that_a_command_did_not_replace_is_a_warning(plug, revert_after_s, started_at, warning):
    plug.command(True, revert_after_s)
    plug.read(message(ANSWERS, {"id": 1, "result": {"was_on": True}}))
    after = status(2, output=True, timer_started_at=started_at, timer_duration=900, aenergy={"minute_ts": 6000})
    said = plug.read(after).warning
    assert warning in said if warning else said is None


def test_a_lost_command_is_not_blamed_on_the_timer(plug):
    plug.command(False, None)
    assert plug.read(status(2, output=True, timer_started_at=1, timer_duration=900)).warning is None


def test_only_a_retained_call_that_switches_this_channel_is_a_warning(plug):
    def read(method, channel):
        return plug.read(message("attic/plug/rpc", {"method": method, "params": {"id": channel}}, retain=True))

    assert "retained" in read("Switch.Toggle", 1).warning
    assert read("Switch.Set", 0) is None
    assert read("Switch.GetStatus", 1) is None
