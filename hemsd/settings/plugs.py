"""An appliance's `plug = {...}` table, made from the keys that the families declare."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from hemsd.model.errors import InputError
from hemsd.model.plug import Plug, Reading
from hemsd.plugs.families import FAMILIES
from hemsd.settings.fields import Section, Topic, words_of
from hemsd.text.quantities import quote

Word = Annotated[str, BeforeValidator(lambda value: str(value).lower() if isinstance(value, bool) else value)]
"""A payload. TOML's `true` and `1` stand for their own text."""

_KINDS: dict[str, Any] = {"topic": Topic, "topics": tuple[Topic, ...], "payload": Word, "text": str, "whole": int}
_KINDS |= {"flag": bool, "power unit": Literal["W", "kW"], "energy unit": Literal["Wh", "kWh"]}
_SCALES = {"W": 0.001, "kW": 1.0, "Wh": 0.001, "kWh": 1.0, None: 1.0}
_WORDS = {"state_words": ("state_on", "state_off")}
_WORDS |= {"availability_words": ("payload_available", "payload_not_available")}

KEYS_BY_TYPE = {
    name: (
        *("type", "topic", "metered", "reports_promptly"),
        *sorted(family.keys, key=lambda key: key.endswith("_unit")),
        *(() if family.timer is None else ("timer",)),
    )
    for name, family in FAMILIES.items()
}


def _fields() -> dict[str, Any]:
    """Every family's keys are in one table, so that a key of the wrong family is told from a mistyped one."""
    found: dict[str, Any] = {"type": (Literal[tuple(FAMILIES)], ...), "topic": (Topic | None, None)}
    found |= {"metered": (bool, True), "reports_promptly": (bool | None, None), "timer": (bool | None, None)}
    for name, key in (item for family in FAMILIES.values() for item in family.keys.items()):
        found.pop(name, None)  # A shared key is listed with the last family that takes it.
        annotation = _KINDS[key.kind] | None if key.default is None else _KINDS[key.kind]
        default = Field(key.default, ge=key.least, le=key.most) if key.kind == "whole" else key.default
        found[name] = (annotation, default)
    return found


class PlugSection(create_model("PlugKeys", __base__=Section, **_fields())):  # type: ignore[misc]
    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_keys()
        if self.topic is None and FAMILIES[self.type].address_key == "topic":
            raise InputError(f'A {self.type} plug needs its own name or prefix. Add it as topic = "...".')
        FAMILIES[self.type].settle(dict(self))
        for first, second in (("payload_on", "payload_off"), *_WORDS.values()):
            one, other = getattr(self, first), getattr(self, second)
            if one is not None and one.strip().lower() == other.strip().lower():
                raise InputError(f"{first} and {second} are both {quote(one)}. Give each its own word: no toggling.")
        return self

    def _check_keys(self) -> None:
        given = [key for key in type(self).model_fields if key in self.model_fields_set]
        suitable, own = KEYS_BY_TYPE[self.type], FAMILIES[self.type].keys
        for key in given:
            if key not in suitable:
                owners = " and ".join(name for name, keys in KEYS_BY_TYPE.items() if key in keys)
                raise InputError(
                    f"{key} is for {owners} plugs. Remove it; a {self.type} plug takes {', '.join(suitable[1:])}."
                )
        for key in given:
            if key in own and (needed := next((each for each in own[key].needs if each not in given), None)):
                units = " or ".join(map(quote, words_of(_KINDS[own[needed].kind])))
                raise InputError(f"{key} needs {needed} too. Add {needed}{units and f' ({units})'}, or remove {key}.")

    def build(self) -> Plug:
        table = dict(self) | FAMILIES[self.type].settle(dict(self)) | {"prompt": self.reports_promptly}
        for name in ("state", "availability", "power", "energy"):
            if topic := table[f"{name}_topic"]:
                table[name] = Reading(topic, table[f"{name}_field"], _SCALES[table.get(f"{name}_unit")])
        table |= {name: (table[yes], table[no]) for name, (yes, no) in _WORDS.items() if table[yes] is not None}
        return Plug(**{each.name: table[each.name] for each in fields(Plug) if table.get(each.name) is not None})
