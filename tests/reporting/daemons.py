"""The real daemon, with a run behind it."""

from hemsd.daemon.views import encode
from hemsd.model.message import Message
from hemsd.simulation.demo.stage import Stage
from tests.daemon.homes import NIGHT_IS_CHEAP, at, prices

DISHWASHER = '[appliances.dishwasher]\npower = "1 kW"\nduration = "2h"\nfinish_by = "07:00"\n'
PRICES = encode(prices(NIGHT_IS_CHEAP * 2))
NIGHT_SAVING = (0.20 + 0.18) - (0.08 + 0.07)


def stage_of(config):
    return Stage(config, at(0))


def wash_overnight(stage):
    """Asked for at midnight, it runs from 02:00. The day is then over and booked."""
    stage.send(Message(f"hemsd/{stage.config.home.id}/appliance/dishwasher/request", b"{}", qos=1))
    stage.run_until(at(24))
    stage.settle()
