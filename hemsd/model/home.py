"""Everything that the controller needs to know about a home."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal
from zoneinfo import ZoneInfo

from hemsd.model.appliance import Appliance
from hemsd.model.prices import PriceSettings
from hemsd.model.time import DAY, HOUR, MINUTE

MAX_HORIZON_S = 2 * DAY


class Preference(StrEnum):
    CHEAPEST = "cheapest"
    BALANCED = "balanced"
    SOONEST = "soonest"


@dataclass(frozen=True)
class ParLimit:
    """A `share` of the unscheduled peak, or a `ratio` to the 24-hour mean load."""

    kind: Literal["share", "ratio"] = "share"
    value: float = 1.0


@dataclass(frozen=True)
class PlannerSettings:
    slot_s: int = HOUR
    horizon_s: int = DAY
    preference: Preference | float = Preference.BALANCED
    """A number is the price of waiting, in money per hour."""
    par_limit: ParLimit | None = ParLimit()
    refine: bool = True
    seed: int = 0
    time_limit_s: float = 30.0


@dataclass(frozen=True)
class Meter:
    """A whole-house power reading on MQTT, negative when the home exports: the sum of its fields on its topics."""

    topic: str | tuple[str, ...]
    kw_per_unit: float
    field: str | tuple[str, ...] | None = None
    """Dotted paths in a JSON payload."""
    silent_after_s: int = 5 * MINUTE

    @property
    def topics(self) -> dict[str, int]:
        """Each with its sign. Only in a list is a leading minus no part of the topic."""
        return {self.topic: 1} if isinstance(self.topic, str) else _signed(self.topic)

    @property
    def fields(self) -> dict[str, int]:
        """Each with its sign. The empty path is the whole payload."""
        return _signed(self.field if isinstance(self.field, tuple) else (self.field or "",))


def _signed(names: tuple[str, ...]) -> dict[str, int]:
    return {name[1:].strip() if name[:1] in "+-" else name: -1 if name[:1] == "-" else 1 for name in names}


@dataclass(frozen=True)
class Home:
    appliances: Mapping[str, Appliance]
    zone: ZoneInfo
    id: str = "home"
    currency: str = "EUR"
    base_load_kw: tuple[float, ...] = (0.0,) * 24
    """By local hour."""
    max_power_kw: float | None = None
    max_average_power_kw: float | None = None
    average_over_s: int = 15 * MINUTE
    meter: Meter | None = None
    start_delay_s: int = 0
    """The most by which this site delays its starts. Its own delay follows from its id."""
    dry_run: bool = False
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    prices: PriceSettings = field(default_factory=PriceSettings)
