"""The state of each appliance and of the home, and the problems that hold at present."""

from collections.abc import Collection, Mapping
from typing import Any

from hemsd.control import phrases
from hemsd.control.limits.headroom import TOLERANCE_KW, limit_now_kw
from hemsd.control.plans.reasons import idle_reason, run_reason, stall_reason
from hemsd.control.state.machine import may_pause
from hemsd.control.state.run_times import left_on, next_block
from hemsd.control.view import HouseView
from hemsd.model.ledger import Savings
from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus, HomeStatus, OpenRun, PlannedRun
from hemsd.model.prices import PriceInterval
from hemsd.model.run import Phase, Run, State
from hemsd.model.time import MINUTE, total_seconds

NO_DRAW_S = 15 * MINUTE


def appliance_status(
    house: HouseView, name: str, rows: Mapping[str, PlannedRun], reasons: Mapping[str, str] = {}
) -> ApplianceStatus:
    """`reasons` are those that are already known, by the run's key."""
    relay, run = house.relays[name], house.agenda.head(name)
    if run and run.source == "repeat" and run.key not in house.planned and not (run.begun or run.powered or run.forced):
        run = None
    row = rows.get(run.key) if run else None
    if run:
        state, reason = run.state.value, reasons.get(run.key) or run_reason(house, run, row.reason if row else None)
    else:
        state, reason = "idle", idle_reason(house, name)
    if relay.available is False and state != State.RUNNING:
        state, reason = "unavailable", f"Its plug does not answer. {reason}" if run else "Its plug does not answer."
    return ApplianceStatus(
        name=name,
        state=state,
        reason=reason,
        should_run=bool(run and run.powered and relay.commanded is not False and not house.home.dry_run),
        default_finish_by=house.choices.finish_by(name),
        plug_commanded=relay.commanded if relay.has_plug else None,
        plug_reported=relay.reported if relay.confirms else None,
        plug_available=relay.available,
        runs=tuple(_open_run(house, each) for each in house.agenda.queue(name)),
        **(_run_fields(house, run, row) if run else {}),
    )


def _open_run(house: HouseView, run: Run) -> OpenRun:
    return OpenRun(
        key=run.key,
        id=run.id,
        state=run.state,
        source=run.source,
        earliest=run.earliest,
        ideal_start=run.ideal_start,
        finish_by=run.finish_by,
        duration_s=run.duration_s,
        blocks=run.blocks,
        planned=run.key in house.planned,
        begun=run.begun,
        forced=run.forced,
        hold=run.hold,
        held_back=run.key in house.refusals,
        stopped=run.cycle.phase if run.cycle.phase in (Phase.STALLED, Phase.WINDING_DOWN) else None,
        can_wait=(run.pressed or run.source == "hand") and run.powered and may_pause(house, run),
    )


def _run_fields(house: HouseView, run: Run, row: PlannedRun | None) -> dict[str, Any]:
    block = next_block(run, house.now)
    if run.powered:
        block = next((later for later in run.blocks if later.start > house.now), None)
    whole = total_seconds(run.blocks) >= run.duration_s
    return {
        "run_id": run.id,
        "next_start": block.start if block else None,
        "ends_at": run.blocks[-1].end if whole else None,
        "finish_by": run.finish_by,
        "remaining_s": round(run.left_s(min(house.now, max(run.touched_at, house.planned_at)))),
        "expected_cost": row.cost if row and whole else None,
    }


def home_problems(house: HouseView) -> list[Notice]:
    """Those of the feed, the broker, the plugs and the meter."""
    problems = list(house.book.problems(house.now))
    for name, relay in house.relays.items():
        if relay.available is False:
            how = "is offline" if relay.offline else "does not answer"
            problems.append(Notice("plug_silent", f"The plug of {name} {how}.", name))
        run = house.agenda.head(name)
        expected = run and run.state is State.RUNNING and run.source != "hand" and house.watches[name].metered
        if run and expected and not run.drew and house.moment.reached(run.reaches(NO_DRAW_S)):
            problems.append(Notice("no_draw", f"{name} has power but draws none. Is it ready to start?", name))
        by_hand = run and run.state is State.RUNNING and left_on(house, run)
        if run and by_hand and house.moment.reached(run.reaches(run.duration_s + house.appliances[name].max_overrun_s)):
            message = f"{name} has been on since {house.clock(run.had(0))}, and hemsd did not switch it on."
            problems.append(Notice("left_on", f"{message} To switch it off, cancel its run.", name))
        if run and run.cycle.phase is Phase.STALLED and run.state is State.RUNNING:
            problems.append(Notice("stalled", f"{name} {stall_reason(house, run)}", name))
    guards = house.home.max_power_kw is not None or house.home.max_average_power_kw is not None
    if guards and house.meter.slow:
        cure = "Have it report every 10 s or so; on Tasmota, set TelePeriod 10."
        problems.append(Notice("meter_slow", f"The meter reports minutes apart, too seldom to guard a fuse. {cure}"))
    if house.meter.silent and house.connected:
        problems.append(Notice("meter_silent", "The meter is silent, so the configured base load is assumed."))
    elif house.meter.live and (house.meter.total_kw or 0.0) > (limit_kw := limit_now_kw(house)) + TOLERANCE_KW:
        problems.append(Notice("over_limit", f"The meter is over the limit of {phrases.kw(limit_kw)}."))
    return problems


def home_status(
    house: HouseView, problems: Collection[Notice], price: PriceInterval | None, saved: Savings
) -> HomeStatus:
    def health(part: str, used: bool = True) -> str:
        return "unused" if not used else "problem" if any(p.type.startswith(part) for p in problems) else "ok"

    return HomeStatus(
        price=price.price if price else None,
        price_estimated=price is None or price.estimated,
        preference=house.choices.preference,
        paused=house.choices.paused,
        dry_run=house.home.dry_run,
        health={
            "feed": health("feed"),
            "broker": "ok" if house.connected else "problem",
            "plugs": health("plug", any(relay.has_plug for relay in house.relays.values())),
            "meter": health("meter", house.home.meter is not None),
        },
        problems=tuple(problems),
        savings=saved,
    )
