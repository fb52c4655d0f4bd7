"""A home drawn by chance: its settings as a user would write them, and the devices that really stand in it."""

from dataclasses import dataclass

from hemsd.model.time import MINUTE
from tests.control.homes import appliance, home_of
from tests.faults.world import cycles
from tests.faults.world.devices import Car, Heater, Machine
from tests.faults.world.outlets import Outlet

METER = '[meter]\ntopic = "meter"\nunit = "kW"\nsilent_after = "30m"\n'
PAR_SHARES = {"off": None, "unscheduled": 1.0, "80%": 0.8}


@dataclass
class Settings:
    base_kw: float
    max_kw: float
    has_meter: bool
    planner: dict
    whole_front: bool
    """As in the daemon. Without it, as in the back-test, no solve is made just to refresh the alternatives."""
    dry_run: bool = False

    def home(self, outlets):
        site = {"base_load": f"{self.base_kw} kW", "max_power": f"{self.max_kw} kW", "dry_run": self.dry_run}
        tables = [_table(outlet) for outlet in outlets if outlet.name]
        return home_of(*tables, METER * self.has_meter, site=site, planner=self.planner)


def _table(outlet):
    plug = {"type": "shelly" if outlet.prompt else "tasmota", "topic": outlet.address}
    table = appliance(outlet.name, plug=False, **outlet.keys)
    return table + 'plug = {{ type = "{type}", topic = "{topic}" }}\n'.format(**plug)


def draw_settings(chance):
    planner = {
        "preference": chance.choice(("cheapest", "balanced")),
        "par_limit": chance.choice(("off", "unscheduled", "unscheduled", "80%")),
        "slot": "30m" if chance.random() < 0.03 else "1h",
    }
    base_kw, max_kw = chance.choice((0.2, 0.4)), chance.choice((4.4, 5.2, 7.0))
    return Settings(base_kw, max_kw, chance.random() < 0.35, planner, whole_front=chance.random() < 0.1)


def _machine(chance, programme, power, minutes):
    metered = chance.random() < 0.75
    # With no meter, the duration and its margin must hold the longest cycle.
    share = chance.uniform(0.7, 1.2) if metered else 1.1
    keys = {"power": power, "duration": f"{round(minutes * share)}m", "ends": "itself"}
    keys["finish_by"] = chance.choice((None, "07:00", "17:30"))
    if metered and chance.random() < 0.15:
        keys["trigger"] = "power"
    elif programme is cycles.dishwasher and chance.random() < 0.25:
        keys |= {"repeat": "daily", "ideal_start": "22:00", "finish_by": "06:30"}
    return keys, Machine(programme), metered


def _car(chance):
    keys = {"power": "3.7 kW", "duration": "3h", "interruptible": True, "finish_by": "07:00"}
    return keys | {"min_on": chance.choice((None, "30m"))}, Car(), True


def _boiler(chance):
    opens, closes = chance.choice((("00:00", None), ("18:00", None), ("21:00", "07:00")))
    keys = {"power": "2 kW", "duration": f"{chance.randint(2, 4)}h", "repeat": "daily", "earliest": opens}
    keys |= {"finish_by": closes, "interruptible": chance.random() < 0.8}
    keys["when_stopped"] = "off" if chance.random() < 0.3 else None
    if keys["interruptible"]:
        keys["min_on"] = chance.choice((None, "1h"))
    return keys, Heater(2.0), chance.random() < 0.3


def _floor(chance):
    keys = {"power": "1.2 kW", "duration": f"{chance.choice((5, 8, 18))}h", "repeat": "daily", "earliest": "04:00"}
    keys |= {"interruptible": True, "min_on": "1h"}
    return keys, Heater(1.2, (30 * MINUTE, 45 * MINUTE)), chance.random() < 0.6


def _radiator(chance):
    keys = {"power": "1 kW", "duration": "3h", "kind": "non-shiftable"}
    keys["ideal_start"] = chance.choice(("06:00", "17:00"))
    return keys, Heater(1.0, (20 * MINUTE, 50 * MINUTE)), chance.random() < 0.6


KINDS = {
    "washer": (3, lambda chance: _machine(chance, cycles.washer, "2.1 kW", 105)),
    "dishwasher": (3, lambda chance: _machine(chance, cycles.dishwasher, "2.1 kW", 105)),
    "dryer": (2, lambda chance: _machine(chance, cycles.dryer, "2.5 kW", 60)),
    "car": (3, _car),
    "boiler": (3, _boiler),
    "floor": (1, _floor),
    "radiator": (1, _radiator),
}
"""By plug address: how common each is, and what makes its keys, its device and whether its plug has a meter."""


def furnish(world, addresses=None):
    chance = world.chance
    if addresses is None:
        likeliest_first = sorted(KINDS, key=lambda address: chance.expovariate(KINDS[address][0]))
        addresses = likeliest_first[: chance.choices((1, 2, 3, 4), (11, 22, 5, 2))[0]]
    for address in addresses:
        keys, device, metered = KINDS[address][1](chance)
        world.outlets.append(Outlet(world, address, keys, device, metered=metered))
