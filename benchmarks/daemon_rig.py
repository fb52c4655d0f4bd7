"""What the daemon's benchmarks share: a real `hemsd run` on a private broker, and ways to measure it."""

import os
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from hemsd.daemon.broker.session import Session
from hemsd.daemon.views import encode
from hemsd.model.message import Message
from hemsd.model.time import HOUR
from hemsd.simulation.broker import PrivateBroker
from hemsd.simulation.demo.stage import PlugBank
from hemsd.simulation.services import Market, StandIn
from tests.daemon.homes import ROOT, prices, settings, stamp
from tests.daemon.probe import PATIENCE_S, decoded
from tests.integration.process import DaemonProcess, live_plugs
from tests.prices.services.certificates import certified

AS_INSTALLED = "set_tcp_nodelay false"
ON_DISK = "/var/tmp"
"""/tmp may be in memory, where a commit takes no time and the kernel counts no writes."""
METER = '[meter]\ntopic = "meter"\nunit = "W"\n'
LARGE_PLANNER = 'slot = "15m"\nhorizon = "48h"'


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    most: float | None = None


@dataclass(frozen=True)
class Rig:
    daemon: DaemonProcess
    client: Session
    bank: PlugBank

    def send(self, topic: str, document: Any, qos: int = 0) -> None:
        self.client.publish(Message(f"{ROOT}/{topic}", encode(document), qos=qos))

    def request(self, name: str, *, in_hours: float, by_hours: float) -> None:
        now = time.time()
        times = {"earliest": stamp(now + in_hours * HOUR), "finish_by": stamp(now + by_hours * HOUR)}
        self.send(f"appliance/{name}/request", times, qos=1)

    def next(self, topic: str, wanted: Callable[[Any], Any] = lambda payload: True) -> Any:
        for message in self.client.messages(PATIENCE_S):
            if message.topic == topic and wanted(payload := decoded(message)):
                return payload
        raise TimeoutError(f"Nothing came on {topic}. The daemon's log ends: {self.daemon.log[-5:]}")

    def rest(self, seconds: float) -> None:
        """Until the daemon has been silent for this long."""
        while list(self.client.messages(seconds)):
            pass

    def memory_mib(self, field: str = "VmHWM") -> float:
        return proc_field(f"{self.daemon.process.pid}/status", field) / 1024

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self.daemon.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def running(home: str, *topics: str, **tables: str) -> Iterator[Rig]:
    """With the settings' defaults, so the status page and Home Assistant's discovery count too."""
    with PrivateBroker(AS_INSTALLED) as broker, tempfile.TemporaryDirectory(dir=ON_DISK) as folder:
        text = settings(broker.port, home, **tables).replace("enabled = false", "port = 0")
        with (
            DaemonProcess(Path(folder), text) as daemon,
            live_plugs(daemon.config) as bank,
            Session(broker.settings, PATIENCE_S) as client,
        ):
            client.subscribe(f"{ROOT}/plan", *topics)
            yield Rig(daemon.start(), client, bank)


@contextmanager
def stand_in_with_tls() -> Iterator[StandIn]:
    """A daemon that is started meanwhile trusts it, through a folder like the system's."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, SSL_CERT_DIR=folder):
        os.environ.pop("SSL_CERT_FILE", None)
        with StandIn(Market(tomorrow=True), tls=certified(Path(folder))) as stand_in:
            yield stand_in


def appliance(name: str, power_kw: float, duration: str, more: str = "") -> str:
    plug = f'plug = {{ type = "tasmota", topic = "{name}" }}'
    return f'[appliances.{name}]\npower = "{power_kw} kW"\nduration = "{duration}"\n{plug}\n{more}\n'


def loads(count: int) -> dict[str, str]:
    """Settings by name. Every third is interruptible."""
    chance = random.Random(count)
    return {
        f"load{n}": appliance(
            f"load{n}",
            chance.randrange(8, 30) / 10,
            f"{chance.choice((60, 90, 120, 180))}m",
            'interruptible = true\nmin_on = "1h"' if n % 3 == 2 else "",
        )
        for n in range(count)
    }


def random_prices(seed: int, each_s: int = HOUR, first: Sequence[float] = (), start: float | None = None) -> dict:
    """Two days from this hour."""
    chance, start = random.Random(seed), time.time() if start is None else start
    values = [round(chance.uniform(0.05, 0.4), 4) for _ in range(49 * HOUR // each_s)]
    return prices([*first, *values[len(first) :]], start // HOUR * HOUR, each_s)


def latencies(name: str, seconds: Sequence[float], most_ms: float) -> list[Figure]:
    return [
        Figure(f"{name}, median of {len(seconds)}", statistics.median(seconds) * 1000, "ms", most_ms),
        Figure(f"{name}, worst", max(seconds) * 1000, "ms", most_ms),
    ]


def proc_field(file: str, field: str) -> int:
    lines = Path("/proc", file).read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{field}:"))
