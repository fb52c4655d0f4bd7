"""Figures as the reasons and events write them."""

from zoneinfo import ZoneInfo

from hemsd.model.time import HOUR, MINUTE, Instant, local

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def clock(at: Instant, now: Instant, zone: ZoneInfo) -> str:
    """The local time, with the day wherever the time alone could mean another."""
    wall = local(round(at), zone)
    if abs(at - now) < 12 * HOUR or wall.date() == local(now, zone).date():
        return f"{wall.hour:02}:{wall.minute:02}"
    if abs(at - now) < 6 * 24 * HOUR:
        return f"{wall:%H:%M} on {WEEKDAYS[wall.weekday()]}"
    return f"{wall:%H:%M on %Y-%m-%d}"


def length(seconds: float) -> str:
    if seconds < 1.5 * MINUTE and round(seconds) != MINUTE:
        return f"{round(seconds)} s"
    hours, minutes = divmod(round(seconds / MINUTE), 60)
    return " ".join(part for part in (hours and f"{hours} h", minutes and f"{minutes} min") if part)


def kw(power_kw: float) -> str:
    return f"{round(power_kw * 1000):g} W" if 0 < power_kw < 0.1 else f"{round(power_kw, 2):g} kW"


def money(amount: float, currency: str) -> str:
    return f"{amount:.{2 if abs(amount) >= 0.01 or not amount else 4}f} {currency}"
