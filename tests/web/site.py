"""The real daemon with its status page, on a private broker and a clock that the test turns."""

import http.client
import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from hemsd.control.actions import Action
from hemsd.daemon.adapter import Adapter
from hemsd.daemon.adapters.registry import make_adapters
from hemsd.daemon.views import encode
from hemsd.model.config import Config
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.time import HOUR
from hemsd.settings.loading import parse_config
from hemsd.simulation.broker import PrivateBroker
from hemsd.simulation.demo.stage import Stage
from hemsd.web.page import StatusPage
from tests.daemon.homes import ROOT, prices
from tests.daemon.probe import PATIENCE_S

EVENING = datetime(2027, 2, 1, 20, tzinfo=ZoneInfo("Asia/Kolkata")).timestamp()
"""A Monday, in a zone whose offset is not whole hours."""
FALLING = (0.40, 0.30, 0.25, 0.22, 0.19, 0.189, *(0.50,) * 18)
"""From `EVENING`. For a one-hour run, soonest is 20:00, balanced is midnight and cheapest is 01:00."""
ANNOUNCEMENT = "The status page is at "

APPLIANCES = """
[appliances.dishwasher]
power = "2 kW"
duration = "1h"
plug = { type = "tasmota", topic = "dish" }
[appliances.heater]
power = "1 kW"
duration = "1h"
"""


class Reply(NamedTuple):
    code: int
    headers: http.client.HTTPMessage
    body: Any


class Listener(Adapter):
    def __init__(self) -> None:
        self.actions: list[Action] = []

    def observe(self, action, now):
        self.actions.append(action)
        return ()


class Site:
    def __init__(self, folder: Path, broker: PrivateBroker, start: float, settings: dict[str, Any]) -> None:
        self._folder, self._broker, self._settings = folder, broker, settings
        self._listener = Listener()
        self.actions = self._listener.actions
        self.stage = Stage(self._config(**settings), start, adapters=self._adapters)

    @property
    def notices(self) -> list[Notice]:
        return [action for action in self.actions if isinstance(action, Notice)]

    @property
    def urls(self) -> list[str]:
        said = [notice.message for notice in self.notices if notice.type == "web"]
        return [message.removeprefix(ANNOUNCEMENT) for message in said if message.startswith(ANNOUNCEMENT)]

    @property
    def url(self) -> str:
        return self.urls[-1]

    @property
    def port(self) -> int:
        return urlsplit(self.url).port

    def call(self, method: str, path: str, body: Any = None, **headers: str | bytes) -> Reply:
        """Bytes go as they are, and any other body as JSON."""
        sent = {"Content-Type": "application/json"} | {name.replace("_", "-"): text for name, text in headers.items()}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)) as connection:
            connection.request(method, path, body if isinstance(body, bytes | None) else json.dumps(body), sent)
            response = connection.getresponse()
            content = response.read()
        is_json = response.headers["Content-Type"] == "application/json"
        return Reply(response.status, response.headers, json.loads(content) if is_json else content)

    def status(self) -> Any:
        self.stage.settle()
        return self.call("GET", "/api/status").body

    def state(self, name: str) -> Any:
        return next(each["status"] for each in self.status()["appliances"] if each["name"] == name)

    def send(self, topic: str, payload: Any) -> None:
        self.stage.send(Message(f"{ROOT}/{topic}", encode(payload), qos=1))

    def send_prices(self, values=FALLING, each_s: int = HOUR) -> None:
        self.send("prices/set", prices(values, self.stage.now, each_s))

    def pass_hours(self, hours: float) -> None:
        self.stage.run_until(self.stage.now + hours * HOUR)

    def reload(self, **changes: Any) -> None:
        self.stage.config = self._config(**self._settings | changes)
        self.stage.daemon.reload(lambda: self.stage.config)
        self.stage.settle()

    def _config(self, appliances=APPLIANCES, site="", planner="", web="", port=0, zone="Asia/Kolkata") -> Config:
        text = (
            f'[site]\ntimezone = "{zone}"\nstate_dir = "state"\n{site}\n'
            f'[mqtt]\nhost = "127.0.0.1"\nport = {self._broker.port}\n'
            f"[web]\nport = {port}\n{web}\n[planner]\n{planner}\n{appliances}"
        )
        return parse_config(text, self._folder / "hemsd.toml")

    def _adapters(self, context):
        return [*make_adapters(context, more=[StatusPage]), self._listener]


@contextmanager
def running_site(folder: Path, start: float = EVENING, **settings: Any) -> Iterator[Site]:
    with PrivateBroker() as broker:
        site = Site(folder, broker, start, settings)
        with site.stage:
            yield site
