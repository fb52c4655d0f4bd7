"""What was judged, what was excused and why, and what was broken."""

from collections import Counter
from typing import NamedTuple


class Breach(NamedTuple):
    promise: str
    address: str | None
    at: float
    detail: str


class Verdict:
    def __init__(self):
        self.broken, self.judged, self.excused = [], Counter(), Counter()

    def broke(self, promise, outlet, at, detail):
        self.broken.append(Breach(promise, outlet and outlet.address, at, detail))

    def unless(self, excuses, promise, outlet, at, detail):
        """The promise is broken unless one of the excuses holds. The first that does is counted."""
        if excuse := next((excuse for excuse, holds in excuses.items() if holds), None):
            self.excused[f"{promise}: {excuse}"] += 1
        else:
            self.broke(promise, outlet, at, detail)

    def beyond(self, amount, allowances, promise, outlet, at, detail):
        """The promise is broken if the amount is more than the allowances, which are used up in their order."""
        used = []
        for excuse, allowance in allowances.items():
            if amount > 0 and allowance > 0:
                used.append(f"{promise}: {excuse}")
                amount -= allowance
        if amount > 0:
            granted = ", ".join(
                f"{allowance:.5g} for {excuse}" for excuse, allowance in allowances.items() if allowance
            )
            self.broke(promise, outlet, at, f"{detail} (allowed: {granted or 'nothing'})")
        else:
            self.excused.update(used)
