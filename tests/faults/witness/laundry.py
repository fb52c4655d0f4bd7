"""Each load is washed, none is cut, and no run is made up."""

from itertools import pairwise

from hemsd.model.time import HOUR, MINUTE
from tests.faults.timelines import joined, seconds, within, without
from tests.faults.witness import facts

LONGEST_WAIT_S = 30 * HOUR
"""A default deadline may lie a day and a cycle ahead."""
LAST_DRAIN_KWH = 0.003


def judge(world, outlet, verdict):
    for wash in outlet.device.washes:
        verdict.judged["loads"] += 1
        _judge_stops(world, outlet, wash, verdict)
        if wash.given_up_at:
            _judge_unwashed(world, outlet, wash, verdict)
        _judge_deadline(world, outlet, wash, verdict)
    changes = zip(outlet.relay.times[1:], pairwise(outlet.relay.values), strict=True)
    for at, (before, after) in changes:
        if after.by == "hemsd" and before.on == outlet.idle_on != after.on:
            _judge_run(world, outlet, at, before, verdict)


def _end(wash):
    return wash.done_at or wash.given_up_at


def _unheard_s(world, outlet, start, end):
    return seconds(within(facts.out_of_reach(world, outlet), start, end))


def _judge_stops(world, outlet, wash, verdict):
    for at, by, age_s in wash.stops:
        if by == "hemsd" and age_s > facts.PAUSE_WITHIN_S:
            since = wash.started_at
            blind = _unheard_s(world, outlet, wash.loaded_at, since + 1) and not outlet.metered
            excuses = {
                "started out of reach, on a plug with no meter": blind,
                "only its drain had run, and that out of reach": _drained_unheard(world, outlet, wash, at),
                "it looked done, and stood still for 40 minutes": _looked_done(outlet, wash, at),
            }
            verdict.unless(excuses, "load cut", outlet, at, f"{age_s / MINUTE:.1f} min into a load {wash.way}")


def _drained_unheard(world, outlet, wash, at):
    """A machine's own timer can only be known from the drain before it."""
    washed = within(outlet.power.spans(lambda kw: kw > 0.05), wash.started_at, at - facts.PAUSE_WITHIN_S)
    return not washed and _unheard_s(world, outlet, wash.first_draw_at, wash.first_draw_at + 2 * MINUTE) > 0


def _looked_done(outlet, wash, at):
    """No meter can tell the end from a door that opens after the `duration`, or a last drain from the next's first."""
    at, duration_s = at - facts.PAUSE_WITHIN_S, facts.duration_s(outlet)
    work = _work(outlet, wash.started_at, at)
    if not work or at - work[-1][1] < 40 * MINUTE - facts.PAUSE_WITHIN_S:
        return False
    if seconds(work) > 2 * MINUTE + 1:
        return seconds(work) >= 0.85 * duration_s
    for earlier in (other for other in outlet.device.washes if other.done_at and other.done_at <= work[0][0]):
        left_s = duration_s - seconds(_work(outlet, earlier.started_at, earlier.done_at))
        if work[0][0] - earlier.done_at < max(15 * MINUTE, left_s + 10 * MINUTE):
            return True
    return False


def _work(outlet, start, end):
    return within(outlet.power.spans(lambda kw: kw > 0.01), start, end)


def _stopped_as_done(outlet, wash):
    return any(by == "hemsd" and _looked_done(outlet, wash, at) for at, by, _ in wash.stops)


def _judge_unwashed(world, outlet, wash, verdict):
    start, end = wash.loaded_at, wash.given_up_at
    hindered = joined(*facts.hindrances(world, outlet).values())
    last_stop_by = wash.stops[-1][1] if wash.stops else None
    excuses = {
        "its plug's power was cut, and nobody had asked hemsd": last_stop_by == "power cut" and not wash.ask,
        "it looked done, and was switched off": _stopped_as_done(outlet, wash),
        **facts.forgotten(outlet, start, end),
        "hindered until it was given up": seconds(without([(start, end)], hindered)) < LONGEST_WAIT_S,
    }
    verdict.unless(excuses, "load not washed", outlet, start, f"a load {wash.way} got {wash.age_s / MINUTE:.0f} min")


def _judge_deadline(world, outlet, wash, verdict):
    if wash.way == "start_now" or not (wash.ask or outlet.idle_on):
        return
    deadline = world.heard.deadline(outlet, wash.loaded_at, _end(wash), wash.ask)
    if deadline and _end(wash) > deadline + MINUTE:
        had_s = seconds(within(facts.powered(outlet), wash.started_at, deadline + MINUTE))
        left_kwh = outlet.power.kwh(deadline + MINUTE, _end(wash))
        excuses = {
            "longer than its duration, with no meter": not outlet.metered and had_s >= facts.duration_s(outlet),
            "it looked done, and was switched off": _stopped_as_done(outlet, wash),
            "only its drying and last drain were late": wash.done_at and left_kwh < LAST_DRAIN_KWH,
        }
        facts.judge_miss(world, outlet, verdict, wash.loaded_at, deadline, _end(wash), excuses)


def _judge_run(world, outlet, at, before, verdict):
    """hemsd took the plug out of its idle state, which only a load is a reason for."""
    verdict.judged["starts and pauses of machines"] += 1
    earlier = [wash for wash in outlet.device.washes if wash.loaded_at <= at]
    wash = earlier[-1] if earlier else None
    if wash and at <= _end(wash):
        return
    excuses = {
        "power given back after the plug's reboot": before.by == "power-on" and wash,
        "a daily run, with the machine empty": "repeat" in outlet.keys and _is_days_first(world, outlet, at),
        "a daily run, by a wrong clock": "repeat" in outlet.keys and world.host.clock_error.at(at),
        "a request that came too late for its load": any(_asked_late(world, outlet, each) for each in earlier[-2:]),
        "its load was given up": wash and wash.given_up_at,
        **facts.forgotten(outlet, at - 2 * LONGEST_WAIT_S, at),
    }
    verdict.unless(excuses, "run made up", outlet, at, "switched for an empty machine")


def _is_days_first(world, outlet, at):
    start = max(start for start, _, _ in facts.windows(world, outlet) if start <= at)
    loaded = [(wash.loaded_at, _end(wash)) for wash in outlet.device.washes]
    starts = (since for since, _, relay in outlet.relay.pieces(start, at) if since > start and relay == (True, "hemsd"))
    return all(within(loaded, since, since + 1) for since in starts)


def _asked_late(world, outlet, wash):
    """By then the load was well under way, or its start was unheard, so the request reads as one for the next."""
    if not wash.ask or not wash.first_draw_at:
        return False
    answered_at, first_at = wash.ask.answered_at, wash.first_draw_at
    if _unheard_s(world, outlet, first_at, first_at + facts.PAUSE_WITHIN_S) >= facts.PAUSE_WITHIN_S - 1:
        return True
    return answered_at > first_at and _unheard_s(world, outlet, wash.loaded_at, answered_at) > 0
