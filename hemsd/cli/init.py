"""`hemsd init`: write a first settings file, or add appliances to one."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hemsd.cli.options import FILE, config_option, json_option
from hemsd.model.errors import InputError

if TYPE_CHECKING:
    from hemsd.discovery.guide import Login

_BROKER_FLAGS = ("host", "port", "username", "password_file", "tls", "ca_file", "cert_file", "key_file")


@click.command("init")
@config_option
@click.option("--host", help="The broker.  [default: localhost]")
@click.option("--port", type=int, help="Its port.  [default: 1883, or 8883 with TLS]")
@click.option("--username", help="The login. Its password is asked for, or taken from HEMSD_MQTT__PASSWORD.")
@click.option("--password-file", type=FILE, help="A file that holds the password.")
@click.option("--tls", is_flag=True, help="Connect with TLS.")
@click.option("--ca-file", type=FILE, help="The certificate that signed the broker's.")
@click.option("--cert-file", type=FILE, help="A client certificate.")
@click.option("--key-file", type=FILE, help="Its key.")
@click.option("--discovery-prefix", help="Home Assistant's.  [default: homeassistant]")
@click.option("--listen", default="5s", show_default=True, metavar="DURATION", help="How long to listen.")
@click.option("--list", "only_list", is_flag=True, help="Show what is found, and write nothing.")
@json_option
@click.option(
    "--appliance",
    "appliances",
    multiple=True,
    metavar="'NAME KEY=VALUE...'",
    help="An appliance with its settings; plug= takes a plug's name or topic. Repeatable. With it, nothing is asked.",
)
@click.option("--price-topic", "price_topics", multiple=True, metavar="TOPIC", help="A price feed. Repeatable.")
@click.option("--unit", help='The unit of prices that state none, such as "ct/kWh".')
@click.option("--select", help="The area or home, in a feed that has several.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="For a feed with dates such as 03/04/2026.")
@click.option("--timezone", help="[default: the system's]")
@click.option("--currency", help="[default: the feed's, or EUR]")
@click.option("--max-power", metavar="POWER", help='What the main fuse allows, such as "9 kW".')
@click.option("--add", is_flag=True, help="Add appliances to settings that exist. Their comments are kept.")
@click.option(
    "--show",
    type=click.Choice(["plug", "page"]),
    help="Show what to type into a plug, or the address of hemsd's page, and write nothing.",
)
@click.option("--logins", type=FILE, help="The broker's logins, as systemd/install has made them.")
@click.option("--by-installer", is_flag=True, hidden=True)
def command(
    config_file: Path,
    listen: str,
    only_list: bool,
    as_json: bool,
    appliances: tuple[str, ...],
    price_topics: tuple[str, ...],
    add: bool = False,
    show: str | None = None,
    logins: Path | None = None,
    by_installer: bool = False,
    **flags: Any,
) -> None:
    """Ask about your prices and appliances, find your plugs, and write a settings file.

    It switches nothing and overwrites nothing. --json implies --list.
    """
    import time

    from hemsd.cli import init_questions, init_report
    from hemsd.discovery import choices
    from hemsd.discovery.addition import Addition
    from hemsd.discovery.draft import Draft, check_is_free, draft_from_flags
    from hemsd.discovery.guide import read_logins
    from hemsd.interview.script import Surroundings, ask_addition, ask_home

    listen_s = _seconds(listen)
    known = read_logins(logins) if logins else {}
    if show:
        _show(show, config_file, known.get("devices"))
        return
    writes = not (only_list or as_json)
    asks = writes and not appliances
    draft: Draft
    if add:
        _refuse_beside_add({**flags, "price_topic": price_topics})
        draft = Addition.to(config_file)
    else:
        if writes:
            check_is_free(config_file)
        if any(flags[key] for key in _BROKER_FLAGS):
            known = {}
        draft = draft_from_flags(flags).logged_in(known.get("hemsd"))

    def survey(draft_so_far: Draft) -> choices.Survey:
        return choices.survey(draft_so_far.without_prices().config(), listen_s, time.time())

    def look(draft_so_far: Draft) -> choices.Survey:
        init_report.say_listening(draft_so_far.without_prices().config().broker, listen_s)
        return survey(draft_so_far)

    if asks:
        draft, found = (draft, look(draft)) if add else init_questions.reach_broker(draft, look)
        terminal, reached = init_questions.Terminal(), draft
        around = Surroundings(found, lambda: survey(reached), known.get("devices"))
        draft = ask_addition(terminal, draft, around) if add else ask_home(terminal, draft, around, price_topics)
    else:
        draft = draft if add else init_questions.with_password(draft)
        found = look(draft)
        (init_report.print_json if as_json else init_report.print_survey)(found)
        if not writes:
            return
        draft = draft if add else choices.with_feeds(draft, price_topics or choices.only_feed(found), found)
        draft = choices.with_appliances(draft, appliances, found)

    if not draft.appliances:
        click.echo("Nothing was added.")
        return
    draft.write(config_file)
    if add:
        init_report.print_addition(draft, config_file)
    else:
        init_report.print_outcome(draft, config_file, next_steps=not by_installer)


def _seconds(listen: str) -> int:
    from hemsd.text.quantities import parse_duration_s

    try:
        return parse_duration_s(listen)
    except InputError as error:
        raise InputError(f"--listen: {error}") from None


def _refuse_beside_add(flags: Mapping[str, object]) -> None:
    if given := [f"--{name.replace('_', '-')}" for name, value in flags.items() if value]:
        raise InputError(f"--add changes nothing that the settings say already. Leave out {', '.join(given)}.")


def _show(what: str, config_file: Path, plug_login: "Login | None") -> None:
    from hemsd.cli.init_report import print_page
    from hemsd.discovery.guide import plug_guide
    from hemsd.settings.loading import load_config

    config = load_config(config_file)
    if what == "page":
        print_page(config.web)
    else:
        click.echo(plug_guide(config.broker, plug_login))
