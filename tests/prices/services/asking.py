"""Settings that point at the stand-in."""

import json
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from hemsd.prices.services.client import Client, fetch_prices
from hemsd.settings.loading import parse_config

BERLIN = ZoneInfo("Europe/Berlin")
TOKEN = "stand-in-token"


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=BERLIN).timestamp()


def settings_text(currency="EUR", more="", **prices):
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in prices.items() if value is not None)
    site = f'[site]\ntimezone = "Europe/Berlin"\ncurrency = "{currency}"'
    return f'{site}\n[prices]\n{keys}\n{more}\n[appliances.washer]\npower = "1 kW"\nduration = "2h"\n'


def home_with(stand_in, service="energy-charts", area="DE-LU", **keys):
    text = settings_text(service=service, area=area, service_url=stand_in.url, **keys)
    return parse_config(text, Path("hemsd.toml")).home


def client_of(home, transport=None):
    return Client(home.prices, home.zone, home.currency, transport)


def fetch(stand_in, *args, **keys):
    home = home_with(stand_in, *args, **keys)
    return fetch_prices(home.prices, home.zone, home.currency, stand_in.market.now())
