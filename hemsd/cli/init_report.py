"""What `hemsd init` prints. Names come from the network, so none reaches the terminal as it is."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import click
from rich.table import Table

from hemsd.cli.terminal import plain_console, show
from hemsd.daemon.broker.client import address
from hemsd.discovery.choices import Survey
from hemsd.discovery.draft import Draft
from hemsd.model.config import Broker

SERVICE_SETTINGS, SERVICE_PROGRAM = Path("/etc/hemsd"), Path("/opt/hemsd/current")
_METER = {True: "yes", False: "no", None: "?"}


def printable(text: object, limit: int = 120) -> str:
    return "".join(each if each.isprintable() else "?" for each in str(text)[:limit])


def say_listening(broker: Broker, seconds: int) -> None:
    click.echo(f"Listening on {address(broker)} for {seconds} s. Nothing is switched.", err=True)


def print_json(found: Survey) -> None:
    plugs = [{"name": p.name, "model": p.model, "has_meter": p.has_meter, "plug": p.settings} for p in found.plugs]
    feeds = [asdict(feed) for feed in found.feeds]
    left_out = [{"name": each.name, "reason": each.unfit} for each in found.left_out]
    click.echo(json.dumps({"plugs": plugs, "feeds": feeds, "left_out": left_out}, indent=2))


def print_survey(found: Survey) -> None:
    plugs = [(each.name, each.settings["type"], each.topic, each.model, _METER[each.has_meter]) for each in found.plugs]
    feeds = [(", ".join(feed.topics), feed.summary) for feed in found.feeds]
    console = plain_console()
    show(
        console,
        "",
        _numbered(("Plug", "Type", "Topic", "Model", "Meter"), plugs)
        or "No plug was found. Check that each has MQTT turned on and uses this broker.",
        *(f"Left out {printable(each.name) or 'a device'}: {printable(each.unfit, 300)}" for each in found.left_out),
        "",
        _numbered(("Price feed", "Content"), feeds)
        or "No price feed was found. One that is not retained shows only if it is sent while hemsd listens.",
    )
    if found.heard.overflowed:
        show(console, "", "The broker holds more than hemsd could keep, so these lists may be incomplete.")


def _numbered(headings: tuple[str, ...], rows: Sequence[Sequence[object]]) -> Table | None:
    table = Table(box=None, pad_edge=False)
    table.add_column("#", justify="right")
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for number, row in enumerate(rows, 1):
        table.add_row(str(number), *map(printable, row))
    return table if rows else None


def print_outcome(draft: Draft, path: Path) -> None:
    config, option = draft.config(), f"--config {shlex.quote(printable(path, 4096))}"
    lines = ["", f"Wrote {printable(path, 4096)}."]
    installed = path.resolve().parent == SERVICE_SETTINGS and SERVICE_PROGRAM.exists()
    if draft.has_password:
        lines.append("It holds the broker's password, so only you can read it.")
    elif config.broker.password and not installed:
        lines.append("The password is not in it. Give hemsd HEMSD_MQTT__PASSWORD wherever it runs.")
    if not config.home.prices.topics:
        lines.append(f"It has no price feed. Send prices to hemsd/{config.home.id}/prices/set, or add a tariff.")
    if installed:
        lines += ["", "  sudo hemsd check", "  sudo systemctl enable --now hemsd"]
    else:
        lines += ["", f"  hemsd check {option}", f"  hemsd run {option}"]
    click.echo("\n".join(lines))
