"""A period of the ledger summed up, for people and as JSON, whose field names are promises."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from statistics import fmean

from hemsd.daemon.adapters.reports import rounded
from hemsd.daemon.views import Json
from hemsd.model.config import Config
from hemsd.reporting.entries import DayRow, Period, RunRow
from hemsd.reporting.figures import Sheet, beside, counted, fixed, percent, saved, share_of

MOST_DAYS_LISTED = 62
ASSUMED = "~"


@dataclass(frozen=True)
class Total:
    currency: str
    runs: int
    late_runs: int
    measured_runs: int
    unpriced_runs: int
    """They had no prices, so they add energy and no money."""
    estimated_runs: int
    """Some of their prices were estimates."""
    energy_kwh: float
    cost: float
    ideal_cost: float
    saving: float
    wait_hours: float
    """The mean."""


def totals(runs: Iterable[RunRow], label: Callable[[RunRow], str] = lambda run: "") -> list[tuple[str, Total]]:
    """By label and by currency, since a home's currency can have changed."""
    groups: dict[tuple[str, str], list[RunRow]] = {}
    for run in runs:
        groups.setdefault((label(run), run.currency), []).append(run)
    return [(name, _total(currency, group)) for (name, currency), group in sorted(groups.items())]


def period_json(period: Period, site_id: str) -> Json:
    by_appliance = totals(period.runs, lambda run: run.appliance)
    return {
        "site": site_id,
        "from": str(period.first),
        "to": str(period.last),
        "source": period.source,
        "totals": [rounded(asdict(total)) for _, total in totals(period.runs)],
        "appliances": [{"appliance": name} | rounded(asdict(total)) for name, total in by_appliance],
        "runs": [run.model_dump() for run in period.runs],
        "days": [day.model_dump() for day in period.days],
        "damaged": period.damaged,
    }


def _total(currency: str, runs: list[RunRow]) -> Total:
    return Total(
        currency=currency,
        runs=len(runs),
        late_runs=sum(run.late for run in runs),
        measured_runs=sum(run.measured for run in runs),
        unpriced_runs=sum(run.saving is None for run in runs),
        estimated_runs=sum(run.prices_estimated for run in runs),
        energy_kwh=sum(run.energy_kwh for run in runs),
        cost=sum(run.cost or 0.0 for run in runs),
        ideal_cost=sum(run.ideal_cost or 0.0 for run in runs),
        saving=sum(run.saving or 0.0 for run in runs),
        wait_hours=fmean(run.wait_hours for run in runs),
    )


def report_parts(period: Period, config: Config, each_run: bool) -> Iterator[str | Sheet]:
    source = "the running daemon" if period.source == "daemon" else f"the store in {config.state_dir}"
    yield f"{config.home.id}, {period.first} to {period.last}, from {source}"
    if dry := sum(run.source == "dry_run" for run in period.runs):
        yield f"From a dry run, so planned but not switched: {counted(dry, 'run')}."
    overall = [total for _, total in totals(period.runs)]
    yield from map(_headline, overall)
    if not overall:
        yield "No run ended in this period."
    else:
        yield _appliances(period, len(overall) > 1)
    if period.runs or period.days:
        yield _calendar(period, len(overall) > 1)
    if each_run and period.runs:
        yield _runs(period.runs, len(overall) > 1)
    if notes := list(_notes(period, overall)):
        yield from ("", *notes)


def _headline(total: Total) -> str:
    if total.unpriced_runs == total.runs:
        return f"{counted(total.runs, 'run')} ended, with no prices to tell what was saved."
    share = share_of(abs(total.saving), total.ideal_cost)
    return (
        f"{saved(total.saving, total.currency)}{'' if share is None else f' ({percent(share)})'} in "
        f"{counted(total.runs, 'run')}: {fixed(total.cost)} in place of {fixed(total.ideal_cost)} at the ideal start."
    )


