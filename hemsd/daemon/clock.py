"""The daemon's two clocks: the real one, and one that the demo and the tests turn by hand."""

import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Protocol

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from hemsd.model.time import Instant

SMALLEST_STEP_S = 2.0


class Clock(Protocol):
    def now(self) -> Instant: ...

    def elapsed_s(self) -> float:
        """Seconds from any origin. Setting the time of day does not move it."""

    def set_alarm(self, at: Instant, ring: Callable[[], None]) -> None:
        """Call `ring` from any thread at that time, in place of any earlier alarm."""

    def close(self) -> None: ...


def uptime_s() -> float:
    # Unlike the monotonic clock, this one counts a suspend, during which the appliances went on running.
    return time.clock_gettime(time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic()


class SystemClock:
    """APScheduler rings on time as long as nobody sets the clock. The daemon's own heartbeat covers the rest."""

    def __init__(self) -> None:
        # This executor runs a job in the scheduler's own thread, which is enough for one that only enqueues.
        self._scheduler = BackgroundScheduler(timezone=UTC, executors={"default": DebugExecutor()})
        self._scheduler.start()

    def now(self) -> Instant:
        return time.time()

    def elapsed_s(self) -> float:
        return uptime_s()

    def set_alarm(self, at: Instant, ring: Callable[[], None]) -> None:
        just_after = datetime.fromtimestamp(at + 0.001, UTC)
        self._scheduler.add_job(
            ring, "date", run_date=just_after, id="alarm", replace_existing=True, misfire_grace_time=None
        )

    def close(self) -> None:
        self._scheduler.shutdown(wait=False)


class ManualClock:
    def __init__(self, now: Instant) -> None:
        self._lock = threading.Lock()
        self._now = now
        self._elapsed_s = 0.0
        self._alarm: tuple[Instant, Callable[[], None]] | None = None

    def now(self) -> Instant:
        with self._lock:
            return self._now

    def elapsed_s(self) -> float:
        with self._lock:
            return self._elapsed_s

    def set_alarm(self, at: Instant, ring: Callable[[], None]) -> None:
        self._alarm = (at, ring)

    def close(self) -> None:
        self._alarm = None

    def advance_to(self, instant: Instant) -> None:
        """Let time pass."""
        with self._lock:
            self._elapsed_s += instant - self._now
            self._now = instant
        if (alarm := self._alarm) and alarm[0] <= instant:
            alarm[1]()

    def step(self, seconds: float) -> None:
        """Set the clock forwards or back, as NTP does, with no time passing."""
        with self._lock:
            self._now += seconds


class StepWatch:
    """Reads a clock, and notices when it has been set."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        _, self._offset_s = self._read()

    def read(self) -> tuple[Instant, float]:
        """The time, and the step since the last reading, or 0."""
        now, offset_s = self._read()
        step_s, self._offset_s = offset_s - self._offset_s, offset_s
        return now, step_s if abs(step_s) >= SMALLEST_STEP_S else 0.0

    def _read(self) -> tuple[Instant, float]:
        # A stall between the two readings would look like a step.
        while True:
            before_s, now = self._clock.elapsed_s(), self._clock.now()
            if self._clock.elapsed_s() - before_s < SMALLEST_STEP_S / 10:
                return now, now - before_s
