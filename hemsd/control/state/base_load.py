"""The load that hemsd doesn't switch: the base load, set or learnt, and the fixed appliances."""

from functools import lru_cache

from hemsd.model.appliance import Kind
from hemsd.model.home import Home
from hemsd.model.load import Draw, draws_within, slot_averages_kw
from hemsd.model.record import Records, Save
from hemsd.model.time import DAY, HOUR, MINUTE, Instant, local, local_days, slot_start

KIND = "base_load"
LEARNING_RATE = 0.2
"""A working week then outweighs all that went before it."""
QUARTER_S = 15 * MINUTE
SATURDAY = 5


class BaseLoad:
    def __init__(self, home: Home, records: Records) -> None:
        self._home = home
        self._learnt: dict[str, list[float]] = dict(records.get(KIND, {})) if home.meter else {}
        """By kind of day and hour: the mean in kW, and the number of days behind it."""
        self._seen: dict[int, list[float]] = {}
        """By quarter-hour: the kW-seconds that the meter showed, and the seconds that it was heard."""
        self._hour: int | None = None
        self._trust_learnt = True
        self.revision = 0
        self._hourly = lru_cache(maxsize=160)(self._hour_draws)

    def trust_learnt(self, trust: bool) -> None:
        if trust is not self._trust_learnt:
            self._trust_learnt = trust
            self._changed()

    def draws(self, start: Instant, end: Instant) -> list[Draw]:
        """The expected load, in every whole hour that overlaps this time."""
        hours = range(slot_start(start, HOUR, self._home.zone), int(end) + (end % 1 > 0), HOUR)
        return [draw for hour in hours for draw in self._hourly(hour)]

    def past(self, start: int, end: int) -> tuple[list[Draw], bool]:
        """The load as the meter saw it, or else as expected, and whether the meter saw nearly all of it."""
        edges = range(start, end + 1, QUARTER_S)
        draws, heard_s = [], 0.0
        for quarter, expected_kw in zip(edges, slot_averages_kw(self.draws(start, end), edges), strict=False):
            kws, seconds = self._seen.get(quarter, (0.0, 0.0))
            draws.append(Draw(quarter, quarter + QUARTER_S, kws / seconds if seconds else expected_kw))
            heard_s += seconds
        return draws, heard_s >= 0.9 * (end - start)

    def observe(self, draw: Draw) -> list[Save]:
        """Take in what the home drew beside hemsd's own loads, and learn from each hour once it is over."""
        at = draw.start
        while at < draw.end:
            quarter = int(at // QUARTER_S * QUARTER_S)
            seconds = min(draw.end, quarter + QUARTER_S) - at
            seen = self._seen.setdefault(quarter, [0.0, 0.0])
            seen[0], seen[1], at = seen[0] + draw.power_kw * seconds, seen[1] + seconds, at + seconds
        last, self._hour = self._hour, slot_start(draw.end, HOUR, self._home.zone)
        return [] if last is None or last >= self._hour else self._learn(last)

    def _learn(self, hour: int) -> list[Save]:
        self._seen = {quarter: seen for quarter, seen in self._seen.items() if abs(quarter - hour) < 2 * DAY}
        quarters = [self._seen.get(quarter, (0.0, 0.0)) for quarter in range(hour, hour + HOUR, QUARTER_S)]
        seconds = sum(seen[1] for seen in quarters)
        if seconds < HOUR / 2:
            return []
        fixed_kw = slot_averages_kw(self._fixed_draws(hour), (hour, hour + HOUR))[0]
        sample_kw = sum(seen[0] for seen in quarters) / seconds - fixed_kw
        key = self._key(hour)
        mean_kw, days = self._learnt.get(key, (0.0, 0))
        self._learnt[key] = [round(mean_kw + (sample_kw - mean_kw) * max(1 / (days + 1), LEARNING_RATE), 3), days + 1]
        self._changed()
        return [Save(KIND, key, self._learnt[key])]

    def _changed(self) -> None:
        self.revision += 1
        self._hourly.cache_clear()

    def _key(self, hour: int) -> str:
        wall = local(hour, self._home.zone)
        return f"{'weekend' if wall.weekday() >= SATURDAY else 'weekday'}/{wall.hour:02}"

    def _hour_draws(self, hour: int) -> list[Draw]:
        learnt = self._learnt.get(self._key(hour)) if self._trust_learnt else None
        # Export is not counted on: a cloud takes it away in seconds.
        power_kw = max(0.0, learnt[0]) if learnt else self._home.base_load_kw[local(hour, self._home.zone).hour]
        return [Draw(hour, hour + HOUR, power_kw), *self._fixed_draws(hour)]

    def _fixed_draws(self, hour: int) -> list[Draw]:
        zone, draws = self._home.zone, []
        for appliance in self._home.appliances.values():
            if appliance.kind is not Kind.FIXED or appliance.ideal_start is None:
                continue
            for day in local_days(hour - DAY, hour, zone):
                if day.weekday() in appliance.repeat:
                    draws += appliance.profile.draws_from(appliance.ideal_start.on(day, zone))
        return draws_within(draws, hour, hour + HOUR)
