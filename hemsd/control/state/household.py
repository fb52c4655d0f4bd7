"""The controller's state, and the questions that several of its parts ask of it."""

import math
from dataclasses import dataclass, replace

from hemsd.control.actions import Action
from hemsd.control.moment import Moment
from hemsd.control.relay.relay import Switch
from hemsd.control.state import phrases
from hemsd.control.state.activity import PowerWatch, with_power
from hemsd.control.state.agenda import Agenda
from hemsd.control.state.base_load import BaseLoad
from hemsd.control.state.choices import Choices
from hemsd.control.state.ledger import Ledger
from hemsd.control.state.lifecycle import Step, advance
from hemsd.control.state.meter import LiveMeter
from hemsd.model.appliance import Appliance, Kind
from hemsd.model.home import Home
from hemsd.model.load import Draw, Profile, Stage
from hemsd.model.notice import Notice
from hemsd.model.prices import PriceInterval
from hemsd.model.record import Records
from hemsd.model.run import SLACK_S, Run
from hemsd.model.time import Instant, Span, local, slot_start
from hemsd.prices.book import PriceBook

PLUG_KIND = "plug"


@dataclass(frozen=True)
class Refusal:
    """Why the guard holds back a start. A `brief` one only waits for another plug to finish switching off."""

    reason: str
    brief: bool = False


