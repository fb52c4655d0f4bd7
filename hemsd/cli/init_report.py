"""What `hemsd init` prints. Names come from the network, so none reaches the terminal as it is."""

import codecs
import json
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import click
import segno
from rich.table import Table

from hemsd.cli.terminal import plain_console, show
from hemsd.daemon.broker.client import address
from hemsd.discovery.choices import RESTRICTED, Survey
from hemsd.discovery.draft import Draft
from hemsd.discovery.guide import page_address
from hemsd.model.config import Broker, Web
from hemsd.settings.connections import is_loopback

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
    advice = "" if found.restricted else " Check that each has MQTT turned on and uses this broker."
    show(
        console,
        "",
        _numbered(("Plug", "Type", "Topic", "Model", "Meter"), plugs) or f"No plug was found.{advice}",
        *([RESTRICTED] if found.restricted else []),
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


def print_outcome(draft: Draft, path: Path, next_steps: bool = True) -> None:
    config, option = draft.config(), f"--config {shlex.quote(printable(path, 4096))}"
    prices = config.home.prices
    lines = ["", f"Wrote {printable(path, 4096)}."]
    if draft.has_secret:
        lines.append("It holds a password or a token, so only you can read it.")
    if config.broker.password and not draft.has_password and not _is_the_services(path):
        lines.append("The password is not in it. Give hemsd HEMSD_MQTT__PASSWORD wherever it runs.")
    if not (prices.topics or prices.tariff or prices.source):
        lines.append(f"It has no price feed. Send prices to hemsd/{config.home.id}/prices/set, or add a tariff.")
    if config.home.dry_run:
        lines.append("To end the dry run, delete its line dry_run = true, and reload hemsd.")
    if next_steps and _is_the_services(path):
        lines += ["", "  sudo hemsd check", "  sudo systemctl enable --now hemsd"]
    elif next_steps:
        lines += ["", f"  hemsd check {option}", f"  hemsd run {option}"]
    click.echo("\n".join(lines))
    if next_steps and draft.web:
        print_page(config.web)


def print_addition(draft: Draft, path: Path) -> None:
    home = draft.config().home
    added = ", ".join(home.appliances[name].shown_name for name in draft.appliances)
    click.echo(f"\nAdded {printable(added, 1000)} to {printable(path, 4096)}.")
    if home.max_power_kw is None:
        click.echo('They may all run at once. To spare a fuse, write a limit under [site], like max_power = "5 kW".')
    if not _is_the_services(path):
        click.echo("A hemsd that is running takes the change when you send it SIGHUP, or start it again.")


def print_page(web: Web) -> None:
    if not web.enabled:
        click.echo("\nhemsd's page is turned off, by web.enabled = false.")
        return
    address = page_address(web)
    if is_loopback(web.host):
        click.echo(f"\nhemsd's page, on this machine only: {address}")
        return
    click.echo("\nhemsd's page, for a phone on your home network. Whoever has the link can switch your appliances.")
    if sys.stdout.isatty() and codecs.lookup(sys.stdout.encoding).name == "utf-8":
        with suppress(segno.DataOverflowError):
            segno.make_qr(address).terminal(compact=True, border=2)
    click.echo(f"  {address}")


def _is_the_services(path: Path) -> bool:
    """The `hemsd` command of an installation reloads the service by itself."""
    return path.resolve().parent == SERVICE_SETTINGS and SERVICE_PROGRAM.exists()
