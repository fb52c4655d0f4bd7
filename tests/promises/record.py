"""Record what a commit offers, for the tests to hold: python -m tests.promises.record COMMIT

It exports the commit, puts these tools beside its tests, and runs them there, so that only the commit's code answers.
"""

import argparse
import ast
import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import hemsd
from hemsd.settings.loading import Settings
from hemsd.settings.schema import ANY_NAME, all_keys
from tests.promises import play, surface

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
WIDTH = 120
FOR_PROGRAMS = re.compile(
    r"hemsd\.(model\.\w+|settings\.loading|planning\.(planner|problem)|control\.(controller|events|actions)"
    r"|simulation\.(rig|once|outlet))"
)
"""The modules that docs/python.md lists. Each public name that they define is recorded, whoever imports it."""


def record(commit):
    def git(*arguments):
        return subprocess.run(["git", *arguments], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout

    name = git("rev-parse", "--short=7", f"{commit}^{{commit}}").decode().strip()
    if (target := HERE / "releases" / name).exists():
        sys.exit(f"{target} exists, and a release's record does not change.")
    with tempfile.TemporaryDirectory() as temporary:
        export, folder = Path(temporary, "export"), Path(temporary, "record")
        export.mkdir()
        subprocess.run(["tar", "-x", "-C", export], input=git("archive", name), check=True)
        shutil.rmtree(export / "tests/promises", ignore_errors=True)
        shutil.copytree(HERE, export / "tests/promises", ignore=shutil.ignore_patterns("releases", "__pycache__"))
        command = [sys.executable, "-m", "tests.promises.record", "--this-code-into", folder]
        if subprocess.run(command, cwd=export, env=os.environ | {"PYTHONPATH": str(export)}).returncode:
            sys.exit("Nothing was recorded.")
        shutil.copytree(folder, target)
    print(f"Recorded {target.relative_to(ROOT)}")


def record_this_code(folder):
    assert Path(hemsd.__file__).resolve().is_relative_to(ROOT), "Another hemsd was imported."
    shutil.copytree(HERE / "inputs", folder)
    for file in ROOT.glob("config/*.toml"):
        shutil.copy(file, folder / "settings")
    files = sorted(folder.glob("settings/*.toml"))
    if unused := _unused_keys(files):
        sys.exit(f"No settings file has {', '.join(unused)}. Add each to one in tests/promises/inputs/settings.")
    records = {
        "commands": surface.commands(),
        "settings": {file.name: surface.meaning(file) for file in files},
        "python": {"modules": _modules(), "names": {name: surface.describe(name) for name in _public_names()}},
    }

    with tempfile.TemporaryDirectory() as work:
        night = play.night(folder, Path(work, "night"))
        (folder / "store.sql").write_text(night["store"])
        with play.upgraded(folder, Path(work, "upgrade")) as after:
            ledger = json.loads(play.command(play.script(folder)["upgrade"]["ledger"]))
            records["remembered"] = after.remembered() | {"ledger": {key: ledger[key] for key in ("runs", "days")}}
            after.step({"send": "pause/set", "text": "ON", "then": {"state": {"paused": True}}})
            (folder / "store-paused.sql").write_text(after.dump())
    if unmet := night["unmet"] + after.unmet:
        sys.exit("\n".join(["This commit does not do what the script expects.", *unmet]))
    records["entities"] = night["entities"]
    for name in ("topics", "routes", "printed"):
        records[name] = {key: _without_repeats(facts) for key, facts in night[name].items()}
    for name, content in records.items():
        (folder / f"{name}.json").write_text(_laid_out(content) + "\n")


def _without_repeats(facts):
    """That a field exists goes without saying if there is more to say about it."""
    return [
        fact for fact in facts if not any(other.startswith((f"{fact}:", f"{fact}.", f"{fact}[")) for other in facts)
    ]


def _unused_keys(files):
    def has(table, key):
        if not key or not isinstance(table, dict):
            return not key
        return any(has(inner, key[1:]) for name, inner in table.items() if key[0] in (name, ANY_NAME))

    documents = [tomllib.loads(file.read_text()) for file in files]
    # `site.state_dir` is in the played home.
    documents.append(tomllib.loads((HERE / "inputs/home.toml").read_text()))
    return [".".join(key) for key in all_keys(Settings) if not any(has(each, key) for each in documents)]


def _modules():
    paths = (path.relative_to(ROOT).with_suffix("") for path in ROOT.glob("hemsd/**/*.py"))
    return sorted(".".join(path.parts).removesuffix(".__init__") for path in paths)


def _public_names():
    """Each as `module:name`."""
    modules, dotted = _modules(), set()
    files = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/**/*.py")]
    sources = [file.read_text() for file in files if not file.is_relative_to(HERE)]
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        sources += re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
        dotted |= set(re.findall(r"`(hemsd(?:\.\w+){2,})`", page.read_text()))
    for source in sources:
        dotted |= _imported(ast.parse(source))
    for module in filter(FOR_PROGRAMS.fullmatch, modules):
        defined = vars(importlib.import_module(module)).items()
        dotted |= {f"{module}.{name}" for name, value in defined if getattr(value, "__module__", None) == module}
    pairs = (name.rpartition(".")[::2] for name in dotted)
    return sorted(
        f"{module}:{name}"
        for module, name in pairs
        if module in modules and not re.match("_[^_]", name)
        if not inspect.ismodule(getattr(importlib.import_module(module), name, inspect))
    )


def _imported(tree):
    """What a file imports from hemsd, and the attributes that it takes from those."""
    imported = {
        alias.asname or alias.name: f"{node.module}.{alias.name}"
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "hemsd"
        for alias in node.names
    }
    return set(imported.values()) | {
        f"{imported[node.value.id]}.{node.attr}"
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in imported
    }


def _laid_out(value, indent=""):
    """JSON, with as much on each line as fits."""
    text = json.dumps(value, ensure_ascii=False)
    if len(indent + text) <= WIDTH - 20 or not isinstance(value, dict | list):
        return text
    inner = indent + " "
    if isinstance(value, dict):
        items = [f"{_laid_out(key)}: {_laid_out(each, inner)}" for key, each in value.items()]
    else:
        items = [_laid_out(each, inner) for each in value]
    lines = []
    for item in items:
        if indent and lines and "\n" not in lines[-1] + item and len(f"{inner}{lines[-1]}, {item},") <= WIDTH:
            lines[-1] += f", {item}"
        else:
            lines.append(item)
    return f"{text[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{text[-1]}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    either = parser.add_mutually_exclusive_group(required=True)
    either.add_argument("commit", nargs="?")
    either.add_argument("--this-code-into", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.commit:
        record(given.commit)
    else:
        record_this_code(given.this_code_into)
