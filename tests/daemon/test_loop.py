"""The daemon in this process, with a planner or an adapter that the test controls."""

import threading
from dataclasses import replace

import pytest

from hemsd.control.actions import Respond
from hemsd.control.controller import Controller
from hemsd.control.events import MeterRead, PauseSet, Requested
from hemsd.daemon.adapter import Adapter, Subscription
from hemsd.daemon.adapters.registry import make_adapters
from hemsd.daemon.inbox import LANE_MESSAGES
from hemsd.daemon.storage.store import Store
from hemsd.daemon.views import encode
from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.model.plan import HomeStatus
from hemsd.model.record import Save
from hemsd.planning.planner import solve
from hemsd.simulation.demo.stage import Stage
from tests.daemon.homes import DISHWASHER, NIGHT_IS_CHEAP, ROOT, at, config_in, prices, stamp
from tests.daemon.probe import PATIENCE_S, retained, until

DISH = f"{ROOT}/appliance/dishwasher"
PRICES = Message(f"{ROOT}/prices/set", encode(prices(NIGHT_IS_CHEAP * 2)), qos=1)


class GatedPlanner:
    """While its gate is shut, a solve does not end."""

    def __init__(self):
        self.gate, self.problems = threading.Event(), []
        self.gate.set()

    def __call__(self, problem):
        self.problems.append(problem)
        self.gate.wait(PATIENCE_S)
        return solve(replace(problem, refine=False))

    def shut(self):
        self.gate.clear()
        self.problems.clear()


class Obstacle(Adapter):
    """Holds up the daemon's thread from a message on `block` until it is lifted."""

    def __init__(self):
        self.reached, self.lifted = threading.Event(), threading.Event()

    def subscriptions(self):
        return [Subscription("block"), Subscription("noise")]

    def receive(self, message, now):
        if message.topic == "block":
            self.reached.set()
            self.lifted.wait(PATIENCE_S)
        return ()

    def block(self, probe):
        probe.send("block", "")
        assert self.reached.wait(PATIENCE_S)


def beside_the_usual(adapter):
    return lambda context: [adapter, *make_adapters(context)]


@pytest.mark.mosquitto
def test_start_now_switches_the_plug_while_fifteen_runs_are_being_planned(tmp_path, broker, probe):
    others = "".join(f'[appliances.load{n}]\npower = "1 kW"\nduration = "2h"\n' for n in range(14))
    config = config_in(tmp_path, broker.port, DISHWASHER + others, planner='slot = "15m"\nhorizon = "48h"')
    planner = GatedPlanner()
    with Stage(config, at(0), planner=planner) as stage:
        stage.send(PRICES)
        for name in config.home.appliances:
            probe.send(f"{ROOT}/appliance/{name}/request", {"earliest": "01:00"})
        stage.settle()
        planner.shut()
        probe.send(PRICES.topic, prices([0.01] * 3, at(9)))
        (problem,) = until(lambda: planner.problems)
        assert (len(problem.jobs), len(problem.edges) - 1) == (15, 192)
        probe.send(f"{DISH}/command", "start_now")
        until(lambda: stage.serve_plugs() and stage.bank.plugs["dishwasher"].on)
        probe.wait_for(f"{DISH}/state", lambda state: state["state"] == "running")
        assert planner.problems == [problem]
        planner.gate.set()


def test_a_burst_causes_one_solve(tmp_path, broker, probe, monkeypatch):
    monkeypatch.setattr("hemsd.daemon.pacing.LONGEST_WAIT_S", PATIENCE_S)
    planner, obstacle = GatedPlanner(), Obstacle()
    with Stage(config_in(tmp_path, broker.port), at(0), planner=planner, adapters=beside_the_usual(obstacle)) as stage:
        obstacle.block(probe)
        planner.problems.clear()
        probe.send(f"{DISH}/request", {})
        for hour in range(10):
            probe.send(PRICES.topic, prices([0.5 - hour / 100], at(hour)))
        stage.daemon.sync(PATIENCE_S)
        obstacle.lifted.set()
        stage.settle()
        assert len(planner.problems) == 1


def test_a_flood_is_reported_and_drops_no_request(tmp_path, broker, probe):
    obstacle = Obstacle()
    with Stage(config_in(tmp_path, broker.port), at(0), adapters=beside_the_usual(obstacle)) as stage:
        obstacle.block(probe)
        for n in range(15):
            probe.send(f"{DISH}/request", {"id": str(n)})
            for _ in range(LANE_MESSAGES // 10):
                probe.send("noise", "x", qos=0)
        probe.sync()
        stage.daemon.sync(PATIENCE_S)
        obstacle.lifted.set()
        probe.wait_for(f"{DISH}/response", lambda response: response["id"] == "14")
        assert [response["id"] for response in probe.payloads(f"{DISH}/response")] == [str(n) for n in range(15)]
        assert "noise" in probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "messages_dropped")["message"]


@pytest.mark.mosquitto
def test_oversized_payloads_in_a_backlog_are_each_rejected_with_their_size(tmp_path, broker, probe):
    obstacle = Obstacle()
    with Stage(config_in(tmp_path, broker.port), at(0), adapters=beside_the_usual(obstacle)) as stage:
        obstacle.block(probe)
        for n in range(3):
            probe.send(f"{DISH}/request", (b'{"id": "%d", "duration": "' % n).ljust(3_000_000), qos=0)
        probe.sync()
        stage.daemon.sync(PATIENCE_S)
        obstacle.lifted.set()
        probe.wait_for(f"{DISH}/response", lambda response: response["id"] == "2")
        assert ["3,000,000 bytes" in each["reason"] for each in probe.payloads(f"{DISH}/response")] == [True] * 3


