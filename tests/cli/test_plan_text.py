import io
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from rich.cells import cell_len
from rich.console import Console

from hemsd.cli.plan_text import ASCII, UNICODE, Timeline, print_plan
from hemsd.model.notice import Notice
from hemsd.model.plan import Plan, PlannedRun, Slot, Totals
from hemsd.model.time import HOUR, Span

ZONE = ZoneInfo("Europe/Berlin")
EVENING = datetime(2027, 1, 15, 20, tzinfo=ZONE).timestamp()


def made_up_plan(slot_s=HOUR, hours=24, name="washer", start=EVENING, **changes):
    """A 2 kW run moved from the first two hours to the seventh and eighth. Prices are estimated after 12 hours."""
    block, ideal = Span(start + 6 * HOUR, start + 8 * HOUR), Span(start, start + 2 * HOUR)
    slots = tuple(
        Slot(
            at,
            at + slot_s,
            price=-0.02 if block.start <= at < block.end else 0.3,
            estimated=at >= start + 12 * HOUR,
            load_kw=2.5 if block.start <= at < block.end else 0.5,
            unscheduled_kw=2.5 if at < ideal.end else 0.5,
        )
        for at in range(int(start), int(start) + hours * HOUR, slot_s)
    )
    run = PlannedRun("1", name, "scheduled", (block,), ideal, start + 11 * HOUR, 4, -0.08, 1.2, 6, "It is [b]cheap.")
    totals = Totals(-0.08, 3.2, 6, 2.5, 3.75), Totals(1.2, 4.48, 0, 2.5, 3.75)
    return replace(Plan(start, "EUR", slots, (run,), *totals, (), {}, True, 0, 0.01, 2.5, None, ()), **changes)


def drawn(plan, glyphs=UNICODE):
    return [line.plain for line in Timeline(plan, ZONE, 80, glyphs).lines()]


def row(lines, label):
    return next(line for line in lines if line.strip().startswith(label))


def printed(plan, width=80, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    print_plan(Console(file=file, width=width), plan, ZONE)
    return file.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(("slot_s", "hours"), [(HOUR, 24), (900, 24), (1800, 30), (900, 48)])
def test_the_run_the_estimates_and_the_clock_line_up(slot_s, hours):
    lines = drawn(made_up_plan(slot_s, hours))
    runs, clock = row(lines, "washer"), lines[-2]
    first, midnight = runs.index("░"), clock.index("00:00")
    per_hour = (midnight - first) / 4
    assert (runs.index("█"), runs.count("█")) == (first + 6 * per_hour, 2 * per_hour)
    assert row(lines, "estimated").index("~") == first + 12 * per_hour
    assert lines[-1].index("Sat 16") == midnight


def test_the_clock_follows_a_clock_change():
    lines = drawn(made_up_plan(start=datetime(2027, 10, 31, 0, tzinfo=ZONE).timestamp()))
    per_hour = row(lines, "washer").count("█") / 2
    assert lines[-2].index("06:00") - lines[-2].index("00:00") == 7 * per_hour


def test_only_load_above_the_limit_breaks_its_line():
    assert "!" not in row(drawn(made_up_plan()), "2.50")
    lines = drawn(made_up_plan(peak_limit_kw=2.49))
    assert row(lines, "2.49").replace("!", "█").index("█") == row(lines, "washer").index("█")


@pytest.mark.parametrize("width", [40, 80, 200])
@pytest.mark.parametrize(("slot_s", "hours"), [(HOUR, 2), (HOUR, 49), (900, 48)])
def test_it_fits_the_terminal(width, slot_s, hours):
    text = printed(made_up_plan(slot_s, hours, name="洗濯機" * 20), width)
    assert max(map(cell_len, text.splitlines())) <= width
    assert "洗濯機" in text


def test_without_utf8_it_is_ascii():
    text = printed(made_up_plan(), encoding="ascii")
    assert ASCII.full * 4 in row(text.splitlines(), "washer")


def test_reasons_totals_and_problems_are_shown_as_written():
    words = " ".join(printed(made_up_plan(problems=(Notice("late", "[/red] is late."),))).split())
    assert "washer Sat 02:00-04:00 4.0 kWh -0.08 EUR It is [b]cheap." in words
    assert "Cost of the whole home, EUR 3.20 4.48 -1.28 (-29%)" in words
    assert "Problems [/red] is late." in words


def test_a_plan_with_nothing_in_it():
    slots = tuple(replace(slot, price=None, load_kw=0, unscheduled_kw=0) for slot in made_up_plan().slots)
    nothing = Totals(0, 0, 0, 0, None)
    text = printed(made_up_plan(slots=slots, runs=(), scheduled=nothing, unscheduled=nothing, peak_limit_kw=None))
    assert "Price  unknown" in text
    assert "--request NAME" in text
    assert "Cost" not in text
