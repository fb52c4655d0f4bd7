"""A back-test's result as JSON, whose field names are promises, and as sentences and tables for people."""

from collections.abc import Iterator
from dataclasses import asdict

from hemsd.daemon.adapters.reports import rounded
from hemsd.daemon.views import Json
from hemsd.model.appliance import Appliance
from hemsd.model.time import HOUR
from hemsd.reporting.figures import Sheet, beside, counted, fixed, percent, saved, share_of
from hemsd.simulation.backtest.result import Figures, Result, figures
from hemsd.simulation.backtest.uses import ASSUMED_TIME, on_request

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def result_json(result: Result) -> Json:
    home, preference = result.home, result.home.planner.preference
    return {
        "from": str(result.days[0].date),
        "to": str(result.days[-1].date),
        "currency": home.currency,
        "preference": str(preference) if isinstance(preference, str) else preference,
        "published": str(result.publication),
        **_figures_json(figures(result.days)),
        "months": [{"month": month} | _figures_json(each) for month, each in result.months().items()],
        "appliances": [_appliance_json(name, each) for name, each in result.appliances().items()],
        "requests": [
            {
                "appliance": appliance.name,
                "time": str(appliance.usual_time or ASSUMED_TIME),
                "days": [WEEKDAYS[day] for day in sorted(appliance.usual_days)],
                "assumed": appliance.usual_time is None,
            }
            for appliance in on_request(home)
        ],
        "runs_left_out": result.runs_left_out,
        "notes": list(notes(result)),
    }


def headlines(result: Result) -> Iterator[str]:
    whole, currency = figures(result.days), result.home.currency
    old = whole.unscheduled
    yield title(result)
    shares = [
        f"{percent(share)} of {what}"
        for cost, what in ((old.cost, "the shiftable cost"), (old.total_cost, "the whole bill"))
        if (share := share_of(abs(whole.saving), cost)) is not None
    ]
    yield f"{saved(whole.saving, currency)}{': ' if shares else ''}{', '.join(shares)}."
    yield (
        f"{counted(whole.runs, 'shiftable run')}, {counted(whole.missed_deadlines, 'missed deadline')}, "
        f"{counted(whole.par_violations, 'PAR violation')}."
    )


def title(result: Result) -> str:
    days = result.days
    return f"Back-test of {days[0].date} to {days[-1].date} ({counted(len(days), 'day')}, {result.home.zone})"


def sheets(result: Result) -> Iterator[Sheet]:
    whole, currency = figures(result.days), result.home.currency
    new, old = whole.scheduled, whole.unscheduled
    rows = (
        (f"Cost of the shiftable runs, {currency}", new.cost, old.cost),
        (f"Cost of the whole home, {currency}", new.total_cost, old.total_cost),
        ("Highest peak, kW", new.peak_kw, old.peak_kw),
        ("Mean daily peak, kW", new.mean_daily_peak_kw, old.mean_daily_peak_kw),
        ("Peak-to-average ratio (PAR)", new.par, old.par),
        ("Mean wait, hours", new.wait_hours, old.wait_hours),
    )
    yield Sheet("", ("", "Scheduled", "Unscheduled"), [(label, fixed(a), fixed(b)) for label, a, b in rows])
    common = ("Runs", "Cost", "Saving", "Share", "Wait, h", "Missed")
    yield Sheet(
        "By month (in brackets: unscheduled)",
        ("Month", *common, "Peak, kW", "PAR"),
        [
            (
                month,
                *_cells(each),
                beside(each.scheduled.peak_kw, each.unscheduled.peak_kw),
                beside(each.scheduled.par, each.unscheduled.par),
            )
            for month, each in result.months().items()
        ],
    )
    yield Sheet(
        "By appliance",
        ("Appliance", *common, "kWh"),
        [(name, *_cells(each), fixed(each.energy_kwh, 0)) for name, each in result.appliances().items()],
    )


def notes(result: Result) -> Iterator[str]:
    """What was assumed, and what was left out."""
    home, prices = result.home, result.home.prices
    known = {"never": "only as they began", "always": "all in advance, as they never are"}.get(
        str(result.publication), f"from {result.publication} on the day before"
    )
    yield f"Preference: {home.planner.preference}. Prices were known {known}."
    if prices.credit:
        yield f"{prices.credit}."
    if not (prices.fees or prices.surcharge or prices.vat or prices.tariff):
        yield "No fees or VAT are set. If the prices hold none either, the saving is a smaller share of a real bill."
    whole = figures(result.days)
    if home.planner.par_limit and whole.scheduled.peak_kw > whole.unscheduled.peak_kw + 0.005:
        yield "The peak is above the unscheduled one: the PAR limit also follows the runs of the day before and after."
    yield from map(_pattern, on_request(home))
    if home.meter:
        yield "The meter is not replayed: the rest of the home's load is site.base_load and the fixed appliances."
    yield from (
        f"{name}: A request was not accepted, and counts as missed. {why}" for name, why in result.refusals.items()
    )
    if result.bridged_s:
        yield f"Short gaps in the prices, {result.bridged_s / HOUR:.1f} h in all, are charged at the price before them."
    if result.unpriced_s >= 1:
        yield f"{result.unpriced_s / HOUR:.1f} h have no price, and are left out of the whole home's cost."
    if result.runs_left_out:
        yield f"Left out on both sides, as prices don't cover the window: {counted(result.runs_left_out, 'run')}."


def _pattern(appliance: Appliance) -> str:
    days = appliance.usual_days
    when = "every day" if len(days) == len(WEEKDAYS) else f"on {', '.join(WEEKDAYS[day] for day in sorted(days))}"
    if appliance.usual_time is None:
        return f"{appliance.name}: Assumed to be requested at {ASSUMED_TIME} {when}. Set usual_time and usual_days."
    return f"{appliance.name}: Requested at {appliance.usual_time} {when}."


def _cells(each: Figures) -> tuple[str, ...]:
    return (
        str(each.runs),
        fixed(each.scheduled.cost),
        fixed(each.saving),
        percent(share_of(each.saving, each.unscheduled.cost)),
        fixed(each.scheduled.wait_hours, 1),
        str(each.missed_deadlines),
    )


def _figures_json(each: Figures) -> Json:
    return rounded(
        {
            "runs": each.runs,
            "energy_kwh": each.energy_kwh,
            "scheduled": rounded(asdict(each.scheduled)),
            "unscheduled": rounded(asdict(each.unscheduled)),
            "saving": each.saving,
            "saving_share": share_of(each.saving, each.unscheduled.cost),
            "total_saving_share": share_of(each.saving, each.unscheduled.total_cost),
            "missed_deadlines": each.missed_deadlines,
            "par_violations": each.par_violations,
        }
    )


def _appliance_json(name: str, each: Figures) -> Json:
    shown = _figures_json(each)
    for side in ("scheduled", "unscheduled"):
        shown[side] = {key: shown[side][key] for key in ("cost", "wait_hours")}
    del shown["par_violations"], shown["total_saving_share"]
    return {"appliance": name} | shown
