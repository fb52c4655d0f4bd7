"""The controller's state, for the steps that change it. Those that only read take it as a `HouseView`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hemsd.control import phrases
from hemsd.control.actions import Action
from hemsd.control.moment import Moment
from hemsd.control.relay.relay import Relay
from hemsd.control.state.activity import PowerWatch
from hemsd.control.state.agenda import Agenda
from hemsd.control.state.base_load import BaseLoad
from hemsd.control.state.choices import Choices
from hemsd.control.state.debts import Debts, address, is_off
from hemsd.control.state.ledger import Ledger
from hemsd.control.state.lifecycle import Step, advance
from hemsd.control.state.meter import LiveMeter
from hemsd.control.state.usage import with_power
from hemsd.control.view import HouseView, Refusal
from hemsd.model.appliance import Appliance, Kind
from hemsd.model.home import Home
from hemsd.model.load import Profile, Stage
from hemsd.model.notice import Notice
from hemsd.model.record import Records
from hemsd.model.run import SLACK_S, Run, Usage
from hemsd.model.time import Instant
from hemsd.prices.book import PriceBook

PLUG_KIND = "plug"


class Household(HouseView):
    def __init__(self, home: Home, records: Records) -> None:
        self.home: Home = home
        self.moment: Moment = Moment()
        self.outbox: list[Action] = []
        self.connected: bool = False
        self.agenda: Agenda = Agenda(records, self.moment)
        self.choices: Choices = Choices(home, records)
        self.book: PriceBook = PriceBook(home, records)
        self.base: BaseLoad = BaseLoad(home, records)
        self.meter: LiveMeter = LiveMeter(home, self.moment)
        self.ledger = Ledger(home, records, self.book, self.base)
        self.appliances: Mapping[str, Appliance] = {n: a for n, a in home.appliances.items() if a.kind != Kind.FIXED}
        self.relays: dict[str, Relay] = {}
        self.watches: dict[str, PowerWatch] = {}
        self.debts = Debts(home, records, self.moment)
        self.renamed: dict[str, str] = {}
        """New names by old ones. An appliance is known by its plug."""
        for name, appliance in self.appliances.items():
            old_name, record = _plug_record(appliance, home, records)
            if old_name != name:
                self.renamed[old_name] = name
            plug, record = (None, {}) if home.dry_run else (appliance.plug, record)
            self.relays[name] = Relay(name, plug, record, self.moment)
            self.watches[name] = PowerWatch(appliance, record, self.moment)
        self.planned: set[str] = set()
        self.planned_at: Instant = -math.inf
        self.peak_limit_kw: float | None = None
        self.refusals: dict[str, Refusal] = {}
        self.switched_on_at: Instant = -math.inf

    def tell(self, type: str, appliance: str | None, message: str) -> None:
        self.outbox.append(Notice(type, message, appliance))

    def tell_of(self, appliance: str, type: str, sentence: str) -> None:
        self.tell(type, appliance, f"{appliance}: {sentence}")

    def count_usage(self, run: Run) -> Run:
        """Book the last power reading of a running run up to now."""
        watch = self.watches[run.appliance]
        if watch.power_kw is not None and run.on_since is not None and watch.counted_until != self.now:
            from_s = run.done_s(max(run.on_since, min(watch.counted_until, self.now)))
            usage = with_power(run.usage, watch.power_kw, from_s, run.done_s(self.now))
            run = self.agenda.put(replace(run, usage=usage), store=False)
        watch.counted_until = self.now
        return run

    def seen_on(self, run: Run) -> Run:
        """Store a running run, as of now if its plug is being heard."""
        relay = self.relays[run.appliance]
        heard = self.connected and relay.in_touch
        return self.agenda.put(replace(self.count_usage(run), seen_on_at=self.now) if heard else run)

    def step(self, run: Run, step: Step, at: Instant | None = None) -> Run:
        return self.agenda.put(advance(run, step, self.now if at is None else at))

    def power(self, run: Run, at: Instant, how: str) -> Run:
        """A run has got power. `how` ends the sentence "Started ..."."""
        watch, resumed = self.watches[run.appliance], run.begun
        watch.restart_quiet()
        how += ", in a dry run" * self.home.dry_run
        usage = (run.usage if resumed else Usage())._replace(counter_kwh=watch.counter_kwh)
        self.tell_of(
            run.appliance, "resumed" if resumed else "started", f"{'Resumed' if resumed else 'Started'} {how}."
        )
        dry = run.dry if resumed else self.home.dry_run
        run = replace(run, hold=None, usage=usage, seen_on_at=self.now, tried_at=None, dry=dry)
        return self.step(run, Step.POWER, at)

    def close(self, run: Run, step: Step, outcome: str, *, at: Instant | None = None, idle: bool = True) -> None:
        """End a run and book it. With `idle`, a plug that it was in charge of goes to the idle state."""
        appliance, relay = self.appliances[run.appliance], self.relays[run.appliance]
        ours = run.source != "hand" or self.debts.owed_by(appliance)
        in_charge = idle and ours and self.agenda.head(run.appliance) is run
        unsure = relay.pending or relay.times.lost_on is not None
        had_plug = run.begun or run.powered or run.key in self.planned or relay.commanded is False or unsure
        if in_charge and had_plug and (unsure or relay.reported is not appliance.idle_on):
            relay.command(appliance.idle_on, until=None if step is Step.CANCEL else self.off_too_late_at(appliance))
        closed = advance(run, step, self.now if at is None else at)
        late_s = closed.work_ended_at - run.finish_by if step is Step.FINISH and run.source != "hand" else 0.0
        if late_s > SLACK_S:
            outcome = f"{outcome.removesuffix('.')}, {phrases.length(late_s)} past its deadline."
        run = self.agenda.put(replace(closed, outcome=outcome))
        unused = run.source == "hand" and self.watches[run.appliance].metered and not run.drew
        if unused:
            self.agenda.drop(run)
        elif run.begun and appliance.kind is Kind.SHIFTABLE:
            profile, extra_s = self.profile(run), run.done_s(self.now) - run.duration_s
            if appliance.ends == "timer" and extra_s > SLACK_S:
                # A heater that could not be switched off in time went on heating.
                profile = Profile((*profile.stages, Stage(extra_s, profile.stages[-1].power_kw)))
            self.outbox += self.ledger.book_run(run, profile, self.now)
        self.tell_of(run.appliance, run.state.value, outcome)
        if late_s > SLACK_S:
            self.miss_deadline(run)

    def note_debts(self) -> None:
        """A plug is owed an OFF from the moment that an ON may be sent, until it says that it is off."""
        for name, relay in self.relays.items():
            if not relay.has_plug:
                continue
            appliance, run = self.appliances[name], self.agenda.head(name)
            ours = run is not None and run.powered and run.source != "hand"
            if appliance.idle_on or (not ours and is_off(relay)):
                self.debts.settle(appliance.plug)
            elif ours or relay.times.lost_on is not None or (relay.switching_off and appliance.ends == "timer"):
                self.debts.incur(appliance)

    def off_too_late_at(self, appliance: Appliance) -> Instant | None:
        """When an OFF that is sent now must be given up, since by then someone may be well into a new cycle."""
        return self.now + max(appliance.pause_within_s, SLACK_S) if appliance.ends == "itself" else None

    def miss_deadline(self, run: Run) -> None:
        if not run.lateness_announced:
            self.agenda.put(replace(run, lateness_announced=True))
            left_s = run.left_s(self.now) if run.is_open else 0
            left = f", with {phrases.length(left_s)} still to run" if left_s else ""
            message = f"{run.appliance} missed its deadline, {self.clock(run.finish_by)}{left}."
            self.tell("deadline_missed", run.appliance, message)


def _plug_record(appliance: Appliance, home: Home, records: Records) -> tuple[str, Mapping[str, Any]]:
    """The record of its plug, under its own name or one that has left the settings."""
    stored, plug = records.get(PLUG_KIND, {}), appliance.plug
    for name in (appliance.name, *(name for name in stored if name not in home.appliances)):
        record = stored.get(name, {})
        # The first format has no address.
        if plug and record.get("plug") == [plug.type, plug.topic] and record.get("address") in (None, address(plug)):
            return name, record
    return appliance.name, {}
