"""The plan and the states that hemsd shows to people."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from hemsd.model.home import Preference
from hemsd.model.ledger import Savings
from hemsd.model.notice import Notice
from hemsd.model.run import Hold, Phase, State
from hemsd.model.time import Instant, Span, TimeOfDay


@dataclass(frozen=True)
class Slot:
    start: Instant
    end: Instant
    price: float | None
    """None when there are no prices at all."""
    estimated: bool
    load_kw: float
    unscheduled_kw: float


@dataclass(frozen=True)
class PlannedRun:
    id: str
    appliance: str
    state: str
    blocks: tuple[Span, ...]
    """When it has had power and will have it. Empty if it has found no place yet."""
    ideal: Span
    finish_by: Instant
    energy_kwh: float
    cost: float
    ideal_cost: float
    wait_hours: float
    reason: str
    key: str = ""
    """Unique, which an id that came with a request need not be."""


@dataclass(frozen=True)
class Totals:
    cost: float
    total_cost: float
    wait_hours: float
    peak_kw: float
    par: float | None


@dataclass(frozen=True)
class FrontPoint:
    cost: float
    wait_hours: float
    starts: Mapping[str, Instant]
    chosen: bool


@dataclass(frozen=True)
class Option:
    """What a preference would choose from the front."""

    cost: float
    wait_hours: float


@dataclass(frozen=True)
class Plan:
    made_at: Instant
    currency: str
    slots: tuple[Slot, ...]
    runs: tuple[PlannedRun, ...]
    scheduled: Totals
    unscheduled: Totals
    front: tuple[FrontPoint, ...]
    preferences: Mapping[Preference, Option]
    optimal: bool
    cost_gap: float
    """No plan under the same limits is cheaper than the front's cheapest by more than this."""
    solve_seconds: float
    peak_limit_kw: float | None
    """The PAR limit in force, as the highest slot average that it allows."""
    max_power_kw: float | None
    problems: tuple[Notice, ...]


class OpenRun(NamedTuple):
    """The facts behind a run's reason, for whoever words it anew. None of them changes with each power reading."""

    key: str
    id: str
    state: State
    source: str
    earliest: Instant
    ideal_start: Instant
    finish_by: Instant
    duration_s: int
    blocks: tuple[Span, ...]
    planned: bool
    begun: bool
    forced: bool
    hold: Hold | None
    held_back: bool
    """It is due, and the guard refuses it."""
    stopped: Phase | None
    """Stalled or winding down, if its machine is either."""
    can_wait: bool
    """It was switched on at its plug a moment ago, so a request would still pause and plan it."""


@dataclass(frozen=True)
class ApplianceStatus:
    name: str
    state: str
    """`idle`, `scheduled`, `starting`, `running`, `paused` or `unavailable`."""
    reason: str
    should_run: bool
    """Whether the appliance should have power now, for whatever switches it."""
    run_id: str | None = None
    next_start: Instant | None = None
    ends_at: Instant | None = None
    finish_by: Instant | None = None
    default_finish_by: TimeOfDay | None = None
    remaining_s: int | None = None
    """The running time left, as of the last plan or change of state."""
    expected_cost: float | None = None
    plug_commanded: bool | None = None
    plug_reported: bool | None = None
    plug_available: bool | None = None
    runs: tuple[OpenRun, ...] = ()
    """All that are open, in the order in which they will run."""


@dataclass(frozen=True)
class HomeStatus:
    price: float | None
    price_estimated: bool
    preference: Preference | float
    paused: bool
    dry_run: bool
    health: Mapping[str, str]
    """For `feed`, `broker`, `plugs` and `meter`: `ok`, `problem`, or `unused` if the home has none."""
    problems: tuple[Notice, ...]
    """Those of the plan, and those of the feed, broker, plugs, meter and store."""
    savings: Savings = field(default_factory=Savings)
