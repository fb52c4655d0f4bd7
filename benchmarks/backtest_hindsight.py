"""The most that any schedule could have saved in a back-test, by HiGHS, with no code of the planner's.

It knows every price and every request beforehand, and keeps the windows, `min_on` and the PAR limit. `after` and
`max_power` are dropped, and the program is the linear relaxation. Prices, slots and the stages of a profile all change
on a 5-minute grid, so a schedule that switches at any second is a mix of ones on the grid: the bound holds for it too.
"""

from collections.abc import Iterator, Sequence

import highspy
import numpy as np

from hemsd.control.state.base_load import BaseLoad
from hemsd.model.load import Draw, slot_averages_kw
from hemsd.model.prices import cost_of
from hemsd.model.time import MINUTE, slot_start
from hemsd.prices.spans import clipped
from hemsd.simulation.backtest.judge import Outcome, PeakLimit
from hemsd.simulation.backtest.result import Result, figures
from hemsd.simulation.backtest.uses import Use

STEP_S = 5 * MINUTE


def most_saving(result: Result) -> float:
    # With every run open until its deadline, the limits are the highest that any schedule could have had.
    limit = PeakLimit(result.home, [Outcome(each.use, [], [], 0.0, None) for each in result.outcomes])
    uses = [each.outcome.use for day in result.days for each in day.bookings if each.outcome.use.shiftable]
    least_cost = sum(_least_cost(group, result, limit) for group in _overlapping_groups(uses))
    return figures(result.days).unscheduled.cost - least_cost


def _overlapping_groups(uses: Sequence[Use]) -> Iterator[list[Use]]:
    group: list[Use] = []
    for use in sorted(uses, key=lambda use: use.earliest):
        if group and use.earliest >= max(each.finish_by for each in group):
            yield group
            group = []
        group.append(use)
    yield group


def _least_cost(uses: Sequence[Use], result: Result, limit: PeakLimit) -> float:
    home, slot_s = result.home, result.home.planner.slot_s
    first = slot_start(min(use.earliest for use in uses), slot_s, home.zone)
    edges = range(first, int(max(use.finish_by for use in uses)) + slot_s, slot_s)
    prices = clipped(result.prices, first, edges[-1])

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    base_kw = slot_averages_kw(BaseLoad(home, {}).draws(first, edges[-1]), edges)
    for start, taken_kw in zip(edges, base_kw, strict=False):
        highs.addRow(-highs.inf, max(0.0, limit.in_slot_kw(start) - taken_kw) + 1e-6, 0, [], [])
    for use in uses:
        count, choices = _choices(use)
        own_row = highs.getNumRow()
        highs.addRow(count, count, 0, [], [])
        for draws in choices:
            loads_kw = np.array(slot_averages_kw(draws, edges))
            slots = np.flatnonzero(loads_kw).tolist()
            highs.addCol(cost_of(draws, prices), 0, 1, len(slots) + 1, [*slots, own_row], [*loads_kw[slots], 1.0])
        if use.appliance.interruptible:
            steps = range(highs.getNumCol() - len(choices), highs.getNumCol())
            _keep_on(highs, steps, use.appliance.min_on_s // STEP_S)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SystemExit(f"HiGHS found no schedule for the runs of {uses[0].day}.")
    return highs.getInfo().objective_function_value


def _keep_on(highs: highspy.Highs, steps: range, least: int) -> None:
    """A step is on if a piece began in it or in the `least` - 1 before it, and none begins too near the end."""
    begins = range(steps.stop, steps.stop + len(steps))
    for index, step in enumerate(steps):
        highs.addCol(0, 0, int(index + least <= len(steps)), 0, [], [])
        before, recent = steps[max(0, index - 1) : index], begins[max(0, index - least + 1) : index + 1]
        highs.addRow(0, highs.inf, 2 + len(before), [begins[index], step, *before], [1, -1] + [1] * len(before))
        highs.addRow(0, highs.inf, 1 + len(recent), [step, *recent], [1] + [-1] * len(recent))


def _choices(use: Use) -> tuple[float, list[list[Draw]]]:
    """How many are needed of the choices: the starts of an unbroken run, or the steps of an interruptible one."""
    profile, earliest, finish_by = use.appliance.profile, int(use.earliest), int(use.finish_by)
    lengths_s = [] if use.appliance.interruptible else [stage.seconds for stage in profile.stages]
    if any(seconds % STEP_S for seconds in (earliest, finish_by, *lengths_s)):
        raise SystemExit(f"{use.id} is off the 5-minute grid, so the bound would not hold.")
    if use.appliance.interruptible:
        (stage,) = profile.stages
        steps = range(earliest, finish_by, STEP_S)
        return stage.seconds / STEP_S, [[Draw(at, at + STEP_S, stage.power_kw)] for at in steps]
    return 1, [profile.draws_from(at) for at in range(earliest, finish_by - int(profile.seconds) + 1, STEP_S)]
