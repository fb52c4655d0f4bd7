"""What there is to know about a price service, and how its addresses are filled in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from urllib.parse import quote
from zoneinfo import ZoneInfo

from hemsd.model.prices import Credit
from hemsd.model.time import MINUTE, Span, TimeOfDay
from hemsd.prices.services.areas import Area

PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}\"]*%[^{}\"]*))?\}")
TIMES = ("date", "last_date", "start", "end", "start_ms", "end_ms")


class Days(NamedTuple):
    """Both ends are included."""

    first: date
    last: date

    def each(self) -> list[date]:
        return [self.first + timedelta(days=count) for count in range((self.last - self.first).days + 1)]

    def span(self, zone: ZoneInfo) -> Span:
        return Span(TimeOfDay(0).on(self.first, zone), TimeOfDay(0).on(self.last + timedelta(days=1), zone))


class Query(NamedTuple):
    url: str
    days: int = 0
    """How many days one request may ask for. 0 where it names none, and gets what the service has."""
    body: str | None = None
    """JSON, which makes it a POST."""


class Quota(NamedTuple):
    """At most `burst` requests at once, and then one in every `refill_s`."""

    burst: int
    refill_s: float


@dataclass(frozen=True)
class Service:
    title: str
    credit: Credit | None
    latest: Query
    """For today and tomorrow."""
    history: Query | None = None
    history_days: int | None = None
    """How far back that goes, where there is a limit."""
    zone: str = "Europe/Berlin"
    """In which its days and its publishing time are counted. Empty for the home's own."""
    publishes_at: TimeOfDay | None = None
    """When tomorrow's prices usually come. A service that has no such time is asked every `poll_s`."""
    poll_s: float = 5 * MINUTE
    quota: Quota = Quota(40, 4 * MINUTE)  # noqa: RUF009
    pause_s: float = 0.5
    """Between two requests."""
    ban_s: float = MINUTE
    """How long to stay away when it asks for fewer requests, and does not say for how long."""

    areas: Mapping[str, Area] = field(default_factory=dict)
    other_areas: str | None = None
    """A pattern for areas that no list could hold, such as a tariff's code. The URL may use its named groups."""
    area_selects: bool = False
    """The reply holds every area, and the reader picks one."""
    sites_url: str | None = None
    """Lists the account's sites, for settings that name none."""
    countries: str = ""
    """Where it serves, if it has no list of areas."""

    token_from: str | None = None
    """Where a person gets the token, if it needs one. It is sent as a bearer token, unless the URL has `{token}`."""
    absent: tuple[int, ...] = (204,)
    """The HTTP statuses by which it says that it has no prices for those days."""
    absent_words: str | None = None
    """The same, for one that says so with the status 200. It may also send a day of zeros."""

    currencies: tuple[str, ...] = ("EUR",)
    """Empty where that depends on the account."""
    has_vat: bool = False
    has_fees: bool = False
    includes: str = "the market price, without fees or VAT"
    customers_only: bool = False
    """Its prices are those of one supplier's tariff."""
    peaks_only: bool = False
    bills_hourly: bool = False
    """An hour that is over costs the mean of its prices."""

    @property
    def needs_area(self) -> bool:
        return len(self.areas) > 1


def batches(days: Sequence[date], query: Query) -> list[Days]:
    """The fewest requests that cover these days, which are in order."""
    found: list[Days] = []
    for day in days:
        if found and (not query.days or (day - found[-1].first).days < query.days):
            found[-1] = Days(found[-1].first, day)
        else:
            found.append(Days(day, day))
    return found


def filled(template: str, values: Mapping[str, str], days: Days, zone: ZoneInfo) -> str:
    """A time may be followed by its format, as in `{date:%Y/%m-%d}`."""
    start, end = days.span(zone)
    times: dict[str, tuple[date, str]] = {
        "date": (days.first, "%Y-%m-%d"),
        "last_date": (days.last, "%Y-%m-%d"),
        "start": (datetime.fromtimestamp(start, UTC), "%Y-%m-%dT%H:%M:%SZ"),
        "end": (datetime.fromtimestamp(end, UTC), "%Y-%m-%dT%H:%M:%SZ"),
    }
    plain = {"start_ms": f"{start * 1000:.0f}", "end_ms": f"{end * 1000:.0f}", **values}

    def text(match: re.Match[str]) -> str:
        if match[1] in times:
            moment, usual_format = times[match[1]]
            return quote(moment.strftime(match[2] or usual_format), safe="/:")
        return quote(plain[match[1]], safe="")

    return PLACEHOLDER.sub(text, template)
