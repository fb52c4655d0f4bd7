"""The home's whole draw, and the meter that tells of it a few seconds late."""

from hemsd.control.events import MeterRead
from hemsd.model.time import MINUTE
from tests.faults.timelines import Timeline

READING_S = 10
HEARTBEAT_S = 25 * MINUTE
NEWS_KW = 0.3


class Mains:
    """To save time, the meter speaks every few seconds only while the draw changes or has just passed the limit."""

    def __init__(self, world):
        self._world, self._lag_s = world, world.chance.uniform(0.5, 8)
        self.kitchen = Timeline(0.0)
        """Kettles and ovens, of which the settings know nothing."""
        self.total = Timeline(world.settings.base_kw)
        self._told_kw, self._due_at = 0.0, world.now

    def changed(self):
        world = self._world
        own_kw = sum(outlet.power.last for outlet in world.outlets)
        self.total.set(world.now, world.settings.base_kw + self.kitchen.last + own_kw)
        if abs(self.total.last - self._told_kw) > NEWS_KW or self._is_over(self.total.last):
            self.read_soon()

    def read_soon(self):
        if self._world.settings.has_meter:
            self._read_after(self._world.chance.uniform(1, READING_S))

    def _is_over(self, power_kw):
        return power_kw > self._world.settings.max_kw

    def _read_after(self, seconds):
        due_at = self._world.now + seconds
        if not self._world.now < self._due_at <= due_at:
            self._due_at = due_at
            self._world.clock.at(due_at, lambda: self._due_at == due_at and self._read())

    def _read(self):
        world = self._world
        self._told_kw = self.total.at(world.now - self._lag_s)
        if world.host.linked:
            world.host.handle(MeterRead(self._told_kw))
        if self._is_over(self._told_kw):
            self._read_after(READING_S if world.now - self.total.times[-1] < MINUTE else MINUTE)
        else:
            self._read_after(READING_S if abs(self.total.last - self._told_kw) > NEWS_KW else HEARTBEAT_S)