def _appliances(period: Period, currencies: bool) -> Sheet:
    rows = [
        [name, *_amounts(total, currencies), fixed(total.wait_hours, 1)]
        for name, total in totals(period.runs, lambda run: run.appliance)
    ]
    return Sheet("", ("Appliance", "Runs", "Late", "kWh", "Cost", "Saving", "Mean wait, h"), rows)


def _calendar(period: Period, currencies: bool) -> Sheet:
    by_day = (period.last - period.first).days < MOST_DAYS_LISTED
    length = len("2027-01-15" if by_day else "2027-01")
    days: dict[str, list[DayRow]] = {}
    for day in period.days:
        days.setdefault(day.date[:length], []).append(day)
    sums = totals(period.runs, lambda run: run.date[:length])
    rows = [[name, *_amounts(total, currencies), *_peaks(days.pop(name, []))] for name, total in sums]
    rows += [[name, "0", "0", "-", "-", "-", *_peaks(idle)] for name, idle in days.items()]
    headings = ("Day" if by_day else "Month", "Runs", "Late", "kWh", "Cost", "Saving", "Peak, kW", "PAR")
    return Sheet("", headings, sorted(rows, key=lambda row: row[0]))


def _amounts(total: Total, currencies: bool) -> list[str]:
    money = (None, None) if total.unpriced_runs == total.runs else (total.cost, total.saving)
    return [
        str(total.runs),
        str(total.late_runs),
        _marked(fixed(total.energy_kwh, 1), total.measured_runs == total.runs),
        *(_money(amount, total.currency, currencies) for amount in money),
    ]


def _peaks(days: list[DayRow]) -> list[str]:
    """Of several days, the highest."""
    if not days:
        return ["-", "-"]
    peak = beside(max(day.peak_kw for day in days), max(day.unscheduled_peak_kw for day in days))
    par = max((day.par for day in days if day.par is not None), default=None)
    usual_par = max((day.unscheduled_par for day in days if day.unscheduled_par is not None), default=None)
    return [_marked(peak, all(day.measured for day in days)), beside(par, usual_par)]


def _runs(runs: list[RunRow], currencies: bool) -> Sheet:
    def clock(time: str) -> str:
        return time[5:16].replace("T", " ")

    def remarks(run: RunRow) -> Iterator[str]:
        yield from [run.state] * (run.state != "finished")
        yield from ["late"] * run.late + ["by hand"] * (run.source == "hand") + ["dry run"] * (run.source == "dry_run")
        yield from ["estimated prices"] * run.prices_estimated

    rows = [
        [
            run.appliance,
            *map(clock, (run.asked_at, run.started_at, run.ended_at)),
            _marked(fixed(run.energy_kwh), run.measured),
            *(_money(amount, run.currency, currencies) for amount in (run.cost, run.saving)),
            fixed(run.wait_hours, 1),
            ", ".join(remarks(run)),
        ]
        for run in runs
    ]
    headings = ("Run", "Asked", "Started", "Ended", "kWh", "Cost", "Saving", "Wait, h", "")
    return Sheet("", headings, rows, frozenset({0, 1, 2, 3, 8}))


def _notes(period: Period, overall: list[Total]) -> Iterator[str]:
    if period.days:
        yield "In brackets: the same home with every run at its ideal start."
    if not all(run.measured for run in period.runs) or not all(day.measured for day in period.days):
        yield f"{ASSUMED} Assumed from the settings, wholly or in part. The rest is measured."
    if any((run.saving or 0) < 0 for run in period.runs):
        yield "A negative saving is a loss."
    if estimated := sum(total.estimated_runs for total in overall):
        yield f"Costed with estimated prices: {counted(estimated, 'run')}."
    if unpriced := sum(total.unpriced_runs for total in overall):
        yield f"Without prices, and so in no cost or saving: {counted(unpriced, 'run')}."


def _money(amount: float | None, currency: str, named: bool) -> str:
    return f"{fixed(amount)} {currency}" if named and amount is not None else fixed(amount)


def _marked(figure: str, measured: bool) -> str:
    return figure if measured else ASSUMED + figure
