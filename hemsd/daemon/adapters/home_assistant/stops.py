"""When each appliance was last told to stop.

An automation that finds `should_run` off after an outage can't otherwise tell a stop that it missed from an appliance
that somebody has since started by hand.
"""

from collections.abc import Collection, Iterator

from hemsd.model.plan import ApplianceStatus
from hemsd.model.record import Records, Save
from hemsd.model.time import Instant

KIND = "home_assistant_stop"
_NEVER_RAN = {"should_run": False, "last_stop": None}


class Stops:
    def __init__(self, records: Records) -> None:
        self._known = dict(records.get(KIND, {}))

    def last(self, appliance: str) -> Instant | None:
        last_stop: Instant | None = self._known.get(appliance, _NEVER_RAN)["last_stop"]
        return last_stop

    def note(self, status: ApplianceStatus, now: Instant) -> Iterator[Save]:
        if status.should_run != self._known.get(status.name, _NEVER_RAN)["should_run"]:
            last_stop = self.last(status.name) if status.should_run else now
            self._known[status.name] = {"should_run": status.should_run, "last_stop": last_stop}
            yield Save(KIND, status.name, self._known[status.name])

    def keep_only(self, appliances: Collection[str]) -> Iterator[Save]:
        for name in sorted(self._known.keys() - set(appliances)):
            del self._known[name]
            yield Save(KIND, name, None)
