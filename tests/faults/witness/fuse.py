"""`max_power` holds wherever hemsd could hold it."""

from hemsd.model.time import MINUTE
from tests.faults.timelines import both, joined, seconds, within, without
from tests.faults.witness import facts
from tests.faults.world.devices import Machine

REACTION_S = 90
"""A plug is asked once a minute, a meter lags, and an OFF takes a moment."""
TOLERANCE_KW = 0.05


def judge(world, verdict):
    over = world.mains.total.spans(lambda power_kw: power_kw > world.settings.max_kw + TOLERANCE_KW)
    for start, end in within(over, world.start, world.now):
        verdict.judged["overloads"] += 1
        if end - start <= REACTION_S:
            continue
        culprits = {outlet: _could_end(world, outlet, start, end) for outlet in world.outlets}
        culprit = max(culprits, key=lambda outlet: seconds(culprits[outlet]))
        spans = culprits[culprit]
        if seconds(spans) <= REACTION_S:
            verdict.excused["over max_power: only by loads that hemsd neither began nor may pause"] += 1
            continue
        allowances = {"out of reach": seconds(both(spans, facts.out_of_reach(world, culprit)))}
        if _took_a_stalled_machines_room(world, culprit, spans[0][0]):
            allowances["a stalled machine's room was given to a run that was due"] = seconds(spans)
        if not world.settings.has_meter:
            allowances["a load that no meter showed"] = seconds(both(spans, _unseen(world, culprit, start, end)))
        detail = f"{world.mains.total.at(spans[0][0]):.2f} kW for {seconds(spans):.0f} s"
        verdict.beyond(seconds(spans) - REACTION_S, allowances, "over max_power", culprit, spans[0][0], detail)


def _could_end(world, outlet, start, end):
    """When, in an overload, the outlet drew and hemsd could have paused it, or need not have started it."""
    drawing = both(within(outlet.power.spans(lambda kw: kw > 0.5), start, end), outlet.managed.spans())
    if outlet.keys.get("interruptible"):
        return both(drawing, outlet.relay.spans(lambda relay: relay.by == "hemsd"))
    return [span for span in drawing if _started_into(world, outlet, span[0])]


def _took_a_stalled_machines_room(world, outlet, at):
    """Its deadline could wait no longer for a machine that had stood still for 40 minutes, and may have been done."""
    since = _on_since(outlet, at)
    status = world.heard.statuses[outlet].at(since + 1)
    if outlet.keys.get("interruptible") or not status or not status.finish_by:
        return False
    asked_now = "a person asked" in status.reason or "kind" in outlet.keys
    others = (other for other in world.outlets if other is not outlet and isinstance(other.device, Machine))
    waiting = (other for other in others if _at_work_since(other, since))
    still = any(not within(other.power.spans(lambda kw: kw > 0.01), since - 40 * MINUTE, since) for other in waiting)
    return still and (asked_now or status.finish_by - since <= facts.duration_s(outlet) + 20 * MINUTE)


def _on_since(outlet, at):
    return next((start for start, end in facts.powered(outlet) if start <= at < end), None)


def _at_work_since(outlet, at):
    """When the cycle, or the heating, that it is in at that time last got power."""
    since = _on_since(outlet, at)
    if since is None or not isinstance(outlet.device, Machine):
        return since
    washes = (wash for wash in outlet.device.washes if wash.done_at and wash.started_at <= at < wash.done_at)
    return next((max(since, wash.started_at) for wash in washes), None)


def _started_into(world, outlet, at):
    since = _at_work_since(outlet, at)
    if since is None or since != _on_since(outlet, at) or outlet.relay.at(since).by != "hemsd":
        return False
    if outlet.relay.at(since - 1e-3).by == "power-on" and outlet.relay.at(since - 10 * MINUTE).on:
        return False
    others = (other for other in world.outlets if other is not outlet and not other.keys.get("interruptible"))
    earlier = (other for other in others if (_at_work_since(other, at) or at) < since - REACTION_S)
    known_kw = sum(other.power.at(at) for other in earlier if other.managed.at(since))
    return world.settings.base_kw + known_kw + outlet.power.at(at) > world.settings.max_kw


def _unseen(world, culprit, start, end):
    spans = []
    for outlet in (outlet for outlet in world.outlets if outlet is not culprit):
        drawing = within(outlet.power.spans(lambda kw: kw > 0.1), start, end)
        spans += both(drawing, joined(facts.out_of_reach(world, outlet), facts.unmanaged(outlet)))
        if not outlet.metered and isinstance(outlet.device, Machine):
            expected = joined((since, since + facts.duration_s(outlet)) for since in _starts(outlet))
            spans += without(drawing, expected)
    return joined(spans)


def _starts(outlet):
    asked = [wash.ask.answered_at for wash in outlet.device.washes if wash.way == "start_now"]
    return [start for start, _ in facts.powered(outlet)] + asked
