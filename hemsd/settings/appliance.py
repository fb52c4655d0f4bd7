"""One `[appliances.<name>]` table: its keys, the defaults that depend on other keys, and what can't go together."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from hemsd.model.appliance import Appliance, Kind
from hemsd.model.home import MAX_HORIZON_S
from hemsd.model.load import Profile
from hemsd.model.time import DAY, HOUR, Span, TimeOfDay
from hemsd.settings.faults import Faults
from hemsd.settings.fields import (
    EVERY_DAY,
    AboveZero,
    ClockTime,
    Duration,
    Energy,
    OneOrMore,
    Power,
    Section,
    Weekdays,
    Whole,
    Window,
    between,
)
from hemsd.settings.labels import Label
from hemsd.settings.plugs import PlugSection
from hemsd.settings.profiles import ProfileSetting, build_profile
from hemsd.text.quantities import format_duration

UpToADay = Annotated[Duration, between(0, DAY)]
Names = Annotated[tuple[str, ...], OneOrMore]

_KEYS_OF_A_FIXED_LOAD = {"label", "kind", "power", "duration", "energy", "profile", "repeat", "ideal_start", "earliest"}
_UTC = ZoneInfo("UTC")
_SOME_MIDNIGHT = 10_000 * DAY


class ApplianceSection(Section):
    label: Label | None = None
    kind: Kind = Kind.SHIFTABLE
    power: Annotated[Power, AboveZero] | None = None
    duration: Annotated[Duration, between(1, DAY)] | None = None
    energy: Annotated[Energy, AboveZero] | None = None
    profile: ProfileSetting = None
    plug: PlugSection | None = None

    repeat: Weekdays | None = None
    ideal_start: ClockTime | None = None
    earliest: ClockTime | None = None
    finish_by: ClockTime | None = None

    interruptible: bool = False
    min_on: UpToADay = Appliance.min_on_s
    min_off: UpToADay = Appliance.min_off_s
    max_starts: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    priority: Annotated[Whole, Field(ge=-1000, le=1000)] = Appliance.priority
    after: Names = ()
    not_with: Names = ()
    quiet_hours: Annotated[tuple[Window, ...], OneOrMore] = ()

    trigger: Literal["request", "power"] = Appliance.trigger
    pause_within: UpToADay = Appliance.pause_within_s
    ends: Literal["timer", "itself"] | None = None
    margin: UpToADay | None = None
    max_overrun: UpToADay = Appliance.max_overrun_s
    quiet_power: Power = Appliance.quiet_power_kw
    quiet_for: Annotated[Duration, between(1, DAY)] = Appliance.quiet_for_s
    idle: Literal["off", "on"] | None = None
    manual_hold: UpToADay = Appliance.manual_hold_s
    when_stopped: Literal["off", "on", "leave"] = Appliance.when_stopped
    failsafe: Annotated[Duration, between(10, DAY)] = Appliance.failsafe_s

    usual_time: ClockTime | None = None
    usual_days: Weekdays = Appliance.usual_days

    @property
    def ends_itself(self) -> bool:
        return self.ends == "itself" if self.ends else self.trigger == "power"

    def contradictions(self) -> Iterator[tuple[str, str]]:
        yield from self._load_contradictions()
        if self.interruptible and self.ends_itself:
            yield (
                "interruptible",
                'A cycle with ends = "itself" is never cut short. Remove one of the two.'
                if self.ends
                else 'trigger = "power" implies ends = "itself", a cycle that is never cut short. '
                'Remove interruptible, or add ends = "timer".',
            )
        if self.trigger == "power" and not self.plug:
            yield "trigger", '"power" watches a plug\'s meter. Add a plug, or remove trigger.'
        if self.kind is Kind.FIXED and self.plug:
            yield "plug", 'A fixed appliance is never switched. Remove the plug, or write kind = "non-shiftable".'
        if self.kind is Kind.FIXED and self.repeat == frozenset():
            yield "repeat", "A fixed appliance takes no requests, so it needs its days. Name some, or remove repeat."
        if self.kind is not Kind.FIXED and self.repeat and not (self.ideal_start or self.earliest):
            yield "ideal_start", 'An appliance that repeats needs its usual time. Add one, such as "09:00".'

    def _load_contradictions(self) -> Iterator[tuple[str, str]]:
        if self.profile is not None:
            for key in ("power", "duration", "energy"):
                if getattr(self, key) is not None:
                    yield key, f"The profile already gives the {key}. Remove {key} or profile."
            return
        if self.power is None:
            yield "power", 'This key is required. Add it, such as "1.8 kW", or give a profile.'
        if self.duration is None and self.energy is None:
            yield "duration", 'This key is required. Add it, such as "2h", or give an energy or a profile.'
        if self.duration is not None and self.energy is not None:
            yield "energy", "With the power, it gives the duration. Remove energy or duration."

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.kind is Kind.FIXED:
            yield from ((key, "on a fixed appliance") for key in sorted(self.model_fields_set - _KEYS_OF_A_FIXED_LOAD))
            return
        rules = (
            (not self.interruptible, "without interruptible = true", ("min_on", "max_starts")),
            (self.trigger != "power", 'without trigger = "power"', ("pause_within",)),
            (not self.ends_itself, 'without ends = "itself"', ("margin", "max_overrun")),
            (self.kind is Kind.NON_SHIFTABLE and bool(self.ideal_start), "at a set time", ("earliest",)),
            (self.kind is Kind.SHIFTABLE and not (self.repeat or self.finish_by), "without finish_by", ("earliest",)),
            (not self.plug, "without a plug", ("quiet_power", "quiet_for", "idle", "manual_hold", "when_stopped")),
            (self.when_stopped == "leave", 'with when_stopped = "leave"', ("failsafe",)),
            (not self.usual_time, "without usual_time", ("usual_days",)),
        )
        yield from ((key, why) for applies, why, keys in rules if applies for key in keys)

    def build(self, name: str, folder: Path, faults: Faults) -> Appliance | None:
        """None if something is wrong, which is then in `faults`. `after` and `not_with` are still as written."""
        here, plug, profile = ("appliances", name), None, None
        with faults.at(*here, "plug"):
            plug = self.plug.build() if self.plug else None
        with faults.at(*here, "profile"):
            profile = self._profile(folder)
        if profile is None:
            return None
        if not 1 <= profile.seconds <= DAY:
            message = f"The run would last {format_duration(profile.seconds)}. Make it last from 1s to 24h."
            faults.add((*here, "energy" if self.energy else "profile"), message)
            return None

        has_set_time = self.kind is not Kind.SHIFTABLE
        ideal_start = self.ideal_start or (self.earliest if self.repeat or self.kind is Kind.FIXED else None)
        if self.kind is Kind.FIXED and not ideal_start:
            if profile.seconds < DAY:
                faults.add(
                    (*here, "ideal_start"),
                    'A fixed appliance is counted at its usual time. Add one, or duration = "24h" if it is always on.',
                )
                return None
            ideal_start = TimeOfDay(0)
        by_default = EVERY_DAY if has_set_time and ideal_start else frozenset[int]()
        usual_margin_s = round(profile.seconds / 4) if self.ends_itself else 0

        appliance = Appliance(
            name=name,
            label=self.label,
            profile=profile,
            kind=self.kind,
            plug=plug,
            repeat=by_default if self.repeat is None else self.repeat,
            ideal_start=ideal_start,
            earliest=self.earliest,
            finish_by=self.finish_by,
            interruptible=self.interruptible,
            min_on_s=self.min_on,
            min_off_s=self.min_off,
            max_starts=self.max_starts,
            priority=self.priority,
            after=self.after,
            not_with=self.not_with,
            quiet_hours=self.quiet_hours,
            trigger=self.trigger,
            pause_within_s=self.pause_within,
            ends="itself" if self.ends_itself else "timer",
            margin_s=usual_margin_s if self.margin is None else self.margin,
            max_overrun_s=self.max_overrun,
            quiet_power_kw=self.quiet_power,
            quiet_for_s=self.quiet_for,
            idle_on=self.idle == "on" if self.idle else self.trigger == "power",
            manual_hold_s=self.manual_hold,
            when_stopped=self.when_stopped,
            failsafe_s=self.failsafe,
            usual_days=self.usual_days,
            usual_time=self.usual_time,
            energy_kwh=self.energy,
            quiet_is_final="quiet_for" in self.model_fields_set,
            overrun_is_final="max_overrun" in self.model_fields_set,
        )
        if fault := misfit(appliance):
            faults.add((*here, fault[0]), fault[1])
        return appliance

    def _profile(self, folder: Path) -> Profile:
        if self.profile is not None:
            return build_profile(self.profile, folder)
        assert self.power, "checked by contradictions()"
        return Profile.flat(self.power, self.duration or round((self.energy or 0) / self.power * HOUR))


def daily_window(appliance: Appliance) -> Span | None:
    """The window of a repeating run, in seconds from the midnight before its ideal start."""
    if not appliance.repeat or not appliance.ideal_start:
        return None
    ideal = _SOME_MIDNIGHT + appliance.ideal_start.seconds
    start = appliance.earliest.last_until(ideal, _UTC) if appliance.earliest else ideal
    end = appliance.finish_by.first_after(ideal, _UTC) if appliance.finish_by else start + DAY
    return Span(start - _SOME_MIDNIGHT, end - _SOME_MIDNIGHT)


def describe_window(window: Span) -> str:
    return f"{TimeOfDay(int(window.start) % DAY)} to {TimeOfDay(int(window.end) % DAY or DAY)}"


def misfit(appliance: Appliance) -> tuple[str, str] | None:
    """The key to blame and the message, if no run fits its window and quiet hours on a day with no clock change."""
    if appliance.kind is Kind.FIXED:
        return None
    needed_s, window = appliance.profile.seconds, daily_window(appliance)
    run = f"The run takes {format_duration(needed_s)}"
    if window and appliance.ideal_start and appliance.kind is Kind.NON_SHIFTABLE:
        set_time_s = appliance.ideal_start.seconds
        window = Span(set_time_s, min(set_time_s + needed_s, window.end if appliance.finish_by else 2 * DAY))
    if window and window.seconds < needed_s:
        return "finish_by", (
            f"{run}, but {describe_window(window)} is only {format_duration(window.seconds)}. "
            "Widen the window or shorten the run."
        )
    if not appliance.quiet_hours:
        return None

    gaps_s = sorted(_gaps_s(appliance, window or Span(0, MAX_HORIZON_S)), reverse=True)
    if appliance.interruptible:
        room_s = sum([gap for gap in gaps_s if gap >= min(appliance.min_on_s, needed_s)][: appliance.max_starts])
    else:
        room_s = max(gaps_s, default=0)
    if room_s >= needed_s:
        return None
    within = f" from {describe_window(window)}" if window else ""
    return "quiet_hours", (
        f"{run}, but the quiet hours leave it only {format_duration(room_s)}{within}. "
        "Shorten them, or move or shorten the run."
    )


def _gaps_s(appliance: Appliance, window: Span) -> Iterator[float]:
    at, end = _SOME_MIDNIGHT + window.start, _SOME_MIDNIGHT + window.end
    for quiet in sorted(span for hours in appliance.quiet_hours for span in hours.spans(at, end, _UTC)):
        if quiet.start > at:
            yield quiet.start - at
        at = max(at, quiet.end)
    if end > at:
        yield end - at
