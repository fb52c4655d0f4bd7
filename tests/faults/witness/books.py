"""What is booked is what was drawn, once, and each load by itself."""

from itertools import pairwise

from hemsd.model.time import HOUR, MINUTE
from tests.faults.timelines import both, seconds, within
from tests.faults.witness import facts
from tests.faults.world.devices import Car, Machine

TOLERANCE_KWH, TOLERANCE_SHARE = 0.05, 0.03


def judge(world, outlet, verdict):
    bookings = sorted(world.heard.bookings[outlet])
    for earlier, later in pairwise(bookings):
        if later.start < earlier.end - MINUTE:
            excuses = {"a wrong clock": within(facts.wrong_clock(world, outlet), earlier.start, later.at)}
            excuses |= facts.forgotten(outlet, earlier.start, later.at)
            verdict.unless(excuses, "run booked twice", outlet, later.start, "two bookings overlap")
    if not outlet.metered or "kind" in outlet.keys:
        return
    for booking in bookings:
        verdict.judged["bookings"] += 1
        _judge_energy(world, outlet, booking, verdict)
    for start, end in _work(outlet):
        _judge_booked(world, outlet, start, end, bookings, verdict)
    if isinstance(outlet.device, Machine):
        for earlier, later in pairwise(wash for wash in outlet.device.washes if wash.done_at):
            _judge_apart(world, outlet, earlier, later, bookings, verdict)


def _work(outlet):
    device = outlet.device
    if isinstance(device, Machine):
        return [(wash.first_draw_at, wash.done_at) for wash in device.washes if wash.done_at]
    if isinstance(device, Car):
        return [(charge.plugged_at, charge.left_at) for charge in device.charges if charge.left_at < float("inf")]
    return []


def _allowances(world, outlet, start, end):
    on, per_s = within(facts.powered(outlet), start, end), facts.rating_kw(outlet) / HOUR
    rises_kw = sum(max(0, b[2] - a[2]) for a, b in pairwise(outlet.power.pieces(start - 1, end)))
    unseen = within(facts.out_of_reach(world, outlet), start, end)
    return {
        "out of reach": seconds(unseen) * per_s,
        "read once a minute": 0 if outlet.prompt else rises_kw * MINUTE / HOUR,
        "progress lost in a kill": seconds(both(on, facts.unsaved(world, start, end))) * per_s,
        "a dry run, or not in the settings": seconds(within(facts.unmanaged(outlet), start, end)) * per_s,
    }


def _judge_energy(world, outlet, booking, verdict):
    start, end, booked_kwh, at = booking
    drawn_kwh = outlet.power.kwh(start, end)
    error_kwh = abs(booked_kwh - drawn_kwh) - TOLERANCE_KWH - TOLERANCE_SHARE * drawn_kwh
    if error_kwh > 0:
        detail = f"{booked_kwh:.2f} kWh booked, {drawn_kwh:.2f} drawn ({outlet.counter} counter)"
        verdict.beyond(error_kwh, _allowances(world, outlet, start, end), "wrong energy booked", outlet, at, detail)


def _judge_booked(world, outlet, start, end, bookings, verdict):
    drawn_kwh = outlet.power.kwh(start, end)
    spans = within([(booking.start, booking.end) for booking in bookings], start, end)
    missing_kwh = drawn_kwh - sum(outlet.power.kwh(*span) for span in spans)
    if (error_kwh := missing_kwh - TOLERANCE_KWH - TOLERANCE_SHARE * drawn_kwh) > 0:
        allowances = _allowances(world, outlet, start, end)
        allowances |= dict.fromkeys(facts.forgotten(outlet, start, end + 24 * HOUR), drawn_kwh)
        detail = f"{missing_kwh:.2f} kWh of {drawn_kwh:.2f} lie outside every booking"
        verdict.beyond(error_kwh, allowances, "energy not booked", outlet, start, detail)


def _judge_apart(world, outlet, earlier, later, bookings, verdict):
    first, second = earlier.done_at - earlier.age_s / 2, later.done_at - later.age_s / 2
    if any(booking.start < first and second < booking.end for booking in bookings):
        gap_s = later.first_draw_at - earlier.done_at
        excuses = {
            "out of reach": seconds(within(facts.out_of_reach(world, outlet), earlier.first_draw_at, second)) > MINUTE
        }
        excuses["under 8 minutes apart, within the first's duration"] = (
            gap_s < 8 * MINUTE and earlier.age_s < facts.duration_s(outlet)
        )
        detail = f"two loads, {gap_s / MINUTE:.0f} min apart"
        verdict.unless(excuses, "loads booked as one", outlet, later.first_draw_at, detail)
