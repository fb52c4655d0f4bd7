"""Made-up ledger entries and summaries."""

from dataclasses import asdict, replace
from datetime import UTC, datetime

from hemsd.daemon.storage.store import FILE_NAME, Store
from hemsd.model.ledger import DAY_KIND, RUN_KIND, DayEntry, RunEntry
from hemsd.model.record import Save
from hemsd.model.time import DAY
from tests.daemon.homes import at, stamp

NIGHT_RUN = RunEntry(
    *("a", "dishwasher", "request", "finished", "EUR", at(0), at(0), at(7), at(2), at(4)),
    energy_kwh=2.0,
    measured=True,
    cost=0.15,
    ideal_cost=0.38,
    prices_estimated=False,
    wait_hours=2.0,
    late=False,
)


def run(day=0, **changes):
    """One that ended so many days after 2027-02-01."""
    times = ("asked_at", "ideal_start", "finish_by", "started_at", "ended_at")
    entry = replace(NIGHT_RUN, **{name: getattr(NIGHT_RUN, name) + day * DAY for name in times} | changes)
    return Save(RUN_KIND, f"{datetime.fromtimestamp(entry.ended_at, UTC).date()}/{entry.id}", asdict(entry))


def day(date, measured=False):
    return Save(DAY_KIND, date, asdict(DayEntry(date, 2.1, 2.4, 3.9, 4.5, measured)))


def book(state_dir, *saves):
    state_dir.mkdir(exist_ok=True)
    with Store(state_dir / FILE_NAME) as store:
        store.save(saves)


def summary(sent, saving=1.5, **changes):
    tally = {"runs": 3, "late_runs": 0, "energy_kwh": 6.0, "cost": 1.0}
    peaks = {"peak_kw": 2.1, "par": 2.4, "unscheduled_peak_kw": 3.9, "unscheduled_par": 4.5, "measured": False}
    return {
        "version": "1.2.3",
        "sent_at": stamp(sent),
        "refresh_s": 3600,
        "dry_run": False,
        "problems": [],
        "currency": "EUR",
        "day": {"date": "2027-02-01", **tally, "saving": -0.25, **peaks},
        "total": tally | {"saving": saving},
    } | changes
