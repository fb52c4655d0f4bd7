"""How the settings were understood, for people and as JSON. Neither form holds a secret."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from hemsd.cli.terminal import show
from hemsd.model.appliance import Appliance, Kind
from hemsd.model.config import Config
from hemsd.model.home import Home, ParLimit, PlannerSettings
from hemsd.model.prices import PriceSource
from hemsd.model.time import DailyWindow, TimeOfDay
from hemsd.settings.appliance import daily_window, describe_window
from hemsd.settings.fields import DAY_GROUPS, DAY_NAMES
from hemsd.settings.loading import Understanding
from hemsd.text.quantities import format_duration, format_power, inert


def print_report(console: Console, source: Path, understood: Understanding, warnings: Sequence[str]) -> None:
    config = understood.config
    overrides = [("Overrides", [f"{key} from {origin}" for key, origin in understood.overrides.items()])]
    show(
        console,
        Text(f"{source} is valid.", "bold green"),
        "",
        _grid([*_overview(config), *overrides], console.width),
        "",
        _grid([(name, _appliance(each)) for name, each in config.home.appliances.items()], console.width),
    )
    if warnings:
        show(console, "", Text("Warnings", "bold yellow"), *(Padding(Text(each), (0, 0, 0, 2)) for each in warnings))


def _grid(rows: Iterable[tuple[str, Iterable[str]]], width: int) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", max_width=width // 3, overflow="fold")
    table.add_column(overflow="fold")
    for label, facts in rows:
        if text := "; ".join(filter(None, facts)):
            table.add_row(Text(label), Text(inert(text)))
    return table


def _overview(config: Config) -> Iterator[tuple[str, Iterable[str]]]:
    home, broker, web, meter = config.home, config.broker, config.web, config.home.meter
    yield (
        "Site",
        [
            f"hemsd/{home.id}/",
            str(home.zone),
            home.currency,
            f"starts delayed by up to {format_duration(home.start_delay_s)}" if home.start_delay_s else "",
            "dry run: nothing is switched" if home.dry_run else "",
        ],
    )
    yield "Load", _load(home)
    if meter:
        yield "Meter", [_sum(meter.topics), _sum(meter.fields), "in kW" if meter.kw_per_unit == 1 else "in W"]
    yield "Prices", _prices(home)
    yield "Planner", _planner(home.planner, home.currency)
    yield (
        "Broker",
        [
            _address(broker.host, broker.port),
            "TLS" if broker.tls else "no TLS",
            f"as {broker.username}{', with a password' if broker.password else ''}" if broker.username else "no login",
            f"Home Assistant discovery {'on' if config.home_assistant.enabled else 'off'}",
        ],
    )
    page = f"http://{_address(web.host, web.port)}/" if web.port else f"a free port on {web.host}"
    yield "Page", [page, "with a token" if web.token else ""] if web.enabled else ["off"]
    yield "State", [str(config.state_dir)]


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _load(home: Home) -> Iterator[str]:
    low_kw, high_kw = min(home.base_load_kw), max(home.base_load_kw)
    yield f"base {format_power(low_kw)}" + (f" to {format_power(high_kw)}" if high_kw > low_kw else "")
    yield f"at most {format_power(home.max_power_kw)}" if home.max_power_kw else "no max_power"
    if home.max_average_power_kw:
        yield f"at most {format_power(home.max_average_power_kw)} averaged over {format_duration(home.average_over_s)}"


def _prices(home: Home) -> Iterator[str]:
    prices = home.prices
    if prices.source:
        yield from _service(prices.source)
    if prices.topics or not prices.source:
        yield "from " + ", ".join(prices.topics or [f"hemsd/{home.id}/prices/set"])
    yield f"in {prices.unit}" if prices.unit else ""
    yield f"{prices.select} selected" if prices.select else ""
    for label, rates in (("a tariff", prices.tariff), ("fees", prices.fees)):
        if rates:
            low, high = min(rate.price for rate in rates), max(rate.price for rate in rates)
            yield f"{label} of {low:g}{f' to {high:g}' if high > low else ''} {home.currency}/kWh"
    yield f"a surcharge of {prices.surcharge:g} {home.currency}/kWh" if prices.surcharge else ""
    yield f"{prices.vat * 100:g}% VAT" if prices.vat else ""


def _service(source: PriceSource) -> Iterator[str]:
    from hemsd.prices.services.table import service_named

    service = service_named(source.service)
    area = service.areas.get(source.area or "")
    yield f"fetched from {source.title}" + (f" at {source.origin}" if source.origin else "")
    yield f"for {area.name} ({source.area})" if area else f"for {source.area}" if source.area else ""
    yield "with a token" if source.token else ""
    yield service.includes


def _planner(planner: PlannerSettings, currency: str) -> Iterator[str]:
    yield f"{format_duration(planner.horizon_s)} in {format_duration(planner.slot_s)} slots"
    preference, limit = planner.preference, planner.par_limit
    yield preference if isinstance(preference, str) else f"waiting costs {preference:g} {currency} an hour"
    if limit is None:
        yield "no PAR limit"
    elif limit == ParLimit():
        yield "peak no higher than unscheduled"
    elif limit.kind == "share":
        yield f"peak at most {limit.value * 100:g}% of the unscheduled one"
    else:
        yield f"PAR at most {limit.value:g}"


def _appliance(each: Appliance) -> Iterator[str]:
    profile = each.profile
    yield "" if each.kind is Kind.SHIFTABLE else each.kind
    yield (
        f"{'up to ' if len(profile.stages) > 1 else ''}{format_power(profile.peak_kw)} "
        f"for {format_duration(profile.seconds)} ({profile.energy_kwh:.3g} kWh)"
    )
    if window := daily_window(each):
        within = f", within {describe_window(window)}" if each.kind is Kind.SHIFTABLE else ""
        yield f"{_days(each.repeat)} at {each.ideal_start}{within}"
    else:
        yield (
            ("when started by hand" if each.trigger == "power" else "on request")
            + (f", from {each.earliest}" if each.earliest else "")
            + (f", due by {each.finish_by}" if each.finish_by else "")
        )
    if each.interruptible:
        yield (
            "interruptible"
            + (f", on for {format_duration(each.min_on_s)} or more" if each.min_on_s else "")
            + (f", off for {format_duration(each.min_off_s)} or more" if each.min_off_s else "")
            + (f", in at most {each.max_starts} pieces" if each.max_starts else "")
        )
    yield "ends by itself" if each.ends == "itself" else ""
    yield f"priority {each.priority}" if each.priority else ""
    yield f"after {', '.join(each.after)}" if each.after else ""
    yield f"not with {', '.join(each.not_with)}" if each.not_with else ""
    yield f"quiet {', '.join(map(_window, each.quiet_hours))}" if each.quiet_hours else ""
    if each.kind is not Kind.FIXED:
        yield f"{each.plug.type} plug {each.plug.topic}" if each.plug else "no plug"
    yield f"{each.when_stopped} when hemsd stops" if each.plug and each.when_stopped != "leave" else ""


def _days(days: frozenset[int]) -> str:
    named = (word for word, group in DAY_GROUPS.items() if group == days)
    return next(named, ", ".join(day.title() for day in _day_names(days)))


def _day_names(days: frozenset[int]) -> list[str]:
    return [DAY_NAMES[day][:3] for day in sorted(days)]


def _window(window: DailyWindow) -> str:
    return f"{window.start}-{window.end}"


def _clock(time: TimeOfDay | None) -> str | None:
    return str(time) if time else None


def report_json(understood: Understanding, warnings: Sequence[str]) -> dict[str, Any]:
    config = understood.config
    home, planner, broker, meter = config.home, config.home.planner, config.broker, config.home.meter
    source = home.prices.source
    return {
        "valid": True,
        "warnings": list(warnings),
        "overrides": dict(understood.overrides),
        "site": {
            "id": home.id,
            "timezone": str(home.zone),
            "currency": home.currency,
            "state_dir": str(config.state_dir),
            "base_load_kw": home.base_load_kw,
            "max_power_kw": home.max_power_kw,
            "max_average_power_kw": home.max_average_power_kw,
            "average_over_s": home.average_over_s,
            "start_delay_s": home.start_delay_s,
            "dry_run": home.dry_run,
        },
        "meter": meter and {"topic": meter.topic, "field": meter.field, "kw_per_unit": meter.kw_per_unit},
        "mqtt": {
            "host": broker.host,
            "port": broker.port,
            "tls": broker.tls,
            "username": broker.username,
            "has_password": bool(broker.password),
        },
        "prices": {
            "service": source and source.title,
            "area": source and source.area,
            "has_token": bool(source and source.token),
            "topics": home.prices.topics,
            "unit": home.prices.unit,
            "has_tariff": bool(home.prices.tariff),
            "has_fees": bool(home.prices.fees),
            "surcharge": home.prices.surcharge,
            "vat": home.prices.vat,
        },
        "planner": {
            "slot_s": planner.slot_s,
            "horizon_s": planner.horizon_s,
            "preference": planner.preference,
            "par_limit": planner.par_limit and {planner.par_limit.kind: planner.par_limit.value},
            "refine": planner.refine,
            "seed": planner.seed,
        },
        "home_assistant": {
            "enabled": config.home_assistant.enabled,
            "discovery_prefix": config.home_assistant.discovery_prefix,
        },
        "web": {
            "enabled": config.web.enabled,
            "host": config.web.host,
            "port": config.web.port,
            "has_token": bool(config.web.token),
        },
        "appliances": {name: _appliance_json(each) for name, each in home.appliances.items()},
    }


def _appliance_json(each: Appliance) -> dict[str, Any]:
    return {
        "kind": each.kind,
        "power_kw": each.profile.peak_kw,
        "duration_s": each.profile.seconds,
        "energy_kwh": round(each.profile.energy_kwh, 6),
        "repeat": _day_names(each.repeat),
        "ideal_start": _clock(each.ideal_start),
        "earliest": _clock(each.earliest),
        "finish_by": _clock(each.finish_by),
        "interruptible": each.interruptible,
        "min_on_s": each.min_on_s,
        "min_off_s": each.min_off_s,
        "max_starts": each.max_starts,
        "priority": each.priority,
        "after": each.after,
        "not_with": each.not_with,
        "quiet_hours": [_window(window) for window in each.quiet_hours],
        "trigger": each.trigger,
        "ends": each.ends,
        "margin_s": each.margin_s,
        "idle": "on" if each.idle_on else "off",
        "when_stopped": each.when_stopped,
        "plug": each.plug and {"type": each.plug.type, "topic": each.plug.topic},
    }


def _sum(signs: dict[str, int]) -> str:
    return " ".join(f"{'+' if sign > 0 else '-'} {name}" for name, sign in signs.items()).removeprefix("+ ")
