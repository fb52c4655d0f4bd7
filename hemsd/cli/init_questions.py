"""The questions of `hemsd init`. An answer is checked by the settings' own rules, and asked again until it passes."""

import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import click

from hemsd.cli.init_report import printable
from hemsd.discovery.choices import EXAMPLE, Survey, appliance_name, with_feeds
from hemsd.discovery.draft import Draft, Table
from hemsd.discovery.feeds import missing_key
from hemsd.model.errors import InputError
from hemsd.plugs.found import FoundPlug
from hemsd.settings.fields import parse_level
from hemsd.text.quantities import parse_duration_s, parse_power_kw, parse_time_of_day, quote

T = TypeVar("T")

_NONE = "none"
_USES = """\
  1  A programme that must not be cut, on request (dishwasher, washer, dryer)
  2  Every day for a set time, with pauses allowed (water heater, pool pump)
  3  On request for a set time, with pauses allowed (car, battery charger)"""


def with_password(draft: Draft) -> Draft:
    broker = replace(draft, prices={}).config().broker
    if not broker.username or broker.password or not sys.stdin.isatty():
        return draft
    return replace(draft, mqtt=draft.mqtt | {"password": _password()})


def reach_broker(draft: Draft, look: Callable[[Draft], Survey]) -> tuple[Draft, Survey]:
    draft = with_password(draft)
    if not (draft.mqtt["host"] or draft.mqtt["port"]):
        draft = _ask_broker(draft)
    while True:
        try:
            return draft, look(draft)
        except InputError as error:
            if not sys.stdin.isatty():
                raise
            _complain(error)
        draft = _ask_broker(draft)


def complete(draft: Draft, price_topics: Sequence[str], found: Survey) -> Draft:
    click.echo()
    draft = _ask_feeds(draft, price_topics, found)
    if not draft.site["timezone"]:
        draft = _ask_site(draft, "timezone", "Time zone", draft.config().home.zone.key)
    if not draft.site["currency"]:
        draft = _ask_site(draft, "currency", "Currency", draft.config().home.currency)
    if not draft.site["max_power"]:
        draft = _ask_site(draft, "max_power", "What the main fuse allows, such as 9 kW", _NONE)

    plugs = _ask_some("Plugs for hemsd to switch", found.plugs, "1" if len(found.plugs) == 1 else None)
    if not plugs:
        click.echo("\nThe settings need one appliance. With no plug, it is planned for something else to switch.")
    for plug in plugs or (None,):
        draft = _ask_appliance(draft, plug)
    return draft


def _ask(question: str, default: object, read: Callable[[str], T], hidden: bool = False) -> T:
    while True:
        try:
            shown = None if default is None else str(default)
            answer = click.prompt(question, shown, hide_input=hidden, show_default=bool(shown))
            return read(answer if hidden else answer.strip())
        except InputError as error:
            _complain(error)
        except click.Abort:
            if sys.stdin.isatty():
                raise
            raise InputError(f"The questions got no answers. Use a terminal, or flags such as {EXAMPLE}.") from None


def _complain(error: InputError) -> None:
    for line in str(error).removeprefix("hemsd init: ").splitlines():
        click.echo(f"  {printable(line, 1000)}")


def _changed(draft: Draft, table: str, keys: Table) -> Draft:
    """Raises `InputError` if the settings refuse the change."""
    draft = replace(draft, **{table: getattr(draft, table) | keys})
    draft.config()
    return draft


def _password() -> str | None:
    return _ask("Password", "", lambda text: text or None, hidden=True)


def _ask_word(question: str, default: str, words: Sequence[str], cure: str) -> str:
    while (word := _ask(question, default, str.lower)) not in words:
        _complain(InputError(cure))
    return word


