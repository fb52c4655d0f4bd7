"""An appliance as the settings describe it."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from hemsd.model.load import Profile
from hemsd.model.plug import Plug
from hemsd.model.time import HOUR, MINUTE, DailyWindow, TimeOfDay


class Kind(StrEnum):
    SHIFTABLE = "shiftable"
    NON_SHIFTABLE = "non-shiftable"
    FIXED = "fixed"


@dataclass(frozen=True)
class Appliance:
    name: str
    profile: Profile
    kind: Kind = Kind.SHIFTABLE
    plug: Plug | None = None

    repeat: frozenset[int] = frozenset()
    """The weekdays of its ideal start, Monday being 0. With none, it runs on request."""
    ideal_start: TimeOfDay | None = None
    earliest: TimeOfDay | None = None
    finish_by: TimeOfDay | None = None

    interruptible: bool = False
    min_on_s: int = 0
    min_off_s: int = 0
    max_starts: int | None = None
    priority: int = 0
    """When not everything fits, the lower number gives way."""
    after: tuple[str, ...] = ()
    not_with: tuple[str, ...] = ()
    """Appliances that it never overlaps. Each of them lists this one too."""
    quiet_hours: tuple[DailyWindow, ...] = ()

    trigger: Literal["request", "power"] = "request"
    pause_within_s: int = 3 * MINUTE
    """How far into its cycle a machine that was started by hand may still be paused."""
    ends: Literal["timer", "itself"] = "timer"
    margin_s: int = 0
    """Extra time with power for a cycle that ends by itself, on a plug with no meter."""
    max_overrun_s: int = 3 * HOUR
    """How long a metered cycle keeps its power beyond its duration."""
    quiet_power_kw: float = 0.01
    """A draw at or below this is standby."""
    quiet_for_s: int = 40 * MINUTE
    """A load that drew power and then stays in standby for this long is done."""
    idle_on: bool = False
    manual_hold_s: int = HOUR
    """How long it stays off after a person has switched it off."""
    when_stopped: Literal["off", "on", "leave"] = "leave"
    failsafe_s: int = 15 * MINUTE
    """The length of the plug's own timer, which carries out `when_stopped` if hemsd dies."""

    usual_days: frozenset[int] = frozenset(range(7))
    """With `usual_time`, when a back-test assumes that it is requested."""
    usual_time: TimeOfDay | None = None

    energy_kwh: float | None = field(default=None, compare=False)
    """What a requested run is for, if the settings give an energy and no duration."""
    quiet_is_final: bool = field(default=False, compare=False)
    overrun_is_final: bool = field(default=False, compare=False)
    """The settings spell out `quiet_for`, or `max_overrun`, so it ends a run whatever the machine seems to be doing."""

    label: str | None = field(default=None, compare=False)
    """As the settings give it. People see `shown_name`."""
    typical_of: str | None = field(default=None, compare=False)
    """What it is, such as `washer`, if the settings say."""
    catch_up: bool = False
    """A repeat that was skipped for want of time, as in a paused home, is made up as soon as it can be."""

    @property
    def shown_name(self) -> str:
        return self.label or display_name(self.name)

    @property
    def keeps_its_hours(self) -> bool:
        """A timed load with hours of its own may have a thermostat, so its quiet is no sign that it is done."""
        has_hours = bool(self.repeat) or self.kind is not Kind.SHIFTABLE
        return self.ends == "timer" and has_hours and not self.quiet_is_final


def display_name(name: str) -> str:
    """`pool_pump` becomes `Pool pump`. A name with capitals of its own keeps them."""
    spaced = name.replace("_", " ").strip() or name
    return spaced.capitalize() if spaced.islower() else spaced
