"""A new settings file: its text, and the care with which it is written."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

from hemsd.discovery.guide import Login
from hemsd.model.config import Config
from hemsd.model.errors import InputError
from hemsd.settings.loading import parse_config
from hemsd.text.decoding import read_text

Table: TypeAlias = dict[str, object]

_HEADING = "# Written by `hemsd init`. After a change, `hemsd check` shows how it is understood."
_STAND_IN: dict[str, Table] = {"appliance": {"power": "1 kW", "duration": "1h"}}


@dataclass(frozen=True)
class Draft:
    """A key whose value is None is left out."""

    site: Table = field(default_factory=dict)
    mqtt: Table = field(default_factory=dict)
    prices: Table = field(default_factory=dict)
    home_assistant: Table = field(default_factory=dict)
    appliances: dict[str, Table] = field(default_factory=dict)
    web: Table = field(default_factory=dict)

    @property
    def appliance_names(self) -> list[str]:
        return list(self.appliances)

    def logged_in(self, login: Login | None) -> Self:
        """On this machine's own broker, if there is a login for one."""
        return replace(self, mqtt=self.mqtt | {"host": "localhost"} | login._asdict()) if login else self

    def without_prices(self) -> Self:
        """For use before the currency is settled, which a feed's unit may name."""
        return replace(self, prices={})

    def text(self) -> str:
        tables = {name: _pairs(getattr(self, name)) for name in ("site", "mqtt", "prices", "home_assistant", "web")}
        parts = ["\n".join([f"[{name}]", *pairs]) for name, pairs in tables.items() if pairs]
        return "\n\n".join([_HEADING, *parts, *appliance_tables(self.appliances)]) + "\n"

    def config(self) -> Config:
        """As the daemon would read it, or `InputError`. A draft needs no appliance yet."""
        return parse_config(replace(self, appliances=self.appliances or _STAND_IN).text(), Path("hemsd init"))

    def write(self, path: Path) -> None:
        """Only a valid file is written, and only its owner can read one that holds a password or a token."""
        self.config()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if self.has_secret else 0o644)
        except OSError as error:
            check_is_free(path)
            raise _unwritable(path, error.strerror) from error
        try:
            with open(descriptor, "w", encoding="utf-8") as file:
                file.write(self.text())
        except OSError as error:
            path.unlink()
            raise _unwritable(path, error.strerror) from error

    @property
    def has_password(self) -> bool:
        return bool(self.mqtt.get("password"))

    @property
    def has_secret(self) -> bool:
        return self.has_password or bool(self.web.get("token") or self.prices.get("token"))


def appliance_tables(appliances: Mapping[str, Table], heading: str = "appliances") -> list[str]:
    return ["\n".join([f"[{_key(heading)}.{_key(name)}]", *_pairs(table)]) for name, table in appliances.items()]


def draft_from_flags(flags: Mapping[str, Any]) -> Draft:
    def table(*keys: str) -> Table:
        # A relative path in the settings would start from the settings' folder.
        return {key: flags[key].absolute() if isinstance(flags[key], Path) else flags[key] for key in keys}

    password = flags["password_file"] and read_text(flags["password_file"]).rstrip("\r\n")
    return Draft(
        site=table("timezone", "currency", "max_power"),
        mqtt=table("host", "port", "username")
        | {"password": password, "tls": flags["tls"] or None}
        | table("ca_file", "cert_file", "key_file"),
        prices={"topic": None} | table("unit", "select", "date_order"),
        home_assistant=table("discovery_prefix"),
    )


def check_is_free(path: Path) -> None:
    """Raise now what writing would raise after all the questions."""
    if os.path.lexists(path):
        raise InputError(
            f"{path} exists, and hemsd init overwrites nothing. Add to it with --add, or name another with --config."
        )
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not os.path.isdir(folder) or not os.access(folder, os.W_OK | os.X_OK):
        raise _unwritable(path, f"{folder} is not a folder that you may write in")


def _unwritable(path: Path, cause: str | None) -> InputError:
    return InputError(f"Cannot write {path}: {cause}. Name another place, such as --config hemsd.toml.")


def _pairs(table: Mapping[str, object]) -> list[str]:
    return [f"{_key(key)} = {toml_value(value)}" for key, value in table.items() if value is not None]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: object) -> str:
    """On one line and free of control characters, so it is also safe to print."""
    if isinstance(value, bool | int):
        return str(value).lower()
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    text = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(each if each.isprintable() else _escape(ord(each)) for each in text) + '"'


def _escape(code: int) -> str:
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"
