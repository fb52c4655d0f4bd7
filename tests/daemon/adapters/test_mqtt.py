import json

import pytest

from hemsd.control.actions import Respond
from hemsd.control.events import Commanded, FinishBySet, PauseSet, PreferenceSet, Requested
from hemsd.daemon.adapters.mqtt import REJECTIONS_IN_A_BURST, MqttInterface
from hemsd.model.home import Preference
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.time import HOUR, TimeOfDay
from tests.daemon.homes import ROOT, at

REQUEST, COMMAND = "appliance/dishwasher/request", "appliance/dishwasher/command"
SEVEN = TimeOfDay(7 * HOUR)


@pytest.fixture
def interface(make_context):
    return MqttInterface(make_context())


def hear(interface, topic, payload, retain=False):
    return list(interface.receive(Message(f"{ROOT}/{topic}", payload, retain), at(0)))


@pytest.mark.parametrize(
    ("topic", "payload", "event"),
    [
        (REQUEST, b"{}", Requested("dishwasher")),
        (REQUEST, b'{"id": 7, "energy": "3 kWh", "duration": null}', Requested("dishwasher", "7", energy_kwh=3)),
        (
            REQUEST,
            b'{"earliest": "2027-02-01T02:00+01:00", "ideal_start": "2027-02-01T03:00", "finish_by": "07:00",'
            b' "duration": "90m"}',
            Requested("dishwasher", None, at(1), at(3), SEVEN, 5400),
        ),
        (COMMAND, b"start_now", Commanded("dishwasher", "start_now")),
        (COMMAND, b'"Skip"\n', Commanded("dishwasher", "skip")),
        ("preference/set", b"soonest", PreferenceSet(Preference.SOONEST)),
        ("preference/set", b"0.02", PreferenceSet(0.02)),
        ("pause/set", b"ON", PauseSet(True)),
        ("pause/set", b"false", PauseSet(False)),
        ("appliance/dishwasher/finish_by/set", b"07:00", FinishBySet("dishwasher", SEVEN)),
        ("appliance/dishwasher/finish_by/set", b"default", FinishBySet("dishwasher", None)),
    ],
)
def test_a_message_becomes_an_event_unless_it_is_replayed_or_empty(interface, topic, payload, event):
    assert hear(interface, topic, payload) == [event]
    assert hear(interface, topic, payload, retain=True) == []
    assert hear(interface, topic, b"") == []


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (b'"finish-by": "07:00"}', "Did you mean finish_by?"),
        (b'"deadline": "07:00"}', "Did you mean finish_by?"),
        (b'"finish_by": "25:00"}', 'finish_by: "25:00" is not a time'),
        (b'"finish_by": "2027-13-01T07:00"}', "ISO 8601"),
        (b'"earliest": 7}', "earliest: 7 is not a time"),
        (b'"duration": 90}', "has no unit"),
        (b'"duration": "0s"}', "zero"),
        (b'"duration": "1h", "energy": "1 kWh"}', "only one"),
        (b'"duration": NaN}', "finite"),
        (b'"duration": ', "Malformed"),
        (b'"duration": "\xff"}', "UTF-8"),
        (b'"duration": ' + b"[" * 100_000, "nested"),
        (b'"duration": "' + b"x" * 2**20 + b'"}', "1 MiB"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_bad_request_is_rejected_by_its_id_with_the_cause(interface, rest, cause):
    response, notice = hear(interface, REQUEST, b'{"id": "mine", ' + rest)
    assert (response.appliance, response.id, response.status) == ("dishwasher", "mine", "rejected")
    assert (notice.type, notice.appliance) == ("rejected", "dishwasher")
    assert cause in response.reason
    assert cause in notice.message


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        (REQUEST, b"[]", "JSON object"),
        (REQUEST, b'{"id": "a\\nb"}', "not an id"),
        (REQUEST, b'{"id": "\\ud800"}', "surrogate"),
        (COMMAND, b"start", "Did you mean start_now?"),
        ("preference/set", b"nan", "not a preference"),
        ("preference/set", b"-1", "not a preference"),
        ("pause/set", b"maybe", "ON or OFF"),
        ("appliance/dishwasher/finish_by/set", b"soon", "not a time of day"),
    ],
)
def test_other_bad_input_reaches_no_controller(interface, topic, payload, cause):
    *responses, notice = hear(interface, topic, payload)
    assert cause in notice.message
    assert [(each.id, each.status) for each in responses] == ([] if topic.endswith("/set") else [(None, "rejected")])


def test_only_the_state_of_an_appliance_that_is_gone_is_erased(interface):
    assert hear(interface, "appliance/dishwasher/state", b"{}", retain=True) == []
    assert hear(interface, "appliance/old/state", b"{}", retain=True) == [
        Message(f"{ROOT}/appliance/old/state", b"", retain=True)
    ]


def test_a_response_is_not_retained(interface):
    (message,) = interface.observe(Respond("dishwasher", "a", "accepted"), at(0))
    assert (message.topic, message.retain) == (f"{ROOT}/appliance/dishwasher/response", False)
    assert json.loads(message.payload) == {"id": "a", "status": "accepted"}


def test_a_flood_of_rejections_is_counted_and_other_events_pass(interface):
    sent = [each for _ in range(500) for each in interface.observe(Notice("rejected", "No."), at(0))]
    assert len(sent) == REJECTIONS_IN_A_BURST
    assert len(list(interface.observe(Notice("run_started", "Yes."), at(0)))) == 1
    (later,) = interface.observe(Notice("rejected", "No."), at(1))
    assert f"{500 - REJECTIONS_IN_A_BURST} more" in json.loads(later.payload)["message"]
