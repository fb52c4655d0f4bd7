"""What hemsd offers without being started: its commands, what its settings mean, and its Python signatures.

The recorder runs this on a release, and the tests on today's code. So it imports hemsd by the first release's paths.
"""

import dataclasses
import enum
import inspect
import os
import pkgutil
import tomllib
from collections.abc import Mapping
from pathlib import Path
from unittest.mock import patch

import click

from hemsd.cli.main import main
from hemsd.settings.loading import load_config

PLAIN = (bool, int, float, str, type(None))


def environment(**variables):
    """For a `with`: these variables, and none of the developer's that hemsd would read."""
    others = ("HEMSD_", "CREDENTIALS_DIRECTORY", "STATE_DIRECTORY")
    kept = {name: value for name, value in os.environ.items() if not name.upper().startswith(others)}
    return patch.dict(os.environ, kept | variables, clear=True)


def commands():
    """By command, then by flag or by an argument's position."""
    context = click.Context(main, **main.context_settings)
    named = {f"hemsd {name}": main.get_command(context, name) for name in main.list_commands(context)}
    found = {}
    for name, command in {"hemsd": main, **named}.items():
        flags = found[name] = {}
        parameters = command.get_params(click.Context(command, context))
        arguments = [each for each in parameters if isinstance(each, click.Argument)]
        for each in parameters:
            names = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
            flags |= dict.fromkeys(sorted(names), _parameter(each))
    return found


def _parameter(parameter):
    info = parameter.to_info_dict()
    facts = {"takes": "nothing" if info.get("is_flag") else info["nargs"]}
    if isinstance(info["default"], str | int | float) and not info.get("is_flag"):
        facts["default"] = info["default"]
    facts |= {key: info[key] for key in ("required", "multiple", "envvar") if info[key]}
    facts |= {key: info["type"][key] for key in ("min", "max") if info["type"].get(key) is not None}
    return facts | ({"choices": list(info["type"]["choices"])} if "choices" in info["type"] else {})


def meaning(file):
    """The `Config` that a settings file gives. The environment fixes what would otherwise come from the machine."""
    has_zone = "timezone" in tomllib.loads(file.read_text()).get("site", {})
    with environment(STATE_DIRECTORY="/var/lib/hemsd", HEMSD_SITE__TIMEZONE="" if has_zone else "UTC"):
        return _plain(load_config(file), file.parent)


def _plain(value, folder):
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, PLAIN):
        return value
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): _plain(each, folder) for key, each in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(each, folder) for each in (sorted(value) if isinstance(value, set | frozenset) else value)]
    return str(value.relative_to(folder) if isinstance(value, Path) and value.is_relative_to(folder) else value)


def describe(name):
    """A function's parameters, a class's and its public members', or else "value". `name` is `module:name`."""
    value = pkgutil.resolve_name(name)
    if not inspect.isclass(value) or not value.__module__.startswith("hemsd."):
        return _member(value)
    if hasattr(value, "model_rebuild"):
        value.model_rebuild()  # A pydantic model shows its fields only once it has been built.
    members = {
        member: _member(getattr(value, member, None))
        for base in value.__mro__
        if base.__module__.startswith("hemsd.")
        for member in vars(base)
        if not member.startswith(("_", "model_")) or member in ("__enter__", "__exit__", "__iter__", "__len__")
    }
    if issubclass(value, enum.Enum):
        return members | {each.name: f"= {each.value!r}" for each in value}
    try:
        made_with = parameters(value)
    except ValueError:  # An exception that has no constructor of its own.
        return members
    if made_with == ["*args", "*", "**kwargs"]:  # A protocol's stand-in for one.
        return members
    # Fields are in the constructor already, and a class attribute is only their default.
    fields = {each.partition("=")[0] for each in made_with}
    return {"()": made_with} | {key: each for key, each in members.items() if (key in fields, each) != (True, "value")}


def _member(value):
    return parameters(value) if callable(value) and inspect.isroutine(inspect.unwrap(value)) else "value"


def parameters(function):
    """As Python writes them, with `...` for a default that is no plain value."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.kind is each.VAR_POSITIONAL:
            words += ["*args", "*"]
        elif each.kind is each.VAR_KEYWORD:
            words.append("**kwargs")
        elif each.default is each.empty:
            words.append(each.name)
        else:
            words.append(f"{each.name}={repr(each.default) if type(each.default) in PLAIN else '...'}")
    return [word for word in words if word != "self"]
