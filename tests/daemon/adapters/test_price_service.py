"""The daemon and a stand-in for the price services."""

import logging
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from hemsd.daemon.adapters import price_service
from hemsd.daemon.storage.records import RecordKeeper
from hemsd.model.message import Message
from hemsd.model.time import DAY, HOUR, MINUTE
from hemsd.prices.services.client import Client
from hemsd.simulation.demo.stage import Stage
from hemsd.simulation.services import Answer, Market, StandIn
from tests.daemon.homes import DISHWASHER, ROOT, at, config_in, settings, stamp
from tests.daemon.probe import Probe, until
from tests.integration.process import DaemonProcess, clean_environment
from tests.programs import CHECKOUT

TOKEN = "stand-in-token"
DISH = f"{ROOT}/appliance/dishwasher"


def table(stand_in, service="energy-charts", area="DE-LU", token=TOKEN):
    keys = f'service = "{service}"\narea = "{area}"\ntoken = "{token}"\nservice_url = "{stand_in.url}"'
    return f"[prices]\n{keys}\n{DISHWASHER}"


@pytest.fixture
def stand_in():
    with StandIn() as serving:
        yield serving


@pytest.fixture
def staged(tmp_path, broker, stand_in, monkeypatch):
    """At 08:00 UTC. The stand-in and the machine's uptime follow the stage's clock."""

    def make(**keys):
        stage = Stage(config_in(tmp_path, broker.port, table(stand_in, **keys)), at(8))
        stand_in.market = Market(now=stage.clock.now)
        monkeypatch.setattr(price_service, "uptime_s", stage.clock.elapsed_s)
        return stage

    return make


def stored_days(stage):
    with closing(sqlite3.connect(stage.config.state_dir / "hemsd.db")) as store:
        return store.execute("SELECT count(*) FROM records WHERE kind = 'prices'").fetchone()[0]


def says(probe, words):
    return until(lambda: [each for each in problems(probe) if words in each])


def problems(probe):
    return probe.wait_for(f"{ROOT}/state")["problems"]


def test_a_first_start_plans_on_fetched_prices_and_a_restart_asks_for_nothing(staged, stand_in, probe):
    with staged() as stage:
        until(lambda: stored_days(stage) == 30)
        stage.send(Message(f"{DISH}/request", b'{"finish_by": "07:00"}', qos=1))
        plan = probe.wait_for(f"{ROOT}/plan", lambda plan: plan["runs"])
        # Tomorrow is not out yet, so it is the history that knows of the cheap night.
        assert plan["runs"][0]["blocks"][0]["start"] == stamp(at(24)) and problems(probe) == []
        assert len(stand_in.requests) == 5
        stage.stop_daemon()
        stage.start_daemon()
        stage.run_until(at(11.9))
        assert len(stand_in.requests) == 5
        stage.run_until(at(12.5))
        until(lambda: stored_days(stage) == 31)
        assert len(stand_in.requests) == 6


def test_a_failure_is_one_problem_and_the_last_prices_stay(staged, stand_in, probe):
    with staged(service="spot-hinta", area="FI") as stage:
        until(lambda: stored_days(stage))
        stand_in.instead = lambda request: Answer("", 503)
        stage.run_until(at(12.5))
        says(probe, "503")
        assert problems(probe) == [
            "spot-hinta.fi has a fault of its own (503 Service Unavailable). "
            "hemsd will try again. It has prices until 2027-02-01 23:00."
        ]
        assert probe.wait_for(f"{ROOT}/state")["price"] == 0.15
        stage.run_until(at(26))
        assert says(probe, "prices are estimated") == problems(probe)
        stand_in.instead = lambda request: None
        until(lambda: stage.run_until(stage.now + 10 * MINUTE) or not problems(probe))
    assert [event["type"] for event in probe.payloads(f"{ROOT}/event")].count("feed_service") == 1


def test_restarts_in_the_middle_of_requests_keep_to_the_quota(staged, stand_in):
    stand_in.instead = lambda request: stand_in.closing.wait() and None
    with staged(service="spot-hinta", area="FI") as stage:
        until(lambda: stand_in.requests)
        for _ in range(3):
            stage.stop_daemon()
            stage.clock.advance_to(stage.now + 30)
            stage.clock.step(DAY)
            stage.start_daemon()
        assert len(stand_in.requests) == 1
        stage.run_until(stage.now + 2 * MINUTE)
        until(lambda: len(stand_in.requests) == 2)


