"""The ledger's way out: its totals as a retained message, and its entries page by page for whoever asks.

A service under `DynamicUser` keeps its store where no other user can open it, so `hemsd report` has to ask.
Field names here are promises.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import date, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from hemsd.control.actions import Action
from hemsd.daemon.adapter import Adapter, Context, Output, Subscription
from hemsd.daemon.adapters.inputs import request_id
from hemsd.daemon.storage.store import StoreError
from hemsd.daemon.throttle import Throttle
from hemsd.daemon.views import Json, encode
from hemsd.model.errors import InputError
from hemsd.model.ledger import DAY_KIND, RUN_KIND, DayEntry, Savings, Tally
from hemsd.model.message import Message
from hemsd.model.plan import HomeStatus
from hemsd.model.time import Instant, iso
from hemsd.text.payloads import parse_json
from hemsd.text.quantities import quote

DECIMALS = 6
PAGE_ROWS = 100
PAGE_DAYS = 92
"""A page is made on the control thread, so both what it holds and what it looks through are bounded."""
PAGES_IN_A_BURST = 100
THEN_ONE_PAGE_IN_S = 0.05
FIRST_DATE, LAST_DATE = date(1970, 1, 1), date(2199, 12, 31)

_STORED_KINDS = {"runs": RUN_KIND, "days": DAY_KIND}
_FIELDS = ("id", "kind", "from", "to", "cursor")

History = Callable[[str, str, str], Mapping[str, Any]]


@dataclass(frozen=True)
class Query:
    kind: str
    first: date
    last: date
    cursor: str | None = None
    """The key at which the page begins. Every key begins with its date."""


class Reports(Adapter):
    def __init__(self, context: Context) -> None:
        self._home, self._root, self._stored = context.config.home, context.root, context.stored
        self._published: Savings | None = None
        self._pages = Throttle(PAGES_IN_A_BURST, THEN_ONE_PAGE_IN_S)

    def subscriptions(self) -> Iterable[Subscription]:
        return [Subscription(f"{self._root}/ledger/request")]

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        if not isinstance(action, HomeStatus) or action.savings == self._published:
            return ()
        self._published = action.savings
        document = savings_json(action.savings, self._home.currency)
        return [Message(f"{self._root}/savings", encode(document), retain=True, qos=1)]

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        if message.retain or not message.payload.strip():
            return ()
        response = {"id": request_id(message.payload)} | self._answer(message.payload, now)
        return [Message(f"{self._root}/ledger/response", encode(response))]

    def _answer(self, payload: bytes, now: Instant) -> Json:
        if not self._pages.allows(now):
            return {"status": "busy", "reason": "Too many queries at once. Ask again in a moment."}
        try:
            return {"status": "accepted"} | read_page(self._stored.history, _query(payload), self._home.zone)
        except InputError as error:
            return {"status": "rejected", "reason": str(error)}
        except StoreError as error:
            return {"status": "rejected", "reason": f"The store could not be read ({error}). Check the disk."}


def savings_json(savings: Savings, currency: str) -> Json:
    periods = {name: tally_json(getattr(savings, name)) for name in ("today", "yesterday", "month", "total")}
    return {"currency": currency, **periods, "last_day": savings.last_day and rounded(asdict(savings.last_day))}


def tally_json(tally: Tally) -> Json:
    return rounded(asdict(tally))


def rounded(row: Mapping[str, Any]) -> Json:
    """Adding zero turns -0.0 into 0.0."""
    return {name: round(value, DECIMALS) + 0.0 if isinstance(value, float) else value for name, value in row.items()}


def read_page(history: History, query: Query, zone: ZoneInfo) -> Json:
    """`rows`, the number of `damaged` entries that were left out, and the cursor of the `next` page or None."""
    key = max(query.cursor or "", str(query.first))
    day, found = date.fromisoformat(key[:10]), dict[str, Any]()
    for _ in range(PAGE_DAYS):
        if day > query.last or len(found) > PAGE_ROWS:
            break
        day += timedelta(days=1)
        found |= history(_STORED_KINDS[query.kind], key, str(day))
        key = str(day)
    keys, rows = list(found), []
    for each in keys[:PAGE_ROWS]:
        with suppress(KeyError, TypeError, ValueError, OverflowError, OSError):
            row = _run_row(each, found[each], zone) if query.kind == "runs" else _day_row(found[each])
            encode(row)  # One number that is not finite would otherwise cost the whole page.
            rows.append(row)
    following = keys[PAGE_ROWS] if len(keys) > PAGE_ROWS else key if day <= query.last else None
    return {"rows": rows, "damaged": len(keys[:PAGE_ROWS]) - len(rows), "next": following}


def parse_date(value: object) -> date:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        with suppress(ValueError):
            if FIRST_DATE <= (day := date.fromisoformat(value)) <= LAST_DATE:
                return day
    raise InputError(
        f"{quote(value)} is not a date from {FIRST_DATE.year} to {LAST_DATE.year}. Write one such as 2027-01-15."
    )


def _run_row(key: str, entry: Mapping[str, Any], zone: ZoneInfo) -> Json:
    times = ("asked_at", "ideal_start", "finish_by", "started_at", "ended_at")
    priced = entry["cost"] is not None and entry["ideal_cost"] is not None
    return rounded(
        {"date": key[:10]}
        | {name: entry[name] for name in ("id", "appliance", "source", "state")}
        | {name: iso(entry[name], zone) for name in times}
        | {name: entry[name] for name in ("wait_hours", "late", "energy_kwh", "measured")}
        | {name: entry[name] for name in ("currency", "cost", "ideal_cost", "prices_estimated")}
        | {"saving": entry["ideal_cost"] - entry["cost"] if priced else None}
    )


def _day_row(entry: Mapping[str, Any]) -> Json:
    return rounded({field.name: entry[field.name] for field in fields(DayEntry)})


def _query(payload: bytes) -> Query:
    asked = parse_json(payload)
    if not isinstance(asked, dict):
        raise InputError(
            'A query is a JSON object, such as {"kind": "runs", "from": "2027-01-01", "to": "2027-01-31"}.'
        )
    for name in asked:
        if name not in _FIELDS:
            raise InputError(f"{quote(name)} is not a field of a query. Use {', '.join(_FIELDS)}.")
    kind, cursor = asked.get("kind"), asked.get("cursor")
    if not isinstance(kind, str) or kind not in _STORED_KINDS:
        raise InputError(f'kind: {quote(kind)} is neither "runs" nor "days". Send one of those.')

    def day(name: str) -> date:
        try:
            return parse_date(asked.get(name))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    if (first := day("from")) > (last := day("to")):
        raise InputError(f"from, {first}, is after to, {last}. Swap them.")
    if cursor is not None:
        try:
            parse_date(cursor[:10] if isinstance(cursor, str) else None)
        except InputError:
            raise InputError(f"cursor: {quote(cursor)} is not the `next` of a page. Send that as it came.") from None
    return Query(kind, first, last, cursor)
