"""The bodies of the POST routes, read into events by the same rules as their MQTT counterparts."""

from collections.abc import Callable, Mapping
from typing import Any

from hemsd.control.events import Commanded, Event, PauseSet, PreferenceSet
from hemsd.daemon.adapters import inputs
from hemsd.daemon.views import Json, encode
from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.text.payloads import parse_json
from hemsd.text.quantities import quote


def read_order(route: str, body: bytes, home: Home) -> Event:
    """`route` is one of `READERS`. Raises `InputError`."""
    fields = parse_json(body)
    if not isinstance(fields, dict):
        raise InputError(f"The body has to be a JSON object, not {quote(fields)}.")
    try:
        encode(fields)
    except ValueError:
        raise InputError("The body holds a number that is not finite.") from None
    return READERS[route](fields, home)


def _request(fields: Json, home: Home) -> Event:
    name = _take_appliance(fields, home)
    return inputs.read_request(name, encode(fields), home.zone)


def _command(fields: Json, home: Home) -> Event:
    name = _take_appliance(fields, home)
    return Commanded(name, inputs.read_command(encode(_only(fields, "command"))))


def _preference(fields: Json, home: Home) -> Event:
    return PreferenceSet(inputs.read_preference(encode(_only(fields, "preference"))))


def _pause(fields: Json, home: Home) -> Event:
    paused = _only(fields, "paused")
    if not isinstance(paused, bool):
        raise InputError(f"paused is true or false, not {quote(paused)}.")
    return PauseSet(paused)


READERS: Mapping[str, Callable[[Json, Home], Event]] = {
    "request": _request,
    "command": _command,
    "preference": _preference,
    "pause": _pause,
}


def _take_appliance(fields: Json, home: Home) -> str:
    # The controller would refuse an unknown name too, but on an MQTT topic made from it.
    name = fields.pop("appliance", None)
    if isinstance(name, str) and name in home.appliances:
        return name
    fault = "The field appliance is missing." if name is None else f"{quote(name)} is not an appliance."
    raise InputError(f"{fault} The appliances are: {', '.join(home.appliances)}.")


def _only(fields: Json, name: str) -> Any:
    for other in fields:
        if other != name:
            raise InputError(f"{quote(other)} is not a field of this route. Use {name}.")
    if name not in fields:
        raise InputError(f"The field {name} is missing.")
    return fields[name]
