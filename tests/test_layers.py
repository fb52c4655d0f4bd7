"""The order of the packages and folders in docs/architecture.md is the order in which they may import each other."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import find_spec
from pathlib import Path

from hemsd.moved import MOVED, STILL_THERE

ROOT = Path(__file__).parents[1]
ROOMS = re.findall(r"^\| `([\w/]+)/` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
CORE = ("model", "planning", "control")
WORLD = {"paho", "sqlite3", "socket", "threading", "apscheduler", "os", "subprocess"}


def imports(*folders):
    """Pairs of paths, as lists of names: the importer's, and that of the module or name that it imports."""
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
                for alias in node.names:
                    yield list(path.relative_to(ROOT).with_suffix("").parts), prefix + alias.name.split(".")


OWN = [(importer[1:], name[1:]) for importer, name in imports("hemsd") if name[0] == "hemsd"]


def test_every_package_and_folder_is_listed():
    found = [*ROOT.glob("hemsd/*/__init__.py"), *ROOT.glob("hemsd/*/*/__init__.py")]
    folders = {str(path.parent.relative_to(ROOT / "hemsd")) for path in found}
    assert sorted(ROOMS) == sorted(folder for folder in folders if not folder.startswith("plugs/"))


def test_imports_point_only_upwards():
    def points_down(importer, name, depth):
        here, there = "/".join(importer[:depth]), "/".join(name[:depth])
        return here in ROOMS and there in ROOMS and ROOMS.index(there) > ROOMS.index(here)

    assert [pair for pair in OWN if points_down(*pair, 1) or points_down(*pair, 2)] == []


def test_the_files_and_folders_of_a_package_form_no_circle():
    needs = {}
    for importer, name in OWN:
        if importer[:1] == name[:1] and importer[:2] != name[:2]:
            needs.setdefault("/".join(importer[:2]), set()).add("/".join(name[:2]))
    order = list(TopologicalSorter(needs).static_order())
    assert order.index("control/relay") < order.index("control/state") < order.index("control/controller")


def test_the_core_does_no_io():
    assert [pair for pair in imports(*(f"hemsd/{layer}" for layer in CORE)) if pair[1][0] in WORLD] == []


def test_the_project_uses_no_old_path():
    old = [["hemsd", *path.split(".")] for path in MOVED.keys() - STILL_THERE]
    used = (pair for pair in imports("hemsd", "tests", "benchmarks") if pair[0][:2] != ["tests", "promises"])
    assert [(importer, name) for importer, name in used if any(name[: len(path)] == path for path in old)] == []


def test_no_old_path_hides_a_file():
    paths = {old: ROOT.joinpath("hemsd", *old.split(".")) for old in MOVED}
    there = {old for old, path in paths.items() if path.with_suffix(".py").exists() or (path / "__init__.py").exists()}
    assert there == STILL_THERE
    assert find_spec("hemsd.control.never_was") is None
