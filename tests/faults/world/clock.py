"""The true time, which jumps from one thing that happens to the next."""

import heapq
import itertools
import math


class Clock:
    def __init__(self, now):
        self.now = now
        self._coming, self._order = [(math.inf, -1, None)], itertools.count()

    @property
    def next_at(self):
        return self._coming[0][0]

    def at(self, time, do):
        if time < math.inf:
            heapq.heappush(self._coming, (max(time, self.now), next(self._order), do))

    def after(self, seconds, do):
        self.at(self.now + seconds, do)

    def follow(self, story):
        """A story is a generator that yields the seconds for which it waits."""
        if (seconds := next(story, None)) is not None:
            self.after(seconds, lambda: self.follow(story))

    def step(self):
        self.now, _, do = heapq.heappop(self._coming)
        do()
