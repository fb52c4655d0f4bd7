"""Sends the plan and the states when they change, and an event when a problem begins or ends."""

from collections.abc import Iterable
from dataclasses import replace

from hemsd.control.plans.plan import PEAK_EXPLAINED
from hemsd.control.plans.reasons import run_reason
from hemsd.control.state.household import Household
from hemsd.control.telling.status import appliance_status, home_problems, home_status
from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus, HomeStatus, Plan
from hemsd.model.prices import PriceInterval


class Announcer:
    def __init__(self, house: Household) -> None:
        self._house = house
        self._plan: Plan | None = None
        self._shown_from: tuple[Plan, list[tuple[str, str]]] | None = None
        self._appliances: dict[str, ApplianceStatus] = {}
        self._home: HomeStatus | None = None
        self._price: tuple[int, PriceInterval | None] = (-1, None)
        self._problems: dict[tuple[str, str | None], Notice] = {}

    def announce(self, plan: Plan | None, more_problems: Iterable[Notice]) -> None:
        house = self._house
        if plan is None:
            return
        rows = {row.key: row for row in plan.runs}
        runs = [run for key in rows if (run := house.agenda.runs.get(key)) and run.is_open]
        reasons = {run.key: run_reason(house, run, rows[run.key].reason) for run in runs}
        # A plan that still counts a run which has ended is about to be replaced.
        if len(runs) == len(rows):
            self._show_plan(plan, [(run.state.value, reasons[run.key]) for run in runs])
        for name in house.appliances:
            if (status := appliance_status(house, name, rows, reasons)) != self._appliances.get(name):
                self._appliances[name] = status
                house.outbox.append(status)

        planned = (problem for problem in plan.problems if problem.type != PEAK_EXPLAINED)
        problems = {(p.type, p.appliance): p for p in (*planned, *home_problems(house), *more_problems)}
        house.outbox += [problem for key, problem in problems.items() if key not in self._problems]
        for key, old in self._problems.items():
            if key not in problems:
                house.tell("resolved", old.appliance, f"No longer so: {old.message}")
        self._problems = problems
        home = home_status(house, problems.values(), self._price_now(), house.ledger.savings(house.now))
        if home != self._home:
            self._home = home
            house.outbox.append(home)

    def _show_plan(self, plan: Plan, states: list[tuple[str, str]]) -> None:
        """With each run's present state and reason, in the place of those that it was made with."""
        if self._shown_from == (plan, states):
            return
        self._shown_from = plan, states
        pairs = zip(plan.runs, states, strict=True)
        shown = replace(plan, runs=tuple(replace(row, state=state, reason=reason) for row, (state, reason) in pairs))
        if shown != self._plan:
            self._plan = shown
            self._house.outbox.append(shown)

    def _price_now(self) -> PriceInterval | None:
        house, (revision, price) = self._house, self._price
        if revision != house.book.revision or (price and not price.start <= house.now < price.end):
            slot_end = house.slot_start(house.now) + house.home.planner.slot_s
            price = next(iter(house.book.curve(house.now, slot_end, house.now)), None)
            self._price = house.book.revision, price
        if price:
            house.moment.reached(price.end)
        return price
