"""A made-up home that goes through every state which the page has words for. The tests and the screenshots share it."""

from collections.abc import Iterator

from hemsd.model.time import HOUR
from hemsd.simulation.demo.story import PRICES_CT
from tests.web.site import Site

SIX_IN_THE_EVENING = 1_805_065_200 + 18 * HOUR
HEATER = """
[appliances.water_heater]
power = "2 kW"
duration = "2h"
repeat = "daily"
ideal_start = "08:00"
finish_by = "17:00"
plug = { type = "shelly", topic = "boiler" }
"""
OTHERS = """
[appliances.dishwasher]
power = "1.8 kW"
duration = "2h"
finish_by = "07:00"
ends = "itself"
plug = { type = "shelly", topic = "dishwasher" }
[appliances.washer]
label = "Washing machine"
power = "1.5 kW"
duration = "2h"
finish_by = "07:00"
trigger = "power"
plug = { type = "shelly", topic = "washer" }
[appliances.car]
power = "3.7 kW"
duration = "3h"
finish_by = "07:00"
interruptible = true
plug = { type = "shelly", topic = "garage" }
[appliances.fridge]
kind = "fixed"
power = "60 W"
duration = "24h"
"""
HOME = {"start": SIX_IN_THE_EVENING, "zone": "Europe/Berlin", "appliances": OTHERS + HEATER}


def plug(site: Site, name: str, deed: str, *arguments: float) -> None:
    """`deed` is a method of the simulated plug."""
    site.stage.bank.send(getattr(site.stage.bank.plugs[name], deed)(*arguments, site.stage.now))
    site.stage.settle()


def scenes(site: Site) -> Iterator[str]:
    """For a site with the settings `HOME`. It pauses at each scene, and gives its name."""
    plug(site, "washer", "draw", 0)
    yield "no prices"
    plug(site, "washer", "press")
    site.send_prices([cents / 100 for cents in (PRICES_CT * 3)[18:39]])
    site.pass_hours(0.1)
    yield "at rest"
    plug(site, "washer", "draw", 1.5)
    site.send("appliance/car/request", {})
    plug(site, "dishwasher", "press")
    yield "switched on by hand"
    site.pass_hours(0.3)
    site.send("appliance/dishwasher/request", {})
    yield "under way"
    site.send("appliance/car/command", "start_now")
    site.send("appliance/washer/command", "start_now")
    plug(site, "dishwasher", "draw", 0)
    site.pass_hours(0.1)
    plug(site, "car", "press")
    yield "switched off by hand"
    site.pass_hours(0.8)
    yield "stalled"
    site.send("appliance/water_heater/command", "start_now")
    plug(site, "water_heater", "disconnect")
    plug(site, "car", "disconnect")
    site.pass_hours(0.1)
    yield "unreachable"
    site.reload(port=site.port, appliances=OTHERS)
    site.pass_hours(0.1)
    yield "heater may be on"
    site.send("pause/set", "on")
    yield "paused"
    site.reload(port=site.port, appliances=OTHERS, site="dry_run = true")
    yield "everything at once"
    site.stage.stop_daemon()
    yield "offline"
