"""Every site on a broker, for people and as JSON, whose field names are promises.

The sites' retained messages are the source. Any of them may be junk, and spoils only its own row.
"""

import datetime
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from hemsd.daemon.adapter import topic_root
from hemsd.daemon.adapters.reports import rounded
from hemsd.daemon.broker.client import address
from hemsd.daemon.broker.session import Session
from hemsd.daemon.views import Json
from hemsd.model.config import Broker
from hemsd.model.time import DAY, HOUR, MINUTE, Instant
from hemsd.reporting.figures import Sheet, beside, counted, fixed, saved

LEAVES = ("status", "bridge", "summary")
STATES = ("unreachable", "offline", "silent", "unreadable", "online")
MOST_BYTES = 4096
LONGEST_ID = 64
"""No hemsd has a longer one, and asking for it by name could overrun the length of a topic."""
MISSED_REFRESHES = 2.5
CLOCK_SKEW_S = 10 * MINUTE
ASKED_AT_ONCE = 100

Word = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.+!-]{0,39}$")]
Amount = Annotated[float, Field(ge=-1e12, le=1e12)]
Count = Annotated[int, Field(ge=0, le=10**9)]

HEADINGS = ("Site", "State", "Version", "Last seen", "Saved, last day", "Saved in all", "Peak, kW", "Problems")


class _Part(BaseModel):
    """Unknown fields are passed over: a later version may have added them."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)


class _Tally(_Part):
    runs: Count
    late_runs: Count
    energy_kwh: Amount
    cost: Amount
    saving: Amount


class _Day(_Tally):
    date: datetime.date
    peak_kw: Amount | None
    par: Amount | None
    unscheduled_peak_kw: Amount | None
    unscheduled_par: Amount | None
    measured: bool | None


class SiteSummary(_Part):
    version: Word
    sent_at: Annotated[AwareDatetime, Field(ge=datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC))]
    refresh_s: Annotated[int, Field(ge=1, le=DAY)]
    dry_run: bool
    problems: Annotated[list[Word], Field(max_length=40)]
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
    day: _Day
    total: _Tally


COLUMNS = (
    *("site", "state", "version", "last_seen", "problems", "dry_run", "currency", "date"),
    *(f"day_{name}" for name in _Day.model_fields if name != "date"),
    *(f"total_{name}" for name in _Tally.model_fields),
)


@dataclass(frozen=True)
class Site:
    id: str
    state: str
    problems: tuple[str, ...]
    summary: SiteSummary | None


@dataclass(frozen=True)
class Fleet:
    at: Instant
    sites: list[Site]
    warnings: list[str]

    @property
    def states(self) -> dict[str, int]:
        counts = Counter(site.state for site in self.sites)
        return {state: counts[state] for state in STATES}

    @property
    def savings(self) -> dict[str, float]:
        """By currency, since each site began. What a dry run books was never saved."""
        sums: dict[str, float] = {}
        for summary in (site.summary for site in self.sites if site.summary and not site.summary.dry_run):
            sums[summary.currency] = sums.get(summary.currency, 0.0) + summary.total.saving
        return dict(sorted(sums.items()))


def call_roll(session: Session, now: Instant) -> Fleet:
    heard: dict[str, dict[str, bytes]] = {}

    def listen(*topics: str) -> None:
        # At QoS 1, mosquitto would drop all but about 1,000 of the retained messages, and say nothing.
        session.subscribe(*topics, qos=0)
        session.sync()
        for message in session.messages():
            match message.topic.split("/"):
                case ["hemsd", site, leaf] if leaf in LEAVES and message.payload:
                    heard.setdefault(site, {})[leaf] = message.payload[: MOST_BYTES + 1]

    # One at a time, because each has the whole of the broker's queue for this client to itself.
    for leaf in LEAVES:
        listen(f"{topic_root('+')}/{leaf}")
    lacking = [site for site, payloads in heard.items() if "summary" not in payloads and len(site) <= LONGEST_ID]
    for first in range(0, len(lacking), ASKED_AT_ONCE):
        listen(*(f"{topic_root(site)}/summary" for site in lacking[first : first + ASKED_AT_ONCE]))
    warnings = []
    if dropped := sum("summary" in heard[site] for site in lacking):
        warnings.append(
            f"The broker sent {dropped} of the summaries only when asked by name, so sites may be missing from this "
            "list. Raise its max_queued_messages above the number of sites."
        )
    return Fleet(now, [read_site(site, heard[site], now) for site in sorted(heard)], warnings)


def read_site(site_id: str, payloads: dict[str, bytes], now: Instant) -> Site:
    summary = _summary(payloads["summary"]) if "summary" in payloads else None
    if summary is None:
        problems, state = ["summary_unreadable" if "summary" in payloads else "summary_missing"], "unreadable"
    else:
        age_s = now - summary.sent_at.timestamp()
        problems = summary.problems + ["clock_ahead"] * (age_s < -CLOCK_SKEW_S)
        # A summary from the future would otherwise keep a dead gateway alive.
        state = "silent" if abs(age_s) > MISSED_REFRESHES * summary.refresh_s + CLOCK_SKEW_S else "online"
    # Behind a bridge that is down, `status` is only the last word that got through.
    if payloads.get("bridge") == b"0":
        state = "unreachable"
    elif payloads.get("status") == b"offline":
        state = "offline"
    return Site(site_id, state, tuple(problems), summary)


def site_row(site: Site) -> Json:
    row: Json = dict.fromkeys(COLUMNS) | {"site": site.id, "state": site.state, "problems": list(site.problems)}
    if summary := site.summary:
        row |= {"version": summary.version, "last_seen": summary.sent_at.isoformat(), "date": str(summary.day.date)}
        row |= {"dry_run": summary.dry_run, "currency": summary.currency}
        row |= {f"day_{name}": value for name, value in summary.day if name != "date"}
        row |= {f"total_{name}": value for name, value in summary.total}
    return row


def fleet_json(fleet: Fleet) -> Json:
    return {
        "states": fleet.states,
        "total_saving": rounded(fleet.savings),
        "sites": [site_row(site) for site in fleet.sites],
        "warnings": fleet.warnings,
    }


def _summary(payload: bytes) -> SiteSummary | None:
    try:
        return SiteSummary.model_validate_json(payload) if len(payload) <= MOST_BYTES else None
    except ValidationError:
        return None


def fleet_parts(fleet: Fleet, broker: Broker) -> Iterator[str | Sheet]:
    """The sites that need attention come last, where a long list leaves them in view."""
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
