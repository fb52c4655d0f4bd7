"""The latest that the controller has said, as the document of `GET /api/status`. Field names here are promises."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hemsd import __version__
from hemsd.control.actions import Action
from hemsd.daemon import views
from hemsd.daemon.adapters.reports import savings_json
from hemsd.model.appliance import Appliance, display_name
from hemsd.model.home import Home
from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus, HomeStatus, Plan
from hemsd.model.time import Instant, iso

EVENTS_KEPT = 20


@dataclass(frozen=True)
class _Known:
    changes: int = 0
    plan: Plan | None = None
    home: HomeStatus | None = None
    appliances: Mapping[str, ApplianceStatus] = field(default_factory=dict)
    events: tuple[tuple[Notice, Instant], ...] = ()


class Board:
    """The daemon's thread only swaps one frozen value, and the work of making JSON falls to whoever asks."""

    def __init__(self, home: Home) -> None:
        self._home, self._known = home, _Known()
        # A page that stayed open across a restart must not take the new count for the old one.
        self._life = secrets.token_hex(4)

    def note(self, action: Action, now: Instant) -> None:
        known = self._known
        match action:
            case Plan():
                known = replace(known, plan=action)
            case HomeStatus():
                known = replace(known, home=action)
            case ApplianceStatus():
                known = replace(known, appliances={**known.appliances, action.name: action})
            case Notice():
                known = replace(known, events=((action, now), *known.events[: EVENTS_KEPT - 1]))
            case _:
                return
        self._known = replace(known, changes=known.changes + 1)

    def document(self, now: Instant, since: str | None = None) -> views.Json:
        """For any thread. If `since` is the present revision, only that and the time."""
        known, home = self._known, self._home
        head = {"revision": f"{self._life}-{known.changes}", "now": iso(now, home.zone)}
        if since == head["revision"]:
            return head
        return head | {
            "version": __version__,
            "site": {"id": home.id, "timezone": str(home.zone), "currency": home.currency},
            "home": known.home and views.home_json(known.home),
            "savings": known.home and savings_json(known.home.savings, home.currency),
            "appliances": [self._appliance(each, known) for each in home.appliances.values()],
            "problems": [self._problem(problem) for problem in (known.home.problems if known.home else ())],
            "price_credit": home.prices.credit and home.prices.credit._asdict(),
            "plan": known.plan and views.plan_json(known.plan, home.zone, starts=False),
            "events": [views.notice_json(notice, at, home.zone) for notice, at in known.events],
        }

    def _appliance(self, appliance: Appliance, known: _Known) -> views.Json:
        status, zone = known.appliances.get(appliance.name), self._home.zone
        rows = {row.key: row for row in known.plan.runs} if known.plan else {}
        return {
            "name": appliance.name,
            "label": appliance.shown_name,
            "kind": str(appliance.kind),
            "peak_kw": round(appliance.profile.peak_kw, views.DECIMALS),
            "duration_s": round(appliance.profile.seconds),
            "interruptible": appliance.interruptible,
            "trigger": appliance.trigger,
            "ends": appliance.ends,
            "idle": "on" if appliance.idle_on else "off",
            "has_plug": appliance.plug is not None,
            "status": status and views.appliance_json(status, zone),
            "runs": [views.open_run_json(run, rows.get(run.key), zone) for run in (status.runs if status else ())],
        }

    def _problem(self, problem: Notice) -> views.Json:
        """Its appliance may have left the settings."""
        name = problem.appliance
        label = name and (each.shown_name if (each := self._home.appliances.get(name)) else display_name(name))
        return {"type": problem.type, "message": problem.message, "appliance": name, "label": label}
