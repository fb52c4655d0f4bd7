"""A run's window: from the settings for a repeat, and from the settings and its own fields for a request."""

from dataclasses import replace
from datetime import date

from hemsd.control import phrases
from hemsd.control.events import Requested, When
from hemsd.control.limits.headroom import TOLERANCE_KW, period_mean_kw
from hemsd.control.state.run_times import clipped, merged
from hemsd.control.view import HouseView
from hemsd.model.appliance import Appliance, Kind
from hemsd.model.errors import InputError
from hemsd.model.load import peak_kw
from hemsd.model.run import SLACK_S, Run
from hemsd.model.time import DAY, Instant, TimeOfDay

MAX_AHEAD_S = 7 * DAY


def repeat_run(house: HouseView, appliance: Appliance, day: date) -> Run:
    assert appliance.ideal_start is not None
    zone, duration_s = house.home.zone, round(appliance.profile.seconds)
    earliest = ideal_start = appliance.ideal_start.on(day, zone)
    finish_by = ideal_start + duration_s
    if appliance.kind is Kind.SHIFTABLE:
        if appliance.earliest:
            earliest = appliance.earliest.last_until(ideal_start, zone)
        deadline = house.choices.finish_by(appliance.name)
        finish_by = deadline.first_after(ideal_start, zone) if deadline else earliest + DAY
        # The spring change can take an hour out of a window that only just held its run.
        finish_by = max(finish_by, earliest + duration_s)
    key = f"{appliance.name}@{day}"
    return Run(key, appliance.name, "repeat", earliest, earliest, ideal_start, finish_by, duration_s)


def new_run(house: HouseView, name: str, at: Instant) -> Run:
    appliance = house.appliances[name]
    start, duration_s = int(at), round(appliance.profile.seconds)
    run = Run(house.agenda.new_key(name), name, "request", at, start, start, start, duration_s)
    return replace(run, energy_kwh=appliance.energy_kwh) if appliance.ends == "timer" else run


def hand_run(house: HouseView, name: str, at: Instant) -> Run:
    run = new_run(house, name, at)
    return replace(run, source="hand", finish_by=run.ideal.end, forced=True, energy_kwh=None)


def requested_run(house: HouseView, request: Requested, waiting: Run | None = None) -> Run:
    """A new run, or `waiting` with the fields that the request gives. Raises InputError if it can't be done."""
    appliance, now = house.appliances[request.appliance], int(house.now)
    run = waiting or new_run(house, appliance.name, house.now)
    if (duration_s := _duration_s(appliance, request)) and not (run.stages and request.energy_kwh == run.energy_kwh):
        energy_kwh = request.energy_kwh if appliance.ends == "timer" else None
        run = replace(run, duration_s=duration_s, energy_kwh=energy_kwh, stages=())
    run = _with_start(house, run, request)
    if run == waiting and request.finish_by is None:
        return run
    if request.finish_by is not None:
        start = run.earliest if request.ideal_start is None else run.ideal_start
        run = replace(run, finish_by=int(_deadline(house, request.finish_by, max(now, start))))
    elif waiting is None or not _fits(house, run):
        run = with_default_deadline(house, run)
        if appliance.earliest and (request.earliest, request.ideal_start) == (None, None) and not waiting:
            opens = appliance.earliest.last_until(run.finish_by - run.duration_s, house.home.zone)
            later = replace(run, earliest=max(now, opens))
            if house.choices.finish_by(appliance.name) and _fits(house, later):
                run = later
    if run != waiting:
        excused = request.finish_by is None and _mostly_fits(house, run)
        if not excused and (reason := why_it_cannot_finish(house, run)):
            raise InputError(f"{reason}. Give a later finish_by.")
        check_power(house, run)
    return run


def with_default_deadline(house: HouseView, run: Run) -> Run:
    """The appliance's `finish_by`, on the first day on which most of the run fits, or else the horizon's end."""
    deadline, start = house.choices.finish_by(run.appliance), max(house.now, run.ideal_start)
    run = replace(run, finish_by=start if deadline else house.slot_start(start) + house.home.planner.horizon_s - DAY)
    for _ in range(3):
        finish_by = deadline.first_after(run.finish_by, house.home.zone) if deadline else run.finish_by + DAY
        run = replace(run, finish_by=finish_by)
        if _mostly_fits(house, run) if deadline else _fits(house, run):
            break
    return run


def deadline_remark(house: HouseView, run: Run) -> str | None:
    """What a person must know of a default deadline: that it will be missed, or that it has moved on by a day."""
    if reason := why_it_cannot_finish(house, run):
        return f"{reason}, so it starts as soon as it can and will be late."
    deadline = house.choices.finish_by(run.appliance)
    if deadline and (first := deadline.first_after(max(house.now, run.ideal_start), house.home.zone)) < run.finish_by:
        return f"Too little of it would fit before {house.clock(first)}, so it is due by {house.clock(run.finish_by)}."
    return None


def _duration_s(appliance: Appliance, request: Requested) -> int | None:
    seconds = request.duration_s
    if request.energy_kwh is not None:
        if seconds is not None:
            raise InputError("Give either duration or energy, not both.")
        if not appliance.profile.energy_kwh:
            raise InputError(f"{appliance.name} draws no power, so it needs a duration and not an energy.")
        seconds = request.energy_kwh / appliance.profile.energy_kwh * appliance.profile.seconds
    if seconds is None:
        return None
    if not 1 <= seconds <= DAY:
        field = "duration" if request.energy_kwh is None else "energy"
        raise InputError(f"That {field} means a run of {phrases.length(seconds)}; a run lasts from 1 s to 24 h.")
    return round(seconds)


