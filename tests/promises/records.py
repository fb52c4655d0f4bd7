"""The recorded releases, and what it means to keep a record: anything may be added, and nothing taken away."""

import json
import math
from pathlib import Path

RELEASES = sorted(path for path in Path(__file__).with_name("releases").glob("*") if path.is_dir())


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def changes(then, now, path=""):
    """A line for each value in `then` that `now` lacks or has changed. Its tables may have more keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [
            line
            for key, value in then.items()
            for line in (changes(value, now[key], f"{path}/{key}") if key in now else [f"{path}/{key} is gone"])
        ]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [line for n, value in enumerate(then) for line in changes(value, now[n], f"{path}/{n}")]
    are_numbers = {type(then), type(now)} <= {int, float}
    is_same = math.isclose(then, now, abs_tol=1e-9) if are_numbers else (type(then), then) == (type(now), now)
    return [] if is_same else [f"{path} was {then!r}, and is {now!r}"]


def losses(then, now, path=""):
    """As `changes`, but a list is a set of facts, which may grow."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [
            line
            for key, value in then.items()
            for line in (losses(value, now[key], f"{path}/{key}") if key in now else [f"{path}/{key} is gone"])
        ]
    if isinstance(then, list) and isinstance(now, list):
        return [f"{path} has lost {fact!r}" for fact in then if fact not in now]
    return changes(then, now, path)
