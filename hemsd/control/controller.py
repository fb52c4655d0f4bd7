"""The controller: an event and the time in, actions out.

An event only changes what is known. One pass then works out everything that follows from it, in the same way
whatever the event was: which runs are open, what the plugs have done, what they should be, whether the plan still
holds, and what has to be told. That is what makes restarts, lost messages and clock steps ordinary.
"""

from typing import Any, assert_never

from hemsd.control import events
from hemsd.control.actions import Action, Respond
from hemsd.control.limits.headroom import drawn_kw
from hemsd.control.plans.replanning import Replanner
from hemsd.control.runs import failsafe, repeats, requests, restarts, supervision
from hemsd.control.state.debts import address
from hemsd.control.state.household import PLUG_KIND, Household
from hemsd.control.switching import shedding, steering
from hemsd.control.telling.announcer import Announcer
from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.model.load import Draw
from hemsd.model.notice import Notice
from hemsd.model.record import Records, Save
from hemsd.model.run import SLACK_S
from hemsd.model.time import HOUR, Instant, slot_start
from hemsd.planning.problem import MAX_JOBS

MAX_PASSES = 8
"""An appliance with no plug switches within the pass, and that may free the room for the next."""


class Controller:
    def __init__(self, home: Home, records: Records, *, whole_front: bool = True) -> None:
        """Without `whole_front`, a solve is also skipped if it could only bring the alternatives up to date."""
        self._house = house = Household(home, records)
        if (count := len(house.appliances)) > MAX_JOBS:
            raise InputError(f"hemsd plans for at most {MAX_JOBS} appliances, and this home has {count}.")
        self._replanner, self._announcer = Replanner(house, whole_front), Announcer(house)
        self._stored_plugs: dict[str, Any] = dict(records.get(PLUG_KIND, {}))
        self._addresses = {name: address(each.plug) for name, each in house.appliances.items() if each.plug}
        self._health: dict[str, Notice] = {}
        self._hour: Instant | None = None
        self._known_time: Instant | None = None

    @property
    def wake_at(self) -> Instant:
        """When the next `Tick` is due."""
        return self._house.moment.wake_at

    def handle(self, event: events.Event, now: Instant, *, plan: bool = True) -> list[Action]:
        """With `plan` false no solve is begun, so that a burst of events can share the one after its last."""
        house = self._house
        house.moment.begin(now)
        if self._known_time is None:
            self._known_time = max((run.touched_at for run in house.agenda.runs.values()), default=0.0)
            restarts.resume(house)
            house.outbox += [Save(PLUG_KIND, name, None) for name in self._stored_plugs if name not in house.appliances]
        if isinstance(event, events.ClockStepped):
            restarts.step_clock(house, event.seconds)
            self._hour = None
            self._replanner.forget()
        self._keep_house()
        try:
            self._take(event)
        except InputError as error:
            self._refuse(event, str(error))
        if not isinstance(event, events.Stopping | events.Reloading):
            self._settle(plan)
        house.note_debts()
        actions, house.outbox = [*house.agenda.take_saves(), *self._plug_saves(), *house.outbox], []
        return actions

    def _take(self, event: events.Event) -> None:
        house = self._house
        match event:
            case events.Tick() | events.ClockStepped():
                pass
            case events.PricesReceived(update):
                saves, notices = house.book.apply(update, house.now)
                house.outbox += [*saves, *notices]
            case events.Requested():
                house.outbox.append(requests.request(house, event))
            case events.Commanded():
                house.outbox.append(requests.command(house, event))
            case events.PreferenceSet(preference):
                if preference != house.choices.preference:
                    house.outbox.append(house.choices.set_preference(preference))
                    house.tell("preference", None, f"The preference is now {preference}.")
            case events.PauseSet(paused):
                if paused != house.choices.paused:
                    house.outbox.append(house.choices.set_paused(paused))
                    house.tell("pause", None, "The home is paused." if paused else "The home is no longer paused.")
                    repeats.catch_up(house)
            case events.FinishBySet():
                requests.set_finish_by(house, event)
            case events.PlugReported(name, report):
                if name in house.relays and house.relays[name].has_plug:
                    supervision.receive(house, name, report)
                elif name in house.debts.relays:
                    house.debts.relays[name].receive(report)
            case events.MeterRead(power_kw):
                self._read_meter(power_kw)
            case events.LinkChanged(connected):
                house.connected = connected
                for relay in (*house.relays.values(), *house.debts.relays.values()):
                    relay.link(connected)
                for watch in house.watches.values():
                    watch.link()
            case events.HealthChanged(type, message):
                self._health.pop(type, None)
                if message is not None:
                    self._health[type] = Notice(type, message)
                    if type in ("store_corrupt", "store_unreadable"):
                        restarts.doubt_heaters(house)
            case events.Solved(solution):
                self._replanner.solved(solution)
            case events.SolveFailed(message):
                self._replanner.failed(message)
            case events.Reloading(home):
                restarts.hand_over(house, home)
            case events.Stopping():
                restarts.store_everything(house)
                failsafe.stop(house)
            case _:
                assert_never(event)

    def _refuse(self, event: events.Event, reason: str) -> None:
        name = getattr(event, "appliance", None)
        if isinstance(event, events.Requested | events.Commanded):
            self._house.outbox.append(Respond(event.appliance, getattr(event, "id", None), "rejected", reason))
        self._house.tell("rejected", name, reason)

    def _settle(self, plan: bool) -> None:
        house = self._house
        for _ in range(MAX_PASSES):
            house.moment.begin(house.now)
            before = house.agenda.revision, self._replanner.plan
            house.base.trust_learnt(not house.meter.silent)
            for name in house.appliances:
                supervision.supervise(house, name)
            repeats.lapse_repeats(house)
            house.outbox += house.debts.collect()
            steering.steer(house)
            switched = self._poll_plugs()
            if switched or house.agenda.revision != before[0]:
                continue
            if plan:
                self._replanner.check()
            if self._replanner.plan is before[1]:
                break
        else:
            house.moment.reached(house.now + 1)
        if house.home.meter:
            house.meter.follow_own_load(self._own_kw())
        house.moment.reached(house.slot_start(house.now) + house.home.planner.slot_s)
        self._announcer.announce(self._replanner.plan, self._own_problems())

    def _poll_plugs(self) -> bool:
        """Send what is due, and say whether a relay that confirms nothing has thereby switched."""
        house, switched = self._house, False
        for name, relay in house.relays.items():
            before, renew_s = relay.reported, house.appliances[name].failsafe_s / failsafe.RENEWALS
            house.outbox += relay.poll(failsafe.timer_s(house, name), renew_s, supervision.needs_watching(house, name))
            switched = switched or relay.reported is not before
        return switched

    def _read_meter(self, total_kw: float) -> None:
        house = self._house
        if house.meter.live and house.meter.read_at is not None:
            house.outbox += house.base.observe(Draw(house.meter.read_at, house.now, house.meter.other_kw))
        house.meter.read(total_kw, self._own_kw(), house.switched_on_at)
        shedding.relieve_overload(house, total_kw)

    def _own_kw(self) -> float:
        return sum(drawn_kw(self._house, name) for name in self._house.appliances)

    def _keep_house(self) -> None:
        house = self._house
        if (hour := slot_start(house.now, HOUR, house.home.zone)) != self._hour:
            self._hour = hour
            house.outbox += house.ledger.turn_day(house.agenda.runs.values(), house.profile, house.now)
            house.agenda.forget_old()
            repeats.make_repeats(house)

    def _own_problems(self) -> list[Notice]:
        problems = [*self._health.values(), *self._house.debts.problems()]
        if self._known_time and not self._house.moment.reached(self._known_time - SLACK_S):
            problems.append(Notice("clock_behind", "The clock is behind the last stored time. Check time sync."))
        if self._replanner.failure:
            message = f"The planner failed, so runs keep their places or go at once: {self._replanner.failure}"
            problems.append(Notice("planner_failed", message))
        return problems

    def _plug_saves(self) -> list[Save]:
        """What is known of each plug, and the OFF that it is owed, to be stored before any ON is sent."""
        house, saves = self._house, []
        for name, relay in house.relays.items():
            if (plug := house.appliances[name].plug) and relay.has_plug:
                identity = {"plug": [plug.type, plug.topic], "address": self._addresses[name]}
                record = relay.record() | house.watches[name].record() | identity
                if record != self._stored_plugs.get(name):
                    self._stored_plugs[name] = record
                    saves.append(Save(PLUG_KIND, name, record))
        return saves + house.debts.take_saves()
