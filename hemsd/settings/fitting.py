"""Whether an appliance's run fits its window and its quiet hours."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

from hemsd.model.appliance import Appliance, Kind
from hemsd.model.home import MAX_HORIZON_S
from hemsd.model.time import DAY, Span, TimeOfDay
from hemsd.text.quantities import format_duration

_UTC = ZoneInfo("UTC")
_SOME_MIDNIGHT = 10_000 * DAY


def daily_window(appliance: Appliance) -> Span | None:
    """The window of a repeating run, in seconds from the midnight before its ideal start."""
    if not appliance.repeat or not appliance.ideal_start:
        return None
    ideal = _SOME_MIDNIGHT + appliance.ideal_start.seconds
    start = appliance.earliest.last_until(ideal, _UTC) if appliance.earliest else ideal
    end = appliance.finish_by.first_after(ideal, _UTC) if appliance.finish_by else start + DAY
    return Span(start - _SOME_MIDNIGHT, end - _SOME_MIDNIGHT)


def describe_window(window: Span) -> str:
    return f"{TimeOfDay(int(window.start) % DAY)} to {TimeOfDay(int(window.end) % DAY or DAY)}"


def misfit(appliance: Appliance) -> tuple[str, str] | None:
    """The key to blame and the message, if no run fits its window and quiet hours on a day with no clock change."""
    if appliance.kind is Kind.FIXED:
        return None
    needed_s, window = appliance.profile.seconds, daily_window(appliance)
    run = f"The run takes {format_duration(needed_s)}"
    if window and appliance.ideal_start and appliance.kind is Kind.NON_SHIFTABLE:
        set_time_s = appliance.ideal_start.seconds
        window = Span(set_time_s, min(set_time_s + needed_s, window.end if appliance.finish_by else 2 * DAY))
    if window and window.seconds < needed_s:
        return "finish_by", (
            f"{run}, but {describe_window(window)} is only {format_duration(window.seconds)}. "
            "Widen the window or shorten the run."
        )
    if not appliance.quiet_hours:
        return None

    gaps_s = sorted(_gaps_s(appliance, window or Span(0, MAX_HORIZON_S)), reverse=True)
    if appliance.interruptible:
        room_s = sum([gap for gap in gaps_s if gap >= min(appliance.min_on_s, needed_s)][: appliance.max_starts])
    else:
        room_s = max(gaps_s, default=0)
    if room_s >= needed_s:
        return None
    within = f" from {describe_window(window)}" if window else ""
    return "quiet_hours", (
        f"{run}, but the quiet hours leave it only {format_duration(room_s)}{within}. "
        "Shorten them, or move or shorten the run."
    )


def _gaps_s(appliance: Appliance, window: Span) -> Iterator[float]:
    at, end = _SOME_MIDNIGHT + window.start, _SOME_MIDNIGHT + window.end
    for quiet in sorted(span for hours in appliance.quiet_hours for span in hours.spans(at, end, _UTC)):
        if quiet.start > at:
            yield quiet.start - at
        at = max(at, quiet.end)
    if end > at:
        yield end - at
