"""`hemsd plan`: one plan, with no broker and no stored state."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import click

from hemsd.cli.options import (
    config_option,
    date_order_option,
    json_option,
    prices_around,
    prices_option,
    print_json,
    read_prices,
    select_option,
    timezone_option,
    unit_option,
    with_prices_from,
)
from hemsd.model.errors import InputError
from hemsd.model.notice import Notice
from hemsd.model.plan import Plan
from hemsd.model.prices import PriceUpdate
from hemsd.model.time import Span, iso


@click.command("plan")
@config_option
@prices_option
@unit_option
@select_option
@timezone_option
@date_order_option
@click.option("--now", "now_text", metavar="TIME", help="Plan as of this time, such as 2027-01-15T20:40.")
@click.option("--request", "requests", metavar="NAME", multiple=True, help="Request this appliance. May be repeated.")
@json_option
def command(
    config_file: Path,
    price_file: Path | None,
    unit: str | None,
    select: str | None,
    now_text: str | None,
    requests: tuple[str, ...],
    as_json: bool,
    timezone: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
) -> None:
    """Make one plan and draw it. Nothing is switched, and the daemon is left alone."""
    from hemsd.prices.notices import scale_notice
    from hemsd.settings.loading import load_config
    from hemsd.text.money import parse_unit
    from hemsd.text.times import parse_instant

    home = with_prices_from(load_config(config_file).home, price_file, select)
    with _blaming("--now"):
        now = int(time.time()) if now_text is None else parse_instant(now_text, home.zone)
    if unit is not None:
        with _blaming("--unit"):
            parse_unit(unit)

    if home.prices.source:
        from hemsd.cli.fetching import prices_for_plan

        update = prices_for_plan(home, now)
    else:
        update = read_prices(home, config_file, price_file, unit, select, now, timezone, date_order)
    extent = Span(update.intervals[0].start, update.intervals[-1].end) if update.intervals else None
    doubts = [*update.warnings, scale_notice(update.intervals, home.currency)]
    update = prices_around(update, Span(now, now))
    # The planner is loaded once the rest of a long file has left the memory.
    from hemsd.simulation.once import plan_once

    plan = plan_once(home, update, now, requests)
    if price_file:
        gaps = list(_elsewhere(price_file, update, extent, plan, home.zone))
        plan = replace(plan, problems=tuple(dict.fromkeys(filter(None, [*gaps, *doubts, *plan.problems]))))
        if gaps:
            plan = replace(plan, optimal=False, cost_gap=math.inf)

    credit = home.prices.credit
    if as_json:
        from hemsd.daemon.views import plan_json

        print_json(plan_json(plan, home.zone, starts=True) | ({"credit": str(credit)} if credit else {}))
    else:
        from hemsd.cli.plan_text import print_plan
        from hemsd.cli.terminal import plain_console

        print_plan(plain_console(), plan, home.zone)
        if credit:
            click.echo(f"\n{credit}")


def _elsewhere(path: Path, update: PriceUpdate, extent: Span | None, plan: Plan, zone: ZoneInfo) -> Iterator[Notice]:
    """An old file with no --now would otherwise give a plausible plan made of estimates."""
    span = Span(plan.slots[0].start, plan.slots[-1].end)
    if extent is None:
        if not update.events:
            yield Notice("prices_elsewhere", f"{path} holds no prices. See how it is read with `hemsd prices`.")
    elif not any(span.overlap_s(each.start, each.end) for each in update.intervals):
        first, last = iso(extent.start, zone), iso(extent.end, zone)
        yield Notice(
            "prices_elsewhere",
            f"{path} has no price for the time of this plan. Its prices run from {first} to {last}: "
            "choose a time with --now.",
        )


@contextmanager
def _blaming(option: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
