"""What `kind = "washer"` and its like stand for: a typical run and safe defaults, which written keys override."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from hemsd.model.load import Profile, Stage
from hemsd.model.time import HOUR, MINUTE

KindName: TypeAlias = Literal["washer", "dishwasher", "dryer", "water-heater", "floor-heating", "car", "pump"]

_BURST_EVERY_S = 10 * MINUTE
_BURST_S = 2


@dataclass(frozen=True)
class Typical:
    label: str
    keys: Mapping[str, object]
    heating_share: float | None = None
    """Of a programme's energy, what its first heating takes. None for a load that draws evenly."""

    @property
    def has_programme(self) -> bool:
        return self.heating_share is not None


# The energy is the median of the machines that were measured, and the power and the length are their highest.
_PROGRAMME = {"duration": "2h30m", "ends": "itself"}
_PAUSABLE = {"ends": "timer", "interruptible": True, "min_on": "30m"}
# With no hemsd, its own thermostat keeps the water hot and the frost out.
_HEATER = _PAUSABLE | {"repeat": "daily", "catch_up": True, "when_stopped": "on"}

TYPICAL: Mapping[str, Typical] = {
    "washer": Typical(
        "Washing machine", _PROGRAMME | {"power": "2.2 kW", "energy": "0.6 kWh", "finish_by": "07:00"}, 0.7
    ),
    "dishwasher": Typical(
        "Dishwasher", _PROGRAMME | {"power": "2.2 kW", "energy": "1.2 kWh", "finish_by": "07:00"}, 0.6
    ),
    "dryer": Typical(
        "Dryer",
        _PROGRAMME | {"power": "2.6 kW", "energy": "1.6 kWh", "finish_by": "22:00", "quiet_hours": "22:00-07:00"},
        0.9,
    ),
    "water-heater": Typical(
        "Water heater", _HEATER | {"power": "2 kW", "duration": "4h", "ideal_start": "20:00", "finish_by": "07:00"}
    ),
    "floor-heating": Typical(
        "Floor heating",
        _HEATER | {"power": "1 kW", "duration": "12h", "ideal_start": "06:00", "earliest": "00:00"},
    ),
    "car": Typical("Car", _PAUSABLE | {"power": "2.3 kW", "energy": "10 kWh", "finish_by": "07:00"}),
    "pump": Typical(
        "Pump",
        _PAUSABLE
        | {"power": "750 W", "duration": "6h", "when_stopped": "off"}
        | {"repeat": "daily", "ideal_start": "09:00", "earliest": "07:00", "finish_by": "22:00"},
    ),
}


def default_keys(typical: Typical, written: set[str]) -> set[str]:
    """Those that still apply, since some keys say the same in another way."""
    replaced = set(written)
    if "profile" in written:
        replaced |= {"power", "duration", "energy"}
    if not typical.has_programme and written & {"duration", "energy"}:
        replaced |= {"duration", "energy"}
    if written & {"ideal_start", "earliest"}:
        replaced |= {"ideal_start", "earliest"}
    return set(typical.keys) - replaced


def programme(peak_kw: float, seconds: int, energy_kwh: float, heating_share: float) -> Profile:
    """It heats first, and then draws little. The energy must be no more than the peak gives in that time.

    A real machine may heat again at any time. So the rest touches the peak every few minutes, too briefly to cost
    anything, and the planner keeps room for it under the fuse.
    """
    heating_s = max(1, math.floor(heating_share * energy_kwh / peak_kw * HOUR))
    rest_s = seconds - heating_s
    if rest_s <= 0:
        return Profile.flat(peak_kw, seconds)
    bursts, last_s = divmod(rest_s - 1, _BURST_EVERY_S)
    peak_s = heating_s + bursts * _BURST_S
    low_kw = min(peak_kw, max(0.0, (energy_kwh * HOUR - peak_kw * peak_s) / (seconds - peak_s)))
    between = (Stage(_BURST_EVERY_S - _BURST_S, low_kw), Stage(_BURST_S, peak_kw))
    return Profile((Stage(heating_s, peak_kw), *between * bursts, Stage(last_s + 1, low_kw)))
