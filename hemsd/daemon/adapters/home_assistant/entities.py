"""Every entity, as a table for each thing that the controller announces, with texts cut to Home Assistant's limits.

A key becomes the end of an entity id, so it is a promise. No key may end with `_` and an appliance's key: the
appliance `planned` with a key `cost` would otherwise take the id of the home's `planned_cost`.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from hemsd.daemon.adapters.inputs import HIGHEST_WAIT_COST
from hemsd.model.appliance import Appliance, Kind
from hemsd.model.home import Preference
from hemsd.model.ledger import Savings, Tally
from hemsd.model.plan import ApplianceStatus, HomeStatus, Plan
from hemsd.model.time import Instant

Value: TypeAlias = str | float | bool | None
Source = TypeVar("Source")

CURRENCY = "<currency>"
"""In a unit, it stands for the site's."""
PLUG_OFFLINE = "plug_offline"
"""hemsd calls this state `unavailable`, which Home Assistant keeps for an entity that has lost its source."""
STATES = ("idle", "scheduled", "starting", "running", "paused", PLUG_OFFLINE)
EVENT_TYPES = (
    *("started", "finished", "cancelled", "skipped", "deadline_at_risk", "deadline_missed", "rejected"),
    *("requested", "amended", "paused", "resumed", "no_room", "overload", "made_room", "over_limit"),
    *("stalled", "no_draw", "left_on", "off_owed", "off_confirmed", "plug_silent", "plug_warning", "start_unconfirmed"),
    *("peak", "peak_cancelled"),
)
"""What happens in the home. `scheduled` comes with many a new plan, and hemsd's own troubles have their sensor."""

LONGEST_STATE = 255
TEXTS_BUDGET_BYTES = 12_000
"""The recorder drops all of a state's attributes beyond 16,384 bytes. The rest is room for the others."""


@dataclass(frozen=True)
class Entity(Generic[Source]):
    platform: str
    key: str
    name: str
    value: Callable[[Source], Value] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    """More of its discovery config."""
    attributes: Callable[[Source], Mapping[str, Any]] | None = None
    command: str | None = None
    """The topic that it sends to, below its device's own."""
    only: Callable[[Appliance], bool] = lambda appliance: True

    @property
    def is_timestamp(self) -> bool:
        return self.options.get("device_class") == "timestamp"


class ApplianceView(NamedTuple):
    status: ApplianceStatus
    last_stop: Instant | None
    """When `should_run` last turned false."""


def cut(text: str, most_characters: int = LONGEST_STATE) -> str:
    return text if len(text) <= most_characters else f"{text[: most_characters - 1]}…"


def leading(texts: Iterable[str]) -> list[str]:
    """As many of the first texts as fit into one attribute."""
    kept, left_bytes = [], TEXTS_BUDGET_BYTES
    for text in map(cut_for_attribute, texts):
        left_bytes -= len(json.dumps(text, ensure_ascii=False).encode(errors="replace")) + 1
        if left_bytes < 0:
            break
        kept.append(text)
    return kept


