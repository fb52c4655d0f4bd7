"""Logs one line for each notice and each switching, and none for what merely repeats."""

import logging
from collections.abc import Iterable

from hemsd.control.actions import Action, SwitchPlug
from hemsd.daemon.adapter import Adapter, Output
from hemsd.model.notice import Notice
from hemsd.model.time import Instant

log = logging.getLogger(__name__)

ROUTINE = frozenset(
    {"requested", "amended", "scheduled", "started", "paused", "resumed", "finished", "cancelled", "skipped"}
    | {"preference", "pause", "peak", "peak_cancelled", "reloaded", "resolved", "off_confirmed", "web"}
)
"""The types of notice that need nobody's attention."""


class Journal(Adapter):
    def __init__(self) -> None:
        self._commanded: dict[str, bool] = {}

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        match action:
            case Notice(type, message):
                log.log(logging.INFO if type in ROUTINE else logging.WARNING, "%s", message, extra={"kind": type})
            case SwitchPlug(appliance, on) if self._commanded.get(appliance) != on:
                self._commanded[appliance] = on
                log.info("%s: Switching the plug %s.", appliance, "on" if on else "off")
        return ()