def test_a_request_that_was_received_but_not_stored_comes_again(tmp_path, broker, probe):
    obstacle = Obstacle()
    with Stage(config_in(tmp_path, broker.port), at(0), adapters=beside_the_usual(obstacle)) as stage:
        obstacle.block(probe)
        probe.send(f"{DISH}/request", {"id": "cut off"})
        stage.daemon.sync(PATIENCE_S)
        stage.daemon.stop()
        obstacle.lifted.set()
        stage.stop_daemon()
        probe.sync()
        assert probe.payloads(f"{DISH}/response") == []
        stage.start_daemon()
        assert probe.wait_for(f"{DISH}/response")["status"] == "accepted"


def test_a_reload_ignores_the_solve_that_was_begun_before_it(tmp_path, broker, probe):
    planner = GatedPlanner()
    with Stage(config_in(tmp_path, broker.port), at(0), planner=planner) as stage:
        stage.send(PRICES)
        planner.shut()
        probe.send(f"{DISH}/request", {"finish_by": "07:00"})
        until(lambda: planner.problems)
        stage.daemon.reload(lambda: config_in(tmp_path, broker.port, DISHWASHER + 'quiet_hours = "01:00-05:00"'))
        probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "reloaded")
        planner.gate.set()
        stage.run_until(at(8))
        probe.sync()
        assert {state["next_start"] for state in probe.payloads(f"{DISH}/state")} == {None, stamp(at(5))}
        assert [each.at for each in stage.bank.plugs["dishwasher"].switchings] == [at(5), at(7)]


class Diary(Adapter):
    """Uses each of the ways in which an adapter can take part."""

    def __init__(self, context):
        self.context, self.calls = context, []

    def subscriptions(self):
        return [Subscription("diary/+")]

    def connected(self, now):
        return [Message("diary", b"open", retain=True)]

    def receive(self, message, now):
        if message.topic == "diary/crash":
            raise RuntimeError("a bug")
        if message.topic == "diary/junk":
            raise InputError("That is junk.")
        return [PauseSet(True)]

    def observe(self, action, now):
        if isinstance(action, HomeStatus) and action.paused:
            yield Save("ledger_pause", stamp(now), True)

    def tick(self, now):
        self.ticked_at = now
        return ()

    def stop(self):
        self.calls.append("stop")


def test_an_adapter_takes_part_and_its_failures_stay_its_own(tmp_path, broker, probe):
    diaries = []

    def adapters(context):
        diaries.append(Diary(context))
        return [diaries[-1], *make_adapters(context)]

    with Stage(config_in(tmp_path, broker.port), at(0), adapters=adapters) as stage:
        for topic in ("diary/crash", "diary/junk", "diary/pause"):
            stage.send(Message(topic, b"", qos=1))
        context = diaries[-1].context
        assert retained(broker.settings)["diary"] == "open"
        assert probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "rejected")["message"] == "That is junk."
        assert context.stored.history("ledger_pause") == {stamp(at(0)): True}
        stage.run_until(at(0) + 60)
        assert diaries[-1].ticked_at == stage.now
        answer = context.submit(Requested("nobody", "r1")).result(PATIENCE_S)
        assert [(each.id, each.status) for each in answer if isinstance(each, Respond)] == [("r1", "rejected")]
    assert diaries[-1].calls == ["stop"]


def test_a_controller_that_raises_is_replaced_and_the_run_goes_on(tmp_path, broker, monkeypatch):
    handle = Controller.handle

    def faulty(self, event, now, **options):
        if isinstance(event, MeterRead):
            vars(self).clear()
            raise RuntimeError("a bug")
        return handle(self, event, now, **options)

    monkeypatch.setattr(Controller, "handle", faulty)
    with Stage(config_in(tmp_path, broker.port), at(0)) as stage:
        stage.send(Message(f"{DISH}/command", b"start_now", qos=1))
        stage.run_until(at(1))
        stage.daemon.submit(MeterRead(1)).result(PATIENCE_S)
        stage.settle()
        stage.run_until(at(3))
        assert [each.at for each in stage.bank.plugs["dishwasher"].switchings] == [at(0), at(2)]


def test_a_planner_that_raises_is_reported(tmp_path, broker, probe):
    with Stage(config_in(tmp_path, broker.port), at(0), planner=lambda problem: 1 / 0) as stage:
        stage.send(Message(f"{DISH}/request", b"{}", qos=1))
        problems = retained(broker.settings)[f"{ROOT}/state"]["problems"]
        assert any("ZeroDivisionError" in problem for problem in problems)


@pytest.mark.parametrize("body", ["nonsense", {"appliance": 7}])
def test_records_that_make_no_sense_do_not_keep_the_daemon_from_starting(tmp_path, broker, probe, body):
    config = config_in(tmp_path, broker.port)
    with Stage(config, at(0)) as stage:
        stage.send(PRICES)
        stage.send(Message(f"{DISH}/request", b"{}", qos=1))
    with Store(config.state_dir / "hemsd.db") as store:
        store.save([Save(kind, key, body) for kind, documents in store.load().items() for key in documents])
    with Stage(config, at(0)) as stage:
        stage.send(Message(f"{DISH}/command", b"start_now", qos=1))
        assert stage.bank.plugs["dishwasher"].on
