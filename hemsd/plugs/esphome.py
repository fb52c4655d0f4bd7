"""ESPHome with its default topics. It takes no query and no timer, which makes it a generic plug with known topics."""

import re
from dataclasses import replace

from hemsd.model.errors import InputError
from hemsd.model.plug import Plug, Reading
from hemsd.plugs.family import Family, Key, Table
from hemsd.plugs.generic import Generic
from hemsd.text.quantities import quote


class EspHome(Generic):
    def __init__(self, plug: Plug) -> None:
        switch = f"{plug.topic}/switch/{plug.switch}"
        state, availability = Reading(f"{switch}/state"), Reading(f"{plug.topic}/status")
        super().__init__(replace(plug, topic=f"{switch}/command", state=state, availability=availability))


def _settle(table: Table) -> Table:
    if table["switch"] is None:
        raise InputError(
            'An esphome plug needs the object id of its switch. Add switch = "relay" if its state is on '
            f"{quote(table['topic'] + '/switch/relay/state')}."
        )
    sensors = {kind: table.get(f"{kind}_sensor") for kind in ("power", "energy")}
    return {f"{kind}_topic": f"{table['topic']}/sensor/{name}/state" for kind, name in sensors.items() if name}


def _from_generic(generic: Table) -> Table | None:
    """The same plug in fewer words, if all its topics and payloads are ESPHome's defaults."""
    if not (match := re.fullmatch(r"(.+)/switch/([^/]+)/command", generic["command_topic"])):
        return None
    node, switch = match.groups()
    short = {"type": "esphome", "topic": node, "switch": switch}
    for kind in ("power", "energy"):
        if sensor := re.fullmatch(re.escape(node) + r"/sensor/([^/]+)/state", generic.get(f"{kind}_topic", "")):
            short |= {f"{kind}_sensor": sensor[1], f"{kind}_unit": generic[f"{kind}_unit"]}
    rest = {key: generic[key] for key in generic.keys() - {"type", "command_topic", "power_unit", "energy_unit"}}
    usual = {"state_topic": f"{node}/switch/{switch}/state", "availability_topic": f"{node}/status"}
    return short if rest == usual | _settle(short) else None


FAMILY = Family(
    name="esphome",
    keys={
        "switch": Key("topic"),
        "power_sensor": Key("topic", needs=("power_unit",)),
        "energy_sensor": Key("topic", needs=("energy_unit",)),
        "power_unit": Key("power unit"),
        "energy_unit": Key("energy unit"),
    },
    settle=_settle,
    message_topics=r"(.+?)/(?:(?:switch|sensor)/[^/]+(?:/command|/state)?|status)",
    may_meter=False,
    answers_queries=False,
    protocol=lambda plug, *_: EspHome(plug),
    from_generic=_from_generic,
)
