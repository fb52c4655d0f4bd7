"""Dates and times: ISO 8601 from programs, and the many spellings of spreadsheets."""

import re
from array import array
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import Literal, TypeAlias
from zoneinfo import ZoneInfo

from hemsd.model.errors import InputError
from hemsd.model.time import DAY, HOUR, MINUTE, Instant, instant_of
from hemsd.text.payloads import quoted
from hemsd.text.zones import zone_of_label

DateOrder: TypeAlias = Literal["dmy", "mdy"]

FIRST_YEAR, LAST_YEAR = 1970, 2199

_EXAMPLE = "Write it like 2026-01-15T07:00:00+01:00."
# The first letters of each month in English, German, French, Dutch, Spanish, Italian and the Nordic languages.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|f[eé]v",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "ma[yijg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckt]t",
    "nov",
    "d[eé][czs]|dic",
)
_CLOCK = re.compile(
    r"(?:(?:,?\s+(?:at\s+|kl\.?\s*|klo\s+)?|t)"
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?|uhr)?"
    r"\s*(?P<zone>[(\[a-z+\u2212-].*)?)?"
)
_DATE = re.compile(
    r"(?:[^\W\d]+\.?,?\s+)??(?P<a>\d{1,4}|[^\W\d]{3,})(?:st|nd|rd|th)?(?P<mark>[-/.\s年])\s*"
    r"(?P<b>\d{1,2}|[^\W\d]{3,})(?:st|nd|rd|th)?[-/.,\s月]+(?P<c>\d{4}|\d{1,2})[.日]?"
)
_EITHER_ORDER = re.compile(r"\s*(?:[^\W\d]+\.?,?\s+)?\d\d?[-/\s]\s*\d\d?[-/.,\s]")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e\+?\d\d?)?")
_DURATION = re.compile(
    r"P(?:(\d{1,5})Y)?(?:(\d{1,5})M)?(?:(\d{1,5})W)?(?:(\d{1,7})D)?"
    r"(?:T(?:(\d{1,7})H)?(?:(\d{1,9})M)?(?:(\d{1,11}(?:\.\d+)?)S)?)?"
)
_SPREADSHEET_EPOCH = datetime.fromisoformat("1899-12-30")


