"""The daemon: one thread that owns the state and takes its work from one queue."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial

from hemsd import __version__
from hemsd.control.actions import Action
from hemsd.control.events import ClockStepped, Event, Reloading, Stopping, Tick
from hemsd.daemon.adapter import Adapter, Context, topic_root
from hemsd.daemon.adapters.registry import make_adapters
from hemsd.daemon.broker.client import address
from hemsd.daemon.broker.link import Connection, Link, status_message
from hemsd.daemon.broker.outbox import Outbox
from hemsd.daemon.clock import Clock, StepWatch
from hemsd.daemon.dispatcher import Dispatcher
from hemsd.daemon.inbox import Delivery, Inbox
from hemsd.daemon.pacing import Pacer
from hemsd.daemon.preflight import refuse_unusable
from hemsd.daemon.solver import Planner, Solver
from hemsd.daemon.storage.records import RecordKeeper
from hemsd.daemon.systemd import Notifier
from hemsd.daemon.throttle import Throttle
from hemsd.daemon.vetting import set_aside_damaged
from hemsd.model.config import Config
from hemsd.model.errors import InputError
from hemsd.model.notice import Notice
from hemsd.model.time import DAY, MINUTE, Instant
from hemsd.planning.planner import solve
from hemsd.text.quantities import quote

log = logging.getLogger(__name__)

HEARTBEAT_S = 1.0
"""The longest sleep, in monotonic time, so that no setting of the clock can stall the loop."""
LONGEST_HOLD_S = 5.0
"""A first plan waits this long for retained or fetched prices. One made without them could start runs at once."""


class Daemon:
    """`run` takes over the calling thread. The other methods are for any thread, and `stop` and `reload` for signal
    handlers too. Making one claims the state folder, or raises `InputError`."""

    def __init__(
        self,
        config: Config,
        clock: Clock,
        *,
        notifier: Notifier | None = None,
        planner: Planner = solve,
        adapters: Callable[[Context], Sequence[Adapter]] = make_adapters,
    ) -> None:
        try:
            refuse_unusable(config, adapters)
        except InputError:
            raise
        except Exception:
            # A daemon whose controller is at fault can still tell the home, and switch off its heaters.
            log.exception("The settings could not be tried out.")
        self._config, self._clock, self._make_adapters = config, clock, adapters
        self._notifier = notifier or Notifier({})
        self._watch, self._inbox, self._outbox, self._pacer = StepWatch(clock), Inbox(), Outbox(), Pacer()
        with ExitStack() as undo:
            self._keeper = RecordKeeper(config.state_dir, clock.elapsed_s)
            undo.callback(self._keeper.close)
            self._solver = Solver(planner)
            undo.callback(self._solver.close)
            set_aside_damaged(self._keeper, config.home, clock.now())
            self._dispatcher = self._new_dispatcher(config)
            self._resources = undo.pop_all()
        self._link: Link | None = None
        self._connection: Connection | None = None
        self._link_problem: str | None = None
        self._explained: set[str] = set()
        self._overload_reports, self._dropped_reported = Throttle(1, MINUTE), 0
        self._ticked_at = self._alarm_at = float("-inf")
        self._waiting_for_idle: list[Future[int]] = []
        self._received, self._began_s = 0, 0.0
        self._stopping = False

    @property
    def wake_at(self) -> Instant:
        return self._dispatcher.wake_at

    @property
    def connected(self) -> bool:
        return self._connection is not None

    @property
    def failed(self) -> bool:
        """`run` has ended, or is about to, because of a fault that lasted."""
        return self._dispatcher.hopeless

    def run(self) -> None:
        """Until `stop`, or until it has `failed`."""
        with self._resources:
            log.info("hemsd %s started for site %s.", __version__, self._config.home.id)
            self._began_s = time.monotonic()
            self._open_link()
            self._dispatcher.start(self._now())
            self._notifier.ready()
            try:
                sleep_s = 0.0
                while not (self._stopping or self.failed):
                    sleep_s = self._turn(sleep_s)
            finally:
                self._shut_down()

    def stop(self) -> None:
        self._stopping = True
        self._inbox.ring()

    def reload(self, load: Callable[[], Config]) -> None:
        self._inbox.call(partial(self._reload, load))

    def submit(self, event: Event) -> Future[list[Action]]:
        """The future holds the controller's answer once that is carried out. Wait with a timeout: hemsd may stop."""
        answer: Future[list[Action]] = Future()

        def handle(now: Instant) -> None:
            if answer.set_running_or_notify_cancel():
                answer.set_result(self._dispatcher.handle(event, now))

        self._inbox.call(handle)
        return answer

    def wait_until_idle(self, timeout_s: float) -> int:
        """Wait until all that has arrived or is due has been handled and planned for.

        Returns how many messages have come and gone so far, by which a caller can tell that nothing more happened.
        """
        idle: Future[int] = Future()
        self._inbox.call(lambda now: self._waiting_for_idle.append(idle))
        return idle.result(timeout_s)

    def sync(self, timeout_s: float) -> None:
        """Wait until the broker has had all that was sent to it, and has handed over all that it held."""
        answered, deadline = threading.Event(), time.monotonic() + timeout_s
        if (connection := self._connection) is not None:
            self._round_trip(connection, answered.set)
            while connection is self._connection and not answered.wait(0.05):
                if time.monotonic() > deadline:
                    raise TimeoutError("The broker did not answer.")

    def _round_trip(self, connection: Connection, then: Callable[[], object]) -> None:
        """Nothing is published on this topic: the broker's confirmation is only a mark in the stream."""
        connection.subscribe({f"{topic_root(self._config.home.id)}/sync": 0}, then)

    def _hold_plans_for_replay(self, connection: Connection) -> None:
        self._pacer.hold(time.monotonic() + LONGEST_HOLD_S)
        self._round_trip(connection, lambda: self._inbox.call(lambda now: self._pacer.release(time.monotonic())))

    def _turn(self, sleep_s: float) -> float:
        """Do one piece of work and whatever is due. Returns how long the next turn may wait for work."""
        work = self._inbox.take(min(sleep_s, HEARTBEAT_S, self._notifier.feed_every_s))
        try:
            if isinstance(work, Delivery):
                self._receive(work, self._now())
            elif work is not None:
                work(self._now())
            sleep_s = self._keep_time(self._now())
        except Exception:
            log.exception("The daemon's loop failed.")
            sleep_s = HEARTBEAT_S
            with suppress(Exception):  # Telling of it may be what fails. It is counted all the same.
                self._dispatcher.fail(self._clock.now())
        self._notifier.feed_watchdog()
        return sleep_s

    def _now(self) -> Instant:
        now, step_s = self._watch.read()
        if step_s:
            self._ticked_at = self._alarm_at = float("-inf")
            self._dispatcher.handle(ClockStepped(step_s), now)
        return now

    def _receive(self, delivery: Delivery, now: Instant) -> None:
        self._received += 1
        message = delivery.message
        log.debug("Received %d bytes on %s.", len(message.payload), message.topic)
        try:
            if not self._dispatcher.receive(message, now) and self._connection is not None:
                # The broker remembers subscriptions that were made under earlier settings.
                self._connection.unsubscribe([message.topic])
        finally:
            delivery.acknowledge()

    def _keep_time(self, now: Instant) -> float:
        dispatcher = self._dispatcher
        dispatcher.maintain(now)
        self._report_overload(now)
        # A controller that asks for a time that it has already had must not make the loop spin.
        is_due = dispatcher.wake_at <= now and (dispatcher.wake_at > self._ticked_at or now >= self._ticked_at + 1)
        may_plan = self._plan_wait_s() == 0
        if is_due or may_plan:
            self._ticked_at = now
            dispatcher.handle(Tick(), now, plan=may_plan or not dispatcher.events_held)
        dispatcher.tick_adapters(now)
        wake_at = min(dispatcher.wake_at, now + DAY)
        # An alarm that rings too soon does no harm, and moving it costs more than handling a message.
        if wake_at > now and (wake_at < self._alarm_at or self._alarm_at <= now):
            self._alarm_at = wake_at
            self._clock.set_alarm(wake_at, self._inbox.ring)
        if self._inbox.empty and not dispatcher.events_held and not dispatcher.solving:
            while self._waiting_for_idle:
                self._waiting_for_idle.pop().set_result(self._received + self._outbox.sent)
        return self._plan_wait_s()

    def _plan_wait_s(self) -> float:
        now_s, hurry = time.monotonic(), bool(self._waiting_for_idle)
        wait_s = self._pacer.wait_s(self._dispatcher.events_held, now_s, backlog=not self._inbox.empty, hurry=hurry)
        first_fetch_s = self._began_s + LONGEST_HOLD_S - now_s
        return max(wait_s, first_fetch_s) if first_fetch_s > 0 and self._dispatcher.awaits_prices else wait_s

    def _report_overload(self, now: Instant) -> None:
        dropped = self._inbox.dropped - self._dropped_reported
        if dropped and self._overload_reports.allows(self._clock.elapsed_s()):
            self._dropped_reported += dropped
            message = (
                f"Messages arrive faster than they can be handled, so {dropped} at QoS 0 had to be dropped, the last "
                f"on {quote(self._inbox.last_dropped_topic)}. Find their sender, and send requests at QoS 1."
            )
            self._dispatcher.announce(Notice("messages_dropped", message), now)

    def _new_dispatcher(self, config: Config) -> Dispatcher:
        adapters = self._make_adapters(Context(config, self._keeper, self._clock.now, self.submit))
        parts = self._keeper, self._inbox, self._outbox, self._solver
        return Dispatcher(config.home, adapters, *parts, self._clock.elapsed_s)

    def _open_link(self) -> None:
        self._pacer.hold(time.monotonic() + LONGEST_HOLD_S)
        self._notifier.status(f"Connecting to the broker at {address(self._config.broker)}.")
        self._explained.clear()
        self._link = Link(
            self._config.broker,
            self._config.home.id,
            topics=lambda: self._dispatcher.routes.qos_by_topic,
            changed=lambda link, state: self._inbox.call(partial(self._link_changed, link, state)),
            deliver=lambda got: self._inbox.deliver(got, urgent=self._dispatcher.routes.urgent(got.message.topic)),
        )

    def _close_link(self) -> None:
        link, self._link, self._connection, self._link_problem = self._link, None, None, None
        self._outbox.detach()
        if link is not None:
            link.close()

    def _link_changed(self, link: Link, state: Connection | str, now: Instant) -> None:
        if link is not self._link:
            return
        if isinstance(state, Connection):
            self._connected(state, now)
            return
        self._pacer.release(time.monotonic())
        if self._connection is not None:
            self._connection = None
            self._outbox.detach()
            self._dispatcher.link_changed(False, now)
        if state not in self._explained:
            self._explained.add(state)
            self._link_problem = state
            self._notifier.status(state)
            self._dispatcher.set_health("broker_connection", state, now)

    def _connected(self, connection: Connection, now: Instant) -> None:
        self._link_problem = None
        self._explained.clear()
        text = f"Connected to the broker at {address(self._config.broker)}."
        log.info(text)
        self._notifier.status(text)
        self._dispatcher.set_health("broker_connection", None, now)
        self._outbox.attach(connection.publish)
        if connection.topics is not self._dispatcher.routes.qos_by_topic:
            self._resubscribe(connection)
        self._hold_plans_for_replay(connection)
        self._dispatcher.link_changed(True, now)
        self._outbox.catch_up()
        self._outbox.publish(status_message(self._config.home.id, online=True))
        self._connection = connection

    def _resubscribe(self, connection: Connection) -> None:
        topics = self._dispatcher.routes.qos_by_topic
        connection.unsubscribe(connection.topics.keys() - topics.keys())
        connection.subscribe(topics)
        connection.topics = topics

    def _reload(self, load: Callable[[], Config], now: Instant) -> None:
        self._notifier.reloading()
        try:
            config = load()
            if config.state_dir != self._config.state_dir:
                raise InputError("site.state_dir has changed, which takes a restart.")
            refuse_unusable(config, self._make_adapters)
            self._dispatcher.handle(Reloading(config.home), now)
            successor = self._new_dispatcher(config)
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("Reloading failed.")
            message = f"The new settings were refused, and the old ones stay in force. {error}"
            self._dispatcher.set_health("settings", message, now)
        else:
            self._switch_to(config, successor, now)
        finally:
            self._notifier.ready()

    def _switch_to(self, config: Config, successor: Dispatcher, now: Instant) -> None:
        moved = (config.broker, config.home.id) != (self._config.broker, self._config.home.id)
        self._dispatcher.stop()
        if moved:
            self._close_link()
        self._outbox.forget_retained()
        self._config, self._dispatcher, self._ticked_at = config, successor, float("-inf")
        successor.start(now)
        if moved:
            self._open_link()
        elif self._connection is None:
            successor.set_health("broker_connection", self._link_problem, now)
        else:
            self._resubscribe(self._connection)
            self._hold_plans_for_replay(self._connection)
            successor.link_changed(True, now)
        successor.announce(Notice("reloaded", "The new settings are in force."), now)

    def _shut_down(self) -> None:
        self._notifier.stopping()
        self._inbox.close()
        if self.failed:
            self._dispatcher.give_up(self._clock.now())
        else:
            self._dispatcher.handle(Stopping(), self._now())
        self._close_link()
        self._dispatcher.stop()
        log.info("Stopped.")
