"""What the daemon does around the real controller, planner and store, with the chance of a kill at every step."""

import math
import traceback

from hemsd.control.actions import QueryPlug, Respond, Solve, SwitchPlug
from hemsd.control.controller import Controller
from hemsd.control.events import (
    ClockStepped,
    LinkChanged,
    PauseSet,
    PlugReported,
    PricesReceived,
    Reloading,
    Solved,
    Tick,
)
from hemsd.control.state.debts import former_plugs
from hemsd.daemon.vetting import set_aside_damaged
from hemsd.model.plug import PlugReport
from hemsd.model.prices import PriceUpdate
from hemsd.model.record import Save
from hemsd.planning.planner import solve
from tests.faults.timelines import Timeline
from tests.faults.world.network import Ask

KILLED = 0.004
"""The chance for each event that stores something."""
SOLVE_S = 0.25


class Host:
    def __init__(self, world, store):
        self._world, self.store = world, store
        self.controller = self.home = self.prices = None
        self.down, self.clock_error = Timeline(True), Timeline(0)
        self.faults = []
        """What is wrong whatever comes of it: when, the promise, and the detail."""
        self.damaged = set()
        self._outlets, self._unanswered = {}, []

    @property
    def linked(self):
        return self.controller is not None and not self._world.network.outages.last

    @property
    def wake_at(self):
        return self.controller.wake_at - self.clock_error.last if self.controller else math.inf

    def boot(self):
        world = self._world
        self.home = world.settings.home(world.outlets)
        if not self.controller:
            self._vet()
        records = self.store.load()
        plugs = {name: appliance.plug for name, appliance in self.home.appliances.items()}
        by_address = {outlet.address: outlet for outlet in world.outlets}
        self._outlets = {
            name: by_address[plug.topic] for name, plug in (plugs | dict(former_plugs(self.home, records))).items()
        }
        for outlet in world.outlets:
            outlet.managed.set(world.now, bool(outlet.name) and not self.home.dry_run)
        self.controller = Controller(self.home, records, whole_front=world.settings.whole_front)
        self.down.set(world.now, False)
        world.trace(None, "hemsd starts")
        if self.linked:
            self.connect()
        else:
            self.handle(Tick())

    def _vet(self):
        now = self._world.now
        for document, fault in set_aside_damaged(self.store, self.home, now + self.clock_error.last):
            if (document.kind, document.key) not in self.damaged:
                self.faults.append((now, "sound document set aside", f"{document.kind}/{document.key}: {fault}"))

    def connect(self):
        self.handle(LinkChanged(True), plan=False)
        for outlet in list(self._outlets.values()):
            self.hear(outlet, PlugReport(online=not outlet.away.last, retained=True), plan=False)
        if self.prices:
            self.handle(PricesReceived(PriceUpdate(self.prices, retained=True)), plan=False)
        for ask in list(self._unanswered):
            self.handle(ask.event, plan=False, ask=ask)
        self.handle(Tick())
        self._world.mains.read_soon()

    def reload(self):
        self.handle(Reloading(self._world.settings.home(self._world.outlets)))
        if self.controller:
            self.boot()

    def stop(self, for_s):
        if self.controller:
            self.controller = None
            self.down.set(self._world.now, True)
            self._world.trace(None, "hemsd is down")
            self._world.clock.after(for_s, self.boot)

    def ask(self, event, copies=1):
        ask = Ask(event, self._world.now)
        self._unanswered.append(ask)
        for _ in range(copies):
            if self.linked:
                self.handle(event, ask=ask)
        return ask

    def hear(self, outlet, report, plan=True):
        for name in [name for name, each in self._outlets.items() if each is outlet]:
            self.handle(PlugReported(name, report), plan=plan)

    def handle(self, event, plan=True, ask=None):
        world = self._world
        if not self.controller:
            return
        world.trace(self._outlet_of(event), event)
        try:
            actions = self.controller.handle(event, world.now + self.clock_error.last, plan=plan)
        except Exception:
            self.faults.append((world.now, "hemsd failed", traceback.format_exc(-2)))
            self.stop(for_s=600)
            return
        saves = [action for action in actions if isinstance(action, Save)]
        others = [action for action in actions if not isinstance(action, Save)]
        dying = saves and world.happens("kills", KILLED)
        # A clock step that dies unstored is one that hemsd was down for, which can't be told from time passing.
        sent = world.chance.randint(-1 + isinstance(event, ClockStepped), len(others)) if dying else len(others)
        if sent >= 0:
            if saves:
                self.store.save(saves)
            for action in saves + others[:sent]:
                self._carry_out(action, ask)
            for action in others[sent:]:
                world.heard.note_unsent(self._outlet_of(action), action)
        if dying:
            self.stop(world.a_while())
        elif ask and isinstance(event, PauseSet):
            self._answer(ask, "accepted")

    def _outlet_of(self, message):
        if isinstance(message, Save):
            return self._outlets.get(message.body.get("appliance")) if isinstance(message.body, dict) else None
        return self._outlets.get(getattr(message, "appliance", None) or getattr(message, "name", None))

    def _answer(self, ask, status):
        if ask.status is None:
            ask.answered_at, ask.status = self._world.now, status
            self._unanswered = [other for other in self._unanswered if other is not ask]

    def _carry_out(self, action, ask):
        world, outlet = self._world, self._outlet_of(action)
        match action:
            case SwitchPlug() | QueryPlug():
                if not self.linked or (self.home.dry_run and isinstance(action, SwitchPlug)):
                    self.faults.append((world.now, "forbidden command", f"{action} with no broker, or in a dry run"))
                world.network.to_plug(outlet, action)
            case Solve(problem):
                asker, answer = self.controller, Solved(solve(problem))
                world.clock.after(SOLVE_S, lambda: self.controller is asker and self.handle(answer))
            case Respond(status=status):
                world.trace(outlet, action)
                self._answer(ask, status)
            case _:
                world.trace(outlet, action)
                world.heard.note(outlet, action)
