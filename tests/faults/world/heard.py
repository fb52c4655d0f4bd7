"""The only words of hemsd that count: that it announced something, accepted a deadline, or booked a run."""

from collections import defaultdict
from typing import NamedTuple

from hemsd.model.ledger import RUN_KIND
from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus, HomeStatus
from hemsd.model.record import Save
from tests.faults.timelines import Timeline


class Booking(NamedTuple):
    start: float
    end: float
    energy_kwh: float
    at: float


class Heard:
    """By outlet, and on the true clock."""

    def __init__(self, world):
        self._world = world
        self.notices, self.unsent, self.bookings = defaultdict(list), defaultdict(list), defaultdict(list)
        self.statuses = defaultdict(lambda: Timeline(None))
        self.problems = Timeline(frozenset())
        """The types of those that the home's state lists."""

    def note(self, outlet, action):
        now = self._world.now
        match action:
            case Notice(type):
                self.notices[outlet].append((now, type))
            case ApplianceStatus():
                self.statuses[outlet].set(now, action)
            case HomeStatus(problems=problems):
                self.problems.set(now, frozenset(problem.type for problem in problems))
            case Save(kind, _, entry) if kind == RUN_KIND and entry["source"] != "dry_run":
                error_s = self._world.host.clock_error.last
                start, end = entry["started_at"] - error_s, entry["ended_at"] - error_s
                self.bookings[outlet].append(Booking(start, end, entry["energy_kwh"], now))

    def note_unsent(self, outlet, action):
        """hemsd was killed between its commit and this message."""
        if isinstance(action, Notice):
            self.unsent[outlet].append((self._world.now, action.type))

    def deadline(self, outlet, start, end, ask):
        """The first deadline that was shown for a request, or with none, for a load that hemsd made wait."""
        request_id = ask and getattr(ask.event, "id", None)
        for since, _, status in self.statuses[outlet].pieces(start, end):
            if status and since > start and (status.run_id == request_id if ask else status.state == "scheduled"):
                return status.finish_by
        return None
