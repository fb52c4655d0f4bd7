"""The `[site]`, `[meter]` and `[planner]` tables."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

import tzlocal
from pydantic import Field, PlainValidator

from hemsd.model.errors import InputError
from hemsd.model.home import MAX_HORIZON_S, Home, Meter, ParLimit, PlannerSettings, Preference
from hemsd.model.time import DAY, HOUR, MINUTE
from hemsd.settings.fields import (
    AboveZero,
    Duration,
    FilePath,
    Number,
    Power,
    QuarterHours,
    Section,
    Whole,
    between,
    fold,
    parse_level,
    parse_topic,
)
from hemsd.settings.schema import nearest
from hemsd.text.quantities import format_duration, parse_power_kw, quote


def _zone(value: object) -> ZoneInfo:
    name = value.strip() if isinstance(value, str) else ""
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        zones = {fold(zone): zone for zone in sorted(available_timezones())}
    if fold(name) in zones:
        return ZoneInfo(zones[fold(name)])
    cities = {zone.rpartition("/")[2]: zone for zone in zones.values() if "/" in zone and not zone.startswith("Etc/")}
    city = nearest(name.rpartition("/")[2], cities, least=0.75)
    cure = f"Did you mean {quote(cities[city])}?" if city else 'Write a region and a city, such as "Europe/Berlin".'
    raise InputError(f"{quote(value)} is not a time zone. {cure}")


def _currency(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch("[A-Za-z]{3}", value.strip()):
        raise InputError(f'{quote(value)} is not a currency code. Write its three letters, such as "EUR" or "GBP".')
    return value.strip().upper()


def _base_load_kw(value: object) -> tuple[float, ...]:
    if not isinstance(value, list):
        return (parse_power_kw(value),) * 24
    if len(value) != 24:
        raise InputError(f"The list has {len(value)} items. Give one power, or 24: one for each hour from 00:00.")
    powers_kw = []
    for hour, item in enumerate(value):
        try:
            powers_kw.append(parse_power_kw(item))
        except InputError as error:
            raise InputError(f"For {hour:02}:00, {error}") from None
    return tuple(powers_kw)


class SiteSection(Section):
    id: Annotated[str, PlainValidator(parse_level)] = Home.id
    timezone: Annotated[ZoneInfo, PlainValidator(_zone)] | None = None
    currency: Annotated[str, PlainValidator(_currency)] = Home.currency
    state_dir: FilePath | None = None
    base_load: Annotated[tuple[float, ...], PlainValidator(_base_load_kw)] = Home.base_load_kw
    max_power: Annotated[Power, AboveZero] | None = None
    max_average_power: Annotated[Power, AboveZero] | None = None
    average_over: QuarterHours = Home.average_over_s
    start_delay: Annotated[Duration, between(0, 10 * MINUTE)] = Home.start_delay_s
    dry_run: bool = Home.dry_run

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.max_average_power is None:
            yield "average_over", "without max_average_power"

    def zone(self) -> ZoneInfo:
        if self.timezone:
            return self.timezone
        try:
            # tzlocal warns and assumes UTC on a system with no zone, which is also what that system's clock shows.
            with warnings.catch_warnings(action="ignore"):
                zone = tzlocal.get_localzone()
        except (LookupError, ValueError, OSError):
            raise InputError("The system's time zone can't be read. Set one, such as \"Europe/Berlin\".") from None
        return zone if isinstance(zone, ZoneInfo) else ZoneInfo("UTC")

    def state_folder(self, settings_folder: Path) -> Path:
        if self.state_dir:
            return settings_folder / self.state_dir
        if from_systemd := os.environ.get("STATE_DIRECTORY"):
            return Path(from_systemd.split(":")[0])
        return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")) / "hemsd"


def _field(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f'{quote(value)} is not a field. Write its dotted path in quotes, such as "ENERGY.Power".')
    return str(value)


def _terms(parse: Callable[[object], str]) -> PlainValidator:
    """One name, or a list of those to add up."""

    def validate(value: object) -> str | tuple[str, ...]:
        if not isinstance(value, list):
            return parse(value)
        terms = tuple(map(parse, value))
        names = [term.lstrip("+-").strip() for term in terms]
        if not names or "" in names:
            raise InputError('The list or one of its items is empty. Write it like ["import", "-export"].')
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"{quote(twice)} is listed twice. Keep one: every field is read on every topic.")
        return terms

    return PlainValidator(validate)


class MeterSection(Section):
    topic: Annotated[str | tuple[str, ...], _terms(parse_topic)]
    unit: Literal["W", "kW"]
    field: Annotated[str | tuple[str, ...], _terms(_field)] | None = None
    silent_after: Annotated[Duration, between(1, DAY)] = Meter.silent_after_s

    def build(self) -> Meter:
        return Meter(self.topic, 0.001 if self.unit == "W" else 1.0, self.field or None, self.silent_after)


def _par_limit(value: object) -> ParLimit | None:
    text = quote(value).strip('" ').lower()
    if text in ("off", "false"):
        return None
    if text == "unscheduled":
        return ParLimit()
    match = re.fullmatch(r"(\d{1,3}(?:[.,]\d+)?)\s*(%?)", text, re.ASCII)
    if not match or not (number := float(match[1].replace(",", "."))):
        raise InputError(
            f'{quote(value)} is not a PAR limit. Write "unscheduled", a share of that such as "70%", '
            'a ratio to the mean load such as 2.5, or "off".'
        )
    if match[2]:
        return ParLimit("share", number / 100)
    if number < 1:
        raise InputError(
            f"A peak can't be below the mean, so a ratio is at least 1. "
            f'For a share of the unscheduled peak, write "{number * 100:g}%".'
        )
    return ParLimit("ratio", number)


class PlannerSection(Section):
    slot: QuarterHours = PlannerSettings.slot_s
    horizon: Annotated[Duration, between(2 * HOUR, MAX_HORIZON_S)] = PlannerSettings.horizon_s
    preference: Preference = Preference.BALANCED
    wait_cost: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    par_limit: Annotated[ParLimit | None, PlainValidator(_par_limit)] = PlannerSettings.par_limit
    refine: bool = PlannerSettings.refine
    seed: Annotated[Whole, Field(ge=0, le=2**32 - 1)] = PlannerSettings.seed
    time_limit: Annotated[Duration, between(1, 10 * MINUTE)] = round(PlannerSettings.time_limit_s)

    def contradictions(self) -> Iterator[tuple[str, str]]:
        if spare_s := self.horizon % self.slot:
            yield (
                "horizon",
                f"{format_duration(self.horizon)} is not a whole number of {format_duration(self.slot)} slots. "
                f'Write "{format_duration(self.horizon - spare_s)}", for example.',
            )

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.wait_cost is not None:
            yield "preference", "beside wait_cost"

    def build(self) -> PlannerSettings:
        return PlannerSettings(
            slot_s=self.slot,
            horizon_s=self.horizon,
            preference=self.preference if self.wait_cost is None else self.wait_cost,
            par_limit=self.par_limit,
            refine=self.refine,
            seed=self.seed,
            time_limit_s=float(self.time_limit),
        )
