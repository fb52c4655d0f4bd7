"""A fleet for people, with the sites that need attention last, where a long list leaves them in view."""

from collections.abc import Iterator

from hemsd.daemon.broker.client import address
from hemsd.model.config import Broker
from hemsd.model.time import DAY, HOUR, MINUTE, Instant
from hemsd.reporting.figures import Sheet, beside, counted, fixed, saved
from hemsd.reporting.fleet import LONGEST_ID, STATES, Fleet, Site

HEADINGS = ("Site", "State", "Version", "Last seen", "Saved, last day", "Saved in all", "Peak, kW", "Problems")


def fleet_parts(fleet: Fleet, broker: Broker) -> Iterator[str | Sheet]:
    if not fleet.sites:
        yield f"No site is known to the broker at {address(broker)}, or its ACL hides them from this login."
        return
    sites = sorted(fleet.sites, key=lambda site: (-STATES.index(site.state), bool(site.problems)))
    yield Sheet("", HEADINGS, [_row(site, fleet.at) for site in sites], frozenset({0, 1, 2, 7}))
    yield ""
    states = ", ".join(f"{count:,} {state}" for state, count in reversed(fleet.states.items()) if count)
    yield f"{counted(len(sites), 'site')}: {states}. With problems: {sum(bool(site.problems) for site in sites):,}."
    yield from (f"{saved(amount, currency)} in all." for currency, amount in fleet.savings.items())
    yield "The peak is the last day's, with the unscheduled one in brackets."


def _row(site: Site, now: Instant) -> list[str]:
    name = site.id if len(site.id) <= LONGEST_ID else f"{site.id[:LONGEST_ID]}..."
    if (summary := site.summary) is None:
        return [name, site.state, *"-" * 5, " ".join(site.problems)]
    return [
        name,
        site.state + ", dry run" * summary.dry_run,
        summary.version,
        _ago(now - summary.sent_at.timestamp()),
        *(f"{fixed(tally.saving)} {summary.currency}" for tally in (summary.day, summary.total)),
        beside(summary.day.peak_kw, summary.day.unscheduled_peak_kw),
        " ".join(site.problems),
    ]


def _ago(seconds: float) -> str:
    size = abs(seconds)
    unit_s, unit = (DAY, "d") if size >= 2 * DAY else (HOUR, "h") if size >= 2 * HOUR else (MINUTE, "min")
    return f"{size // unit_s:.0f} {unit} {'ahead' if seconds < -MINUTE else 'ago'}"