def parse_instant(text: str, zone: ZoneInfo) -> Instant:
    """An ISO 8601 time. One without an offset is local."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise InputError(f"{quoted(text)} is not an ISO 8601 time. {_EXAMPLE}") from None
    return to_instant(_in_range(moment, text), zone)


def to_instant(moment: datetime, zone: ZoneInfo) -> Instant:
    return moment.timestamp() if moment.tzinfo else instant_of(moment, zone)


def parse_iso_duration_s(text: object) -> float:
    """A duration such as `PT15M`. Months and years count as 30 and 365 days."""
    match = _DURATION.fullmatch(text.strip().upper()) if isinstance(text, str) else None
    if not match or not any(match.groups()):
        raise InputError(f"{quoted(text)} is not an ISO 8601 duration. Write it like PT15M or PT1H.")
    scales = (365 * DAY, 30 * DAY, 7 * DAY, DAY, HOUR, MINUTE, 1)
    return sum(float(part) * scale for part, scale in zip(match.groups(), scales, strict=True) if part)


def parse_moment(value: object, order: DateOrder = "dmy") -> datetime:
    """A time in any common spelling, or as a number; naive unless it says where it is.

    `order` matters only where the text leaves it open, as 01/02/2026 does.
    """
    if isinstance(value, str):
        text = value.strip()
        if len(text) > 8 and (text[4] == "-" or text[8] == "T"):
            try:
                moment = datetime.fromisoformat(text)
            except ValueError:
                pass
            else:
                return _in_range(moment, value)
        text = " ".join(text.lower().split())
        found = _from_number(float(text.replace(",", "."))) if _NUMBER.fullmatch(text) else _from_words(text, order)
    else:
        found = _from_number(value) if isinstance(value, int | float) else None
    if found is None:
        raise InputError(f"{quoted(value)} is not a date and time. {_EXAMPLE}")
    return _in_range(found, value)


def is_moment(value: object) -> bool:
    return bool(_readings(value))


def may_have_either_order(value: object) -> bool:
    """Dates that begin with the year, name the month or are written with points have only one."""
    return isinstance(value, str) and bool(_EITHER_ORDER.match(value))


def date_order_of(values: Iterable[object], cure: str) -> DateOrder:
    """Whether a series puts the day or the month first. Refused, with `cure`, if both readings make sense."""
    both: set[tuple[datetime, datetime]] = set()
    example = None
    for value in values:
        if not may_have_either_order(value):
            continue
        readings = _readings(value)
        if len(readings) == 1:
            return next(iter(readings))
        if readings:
            both.add((readings["dmy"].replace(tzinfo=None), readings["mdy"].replace(tzinfo=None)))
            if example is None and readings["dmy"] != readings["mdy"]:
                example = value
    if example is None:
        return "dmy"
    # A series that runs on over midnight in one reading jumps by a month in the other.
    day_first, month_first = (
        all(later - earlier <= timedelta(days=1) for earlier, later in pairwise(sorted(series)))
        for series in zip(*both, strict=True)
    )
    if day_first == month_first:
        raise InputError(f"The date {quoted(example)} is ambiguous: it may have the day or the month first. {cure}")
    return "dmy" if day_first else "mdy"


def instants_in_order(moments: Iterable[datetime], zone: tzinfo) -> Sequence[Instant]:
    """The instants of a series, oldest or newest first, whose local times may pass twice through the autumn hour."""
    instants = array("d")
    passes: dict[Instant, list[tuple[int, Instant]]] = {}
    for moment in moments:
        first, second = both_instants(moment, zone)
        if first < second:
            passes.setdefault(first, []).append((len(instants), second))
        elif first > second and isinstance(own := moment.tzinfo or zone, ZoneInfo):
            first = instant_of(moment.replace(tzinfo=None), own)
        instants.append(first)
    backwards = bool(instants) and instants[0] > instants[-1]
    for rows in passes.values():
        for index, second in rows[:-1] if backwards else rows[1:]:
            instants[index] = second
    return instants


def both_instants(moment: datetime, zone: tzinfo) -> tuple[Instant, Instant]:
    """A time read by the clock before a change and by the one after it. Away from a change the two are equal."""
    if isinstance(moment.tzinfo, timezone):
        return (instant := moment.timestamp()), instant
    zoned = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    return zoned.timestamp(), zoned.replace(fold=1).timestamp()


def _readings(value: object) -> dict[DateOrder, datetime]:
    readings: dict[DateOrder, datetime] = {}
    orders: tuple[DateOrder, ...] = ("dmy", "mdy")
    for order in orders:
        try:
            readings[order] = parse_moment(value, order)
        except InputError:
            continue
    return readings


def _in_range(moment: datetime, value: object) -> datetime:
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"The year of {quoted(value)} is not from {FIRST_YEAR} to {LAST_YEAR}. {_EXAMPLE}")
    return moment


def _from_number(number: float) -> datetime | None:
    """A spreadsheet's day count, or epoch seconds or milliseconds. For the years around now they cannot be confused."""
    if 36_000 < number < 73_000:
        return _SPREADSHEET_EPOCH + timedelta(minutes=round(number * DAY / MINUTE))
    for per_second in (1, 1000):
        if 9e8 < number / per_second < 7e9:
            return datetime.fromtimestamp(number / per_second, UTC)
    return None


def _from_words(text: str, order: DateOrder) -> datetime | None:
    day = _DATE.match(text) if len(text) < 100 else None
    clock = _CLOCK.fullmatch(text, day.end()) if day else None
    zone = zone_of_label(clock["zone"]) if clock and clock["zone"] else None
    if not day or not clock or (clock["zone"] and not zone):
        return None
    a, b, c = day["a"], day["b"], day["c"]
    if a.isdigit() and len(a) == 4:
        year, month, number = a, b, c
    elif day["mark"] == "-" and (a + b).isdigit() and len(c) < 4:
        return None  # In 26-02-10 the year may be at either end.
    elif not a.isdigit() or (b.isdigit() and order == "mdy" and day["mark"] != "."):
        month, number, year = a, b, c
    else:
        number, month, year = a, b, c
    hour, minute, second = (int(clock[name] or 0) for name in ("hour", "minute", "second"))
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 59 or (clock["half"] and hour > 12):
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    try:
        full_year = int(year) + (2000 if len(year) == 2 else 0)
        midnight = datetime(full_year, _month(month), int(number), tzinfo=zone)
        return midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    except (ValueError, OverflowError):
        return None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((number for number, names in enumerate(_MONTHS, 1) if re.match(names, text)), 0)
