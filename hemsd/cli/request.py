"""`hemsd request`: ask the running daemon for a run."""

from pathlib import Path

import click

from hemsd.cli.options import config_option, json_option, print_json, timeout_option
from hemsd.model.errors import InputError


@click.command("request")
@click.argument("name")
@config_option
@click.option("--finish-by", metavar="TIME", help="The deadline: a local time such as 07:00, or ISO 8601.")
@click.option("--earliest", metavar="TIME", help="Do not start before this.")
@click.option("--duration", metavar="LENGTH", help="How long this run is, such as 90m.")
@click.option("--energy", metavar="AMOUNT", help='How much this run needs, such as "12 kWh".')
@timeout_option
@json_option
def command(name: str, config_file: Path, timeout_s: int, as_json: bool, **given: str | None) -> None:
    """Ask the running daemon to plan a run of the appliance NAME. It fails if the request is rejected."""
    from hemsd.cli.terminal import plain_console, show
    from hemsd.daemon.broker.session import Remote, Session
    from hemsd.daemon.logs import one_line
    from hemsd.settings.loading import load_config

    config = load_config(config_file)
    fields = {field: value for field, value in given.items() if value is not None}
    with Session(config.broker, timeout_s) as session:
        response = Remote(session, config.home.id, timeout_s).request(name, fields)
    rejected = response.get("status") == "rejected"
    if as_json:
        print_json(response)
        raise SystemExit(int(rejected))
    if rejected:
        raise InputError(one_line(f"The request was rejected. {response.get('reason')}"))
    outcome = "accepted." if response.get("status") == "accepted" else "already requested."
    reasons = dict.fromkeys((response.get("reason"), (response["state"] or {}).get("reason")))
    show(plain_console(), one_line(" ".join([f"{name}: {outcome}", *(str(each) for each in reasons if each)])))
