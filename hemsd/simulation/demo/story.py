"""The demo's home, and what its utility and its people do in a day. Every figure here is made up."""

from dataclasses import dataclass
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from hemsd.daemon.views import encode
from hemsd.model.message import Message
from hemsd.model.time import HOUR, Instant, Span, TimeOfDay, iso, local

ROOT = "hemsd/demo"
ZONE = ZoneInfo("UTC")
FIRST_DAY = date(2027, 7, 14)
FIRST_HOUR = 6

PRICES_CT = (19, 17, 15, 14, 15, 19, 26, 32, 31, 27, 22, 18, 15, 12, 10, 11, 16, 28, 36, 40, 37, 31, 26, 22)
PEAK_HOURS = (14, 17)
PEAK_PRICE = 0.80

SETTINGS = """\
[site]
id = "demo"
timezone = "UTC"
currency = "EUR"
state_dir = "state"
max_power = "9 kW"
base_load = [{base_load}]

[mqtt]
host = "127.0.0.1"
port = {port}

[web]
port = 0

[appliances.pool_pump]
power = "1.1 kW"
duration = "4h"
repeat = "daily"
ideal_start = "08:00"
finish_by = "24:00"
interruptible = true
min_on = "1h"
plug = {{ type = "tasmota", topic = "pool" }}

[appliances.water_heater]
power = "2 kW"
duration = "2h"
repeat = "daily"
earliest = "09:00"
ideal_start = "18:00"
finish_by = "21:00"
plug = {{ type = "shelly", topic = "boiler" }}

[appliances.washer]
power = "1.5 kW"
duration = "2h"
plug = {{ type = "zigbee2mqtt", topic = "laundry/washer" }}

[appliances.car]
power = "3.7 kW"
duration = "3h"
interruptible = true
min_on = "1h"
plug = {{ type = "shelly", topic = "garage" }}

[appliances.dishwasher]
power = "1.8 kW"
duration = "2h"
plug = {{ type = "tasmota", topic = "dishwasher" }}
"""
_BASE_LOAD_W = (200,) * 6 + (500, 700) + (300,) * 9 + (600, 1400, 1100, 700, 600, 400, 300)


@dataclass(frozen=True)
class Cue:
    at: Instant
    text: str
    message: Message
    requested: str | None = None


def settings_text(port: int) -> str:
    return SETTINGS.format(port=port, base_load=", ".join(f'"{watts} W"' for watts in _BASE_LOAD_W))


class Story:
    """Twenty-four hours from one morning to the next."""

    def __init__(self, day_number: int = 0) -> None:
        self._day = FIRST_DAY + timedelta(days=day_number)
        self.span = Span(self._at(FIRST_HOUR), self._at(FIRST_HOUR + 24))
        self.peak = Span(*(self._at(hour) for hour in PEAK_HOURS))

    def price_at(self, instant: Instant) -> float:
        """What the home really pays."""
        return PEAK_PRICE if self.peak.start <= instant < self.peak.end else _usual_price(instant)

    def opening_prices(self) -> Message:
        starts = [self._at(hour) for hour in range(48)]
        prices = [{"start": iso(start, ZONE), "price": _usual_price(start)} for start in starts]
        return Message(f"{ROOT}/prices/set", encode({"prices": prices}), retain=True, qos=1)

    def cues(self) -> list[Cue]:
        peak = {"id": f"heat-{self._day}", "start": iso(self.peak.start, ZONE), "end": iso(self.peak.end, ZONE)}
        return [
            self._request(8, "washer", "19:00", "The washer is loaded"),
            Cue(
                self._at(10),
                f"A heat wave: the utility calls a critical peak, {PEAK_PRICE:.2f} EUR/kWh from "
                f"{PEAK_HOURS[0]}:00 to {PEAK_HOURS[1]}:00.",
                Message(f"{ROOT}/peak/set", encode(peak | {"price": PEAK_PRICE}), qos=1),
            ),
            self._request(18, "car", "06:00", "The car is plugged in"),
            self._request(20, "dishwasher", "06:00", "The dishwasher is loaded"),
        ]

    def _request(self, hour: int, appliance: str, finish_by: str, deed: str) -> Cue:
        payload = encode({"id": f"{appliance}-{self._day}", "finish_by": finish_by})
        message = Message(f"{ROOT}/appliance/{appliance}/request", payload, qos=1)
        return Cue(self._at(hour), f"{deed}, and asked to finish by {finish_by}.", message, appliance)

    def _at(self, hour: int) -> Instant:
        return TimeOfDay(0).on(self._day, ZONE) + hour * HOUR


def _usual_price(instant: Instant) -> float:
    return PRICES_CT[local(instant, ZONE).hour] / 100
