"""The set-up's questions, put in a terminal."""

import select
import shutil
import sys
import textwrap
from collections.abc import Callable, Sequence
from typing import TypeVar

import click

from hemsd.cli.init_report import printable
from hemsd.cli.terminal import plain_console
from hemsd.discovery.choices import EXAMPLE, Survey
from hemsd.discovery.draft import Draft
from hemsd.interview.broker import ask_broker, ask_password
from hemsd.interview.dialogue import Question
from hemsd.interview.script import Surroundings, ask_home
from hemsd.model.errors import InputError

T = TypeVar("T")


class Terminal:
    def __init__(self) -> None:
        plain_console()  # From here on, a name that the locale can't encode is printed with a `?`.

    def ask(self, question: Question[T]) -> T:
        text, default = printable(question.text, 300), question.default and printable(question.default)
        click.echo()
        if question.choices:
            click.echo(text)
            for number, choice in enumerate(question.choices, 1):
                click.echo(f"{number:4}  {printable(choice.text, 200)}")
                default = str(number) if choice.word == question.default else default
            text = "Number"
        while True:
            try:
                answer = click.prompt(text, default or "", hide_input=question.secret, show_default=bool(default))
                if default is None and not answer.strip():
                    raise InputError("This needs an answer. Type it, and then press Enter.")
                return question.read(answer if question.secret else answer.strip())
            except InputError as error:
                _print(str(error), indent="  ")
            except click.Abort:
                if sys.stdin.isatty():
                    click.echo("\nNothing was saved. Run the command again to begin anew.", err=True)
                    raise
                # Not an InputError, which the questions would take for a reason to ask again.
                cure = f"Use a terminal, or flags such as {EXAMPLE}."
                raise click.ClickException(f"The questions got no answers. {cure}") from None

    def say(self, text: str) -> None:
        click.echo()
        _print(text)

    def wait(self, text: str, attempt: Callable[[], T | None]) -> T | None:
        if not sys.stdin.isatty():
            return None
        self.say(f"{text} Enter goes on without one.")
        while (result := attempt()) is None:
            if select.select([sys.stdin], [], [], 0.5)[0]:
                sys.stdin.readline()
                break
        return result


def _print(text: str, indent: str = "") -> None:
    """A line that is indented is there to be copied, so it stays whole."""
    width = min(120, shutil.get_terminal_size().columns)
    for line in text.split("\n"):
        line = printable(line.removeprefix("hemsd init: "), 1000)
        wrapped = textwrap.fill(line, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)
        click.echo(line if line.startswith(" ") else wrapped)


def with_password(draft: Draft) -> Draft:
    broker = draft.without_prices().config().broker
    if not broker.username or broker.password or not sys.stdin.isatty():
        return draft
    return ask_password(Terminal(), draft)


def reach_broker(draft: Draft, look: Callable[[Draft], Survey]) -> tuple[Draft, Survey]:
    draft = with_password(draft)
    if not (draft.mqtt["host"] or draft.mqtt["port"]):
        draft = ask_broker(Terminal(), draft)
    while True:
        try:
            return draft, look(draft)
        except InputError as error:
            if not sys.stdin.isatty():
                raise
            _print(str(error), indent="  ")
        draft = ask_broker(Terminal(), draft)


def complete(draft: Draft, price_topics: Sequence[str], found: Survey) -> Draft:
    """The rest of the questions, with no second look for plugs."""
    return ask_home(Terminal(), draft, Surroundings(found, lambda: found), price_topics)
