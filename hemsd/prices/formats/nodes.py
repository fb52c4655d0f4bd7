"""The lists and objects inside a JSON document."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

_FEW_ITEMS = 20


@dataclass(frozen=True)
class Node:
    """A value in a document, with the way to it."""

    value: Any
    path: tuple[str, ...] = ()
    holders: tuple[dict[str, Any], ...] = ()
    """The objects around it, innermost first, with their names in lower case."""

    @property
    def key(self) -> str:
        return self.path[-1] if self.path else ""

    def walk(self) -> Iterator["Node"]:
        """Itself, and every list and object inside it other than rows that hold only plain values."""
        yield self
        if isinstance(self.value, dict):
            holders = (lowered(self.value), *self.holders)
            for key, value in self.value.items():
                if isinstance(value, dict | list):
                    yield from Node(value, (*self.path, key), holders).walk()
        elif isinstance(self.value, list):
            for index, item in enumerate(self.value):
                inner = item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
                # A long list is rows, and a node for each would take several times the memory of the document.
                is_row = len(self.value) > _FEW_ITEMS and not _holds_list(item)
                if not is_row and any(isinstance(value, dict | list) for value in inner):
                    yield from Node(item, (*self.path, str(index)), self.holders).walk()


def _holds_list(value: object) -> bool:
    return isinstance(value, list) or (isinstance(value, dict) and any(map(_holds_list, value.values())))


def lowered(fields: dict[str, Any]) -> dict[str, Any]:
    # Interned, so that a thousand rows share their names as they did when they were parsed.
    return {sys.intern(key.strip().lower()): value for key, value in fields.items()}
