"""Physical facts that several promises are judged by, as spans of true time."""

from datetime import timedelta
from functools import lru_cache

from hemsd.model.time import DAY, HOUR, MINUTE, local
from hemsd.text.quantities import parse_duration_s, parse_power_kw, parse_time_of_day
from tests.faults.timelines import Timeline, both, joined, within
from tests.faults.world.devices import Machine
from tests.faults.world.world import ZONE

PAUSE_WITHIN_S = 3 * MINUTE
MANUAL_HOLD_S = HOUR
COOL_OFF_S = 7 * MINUTE
"""A shed load stays off for five minutes, and must have fitted under the readings of the last two."""
END_SHOWS_S = 5 * MINUTE
"""A shorter stillness may be a pause between two rinses, so nobody can know sooner that a cycle has ended."""
STORED_EVERY_S = 10 * MINUTE
WARNINGS = {"deadline_missed", "deadline_at_risk", "no_room", "skipped"}

remembered = lru_cache(maxsize=16)


def duration_s(outlet):
    return parse_duration_s(outlet.keys["duration"])


def rating_kw(outlet):
    return parse_power_kw(outlet.keys["power"])


@remembered
def powered(outlet):
    return outlet.relay.spans(lambda relay: relay.on)


@remembered
def out_of_reach(world, outlet):
    """hemsd is down, the broker or the plug is away, or a message is lost or late."""
    return joined(world.host.down.spans(), world.network.outages.spans(), outlet.away.spans(), outlet.delays)


def unmanaged(outlet):
    return outlet.managed.spans(lambda managed: not managed)


def wrong_clock(world, outlet):
    """When the clock was wrong, and the times that it showed instead. What can't be paused goes on after that."""
    steps = [piece for piece in world.host.clock_error.pieces() if piece[2]]
    starts = [] if outlet.keys.get("interruptible") else [start for start, _ in powered(outlet)]
    return joined(
        (start + shift, end + shift + duration_s(outlet) * any(start <= at <= end + 1 for at in starts))
        for start, end, error_s in steps
        for shift in (0, error_s)
    )


def held_by_hand(outlet):
    changes = zip(outlet.relay.times, outlet.relay.values, strict=True)
    return joined((at, at + MANUAL_HOLD_S) for at, relay in changes if relay == (False, "person"))


def crowded_out(world, outlet):
    """The rest of the home left it no room under max_power."""
    room_kw = world.settings.max_kw - rating_kw(outlet)
    pieces = world.mains.total.pieces(world.start, world.now)
    return joined((start, end + COOL_OFF_S) for start, end, kw in pieces if kw - outlet.power.at(start) > room_kw)


def at_work(outlet):
    """It has power, and may draw its rating at any moment."""
    if not isinstance(outlet.device, Machine):
        return powered(outlet)
    washes = joined((wash.started_at, wash.done_at or wash.given_up_at) for wash in outlet.device.washes)
    return both(washes, powered(outlet))


def room_taken(world, outlet):
    room_kw = world.settings.max_kw - world.settings.base_kw - rating_kw(outlet)
    others = [(rating_kw(other), at_work(other)) for other in world.outlets if other is not outlet]
    edges = sorted(
        (at, sign * kw) for kw, spans in others for span in spans for at, sign in zip(span, (1, -1), strict=True)
    )
    taken = Timeline(0.0)
    for at, change_kw in edges:
        taken.set(at, taken.last + change_kw)
    return joined((start, end + END_SHOWS_S) for start, end in taken.spans(lambda taken_kw: taken_kw > room_kw))


@remembered
def hindrances(world, outlet):
    """Each reason for which hemsd could not, or was not to, give the plug power."""
    return {
        "out of reach": out_of_reach(world, outlet),
        "a paused home": world.paused.spans(),
        "a dry run, or not in the settings": unmanaged(outlet),
        "a wrong clock": wrong_clock(world, outlet),
        "switched off by hand": held_by_hand(outlet),
        "no room under max_power": crowded_out(world, outlet),
        "its room was kept for another load at work": room_taken(world, outlet),
    }


def unsaved(world, start, end):
    """The progress that each kill took with it."""
    return within(joined((at - STORED_EVERY_S, at) for at, _ in world.host.down.spans()), start, end)


def forgotten(outlet, start, end):
    return {why: True for at, why in outlet.forgotten if start <= at <= end}


def windows(world, outlet):
    """For each day of a repeat: when its window opens, its deadline, and when the next opens."""
    keys, first = outlet.keys, local(world.start, ZONE).date()
    opens = parse_time_of_day(keys.get("earliest") or keys["ideal_start"])
    for number in range(-1, int((world.now - world.start) / DAY) + 3):
        start, end = (opens.on(first + timedelta(days=number + more), ZONE) for more in (0, 1))
        if keys.get("finish_by"):
            yield start, parse_time_of_day(keys["finish_by"]).first_after(start, ZONE), end
        else:
            yield start, start + (duration_s(outlet) if "kind" in keys else DAY), end


def judge_miss(world, outlet, verdict, since, deadline, until, excuses):
    """Something wanted since then was not done by its deadline. That must be said within an hour of `until`."""
    verdict.judged["missed deadlines"] += 1
    until += HOUR
    for start, end in out_of_reach(world, outlet):
        until += end - start if deadline <= end and start <= until else 0

    def among(notices):
        return any(since <= at <= until and type in WARNINGS for at, type in notices[outlet])

    if not among(world.heard.notices):
        excuses = {
            "killed between its commit and the message": among(world.heard.unsent),
            "a wrong clock": within(wrong_clock(world, outlet), since, max(deadline, until - HOUR)),
            "a dry run, or not in the settings": within(unmanaged(outlet), since, until),
            **forgotten(outlet, since, until),
            **excuses,
        }
        verdict.unless(excuses, "miss not announced", outlet, deadline, "nothing was said of this deadline")
