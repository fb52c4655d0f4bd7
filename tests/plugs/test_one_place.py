"""A family's facts lie in its own file or folder, and the rest of hemsd learns them from `plugs/families.py`."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from hemsd.model.plug import Plug
from hemsd.plugs.families import FAMILIES, MODULES, protocol_for
from hemsd.simulation.plugs import simulated_plug
from tests.plugs.variations import VARIATIONS

ROOT = Path(__file__).parents[2]
TREES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text()) for path in ROOT.glob("hemsd/**/*.py")}


def nodes_outside(module):
    place = "/".join(module.__name__.split(".")[:3])
    for path, tree in TREES.items():
        if not path.startswith((f"{place}/", f"{place}.py", "hemsd/plugs/families.py")):
            yield from ((path, node) for node in ast.walk(tree))


def in_fresh_python(code):
    return subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("module", MODULES, ids=FAMILIES)
def test_a_family_is_not_compared_or_listed_elsewhere(module):
    name, nodes = module.FAMILY.name, list(nodes_outside(module))
    # Making a plug of some family, as the back-test does, is no knowledge of it.
    made = [node.args[0] for _, node in nodes if isinstance(node, ast.Call) and ast.unparse(node).startswith("Plug('")]
    named = [(path, node) for path, node in nodes if isinstance(node, ast.Constant) and node.value == name]
    # Zigbee2MQTT's base topic, a default of `Plug`, is spelt like the family.
    allowed = ["hemsd/model/plug.py"] if Plug("", "").base_topic == name else []
    assert [path for path, node in named if node not in made] == allowed


@pytest.mark.parametrize("module", [each for each in MODULES if each.FAMILY.name != "generic"])
def test_a_family_is_not_imported_elsewhere(module):
    """The generic one is there for others to build on."""
    imports = [(path, node) for path, node in nodes_outside(module) if isinstance(node, ast.ImportFrom)]
    names = [(path, f"{node.module}.{alias.name}.") for path, node in imports for alias in node.names]
    assert [path for path, name in names if name.startswith(f"{module.__name__}.")] == []


def test_every_family_has_a_simulated_device_and_a_row_in_the_contract():
    assert {simulated_plug(each.plug).plug.type for each in VARIATIONS.values()} == set(FAMILIES)


def test_families_agree_on_the_keys_that_they_share():
    declared = {(name, key._replace(needs=())) for family in FAMILIES.values() for name, key in family.keys.items()}
    assert len(declared) == len(dict(declared))


def test_a_plug_knows_its_abilities_with_only_the_model_imported():
    assert in_fresh_python("from hemsd.model.plug import Plug; print(Plug('tasmota', 'x').has_timer)") == "True\n"


def test_a_plug_of_no_family_has_no_timer_and_no_protocol():
    assert not Plug("other", "x", timer=True).has_timer
    with pytest.raises(ValueError, match="no plug type 'other'"):
        protocol_for(Plug("other", "x"), "home", "heater")


def test_the_daemon_imports_no_discovery():
    loaded = in_fresh_python("import sys, hemsd.settings.loading, hemsd.daemon.loop; print(*sys.modules)").split()
    plugs = [name for name in loaded if name.startswith(("hemsd.plugs", "hemsd.discovery"))]
    assert [name for name in plugs if name.endswith(("discovery", "found", "announced"))] == []
