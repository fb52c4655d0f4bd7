"""A controller that raises is made known at once, and leaves no heater on."""

import signal
import sys
from dataclasses import replace

import pytest

from hemsd.control.controller import Controller
from hemsd.control.events import PlugReported, Requested, Solved, Tick
from hemsd.daemon.breakdown import FAILING, left_on
from hemsd.daemon.storage.records import RecordKeeper
from hemsd.model.message import Message
from hemsd.simulation.demo.stage import Stage
from tests.daemon.homes import ROOT, at, config_in, settings
from tests.daemon.probe import retained, until
from tests.integration import process

HOME = """
[appliances.heater]
power = "2 kW"
duration = "3h"
plug = { type = "tasmota", topic = "heater" }
[appliances.washer]
power = "2 kW"
duration = "3h"
ends = "itself"
plug = { type = "tasmota", topic = "washer" }
"""


def raise_in(patch, owner, method, events=object):
    real = getattr(owner, method)

    def faulty(self, *arguments, **options):
        if isinstance(arguments[0] if arguments else None, events):
            raise RuntimeError("a bug")
        return real(self, *arguments, **options)

    patch.setattr(owner, method, faulty)


@pytest.fixture
def stage(tmp_path, broker):
    with Stage(config_in(tmp_path, broker.port, HOME), at(0)) as stage:
        for name in stage.bank.plugs:
            stage.send(Message(f"{ROOT}/appliance/{name}/command", b"start_now", qos=1))
        yield stage


def pass_time(stage, seconds):
    """Unlike `run_until`, it does not wait for a loop that fails or has ended."""
    for _ in range(seconds // 5):
        stage.clock.advance_to(stage.now + 5)
        for _ in range(3):
            turned = stage.daemon.submit(Tick())
            until(lambda: turned.done() or stage.daemon.failed)  # noqa: B023
            if stage.daemon.failed:
                stage.stop_daemon()
                return
            stage.daemon.sync(60)
            stage.serve_plugs()


def plugs_on(stage):
    stage.serve_plugs()
    return [name for name, plug in stage.bank.plugs.items() if plug.on]


def is_shown(broker):
    return FAILING.message in retained(broker.settings, f"{ROOT}/state")[f"{ROOT}/state"]["problems"]


@pytest.mark.parametrize(
    "faults",
    [
        [(Controller, "handle")],
        [(Controller, "handle", Tick)],
        [(Controller, "handle", PlugReported | Requested)],
        [(Controller, "handle", Requested), (Controller, "__init__")],
        [(RecordKeeper, "maintain")],
    ],
    ids=["every pass", "ticks", "reports", "rebuild", "loop"],
)
def test_a_lasting_fault_is_shown_then_heaters_go_off_and_the_daemon_ends(stage, broker, probe, monkeypatch, faults):
    for fault in faults:
        raise_in(monkeypatch, *fault)
    stage.daemon.submit(Requested("heater"))
    stage.daemon.submit(Tick())
    probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "controller_failed")
    until(lambda: is_shown(broker))
    pass_time(stage, 50)
    assert (plugs_on(stage), stage.daemon.failed) == (["heater", "washer"], False)
    pass_time(stage, 30)
    assert (plugs_on(stage), stage.daemon.failed, is_shown(broker)) == (["washer"], True, True)


def test_a_controller_that_cannot_be_made_at_the_start_is_no_different(stage, broker, monkeypatch):
    stage.stop_daemon()
    with monkeypatch.context() as patch:
        raise_in(patch, Controller, "__init__")
        stage.start_daemon()
        assert is_shown(broker)
        pass_time(stage, 70)
        assert (plugs_on(stage), stage.daemon.failed) == (["washer"], True)
    stage.start_daemon()
    stage.run_until(at(2))
    assert (plugs_on(stage), is_shown(broker)) == (["heater", "washer"], False)


