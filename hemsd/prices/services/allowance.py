"""How many requests a service may still be sent, also after a restart and whatever the clock says.

Time is the machine's uptime, which nobody sets. Between two readings at least their difference has passed, and if the
second is the lower, the machine has been restarted and at least the second has.
"""

from typing import TypedDict

from hemsd.model.time import DAY
from hemsd.prices.services.service import Quota


class StoredAllowance(TypedDict):
    requests: float
    held_s: float
    uptime_s: float


class Allowance:
    def __init__(self, quota: Quota, stored: StoredAllowance | None, uptime_s: float) -> None:
        self._quota = quota
        stored = stored or {"requests": quota.burst, "held_s": 0, "uptime_s": uptime_s}
        self._requests, self._held_s = max(stored["requests"], -quota.burst), min(stored["held_s"], DAY)
        self._read_at_s = stored["uptime_s"] if stored["uptime_s"] <= uptime_s else 0.0
        self.pass_time(uptime_s)

    @property
    def is_held(self) -> bool:
        return self._held_s > 0

    @property
    def requests(self) -> int:
        return 0 if self.is_held else max(0, int(self._requests))

    def pass_time(self, uptime_s: float) -> None:
        passed_s, self._read_at_s = max(0.0, uptime_s - self._read_at_s), uptime_s
        self._requests = min(self._quota.burst, self._requests + passed_s / self._quota.refill_s)
        self._held_s = max(0.0, self._held_s - passed_s)

    def spend(self, requests: int) -> None:
        """A negative number gives back what was not used."""
        self._requests = min(self._quota.burst, self._requests - requests)

    def hold(self, seconds: float) -> None:
        self._held_s = max(self._held_s, seconds)

    def document(self) -> StoredAllowance:
        return {"requests": self._requests, "held_s": self._held_s, "uptime_s": self._read_at_s}
