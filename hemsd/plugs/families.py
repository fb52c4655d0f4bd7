"""The one list of plug families."""

from hemsd.model.plug import Plug
from hemsd.plugs import esphome, generic, shelly, tasmota, zigbee2mqtt
from hemsd.plugs.family import Family
from hemsd.plugs.protocol import PlugProtocol
from hemsd.plugs.shelly import gen1

MODULES = (tasmota, shelly, gen1, zigbee2mqtt, esphome, generic)
FAMILIES: dict[str, Family] = {module.FAMILY.name: module.FAMILY for module in MODULES}


def protocol_for(plug: Plug, site_id: str, appliance: str, *, timers: bool = False) -> PlugProtocol:
    """A protocol remembers what it has read, so keep one for each appliance and give it every message.

    Several may want the same topic. With `timers`, the plug may hold a timer from an earlier hemsd.
    """
    if plug.type not in FAMILIES:
        raise ValueError(f"There is no plug type {plug.type!r}.")
    return FAMILIES[plug.type].protocol(plug, f"hemsd/{site_id}/plug/{appliance}", timers)
