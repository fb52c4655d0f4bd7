"""No slot's true mean passes the PAR limit, which is worked out here from when people wanted what."""

import math
from collections import Counter

from hemsd.model.time import DAY, HOUR
from hemsd.text.quantities import parse_duration_s
from tests.faults.timelines import both, joined, within
from tests.faults.witness import facts
from tests.faults.world.devices import Car, Machine
from tests.faults.world.homes import PAR_SHARES

TOLERANCE_KW = 0.1
"""A plug may switch a minute late."""


def judge(world, verdict):
    share = PAR_SHARES[world.settings.planner["par_limit"]]
    if share is None:
        return
    slot_s, base_kw = parse_duration_s(world.settings.planner["slot"]), world.settings.base_kw
    unscheduled = [_unscheduled_kw(world, slot_s, aligned) for aligned in (False, True)]
    for start in range(int(world.start), int(world.now) - slot_s, slot_s):
        verdict.judged["slots under a PAR limit"] += 1
        end = start + slot_s
        mean_kw = base_kw + sum(outlet.power.kwh(start, end) for outlet in world.outlets) * HOUR / slot_s
        # A plan looks a day back and a day ahead, and a run that it starts goes on for hours.
        around = range(start - DAY - 6 * HOUR, start + DAY + slot_s, slot_s)
        limit_kw = share * (base_kw + max(pattern[slot] for pattern in unscheduled for slot in around))
        if mean_kw > limit_kw + TOLERANCE_KW:
            allowances = _allowances(world, start, end)
            detail = f"{mean_kw:.2f} kW against {limit_kw:.2f}"
            verdict.beyond(mean_kw - limit_kw - TOLERANCE_KW, allowances, "over the PAR limit", None, start, detail)


def _wishes(world, outlet):
    """The ideal start and the length of each run."""
    device, duration_s = outlet.device, facts.duration_s(outlet)
    if isinstance(device, Car):
        return [(c.ask.answered_at or c.came_at, c.wanted_kwh / c.takes_kw * HOUR) for c in device.charges]
    wishes = []
    if isinstance(device, Machine):
        wishes = [((wash.ask and wash.ask.answered_at) or wash.started_at, duration_s) for wash in device.washes]
    if "repeat" in outlet.keys or "kind" in outlet.keys:
        managed = outlet.managed.spans()
        wishes += [(start, duration_s) for start, _, end in facts.windows(world, outlet) if within(managed, start, end)]
    return wishes


def _unscheduled_kw(world, slot_s, aligned):
    slots = Counter()
    for outlet in world.outlets:
        for start, length_s in _wishes(world, outlet):
            first = int(start // slot_s * slot_s)
            start = first if aligned else start
            for slot in range(first, int(start + length_s) + 1, slot_s):
                slots[slot] += (
                    facts.rating_kw(outlet) * (min(slot + slot_s, start + length_s) - max(slot, start)) / slot_s
                )
    return slots


def _allowances(world, start, end):
    def mean_kw(spans_of):
        spans = ((outlet, span) for outlet in world.outlets for span in within(spans_of(outlet), start, end))
        return sum(outlet.power.kwh(*span) for outlet, span in spans) * HOUR / (end - start)

    raised = world.heard.problems.spans(lambda types: "par_limit_raised" in types)
    kitchen_kwh = max(world.mains.kitchen.kwh(at, at + HOUR) for at in range(int(world.start), int(end), HOUR))
    return {
        "a person's own start": mean_kw(_by_people),
        "out of reach": mean_kw(lambda outlet: facts.out_of_reach(world, outlet)),
        "a dry run, or not in the settings": mean_kw(facts.unmanaged),
        "a wrong clock": mean_kw(lambda outlet: both(facts.powered(outlet), facts.wrong_clock(world, outlet))),
        "the limit was said to be raised": math.inf if within(raised, start - 4 * HOUR, end) else 0,
        "cooking, learnt as base load": kitchen_kwh,
    }


def _by_people(outlet):
    washes = outlet.device.washes if isinstance(outlet.device, Machine) else ()
    at_once = (wash for wash in washes if wash.done_at and (wash.way == "start_now" or not (wash.ask or wash.stops)))
    by_others = outlet.relay.spans(lambda relay: relay.by != "hemsd")
    return joined(by_others, ((wash.started_at, wash.done_at) for wash in at_once))
