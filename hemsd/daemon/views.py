"""The JSON that hemsd shows to other programs. Field names here are promises."""

import json
from typing import Any
from zoneinfo import ZoneInfo

from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus, FrontPoint, HomeStatus, OpenRun, Plan, PlannedRun, Slot, Totals
from hemsd.model.time import Instant, Span, iso, total_seconds

Json = dict[str, Any]

MONEY_DECIMALS = 8
DECIMALS = 6


def encode(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":"), allow_nan=False).encode()


def plan_json(plan: Plan, zone: ZoneInfo, *, starts: bool) -> Json:
    """With `starts`, each point of the front says when its runs would start."""
    return {
        "made_at": iso(plan.made_at, zone),
        "currency": plan.currency,
        "slots": [_slot(slot, zone) for slot in plan.slots],
        "runs": [_run(run, zone) for run in plan.runs],
        "scheduled": _totals(plan.scheduled),
        "unscheduled": _totals(plan.unscheduled),
        "front": [_point(point, zone, starts) for point in plan.front],
        "preferences": {
            str(name): {"cost": _money(option.cost), "wait_hours": _number(option.wait_hours)}
            for name, option in plan.preferences.items()
        },
        "optimal": bool(plan.optimal),
        "cost_gap": _money(plan.cost_gap),
        "solve_seconds": _number(plan.solve_seconds),
        "peak_limit_kw": _number(plan.peak_limit_kw),
        "max_power_kw": _number(plan.max_power_kw),
        "problems": [problem.message for problem in plan.problems],
    }


def appliance_json(status: ApplianceStatus, zone: ZoneInfo) -> Json:
    return {
        "state": status.state,
        "reason": status.reason,
        "should_run": status.should_run,
        "run_id": status.run_id,
        "next_start": _time(status.next_start, zone),
        "ends_at": _time(status.ends_at, zone),
        "finish_by": _time(status.finish_by, zone),
        "default_finish_by": None if status.default_finish_by is None else str(status.default_finish_by),
        "remaining_s": status.remaining_s,
        "expected_cost": _money(status.expected_cost),
        "plug_commanded": status.plug_commanded,
        "plug_reported": status.plug_reported,
        "plug_available": status.plug_available,
    }


def open_run_json(run: OpenRun, row: PlannedRun | None, zone: ZoneInfo) -> Json:
    """`row` is the run's in the plan, if it has one."""
    whole = total_seconds(run.blocks) >= run.duration_s
    return {
        "id": run.id,
        "state": str(run.state),
        "source": run.source,
        "earliest": iso(run.earliest, zone),
        "ideal_start": iso(run.ideal_start, zone),
        "finish_by": iso(run.finish_by, zone),
        "blocks": [_span(block, zone) for block in run.blocks],
        "ends_at": iso(run.blocks[-1].end, zone) if whole else None,
        "cost": _money(row.cost) if row and whole else None,
        "saving": _money(row.ideal_cost - row.cost) if row and whole else None,
        "planned": run.planned,
        "begun": run.begun,
        "forced": run.forced,
        "hold": run.hold and {"cause": run.hold.cause, "until": iso(run.hold.until, zone)},
        "held_back": run.held_back,
        "stopped": run.stopped and run.stopped.name.lower(),
        "can_wait": run.can_wait,
    }


def home_json(status: HomeStatus) -> Json:
    return {
        "price": _money(status.price),
        "price_estimated": status.price_estimated,
        "preference": str(status.preference) if isinstance(status.preference, str) else status.preference,
        "paused": status.paused,
        "dry_run": status.dry_run,
        "health": dict(status.health),
        "problems": [problem.message for problem in status.problems],
    }


def notice_json(notice: Notice, at: Instant, zone: ZoneInfo) -> Json:
    return {"type": notice.type, "message": notice.message, "appliance": notice.appliance, "time": iso(at, zone)}


def _slot(slot: Slot, zone: ZoneInfo) -> Json:
    return {
        "start": iso(slot.start, zone),
        "end": iso(slot.end, zone),
        "price": _money(slot.price),
        "estimated": bool(slot.estimated),
        "load_kw": _number(slot.load_kw),
        "unscheduled_kw": _number(slot.unscheduled_kw),
    }


def _run(run: PlannedRun, zone: ZoneInfo) -> Json:
    return {
        "id": run.id,
        "appliance": run.appliance,
        "state": run.state,
        "blocks": [_span(block, zone) for block in run.blocks],
        "ideal": _span(run.ideal, zone),
        "finish_by": iso(run.finish_by, zone),
        "energy_kwh": _number(run.energy_kwh),
        "cost": _money(run.cost),
        "ideal_cost": _money(run.ideal_cost),
        "wait_hours": _number(run.wait_hours),
        "reason": run.reason,
    }


def _totals(totals: Totals) -> Json:
    return {
        "cost": _money(totals.cost),
        "total_cost": _money(totals.total_cost),
        "wait_hours": _number(totals.wait_hours),
        "peak_kw": _number(totals.peak_kw),
        "par": _number(totals.par),
    }


def _point(point: FrontPoint, zone: ZoneInfo, starts: bool) -> Json:
    shown: Json = {"cost": _money(point.cost), "wait_hours": _number(point.wait_hours), "chosen": bool(point.chosen)}
    if starts:
        shown["starts"] = {name: iso(start, zone) for name, start in point.starts.items()}
    return shown


def _span(span: Span, zone: ZoneInfo) -> Json:
    return {"start": iso(span.start, zone), "end": iso(span.end, zone)}


def _time(instant: Instant | None, zone: ZoneInfo) -> str | None:
    return None if instant is None else iso(instant, zone)


def _money(value: float | None) -> float | None:
    return _number(value, MONEY_DECIMALS)


def _number(value: float | None, decimals: int = DECIMALS) -> float | None:
    """JSON has no infinity, so a bound that is unknown becomes null. Adding zero turns -0.0 into 0.0."""
    if value is None or not abs(value) < float("inf"):
        return None
    return round(float(value), decimals) + 0.0
