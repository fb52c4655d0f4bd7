"""What happened to one plug around a broken promise, a line for each thing."""

from dataclasses import fields, is_dataclass

from hemsd.control.actions import SwitchPlug
from hemsd.control.events import ClockStepped, LinkChanged, MeterRead, PauseSet, PlugReported, Reloading, Stopping
from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus
from hemsd.model.record import Save
from hemsd.model.time import local
from tests.faults.world.world import ZONE

OF_THE_WHOLE_HOME = (str, Notice, ClockStepped, LinkChanged, MeterRead, PauseSet, Reloading, Stopping)


def wall(at):
    return f"{local(at, ZONE):%m-%d %H:%M:%S}"


def story(world, lines, address, start, end):
    """Of every plug, if there is no address. A report that only repeats the last is left out."""
    outlets = [outlet for outlet in world.outlets if address in (None, outlet.address)]
    rows, last_reports = [], {}
    for outlet in outlets:
        for at, _, relay in outlet.relay.pieces(start, end):
            rows.append((at, outlet, f"TRUE relay {'on' if relay.on else 'off'}, by {relay.by}"))
        rows += [(at, outlet, f"TRUE {kw * 1000:.0f} W") for at, _, kw in outlet.power.pieces(start, end)]
    for at, outlet, what in lines:
        concerns = outlet in outlets if outlet else isinstance(what, OF_THE_WHOLE_HOME)
        if concerns and start <= at <= end:
            if isinstance(what, PlugReported):
                gist = what.report.on, what.report.power_kw, what.report.online, what.report.energy_kwh == 0
                if last_reports.get(outlet) == gist:
                    continue
                last_reports[outlet] = gist
            if text := _words(what):
                rows.append((at, outlet, text))
    yield f"{world.settings}"
    for outlet in world.outlets:
        keys = {key: value for key, value in outlet.keys.items() if value is not None}
        meter = f"{'prompt' if outlet.prompt else 'polled'}, {outlet.counter} counter" if outlet.metered else "no meter"
        yield f"{outlet.address} ({meter}): {keys}"
    for at, outlet, text in sorted(rows, key=lambda row: row[0]):
        yield f"{wall(at)} {outlet.address if outlet else '':10} {text}"


def _words(what):
    match what:
        case Save("ledger_run", _, entry):
            return f"booked {entry['energy_kwh']:.2f} kWh, {wall(entry['started_at'])} to {wall(entry['ended_at'])}"
        case Save():
            return None
        case Notice():
            return f"event {what.type}: {what.message}"
        case ApplianceStatus(state=state, reason=reason):
            return f"state {state}: {reason}"
        case PlugReported(_, report):
            return f"hemsd hears {_given(report)}"
        case SwitchPlug(_, on, timer_s):
            return f"the plug gets {'ON' if on else 'OFF'}" + (f" for {timer_s} s" if timer_s else "")
        case Reloading():
            return "Reloading"
    return f"{type(what).__name__} {_given(what)}" if is_dataclass(what) else what


def _given(record):
    values = ((field.name, getattr(record, field.name), field.default) for field in fields(record))
    return " ".join(f"{name}={value}" for name, value, usual in values if value != usual)