def cut_for_attribute(text: str) -> str:
    # No character takes more than six bytes in JSON.
    return cut(text, TEXTS_BUDGET_BYTES // 6 - 1)


def _time(instant: Instant | None) -> str | None:
    return None if instant is None else datetime.fromtimestamp(int(instant), UTC).isoformat()


def _short(number: float | None) -> float | None:
    """Six digits, so that 192 slots fit into the attributes at any magnitude."""
    return None if number is None or not abs(number) < float("inf") else float(f"{number:.6g}") + 0.0


def _if_priced(plan: Plan, money: float) -> float | None:
    return money if any(slot.price is not None for slot in plan.slots) else None


def _slots(plan: Plan) -> dict[str, Any]:
    return {
        "starts": [round(slot.start) for slot in plan.slots],
        "prices": [_short(slot.price) for slot in plan.slots],
        "estimated": [bool(slot.estimated) for slot in plan.slots],
        "load_kw": [_short(slot.load_kw) for slot in plan.slots],
        "unscheduled_kw": [_short(slot.unscheduled_kw) for slot in plan.slots],
    }


def _problems(home: HomeStatus) -> dict[str, Any]:
    messages = leading(problem.message for problem in home.problems)
    return {"count": len(home.problems), "problems": messages, **home.health}


def _saving(key: str, name: str, pick: Callable[[Savings], Tally], **options: str) -> Entity[HomeStatus]:
    def details(home: HomeStatus) -> dict[str, Any]:
        tally = pick(home.savings)
        amounts = {"energy_kwh": round(tally.energy_kwh, 3), "cost": round(tally.cost, 4)}
        return {"runs": tally.runs, "late_runs": tally.late_runs, **amounts}

    options = {"icon": "mdi:piggy-bank-outline", **options}
    return Entity("sensor", key, name, lambda home: pick(home.savings).saving, _MONEY | options, details)


def _command(key: str, name: str, icon: str, only: Callable[[Appliance], bool] = lambda it: True) -> Entity[Any]:
    return Entity("button", key, name, options={"payload_press": key, "icon": icon}, command="command", only=only)


def _is_shiftable(appliance: Appliance) -> bool:
    return appliance.kind is Kind.SHIFTABLE


def _measured(unit: str | None, decimals: int, **more: str) -> dict[str, Any]:
    options = {"state_class": "measurement", "suggested_display_precision": decimals, **more}
    return options | ({"unit_of_measurement": unit} if unit else {})


_MONEY = {"device_class": "monetary", "unit_of_measurement": CURRENCY, "suggested_display_precision": 2}
_POWER = _measured("kW", 2, device_class="power")
_TIMESTAMP = {"device_class": "timestamp"}
# Also keeps "turn off everything in this area" away from the pause switch.
_SETTING = {"entity_category": "config"}

OF_HOME: tuple[Entity[HomeStatus], ...] = (
    Entity(
        "sensor", "price", "Price", lambda home: home.price, _measured(f"{CURRENCY}/kWh", 3, icon="mdi:cash-clock"),
        attributes=lambda home: {"estimated": bool(home.price_estimated)},
    ),
    Entity(
        "binary_sensor", "problem", "Problem", lambda home: bool(home.problems), {"device_class": "problem"},
        attributes=_problems,
    ),
    Entity(
        "select", "preference", "Preference",
        lambda home: home.preference if isinstance(home.preference, str) else None,
        _SETTING | {"options": list(Preference), "icon": "mdi:scale-balance"},
        command="preference/set",
    ),
    Entity(
        "number", "wait_cost", "Cost of waiting",
        lambda home: None if isinstance(home.preference, str) else home.preference,
        _SETTING | {
            "min": 0, "max": HIGHEST_WAIT_COST, "step": 0.001, "mode": "box",
            "unit_of_measurement": f"{CURRENCY}/h", "icon": "mdi:timer-sand",
        },
        command="preference/set",
    ),
    Entity(
        "switch", "pause", "Pause", lambda home: home.paused, _SETTING | {"icon": "mdi:pause-circle-outline"},
        command="pause/set",
    ),
    _saving("saving_today", "Saving today", lambda savings: savings.today),
    _saving("saving_yesterday", "Saving yesterday", lambda savings: savings.yesterday),
    _saving("saving_month", "Saving this month", lambda savings: savings.month),
    # Long-term statistics give any other period from this one.
    _saving("saving_total", "Saving in total", lambda savings: savings.total, state_class="total"),
)  # fmt: skip

OF_PLAN: tuple[Entity[Plan], ...] = (
    Entity("sensor", "planned_cost", "Planned cost", lambda plan: _if_priced(plan, plan.scheduled.cost), _MONEY),
    Entity(
        "sensor", "planned_saving", "Planned saving",
        lambda plan: _if_priced(plan, plan.unscheduled.cost - plan.scheduled.cost), _MONEY,
    ),
    Entity(
        "sensor", "par", "Peak-to-average ratio", lambda plan: plan.scheduled.par,
        _measured(None, 2, icon="mdi:chart-bell-curve"),
        attributes=lambda plan: {"unscheduled": _short(plan.unscheduled.par)},
    ),
    Entity(
        "sensor", "peak", "Planned peak", lambda plan: plan.scheduled.peak_kw, _POWER,
        attributes=lambda plan: {"unscheduled_kw": _short(plan.unscheduled.peak_kw)},
    ),
    Entity(
        "sensor", "peak_limit", "Peak limit", lambda plan: plan.peak_limit_kw, _POWER,
        attributes=lambda plan: {"max_power_kw": _short(plan.max_power_kw)},
    ),
    Entity("sensor", "plan", "Plan", lambda plan: _time(plan.made_at), _TIMESTAMP, attributes=_slots),
)  # fmt: skip

EVENT: Entity[Any] = Entity("event", "event", "Event", options={"event_types": EVENT_TYPES, "icon": "mdi:bell-outline"})

OF_APPLIANCE: tuple[Entity[ApplianceView], ...] = (
    Entity(
        "sensor", "state", "State", lambda it: PLUG_OFFLINE if it.status.state == "unavailable" else it.status.state,
        {"device_class": "enum", "options": STATES, "icon": "mdi:calendar-clock"},
        attributes=lambda it: {"ends_at": _time(it.status.ends_at), "finish_by": _time(it.status.finish_by)},
    ),
    Entity("sensor", "next_start", "Next start", lambda it: _time(it.status.next_start), _TIMESTAMP),
    Entity(
        "sensor", "reason", "Reason", lambda it: it.status.reason, {"icon": "mdi:comment-text-outline"},
        attributes=lambda it: {"full_text": cut_for_attribute(it.status.reason)},
    ),
    Entity("sensor", "expected_cost", "Expected cost", lambda it: it.status.expected_cost, _MONEY, only=_is_shiftable),
    Entity(
        "binary_sensor", "should_run", "Should run", lambda it: it.status.should_run, {"icon": "mdi:power-plug"},
        attributes=lambda it: {"last_stop": _time(it.last_stop)},
    ),
    Entity(
        "text", "finish_by", "Finish by", lambda it: str(it.status.default_finish_by or "default"),
        {
            "pattern": r"^(default|([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?|24:00)?$",
            # hemsd ignores an empty payload, and clearing the field should restore the settings.
            "command_template": "{{ value or 'default' }}",
            "icon": "mdi:clock-end",
        },
        command="finish_by/set", only=_is_shiftable,
    ),
    Entity(
        "button", "request", "Request", options={"payload_press": "{}", "icon": "mdi:calendar-plus"},
        command="request", only=_is_shiftable,
    ),
    _command("start_now", "Start now", "mdi:play"),
    _command("cancel", "Cancel", "mdi:close"),
    _command("skip", "Skip today", "mdi:debug-step-over", only=lambda appliance: bool(appliance.repeat)),
)  # fmt: skip