def _with_start(house: HouseView, run: Run, request: Requested) -> Run:
    now, zone = int(house.now), house.home.zone
    earliest, ideal_start = run.earliest, run.ideal_start
    if request.ideal_start is not None:
        earliest = ideal_start = _next(house, request.ideal_start, run.ideal_start)
    if isinstance(request.earliest, TimeOfDay) and request.ideal_start is not None:
        earliest = request.earliest.last_until(ideal_start, zone)
    elif request.earliest is not None:
        earliest = _next(house, request.earliest, run.earliest)
        if isinstance(request.earliest, TimeOfDay):
            # "From 22:00, by 07:00", sent at 23:00, means tonight.
            opened = request.earliest.last_until(now, zone)
            deadline = request.finish_by or house.choices.finish_by(run.appliance)
            if deadline is not None and now + run.duration_s <= _deadline(house, deadline, opened) < earliest:
                earliest = opened
    if earliest <= now:
        earliest = min(run.earliest, now)
    if request.ideal_start is not None and ideal_start < earliest:
        raise InputError(f"ideal_start, {house.clock(ideal_start)}, is before earliest, {house.clock(earliest)}.")
    if request.earliest is not None:
        ideal_start = max(ideal_start, earliest)
    if ideal_start > now + MAX_AHEAD_S:
        raise InputError(f"A start at {house.clock(ideal_start)} is too far ahead; ask within 7 days of it.")
    return replace(run, earliest=earliest, ideal_start=ideal_start)


def _next(house: HouseView, when: When, known: Instant) -> int:
    """The instant that a start time means. A past one means now, or what was already known."""
    if isinstance(when, TimeOfDay):
        if when.last_until(known, house.home.zone) == known:
            return int(known)
        when = when.first_after(house.now - SLACK_S, house.home.zone)
    return int(when if when > house.now else min(known, house.now))


def _deadline(house: HouseView, when: When, start: Instant) -> Instant:
    return when.first_after(start, house.home.zone) if isinstance(when, TimeOfDay) else when


def _room_s(house: HouseView, run: Run) -> float:
    """The running time that its window has left, outside the quiet hours."""
    appliance, start = house.appliances[run.appliance], max(int(house.now), run.earliest)
    end = min(run.finish_by, start + MAX_AHEAD_S)
    if end <= start:
        return 0.0
    quiet = merged(clipped(house.quiet_spans(appliance, start, end), start, end))
    edges = [start, *(edge for span in quiet for edge in span), end]
    gaps = [after - before for before, after in zip(edges[::2], edges[1::2], strict=True)]
    return sum(gaps) if appliance.interruptible else max(gaps)


def _fits(house: HouseView, run: Run) -> bool:
    return _room_s(house, run) >= int(run.left_s(house.now))


def _mostly_fits(house: HouseView, run: Run) -> bool:
    return _room_s(house, run) > run.left_s(house.now) / 2


def why_it_cannot_finish(house: HouseView, run: Run) -> str | None:
    if _fits(house, run):
        return None
    needs = f"{run.appliance} needs {phrases.length(run.left_s(house.now))}"
    if run.finish_by <= house.now:
        return f"{needs}, and the deadline, {house.clock(run.finish_by)}, has passed"
    outside = " outside its quiet hours" if house.appliances[run.appliance].quiet_hours else ""
    room = phrases.length(_room_s(house, run))
    return f"{needs} and has {room}{outside} before the deadline at {house.clock(run.finish_by)}"


def check_power(house: HouseView, run: Run, *, urgent: bool = False) -> None:
    """Refuse a run that would pass a limit of the settings even at the quietest time of its window."""
    limits = [("max_power", house.home.max_power_kw, house.profile(run).peak_kw)]
    if house.home.max_average_power_kw is not None and not urgent:
        limits.append(("max_average_power", house.home.max_average_power_kw, period_mean_kw(house, run)))
    start = max(house.now, run.earliest)
    draws = house.base.draws(start, min(max(run.finish_by, start + 1), start + DAY))
    base_kw = min(peak_kw(draws, draw.start, draw.start + 1) for draw in draws)
    for setting, limit_kw, own_kw in limits:
        if limit_kw is not None and base_kw + own_kw > limit_kw + TOLERANCE_KW:
            raise InputError(
                f"{run.appliance} would need {phrases.kw(base_kw + own_kw)} with the base load of "
                f"{phrases.kw(base_kw)}, and {setting} is {phrases.kw(limit_kw)}. Lower its power or raise {setting}."
            )


def on_set_time(house: HouseView, run: Run, at: Instant) -> Run:
    """A lamp that comes on late still goes off at its set time."""
    timed = run.source == "repeat" and not house.shiftable(run) and house.appliances[run.appliance].ends == "timer"
    if not timed or run.forced or at + run.left_s(at) <= run.finish_by + SLACK_S:
        return run
    return replace(run, duration_s=max(1, int(run.done_s(at) + run.finish_by - at)), amended=True)
