from hemsd.model.plug import PlugReport
from tests.plugs.wire import message, protocol, sent


def generic(**settings):
    return protocol(type="generic", command_topic="relay/set", **settings)


def test_own_payloads_and_a_query():
    plug = generic(payload_on="go", payload_off="halt", state_topic="relay", query_topic="relay/get", query_payload="?")
    assert sent(plug.command(False, 900)) == [("relay/set", "halt"), ("relay/get", "?")]
    assert plug.read(message("relay", "Go\n")) == PlugReport(on=True)


def test_inverted_payloads_beat_the_usual_words():
    assert generic(payload_on=0, payload_off=1, state_topic="relay").read(message("relay", "0")).on is True


def test_several_fields_of_one_document():
    plug = generic(
        state_topic="relay",
        state_field="out.0.on",
        power_topic="relay",
        power_field="meter.kw",
        power_unit="kW",
        energy_topic="relay",
        energy_field="meter.wh",
        energy_unit="Wh",
    )
    whole = {"out": [{"on": True}], "meter": {"kw": "1.5", "wh": 2000}}
    assert plug.read(message("relay", whole)) == PlugReport(on=True, power_kw=1.5, energy_kwh=2.0)
    assert plug.read(message("relay", {"meter": {"kw": 0.25}})) == PlugReport(power_kw=0.25)


def test_own_availability_words():
    plug = generic(
        availability_topic="node", availability_field="status", payload_available="Alive", payload_not_available="Dead"
    )
    reports = [plug.read(message("node", {"status": status})) for status in ("Alive", "Dead", "Asleep")]
    assert reports == [PlugReport(online=True), PlugReport(online=False), None]


def test_a_state_that_is_not_understood_is_explained_once():
    plug = generic(state_topic="relay")
    assert "state_field" in plug.read(message("relay", {"value": True})).warning
    assert plug.read(message("relay", {"value": True})) is None


def test_esphome_is_a_generic_plug_with_known_topics():
    plug = protocol(type="esphome", topic="garage", switch="socket", power_sensor="load", power_unit="W")
    assert sent(plug.command(True, 900)) == [("garage/switch/socket/command", "ON")]
    assert plug.query() == []
    assert plug.read(message("garage/switch/socket/state", "OFF", retain=True)) == PlugReport(on=False, retained=True)
    assert plug.read(message("garage/status", "offline")) == PlugReport(online=False)
    assert plug.read(message("garage/sensor/load/state", "500.0")) == PlugReport(power_kw=0.5)
    assert plug.read(message("garage/sensor/load/state", "nan")) is None
