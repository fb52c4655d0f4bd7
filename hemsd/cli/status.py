"""`hemsd status`: what the running daemon is doing."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hemsd.cli.options import config_option, json_option, print_json, timeout_option
from hemsd.model.errors import InputError

if TYPE_CHECKING:
    from hemsd.model.home import Home

_STATE_STYLES = {"running": "green", "starting": "green", "paused": "yellow", "unavailable": "red", "idle": "dim"}


@click.command("status")
@config_option
@timeout_option
@json_option
def command(config_file: Path, timeout_s: int, as_json: bool) -> None:
    """Show what the running daemon is doing. It fails if the daemon is not online."""
    from hemsd.cli.terminal import plain_console, show
    from hemsd.daemon.broker.session import Remote, Session
    from hemsd.settings.loading import load_config

    config = load_config(config_file)
    with Session(config.broker, timeout_s) as session:
        status = Remote(session, config.home.id, timeout_s).status()
    if as_json:
        print_json(status)
        return
    try:
        parts = list(_parts(status, config.home))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            "The broker holds a state that this hemsd can't read. Add --json to see it as it is."
        ) from error
    show(plain_console(), *parts)


def _parts(status: dict[str, Any], settings: "Home") -> Iterator[object]:
    from rich.padding import Padding
    from rich.table import Table
    from rich.text import Text

    from hemsd.daemon.logs import one_line
    from hemsd.model.appliance import display_name

    home, plan, currency = status["state"], status["plan"], settings.currency
    yield Text.assemble((status["site"], "bold"), " is online", one_line(_modes(home, currency) if home else "."))
    table = Table(box=None, pad_edge=False)
    for heading in ("Appliance", "State", "Next start", "Reason"):
        table.add_column(heading, overflow="fold")
    for name, state in status["appliances"].items():
        start = f"{datetime.fromisoformat(state['next_start']):%a %H:%M}" if state["next_start"] else ""
        shown = Text(one_line(state["state"]), _STATE_STYLES.get(state["state"], ""))
        # The daemon may still run on settings that the file no longer has.
        label = settings.appliances[name].shown_name if name in settings.appliances else display_name(name)
        table.add_row(Text(one_line(label)), shown, start, Text(one_line(state["reason"])))
    yield ""
    yield table
    if plan and plan["runs"]:
        planned, usual = plan["scheduled"], plan["unscheduled"]
        yield ""
        yield Text(
            f"The planned runs cost {planned['cost']:.2f} {currency} (unscheduled: {usual['cost']:.2f}), "
            f"with a peak of {planned['peak_kw']:.1f} kW ({usual['peak_kw']:.1f})."
        )
    if credit := settings.prices.credit:
        yield Text(str(credit), "dim")
    if home and home["problems"]:
        yield ""
        yield Text("Problems", "bold red")
        yield from (Padding(Text(one_line(problem)), (0, 0, 0, 2)) for problem in home["problems"])


def _modes(home: dict[str, Any], currency: str) -> str:
    modes = [word for word, holds in (("paused", home["paused"]), ("in a dry run", home["dry_run"])) if holds]
    price = "unknown" if home["price"] is None else f"{home['price']:.4f} {currency}/kWh"
    estimated = " (estimated)" if home["price"] is not None and home["price_estimated"] else ""
    return f"{''.join(f', {mode}' for mode in modes)}. Price now: {price}{estimated}. Preference: {home['preference']}."
