"""`hemsd fleet`: every site on a broker."""

import os
import time
from pathlib import Path
from typing import Any

import click

from hemsd.cli.options import FILE, json_option, print_json, timeout_option

USUAL_CONFIG = Path("/etc/hemsd/hemsd.toml")


@click.command("fleet")
@click.option(
    "--config",
    "config_file",
    type=FILE,
    help=f"A settings file, of which only [mqtt] is read.  [default, without --host: $HEMSD_CONFIG or {USUAL_CONFIG}]",
)
@click.option("--host", help="The broker.  [default: localhost]")
@click.option("--port", type=click.IntRange(1, 65535), metavar="PORT", help="[default: 1883, or 8883 with TLS]")
@click.option("--username", help="The login. Its password comes from HEMSD_MQTT__PASSWORD or the settings.")
@click.option("--tls", is_flag=True, default=None, help="Use TLS, trusting the system's authorities.")
@click.option("--ca-file", type=FILE, help="Use TLS, trusting this authority.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, a row for each site.")
@json_option
@timeout_option
def command(config_file: Path | None, as_csv: bool, as_json: bool, timeout_s: int, **given: Any) -> None:
    """List every site on a broker: its state, version, problems, saving and peak."""
    from hemsd.cli.terminal import print_parts
    from hemsd.daemon.broker.session import Session
    from hemsd.reporting.fleet import COLUMNS, call_roll, fleet_json, fleet_parts, site_row
    from hemsd.reporting.login import broker_settings
    from hemsd.reporting.spreadsheet import to_csv

    if as_csv and as_json:
        raise click.UsageError("Give --csv or --json, not both.")
    # The password of this home's own broker must not go to another one unasked.
    if config_file is None and given["host"] is None:
        named = os.environ.get("HEMSD_CONFIG")
        config_file = Path(named) if named else USUAL_CONFIG if os.path.exists(USUAL_CONFIG) else None
    broker = broker_settings(config_file, {key: value for key, value in given.items() if value is not None})
    with Session(broker, timeout_s) as session:
        fleet = call_roll(session, time.time())

    for warning in fleet.warnings:
        click.echo(f"Warning: {warning}", err=True)
    if as_json:
        print_json(fleet_json(fleet))
    elif as_csv:
        rows = (site_row(site) | {"problems": " ".join(site.problems)} for site in fleet.sites)
        click.echo(to_csv(COLUMNS, rows).encode(), nl=False)
    else:
        print_parts(fleet_parts(fleet, broker))
