"""Fitting text into Home Assistant's limits."""

import json
from collections.abc import Iterable

LONGEST_STATE = 255
TEXTS_BUDGET_BYTES = 12_000
"""The recorder drops all of a state's attributes beyond 16,384 bytes. The rest is room for the others."""


def cut(text: str, most_characters: int = LONGEST_STATE) -> str:
    return text if len(text) <= most_characters else f"{text[: most_characters - 1]}…"


def leading(texts: Iterable[str]) -> list[str]:
    """As many of the first texts as fit into one attribute."""
    kept, left_bytes = [], TEXTS_BUDGET_BYTES
    for text in map(cut_for_attribute, texts):
        left_bytes -= len(json.dumps(text, ensure_ascii=False).encode(errors="replace")) + 1
        if left_bytes < 0:
            break
        kept.append(text)
    return kept


def cut_for_attribute(text: str) -> str:
    # No character takes more than six bytes in JSON.
    return cut(text, TEXTS_BUDGET_BYTES // 6 - 1)
