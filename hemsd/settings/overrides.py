"""Lays systemd credentials over the file, and the environment over both.

The stock sources of pydantic-settings would lower the case of appliance names, read a password of `[1]` as a list, and
pass over a mistyped variable in silence. This source places each override on the key as the file spells it.
"""

import json
import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hemsd.model.errors import InputError
from hemsd.settings.faults import Faults
from hemsd.settings.fields import Section, alternatives, fold
from hemsd.settings.schema import all_keys, annotation_at
from hemsd.text.decoding import read_text

PREFIX = "hemsd_"
DELIMITER = "__"
_TEXT_TYPES = (str, Path, type(None))


class Override(NamedTuple):
    origin: str
    name: str
    """In lower case, without the prefix."""
    text: str


def layered(document: dict[str, Any], root: type[Section], faults: Faults) -> dict[str, Any]:
    """The file's tables with the overrides applied. Their origins are noted in `faults`."""
    overrides = [*_credentials(faults), *_variables()]
    tables = [table for override in overrides if (table := _nested(override, document, root, faults))]
    if not tables:
        return document
    # pydantic-settings costs memory for as long as the daemon runs.
    from hemsd.settings.layers import merged

    return merged([*reversed(tables), document])


def ignored_variables() -> list[str]:
    """Variables that carry the prefix but name no key."""
    return [each.origin for each in _variables() if DELIMITER not in each.name and each.name != "config"]


def _variables() -> Iterator[Override]:
    for name, text in sorted(os.environ.items()):
        if name.lower().startswith(PREFIX) and text:
            yield Override(f"variable {name}", name.lower().removeprefix(PREFIX), text)


def _credentials(faults: Faults) -> Iterator[Override]:
    if not (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
        return
    try:
        paths = sorted(path for path in Path(folder).iterdir() if path.name.lower().startswith(PREFIX))
    except OSError as error:
        message = f"{folder} can't be read ({error.strerror}). Correct the variable or unset it."
        faults.add((), message, "variable CREDENTIALS_DIRECTORY")
        return
    for path in paths:
        origin = f"credential {path.name}"
        try:
            text = read_text(path).rstrip("\n")
        except InputError as error:
            faults.add((), str(error), origin)
            continue
        if text:
            faults.secrets.add(text)
            yield Override(origin, path.name.lower().removeprefix(PREFIX), text)


def _nested(override: Override, document: object, root: type[Section], faults: Faults) -> dict[str, Any]:
    """The override as tables within tables, or nothing if it names no key."""
    if DELIMITER not in override.name:
        for meant in all_keys(root):
            if len(meant) > 1 and "_".join(meant) == override.name:
                name = PREFIX + DELIMITER.join(meant)
                name = name.upper() if override.origin.startswith("variable") else name
                message = f"A table and its key are joined by two underscores. Name it {name}."
                faults.add(meant, message, override.origin)
        return {}

    key: list[str] = []
    for step in override.name.split(DELIMITER):
        table = document if isinstance(document, Mapping) else {}
        key.append(next((written for written in table if fold(written) == fold(step)), fold(step)))
        document = table.get(key[-1])
        # One of the standard tables is nobody's invention, even if the file leaves it out.
        if document is None and (len(key) > 1 or annotation_at(root, tuple(key)) is None):
            faults.origins[tuple(key)] = override.origin
    faults.origins[tuple(key)] = faults.overridden[tuple(key)] = override.origin
    value = _value(override.text, annotation_at(root, tuple(key)))
    for step in reversed(key[1:]):
        value = {step: value}
    return {key[0]: value}


def _value(text: str, annotation: object) -> object:
    """A list or a table may be written in TOML or JSON. Anything else is left for its own field to read."""
    if not text.lstrip().startswith(("[", "{")) or all(each in _TEXT_TYPES for each in alternatives(annotation)):
        return text
    with suppress(ValueError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    return text
