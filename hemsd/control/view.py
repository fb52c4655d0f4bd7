"""The home for the steps that only read it. The type checker refuses any change that is made through these types."""

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple, Protocol, TypeVar, dataclass_transform

from hemsd.control import phrases
from hemsd.control.moment import Moment
from hemsd.model.appliance import Appliance, Kind
from hemsd.model.home import Home, Preference
from hemsd.model.load import Draw, Profile
from hemsd.model.notice import Notice
from hemsd.model.prices import PriceInterval
from hemsd.model.run import Run
from hemsd.model.time import Instant, Span, TimeOfDay, local, slot_start

T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def read_only(view: T) -> T:
    """Tells the type checker that the fields can't be set, unless a subclass declares them again."""
    return view


class Refusal(NamedTuple):
    """Why the guard holds back a start. A `brief` one only waits for another plug to finish switching off."""

    reason: str
    brief: bool = False


@read_only
class AgendaView(Protocol):
    runs: Mapping[str, Run]

    def queue(self, appliance: str) -> Sequence[Run]: ...
    def head(self, appliance: str) -> Run | None: ...
    def heads(self) -> Sequence[Run]: ...
    def open_runs(self) -> Sequence[Run]: ...
    def closed(self, appliance: str) -> Iterator[Run]: ...
    def new_key(self, appliance: str) -> str: ...


@read_only
class RelayView(Protocol):
    has_plug: bool
    confirms: bool
    commanded: bool | None
    reported: bool | None
    available: bool | None
    offline: bool
    ever_linked: bool
    in_touch: bool
    in_doubt: bool
    pending: bool
    verified: bool
    answers: bool
    up_to_date: bool
    back_at: Instant
    switching_off: bool


@read_only
class WatchView(Protocol):
    metered: bool
    power_kw: float | None
    """The last reading, for as long as it can be trusted."""
    working: bool
    working_since: Instant
    resting_since: Instant | None
    """None while it works, and while its plug is not heard."""
    stirring: bool
    """It has just drawn what may turn out to be work."""
    tumbles: int
    """The draws that came to nothing since it last worked."""
    can_pause: bool
    stopped_at: Instant

    def quiet_since(self, *, blips_count: bool) -> Instant | None: ...


@read_only
class MeterView(Protocol):
    live: bool
    silent: bool
    total_kw: float | None
    slow: bool


@read_only
class ChoicesView(Protocol):
    preference: Preference | float
    paused: bool

    def finish_by(self, appliance: str) -> TimeOfDay | None: ...


class BookView(Protocol):
    def curve(self, start: Instant, end: Instant, now: Instant) -> list[PriceInterval]: ...
    def power_limits(self, start: Instant, end: Instant) -> list[Draw]: ...
    def problems(self, now: Instant) -> list[Notice]: ...


class BaseLoadView(Protocol):
    def draws(self, start: Instant, end: Instant) -> list[Draw]: ...


@read_only
class HouseView:
    home: Home
    appliances: Mapping[str, Appliance]
    """All but the fixed ones."""
    moment: Moment
    connected: bool
    agenda: AgendaView
    choices: ChoicesView
    book: BookView
    base: BaseLoadView
    meter: MeterView
    relays: Mapping[str, RelayView]
    watches: Mapping[str, WatchView]
    planned: Set[str]
    """The runs that the plan in force covers."""
    planned_at: Instant
    peak_limit_kw: float | None
    refusals: Mapping[str, Refusal]

    @property
    def now(self) -> Instant:
        return self.moment.now

    def slot_start(self, at: Instant) -> int:
        return slot_start(at, self.home.planner.slot_s, self.home.zone)

    def clock(self, at: Instant) -> str:
        return phrases.clock(at, self.now, self.home.zone)

    def profile(self, run: Run) -> Profile:
        profile = Profile(run.stages) if run.stages else self.appliances[run.appliance].profile
        return profile if profile.seconds == run.duration_s else profile.lasting(run.duration_s)

    def shiftable(self, run: Run) -> bool:
        return self.appliances[run.appliance].kind is Kind.SHIFTABLE

    def can_interrupt(self, run: Run) -> bool:
        return self.appliances[run.appliance].interruptible and run.source != "hand"

    def gives_way(self, run: Run) -> bool:
        """A heater that was switched on by hand is taken over by its next run. A cycle has to end first."""
        return run.source == "hand" and self.appliances[run.appliance].ends == "timer"

    def counts_energy(self, run: Run) -> bool:
        return run.energy_kwh is not None and self.watches[run.appliance].metered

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
