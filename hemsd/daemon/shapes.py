"""The type of each kind of stored document, and whether a document has it.

Annotations are followed: a dataclass or a `TypedDict` is an object with just those fields, and a tuple is a list. A
field that older documents may lack is `NotRequired`, or in a dataclass has `metadata={"optional": True}`.
"""

import dataclasses
import typing
from collections.abc import Callable
from enum import Enum
from functools import cache
from itertools import repeat
from types import NoneType, UnionType
from typing import Any, Generic, Literal, NotRequired, TypeAlias, TypedDict, TypeVar

from hemsd.model.home import Preference
from hemsd.model.ledger import DAY_KIND, RUN_KIND, DayEntry, RunEntry, Tally
from hemsd.model.plug import Plug
from hemsd.model.prices import PriceEvent
from hemsd.model.run import Run, Usage
from hemsd.model.time import Instant
from hemsd.prices.spans import Basis

LEAST, MOST = -1e10, 1e11
"""Much beyond these a number is no date, and nothing else that is stored comes near them."""

T = TypeVar("T")
Check: TypeAlias = Callable[[Any], str | None]
"""Gives the path to the first wrong part of a value, or None."""


class _Plug(TypedDict):
    plug: tuple[str, str]
    commanded: bool | None
    reported: bool | None
    pending: bool
    lost_on_at: Instant | None
    too_late_at: Instant | None
    metered: bool
    idle_counter_kwh: float | None
    address: NotRequired[str]
    on_at: NotRequired[Instant | None]
    may_retry: NotRequired[bool]


class _Debt(TypedDict):
    appliance: str
    plug: Plug
    timed: bool


class _Choice(TypedDict, Generic[T]):
    value: T
    setting: T


class _Savings(TypedDict):
    tallies: dict[str, Tally]
    last_day: DayEntry | None
    day: str | None


class _Prices(TypedDict):
    currency: str
    rows: list[tuple[float, float, float, Basis]]


class _Announcement(TypedDict):
    arrival: int
    event: PriceEvent


class _SeenMessages(TypedDict):
    seen: list[tuple[str, int]]
    forgotten: int


class _Allowance(TypedDict):
    requests: float
    held_s: float
    uptime_s: float


class _PriceService(TypedDict):
    series: str
    days: list[str]
    allowance: _Allowance


class _Stop(TypedDict):
    should_run: bool
    last_stop: Instant | None


SHAPES: dict[str, Any] = {
    "run": Run,
    "plug": _Plug,
    "debt": _Debt,
    "choice/preference": _Choice[Preference | float],
    "choice/paused": _Choice[bool],
    "choice/finish_by": _Choice[int | None],
    "savings": _Savings,
    "base_load": tuple[float, int],
    "prices": _Prices,
    "peak_events": _Announcement,
    "price_messages": _SeenMessages,
    "price_service": _PriceService,
    "home_assistant": list[str],
    "home_assistant_stop": _Stop,
    RUN_KIND: RunEntry,
    DAY_KIND: DayEntry,
}
"""By kind, or by kind and the first part of the key."""
OLDER_LENGTHS = {Usage: 4}
"""Of the named tuples that have grown."""


def shape_of(kind: str, key: str) -> Any:
    return SHAPES.get(kind) or SHAPES.get(f"{kind}/{key.partition('/')[0]}")


def misfit(value: object, shape: Any) -> str | None:
    """In words, what keeps a value that was read from JSON from having this type."""
    if (path := _check(shape)(value)) is None:
        return None
    return f"its field {path[1:41]} is missing, unknown or wrong" if path else "it has the wrong form"


@cache
def _check(shape: Any) -> Check:
    origin, parts = typing.get_origin(shape) or shape, typing.get_args(shape)
    if shape is Any:
        return lambda value: None
    if shape in (str, bool, NoneType):
        return lambda value: None if type(value) is shape else ""
    if shape in (int, float):
        return lambda value: None if _is_number(value) and (shape is float or value % 1 == 0) else ""
    if origin in (UnionType, typing.Union):
        options = [_check(part) for part in parts]
        return lambda value: None if any(option(value) is None for option in options) else ""
    if origin is Literal or issubclass(origin, Enum):
        allowed = parts or [member.value for member in origin]
        return lambda value: None if value in allowed else ""
    if dataclasses.is_dataclass(origin) or typing.is_typeddict(origin):
        return _object_check(origin, parts)
    if hasattr(origin, "items"):
        each = _check(list[parts[1]])  # type: ignore[valid-type]
        return lambda value: each(list(value.values())) if type(value) is dict else ""
    if hasattr(origin, "_fields"):
        checks = [_check(part) for part in typing.get_type_hints(origin).values()]
        whole, older = _list_check(checks, False), _list_check(checks[: OLDER_LENGTHS.get(origin)], False)
        return lambda value: None if whole(value) is None else older(value)
    any_length = not issubclass(origin, tuple) or parts[-1] is ...
    return _list_check([_check(part) for part in parts if part is not ...], any_length)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and bool(LEAST < value < MOST)


def _object_check(origin: Any, arguments: tuple[Any, ...]) -> Check:
    filled_in = dict(zip(getattr(origin, "__parameters__", ()), arguments, strict=True))
    hints = typing.get_type_hints(origin)
    if dataclasses.is_dataclass(origin):
        hints = {field.name: hints[field.name] for field in dataclasses.fields(origin)}
        required = {field.name for field in dataclasses.fields(origin) if not field.metadata.get("optional")}
    else:
        required = set(origin.__required_keys__)
    checks = {name: _check(filled_in.get(hint, hint)) for name, hint in hints.items()}

    def check(value: Any) -> str | None:
        if type(value) is not dict:
            return ""
        for name, part in value.items():
            if (path := checks[name](part) if name in checks else "") is not None:
                return f".{name}{path}"
        return f".{min(missing)}" if (missing := required - value.keys()) else None

    return check


def _list_check(checks: list[Check], any_length: bool) -> Check:
    def check(value: Any) -> str | None:
        if type(value) is not list or not (any_length or len(value) == len(checks)):
            return ""
        paths = (each(part) for each, part in zip(repeat(checks[0]) if any_length else checks, value, strict=False))
        return next((path for path in paths if path is not None), None)

    return check
