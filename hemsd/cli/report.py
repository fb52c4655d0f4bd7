"""`hemsd report`: what really ran, and what it saved."""

import time
from datetime import date, timedelta
from pathlib import Path

import click

from hemsd.cli.options import config_option, date_option, json_option, print_json, timeout_option
from hemsd.model.errors import InputError
from hemsd.model.time import local

DEFAULT_DAYS = 30


@click.command("report")
@config_option
@date_option("--from", "first", f"The first local day.  [default: the last {DEFAULT_DAYS} days]")
@date_option("--to", "last", "The last local day, included.  [default: today]")
@click.option("--runs", "each_run", is_flag=True, help="List each run too.")
@click.option("--csv", "csv_kind", type=click.Choice(["runs", "days"]), help="Print CSV, a row for each of these.")
@json_option
@timeout_option
def command(
    config_file: Path,
    first: date | None,
    last: date | None,
    each_run: bool,
    csv_kind: str | None,
    as_json: bool,
    timeout_s: int,
) -> None:
    """Show what ran and what it saved, from the store or from the running daemon."""
    from hemsd.cli.terminal import print_parts
    from hemsd.reporting.entries import DayRow, RunRow, read_period
    from hemsd.reporting.spreadsheet import to_csv
    from hemsd.reporting.totals import period_json, report_parts
    from hemsd.settings.loading import load_config

    if csv_kind and as_json:
        raise click.UsageError("Give --csv or --json, not both.")
    config = load_config(config_file)
    last = last or local(time.time(), config.home.zone).date()
    first = first or max(date(1970, 1, 1), last - timedelta(days=DEFAULT_DAYS - 1))
    if first > last:
        raise InputError(f"The period would begin on {first}, after its end on {last}. Check --from and --to.")
    period = read_period(config, first, last, timeout_s)

    if period.damaged:
        click.echo(f"Warning: damaged entries were left out: {period.damaged}.", err=True)
    if as_json:
        print_json(period_json(period, config.home.id))
    elif csv_kind:
        kind, rows = (RunRow, period.runs) if csv_kind == "runs" else (DayRow, period.days)
        click.echo(to_csv(list(kind.model_fields), map(dict, rows)).encode(), nl=False)
    else:
        print_parts(report_parts(period, config, each_run))
