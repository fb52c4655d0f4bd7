"""Each heater gets its time in each day's window, to within a minute, and no more."""

from hemsd.model.time import DAY, MINUTE
from tests.faults.timelines import both, seconds, within, without
from tests.faults.witness import facts


def judge(world, outlet, verdict):
    wanted_s, owed_s = facts.duration_s(outlet), 0
    for start, deadline, end in facts.windows(world, outlet):
        if end > world.now:
            break
        if not within(outlet.managed.spans(), start, end):
            continue
        _judge_excess(world, outlet, start, end, owed_s, verdict)
        if start >= world.start:
            verdict.judged["days of heaters"] += 1
            _judge_lack(world, outlet, start, deadline, end, verdict)
            if seconds(within(facts.powered(outlet), start, deadline + MINUTE)) < wanted_s - MINUTE:
                _judge_miss(world, outlet, start, deadline, verdict)
        if "kind" not in outlet.keys:
            seen = without(_given(outlet, start, end), facts.out_of_reach(world, outlet))
            owed_s = min(wanted_s, max(0, wanted_s + owed_s - seconds(seen)))


def _given(outlet, start, end):
    return within(outlet.relay.spans(lambda relay: relay == (True, "hemsd")), start, end)


def _on_by_another_days_clock(world, on):
    return bool(both(on, world.host.clock_error.spans(lambda error_s: error_s >= DAY)))


def _given_early(world, outlet, start):
    """Time in the day before a window, which hemsd had good reason to take for that window's run."""
    before = within(facts.powered(outlet), start - DAY, start)
    powered_on = within(outlet.relay.spans(lambda relay: relay == (True, "power-on")), start - DAY, start)
    unheard = [span for span in powered_on if within(facts.out_of_reach(world, outlet), span[0], span[0] + MINUTE)]
    return {
        "it had its run early, by a clock that was a day ahead": seconds(before)
        * _on_by_another_days_clock(world, before),
        "it had its run early, after a reboot that was out of reach": seconds(unheard),
    }


def _skipped_s(world, outlet, start, deadline):
    """A repeat is skipped once a pause of the home has left it too little time."""
    for _, end in within(world.paused.spans(), start, deadline):
        left_s = facts.duration_s(outlet) - seconds(within(facts.powered(outlet), start, end))
        if left_s > deadline - end:
            return left_s
    return 0


def _judge_excess(world, outlet, start, end, owed_s, verdict):
    wanted_s, on = facts.duration_s(outlet), _given(outlet, start, end)
    allowances = {
        "out of reach": seconds(both(on, facts.out_of_reach(world, outlet))),
        "the day before's, finished late": owed_s,
        "a dry run, or not in the settings": seconds(both(on, facts.unmanaged(outlet))),
        "a wrong clock": seconds(both(on, facts.wrong_clock(world, outlet))),
        "another day's run, begun by a clock that showed that day": wanted_s * _on_by_another_days_clock(world, on),
        **dict.fromkeys(facts.forgotten(outlet, start, end), wanted_s),
    }
    detail = f"{seconds(on):.0f} s for {wanted_s} s"
    at = on[-1][1] if on else end
    verdict.beyond(seconds(on) - wanted_s - MINUTE, allowances, "heater ran too long", outlet, at, detail)


def _judge_lack(world, outlet, start, deadline, end, verdict):
    wanted_s, on = facts.duration_s(outlet), facts.powered(outlet)
    got_s = seconds(within(on, start, end))
    off = without([(start, deadline if "kind" in outlet.keys else end)], on)
    allowances = {why: seconds(both(off, spans)) for why, spans in facts.hindrances(world, outlet).items()}
    allowances["a pause left it too little time"] = _skipped_s(world, outlet, start, deadline)
    allowances |= _given_early(world, outlet, start)
    back_at = max((until for _, until in within(facts.unmanaged(outlet), start, deadline)), default=None)
    allowances["put back too late for its duration"] = wanted_s * bool(back_at and deadline - back_at < wanted_s)
    if any(type == "deadline_missed" and end <= at <= end + 2 * MINUTE for at, type in world.heard.notices[outlet]):
        allowances["finished within 10 minutes of its day, and announced"] = seconds(within(on, end, end + 10 * MINUTE))
    allowances["a day shortened by summer time"] = max(0, DAY - (end - start))
    allowances |= dict.fromkeys(facts.forgotten(outlet, start, end), wanted_s)
    detail = f"{got_s:.0f} s of {wanted_s} s"
    verdict.beyond(wanted_s - MINUTE - got_s, allowances, "heater ran too short", outlet, deadline, detail)


def _judge_miss(world, outlet, start, deadline, verdict):
    lack_s = facts.duration_s(outlet) - MINUTE - seconds(within(facts.powered(outlet), start, deadline + MINUTE))
    unseen = without(within(facts.out_of_reach(world, outlet), start, deadline), facts.powered(outlet))
    excuses = {
        "it lacks no more than its plug was off unseen": lack_s <= seconds(unseen),
        **_given_early(world, outlet, start),
        "a paused home": within(world.paused.spans(), start, deadline),
    }
    facts.judge_miss(world, outlet, verdict, start - DAY, deadline, deadline, excuses)
