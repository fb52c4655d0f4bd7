"""From the settings file and its overrides to a `Config`, or to one error that lists every fault."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from hemsd.model.appliance import Appliance
from hemsd.model.config import Config
from hemsd.model.home import Home
from hemsd.settings.appliance import ApplianceSection
from hemsd.settings.connections import HomeAssistantSection, MqttSection, WebSection
from hemsd.settings.document import parse_document
from hemsd.settings.faults import Faults, S, dotted
from hemsd.settings.fields import Section, fold
from hemsd.settings.overrides import layered
from hemsd.settings.prices import PricesSection
from hemsd.settings.relations import relate
from hemsd.settings.schema import Key, sections_in
from hemsd.settings.site import MeterSection, PlannerSection, SiteSection
from hemsd.text.decoding import read_text

_AN_APPLIANCE = 'Give each one a table such as [appliances.dishwasher], with power = "1.8 kW" and duration = "2h".'


class Settings(Section):
    """The layout of the file. Its tables are validated one by one, so that a fault in one hides none in another."""

    site: SiteSection
    mqtt: MqttSection
    prices: PricesSection
    planner: PlannerSection
    meter: MeterSection
    home_assistant: HomeAssistantSection
    web: WebSection
    appliances: dict[str, ApplianceSection]


@dataclass(frozen=True)
class Understanding:
    """A `Config` and how it came about."""

    config: Config
    overrides: Mapping[str, str]
    """The variable or credential behind each key that does not come from the file."""
    idle_keys: tuple[str, ...]
    """A sentence for each key that was given but has no effect."""
    written: frozenset[Key] = frozenset()
    """The keys that were given, as against left to their defaults."""


def load_config(path: Path) -> Config:
    return parse_config(read_text(path), path)


def parse_config(text: str, source: Path) -> Config:
    """`source` is named in errors, and relative paths in `text` start from its folder."""
    return understand(text, source).config


def understand(text: str, source: Path) -> Understanding:
    faults, folder = Faults(source, Settings), source.absolute().parent
    tables = _Tables(layered(parse_document(text, source), Settings, faults), faults)

    site = tables.section(SiteSection, "site")
    mqtt = tables.section(MqttSection, "mqtt")
    prices = tables.section(PricesSection, "prices")
    planner = tables.section(PlannerSection, "planner")
    meter = tables.section(MeterSection, "meter") if "meter" in tables.by_name else None
    home_assistant = tables.section(HomeAssistantSection, "home_assistant")
    web = tables.section(WebSection, "web")
    appliances = tables.appliances(folder)

    zone: ZoneInfo | None = None
    price_settings = None
    with faults.at("site", "timezone"):
        zone = site.zone() if site else None
    with faults.at("prices"):
        price_settings = prices.build(site.currency) if site and prices else None
    faults.raise_any()
    assert site and mqtt and planner and home_assistant and web and zone and price_settings

    home = Home(
        appliances=appliances,
        zone=zone,
        id=site.id,
        currency=site.currency,
        base_load_kw=site.base_load,
        max_power_kw=site.max_power,
        max_average_power_kw=site.max_average_power,
        average_over_s=site.average_over,
        meter=meter.build() if meter else None,
        start_delay_s=site.start_delay,
        dry_run=site.dry_run,
        planner=planner.build(),
        prices=price_settings,
    )
    config = Config(home, site.state_folder(folder), mqtt.build(folder), home_assistant.build(), web.build())
    overrides = {dotted(key): origin for key, origin in faults.overridden.items()}
    return Understanding(config, overrides, tuple(tables.idle), frozenset(tables.written))


class _Tables:
    def __init__(self, document: Mapping[str, Any], faults: Faults) -> None:
        self._faults = faults
        self.by_name: dict[str, Any] = {}
        self.idle: list[str] = []
        self.written: set[Key] = set()
        for written, table in document.items():
            if fold(written) not in Settings.model_fields:
                faults.add((written,), faults.unknown_key((written,)))
            elif self.by_name.setdefault(fold(written), table) is not table:
                faults.add((written,), "This table is given twice, in different spellings. Use one spelling.")

    def section(self, section: type[S], name: str) -> S | None:
        return self._checked(section, self.by_name.get(name, {}), name)

    def appliances(self, folder: Path) -> dict[str, Appliance]:
        tables = self.by_name.get("appliances")
        if not tables or not isinstance(tables, dict) or not any(isinstance(each, dict) for each in tables.values()):
            self._faults.add(("appliances",), f"At least one named appliance is required. {_AN_APPLIANCE}")
            return {}
        built = {}
        for name, table in tables.items():
            section = self._checked(ApplianceSection, table, "appliances", name)
            if section and (appliance := section.build(name, folder, self._faults)):
                built[name] = appliance
        return relate(built, list(tables), self._faults)

    def _checked(self, section: type[S], table: object, *here: str) -> S | None:
        if (valid := self._faults.validate(section, table, *here)) is None:
            return None
        checked: S | None = valid
        for place, inner in sections_in(valid, here):
            for key, message in inner.contradictions():
                self._faults.add((*place, key), message)
                checked = None
            self.written |= {(*place, key) for key in inner.model_fields_set}
            given = ((key, why) for key, why in inner.idle_keys() if key in inner.model_fields_set)
            self.idle += [f"{dotted((*place, key))} has no effect {why}." for key, why in given]
        return checked
