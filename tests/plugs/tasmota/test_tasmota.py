import pytest

from hemsd.model.plug import PlugReport
from tests.plugs.wire import message, protocol, sent

CLEAR = ("cmnd/pool/TimedPower1", "")


def tasmota(**settings):
    return protocol(type="tasmota", topic="pool", **settings)


def test_a_plug_that_never_uses_timers_sees_only_the_plain_command():
    assert sent(tasmota().command(True, None)) == [("cmnd/pool/POWER1", "ON")]
    assert sent(tasmota().command(False, None)) == [("cmnd/pool/POWER1", "OFF")]


def test_a_plain_command_clears_the_timers_of_an_earlier_hemsd():
    assert sent(tasmota(timers=True).command(True, None)) == [CLEAR, ("cmnd/pool/POWER1", "ON")]


def test_a_renewal_never_leaves_the_plug_without_a_timer_but_a_change_of_direction_clears_it():
    plug = tasmota(timers=True)
    assert sent(plug.command(True, 900)) == [CLEAR, ("cmnd/pool/TimedPower1", "900000")]
    assert sent(plug.command(True, 900)) == [("cmnd/pool/TimedPower1", "900000")]
    assert sent(plug.command(False, 60)) == [CLEAR, ("cmnd/pool/TimedPower1", "60000,off")]


def test_a_timer_of_zero_is_never_sent_because_it_would_pulse_the_relay():
    assert sent(tasmota().command(False, 0))[-1] == ("cmnd/pool/TimedPower1", "1000,off")


def test_old_firmware_gets_plain_commands_by_a_setting_or_once_it_has_refused():
    assert sent(tasmota(timers=True, timer=False).command(True, 900)) == [("cmnd/pool/POWER1", "ON")]
    plug = tasmota(timers=True)
    plug.command(True, 900)
    assert "13.4" in plug.read(message("stat/pool/RESULT", {"Command": "Unknown"})).warning
    assert sent(plug.command(True, 900))[-1] == ("cmnd/pool/POWER1", "ON")


def test_someone_elses_unknown_command_does_not_cost_the_timer():
    plug = tasmota(timers=True)
    plug.command(True, 900)
    plug.read(message("stat/pool/POWER", "ON"))
    assert plug.read(message("stat/pool/RESULT", {"Command": "Unknown"})) is None
    assert sent(plug.command(True, 900)) == [("cmnd/pool/TimedPower1", "900000")]


@pytest.mark.parametrize(
    ("topic", "body"),
    [
        ("stat/pool/POWER", "ON"),
        ("stat/pool/POWER1", "ON"),
        ("stat/pool/POWER", {"POWER": "ON"}),
        ("stat/pool/RESULT", {"POWER1": "ON"}),
        ("tele/pool/STATE", {"UptimeSec": 5000, "POWER1": "ON", "POWER2": "OFF"}),
    ],
)
def test_every_form_of_the_state(topic, body):
    assert tasmota().read(message(topic, body)) == PlugReport(on=True)


def test_a_second_relay_reads_only_its_own_state_and_meter():
    plug = tasmota(relay=2, full_topic="home/%topic%/%prefix%")
    assert sent(plug.command(True, None)) == [("home/pool/cmnd/POWER2", "ON")]
    assert plug.read(message("home/pool/stat/RESULT", {"POWER1": "ON"})) is None
    assert plug.read(message("home/pool/stat/RESULT", {"POWER": "ON"})) is None
    metering = message("home/pool/tele/SENSOR", {"ENERGY": {"Power": [40, 1500], "Total": 9.5}})
    assert plug.read(metering) == PlugReport(power_kw=1.5)


@pytest.mark.parametrize(
    ("state", "watts", "power_kw"),
    [
        ({}, [0, 3680, 0], 3.68),
        ({"POWER": "ON"}, [1000, 500], 1.5),
        ({"UptimeSec": 900, "POWER1": "ON"}, [1000, 500], 1.5),
        ({"UptimeSec": 900, "POWER1": "ON", "POWER2": "ON", "POWER3": "ON"}, [40, 3680, 0], 0.04),
        ({"POWER": "ON"}, [1000, None, 0], None),
    ],
)
def test_an_array_is_summed_as_phases_only_behind_a_single_relay(state, watts, power_kw):
    plug = tasmota()
    plug.read(message("stat/pool/RESULT", state))
    report = plug.read(message("tele/pool/SENSOR", {"ENERGY": {"Power": watts}})) or PlugReport()
    assert report.power_kw == pytest.approx(power_kw)


def test_a_full_topic_with_no_prefix_gets_one_for_commands_only():
    plug = tasmota(full_topic="home/%topic%/")
    assert sent(plug.command(True, None)) == [("home/pool/cmnd/POWER1", "ON")]
    assert plug.read(message("home/pool/POWER", "ON")) == PlugReport(on=True)


@pytest.mark.parametrize(
    ("key", "trip"),
    [("MaxPowerReached2", "will retry"), ("MaxPowerReachedRetry1", "final"), ("MaxEnergyReached", "will retry")],
)
def test_every_form_of_a_trip(key, trip):
    assert tasmota().read(message("stat/pool/WARNING", {key: 1})).trip == trip


def test_own_state_words_are_read_and_commands_become_digits():
    plug = tasmota(state_on="AN", state_off="AUS")
    assert sent(plug.command(False, None)) == [("cmnd/pool/POWER1", "0")]
    assert plug.read(message("stat/pool/POWER", "AUS")) == PlugReport(on=False)


def test_watts_and_kilowatt_hours_unless_the_meter_is_to_be_ignored():
    answer = message("stat/pool/STATUS10", {"StatusSNS": {"ENERGY": {"Power": 500, "Total": 12.25}}})
    assert tasmota().read(answer) == PlugReport(power_kw=0.5, energy_kwh=12.25)
    assert tasmota(metered=False).read(answer) is None


def test_a_reboot_is_told_once_with_the_state_that_it_left():
    plug = tasmota()
    assert plug.read(message("tele/pool/INFO1", {"Info1": {}})) is None
    assert plug.read(message("stat/pool/POWER", "OFF")) == PlugReport(on=False, rebooted=True)
    assert not plug.read(message("tele/pool/STATE", {"UptimeSec": 9, "POWER": "OFF"})).rebooted


def test_a_reboot_whose_greeting_was_missed_shows_in_the_uptime_but_a_late_copy_does_not():
    plug = tasmota()
    states = [
        message("tele/pool/STATE", {"UptimeSec": seconds, "POWER": "ON"}) for seconds in (9000, 9300, 9240, 200, 500)
    ]
    assert [plug.read(state).rebooted for state in states] == [False, False, False, True, False]


def test_a_replayed_greeting_is_no_reboot():
    plug = tasmota()
    plug.read(message("tele/pool/INFO1", {"Info1": {}}, retain=True))
    assert plug.read(message("tele/pool/STATE", {"UptimeSec": 9, "POWER": "ON"}, retain=True)).rebooted is False
    assert plug.read(message("stat/pool/POWER", "ON")).rebooted is False


def test_the_power_limit_is_a_warning():
    assert "MaxPower" in tasmota().read(message("stat/pool/WARNING", {"MaxPowerReached": 3700})).warning