def test_a_fault_on_every_plan_is_not_taken_for_a_recovery(tmp_path, broker, probe, monkeypatch):
    raise_in(monkeypatch, Controller, "handle", Solved)
    with Stage(config_in(tmp_path, broker.port, HOME), at(0)) as stage:
        stage.send(Message(f"{ROOT}/appliance/heater/request", b'{"earliest": "09:00"}', qos=1))
        stage.run_until(stage.now + 50)
        assert is_shown(broker)
    assert [event["type"] for event in probe.payloads(f"{ROOT}/event")].count("controller_failed") == 1


def test_a_fault_that_passes_is_cleared(stage, broker, probe, monkeypatch):
    with monkeypatch.context() as patch:
        raise_in(patch, Controller, "handle")
        pass_time(stage, 40)
        assert is_shown(broker)
    stage.run_until(stage.now + 120)
    assert (plugs_on(stage), stage.daemon.failed, is_shown(broker)) == (["heater", "washer"], False, False)
    probe.sync()
    told = [event["type"] for event in probe.payloads(f"{ROOT}/event") if FAILING.message in event["message"]]
    assert told == ["controller_failed", "resolved"]


def test_a_bad_message_now_and_then_ends_nothing_and_costs_no_other_message(stage, probe, monkeypatch):
    raise_in(monkeypatch, Controller, "handle", Requested)
    for _ in range(6):
        stage.run_until(stage.now + 25)
        for _ in range(2):
            stage.send(Message(f"{ROOT}/appliance/heater/request", b"{}", qos=1))
    stage.send(Message(f"{ROOT}/appliance/heater/command", b"cancel", qos=1))
    assert (plugs_on(stage), stage.daemon.failed) == (["washer"], False)


@pytest.mark.parametrize(
    ("record", "dry_run", "expected"),
    [
        ({"commanded": True}, False, ["heater"]),
        ({"commanded": False, "pending": True}, False, ["heater"]),
        ({"lost_on_at": at(0)}, False, ["heater"]),
        ({"commanded": None, "reported": True}, False, []),
        ({"commanded": True, "plug": ["tasmota", "another"]}, False, []),
        ({"commanded": True}, True, []),
    ],
)
def test_only_timed_loads_that_hemsd_switched_on_are_switched_off(tmp_path, record, dry_run, expected):
    home = replace(config_in(tmp_path, appliances=HOME).home, dry_run=dry_run)
    records = {"plug": {name: {"plug": ["tasmota", name]} | record for name in ("heater", "washer", "gone")}}
    assert left_on(records, home) == expected


def test_so_are_those_that_it_took_charge_of_and_those_that_have_left_the_settings(tmp_path):
    home = config_in(tmp_path, appliances=HOME).home
    owed = {"heater": True, "washer": False, "gone": True}
    debts = {
        name: {"appliance": name, "plug": {"type": "tasmota", "topic": name}, "timed": timed}
        for name, timed in owed.items()
    }
    assert left_on({"debt": debts}, home) == ["heater", "gone"]


BREAKS_ON_A_SIGNAL = """
import signal
from hemsd.cli.main import main
from hemsd.control.controller import Controller
from hemsd.daemon import breakdown
breakdown.GIVE_UP_AFTER_S, breakdown.REBUILD_EVERY_S = 1, 0.2
signal.signal(signal.SIGUSR1, lambda *_: setattr(Controller, "handle", None))
main()
"""


def test_the_process_ends_with_an_error_once_the_heater_is_off(tmp_path, broker, probe, monkeypatch):
    monkeypatch.setattr(process, "HEMSD", (sys.executable, "-c", BREAKS_ON_A_SIGNAL))
    with (
        process.DaemonProcess(tmp_path, settings(broker.port, HOME)) as daemon,
        process.live_plugs(daemon.config) as bank,
    ):
        daemon.start()
        probe.send(f"{ROOT}/appliance/heater/command", "start_now")
        until(lambda: bank.plugs["heater"].on)
        daemon.process.send_signal(signal.SIGUSR1)
        probe.send(f"{ROOT}/appliance/washer/request", {})
        assert daemon.wait() == 1
        until(lambda: not bank.plugs["heater"].on)
