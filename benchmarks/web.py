"""What the status page adds to the daemon, and a failure if that is too much: python -m benchmarks.web"""

import http.client
import json
import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import click

from benchmarks.daemon_rig import LARGE_PLANNER, Figure, Rig, loads, random_prices
from hemsd.daemon.broker.session import Session
from hemsd.simulation.broker import PrivateBroker
from hemsd.web.routes import STATIC
from tests.daemon.homes import ROOT, settings
from tests.daemon.probe import PATIENCE_S
from tests.integration.process import DaemonProcess, live_plugs

MOST_MIB = 5
MOST_CPU_PERCENT = 0.5
"""The budget of the whole daemon."""
POLL_S = 2
BROWSER_CONNECTIONS = 6
PAGE_LOADS = 50
FILES = ["/" if file.name == "index.html" else f"/static/{file.name}" for file in STATIC.iterdir()]


@contextmanager
def daemon(*, with_page: bool) -> Iterator[Rig]:
    """A real `hemsd run`, with seven waiting runs in a plan of 192 slots."""
    home = loads(7)
    with ExitStack() as stack:
        broker, folder = stack.enter_context(PrivateBroker()), stack.enter_context(tempfile.TemporaryDirectory())
        text = settings(broker.port, "".join(home.values()), planner=LARGE_PLANNER)
        if with_page:
            text = text.replace("[web]\nenabled = false", "[web]\nport = 0")
        process = stack.enter_context(DaemonProcess(Path(folder), text))
        bank = stack.enter_context(live_plugs(process.config))
        client = stack.enter_context(Session(broker.settings, PATIENCE_S))
        client.subscribe(f"{ROOT}/plan")
        rig = Rig(process.start(), client, bank)
        rig.send("prices/set", random_prices(0, each_s=900))
        for count, name in enumerate(home, 1):
            rig.request(name, in_hours=2 + count, by_hours=22)
            rig.next(f"{ROOT}/plan", lambda plan, count=count: len(plan["runs"]) == count)
        yield rig


def connect(rig: Rig) -> closing[http.client.HTTPConnection]:
    url = rig.daemon.wait_for_line("The status page is at").split()[-1]
    return closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S))


def get(connection: http.client.HTTPConnection, path: str) -> bytes:
    connection.request("GET", path)
    response = connection.getresponse()
    if response.status != 200:
        raise click.ClickException(f"{path} was answered with {response.status}.")
    return response.read()


def load_page(rig: Rig) -> int:
    """Returns the bytes that it took."""
    with connect(rig) as connection:
        return sum(len(get(connection, path)) for path in (*FILES, "/api/status"))


def cpu_percent(rigs: list[Rig], watched: Rig, seconds: float) -> list[float]:
    """All over the same time, while `watched` is polled as by an open tab."""
    with connect(watched) as connection:
        status = json.loads(get(connection, "/api/status"))
        before, began_s = [rig.cpu_s() for rig in rigs], time.monotonic()
        while (taken_s := time.monotonic() - began_s) < seconds:
            status = json.loads(get(connection, f"/api/status?power&since={status['revision']}"))
            time.sleep(POLL_S)
    return [100 * (rig.cpu_s() - used_s) / taken_s for rig, used_s in zip(rigs, before, strict=True)]


def measure(seconds: float) -> Iterator[Figure]:
    with daemon(with_page=False) as off, daemon(with_page=True) as unseen, daemon(with_page=True) as watched:
        with ThreadPoolExecutor(BROWSER_CONNECTIONS) as browsers:
            sizes = list(browsers.map(load_page, [watched] * PAGE_LOADS))
        yield Figure("One load of the page", statistics.median(sizes) / 1024, "KiB")
        percents = cpu_percent([off, unseen, watched], watched, seconds)
        without_mib = off.memory_mib("VmRSS")
        yield Figure("Memory with the page off", without_mib, "MiB")
        yield Figure("Added by the page, never opened", unseen.memory_mib("VmRSS") - without_mib, "MiB", MOST_MIB)
        yield Figure(f"Added after {PAGE_LOADS} loads", watched.memory_mib("VmRSS") - without_mib, "MiB", MOST_MIB)
        for case, percent in zip(("page off", "no tab open", "one tab open"), percents, strict=True):
            yield Figure(f"Idle CPU of the whole daemon, {case}", percent, "% of a core", MOST_CPU_PERCENT)


@click.command(help=__doc__)
@click.option("--seconds", default=120, show_default=True, type=click.IntRange(10), help="How long to watch the CPU.")
def main(seconds: int) -> None:
    missed = []
    for name, value, unit, most in measure(seconds):
        click.echo(f"{name:46}{value:8.2f} {unit}" + ("" if most is None else f" (at most {most})"))
        if most is not None and value > most:
            missed.append(name)
    if missed:
        raise click.ClickException(f"Over the target: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()
