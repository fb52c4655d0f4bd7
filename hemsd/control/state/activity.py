"""A plug's power readings: whether its appliance is at work, since when, and how much it has used."""

import math
from collections.abc import Mapping
from typing import Any

from hemsd.control.moment import Moment
from hemsd.control.view import WatchView
from hemsd.model.appliance import Appliance
from hemsd.model.plug import PlugReport
from hemsd.model.run import USAGE_STEP_S, Usage
from hemsd.model.time import HOUR, Instant

COUNTER_STEP_KWH = 0.11
"""Zigbee plugs report their counter in steps of up to 0.1 kWh, so a smaller rise may be old energy."""


class PowerWatch(WatchView):
    def __init__(self, appliance: Appliance, record: Mapping[str, Any], moment: Moment) -> None:
        self._appliance, self._moment = appliance, moment
        self.metered: bool = bool(appliance.plug and appliance.plug.may_meter and record.get("metered"))
        self.power_kw: float | None = None
        """The last reading, for as long as it can be trusted."""
        self.counter_kwh: float | None = None
        self._idle_counter_kwh: float | None = record.get("idle_counter_kwh")
        self.quiet_since: Instant | None = None
        self.cycle_since: Instant | None = None
        """When the present draw began: minus infinity if it was under way at the first reading."""
        self._read_at = self._worked_at = self.counted_until = -math.inf

    def record(self) -> dict[str, Any]:
        counter_kwh = self._idle_counter_kwh if self._appliance.trigger == "power" else None
        return {"metered": self.metered, "idle_counter_kwh": counter_kwh and round(counter_kwh, 1)}

    @property
    def drawing(self) -> bool:
        return self.power_kw is not None and self.power_kw > self._appliance.quiet_power_kw

    @property
    def can_pause(self) -> bool:
        """The draw began so recently that the cycle takes no harm from a pause."""
        return self.cycle_since is not None and self._moment.now - self.cycle_since <= self._appliance.pause_within_s

    def receive(self, report: PlugReport, relay_on: bool | None) -> None:
        self.metered = self.metered or report.power_kw is not None
        if report.retained:
            return
        if report.power_kw is not None:
            # Zigbee2MQTT repeats the last power beside a new OFF.
            self._read(0.0 if relay_on is False else report.power_kw, report.energy_kwh)
        if report.energy_kwh is not None:
            self.counter_kwh = report.energy_kwh

    def _read(self, power_kw: float, counter_kwh: float | None) -> None:
        now = self._moment.now
        if power_kw <= self._appliance.quiet_power_kw:
            unseen = self.power_kw is None and counter_kwh is not None and self._idle_counter_kwh is not None
            if unseen and (counter_kwh or 0.0) - (self._idle_counter_kwh or 0.0) > COUNTER_STEP_KWH:
                # It was at work while nobody looked, so this quiet may be a spell in mid-cycle.
                self._worked_at = now
            self._idle_counter_kwh = self._idle_counter_kwh if counter_kwh is None else counter_kwh
            self.cycle_since = None
            self.quiet_since = now if self.quiet_since is None else self.quiet_since
        elif not self.drawing:
            self.cycle_since, self.quiet_since = now - self._age_s(power_kw, counter_kwh), None
        self.power_kw, self._read_at = power_kw, now

    def _age_s(self, power_kw: float, counter_kwh: float | None) -> float:
        """How long a draw that has just been reported may have been going on."""
        if self.power_kw is None or self._moment.now - self._worked_at < self._appliance.quiet_for_s:
            return math.inf
        plug = self._appliance.plug
        unseen_s = 0.0 if plug and plug.reports_promptly else self._moment.now - self._read_at
        if counter_kwh is None or self.counter_kwh is None or counter_kwh < self.counter_kwh:
            return unseen_s
        used_kwh = counter_kwh - self.counter_kwh
        counted_s = used_kwh / power_kw * HOUR
        return counted_s if used_kwh > COUNTER_STEP_KWH else min(unseen_s, counted_s)

    def relay_off(self) -> None:
        if self.metered:
            self._read(0.0, None)

    def restart_quiet(self) -> None:
        """The appliance has just been given power, so its quiet so far says nothing."""
        self.quiet_since = None if self.power_kw is None or self.drawing else self._moment.now

    def lose_sight(self) -> None:
        self.power_kw = self.quiet_since = self.cycle_since = None

    def step_clock(self, seconds: float) -> None:
        self._read_at += seconds
        self._worked_at += seconds
        self.counted_until += seconds
        self.quiet_since = None if self.quiet_since is None else self.quiet_since + seconds
        self.cycle_since = None if self.cycle_since is None else self.cycle_since + seconds


def with_power(usage: Usage, power_kw: float, from_s: float, to_s: float) -> Usage:
    """Add a power that held over this stretch of running time."""
    steps = list(usage.steps_kwh)
    steps += [0.0] * (math.ceil(to_s / USAGE_STEP_S) - len(steps))
    for step in range(int(from_s // USAGE_STEP_S), math.ceil(to_s / USAGE_STEP_S)):
        seconds = min(to_s, (step + 1) * USAGE_STEP_S) - max(from_s, step * USAGE_STEP_S)
        steps[step] = round(steps[step] + power_kw * seconds / HOUR, 7)
    return usage._replace(steps_kwh=tuple(steps), observed_s=usage.observed_s + to_s - from_s)


def with_counter(usage: Usage, counter_kwh: float) -> Usage:
    """Add a reading of the plug's counter. One that has gone down was reset, and adds nothing."""
    rise_kwh = 0.0 if usage.counter_kwh is None else max(0.0, counter_kwh - usage.counter_kwh)
    return usage._replace(counter_kwh=counter_kwh, counted_kwh=usage.counted_kwh + rise_kwh)
