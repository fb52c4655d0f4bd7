"""The daemon as a process, killed, or with a store that fails it."""

import os
import random
import resource
import signal
import sqlite3
import time
from contextlib import closing
from datetime import datetime

from hemsd.daemon.storage.store import Store
from tests.daemon.homes import ROOT, settings, stamp
from tests.daemon.probe import retained, until
from tests.integration.process import DaemonProcess, live_plugs

DISH = f"{ROOT}/appliance/dishwasher"
KILLS = int(os.environ.get("KILLS", "3"))


def test_kill_9_at_any_moment_loses_nothing_that_was_acknowledged(tmp_path, broker, probe):
    """Each request moves a deadline later, and has that deadline as its id.

    The broker would repeat a request at QoS 1, so only those at QoS 0 show that an answer comes after the store.
    """
    qos_of = {"a": 0, "b": 0, "c": 1, "d": 1}
    home = "".join(f'[appliances.{name}]\npower = "1 kW"\nduration = "1h"\n' for name in qos_of)
    chance, earliest = random.Random(9), round(time.time()) + 10 * 3600
    deadline, owed = earliest + 2 * 3600, {}
    with DaemonProcess(tmp_path, settings(broker.port, home)) as daemon:
        daemon.start()
        for _ in range(KILLS):
            probe.forget()
            for name in chance.choices(list(qos_of), k=20):
                deadline += 1
                request = {"id": str(deadline), "earliest": stamp(earliest), "finish_by": stamp(deadline)}
                probe.send(f"{ROOT}/appliance/{name}/request", request, qos=qos_of[name])
                if qos_of[name]:
                    owed[name] = deadline
            answers = chance.randrange(15)
            until(lambda: len(probe.heard(f"{ROOT}/appliance/+/response")) >= answers)  # noqa: B023
            daemon.stop(signal.SIGKILL)
            probe.wait_for(f"{ROOT}/status", lambda status: status == "offline")
            for name in qos_of:
                for response in probe.payloads(f"{ROOT}/appliance/{name}/response"):
                    assert response["status"] != "rejected", response
                    owed[name] = max(owed.get(name, 0), int(response["id"]))
            if chance.random() < 0.3:
                daemon.launch()
                time.sleep(chance.uniform(0, 1))
                daemon.stop(signal.SIGKILL)
            probe.forget()
            daemon.start()
            for name, least in owed.items():
                probe.wait_for(f"{ROOT}/appliance/{name}/state", lambda state, least=least: _deadline(state) >= least)
            assert not daemon.lines_with("corrupt")
    assert any(qos_of[name] == 0 for name in owed)


def _deadline(state):
    return datetime.fromisoformat(state["finish_by"]).timestamp() if state["finish_by"] else 0


def test_on_a_full_disk_plugs_are_still_controlled_and_the_run_is_stored_later(tmp_path, broker, probe):
    with DaemonProcess(tmp_path, settings(broker.port)) as daemon, live_plugs(daemon.config) as bank:
        daemon.start()
        # A limit on the size of files fails every write as a full disk does, and needs no privileges.
        room = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, room[1]))
        probe.send(f"{DISH}/request", {})
        response = probe.wait_for(f"{DISH}/response")
        assert (response["status"], response["stored"]) == ("accepted", False)
        assert "could not be stored" in response["reason"]
        run_id = probe.wait_for(f"{DISH}/state", lambda state: state["state"] == "running")["run_id"]
        probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "store_unwritable")

        probe.forget()
        daemon.reload(settings(broker.port))
        probe.wait_for(f"{DISH}/state", lambda state: state["run_id"] == run_id)
        probe.wait_for(f"{ROOT}/state", lambda state: "cannot be written" in str(state["problems"]))

        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, room)
        until(
            lambda: "cannot be written" not in str(retained(broker.settings, f"{ROOT}/state")), "the store to recover"
        )
        daemon.stop(signal.SIGKILL)
        probe.forget()
        daemon.start()
        probe.wait_for(f"{DISH}/state", lambda state: (state["run_id"], state["state"]) == (run_id, "running"))
        assert [each.on for each in bank.plugs["dishwasher"].switchings] == [True]


def test_a_corrupt_store_is_kept_and_reported_and_plugs_are_controlled(tmp_path, broker, probe):
    junk = random.Random(0).randbytes(8192)
    with DaemonProcess(tmp_path, settings(broker.port)) as daemon, live_plugs(daemon.config) as bank:
        daemon.store.parent.mkdir()
        daemon.store.write_bytes(junk)
        daemon.start()
        event = probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "store_corrupt")
        probe.send(f"{DISH}/command", "start_now")
        until(lambda: bank.plugs["dishwasher"].on)
        (kept,) = daemon.store.parent.glob("*corrupt*")
        assert (kept.read_bytes(), str(kept) in event["message"]) == (junk, True)


def test_a_newer_store_is_refused_untouched(tmp_path, broker):
    with DaemonProcess(tmp_path, settings(broker.port)) as daemon:
        daemon.store.parent.mkdir()
        Store(daemon.store).close()
        with closing(sqlite3.connect(daemon.store)) as db:
            db.execute("PRAGMA user_version = 1000")
        before = {file: file.read_bytes() for file in daemon.store.parent.iterdir()}
        daemon.launch()
        assert daemon.wait() == 1
        (line,) = daemon.log
        assert "newer hemsd" in line
        assert {file: file.read_bytes() for file in daemon.store.parent.iterdir()} == before


def test_a_second_instance_is_refused_and_leaves_the_first_alone(tmp_path, broker, probe):
    text = settings(broker.port)
    with DaemonProcess(tmp_path, text) as first, DaemonProcess(tmp_path, text) as second:
        first.start()
        second.launch()
        assert second.wait() == 1
        (line,) = second.log
        assert "already running" in line
        probe.sync()
        assert probe.payloads(f"{ROOT}/status") == ["online"]
