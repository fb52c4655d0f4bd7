"""Sums over the ledger's runs, and a period as JSON. Field names here are promises."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from statistics import fmean

from hemsd.daemon.adapters.reports import rounded
from hemsd.daemon.views import Json
from hemsd.reporting.entries import Period, RunRow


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
