"""A plug with nothing to do returns to its idle state, or is reported. No relay flaps."""

import re
from itertools import pairwise

from hemsd.model.time import HOUR, MINUTE
from tests.faults.timelines import both, joined, seconds, within, without
from tests.faults.witness import facts
from tests.faults.world.devices import Car, Heater, Machine

MAX_OVERRUN_S = 3 * HOUR
QUIET_FOR_S = 40 * MINUTE
ANSWER_S = 2 * MINUTE
MOST_PULSES = 3


def judge(world, outlet, verdict):
    _judge_flapping(outlet, verdict)
    astray = within(outlet.relay.spans(lambda relay: relay.on != outlet.idle_on), world.start, world.now)
    for start, end in without(both(astray, outlet.managed.spans()), _in_use(world, outlet)):
        verdict.judged["returns to idle"] += 1
        unreported = without([(start, end)], _shown(world, outlet))
        _judge(world, outlet, unreported, _lingers_s(outlet), verdict)
    if not isinstance(outlet.device, Machine):
        left_on = both(outlet.relay.spans(lambda relay: relay == (True, "hemsd")), facts.unmanaged(outlet))
        for span in within(left_on, world.start, world.now):
            verdict.judged["plugs on when they left the settings"] += 1
            owed = world.heard.problems.spans(lambda types: "off_owed" in types)
            _judge(world, outlet, without([span], owed), ANSWER_S, verdict)


def _judge_flapping(outlet, verdict):
    changes = pairwise(zip(outlet.relay.times, outlet.relay.values, strict=True))
    pulses = [
        (start, start + 10 * MINUTE)
        for (start, first), (end, second) in changes
        if (first, second) == ((True, "hemsd"), (False, "hemsd")) and end - start < MINUTE
    ]
    for start, end in joined(pulses):
        if (count := len(within(pulses, start, end))) > MOST_PULSES:
            verdict.broke("relay flaps", outlet, start, f"on for under a minute, {count} times in a row")


def _judge(world, outlet, spans, usual_s, verdict):
    if spans:
        allowances = {
            "out of reach": seconds(both(spans, facts.out_of_reach(world, outlet))),
            "left so by a person": seconds(both(spans, outlet.relay.spans(lambda relay: relay.by == "person"))),
            "a damaged document": seconds(spans) * ("a damaged document" in _forgotten(outlet, spans[0][0])),
        }
        detail = f"{'off' if outlet.idle_on else 'on'} for {seconds(spans) / MINUTE:.0f} min, unreported"
        verdict.beyond(seconds(spans) - usual_s, allowances, "plug not idle", outlet, spans[0][0], detail)


def _forgotten(outlet, at):
    return facts.forgotten(outlet, at - 24 * HOUR, at + HOUR)


def _in_use(world, outlet):
    device = outlet.device
    if isinstance(device, Heater):
        # The time that hemsd gives a heater is judged by its hours.
        return outlet.relay.spans(lambda relay: relay.by == "hemsd")
    if isinstance(device, Car):
        return joined((charge.came_at, charge.left_at) for charge in device.charges)
    return joined((wash.loaded_at, wash.done_at or wash.given_up_at) for wash in device.washes)


def _lingers_s(outlet):
    """For how long the settings let a plug keep its power after the work."""
    if isinstance(outlet.device, Heater) or outlet.idle_on:
        return ANSWER_S
    return facts.duration_s(outlet) + MAX_OVERRUN_S + QUIET_FOR_S


def _shown(world, outlet):
    """A plug that hemsd did not switch, or was made to forget, is reported by a state which says how it is."""
    word = r"\boff\b" if outlet.idle_on else r"\bon\b"
    says_so = world.heard.statuses[outlet].spans(lambda s: s and (s.state != "idle" or re.search(word, s.reason)))
    # With no meter, a late OFF could cut a load that was started meanwhile.
    blind = isinstance(outlet.device, Machine) and not outlet.metered
    unheard = facts.out_of_reach(world, outlet) if blind else []
    spans = outlet.relay.spans(lambda relay: relay.on != outlet.idle_on)
    let_go = [span for span in spans if facts.forgotten(outlet, *span) or seconds(within(unheard, *span)) > ANSWER_S]
    by_others = both(says_so, joined(outlet.relay.spans(lambda relay: relay.by != "hemsd"), let_go))
    problems = world.heard.problems.spans(lambda types: types & {"no_draw", "stalled", "off_owed"})
    return joined(by_others, problems)
