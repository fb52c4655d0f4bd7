"""What a front end has to offer, and the kinds of question that are put through it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, TypeVar

from hemsd.discovery.draft import Draft, Table
from hemsd.model.errors import InputError
from hemsd.settings.fields import fold

T = TypeVar("T")

NONE = "none"


class Choice(NamedTuple):
    word: str
    """The answer that picks it. Its place in the list, from 1, does too."""
    text: str


@dataclass(frozen=True)
class Question(Generic[T]):
    text: str
    read: Callable[[str], T]
    """Raises `InputError` for an answer that won't do."""
    default: str | None = None
    choices: Sequence[Choice] = ()
    secret: bool = False


class Dialogue(Protocol):
    """Text may hold names from the network, so a front end shows it as text only."""

    def ask(self, question: Question[T]) -> T:
        """Asks until an answer can be read."""

    def say(self, text: str) -> None: ...

    def wait(self, text: str, attempt: Callable[[], T | None]) -> T | None:
        """Repeats `attempt` until it gives something, or the person would rather go on."""


def confirm(dialogue: Dialogue, text: str, default: bool) -> bool:
    def read(answer: str) -> bool:
        if answer.lower() not in ("y", "yes", "n", "no"):
            raise InputError("Answer yes or no.")
        return answer.lower().startswith("y")

    return dialogue.ask(Question(text, read, "yes" if default else "no"))


def choose(dialogue: Dialogue, text: str, choices: Sequence[Choice], default: str | None = None) -> str:
    def read(answer: str) -> str:
        for number, choice in enumerate(choices, 1):
            if fold(answer) in (str(number), fold(choice.word), fold(choice.text)):
                return choice.word
        raise InputError(f"Give a number from 1 to {len(choices)}.")

    return dialogue.ask(Question(text, read, default, choices))


def choose_some(dialogue: Dialogue, text: str, names: Sequence[str], default: str | None = None) -> list[int]:
    """Places in `names`, from 0."""
    numbers = [str(number) for number in range(1, len(names) + 1)]

    def read(answer: str) -> list[int]:
        words = {NONE: [], "all": numbers}.get(answer.lower(), answer.replace(",", " ").split())
        if not set(words) <= set(numbers):
            raise InputError(f"Give numbers from 1 to {len(names)} with spaces between them, or all, or none.")
        return [int(word) - 1 for word in dict.fromkeys(words)]

    return dialogue.ask(Question(text, read, default, list(map(Choice, numbers, names))))


def ask_text(dialogue: Dialogue, text: str, check: Callable[[str], object], default: str | None = None) -> str:
    """The answer as it was typed, once `check` has passed it."""
    answer, _ = dialogue.ask(Question(text, lambda answer: (answer, check(answer)), default))
    return answer


def changed(draft: Draft, table: str, keys: Table) -> Draft:
    """Raises `InputError` if the settings refuse the change."""
    draft = replace(draft, **{table: getattr(draft, table) | keys})
    draft.config()
    return draft


def ask_key(dialogue: Dialogue, draft: Draft, table: str, key: str, text: str, default: str | None) -> Draft:
    def read(answer: str) -> Draft:
        return changed(draft, table, {key: None if answer.lower() == NONE else answer})

    return dialogue.ask(Question(text, read, default))
