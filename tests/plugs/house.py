"""A home of simulated plugs behind the real daemon and a real broker."""

import json
from contextlib import ExitStack

import pytest

from hemsd.model.time import MINUTE
from hemsd.simulation.demo import stage as demo_stage
from tests.daemon.homes import MIDNIGHT, ROOT, config_in
from tests.daemon.probe import Probe
from tests.plugs.network import Network
from tests.plugs.variations import VARIATIONS

START = MIDNIGHT + 10 * MINUTE
HEATER = 'power = "2 kW"\nduration = "4m"\ninterruptible = true\n'


class House:
    """Times are in seconds from `START`."""

    def __init__(self, stage, probe):
        self.stage, self.network, self.plugs, self._probe = stage, stage.bank, stage.bank.plugs, probe

    def every(self, value):
        return dict.fromkeys(self.plugs, value)

    def run_to(self, seconds):
        self.stage.run_until(START + seconds)

    def send(self, topic, payload):
        self._probe.send(topic, payload)
        self.stage.settle()

    def tell(self, leaf, payload):
        for name in self.plugs:
            self._probe.send(f"{ROOT}/appliance/{name}/{leaf}", payload)
        self.stage.settle()

    def start_all(self):
        self.tell("command", "start_now")

    def at_plugs(self, act, names=None):
        for name in names or self.plugs:
            self.network.send(name, act(self.plugs[name], self.stage.now))
        self.stage.settle()

    def switchings(self):
        return {name: [(s.at - START, s.on, s.cause) for s in plug.switchings] for name, plug in self.plugs.items()}

    def causes(self):
        return {name: [(on, cause) for _, on, cause in log] for name, log in self.switchings().items()}

    def state(self, key="state"):
        self._probe.sync()
        latest = {message.topic: message.payload for message in self._probe.heard()}
        return {name: json.loads(latest[f"{ROOT}/appliance/{name}/state"])[key] for name in self.plugs}

    def all_events(self):
        self._probe.sync()
        return self._probe.payloads(f"{ROOT}/event")

    def events(self, *types):
        events = [event for event in self.all_events() if event["type"] in types]
        return {name: [event["message"] for event in events if event["appliance"] == name] for name in self.plugs}

    def counts(self, *types):
        return {name: len(messages) for name, messages in self.events(*types).items()}


@pytest.fixture
def open_house(broker, tmp_path, monkeypatch):
    with ExitStack() as stack:

        def open_(appliance=HEATER, *, variations=VARIATIONS, draw_kw=2.0, silent=(), tables="", site=""):
            own = [f"[appliances.{name}]\n{appliance}\nplug = {each.toml}" for name, each in variations.items()]
            config = config_in(tmp_path, broker.port, "\n".join([*own, tables]), site=site, planner='par_limit = "off"')
            plugs = {name: each.device() for name, each in variations.items()}
            for name, plug in plugs.items():
                plug.draw(draw_kw, MIDNIGHT)
                plug.connected = name not in silent
            monkeypatch.setattr(demo_stage, "PlugBank", lambda home, session, now: Network(plugs, session, now))
            probe = stack.enter_context(Probe(broker.settings, f"{ROOT}/event", f"{ROOT}/appliance/+/state"))
            house = House(stack.enter_context(demo_stage.Stage(config, START - MINUTE)), probe)
            house.run_to(0)
            return house

        yield open_
