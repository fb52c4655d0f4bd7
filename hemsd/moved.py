"""Where the modules of earlier releases are now, so that their old paths keep importing. hemsd itself uses none."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED: dict[str, str | tuple[str, ...]] = {
    "cli.fleet_text": "reporting.fleet",
    "cli.period": "cli.options",
    "cli.price_input": "cli.options",
    "cli.report_text": "reporting.totals",
    "cli.sheets": "cli.terminal",
    "cli.timeline": "cli.plan_text",
    "control.agenda": "control.state.agenda",
    "control.announcer": "control.telling.announcer",
    "control.baseload": "control.state.base_load",
    "control.choices": "control.state.choices",
    "control.delay": "control.plans.start_delay",
    "control.endings": "control.runs.endings",
    "control.failsafe": "control.runs.failsafe",
    "control.guard": ("control.switching.steering", "control.switching.shedding"),
    "control.handover": "control.runs.restarts",
    "control.headroom": "control.limits.headroom",
    "control.household": "control.state.household",
    "control.intake": "control.runs.requests",
    "control.ledger": ("control.state.ledger", "control.state.usage"),
    "control.lifecycle": "control.state.lifecycle",
    "control.meter": "control.state.meter",
    "control.outlook": "control.plans.problem",
    "control.pattern": "control.limits.par_limit",
    "control.publishing": "control.plans.plan",
    "control.reasons": "control.plans.reasons",
    "control.repeats": "control.runs.repeats",
    "control.replanning": "control.plans.replanning",
    "control.reuse": "control.plans.replanning",
    "control.status": "control.telling.status",
    "control.supervision": ("control.runs.supervision", "control.runs.people"),
    "control.switch": ("control.relay.relay", "control.relay.causes", "control.relay.sending"),
    "control.timeline": "control.state.run_times",
    "control.watch": ("control.state.activity", "control.state.usage"),
    "control.windows": "control.runs.windows",
    # `from hemsd.daemon.home_assistant import names` looks under the package's new path.
    "daemon.adapters.home_assistant.leftovers": "daemon.adapters.home_assistant.discovery",
    "daemon.adapters.home_assistant.limits": "daemon.adapters.home_assistant.entities",
    "daemon.adapters.home_assistant.names": ("daemon.adapters.home_assistant.devices", "model.appliance"),
    "daemon.adapters.home_assistant.stops": ("daemon.adapters.home_assistant.discovery",),
    "daemon.client": "daemon.broker.client",
    "daemon.connection": "daemon.broker.link",
    "daemon.home_assistant": "daemon.adapters.home_assistant",
    "daemon.home_assistant.devices": "daemon.adapters.home_assistant.devices",
    "daemon.home_assistant.discovery": "daemon.adapters.home_assistant.discovery",
    "daemon.home_assistant.entities": "daemon.adapters.home_assistant.entities",
    "daemon.home_assistant.leftovers": "daemon.adapters.home_assistant.discovery",
    "daemon.home_assistant.limits": "daemon.adapters.home_assistant.entities",
    "daemon.home_assistant.names": "daemon.adapters.home_assistant.names",
    "daemon.home_assistant.stops": "daemon.adapters.home_assistant.stops",
    "daemon.inputs": "daemon.adapters.inputs",
    "daemon.interface": "daemon.adapters.mqtt",
    "daemon.journal": "daemon.adapters.journal",
    "daemon.keeper": "daemon.storage.records",
    "daemon.link": "daemon.broker.link",
    "daemon.meter": "daemon.adapters.meter",
    "daemon.outbox": "daemon.broker.outbox",
    "daemon.plugs": "daemon.adapters.plugs",
    "daemon.registry": "daemon.adapters.registry",
    "daemon.remote": "daemon.broker.session",
    "daemon.reports": "daemon.adapters.reports",
    "daemon.routes": "daemon.adapter",
    "daemon.session": "daemon.broker.session",
    "daemon.store": "daemon.storage.store",
    "daemon.summary": "daemon.adapters.summary",
    "discovery.found": ("plugs.found", "plugs.values"),
    "discovery.home_assistant": "plugs.generic.announced",
    "discovery.listening": "discovery.plugs",
    "discovery.shelly": "plugs.shelly.discovery",
    "discovery.tasmota": "plugs.tasmota.discovery",
    "discovery.zigbee2mqtt": "plugs.zigbee2mqtt.discovery",
    "model.cost": "model.prices",
    "model.tariff": "model.prices",
    "planning.alone": "planning.refining.placement",
    "planning.archive": "planning.space.archive",
    "planning.arrays": "planning.space.arrays",
    "planning.candidates": "planning.space.candidates",
    "planning.effort": "planning.space.effort",
    "planning.encoding": "planning.antlion.encoding",
    "planning.enumeration": "planning.refining.enumeration",
    "planning.imoalo": "planning.antlion.imoalo",
    "planning.limits": "planning.space.limits",
    "planning.needs": "planning.space.jobs",
    "planning.outlook": "planning.refining.bounds",
    "planning.placement": "planning.refining.placement",
    "planning.rebuild": "planning.refining.rebuild",
    "planning.refinement": "planning.refining.refinement",
    "planning.schedules": "planning.planner",
    "planning.search": "planning.refining.refinement",
    "planning.tables": "planning.space.tables",
    "planning.timeline": "planning.space.slots",
    "planning.tolls": "planning.refining.lagrangian",
    "plugs.shelly_gen1": "plugs.shelly.gen1",
    "prices.documents": "prices.formats.documents",
    "prices.entsoe": "prices.formats.entsoe",
    "prices.events": "prices.announcements",
    "prices.files": "prices.feeds",
    "prices.layouts": "prices.formats.layouts",
    "prices.lists": "prices.formats.lists",
    "prices.openadr": "prices.formats.openadr",
    "prices.peaks": "prices.formats.peaks",
    "prices.reading": "prices.formats.reading",
    "prices.sheets": "prices.formats.sheets",
    "prices.timeline": "prices.received",
    "settings.planner": "settings.site",
    "settings.windows": "settings.appliance",
    "simulation.backtest.charts": "simulation.backtest.page",
    "simulation.demo": ("simulation.demo.narrator",),
    "simulation.demo_plugs": "simulation.demo.stage",
    "simulation.demo_result": "simulation.demo.result",
    "simulation.demo_stage": "simulation.demo.stage",
    "simulation.demo_story": "simulation.demo.story",
    "simulation.demo_view": "simulation.demo.view",
    "simulation.outlet": "simulation.rig",
    "simulation.study.exact": "simulation.study.contenders",
    "web.orders": "web.routes",
    "web.port": "web.page",
}
"""Paths within `hemsd`. One new path is the very same module. From several, the old path gathers its names."""

RENAMED: dict[str, dict[str, str]] = {
    "control.switch": {"Switch": "Relay"},
    "daemon.adapters.home_assistant.stops": {"KIND": "STOP_KIND"},
}
"""By old path, which must be one that gathers: each old name's new one."""

STILL_THERE = frozenset({"simulation.demo"})
"""Old paths that are still modules, and have only lost some names."""


def old_names(old_path: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that gathers. One that is still there sets it itself."""
    key = old_path.removeprefix("hemsd.")

    def find(name: str) -> Any:
        new_name = RENAMED.get(key, {}).get(name, name)
        for path in () if name.startswith("__") else MOVED[key]:
            if hasattr(module := import_module(f"hemsd.{path}"), new_name):
                return getattr(module, new_name)
        raise AttributeError(f"module {old_path!r} has no attribute {name!r}")

    return find


class OldPaths:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, key = name.partition(".")
        if package != "hemsd" or key not in MOVED or key in STILL_THERE:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]  # importlib.abc.Loader costs memory to import.

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix("hemsd.")]
        if isinstance(new, str):
            sys.modules[module.__name__] = import_module(f"hemsd.{new}")
        else:
            vars(module)["__getattr__"] = old_names(module.__name__)
