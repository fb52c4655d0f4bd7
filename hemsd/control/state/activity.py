"""A plug's power readings: whether its appliance is at work, and since when.

Not every draw is work. A drum light is too weak, and a dryer's anti-crease tumble too short. So a draw counts once it
is as strong as a heating element, or has gone on for longer than any tumble does.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hemsd.control.moment import Moment
from hemsd.control.state.usage import COUNTER_STEP_KWH, counter_step, most_kwh
from hemsd.control.view import WatchView
from hemsd.model.appliance import Appliance
from hemsd.model.plug import PlugReport
from hemsd.model.time import HOUR, MINUTE, Instant

REAL_KW = 0.025
"""Lamps, displays and valves draw no more than this, and a drain pump does."""
STRONG_KW = 0.6
LASTING_S = 75
GAP_S = MINUTE
"""A drum stops between its turns, so draws that are no further apart than this belong together."""
TUMBLES = 3
"""A short draw or two may be a last drain. Only a machine that has finished keeps turning its drum now and then."""
LOOK_AGAIN_S = 10
NEVER = -math.inf


@dataclass
class _Spell:
    """The latest stretch of draws above some level."""

    began: Instant = NEVER
    ended: Instant = NEVER
    """Infinity while the draw lasts."""
    counts: bool = False
    counted_until: Instant = NEVER
    """The end of the last one that counted."""

    @property
    def lasts(self) -> bool:
        return self.ended == math.inf

    def read(self, above: bool, now: Instant) -> bool:
        """Whether a new one has begun."""
        fresh = above and now - self.ended > GAP_S
        if fresh:
            self.began, self.counts = now, False
        if above:
            self.ended = math.inf
        elif self.lasts:
            self.ended, self.counted_until = now, now if self.counts else self.counted_until
        return fresh

    def shift(self, seconds: float) -> None:
        self.began += seconds
        self.ended += seconds
        self.counted_until += seconds


class PowerWatch(WatchView):
    def __init__(self, appliance: Appliance, record: Mapping[str, Any], moment: Moment) -> None:
        self._appliance, self._moment = appliance, moment
        self._real_kw = max(appliance.quiet_power_kw, min(REAL_KW, appliance.profile.peak_kw / 10))
        self.metered: bool = bool(appliance.plug and appliance.plug.may_meter and record.get("metered"))
        self.power_kw: float | None = None
        self.counter_kwh: float | None = None
        self._stray_kwh: float | None = None
        self._idle_counter_kwh: float | None = record.get("idle_counter_kwh")
        self._any, self._real = _Spell(), _Spell()
        self.tumbles: int = 0
        self._blips = 0
        self.found_on = False
        """The relay has turned out to be on, and no run accounts for that yet."""
        self.stopped_at: Instant = NEVER
        """When someone last switched it off in mid-cycle, and thereby ended its run."""
        self._periodic = False
        self._work_began: Instant | None = None
        """By the best guess, which may be before the first reading of it: minus infinity if there is no telling."""
        self._read_at = self._counted_at = self._unseen_work_at = self._watched_since = self._asked_at = NEVER
        self._quiet_from = math.inf
        """From when it is taken to be quiet, though no reading has come."""
        self.counted_until = NEVER

    def record(self) -> dict[str, Any]:
        counter_kwh = self._idle_counter_kwh if self._appliance.trigger == "power" else None
        return {"metered": self.metered, "idle_counter_kwh": counter_kwh and round(counter_kwh, 1)}

    @property
    def drawing(self) -> bool:
        return self._any.lasts

    @property
    def blinking(self) -> bool:
        """Its draw is as weak as a lamp's, and so far as short."""
        return not self._real.lasts and not self._moment.reached(self._any.began + GAP_S / 2)

    @property
    def working(self) -> bool:
        return self._real.lasts and self._real.counts

    @property
    def stirring(self) -> bool:
        return not self._real.counts and (self._real.lasts or not self._moment.reached(self._real.ended + GAP_S))

    @property
    def working_since(self) -> Instant:
        return self._real.began

    @property
    def resting_since(self) -> Instant | None:
        return None if self.power_kw is None or self.working else max(self._real.counted_until, self._watched_since)

    def quiet_since(self, *, blips_count: bool) -> Instant | None:
        if self.power_kw is None or self.drawing:
            return None
        counted = blips_count or self._blips < TUMBLES
        return max(self._any.ended if counted else self._any.counted_until, self._watched_since)

    @property
    def can_pause(self) -> bool:
        """Whatever work it has done is so little that its cycle takes no harm from a pause."""
        return not self.unsure and self.age_s <= self._appliance.pause_within_s

    @property
    def age_s(self) -> float:
        return 0.0 if self._work_began is None else min(self._real.ended, self._moment.now) - self._work_began

    @property
    def unsure(self) -> bool:
        """It was at work while nobody looked, so a quiet may be a spell in mid-cycle."""
        return self._moment.now - self._unseen_work_at < self._appliance.quiet_for_s

    def receive(self, report: PlugReport, relay_on: bool | None) -> None:
        now, blind = self._moment.now, self.power_kw is None
        self.metered = self.metered or report.power_kw is not None
        self.found_on = self.found_on and not self.metered
        if report.retained:
            if report.power_kw is not None and blind:
                self._quiet_from = now if report.power_kw <= self._appliance.quiet_power_kw else math.inf
            return
        rise_kwh = None
        if report.energy_kwh is not None:
            before, limit_kwh = self.counter_kwh, most_kwh(self._appliance.profile, now - self._counted_at)
            self.counter_kwh, self._stray_kwh, rise = counter_step(
                before, self._stray_kwh, report.energy_kwh, limit_kwh
            )
            self._counted_at = self._counted_at if self.counter_kwh == before else now
            rise_kwh = None if before is None or self._stray_kwh is not None else rise
        if report.power_kw is not None:
            self._periodic |= report.power_kw == self.power_kw
            # Zigbee2MQTT repeats the last power beside a new OFF.
            self._read(0.0 if relay_on is False else report.power_kw, rise_kwh)
        if report.energy_kwh is not None and report.power_kw is not None and not self.drawing:
            idle_kwh = math.inf if self._idle_counter_kwh is None else self._idle_counter_kwh
            if blind and (self.counter_kwh or 0.0) - idle_kwh > COUNTER_STEP_KWH:
                self._unseen_work_at = now
            self._idle_counter_kwh = self.counter_kwh

    def _read(self, power_kw: float, rise_kwh: float | None) -> None:
        now = self._moment.now
        self._blips += self._any.read(power_kw > self._appliance.quiet_power_kw, now)
        if self.power_kw is None:
            self._watched_since = now
            if self.drawing and not self._was_quiet():
                self._unseen_work_at = now
        if self._real.read(power_kw > self._real_kw, now):
            self._work_began = now - self._unseen_s(power_kw, rise_kwh)
            self.tumbles += 1
            if not self._tells_changes():
                # It was seen late, and a two-minute drain must still count.
                self._real.began -= min(2 * LOOK_AGAIN_S, now - max(self._read_at, self._watched_since))
                self._any.began = min(self._any.began, self._real.began)
        self.power_kw, self._read_at = power_kw, now
        self._judge()

    def _was_quiet(self) -> bool:
        """A plug that tells of each change has not changed since, unless this is merely its answer to a question."""
        asked = self._appliance.plug is not None and self._appliance.plug.answers_queries
        return self._tells_changes() and self._moment.now - self._quiet_from >= (LOOK_AGAIN_S if asked else 0)

    def _tells_changes(self) -> bool:
        """One that can't be asked and never repeats itself does so too, whatever its family."""
        plug = self._appliance.plug
        if plug is None or plug.prompt is False:
            return False
        return plug.reports_promptly or not (plug.answers_queries or self._periodic)

    def _unseen_s(self, power_kw: float, rise_kwh: float | None) -> float:
        """How long a draw that has just been reported may have been going on."""
        if self.unsure:
            return math.inf
        unseen_s = 0.0 if self._tells_changes() else self._moment.now - self._read_at
        if rise_kwh is None:
            return unseen_s
        counted_s = rise_kwh / power_kw * HOUR
        return counted_s if rise_kwh > COUNTER_STEP_KWH else min(unseen_s, counted_s)

    def _judge(self) -> None:
        """Whether the present draw has come to count. Time alone shows that only if the plug would tell of its end."""
        appliance, reached = self._appliance, self._moment.reached
        if not self.drawing or (self._read_at < self._moment.now and not self._tells_changes()):
            return
        # It has to be known soon enough to be paused.
        lasting_s = min(LASTING_S, max(2 * LOOK_AGAIN_S, appliance.pause_within_s * 2 / 3))
        self._any.counts = self._any.counts or reached(self._any.began + lasting_s)
        if self._real.lasts and not self._real.counts:
            plain = appliance.ends == "timer" and appliance.trigger == "request"
            strong = plain or (self.power_kw or 0.0) >= STRONG_KW
            if strong or (self._any.counts and reached(self._real.began + lasting_s / 2)):
                self._any.counts = self._real.counts = True
                self.tumbles = self._blips = 0

    def look(self) -> bool:
        """Let time pass, and say whether the plug should be asked, since a draw is yet to be judged."""
        self._judge()
        due = self.stirring and not self._tells_changes() and self._moment.reached(self._next_look())
        if due:
            self._asked_at = self._moment.now
            self._moment.reached(self._next_look())
        return due

    def _next_look(self) -> Instant:
        return max(self._read_at, self._asked_at) + LOOK_AGAIN_S

    def relay_off(self) -> None:
        self._unseen_work_at, self._work_began, self.found_on = NEVER, None, False
        if self.metered:
            self._read(0.0, None)

    def restart_quiet(self) -> None:
        """The appliance has just been given power, so its quiet so far says nothing."""
        self._watched_since, self.found_on = self._moment.now, False
        if not self.drawing:
            self._read_at, self.tumbles, self._blips = self._moment.now, 0, 0

    def lose_sight(self) -> None:
        if self.power_kw is not None:
            self._quiet_from = math.inf
        self.power_kw, self._any, self._real = None, _Spell(), _Spell()

    def link(self) -> None:
        """The broker has come or gone. A prompt plug that can't be asked shows its quiet by saying nothing."""
        self.lose_sight()
        plug = self._appliance.plug
        mute = plug is not None and plug.reports_promptly and not plug.answers_queries
        self._quiet_from = self._moment.now + GAP_S if mute else math.inf

    def step_clock(self, seconds: float) -> None:
        self._any.shift(seconds)
        self._real.shift(seconds)
        self._read_at += seconds
        self._counted_at += seconds
        self._unseen_work_at += seconds
        self._watched_since += seconds
        self._asked_at += seconds
        self.stopped_at += seconds
        self._quiet_from += seconds
        self.counted_until += seconds
        self._work_began = None if self._work_began is None else self._work_began + seconds
