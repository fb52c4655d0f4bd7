"""What hemsd says and does, without the controller's help, while the controller fails."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from hemsd.control.state.debts import former_plugs, stored_debts
from hemsd.control.state.household import PLUG_KIND, Household
from hemsd.model.home import Home
from hemsd.model.notice import Notice
from hemsd.model.plan import HomeStatus
from hemsd.model.record import Records
from hemsd.model.time import MINUTE, Instant

REBUILD_EVERY_S = 5
RECOVERED_AFTER_S = 15
"""A new controller that works for this long ends the breakdown, so failures that lie further apart never add up."""
GIVE_UP_AFTER_S = MINUTE

FAILING = Notice(
    "controller_failed",
    "hemsd has an internal fault, so plugs may not be switched on time. If it lasts a minute, hemsd switches off "
    "the timed loads and restarts. Please report the lines in its log.",
)


class Breakdown:
    """From a failure until a new controller has proved itself."""

    def __init__(self, elapsed_s: Callable[[], float]) -> None:
        self.hopeless = False
        self._elapsed_s = elapsed_s
        self._began_at_s: float | None = None
        self._rebuilt_at_s = float("-inf")
        self._working = True

    @property
    def under_way(self) -> bool:
        return self._began_at_s is not None

    @property
    def rebuild_is_due(self) -> bool:
        return not self._working and self._elapsed_s() >= self._rebuilt_at_s + REBUILD_EVERY_S

    @property
    def is_over(self) -> bool:
        return self.under_way and self._working and self._elapsed_s() >= self._rebuilt_at_s + RECOVERED_AFTER_S

    def note_failure(self) -> None:
        if self._began_at_s is None:
            self._began_at_s = self._elapsed_s()
        self._working = False
        self.hopeless |= self._elapsed_s() >= self._began_at_s + GIVE_UP_AFTER_S

    def note_rebuild(self) -> None:
        self._working, self._rebuilt_at_s = True, self._elapsed_s()

    def end(self) -> None:
        self._began_at_s = None

    def shown_in(self, status: HomeStatus) -> HomeStatus:
        return replace(status, problems=(FAILING, *status.problems)) if self.under_way else status


def left_on(records: Records, home: Home) -> list[str]:
    """The timed loads that hemsd has switched on, or may have, and that it may switch off."""
    if home.dry_run:
        return []
    owners = {appliance.plug: name for name, appliance in home.appliances.items() if appliance.ends == "timer"}
    owners |= {plug: name for name, plug in former_plugs(home, records).items()}
    names = [owners[debt.plug] for debt in stored_debts(records) if debt.timed and debt.plug in owners]
    # A store of the first format has no debts until a controller has worked on it.
    for name, record in records.get(PLUG_KIND, {}).items():
        appliance = home.appliances.get(name)
        if name in names or appliance is None or appliance.plug is None or appliance.ends != "timer":
            continue
        may_be_on = record.get("commanded") or record.get("pending") or record.get("lost_on_at") is not None
        if may_be_on and record.get("plug") == [appliance.plug.type, appliance.plug.topic]:
            names.append(name)
    return names


def stand_in_status(records: Records, home: Home, now: Instant) -> HomeStatus:
    """For a controller that failed before it gave any."""
    health = dict.fromkeys(("feed", "plugs", "meter"), "problem") | {"broker": "ok"}
    status = HomeStatus(None, True, home.planner.preference, False, home.dry_run, health, ())
    with suppress(Exception):
        house = Household(home, records)
        choices, savings = house.choices, house.ledger.savings(now)
        return replace(status, preference=choices.preference, paused=choices.paused, savings=savings)
    return status