def _ask_broker(draft: Draft) -> Draft:
    prices, draft = draft.prices, replace(draft, prices={})

    def change(**keys: object) -> Draft:
        return _changed(draft, "mqtt", keys)

    before = draft.config().broker
    draft = _ask("MQTT broker", before.host, lambda text: change(host=text))
    tls = _ask_word("TLS", "yes" if before.tls else "no", ("y", "yes", "n", "no"), "Answer yes or no.")[0] == "y"
    if tls != before.tls:
        draft = change(tls=tls or None, port=None, ca_file=None, cert_file=None, key_file=None)
    port = draft.config().broker.port
    draft = _ask("Port", port, lambda text: change(port=int(text) if re.fullmatch("[0-9]{1,6}", text) else text))
    draft = _ask("Username", before.username or _NONE, lambda text: change(username=None if text == _NONE else text))
    from_environment = before.password and not draft.has_password
    if not from_environment:
        draft = replace(draft, mqtt=draft.mqtt | {"password": _password() if draft.mqtt["username"] else None})
    return replace(draft, prices=prices)


def _ask_site(draft: Draft, key: str, question: str, default: str) -> Draft:
    return _ask(question, default, lambda text: _changed(draft, "site", {key: None if text == _NONE else text}))


def _ask_some(what: str, items: Sequence[T], default: str | None) -> list[T]:
    def read(text: str) -> list[T]:
        by_number = {str(number): item for number, item in enumerate(items, 1)}
        words = {_NONE: [], "all": list(by_number)}.get(text.lower(), re.split(r"[\s,]+", text))
        if not all(word in by_number for word in words):
            raise InputError(f"Give numbers from 1 to {len(items)} with spaces between them, or all, or none.")
        return [by_number[word] for word in dict.fromkeys(words)]

    return _ask(f"{what}, by number", default, read) if items else []


def _ask_feeds(draft: Draft, given: Sequence[str], found: Survey) -> Draft:
    while True:
        feeds = [] if given else _ask_some("Price feed to use", found.feeds, "1")
        attempt, topics = draft, given or [topic for feed in feeds for topic in feed.topics]
        key = None
        while True:
            try:
                return with_feeds(attempt, topics, found)
            except InputError as error:
                # A wrong answer is asked for again, whatever the error then says.
                if not (key := missing_key(error) or key) and not feeds:
                    raise
                _complain(error)
            if not key or not (answer := _ask(f"prices.{key} (or nothing, to choose again)", "", str)):
                break
            attempt = replace(attempt, prices=attempt.prices | {key: answer})
        given = ()


def _ask_text(question: str, default: str | None, check: Callable[[str], object]) -> str:
    text, _ = _ask(question, default, lambda text: (text, check(text)))
    return text


def _ask_appliance(draft: Draft, plug: FoundPlug | None) -> Draft:
    def read_name(text: str) -> str:
        if text.casefold() in map(str.casefold, draft.appliances):
            raise InputError(f"There is already an appliance named {quote(text)}. Choose another name.")
        return parse_level(text)

    click.echo(f"\n{printable(plug.name)}" if plug else "")
    name = _ask("Name of the appliance", appliance_name(plug) if plug else "dishwasher", read_name)
    while True:
        table = _ask_use() | {"plug": plug.settings if plug else None}
        try:
            return _changed(draft, "appliances", {name: table})
        except InputError as error:
            _complain(error)


def _ask_use() -> Table:
    click.echo(_USES)
    use = _ask_word("How it runs", "1", ("1", "2", "3"), "Answer 1, 2 or 3.")
    table: Table = {
        "power": _ask_text("Power, such as 1.8 kW", None, parse_power_kw),
        "duration": _ask_text("Duration, such as 2h or 90m", None, parse_duration_s),
    }
    if use == "2":
        table |= {"repeat": "daily", "ideal_start": _ask_text("Usual start", "09:00", parse_time_of_day)}
    table["finish_by"] = _ask_text("Finish by", "24:00" if use == "2" else "07:00", parse_time_of_day)
    return table | ({"ends": "itself"} if use == "1" else {"interruptible": True})
