"""The one message that leaves a home in a pilot: whether hemsd works, and what whole past days saved.

It must not show when people are at home. So it names no appliance, says nothing about today, and is not sent when a
run starts or ends. Field names here are promises.
"""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import timedelta
from zoneinfo import ZoneInfo

from hemsd import __version__
from hemsd.control.actions import Action
from hemsd.daemon.adapter import Adapter, Context, Output
from hemsd.daemon.adapters.reports import rounded, tally_json
from hemsd.daemon.views import Json, encode
from hemsd.model.ledger import Savings
from hemsd.model.message import Message
from hemsd.model.plan import HomeStatus
from hemsd.model.time import HOUR, MINUTE, Instant, iso, local

REFRESH_S = HOUR
"""An unchanged summary is sent again at each multiple of this, as a sign of life."""
LEAST_PAUSE_S = 5 * MINUTE
EQUIPMENT = ("feed", "plug", "meter", "broker", "store", "clock", "planner", "controller", "settings")
"""How the types of the problems that are passed on begin. The others, such as a deadline at risk, are about runs."""

_PEAK_FIELDS = ("peak_kw", "par", "unscheduled_peak_kw", "unscheduled_par", "measured")


class Summary(Adapter):
    def __init__(self, context: Context) -> None:
        self._home, self._topic = context.config.home, f"{context.root}/summary"
        self._content: Json | None = None
        self._status: HomeStatus | None = None
        self._sent_at: Instant = -REFRESH_S

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        if not isinstance(action, HomeStatus):
            return ()
        self._status = action
        return self.tick(now) if self._content is None else ()

    def tick(self, now: Instant) -> Iterable[Output]:
        if self._status is None:
            return ()
        content = self._summarise(self._status, now)
        # The clock may have been set back.
        is_news = content != self._content and abs(now - self._sent_at) >= LEAST_PAUSE_S
        if not is_news and now // REFRESH_S == self._sent_at // REFRESH_S:
            return ()
        self._content, self._sent_at = content, now
        document = {"version": __version__, "sent_at": iso(self._sent_at, ZoneInfo("UTC")), **content}
        return [Message(self._topic, encode(document), retain=True, qos=1)]

    def _summarise(self, status: HomeStatus, now: Instant) -> Json:
        yesterday = str(local(now, self._home.zone).date() - timedelta(days=1))
        savings, entry = status.savings, status.savings.last_day
        peaks = rounded(asdict(entry)) if entry and entry.date == yesterday else {}
        return {
            "refresh_s": REFRESH_S,
            "dry_run": status.dry_run,
            "problems": sorted({each.type for each in status.problems if each.type.startswith(EQUIPMENT)}),
            "currency": self._home.currency,
            "day": {"date": yesterday} | tally_json(savings.yesterday) | {key: peaks.get(key) for key in _PEAK_FIELDS},
            "total": _before_today(savings),
        }


def _before_today(savings: Savings) -> Json:
    today = asdict(savings.today)
    return rounded({name: value - today[name] for name, value in asdict(savings.total).items()})
