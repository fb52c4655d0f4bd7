"""The daemon's network is slow or fails, while the broker and the plugs keep theirs."""

import select
import socket
import threading
import time
from contextlib import suppress

from hemsd.control.events import Commanded
from hemsd.daemon.clock import ManualClock
from hemsd.daemon.loop import Daemon
from hemsd.model.message import Message
from hemsd.simulation.demo.stage import Stage
from tests.daemon.homes import NIGHT_IS_CHEAP, ROOT, at, config_in, prices, stamp
from tests.daemon.probe import PATIENCE_S, retained, until

DISH = f"{ROOT}/appliance/dishwasher"


class Cable:
    """Carries connections to the broker. When `faulty` it swallows what is sent, and when `cut` it hangs up."""

    def __init__(self, broker, lag_s=0.0):
        self.state, self.swallowed, self.lag_s = "whole", b"", lag_s
        self._broker, self._listener = broker, socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                with (
                    self._listener.accept()[0] as near,
                    socket.create_connection((self._broker.host, self._broker.port)) as far,
                    suppress(ConnectionError),
                ):
                    self._carry(near, far)

    def _carry(self, near, far):
        while self.state != "cut":
            for end in select.select([near, far], [], [], 0.01)[0]:
                if not (data := end.recv(65536)):
                    return
                time.sleep(self.lag_s)
                if self.state == "faulty":
                    self.swallowed += data
                else:
                    (far if end is near else near).sendall(data)


def test_nothing_stale_arrives_after_a_reconnect(tmp_path, broker, probe):
    with Cable(broker) as cable, Stage(config_in(tmp_path, broker.port), at(0)) as stage:
        daemon = stage.daemon
        daemon.reload(lambda: config_in(tmp_path, cable.port))
        until(lambda: probe.payloads(f"{ROOT}/status") == ["online", "offline", "online"] and daemon.connected)
        stage.settle()

        cable.state = "faulty"
        daemon.submit(Commanded("dishwasher", "start_now"))
        until(lambda: b"cmnd/dish/POWER1ON" in cable.swallowed and b'"starting"' in cable.swallowed)
        cable.state = "cut"
        until(lambda: not daemon.connected)
        probe.wait_for(f"{ROOT}/status", lambda status: probe.payloads(f"{ROOT}/status")[-1] == "offline")
        daemon.submit(Commanded("dishwasher", "cancel")).result(PATIENCE_S)

        cable.state = "whole"
        until(lambda: daemon.connected)
        stage.run_until(at(0.1))
        stage.settle()
        assert probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "cancelled")
        assert stage.bank.plugs["dishwasher"].switchings == []
        assert {state["state"] for state in probe.payloads(f"{DISH}/state")} <= {"idle", "unavailable"}
        assert retained(broker.settings)[f"{ROOT}/status"] == "online"
        stage.send(Message(f"{DISH}/command", b"start_now", qos=1))
        assert stage.bank.plugs["dishwasher"].on


def test_the_first_plan_waits_for_a_slow_brokers_retained_prices(tmp_path, broker, probe, monkeypatch):
    monkeypatch.setattr("hemsd.daemon.loop.LONGEST_HOLD_S", PATIENCE_S)
    pump = '[appliances.pump]\npower = "1 kW"\nduration = "1h"\nrepeat = "daily"\nideal_start = "00:00"'
    probe.send(f"{ROOT}/prices/set", prices(NIGHT_IS_CHEAP), retain=True)
    with Cable(broker, lag_s=0.1) as cable:
        daemon = Daemon(config_in(tmp_path, cable.port, pump), ManualClock(at(0)))
        thread = threading.Thread(target=daemon.run)
        thread.start()
        try:
            probe.wait_for(f"{ROOT}/appliance/pump/state")
        finally:
            daemon.stop()
            thread.join()
    assert probe.payloads(f"{ROOT}/appliance/pump/state")[0]["next_start"] == stamp(at(3))
