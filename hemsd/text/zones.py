"""Time zones as files name them: `CET`, `EET/EEST`, `UTC+1`, `Europe/Helsinki`, `Eastern Time` and `HourDK`.

Beside a time, `CET` is one offset, since it is there to tell the two autumn hours apart. Over a column it is the
region's clock, summer time included, which is what the power exchanges mean by it.
"""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones


class Region(NamedTuple):
    zone: str
    winter_hours: float
    winter: str
    summer: str = ""
    clock: str = ""
    """Abbreviations for the clock in any season."""
    names: str = ""
    """A pattern for the words before "time"."""


_REGIONS = (
    Region("UTC", 0, "utc gmt z", names="universal|greenwich mean"),
    Region("Europe/London", 0, "", "bst", names="uk|british|london|irish"),
    Region("Europe/Lisbon", 0, "wet wez", "west wesz", names="western european|portuguese"),
    Region(
        "Europe/Berlin", 1, "cet mez", "cest mesz cedt",
        names="central european|german|french|dutch|danish|swedish|norwegian",
    ),
    Region("Europe/Helsinki", 2, "eet oez", "eest oesz", names="eastern european|finnish|estonian"),
    Region("Europe/Moscow", 3, "msk"),
    Region("Africa/Johannesburg", 2, "sast"),
    Region("Asia/Singapore", 8, "sgt hkt"),
    Region("Asia/Tokyo", 9, "jst kst"),
    Region("Australia/Perth", 8, "awst", names="australian western"),
    Region("Australia/Adelaide", 9.5, "acst", "acdt", names="australian central"),
    # The Australian market keeps winter time all year, and calls it AEST.
    Region("Australia/Brisbane", 10, "aest", names="nem|australian eastern standard"),
    Region("Australia/Sydney", 10, "", "aedt", "aet", "australian eastern"),
    Region("Pacific/Auckland", 12, "nzst", "nzdt", "nzt", "new zealand"),
    Region("America/Halifax", -4, "ast", "adt", names="atlantic"),
    Region("America/New_York", -5, "est", "edt", "et ept", "eastern"),
    Region("America/Chicago", -6, "cst", "cdt", "ct cpt", "central"),
    Region("America/Denver", -7, "mst", "mdt", "mt mpt", "mountain"),
    Region("America/Los_Angeles", -8, "pst", "pdt", "pt ppt", "pacific"),
    Region("America/Anchorage", -9, "akst", "akdt", names="alaska"),
    Region("Pacific/Honolulu", -10, "hst"),
)  # fmt: skip
_REGION_OF = {word: region for region in _REGIONS for word in " ".join(region[2:5]).split()}
_HOURS = {word: region.winter_hours for region in _REGIONS for word in region.winter.split()}
_HOURS |= {word: region.winter_hours + 1 for region in _REGIONS for word in region.summer.split()}
_SHARED = frozenset({"cst", "ast", "pst", "mst", "acst"})
_ALSO_WORDS = frozenset({"west", "wet", "est", "ast", "et", "ct", "mt", "pt", "z", "ppt"})

_OFFSET = r"([+\u2212-]) ?(\d\d?):?([0-5]\d)?"
_OFFSET_LABEL = re.compile(rf"(?:[a-z]{{1,4}} ?)?(?!. ){_OFFSET}(?:[ (\[]+[a-z][a-z /_]*)?")
_OFFSET_IN_TEXT = re.compile(rf"(?:\b(?:utc|gmt) ?|\((?=.\d\d:?\d\d\))){_OFFSET}\b", re.I)
_PLACE = re.compile(
    r"\b(?:africa|america|asia|atlantic|australia|canada|etc|europe|indian|pacific|us)(?:/[\w+-]+)+", re.I
)
# "Saved at 09:30 UTC" says nothing of the rows below it.
_STAMP = re.compile(rf"\d:\d\d(?: ?[ap]m)? ?\(?(?:[a-z]+/\w+|[a-z]{{1,4}}\b)(?: ?{_OFFSET})?", re.I)


class Clock(NamedTuple):
    """The zone of a column."""

    zone: tzinfo
    all_year: tzinfo | None = None
    """Winter time, if the name may also mean that the clock never changes."""


