"""One `[appliances.<name>]` table: its keys, the defaults that depend on other keys, and what can't go together."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from hemsd.model.appliance import Appliance, Kind
from hemsd.model.load import Profile
from hemsd.model.time import DAY, HOUR, TimeOfDay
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
from hemsd.settings.fitting import daily_window, describe_window, misfit
from hemsd.settings.kinds import TYPICAL, KindName, default_keys, programme
from hemsd.settings.labels import Label
from hemsd.settings.plugs import PlugSection
from hemsd.settings.profiles import ProfileSetting, build_profile
from hemsd.text.quantities import format_duration, format_power

__all__ = ["ApplianceSection", "daily_window", "describe_window", "misfit"]

UpToADay = Annotated[Duration, between(0, DAY)]
Names = Annotated[tuple[str, ...], OneOrMore]

_KEYS_OF_A_FIXED_LOAD = {"label", "kind", "power", "duration", "energy", "profile", "repeat", "ideal_start", "earliest"}


class ApplianceSection(Section):
    label: Label | None = None
    kind: Literal["shiftable", "non-shiftable", "fixed", KindName] = "shiftable"
    power: Annotated[Power, AboveZero] | None = None
    duration: Annotated[Duration, between(1, DAY)] | None = None
    energy: Annotated[Energy, AboveZero] | None = None
    profile: ProfileSetting = None
    plug: PlugSection | None = None

    repeat: Weekdays | None = None
    ideal_start: ClockTime | None = None
    earliest: ClockTime | None = None
    finish_by: ClockTime | None = None
    catch_up: bool = Appliance.catch_up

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

    @model_validator(mode="wrap")
    @classmethod
    def _with_defaults_of_its_kind(cls, table: object, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """`model_fields_set` still holds only what was written."""
        section = validate(table)
        if not (typical := TYPICAL.get(section.kind)):
            return section
        defaults, written = validate(typical.keys), section.model_fields_set
        values = dict(section) | {key: getattr(defaults, key) for key in default_keys(typical, written)}
        return cls.model_construct(written, **values)

    @property
    def movability(self) -> Kind:
        return Kind.SHIFTABLE if self.kind in TYPICAL else Kind(self.kind)

    @property
    def heating_share(self) -> float | None:
        return TYPICAL[self.kind].heating_share if self.kind in TYPICAL else None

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
        if self.movability is Kind.FIXED and self.plug:
            yield "plug", 'A fixed appliance is never switched. Remove the plug, or write kind = "non-shiftable".'
        if self.movability is Kind.FIXED and self.repeat == frozenset():
            yield "repeat", "A fixed appliance takes no requests, so it needs its days. Name some, or remove repeat."
        if self.movability is not Kind.FIXED and self.repeat and not (self.ideal_start or self.earliest):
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
        if self.heating_share and self.power and self.duration and self.energy:
            if "energy" in self.model_fields_set and self.energy > self.power * self.duration / HOUR:
                most = f"{format_power(self.power)} gives in {format_duration(self.duration)}"
                yield "energy", f"{self.energy:g} kWh is more than {most}. Check power, duration and energy."
        elif self.duration is not None and self.energy is not None:
            yield "energy", "With the power, it gives the duration. Remove energy or duration."

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.movability is Kind.FIXED:
            yield from ((key, "on a fixed appliance") for key in sorted(self.model_fields_set - _KEYS_OF_A_FIXED_LOAD))
            return
        shiftable = self.movability is Kind.SHIFTABLE
        rules = (
            (not self.interruptible, "without interruptible = true", ("min_on", "max_starts")),
            (not (shiftable and self.repeat and self.interruptible), "without repeat and interruptible", ("catch_up",)),
            (self.trigger != "power", 'without trigger = "power"', ("pause_within",)),
            (not self.ends_itself, 'without ends = "itself"', ("margin", "max_overrun")),
            (self.movability is Kind.NON_SHIFTABLE and bool(self.ideal_start), "at a set time", ("earliest",)),
            (shiftable and not (self.repeat or self.finish_by), "without finish_by", ("earliest",)),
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

        has_set_time = self.movability is not Kind.SHIFTABLE
        ideal_start = self.ideal_start or (self.earliest if self.repeat or self.movability is Kind.FIXED else None)
        if self.movability is Kind.FIXED and not ideal_start:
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
            kind=self.movability,
            plug=plug,
            repeat=by_default if self.repeat is None else self.repeat,
            ideal_start=ideal_start,
            earliest=self.earliest,
            finish_by=self.finish_by,
            catch_up=self.catch_up,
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
            energy_kwh=None if self.heating_share else self.energy,
            typical_of=self.kind if self.kind in TYPICAL else None,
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
        if self.heating_share and self.duration and self.energy:
            energy_kwh = min(self.energy, self.power * self.duration / HOUR)
            return programme(self.power, self.duration, energy_kwh, self.heating_share)
        return Profile.flat(self.power, self.duration or round((self.energy or 0) / self.power * HOUR))
