"""Shapes that are not rows with one time each: parallel lists, and a date and an hour in two fields."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from hemsd.model.errors import InputError
from hemsd.model.time import HOUR, TimeOfDay
from hemsd.prices.formats.layouts import Layout
from hemsd.prices.formats.reading import Context, RawRow
from hemsd.text.payloads import field_at, quoted
from hemsd.text.times import date_order_of, parse_moment

_CLOCK = re.compile(r"\s*(\d\d?)(?::(\d\d))?(?::00)?\s*(?:[-\u2013]\s*[\d:]{1,8}\s*)?")


def zipped(fields: dict[str, Any], layout: Layout) -> list[dict[str, Any]] | None:
    """A row for each position in the layout's lists, or None unless its start and its price are both lists."""
    names = filter(None, (layout.start, layout.price, layout.end, layout.date, layout.choice))
    values = {name: field_at(fields, name) for name in names}
    columns = {name: value for name, value in values.items() if isinstance(value, list)}
    if layout.start not in columns or layout.price not in columns:
        return None
    if len({len(column) for column in columns.values()}) > 1:
        lengths = " and ".join(f"{quoted(name)} has {len(column)}" for name, column in columns.items())
        raise InputError(f"The lists differ in length: {lengths}. Send one price for each time, or null for none.")
    return [values | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def dated(rows: Sequence[RawRow], dates: Sequence[object], layout: Layout, context: Context) -> list[RawRow]:
    """The rows with each one's hour joined to its date. They then have no end: each holds until the next."""
    zone, order = context.zone, context.settings.date_order
    if layout.day_zones:
        zone, order = zone if zone.key in layout.day_zones else ZoneInfo(layout.day_zones[0]), "dmy"
    order = order or date_order_of(dates, "Say which with prices.date_order (or --date-order): dmy or mdy.")
    by_day: dict[date, list[tuple[int, int, RawRow]]] = {}
    for row, day in zip(rows, dates, strict=True):
        clock = _CLOCK.fullmatch(str(row.start))
        if not clock or int(clock[1]) > 25 or int(clock[2] or 0) > 59:
            raise InputError(f"{row.place} has the hour {quoted(row.start)}. Write it like 7, 07:00 or 07-08.")
        try:
            by_day.setdefault(parse_moment(day, order).date(), []).append((int(clock[1]), int(clock[2] or 0), row))
        except InputError as error:
            raise InputError(f"{row.place}, {layout.date}: {error}") from None
    hours = {hour for timed in by_day.values() for hour, _, _ in timed}
    first_hour = 1 if 0 not in hours and 24 in hours else 0
    joined = []
    for day, timed in by_day.items():
        midnight, next_midnight = (TimeOfDay(0).on(day + timedelta(days=count), zone) for count in (0, 1))
        # Markets number the hours of a day on which the clocks change from first to last, whatever the clock says.
        is_whole_day = len(timed) * HOUR == next_midnight - midnight and not any(minute for _, minute, _ in timed)
        for position, (hour, minute, row) in enumerate(
            sorted(timed, key=lambda each: each[0]) if is_whole_day else timed
        ):
            start = midnight + position * HOUR if is_whole_day else f"{day} {hour - first_hour:02}:{minute:02}"
            joined.append(row._replace(start=start, end=None))
    return joined