@lru_cache(maxsize=64)
def zone_of_label(label: str) -> tzinfo | None:
    """The zone that follows a time, or None if the text is no zone."""
    label = label.lower().strip("()[] ")
    if offset := _OFFSET_LABEL.fullmatch(label):
        return _fixed(offset)
    if label in _HOURS:
        return timezone(timedelta(hours=_HOURS[label]))
    if all(word.strip() in _REGION_OF for word in label.split("/")):
        return ZoneInfo(_REGION_OF[label.split("/")[-1].strip()].zone)
    return _place(label) if _PLACE.fullmatch(label) else None


def zone_named(name: str) -> ZoneInfo:
    """A zone as a person types it, in any case or as an abbreviation. Raises what `ZoneInfo` does for no zone."""
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        region = _REGION_OF.get(name.lower().rpartition("/")[2])
        if zone := _place(name.lower()) or (region and ZoneInfo(region.zone)):
            return zone
        raise


def clock_in(text: str, local: ZoneInfo) -> Clock | None:
    """The zone that a heading or a title names, if it names one."""
    text = _STAMP.sub(" ", text[:2000])
    if (place := _PLACE.search(text)) and (zone := _place(place[0].lower())):
        return Clock(zone)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text)
    words = [word[0].lower() for word in re.finditer(r"[^\W\d]+", text) if _is_abbreviation(word, local)]
    regional = [word for word in words if word not in ("utc", "gmt", "z")]
    if (offset := _OFFSET_IN_TEXT.search(text)) and len(regional) < 2 and (fixed := _fixed(offset)):
        return Clock(fixed)
    if words:
        return _clock(regional or words, local)
    # The longest name first, so that Central European time is not Chicago's.
    named = [(found[1], region) for region in _REGIONS if region.names and (found := _time_of(region.names, text))]
    if named:
        return Clock(ZoneInfo(max(named, key=lambda each: len(each[0]))[1].zone))
    if re.fullmatch(r"(hour|time|minutes\d+) ?dk", text.strip(), re.I):
        return Clock(ZoneInfo("Europe/Copenhagen"))
    return Clock(local) if re.search(r"\(local\)|\blocal ?time|\bortszeit", text, re.I) else None


def _time_of(names: str, text: str) -> re.Match[str] | None:
    return re.search(rf"\b({names})(?: standard| summer| daylight| prevailing)? time\b", text, re.I)


def _is_abbreviation(word: re.Match[str], local: ZoneInfo) -> bool:
    name, before, after = word[0].lower(), word.string[: word.start()], word.string[word.end() :]
    if name not in _REGION_OF and name not in _abbreviations(local):
        return False
    if name in _REGION_OF and name not in _ALSO_WORDS:
        return True
    # "DK West", "date et heure" and "in ct/kWh" name no zone.
    is_alone = re.search(r"(^|[(\[/]|\b(in|time|timestamp|start|date|datetime|hour|zone|timezone):? )$", before, re.I)
    is_last = re.match(r"$|[)\].,;]|/[A-Z]{3,4}\b(?<!WH)", after)
    return bool(is_alone and is_last) and (word[0].isupper() or len(name) > 2)


def _clock(words: list[str], local: ZoneInfo) -> Clock:
    if words[0] in ("utc", "gmt", "z"):
        return Clock(UTC)
    # IST and CST mean several zones, of which the home's own is the likely one.
    if words[-1] in _abbreviations(local) and (words[-1] in _SHARED or words[-1] not in _REGION_OF):
        return Clock(local)
    region = _REGION_OF[words[-1]]
    is_winter = len(words) == 1 and words[0] in region.winter.split()
    return Clock(ZoneInfo(region.zone), timezone(timedelta(hours=region.winter_hours)) if is_winter else None)


@cache
def _abbreviations(zone: ZoneInfo) -> frozenset[str]:
    return frozenset((datetime(2026, month, 1, tzinfo=zone).tzname() or "").lower() for month in (1, 7))


def _fixed(offset: re.Match[str]) -> tzinfo | None:
    size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timezone(size if offset[1] == "+" else -size) if size < timedelta(hours=24) else None


def _place(name: str) -> ZoneInfo | None:
    return ZoneInfo(_places()[name]) if name in _places() else None


@cache
def _places() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}