def test_where_the_allowance_cannot_be_stored_a_start_waits_for_its_turn(staged, stand_in, monkeypatch):
    waits = []
    monkeypatch.setattr(RecordKeeper, "all_stored", property(lambda keeper: False), raising=False)
    monkeypatch.setattr(Client, "wait", lambda client, seconds: waits.append((seconds, len(stand_in.requests))))
    with staged(service="spot-hinta", area="FI"):
        until(lambda: stand_in.requests)
    assert waits == [(2 * MINUTE, 0)]


def test_peaks_are_fetched_and_a_missing_tariff_is_named(staged, probe):
    with staged(service="hydro-quebec", area="CPC-D"):
        probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "peak")
        assert says(probe, "set prices.tariff") == problems(probe)


def test_retry_after_outlasts_a_restart(staged, stand_in, probe):
    stand_in.instead = lambda request: Answer("", 429, {"Retry-After": str(HOUR)})
    with staged() as stage:
        says(probe, "fewer requests")
        stage.stop_daemon()
        stage.start_daemon()
        says(probe, "has asked hemsd to wait")
        stage.run_until(at(8.9))
        assert len(stand_in.requests) == 1
        stage.run_until(at(9.1))
        until(lambda: len(stand_in.requests) == 2)


def test_a_reload_mends_a_token_and_a_new_area_is_fetched_afresh(staged, stand_in, probe, tmp_path, broker, caplog):
    def reload(**keys):
        stage.daemon.reload(lambda: config_in(tmp_path, broker.port, table(stand_in, "entsoe", **keys)))

    caplog.set_level(logging.DEBUG)
    with staged(service="entsoe", token="wrong-horse") as stage:
        says(probe, "Check prices.token")
        reload()
        until(lambda: stored_days(stage) == 30 and not problems(probe))
        reload(area="NL")
        while sum(each.query["in_Domain"].startswith("10YNL") for each in stand_in.requests) < 5:
            assert stage.now < at(11)
            stage.run_until(stage.now + 10)
    seen = caplog.text + repr(probe.heard()) + repr([file.read_bytes() for file in stage.config.state_dir.iterdir()])
    assert "refused the token" in caplog.text and "wrong-horse" not in seen and TOKEN not in seen


def test_the_first_plan_waits_for_the_first_prices(staged, stand_in, probe):
    stand_in.instead = lambda request: stand_in.closing.wait(0.5 * (len(stand_in.requests) == 1)) and None
    with staged():
        probe.wait_for(f"{ROOT}/plan", lambda plan: plan["slots"])
    assert probe.payloads(f"{ROOT}/plan")[0]["slots"][0]["price"] is not None


def test_a_service_that_hangs_delays_no_command_no_reload_and_no_stop(tmp_path, broker, stand_in):
    stand_in.instead = lambda request: stand_in.closing.wait() and None
    text = settings(broker.port, table(stand_in))
    with DaemonProcess(tmp_path, text) as daemon, Probe(broker.settings) as probe:
        daemon.start()
        until(lambda: stand_in.requests)
        probe.send(f"{DISH}/command", "start_now")
        probe.wait_for("cmnd/dish/POWER1", "ON".__eq__)
        daemon.reload(text)
        until(lambda: len(stand_in.requests) == 2)
        daemon.process.terminate()
        # Well short of the request's own deadline.
        assert daemon.process.wait(20) == 0
    assert daemon.lines_with("did not answer") == []


def test_a_home_that_names_no_service_loads_none_of_this():
    program = (
        "import sys, pathlib; from tests.daemon.homes import config_in; from hemsd.cli.run import all_adapters;"
        "from hemsd.daemon.preflight import refuse_unusable; refuse_unusable(config_in(pathlib.Path()), all_adapters);"
        "print([name for name in sys.modules if 'service' in name])"
    )
    result = subprocess.run([sys.executable, "-c", program], cwd=CHECKOUT, env=clean_environment(), capture_output=True)
    assert result.stdout == b"[]\n"
