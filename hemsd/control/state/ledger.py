"""Books each run and each day as it ends, and keeps the totals."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from datetime import date, timedelta

from hemsd.control.state.base_load import BaseLoad
from hemsd.control.state.usage import drawn
from hemsd.model.home import Home
from hemsd.model.ledger import DAY_KIND, RUN_KIND, DayEntry, RunEntry, Savings, Tally
from hemsd.model.load import Profile, par, slot_averages_kw
from hemsd.model.prices import cost_of
from hemsd.model.record import Records, Save
from hemsd.model.run import SLACK_S, Run
from hemsd.model.time import HOUR, Instant, Span, TimeOfDay, local
from hemsd.prices.book import PriceBook

KIND = "savings"
NONE = Tally()


class Ledger:
    def __init__(self, home: Home, records: Records, book: PriceBook, base: BaseLoad) -> None:
        self._home, self._book, self._base = home, book, base
        self._key = f"{home.currency}/dry_run" if home.dry_run else home.currency
        """What a dry run would have saved stays out of the real totals."""
        record = records.get(KIND, {}).get(self._key, {})
        self._tallies = {period: Tally(**tally) for period, tally in record.get("tallies", {}).items()}
        """By local date, by month, and in all, under the empty key."""
        self._last_day = DayEntry(**record["last_day"]) if record.get("last_day") else None
        self._day: str | None = record.get("day")

    def savings(self, now: Instant) -> Savings:
        today = local(now, self._home.zone).date()
        day, tally = today.isoformat(), self._tallies.get
        yesterday = (today - timedelta(days=1)).isoformat()
        return Savings(tally(day, NONE), tally(yesterday, NONE), tally(day[:7], NONE), tally("", NONE), self._last_day)

    def book_run(self, run: Run, profile: Profile, now: Instant) -> list[Save]:
        used, measured = drawn(run.usage, profile, run.done_s(now))
        actual, ideal = used.draws(run.segments), used.draws_from(run.ideal_start)
        started_at, ended_at = run.segments[0].start, run.segments[-1].end
        spans = (Span(started_at, ended_at), Span(run.ideal_start, run.ideal_start + used.seconds))
        prices, ideal_prices = (self._book.curve(start, max(end, start + 1), now) for start, end in spans)
        entry = RunEntry(
            id=run.id,
            appliance=run.appliance,
            source="dry_run" if run.dry else run.source,
            state=run.state,
            currency=self._home.currency,
            asked_at=run.asked_at,
            ideal_start=run.ideal_start,
            finish_by=run.finish_by,
            started_at=started_at,
            ended_at=ended_at,
            energy_kwh=used.energy_kwh,
            measured=measured,
            cost=cost_of(actual, prices) if prices and ideal_prices else None,
            ideal_cost=cost_of(ideal, ideal_prices) if prices and ideal_prices else None,
            prices_estimated=any(interval.estimated for interval in (*prices, *ideal_prices)),
            wait_hours=run.wait_s(run.segments) / HOUR,
            late=run.lateness_announced or (run.source != "hand" and run.work_ended_at > run.finish_by + SLACK_S),
        )
        day = local(ended_at, self._home.zone).date()
        for period in (str(day), f"{day:%Y-%m}", ""):
            tally = self._tallies.get(period, Tally())
            self._tallies[period] = Tally(
                runs=tally.runs + 1,
                late_runs=tally.late_runs + entry.late,
                energy_kwh=tally.energy_kwh + entry.energy_kwh,
                cost=tally.cost + (entry.cost or 0.0),
                saving=tally.saving + (entry.ideal_cost or 0.0) - (entry.cost or 0.0),
            )
        return [Save(RUN_KIND, f"{day}/{run.key}", asdict(entry)), self._totals()]

    def turn_day(self, runs: Iterable[Run], profile: Callable[[Run], Profile], now: Instant) -> list[Save]:
        """Book the day that hemsd last ran in, once the date has moved on."""
        today = local(now, self._home.zone).date()
        last, self._day = self._day, str(today)
        if last == self._day:
            return []
        if last != str(today - timedelta(days=1)) or (self._last_day and self._last_day.date == last):
            return [self._totals()]
        kept = {"", f"{today:%Y-%m}", last, self._day}
        self._tallies = {period: tally for period, tally in self._tallies.items() if period in kept}
        self._last_day = self._day_entry(today - timedelta(days=1), runs, profile, now)
        return [Save(DAY_KIND, last, asdict(self._last_day)), self._totals()]

    def _day_entry(self, day: date, runs: Iterable[Run], profile: Callable[[Run], Profile], now: Instant) -> DayEntry:
        start, end = (int(TimeOfDay(0).on(date_, self._home.zone)) for date_ in (day, day + timedelta(days=1)))
        base, measured = self._base.past(start, end)
        actual, ideal = list(base), list(base)
        for run in runs:
            if run.is_open or run.begun:
                used = profile(run) if run.is_open else drawn(run.usage, profile(run), run.done_s(now))[0]
                actual += used.draws(run.spans(now))
                ideal += used.draws_from(run.ideal_start)
        edges = range(start, end + 1, self._home.planner.slot_s)
        actual_kw, ideal_kw = slot_averages_kw(actual, edges), slot_averages_kw(ideal, edges)
        return DayEntry(str(day), max(actual_kw), par(actual_kw), max(ideal_kw), par(ideal_kw), measured)

    def _totals(self) -> Save:
        tallies = {period: asdict(tally) for period, tally in self._tallies.items()}
        last_day = self._last_day and asdict(self._last_day)
        return Save(KIND, self._key, {"tallies": tallies, "last_day": last_day, "day": self._day})