class Household:
    def __init__(self, home: Home, records: Records) -> None:
        self.home = home
        self.moment = Moment()
        self.outbox: list[Action] = []
        self.connected = False
        self.agenda = Agenda(records, self.moment)
        self.choices = Choices(home, records)
        self.book = PriceBook(home, records)
        self.base = BaseLoad(home, records)
        self.meter = LiveMeter(home, self.moment)
        self.ledger = Ledger(home, records, self.book, self.base)
        self.appliances = {name: a for name, a in home.appliances.items() if a.kind is not Kind.FIXED}
        self.switches: dict[str, Switch] = {}
        self.watches: dict[str, PowerWatch] = {}
        for name, appliance in self.appliances.items():
            plug = None if home.dry_run else appliance.plug
            record = records.get(PLUG_KIND, {}).get(name, {})
            if not plug or record.get("plug") != [plug.type, plug.topic]:
                record = {}
            self.switches[name] = Switch(name, plug, record, self.moment)
            self.watches[name] = PowerWatch(appliance, record, self.moment)
        self.planned: set[str] = set()
        """The runs that the plan in force covers."""
        self.planned_at: Instant = -math.inf
        self.peak_limit_kw: float | None = None
        self.refusals: dict[str, Refusal] = {}
        self.switched_on_at: Instant = -math.inf
        self._price: tuple[int, PriceInterval | None] = (-1, None)

    @property
    def now(self) -> Instant:
        return self.moment.now

    def slot_start(self, at: Instant) -> int:
        return slot_start(at, self.home.planner.slot_s, self.home.zone)

    def clock(self, at: Instant) -> str:
        return phrases.clock(at, self.now, self.home.zone)

    def tell(self, type: str, appliance: str | None, message: str) -> None:
        self.outbox.append(Notice(type, message, appliance))

    def price_now(self) -> PriceInterval | None:
        revision, price = self._price
        if revision != self.book.revision or (price and (price.start > self.now or self.moment.reached(price.end))):
            price = next(
                iter(self.book.curve(self.now, self.slot_start(self.now) + self.home.planner.slot_s, self.now)), None
            )
            self._price = self.book.revision, price
        if price:
            self.moment.reached(price.end)
        return price

    def profile(self, run: Run) -> Profile:
        profile = self.appliances[run.appliance].profile
        return profile if profile.seconds == run.duration_s else profile.lasting(run.duration_s)

    def shiftable(self, run: Run) -> bool:
        return self.appliances[run.appliance].kind is Kind.SHIFTABLE

    def can_interrupt(self, run: Run) -> bool:
        return self.appliances[run.appliance].interruptible and run.source != "hand"

    def gives_way(self, run: Run) -> bool:
        """A heater that was switched on by hand is taken over by its next run. A cycle has to end first."""
        return run.source == "hand" and self.appliances[run.appliance].ends == "timer"

    def urgent(self, run: Run) -> bool:
        """Its time is not the planner's to choose: it runs as soon as the power limits let it."""
        if run.forced or (run.begun and not self.can_interrupt(run)):
            return True
        return not self.shiftable(run) and self.moment.reached(run.ideal_start)

    def held(self, run: Run) -> bool:
        return run.hold is not None and not self.moment.reached(run.hold.until)

    def suspended(self, run: Run) -> bool:
        """The home is paused, and this is neither a person's own start nor a cycle under way."""
        under_way = run.begun or run.powered
        return self.choices.paused and not run.forced and not (under_way and not self.can_interrupt(run))

    def current(self, appliance: str) -> Run | None:
        """The run that a person means by this appliance now. Tomorrow's repeat is not it."""
        run = self.agenda.head(appliance)
        return run if run and (run.source != "repeat" or run.begun or run.forced or self.is_todays(run)) else None

    def waiting(self, appliance: str) -> Run | None:
        """The first open run, if people have been told of it."""
        run = self.agenda.head(appliance)
        return run if run and (run is self.current(appliance) or run.key in self.planned) else None

    def is_todays(self, run: Run) -> bool:
        zone = self.home.zone
        return run.earliest <= self.now or local(run.ideal_start, zone).date() == local(self.now, zone).date()

    def quiet_spans(self, appliance: Appliance, start: Instant, end: Instant) -> list[Span]:
        return sorted(span for window in appliance.quiet_hours for span in window.spans(start, end, self.home.zone))

    def power_limits(self, start: Instant, end: Instant) -> list[Draw]:
        fuse = [] if self.home.max_power_kw is None else [Draw(start, end, self.home.max_power_kw)]
        return fuse + self.book.power_limits(start, end)

    def count_usage(self, run: Run) -> Run:
        """Book the last power reading of a running run up to now."""
        watch = self.watches[run.appliance]
        if watch.power_kw is not None and run.on_since is not None:
            from_s = run.done_s(max(run.on_since, min(watch.counted_until, self.now)))
            usage = with_power(run.usage, watch.power_kw, from_s, run.done_s(self.now))
            run = self.agenda.put(replace(run, usage=usage), store=False)
        watch.counted_until = self.now
        return run

    def seen_on(self, run: Run) -> Run:
        """Store a running run, as of now if its plug is being heard."""
        switch = self.switches[run.appliance]
        heard = self.connected and switch.in_touch
        return self.agenda.put(replace(self.count_usage(run), seen_on_at=self.now) if heard else run)

    def step(self, run: Run, step: Step, at: Instant | None = None) -> Run:
        return self.agenda.put(advance(run, step, self.now if at is None else at))

    def close(self, run: Run, step: Step, outcome: str, *, at: Instant | None = None, idle: bool = True) -> None:
        """End a run and book it. With `idle`, a plug that it was in charge of goes to the idle state."""
        appliance, switch = self.appliances[run.appliance], self.switches[run.appliance]
        in_charge = idle and run.source != "hand" and self.agenda.head(run.appliance) is run
        unsure = switch.pending or switch.lost_on_at is not None
        had_plug = run.begun or run.powered or run.key in self.planned or switch.commanded is False or unsure
        if in_charge and had_plug and (unsure or switch.reported is not appliance.idle_on):
            switch.command(appliance.idle_on, until=None if step is Step.CANCEL else self.off_too_late_at(appliance))
        closed = advance(run, step, self.now if at is None else at)
        late_s = closed.work_ended_at - run.finish_by if step is Step.FINISH and run.source != "hand" else 0.0
        if late_s > SLACK_S:
            outcome = f"{outcome.removesuffix('.')}, {phrases.length(late_s)} past its deadline."
        run = self.agenda.put(replace(closed, outcome=outcome))
        if run.begun and appliance.kind is Kind.SHIFTABLE:
            profile, extra_s = self.profile(run), run.done_s(self.now) - run.duration_s
            if appliance.ends == "timer" and extra_s > SLACK_S:
                # A heater that could not be switched off in time went on heating.
                profile = Profile((*profile.stages, Stage(extra_s, profile.stages[-1].power_kw)))
            self.outbox += self.ledger.book_run(run, profile, self.now)
        self.tell(run.state.value, run.appliance, f"{run.appliance}: {outcome}")
        if late_s > SLACK_S:
            self.miss_deadline(run)

    def off_too_late_at(self, appliance: Appliance) -> Instant | None:
        """When an OFF that is sent now must be given up, since by then someone may be well into a new cycle."""
        return self.now + max(appliance.pause_within_s, SLACK_S) if appliance.ends == "itself" else None

    def miss_deadline(self, run: Run) -> None:
        if not run.lateness_announced:
            self.agenda.put(replace(run, lateness_announced=True))
            left_s = run.left_s(self.now) if run.is_open else 0
            left = f", with {phrases.length(left_s)} still to run" if left_s else ""
            self.tell(
                "deadline_missed",
                run.appliance,
                f"{run.appliance} missed its deadline, {self.clock(run.finish_by)}{left}.",
            )
