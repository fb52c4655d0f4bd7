"""The whole-house meter: what the rest of the home draws now, and how much of the running average is used up."""

import math

from hemsd.control.moment import Moment
from hemsd.control.view import MeterView
from hemsd.model.home import Home
from hemsd.model.time import DAY, HOUR, MINUTE, Instant, slot_start

LAG_S = 15
"""A reading may not yet show that a load was switched on or off this recently."""
SLOW_S = 1.5 * MINUTE
"""A meter that speaks less often than this can't guard a fuse."""


class LiveMeter(MeterView):
    def __init__(self, home: Home, moment: Moment) -> None:
        self._home, self._moment = home, moment
        self.total_kw: float | None = None
        self.other_kw = 0.0
        """The last reading, less hemsd's own loads at the time."""
        self.read_at: Instant | None = None
        self.gone_kw = 0.0
        """The part of the last reading that may be hemsd's own loads which have since gone off."""
        self._own_kw, self._gone_at = 0.0, -math.inf
        self._intervals_s, self._quick_at = (0.0, 0.0), -math.inf
        self.slow: bool = False
        self._window_start, self._window_kws = -math.inf, 0.0
        self._minute, self._minute_peaks_kw = 0, [-math.inf, -math.inf]

    @property
    def silent(self) -> bool:
        if self._home.meter is None:
            return False
        if self.read_at is None:
            self.read_at = self._moment.now
        # A reading that is due just when the meter counts as silent must not make that flap.
        grace_s = self._home.meter.silent_after_s / 10
        return self._moment.reached(self.read_at + max(self._home.meter.silent_after_s, self.period_s) + grace_s)

    @property
    def period_s(self) -> float:
        """How often it speaks. One long gap is an outage, and two alike are its habit."""
        shorter, longer = sorted(self._intervals_s)
        return longer if longer <= 1.25 * shorter and longer <= HOUR else 0.0

    def follow_own_load(self, own_kw: float) -> None:
        """Call whenever hemsd's own loads may have changed."""
        now, fall_kw, self._own_kw = self._moment.now, self._own_kw - own_kw, own_kw
        if fall_kw > 0:
            self.gone_kw, self._gone_at = fall_kw + (self.gone_kw if now - self._gone_at <= LAG_S else 0.0), now
        else:
            self.gone_kw = max(0.0, self.gone_kw + fall_kw)

    @property
    def live(self) -> bool:
        return self.total_kw is not None and not self.silent

    @property
    def recent_other_kw(self) -> float:
        """The highest that the rest of the home has drawn in the last minute or two."""
        if self._moment.reached((self._minute + 2) * MINUTE):
            return self.other_kw
        return max(self.other_kw, *self._minute_peaks_kw)

    def read(self, total_kw: float, own_kw: float, switched_on_at: Instant) -> None:
        now = self._moment.now
        other_kw = total_kw - own_kw
        if self.total_kw is not None and self.read_at is not None:
            self._intervals_s = self._intervals_s[1], now - self.read_at
            self._quick_at = now if 1 <= now - self.read_at <= SLOW_S else self._quick_at
            # One that speaks when the load changes has long silences too, but not only those.
            self.slow = (self.slow or self.period_s > SLOW_S) and now - self._quick_at > DAY
        # Once the rest of the home looks as it did before, the reading has caught up.
        recent = self.total_kw is not None and now - self._gone_at <= LAG_S
        rise_kw = other_kw - self.other_kw
        self.gone_kw = min(self.gone_kw, rise_kw) if recent and rise_kw >= self.gone_kw / 4 else 0.0
        other_kw -= self.gone_kw
        if not self.live:
            self.total_kw, self.read_at, self._window_start = total_kw, now, -math.inf
        elif now - switched_on_at < LAG_S:
            other_kw = max(other_kw, self.other_kw)
        self._window_start, self._window_kws = self._window()
        self.total_kw, self.other_kw, self.read_at = total_kw, other_kw, now
        if (minute := int(now // MINUTE)) != self._minute:
            previous = self._minute_peaks_kw[1] if minute == self._minute + 1 else -math.inf
            self._minute, self._minute_peaks_kw = minute, [previous, -math.inf]
        self._minute_peaks_kw[1] = max(self._minute_peaks_kw[1], other_kw)

    def average_allows_kw(self) -> float:
        """The steady power that would bring this period's average to `max_average_power` exactly."""
        limit_kw, period_s = self._home.max_average_power_kw, self._home.average_over_s
        if limit_kw is None or not self.live:
            return math.inf if limit_kw is None else limit_kw
        start, used_kws = self._window()
        return (limit_kw * period_s - used_kws) / (start + period_s - self._moment.now)

    def step_clock(self, seconds: float) -> None:
        if self.read_at is not None:
            self.read_at += seconds
        self._window_start, self._gone_at = -math.inf, self._gone_at + seconds

    def _window(self) -> tuple[Instant, float]:
        """This period's start, and the kW-seconds imported in it. The last reading stands for any time unseen."""
        assert self.total_kw is not None and self.read_at is not None
        now, import_kw = self._moment.now, max(0.0, self.total_kw)
        start = slot_start(now, self._home.average_over_s, self._home.zone)
        if start != self._window_start:
            return start, import_kw * (now - start)
        return start, self._window_kws + import_kw * (now - self.read_at)
