"""Finding one's way around the settings tables: what a key holds, and which key a mistyped one meant."""

from collections.abc import Iterable, Iterator, Mapping
from difflib import SequenceMatcher
from typing import Any, TypeAlias, get_args, get_origin

from hemsd.settings.fields import Section, alternatives, fold
from hemsd.settings.synonyms import other_names

Key: TypeAlias = tuple[str | int, ...]
"""A path from the top of the file. A number is a position in a list."""

ANY_NAME = "<name>"
_SIMILAR = 0.6
_NEARLY_SAME = 0.85


def keys_in(annotation: object) -> dict[str, Any]:
    """The keys of a table with their annotations. Empty for anything that has no fixed keys."""
    keys: dict[str, Any] = {}
    for each in alternatives(annotation):
        if get_origin(each) is None and isinstance(each, type) and issubclass(each, Section):
            keys |= each.annotations_by_key()
    return keys


def item_of(annotation: object) -> object:
    """The annotation of a list's items or of a table's freely named entries, or None."""
    for each in alternatives(annotation):
        if get_origin(each) in (dict, Mapping):
            return get_args(each)[1]
        if get_origin(each) in (list, tuple):
            return get_args(each)[0]
    return None


def annotation_at(root: object, key: Key) -> object:
    """None if there is no such key."""
    for step in key:
        keys = {fold(name): annotation for name, annotation in keys_in(root).items()}
        root = keys.get(fold(step)) if keys and isinstance(step, str) else item_of(root)
    return root


def all_keys(annotation: object, prefix: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for name, inner in keys_in(annotation).items():
        yield (*prefix, name)
        yield from all_keys(inner, (*prefix, name))
        if get_origin(inner) is dict:
            yield from all_keys(item_of(inner), (*prefix, name, ANY_NAME))


def sections_in(value: object, here: Key) -> Iterator[tuple[Key, Section]]:
    """Every table within a validated value, itself included."""
    inner: Iterable[tuple[str | int, object]] = ()
    if isinstance(value, Section):
        yield here, value
        inner = value
    elif isinstance(value, Mapping):
        inner = value.items()
    elif isinstance(value, list | tuple):
        inner = enumerate(value)
    for step, each in inner:
        yield from sections_in(each, (*here, step))


def nearest(word: str, choices: Iterable[str], least: float = _SIMILAR) -> str | None:
    score, best = max(((_likeness(word, choice), choice) for choice in choices), default=(0.0, ""))
    return best if score >= least else None


def likely_keys(root: object, unknown: Key) -> list[Key]:
    """A key of its own table that means or looks the same, else the same key in other tables, else a loose match."""
    table, word = unknown[:-1], str(unknown[-1])
    siblings = keys_in(annotation_at(root, table))
    elsewhere = list(all_keys(root))
    meanings = other_names(siblings)
    if fold(word) in meanings:
        return [(*table, meanings[fold(word)])]
    for least in (_NEARLY_SAME, _SIMILAR):
        if sibling := nearest(word, siblings, least):
            return [(*table, sibling)]
        if name := nearest(word, (key[-1] for key in elsewhere), max(least, 0.75)):
            depth = min(len(key) for key in elsewhere if key[-1] == name)
            return [key for key in elsewhere if key[-1] == name and len(key) == depth]
        if other := nearest(word, meanings, _NEARLY_SAME):
            return [(*table, meanings[other])]
    return []


def _likeness(word: str, choice: str) -> float:
    word, choice = fold(word)[:100], fold(choice)
    if sorted(word) == sorted(choice) and word != choice:
        return _NEARLY_SAME
    ratio = SequenceMatcher(None, word, choice).ratio()
    shares_a_word = bool(set(word.split("_")) & set(choice.split("_")))
    return max(ratio, _SIMILAR + ratio / 10) if shares_a_word else ratio
