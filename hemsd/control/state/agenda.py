"""The runs that the controller knows, and their stored form."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hemsd.control.moment import Moment
from hemsd.control.view import AgendaView
from hemsd.model.load import Stage
from hemsd.model.record import Records, Save
from hemsd.model.run import Cycle, Gap, Hold, Phase, Run, State, Usage
from hemsd.model.time import DAY, Span

KIND = "run"
KEEP_CLOSED_S = 3 * DAY
KEEP_BEGUN_REPEATS = 4
"""Kept whatever the clock says, so that a clock that jumps ahead and back can't make a day's run happen again."""


class Agenda(AgendaView):
    def __init__(self, records: Records, moment: Moment) -> None:
        self._moment = moment
        self.runs: dict[str, Run] = {key: _from_record(body) for key, body in records.get(KIND, {}).items()}
        self.revision = 0
        self._unsaved: set[str] = set()
        self._queues: dict[str, list[Run]] | None = None

    def put(self, run: Run, *, store: bool = True, touch: bool = True) -> Run:
        if store:
            run = replace(run, touched_at=self._moment.now) if touch else run
            self._unsaved.add(run.key)
        self.runs[run.key] = run
        self._changed()
        return run

    def drop(self, run: Run) -> None:
        del self.runs[run.key]
        self._unsaved.add(run.key)
        self._changed()

    def new_key(self, appliance: str) -> str:
        serial = int(self._moment.now)
        while f"{appliance}-{serial}" in self.runs:
            serial += 1
        return f"{appliance}-{serial}"

    def queue(self, appliance: str) -> list[Run]:
        """An appliance's open runs, in the order in which they will run."""
        return self._open().get(appliance, [])

    def head(self, appliance: str) -> Run | None:
        queue = self._open().get(appliance)
        return queue[0] if queue else None

    def heads(self) -> list[Run]:
        return [queue[0] for queue in self._open().values()]

    def open_runs(self) -> list[Run]:
        return [run for queue in self._open().values() for run in queue]

    def closed(self, appliance: str) -> Iterator[Run]:
        return (run for run in self.runs.values() if run.appliance == appliance and not run.is_open)

    def forget_old(self) -> None:
        kept: dict[str, int] = {}
        for run in sorted(self.runs.values(), key=lambda run: -run.ideal_start):
            if run.ended_at is None:
                continue
            if run.source == "repeat" and run.begun:
                kept[run.appliance] = kept.get(run.appliance, 0) + 1
                if kept[run.appliance] <= KEEP_BEGUN_REPEATS:
                    continue
            if max(run.ended_at, run.ideal_start) < self._moment.now - KEEP_CLOSED_S:
                self.drop(run)

    def take_saves(self) -> list[Save]:
        keys, self._unsaved = sorted(self._unsaved), set()
        return [Save(KIND, key, dict(vars(self.runs[key])) if key in self.runs else None) for key in keys]

    def _changed(self) -> None:
        self.revision += 1
        self._queues = None

    def _open(self) -> dict[str, list[Run]]:
        if self._queues is None:
            self._queues = {}
            for run in sorted((run for run in self.runs.values() if run.is_open), key=_turn):
                self._queues.setdefault(run.appliance, []).append(run)
        return self._queues


def _turn(run: Run) -> tuple[bool, bool, bool, float, str]:
    return not run.powered, not run.begun, not run.forced, run.ideal_start, run.key


def _from_record(body: dict[str, Any]) -> Run:
    steps_kwh, *counts = body["usage"]
    # The first format has no cycle.
    phase, since_s, rested_s, gap = body.get("cycle", Cycle(Phase.WORKING if body["drew"] else Phase.IDLE))
    restored: dict[str, Any] = {
        "state": State(body["state"]),
        "request_ids": tuple(body["request_ids"]),
        "hold": body["hold"] and Hold(*body["hold"]),
        "blocks": tuple(Span(*span) for span in body["blocks"]),
        "segments": tuple(Span(*span) for span in body["segments"]),
        "usage": Usage(tuple(steps_kwh), *counts),
        "cycle": Cycle(Phase(phase), since_s, rested_s, gap and Gap(*gap)),
        "stages": tuple(Stage(*stage) for stage in body.get("stages", ())),
    }
    return Run(**(body | restored))
