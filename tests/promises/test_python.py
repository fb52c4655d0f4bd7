"""A program that was written for a release still imports and calls what it did, and the manual's example works."""

import importlib
import importlib.util
import re
from pathlib import Path

import pytest

from tests.promises import surface
from tests.promises.records import recorded

ROOT = Path(__file__).parents[2]


def test_every_module_imports(release):
    gone = []
    for name in recorded(release, "python")["modules"]:
        try:
            # Importing `__main__` would run hemsd.
            if not (importlib.util.find_spec if name.endswith("__main__") else importlib.import_module)(name):
                gone.append(name)
        except ImportError as error:
            gone.append(f"{name}: {error}")
    assert gone == []


def test_every_public_name_keeps_its_signature(release):
    broken = []
    for name, then in recorded(release, "python")["names"].items():
        try:
            broken += breaks(name, then, surface.describe(name))
        except (ImportError, AttributeError):
            broken.append(f"{name} is gone")
    assert broken == []


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        ("a b=1 * c=2", True),
        ("a b=1 new=0 * other=0 c=2", True),
        ("a=0 b=1 c=2", True),
        ("a * c=2", False),
        ("a b=1", False),
        ("x b=1 * c=2", False),
        ("a new=0 b=1 * c=2", False),
        ("a * b=1 c=2", False),
        ("a b * c=2", False),
        ("a b=5 * c=2", False),
        ("a b=1 * c=2 new", False),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(now, is_kept):
    assert takes_every_call(["a", "b=1", "*", "c=2"], now.split()) is is_kept


def test_the_manuals_example_prints_what_it_says(capsys):
    page = (ROOT / "docs/python.md").read_text()
    [(code, printed)] = re.findall(r"```python\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL)
    with surface.environment():
        exec(code, {})
    assert capsys.readouterr().out == printed


def breaks(name, then, now):
    if isinstance(then, dict) and isinstance(now, dict):
        # A class attribute may become a field, and a field keeps its place through the constructor's signature.
        now = dict.fromkeys((word.partition("=")[0] for word in now.get("()", ())), "value") | now
        return [line for key in then for line in breaks(f"{name}.{key}", then[key], now.get(key, "gone"))]
    is_kept = takes_every_call(then, now) if isinstance(then, list) and isinstance(now, list) else then == now
    return [] if is_kept else [f"{name} was {then}, and is {now}"]


def takes_every_call(then, now):
    (old_order, old), (new_order, new) = _parsed(then), _parsed(now)
    keeps_order = new_order[: len(old_order)] == old_order
    keeps_defaults = all(name in new and default in ("", new[name]) for name, default in old.items())
    adds_only_optional = all(default or name in old or name.startswith("*") for name, default in new.items())
    return keeps_order and keeps_defaults and adds_only_optional


def _parsed(words):
    """The names that can be given by position, and each parameter's default, which is empty if it has none."""
    pairs = [word.partition("=")[::2] for word in words]
    names = [name for name, _ in pairs if name != "**kwargs"]
    return names[: names.index("*")] if "*" in names else names, {name: text for name, text in pairs if name != "*"}
