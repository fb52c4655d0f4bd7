"""Finds the stored documents that hemsd can't use, and sets each aside alone."""

import copy
import logging
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

from hemsd.control.actions import Solve
from hemsd.control.controller import Controller
from hemsd.control.events import Event, LinkChanged, SolveFailed, Tick
from hemsd.daemon import views
from hemsd.daemon.shapes import misfit, shape_of
from hemsd.daemon.storage.store import NOT_JSON, SET_ASIDE_KIND, Damaged, is_history
from hemsd.model.home import Home
from hemsd.model.plan import ApplianceStatus, Plan
from hemsd.model.record import Save
from hemsd.model.time import DAY, HOUR, Instant

log = logging.getLogger(__name__)

REHEARSED_S = (0, HOUR, DAY, 5 * DAY)
"""By the last of these, the stored runs have been ended, booked and forgotten."""


class Shelf(Protocol):
    """A `Store` or a `RecordKeeper`."""

    def documents(self) -> Iterator[Save]: ...

    def set_aside(self, damaged: Iterable[Damaged]) -> None: ...


def set_aside_damaged(store: Shelf, home: Home, now: Instant) -> list[Damaged]:
    """A document must be JSON, have the type of its kind, and not make a controller raise. Returns those that fail."""
    damaged, live = [], []
    for document in store.documents():
        if fault := _fault(document):
            damaged.append(Damaged(document, fault))
        elif not is_history(document.kind):
            live.append(document)
    # A controller that fails with no records at all says nothing about them.
    if live and _rehearse(live, home, now) and not _rehearse([], home, now):
        damaged += _culprits([], live, home, now)
    if damaged:
        store.set_aside(damaged)
    return damaged


def _fault(document: Save) -> str | None:
    if document.kind == SET_ASIDE_KIND:
        return None
    if isinstance(document.body, bytes):
        return NOT_JSON
    shape = shape_of(document.kind, document.key)
    return None if shape is None else misfit(document.body, shape)


def _culprits(cleared: list[Save], suspects: list[Save], home: Home, now: Instant) -> Iterator[Damaged]:
    """By halves. Those that are cleared stay in each later trial, so of two that clash only one is blamed."""
    if (error := _rehearse([*cleared, *suspects], home, now)) is None:
        cleared += suspects
    elif len(suspects) == 1:
        log.error("The stored %s %s could not be used.", suspects[0].kind, suspects[0].key, exc_info=error)
        yield Damaged(suspects[0], f"it makes no sense: {type(error).__name__}")
    else:
        yield from _culprits(cleared, suspects[: len(suspects) // 2], home, now)
        yield from _culprits(cleared, suspects[len(suspects) // 2 :], home, now)


def _rehearse(documents: list[Save], home: Home, now: Instant) -> Exception | None:
    """Take a controller through the coming days, and throw its answers away."""
    records: dict[str, dict[str, Any]] = {}
    for document in documents:
        records.setdefault(document.kind, {})[document.key] = copy.deepcopy(document.body)
    try:
        controller = Controller(home, records)
        for ahead_s in REHEARSED_S:
            event: Event = Tick() if ahead_s else LinkChanged(True)
            actions = controller.handle(event, now + ahead_s)
            if any(isinstance(action, Solve) for action in actions):
                # This gives a plan at once, where a solve would hold up the start.
                actions += controller.handle(SolveFailed("This is a rehearsal."), now + ahead_s, plan=False)
            for action in actions:
                if isinstance(action, Plan):
                    views.plan_json(action, home.zone, starts=True)
                elif isinstance(action, ApplianceStatus):
                    views.appliance_json(action, home.zone)
    except Exception as error:
        return error
    return None
