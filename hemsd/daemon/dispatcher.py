"""One controller and its adapters, for one version of the settings: events go in, and answers are carried out."""

import copy
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from hemsd.control.actions import Action, Respond, Solve, SwitchPlug
from hemsd.control.controller import Controller
from hemsd.control.events import (
    Commanded,
    Event,
    HealthChanged,
    LinkChanged,
    MeterRead,
    PlugReported,
    Requested,
    Solved,
    SolveFailed,
    Tick,
)
from hemsd.daemon.adapter import Adapter, Output, Routes
from hemsd.daemon.breakdown import FAILING, REBUILD_EVERY_S, Breakdown, left_on, stand_in_status
from hemsd.daemon.broker.outbox import Outbox
from hemsd.daemon.inbox import Inbox
from hemsd.daemon.solver import Solver
from hemsd.daemon.storage.records import RecordKeeper
from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.plan import HomeStatus
from hemsd.model.record import Save
from hemsd.model.time import Instant

log = logging.getLogger(__name__)

NOT_STORED = "It could not be stored, so it would be lost if hemsd restarted now. Check the disk."
OUR_FAULT = "hemsd failed while handling this. Its log has the details: please report them."
ADAPTER_TICK_S = 10
CAN_WAIT = (Tick, PlugReported, MeterRead, HealthChanged, LinkChanged)
"""A new controller learns these anyway. Any other event would be lost, so one is built for it at once."""


