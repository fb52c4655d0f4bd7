"""The energy that was requested arrives, and no more."""

from hemsd.model.time import HOUR, MINUTE
from tests.faults.timelines import both, joined, seconds, within, without
from tests.faults.witness import facts

TOLERANCE_KWH = 0.15
"""A minute at the full rating, and one step of a coarse counter."""


def judge(world, outlet, verdict):
    for charge in outlet.device.charges:
        if charge.ask.status in ("accepted", "duplicate") and charge.left_at <= world.now:
            verdict.judged["charges"] += 1
            _judge_excess(world, outlet, charge, verdict)
            _judge_lack(world, outlet, charge, verdict)


def _judge_excess(world, outlet, charge, verdict):
    start, end = charge.plugged_at, charge.left_at
    on = within(facts.powered(outlet), start, end)

    def kwh(spans):
        return sum(outlet.power.kwh(*span) for span in both(on, spans))

    allowances = {
        "out of reach": kwh(facts.out_of_reach(world, outlet)),
        "not switched on by hemsd": kwh(outlet.relay.spans(lambda relay: relay.by != "hemsd")),
        "a dry run, or not in the settings": kwh(facts.unmanaged(outlet)),
        "progress lost in a kill": kwh(facts.unsaved(world, start, end)) * (outlet.counter == "hourly"),
        **dict.fromkeys(facts.forgotten(outlet, charge.came_at, end), charge.wanted_kwh),
    }
    excess_kwh, detail = charge.got_kwh - charge.wanted_kwh, f"{charge.got_kwh:.2f} kWh for {charge.wanted_kwh}"
    verdict.beyond(excess_kwh - TOLERANCE_KWH, allowances, "too much energy", outlet, on[-1][1] if on else end, detail)


def _judge_lack(world, outlet, charge, verdict):
    due_kwh = min(charge.wanted_kwh, charge.room_kwh) - TOLERANCE_KWH
    accepted = world.heard.deadline(outlet, charge.came_at - 1, charge.left_at, charge.ask)
    deadline = min(accepted or charge.left_at, charge.left_at)
    if accepted == deadline and outlet.power.kwh(charge.came_at, deadline + MINUTE) < due_kwh:
        facts.judge_miss(world, outlet, verdict, charge.came_at, deadline, deadline, {})
    if charge.got_kwh >= due_kwh:
        return
    # How slowly a car charges can't be known before it first draws.
    drawing = within(outlet.power.spans(), charge.plugged_at, deadline)
    off = without([(drawing[0][0] if drawing else charge.plugged_at, deadline)], facts.powered(outlet))
    hindrances = facts.hindrances(world, outlet)
    unused_kwh = seconds(without(off, joined(*hindrances.values()))) * charge.takes_kw / HOUR
    lack_kwh = due_kwh - charge.got_kwh
    hindered_kwh = {why: seconds(both(off, spans)) * charge.takes_kw / HOUR for why, spans in hindrances.items()}
    allowances = {
        "the time left after its first draw was too short": max(0, lack_kwh - seconds(off) * charge.takes_kw / HOUR),
        **hindered_kwh,
        "it left before the accepted deadline": lack_kwh * ((accepted or 0) > charge.left_at),
        **dict.fromkeys(facts.forgotten(outlet, charge.came_at, charge.left_at), lack_kwh),
    }
    detail = f"{charge.got_kwh:.2f} kWh of {due_kwh + TOLERANCE_KWH:.2f}, with time for {unused_kwh:.2f} more"
    verdict.beyond(lack_kwh - TOLERANCE_KWH, allowances, "energy did not arrive", outlet, deadline, detail)
