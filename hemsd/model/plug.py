"""A smart plug, whatever its family."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Literal

TASMOTA_FULL_TOPIC = "%prefix%/%topic%/"
TASMOTA_PREFIXES = ("cmnd", "stat", "tele")
ZIGBEE_BASE_TOPIC = "zigbee2mqtt"
ZIGBEE_MAX_TIMER_S = 6553
"""Zigbee counts tenths of a second in 16 bits."""


@dataclass(frozen=True)
class Reading:
    """Where a device publishes one value."""

    topic: str
    field: str | None = None
    """The dotted path of the value in a JSON payload. With none, the payload is the value."""
    scale: float = 1.0
    """What turns a number into kW or kWh."""


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """What a family's plugs can do where their settings add nothing. `Plug`'s properties say what each means."""

    timer: bool | None = None
    """Whether its timer is used by default. None if it has none."""
    timer_fits: Callable[[bool, int], bool] = lambda on, after_s: True
    may_meter: bool = True
    reports_promptly: bool = False
    confirms: bool = True
    answers_queries: bool = True


@cache
def _abilities(name: str) -> Abilities:
    # The model's one look at a later package. It waits until it is needed, because the families import this file.
    families: dict[str, Abilities] = import_module("hemsd.plugs.families").FAMILIES
    return families.get(name, Abilities())


@dataclass(frozen=True)
class Plug:
    """One relay. Two plugs are equal when they switch the same relay, however they are read."""

    type: str
    topic: str
    """The device's own name or prefix. For a generic plug, the topic of its commands."""

    relay: int = 1
    """Tasmota counts from 1."""
    full_topic: str = TASMOTA_FULL_TOPIC
    prefixes: tuple[str, str, str] = TASMOTA_PREFIXES
    channel: int = 0
    """Shelly counts from 0."""
    base_topic: str = ZIGBEE_BASE_TOPIC
    endpoint: str | None = None
    """One of a Zigbee device's several relays, such as `l1`."""
    switch: str = "relay"
    """The object id of an ESPHome switch."""
    payload_on: str = "ON"
    """Part of a generic plug's identity, since one topic may command several relays."""
    payload_off: str = field(default="OFF", compare=False)

    state: Reading | None = field(default=None, compare=False)
    state_words: tuple[str, str] | None = field(default=None, compare=False)
    """What the device says for on and for off, if not the usual words."""
    availability: Reading | None = field(default=None, compare=False)
    availability_words: tuple[str, str] | None = field(default=None, compare=False)
    power: Reading | None = field(default=None, compare=False)
    energy: Reading | None = field(default=None, compare=False)
    query_topic: str | None = field(default=None, compare=False)
    query_payload: str = field(default="", compare=False)

    metered: bool = field(default=True, compare=False)
    """False when the device's readings must be ignored, as with one meter behind several sockets."""
    timer: bool | None = field(default=None, compare=False)
    """The user's word on `has_timer`."""
    prompt: bool | None = field(default=None, compare=False)
    """The user's word on `reports_promptly`."""
    answers: bool = field(default=True, compare=False)
    """False for a device that can't be asked for its state, though others of its family can."""

    @property
    def has_timer(self) -> bool:
        """Whether a command can carry a timer that switches the relay back."""
        usual = _abilities(self.type).timer
        return usual is not None and (usual if self.timer is None else self.timer)

    def can_revert(self, on: bool, after_s: int) -> bool:
        """Whether a command to switch `on` can carry a timer of this length."""
        return self.has_timer and _abilities(self.type).timer_fits(on, after_s)

    @property
    def may_meter(self) -> bool:
        """False if no power reading can ever come. Otherwise only the device knows whether it has a meter."""
        return self.metered and (self.power is not None or _abilities(self.type).may_meter)

    @property
    def reports_promptly(self) -> bool:
        """Whether it reports a change of power as it happens, rather than on a period."""
        return self.may_meter and (_abilities(self.type).reports_promptly if self.prompt is None else self.prompt)

    @property
    def confirms(self) -> bool:
        """Whether it reports its state at all. If not, a command counts as carried out once it is sent."""
        return self.state is not None or _abilities(self.type).confirms

    @property
    def answers_queries(self) -> bool:
        """Whether it can be asked for its state. If not, silence is normal and the retained state is all there is."""
        return self.answers and (self.query_topic is not None or _abilities(self.type).answers_queries)


@dataclass(frozen=True)
class PlugReport:
    """What one message from a plug said. A field that it left out is None."""

    on: bool | None = None
    power_kw: float | None = None
    energy_kwh: float | None = None
    """The plug's own counter. One that goes down has been reset."""
    online: bool | None = None
    rebooted: bool = False
    """The plug has just started, so its state is its power-on setting and nobody's choice.

    With no state beside it, this is only a sign of a start: a plug may give the same on finding its network again.
    """
    retained: bool = False
    """The broker replayed this from its store, so it may be old."""
    by_person: bool | None = None
    """Whether a person changed the state, for the families that say so."""
    warning: str | None = None
    """A sentence for the user, such as a tripped protection or someone else's retained command."""
    untouched: bool = False
    """Nothing has switched the relay since the plug started, which may have been long ago."""
    uptime_s: float | None = None
    trip: Literal["will retry", "final"] | None = None
    """Its protection is about to open the relay, and may close it again by itself."""
    trip_delay_s: float | None = None
    """How long its protection puts up with an overload."""