class Dispatcher:
    def __init__(
        self,
        home: Home,
        adapters: Sequence[Adapter],
        keeper: RecordKeeper,
        inbox: Inbox,
        outbox: Outbox,
        solver: Solver,
        elapsed_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._home, self._adapters, self._keeper = home, adapters, keeper
        self._inbox, self._outbox, self._solver = inbox, outbox, solver
        self._controller: Controller | None = None
        """None until the start, and after a failure: an exception may have left it half changed."""
        self._breakdown = Breakdown(elapsed_s)
        self._status: HomeStatus | None = None
        self.routes = Routes(adapters)
        self.solving = False
        self.events_held = 0
        """How many events the controller has had since it was last allowed to plan."""
        self._follow_ups: deque[Event] = deque()
        self._health: dict[str, str] = {}
        self._connected = self._stopped = False
        self._adapters_ticked_at = self._handled_at = float("-inf")

    @property
    def wake_at(self) -> Instant:
        if (controller := self._controller) is None:
            return self._handled_at + REBUILD_EVERY_S
        return controller.wake_at

    @property
    def hopeless(self) -> bool:
        """The controller has failed for so long that the process should end."""
        return self._breakdown.hopeless

    def start(self, now: Instant) -> None:
        self._build(now)
        self._ask_each(self._adapters, lambda adapter: adapter.start(now), now)
        self.handle(Tick(), now)

    def stop(self) -> None:
        self._stopped = True
        for adapter in self._adapters:
            try:
                adapter.stop()
            except Exception:
                log.exception("%s failed to stop.", type(adapter).__name__)

    def handle(self, event: Event, now: Instant, *, plan: bool = False) -> list[Action]:
        """Returns the controller's answer, which has been carried out. Only with `plan` may it begin a solve."""
        actions = self._step(event, now, plan)
        self._follow_up(now)
        return actions

    def announce(self, notice: Notice, now: Instant) -> None:
        self._carry_out([notice], now)
        self._follow_up(now)

    def receive(self, message: Message, now: Instant) -> bool:
        """Whether any adapter wanted it."""
        adapters = self.routes.adapters(message.topic)
        self._ask_each(adapters, lambda adapter: adapter.receive(message, now), now)
        return bool(adapters)

    def link_changed(self, connected: bool, now: Instant) -> None:
        self._connected = connected
        self.handle(LinkChanged(connected), now)
        if connected:
            self._ask_each(self._adapters, lambda adapter: adapter.connected(now), now)

    @property
    def awaits_prices(self) -> bool:
        return any(adapter.awaits_prices() for adapter in self._adapters)

    def tick_adapters(self, now: Instant) -> None:
        if abs(now - self._adapters_ticked_at) >= ADAPTER_TICK_S:
            self._adapters_ticked_at = now
            self._ask_each(self._adapters, lambda adapter: adapter.tick(now), now)

    def set_health(self, type: str, message: str | None, now: Instant) -> None:
        if (before := self._health.get(type)) != message:
            self.handle(HealthChanged(type, message), now)
            # The controller tells of a problem only when it begins, and a new cause needs a new cure.
            if before and message:
                self.announce(Notice(type, message), now)

    def maintain(self, now: Instant) -> None:
        """Call often: it passes on the store's health, and replaces a controller that has failed."""
        self._keeper.maintain()
        for type in sorted({*self._keeper.problems, *(type for type in self._health if type.startswith("store"))}):
            self.set_health(type, self._keeper.problems.get(type), now)
        if self._breakdown.rebuild_is_due:
            self._rebuild(now)
        self._note_recovery(now)
        self._follow_up(now)

    def fail(self, now: Instant) -> None:
        """Drop the controller, and tell the home. The records are whole, as after a crash."""
        self._note_recovery(now)
        is_news = not self._breakdown.under_way
        self._breakdown.note_failure()
        self._controller, self.solving = None, False
        if is_news:
            self._status = self._status or stand_in_status(self._keeper.records, self._home, now)
            self._perform([FAILING, self._status], now)

    def give_up(self, now: Instant) -> None:
        """Switch off what would otherwise stay on with nobody in charge."""
        names = left_on(self._keeper.records, self._home)
        self._perform([SwitchPlug(name, False) for name in names], now)
        switched = f" It has told these to switch off: {', '.join(names)}." if names and self._connected else ""
        self._perform([Notice(FAILING.type, f"The fault has lasted, so hemsd stops, to be restarted.{switched}")], now)

    def _note_recovery(self, now: Instant) -> None:
        if self._breakdown.is_over and not self.solving and self._status is not None:
            self._breakdown.end()
            self._perform([Notice("resolved", f"No longer so: {FAILING.message}"), self._status], now)

    def _build(self, now: Instant) -> None:
        try:
            self._controller = Controller(self._home, copy.deepcopy(self._keeper.records))
        except Exception:
            log.exception("The controller could not be made.")
            self.fail(now)

    def _rebuild(self, now: Instant) -> None:
        self._breakdown.note_rebuild()
        self._build(now)
        self._follow_ups.extend(HealthChanged(*problem) for problem in self._health.items())
        self._step(LinkChanged(True) if self._connected else Tick(), now, plan=False)

    def _answer(self, event: Event, now: Instant, plan: bool) -> list[Action]:
        if self._controller is None and not isinstance(event, CAN_WAIT):
            self._rebuild(now)
        if self._controller is not None:
            try:
                return self._controller.handle(event, now, plan=plan)
            except Exception:
                log.exception("The controller failed on %s.", type(event).__name__)
                self.fail(now)
        if isinstance(event, Requested | Commanded):
            return [Respond(event.appliance, getattr(event, "id", None), "rejected", OUR_FAULT)]
        return []

    def _step(self, event: Event, now: Instant, plan: bool) -> list[Action]:
        self.events_held, self._handled_at = 0 if plan else self.events_held + 1, now
        if isinstance(event, HealthChanged):
            self._health.pop(event.type, None)
            if event.message is not None:
                self._health[event.type] = event.message
        actions = self._answer(event, now, plan)
        saves = [action for action in actions if isinstance(action, Save)]
        derived = [output for save in saves for output in self._observe(save, now)]
        self._store([*actions, *derived])
        actions = [self._admit_unstored(action) for action in actions]
        self._perform([*actions, *derived], now)
        return actions

    def _follow_up(self, now: Instant) -> None:
        while self._follow_ups:
            self._step(self._follow_ups.popleft(), now, plan=False)

    def _ask_each(
        self, adapters: Iterable[Adapter], question: Callable[[Adapter], Iterable[Output]], now: Instant
    ) -> None:
        self._carry_out([output for adapter in adapters for output in _ask(adapter, question)], now)
        self._follow_up(now)

    def _observe(self, action: Action, now: Instant) -> list[Output]:
        return [output for each in self._adapters for output in _ask(each, lambda it: it.observe(action, now))]

    def _carry_out(self, outputs: Sequence[Output], now: Instant) -> None:
        self._store(outputs)
        self._perform(outputs, now)

    def _store(self, outputs: Sequence[Output | Action]) -> None:
        if saves := [output for output in outputs if isinstance(output, Save)]:
            try:
                self._keeper.save(saves)
            except Exception:
                log.exception("Could not store %s.", ", ".join(sorted({save.kind for save in saves})))

    def _admit_unstored(self, action: Action) -> Action:
        if isinstance(action, Respond) and action.status != "rejected" and not self._keeper.all_stored:
            return replace(action, reason=f"{action.reason} {NOT_STORED}" if action.reason else NOT_STORED)
        return action

    def _perform(self, outputs: Sequence[Output | Action], now: Instant) -> None:
        for output in outputs:
            if isinstance(output, Message):
                self._publish(output)
            elif isinstance(output, Solve):
                self.solving = True
                self._solver.begin(output.problem, partial(self._post_answer, self._controller))
            elif isinstance(output, Event):
                self._follow_ups.append(output)
            elif isinstance(output, HomeStatus):
                self._status = output
                self._carry_out(self._observe(self._breakdown.shown_in(output), now), now)
            elif not isinstance(output, Save):
                self._carry_out(self._observe(output, now), now)

    def _publish(self, message: Message) -> None:
        try:
            self._outbox.publish(message)
        except ValueError as error:
            log.warning("Could not publish on %r: %s", message.topic[:100], error)

    def _post_answer(self, asker: Controller | None, answer: Solved | SolveFailed) -> None:
        def take(now: Instant) -> None:
            if asker is self._controller and not self._stopped:
                self.solving = False
                self.handle(answer, now)

        self._inbox.call(take)


def _ask(adapter: Adapter, question: Callable[[Adapter], Iterable[Output]]) -> list[Output]:
    try:
        return list(question(adapter))
    except InputError as error:
        return [Notice("rejected", str(error))]
    except Exception:
        log.exception("%s failed.", type(adapter).__name__)
        return []
