"""Collects everything that is wrong with the settings, and words it for people."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from hemsd.model.errors import InputError
from hemsd.settings.fields import Section, fold, words_of
from hemsd.settings.schema import Key, annotation_at, keys_in, likely_keys, nearest
from hemsd.text.quantities import quote

S = TypeVar("S", bound=Section)

_SECRET_KEYS = ("password", "token")
_TABLE = "is not a table. Put its keys under a [heading], or between { and }."
_LIST = "is not a list. Put its items between [ and ]."
_WORDING = {
    "bool": "is neither true nor false. Write one of those.",
    "int": "is not a whole number. Write one.",
    "float": "is not a number. Write one, with a point for decimals.",
    "finite": "is not a number. Write one.",
    "string": "is not text. Write it in quotes.",
    "path": "is not a path. Write it in quotes.",
    "model": _TABLE,
    "dict": _TABLE,
    "list": _LIST,
    "tuple": _LIST,
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def dotted(key: Key) -> str:
    """A key as TOML spells it, with positions in a list counted from 1."""
    steps = (
        f"[{step + 1}]"
        if isinstance(step, int)
        else "." + (step if re.fullmatch(r"[\w<>-]{1,64}", step) else quote(step))
        for step in key
    )
    return "".join(steps).removeprefix(".")


def either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


class Faults:
    """Faults by key. Each is told with where its value came from: the file, a variable or a credential."""

    def __init__(self, source: Path, root: type[Section]) -> None:
        self._source, self._root = source, root
        self._lines: list[str] = []
        self.origins: dict[Key, str] = {}
        """The variable or credential behind each key and each table that does not come from the file."""
        self.overridden: dict[Key, str] = {}
        """The part of `origins` that the overrides name."""
        self.secrets: set[str] = set()

    def add(self, key: Key, message: str, origin: str | None = None) -> None:
        for secret in self.secrets:
            message = message.replace(quote(secret), "The value")
        place = origin or self._origin_of(key)
        self._lines.append(f"{place}: {dotted(key)}: {message}" if key else f"{place}: {message}")

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Notes an `InputError` from the block against `key`, and carries on."""
        try:
            yield
        except InputError as error:
            self.add(key, str(error))

    def validate(self, section: type[S], table: object, *key: str) -> S | None:
        try:
            return section.model_validate(table)
        except ValidationError as failure:
            errors = failure.errors()
        places = [(*key, *self._written(key, error["loc"])) for error in errors]
        unknown = [place for place, error in zip(places, errors, strict=True) if error["type"] == "extra_forbidden"]
        meant = {likely for place in unknown for likely in likely_keys(self._root, place)}
        for place, error in zip(places, errors, strict=True):
            if error["type"] != "missing" or place not in meant:
                self.add(place, self._wording(place, error))
        return None

    def unknown_key(self, key: Key) -> str:
        if likely := likely_keys(self._root, key):
            names = (str(each[-1]) if each[:-1] == key[:-1] else dotted(each) for each in likely[:3])
            return f"There is no such key. Did you mean {either(names)}?"
        known = keys_in(annotation_at(self._root, key[:-1]))
        cure = f"Remove it, or use {either(known)}." if known else "Remove it."
        return f"There is no such key. {cure}"

    def raise_any(self) -> None:
        lines = list(dict.fromkeys(self._lines))
        if len(lines) > 1:
            raise InputError("\n  ".join([f"The settings have {len(lines)} faults.", *lines]))
        if lines:
            raise InputError(lines[0])

    def _origin_of(self, key: Key) -> str:
        """The override that made this key or a table around it, else the file."""
        folded = [fold(str(step)) for step in key]
        around = (each for each in self.origins if [fold(str(step)) for step in each] == folded[: len(each)])
        return self.origins.get(max(around, key=len, default=()), str(self._source))

    def _written(self, table: Key, location: Key) -> Key:
        """A pydantic location without the labels that it adds for the members of a union."""
        steps: list[str | int] = []
        for position, step in enumerate(location, 1):
            in_table = bool(keys_in(annotation_at(self._root, (*table, *steps))))
            is_known = annotation_at(self._root, (*table, *steps, step)) is not None
            if is_known or (in_table and position == len(location)):
                steps.append(step)
        return tuple(steps)

    def _wording(self, key: Key, error: Mapping[str, Any]) -> str:
        kind, context = error["type"], error.get("ctx", {})
        # Text in place of a table may be a URL with a password in it.
        is_secret = key[-1] in _SECRET_KEYS or keys_in(annotation_at(self._root, key))
        value = "The value" if is_secret else quote(error["input"])
        value = value[0].upper() + value[1:] if value.startswith("a ") else value
        words = words_of(annotation_at(self._root, key))
        choices = either(map(quote, words)) if words else None
        if kind == "extra_forbidden":
            return self.unknown_key(key)
        if kind == "missing":
            return f"This key is required. Add it, as {choices}." if choices else "This key is required. Add it."
        if kind == "value_error":
            return str(context["error"])
        if choices and kind in ("literal_error", "enum"):
            guess = nearest(str(error["input"]), words)
            hint = f" Did you mean {quote(guess)}?" if guess else ""
            return f"{value} is not known here. Write {choices}.{hint}"
        for bound, phrase in _BOUNDS.items():
            if bound in context:
                return f"{value} is out of range. It must be {phrase} {context[bound]:.10g}."
        return f"{value} {_WORDING.get(kind.split('_')[0]) or 'is refused. ' + error['msg'] + '.'}"
