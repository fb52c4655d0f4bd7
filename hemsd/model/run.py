"""One use of an appliance."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Literal, NamedTuple

from hemsd.model.load import Stage
from hemsd.model.time import MINUTE, Instant, Span, total_seconds

OPTIONAL = {"optional": True}
"""Marks a field that runs in the first format of the store lack."""
USAGE_STEP_S = 5 * MINUTE
SLACK_S = MINUTE
"""Plugs take a moment to switch. A run that is within this of its plan is on plan, and within this of its deadline, on
time."""


class State(StrEnum):
    SCHEDULED = "scheduled"
    STARTING = "starting"
    RUNNING = "running"
    PAUSED = "paused"
    FINISHED = "finished"
    CANCELLED = "cancelled"
    SKIPPED = "skipped"


class Phase(StrEnum):
    """What a metered machine is doing."""

    IDLE = "idle"
    WORKING = "working"
    RESTING = "resting"
    STALLED = "stalled"
    WINDING_DOWN = "winding down"
    DONE = "done"


class Gap(NamedTuple):
    """A break after which a machine may have begun its next load."""

    from_s: float
    to_s: float
    worked_s: float
    """Before it."""


class Cycle(NamedTuple):
    """How far a metered machine has got. Its times are running time: seconds with power since the run began."""

    phase: Phase = Phase.IDLE
    since_s: float = 0.0
    """When it last stopped working."""
    rested_s: float = 0.0
    """The breaks before that."""
    gap: Gap | None = None


class Hold(NamedTuple):
    """Why a run must stay off whatever the plan says, and until when."""

    cause: Literal["person", "protection", "overload", "room", "silence"]
    until: Instant


class Usage(NamedTuple):
    """What the plug's meter saw of a run."""

    steps_kwh: tuple[float, ...] = ()
    """The energy in each `USAGE_STEP_S` of running time, from the power readings."""
    observed_s: float = 0.0
    counter_kwh: float | None = None
    """The plug's energy counter when it was last read."""
    counted_kwh: float = 0.0
    stray_kwh: float | None = None
    """A reading of the counter that does not follow from the last."""
    rises: int = 0
    risen_at_s: float = 0.0
    covered_s: float = 0.0
    read_kwh: float = 0.0
    """When the counter was last up to date: the time that power readings had missed, and their energy."""


@dataclass(frozen=True)
class Run:
    key: str
    """Unique, whatever ids the requests carry."""
    appliance: str
    source: Literal["request", "repeat", "power", "hand"]
    """`hand` is a use that began with no run open: hemsd counts its load, and leaves its plug alone."""
    asked_at: Instant
    earliest: Instant
    ideal_start: Instant
    finish_by: Instant
    duration_s: int
    state: State = State.SCHEDULED
    request_ids: tuple[str, ...] = ()
    amended: bool = False
    """It no longer follows the settings of its repeat."""
    forced: bool = False
    """A person asked for it to run now."""
    hold: Hold | None = None
    blocks: tuple[Span, ...] = ()
    """Its place in the plan, the past included."""
    segments: tuple[Span, ...] = ()
    """When it really had power, up to the last time that it lost it."""
    on_since: Instant | None = None
    seen_on_at: Instant = 0.0
    """The last time at which its plug was known to be on."""
    tried_at: Instant | None = None
    """The first of the starts that its plug has not confirmed."""
    dry: bool = False
    """Its progress was made in a dry run."""
    drew: bool = False
    usage: Usage = field(default_factory=Usage)
    lateness_announced: bool = False
    ended_at: Instant | None = None
    outcome: str = ""
    touched_at: Instant = 0.0
    """When it was last stored."""
    cycle: Cycle = field(default_factory=Cycle, metadata=OPTIONAL)
    energy_kwh: float | None = field(default=None, metadata=OPTIONAL)
    """What it is for, if that is an energy. Where the plug has a meter, the duration follows from it."""
    stages: tuple[Stage, ...] = field(default=(), metadata=OPTIONAL)
    """What it draws, where the meter has shown that to differ from the settings."""
    requested: bool = field(default=False, metadata=OPTIONAL)
    """It is a repeat that a person has asked for too."""
    pressed: bool = field(default=False, metadata=OPTIONAL)
    """It was waiting, and began because someone switched its plug on."""

    @property
    def id(self) -> str:
        return self.request_ids[0] if self.request_ids else self.key

    @property
    def is_open(self) -> bool:
        return self.ended_at is None

    @property
    def routine(self) -> bool:
        """Nobody asked for it, so it may be skipped."""
        return self.source == "repeat" and not self.requested

    @property
    def made_by_press(self) -> bool:
        """The press that began it also made it, so nothing was waiting for today."""
        return self.pressed and self.source == "request" and self.asked_at >= self.had(0)

    @property
    def powered(self) -> bool:
        return self.state is State.RUNNING or self.state is State.STARTING

    @property
    def begun(self) -> bool:
        return self.on_since is not None or bool(self.segments)

    @property
    def ideal(self) -> Span:
        return Span(self.ideal_start, self.ideal_start + self.duration_s)

    def spans(self, now: Instant) -> tuple[Span, ...]:
        """When it has really had power."""
        if self.on_since is None:
            return self.segments
        return (*self.segments, Span(self.on_since, max(self.on_since, now)))

    def done_s(self, now: Instant) -> float:
        before_s = total_seconds(self.segments) if self.segments else 0
        return before_s if self.on_since is None or now <= self.on_since else before_s + (now - self.on_since)

    def left_s(self, now: Instant) -> float:
        return max(0.0, self.duration_s - self.done_s(now))

    @property
    def work_ended_at(self) -> Instant:
        """When it stopped working, had had its duration, or else lost power. Margins come after that."""
        return self.had(self.duration_s if self.cycle.phase in (Phase.IDLE, Phase.WORKING) else self.cycle.since_s)

    def had(self, running_s: float) -> Instant:
        """When it had had power for this long, or else when it lost power."""
        for start, end in self.segments:
            if end - start >= running_s:
                return start + running_s
            running_s -= end - start
        return self.segments[-1].end if self.on_since is None else self.on_since + running_s

    def wait_s(self, blocks: Iterable[Span]) -> float:
        """How far, on average, its work lies in these blocks from where an unbroken run at the ideal start has it."""
        done_s = moved = 0.0
        for block in blocks:
            seconds = min(block.seconds, self.duration_s - done_s)
            moved += seconds * abs(block.start - self.ideal_start - done_s)
            done_s += seconds
        return moved / done_s if done_s else 0.0

    def reaches(self, running_s: float) -> Instant:
        """When a run that has power will have had it for `running_s` in all."""
        assert self.on_since is not None
        return self.on_since + running_s - total_seconds(self.segments)

    def on_stepped_clock(self, seconds: float) -> "Run":
        """The same progress, on a clock that has jumped. The window stays: it was meant in true time."""
        return replace(
            self,
            segments=tuple(Span(start + seconds, end + seconds) for start, end in self.segments),
            on_since=None if self.on_since is None else self.on_since + seconds,
            seen_on_at=self.seen_on_at + seconds,
            tried_at=None if self.tried_at is None else self.tried_at + seconds,
            hold=self.hold and Hold(self.hold.cause, self.hold.until + seconds),
        )
