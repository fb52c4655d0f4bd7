"""Made-up prices for any date."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

CENTRAL_EUROPE = ZoneInfo("Europe/Berlin")


def midnight(day: date, zone: ZoneInfo = CENTRAL_EUROPE, days_later: int = 0) -> int:
    return int(datetime.combine(day + timedelta(days=days_later), datetime.min.time(), zone).timestamp())


@dataclass
class Market:
    now: Callable[[], float] = time.time
    zone: ZoneInfo = CENTRAL_EUROPE
    """Of `cheap_hours`."""
    cheap_hours: tuple[int, int] = (1, 5)
    cheap_between: tuple[float, float] | None = None
    """Two instants, in place of the same hours of every day."""
    tomorrow: bool | None = None
    """Whether tomorrow's prices are out. With None, they come at each vendor's usual time."""
    missing_days: set[date] = field(default_factory=set)
    token: str = "stand-in-token"

    def price(self, instant: float) -> float:
        """Per kWh before tax: 0.02 in the cheap hours, 0.30 from 17:00 to 20:00, and otherwise 0.15."""
        hour, (first, last) = datetime.fromtimestamp(instant, self.zone).hour, self.cheap_hours
        if self.cheap_between:
            is_cheap = self.cheap_between[0] <= instant < self.cheap_between[1]
        else:
            is_cheap = (hour - first) % 24 < (last - first) % 24
        return 0.02 if is_cheap else 0.30 if 17 <= hour < 20 else 0.15

    def today(self, zone: ZoneInfo = CENTRAL_EUROPE) -> date:
        return datetime.fromtimestamp(self.now(), zone).date()

    def rows(self, start: float, end: float, step_s: int, out_at_hour: float | None) -> Iterator[tuple[int, float]]:
        """Each start and price, as far as published by a vendor who does so at that hour in central Europe."""
        if out_at_hour is not None:
            is_time = self.now() >= midnight(self.today()) + out_at_hour * 3600
            is_out = is_time if self.tomorrow is None else self.tomorrow
            end = min(end, midnight(self.today(), days_later=2 if is_out else 1))
        for instant in range(-int(-start // step_s) * step_s, int(end), step_s):
            if datetime.fromtimestamp(instant, CENTRAL_EUROPE).date() not in self.missing_days:
                yield instant, self.price(instant)
