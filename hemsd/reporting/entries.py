"""A period of the ledger, from the store if it can be read and otherwise from the daemon."""

import os
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from hemsd.daemon.adapter import topic_root
from hemsd.daemon.adapters.reports import THEN_ONE_PAGE_IN_S, Query, read_page
from hemsd.daemon.broker.session import Remote, Session
from hemsd.daemon.storage.store import FILE_NAME, Store, StoreError
from hemsd.daemon.views import Json, encode
from hemsd.model.config import Config
from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.text.payloads import parse_json
from hemsd.text.quantities import inert


class _Row(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    date: str


class RunRow(_Row):
    id: str
    appliance: str
    source: str
    state: str
    asked_at: str
    ideal_start: str
    finish_by: str
    started_at: str
    ended_at: str
    wait_hours: float
    late: bool
    energy_kwh: float
    measured: bool
    currency: str
    cost: float | None
    ideal_cost: float | None
    saving: float | None
    prices_estimated: bool


class DayRow(_Row):
    peak_kw: float
    par: float | None
    unscheduled_peak_kw: float
    unscheduled_par: float | None
    measured: bool


R = TypeVar("R", bound=_Row)


class _Page(BaseModel):
    rows: list[object]
    damaged: int
    next: str | None


@dataclass(frozen=True)
class Period:
    first: date
    last: date
    source: str
    """`store` or `daemon`."""
    runs: list[RunRow]
    days: list[DayRow]
    damaged: int
    """The number of entries that could not be read."""


def read_period(config: Config, first: date, last: date, timeout_s: float) -> Period:
    # With no log beside it, no daemon has the store open. It may then be left over from a trial in this user's own
    # state folder, while the service keeps the real one elsewhere.
    in_use = os.path.exists(config.state_dir / f"{FILE_NAME}-wal")
    failures = []
    for read in (_from_store, _from_daemon) if in_use else (_from_daemon, _from_store):
        try:
            return read(config, first, last, timeout_s)
        except InputError as error:
            failures.append(f"\n  {error}")
    raise InputError("The ledger could be read neither from the daemon nor from its store." + "".join(failures))


def _from_store(config: Config, first: date, last: date, timeout_s: float) -> Period:
    path = config.state_dir / FILE_NAME
    try:
        os.stat(path)
        with Store(path, "read") as store:
            return _gather("store", lambda query: read_page(store.history, query, config.home.zone), first, last)
    except (StoreError, OSError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {str(cause).lower()}. Check site.state_dir.") from None


def _from_daemon(config: Config, first: date, last: date, timeout_s: float) -> Period:
    topic = f"{topic_root(config.home.id)}/ledger"
    with Session(config.broker, timeout_s) as session:
        Remote(session, config.home.id, timeout_s).status()
        session.subscribe(f"{topic}/response")
        return _gather("daemon", lambda query: _ask(session, topic, query, timeout_s), first, last)


def _ask(session: Session, topic: str, query: Query, timeout_s: float) -> Json:
    asked = {"kind": query.kind, "from": str(query.first), "to": str(query.last), "cursor": query.cursor}
    own_id = f"cli-{secrets.token_hex(4)}"
    request = Message(f"{topic}/request", encode({"id": own_id} | asked))
    session.publish(request)
    for message in session.messages(timeout_s):
        if message.topic != f"{topic}/response" or own_id.encode() not in message.payload:
            continue
        response = parse_json(message.payload)
        status = response.get("status") if isinstance(response, dict) else None
        if status == "accepted":
            return dict(response)
        if status == "rejected":
            raise InputError(inert(f"hemsd refused the query. {response.get('reason')}"))
        if status == "busy":
            time.sleep(THEN_ONE_PAGE_IN_S)
            session.publish(request)
    raise InputError(
        f"hemsd did not answer within {timeout_s:g} s. Check that the broker's ACL lets this login use {topic}/#."
    )


def _gather(source: str, fetch: Callable[[Query], Json], first: date, last: date) -> Period:
    runs, damaged_runs = _rows(RunRow, fetch, Query("runs", first, last))
    days, damaged_days = _rows(DayRow, fetch, Query("days", first, last))
    in_order = sorted(runs, key=lambda run: (run.date, run.ended_at))
    return Period(first, last, source, in_order, days, damaged_runs + damaged_days)


def _rows(kind: type[R], fetch: Callable[[Query], Json], query: Query) -> tuple[list[R], int]:
    """Those of every page, and the number that could not be read."""
    rows, damaged = [], 0
    while True:
        try:
            page = _Page.model_validate(fetch(query))
        except ValidationError:
            raise InputError("The daemon's answer is not a page of the ledger. Check its version.") from None
        damaged += page.damaged
        for row in page.rows:
            try:
                rows.append(kind.model_validate(row))
            except ValidationError:
                damaged += 1
        if page.next is None:
            return rows, damaged
        if page.next <= (query.cursor or ""):
            raise InputError("The daemon's pages of the ledger go round in a circle. Check its version.")
        query = replace(query, cursor=page.next)
