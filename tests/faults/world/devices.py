"""What stands behind a plug. Each draws `power_kw` for another `left_s` of having power, and resumes after a cut."""

import math
from collections import deque
from dataclasses import dataclass, field

from hemsd.model.time import HOUR
from tests.faults.world.cycles import STANDBY_KW

REAL_DRAW_KW = 0.01
INSTANT_S = 1e-4


@dataclass
class Wash:
    """One load in a washer, a dishwasher or a dryer."""

    loaded_at: float
    way: str
    ask: object = None
    started_at: float | None = None
    """When the start button was pressed, with or without power."""
    first_draw_at: float | None = None
    done_at: float | None = None
    given_up_at: float | None = None
    age_s: float = 0.0
    """The time with power since its first real draw."""
    stops: list = field(default_factory=list)
    """Each loss of power: when, by whom, and the cycle's age when that was decided."""


class Machine:
    def __init__(self, programme):
        self.programme, self.washes = programme, []
        self._stages, self._washing = deque(), False

    @property
    def power_kw(self):
        return self._stages[0][1] if self._stages else STANDBY_KW

    @property
    def left_s(self):
        return self._stages[0][0] if self._stages else math.inf

    def start(self, stages, now):
        self._stages, self._washing = deque(stages), True
        self.washes[-1].started_at = now

    def fidget(self, stages):
        """A draw that is no wash."""
        if not self._washing:
            self._stages = deque(stages)

    def empty(self):
        self._stages, self._washing = deque(), False

    def run(self, start, end):
        if not self._stages:
            return
        left_s, power_kw = self._stages.popleft()
        if left_s - (end - start) > INSTANT_S:
            self._stages.appendleft((left_s - (end - start), power_kw))
        if self._washing:
            wash = self.washes[-1]
            if wash.first_draw_at is None and power_kw > REAL_DRAW_KW:
                wash.first_draw_at = start
            if wash.first_draw_at is not None:
                wash.age_s += end - start
            if not self._stages:
                wash.done_at, self._washing = end, False

    def lose_power(self, now, by, decided_at):
        if self._washing:
            self.washes[-1].stops.append((now, by, self.washes[-1].age_s - (now - decided_at)))
        else:
            self._stages.clear()


class Heater:
    def __init__(self, rating_kw, thermostat_s=(math.inf, 0)):
        """Its thermostat draws for the first time, and rests for the second."""
        self.rating_kw, self.thermostat_s = rating_kw, thermostat_s
        self.lose_power()

    def run(self, start, end):
        self.left_s -= end - start
        if self.left_s < INSTANT_S:
            resting = bool(self.power_kw)
            self.power_kw, self.left_s = 0.0 if resting else self.rating_kw, self.thermostat_s[resting]

    def lose_power(self, *_):
        self.power_kw, self.left_s = self.rating_kw, self.thermostat_s[0]


@dataclass
class Charge:
    """One stay of the car."""

    came_at: float
    wanted_kwh: float
    room_kwh: float
    takes_kw: float
    ask: object = None
    plugged_at: float = math.inf
    left_at: float = math.inf
    got_kwh: float = 0.0


class Car:
    def __init__(self):
        self.charges, self.plugged = [], None

    @property
    def left_s(self):
        charge = self.plugged
        left_s = (charge.room_kwh - charge.got_kwh) / charge.takes_kw * HOUR if charge else 0
        return left_s if left_s > INSTANT_S else math.inf

    @property
    def power_kw(self):
        return self.plugged.takes_kw if self.left_s < math.inf else 0.0

    def run(self, start, end):
        if self.plugged:
            self.plugged.got_kwh += self.power_kw * (end - start) / HOUR

    def lose_power(self, *_):
        pass
