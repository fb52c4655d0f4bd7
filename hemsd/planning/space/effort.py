"""What every search shares: the seeded random numbers and the time limit.

Searches are bounded by *work*, a count of array elements and calls that is weighted so that one unit is roughly a
nanosecond on a desktop core. The time limit is only a backstop, since it makes the result depend on the machine.
"""

import time

import numpy as np


class Effort:
    def __init__(self, seed: int, time_limit_s: float) -> None:
        self.random = np.random.default_rng(seed % 2**64)
        self._began = time.perf_counter()
        self._time_limit_s = time_limit_s

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def out_of_time(self) -> bool:
        return self.seconds >= self._time_limit_s
