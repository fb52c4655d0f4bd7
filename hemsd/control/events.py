"""Everything that can happen to the controller."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from hemsd.model.home import Home, Preference
from hemsd.model.plug import PlugReport
from hemsd.model.prices import PriceUpdate
from hemsd.model.time import Instant, TimeOfDay
from hemsd.planning.problem import Solution

When: TypeAlias = Instant | TimeOfDay
Command: TypeAlias = Literal["start_now", "cancel", "skip", "postpone", "forget_plug"]


@dataclass(frozen=True)
class Tick:
    """Time has passed. One is due at `Controller.wake_at`, and more do no harm."""


@dataclass(frozen=True)
class PricesReceived:
    update: PriceUpdate


@dataclass(frozen=True)
class Requested:
    appliance: str
    id: str | None = None
    earliest: When | None = None
    ideal_start: When | None = None
    finish_by: When | None = None
    duration_s: float | None = None
    energy_kwh: float | None = None


@dataclass(frozen=True)
class Commanded:
    appliance: str
    command: Command


@dataclass(frozen=True)
class PreferenceSet:
    preference: Preference | float


@dataclass(frozen=True)
class PauseSet:
    """The whole home's holiday mode."""

    paused: bool


@dataclass(frozen=True)
class FinishBySet:
    """A new default deadline for an appliance, which its waiting run takes too. None restores the settings."""

    appliance: str
    finish_by: TimeOfDay | None


@dataclass(frozen=True)
class PlugReported:
    appliance: str
    report: PlugReport


@dataclass(frozen=True)
class MeterRead:
    power_kw: float


@dataclass(frozen=True)
class LinkChanged:
    """The broker connection. The controller starts without one, and switches nothing until it has one."""

    connected: bool


@dataclass(frozen=True)
class ClockStepped:
    """The wall clock jumped by this much against the monotonic one. It comes before any event at the new time."""

    seconds: float


@dataclass(frozen=True)
class HealthChanged:
    """A problem in the shell, such as a full disk, began or (with no message) ended."""

    type: str
    message: str | None


@dataclass(frozen=True)
class Solved:
    """The answer to the last `Solve`."""

    solution: Solution


@dataclass(frozen=True)
class SolveFailed:
    message: str


@dataclass(frozen=True)
class Reloading:
    """A controller for this home is about to take over from the records. The last event, unless that fails."""

    home: Home


@dataclass(frozen=True)
class Stopping:
    """hemsd is about to exit. The last event."""


Event: TypeAlias = (
    Tick
    | PricesReceived
    | Requested
    | Commanded
    | PreferenceSet
    | PauseSet
    | FinishBySet
    | PlugReported
    | MeterRead
    | LinkChanged
    | ClockStepped
    | HealthChanged
    | Solved
    | SolveFailed
    | Reloading
    | Stopping
)
