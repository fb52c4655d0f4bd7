import pytest

from hemsd.model.plug import PlugReport
from tests.plugs.wire import message, protocol, sent_json

DEVICE = "zigbee2mqtt/shed/pump"
BRIDGE = "zigbee2mqtt/bridge/state"


def zigbee(**settings):
    return protocol(type="zigbee2mqtt", topic="shed/pump", **settings)


def test_a_timed_command_is_followed_by_a_query():
    assert sent_json(zigbee(timer=True).command(True, 6553)) == [
        (f"{DEVICE}/set", {"state": "ON", "on_time": 6553, "off_wait_time": 0}),
        (f"{DEVICE}/get", {"state": ""}),
    ]


@pytest.mark.parametrize(
    ("settings", "on", "seconds"), [({}, True, 900), ({"timer": True}, False, 900), ({"timer": True}, True, 6554)]
)
def test_a_timer_that_it_cannot_do_is_left_out(settings, on, seconds):
    assert sent_json(zigbee(**settings).command(on, seconds)) == [(f"{DEVICE}/set", {"state": "ON" if on else "OFF"})]


def test_an_endpoint_has_its_own_keys():
    plug = zigbee(endpoint="l2", base_topic="z")
    assert sent_json(plug.command(True, None)) == [("z/shed/pump/set", {"state_l2": "ON"})]
    both = message("z/shed/pump", {"state_l1": "OFF", "state_l2": "ON", "power": 900, "power_l2": 500})
    assert plug.read(both) == PlugReport(on=True, power_kw=0.5)
    assert plug.read(message("z/shed/pump/set", {"state_l1": "ON"}, retain=True)) is None


@pytest.mark.parametrize("form", [lambda state: state, lambda state: {"state": state}])
def test_a_device_is_reachable_only_while_its_bridge_is(form):
    plug = zigbee()
    assert plug.read(message(BRIDGE, form("online"), retain=True)) is None
    own = f"{DEVICE}/availability"
    steps = [(own, "online"), (BRIDGE, "offline"), (own, "online"), (BRIDGE, "online"), (own, "offline")]
    assert [plug.read(message(topic, form(state))).online for topic, state in steps] == [
        True,
        False,
        False,
        True,
        False,
    ]
    assert plug.read(message(BRIDGE, form("online"))).online is False


def test_the_cache_that_a_starting_bridge_replays_is_marked_as_old():
    plug, cached = zigbee(), message(DEVICE, {"state": "ON", "power": 500})
    assert not plug.read(cached).retained
    plug.read(message(BRIDGE, "online"))
    assert [plug.read(cached).retained for _ in range(2)] == [True, False]


def test_a_change_after_the_bridge_returns_is_news():
    plug = zigbee()
    plug.read(message(DEVICE, {"state": "ON"}))
    plug.read(message(BRIDGE, "online"))
    assert plug.read(message(DEVICE, {"state": "OFF"})) == PlugReport(on=False)


def test_power_left_in_the_cache_is_not_a_reading():
    plug = zigbee()
    steps = [("ON", 2000), ("OFF", 2000), ("ON", 2000), ("ON", 500)]
    reports = [plug.read(message(DEVICE, {"state": state, "power": watts})) for state, watts in steps]
    assert [report.power_kw for report in reports] == [2.0, 0.0, None, 0.5]


def test_attribute_output():
    assert zigbee().read(message(f"{DEVICE}/state", "ON")) == PlugReport(on=True)
    assert zigbee().read(message(f"{DEVICE}/energy", "3.5")) == PlugReport(energy_kwh=3.5)


def test_attribute_output_replays_its_cache_as_json_does():
    plug = zigbee()
    cache = [message(f"{DEVICE}/{key}", value) for key, value in {"state": "ON", "power": 500, "energy": 3.5}.items()]
    both = [message(DEVICE, {"state": "ON", "power": 500}), *cache]
    for messages in (cache, both):
        plug.read(message(BRIDGE, "online"))
        assert [{plug.read(each).retained for each in messages} for _ in range(2)] == [{True}, {False}]
    plug.read(message(BRIDGE, "online"))
    assert plug.read(message(f"{DEVICE}/state", "OFF")) == PlugReport(on=False)


def test_power_left_in_the_cache_is_not_a_reading_in_attribute_output_either():
    plug, powers_kw = zigbee(), []
    for state, watts in [("ON", 2000), ("OFF", 2000), ("ON", 2000), ("ON", 2000)]:
        plug.read(message(f"{DEVICE}/state", state))
        powers_kw.append((plug.read(message(f"{DEVICE}/power", watts)) or PlugReport()).power_kw)
    assert powers_kw == [2.0, 0.0, None, 2.0]


def test_only_its_own_announcement_is_a_reboot():
    def announce(name):
        return message("zigbee2mqtt/bridge/event", {"type": "device_announce", "data": {"friendly_name": name}})

    assert zigbee().read(announce("shed/pump")).rebooted
    assert zigbee().read(announce("lamp")) is None
