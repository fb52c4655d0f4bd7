"""Measures the daemon against its targets, and fails if one is missed: python -m benchmarks.daemon [PART]..."""

import compileall
import logging
import os
import random
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import click

import hemsd
from benchmarks.daemon_rig import (
    LARGE_PLANNER,
    METER,
    ON_DISK,
    Figure,
    Rig,
    appliance,
    latencies,
    loads,
    proc_field,
    random_prices,
    running,
    stand_in_with_tls,
)
from hemsd.control.events import MeterRead
from hemsd.daemon.views import encode
from hemsd.model.message import Message
from hemsd.model.time import DAY, HOUR, MINUTE
from hemsd.prices.services.table import SERVICES
from hemsd.simulation.broker import PrivateBroker
from hemsd.simulation.demo.stage import Stage
from tests.daemon.homes import MIDNIGHT, ROOT, config_in
from tests.daemon.probe import PATIENCE_S, decoded, until

PLAN = f"{ROOT}/plan"
HEATER_COMMANDS = "cmnd/heater/POWER1"
EVERYDAY_HOME = "".join(loads(6).values()) + appliance("heater", 2, "2h", "interruptible = true")
FETCHED = {
    "energy-charts": 'area = "DE-LU"',
    "elprisetjustnu": 'area = "SE3"',
    "energyzero": "",
    "octopus": 'area = "C"',
    "entsoe": 'area = "NL"\ntoken = "stand-in-token"',
    "tibber": 'token = "stand-in-token"',
    "amber": 'token = "stand-in-token"',
    "comed": "",
}
"""One service for each size and kind of reply."""


def everyday() -> Iterator[Figure]:
    """Seven open runs, one of which each price message turns on or off."""
    with running(EVERYDAY_HOME, HEATER_COMMANDS) as rig:
        taken_s, solve_s = _switch_by_price(rig)
        yield from latencies("Price message to plug command, 7 runs", taken_s, 150)
        yield Figure("Of which the planner, median", statistics.median(solve_s) * 1000, "ms")
        rig.rest(1)
        before_s = rig.cpu_s()
        time.sleep(2 * MINUTE)
        yield Figure("Processor time when idle", (rig.cpu_s() - before_s) / (2 * MINUTE) * 100, "% of a core", 0.5)
        yield Figure("Peak memory, 7 runs", rig.memory_mib(), "MiB", 75)


def _switch_by_price(rig: Rig) -> tuple[list[float], list[float]]:
    """For each of 30 price messages, the time to the plug's command and the planner's part of it."""
    rig.send("prices/set", random_prices(0, first=(0.9, 0.9)))
    for number, name in enumerate(loads(6)):
        rig.request(name, in_hours=2 + number, by_hours=22)
    rig.request("heater", in_hours=0, by_hours=22)
    rig.next(PLAN, lambda plan: len(plan["runs"]) == 7)
    taken_s, solve_s = [], []
    for trial in range(30):
        rig.rest(0.5)
        wanted, price = ("OFF", 0.9) if trial % 2 else ("ON", -0.5)
        news, began_s = random_prices(trial + 1, first=(price, price)), time.monotonic()
        rig.send("prices/set", news)
        rig.next(HEATER_COMMANDS, wanted.__eq__)
        taken_s.append(time.monotonic() - began_s)
        solve_s.append(rig.next(PLAN)["solve_seconds"])
    return taken_s, solve_s


def fetching() -> Iterator[Figure]:
    """The same after a first start with a price service, which takes four weeks of history over TLS."""
    for name, keys in FETCHED.items():
        with stand_in_with_tls() as stand_in:
            table = f'[prices]\nservice = "{name}"\nservice_url = "{stand_in.url}"\n{keys}\n'
            currency = f'currency = "{(SERVICES[name].currencies or ["EUR"])[0]}"'
            with running(table + EVERYDAY_HOME, HEATER_COMMANDS, site=currency) as rig:
                until(lambda: _days_of_prices(rig) >= 29, "four weeks of prices")
                _switch_by_price(rig)
                yield Figure(f"Peak memory, 7 runs, {name}", rig.memory_mib(), "MiB", 75)


def _days_of_prices(rig: Rig) -> int:
    time.sleep(0.5)
    with closing(sqlite3.connect(f"file:{rig.daemon.config.state_dir}/hemsd.db?mode=ro", uri=True)) as store:
        return store.execute("SELECT count(*) FROM records WHERE kind = 'prices'").fetchone()[0]


def _request_all(rig: Rig, names: list[str]) -> None:
    rig.send("prices/set", random_prices(0, 15 * MINUTE))
    for number, name in enumerate(names):
        rig.request(name, in_hours=2 + number, by_hours=47)
    rig.next(PLAN, lambda plan: sum(run["appliance"] in names and bool(run["blocks"]) for run in plan["runs"]) == 15)


def large() -> Iterator[Figure]:
    """Fifteen runs over 192 slots, under a fuse."""
    home = loads(15)
    with running("".join(home.values()), site='max_power = "7 kW"', planner=LARGE_PLANNER) as rig:
        _request_all(rig, list(home))
        for trial in range(1, 6):
            news = random_prices(trial, 15 * MINUTE)
            rig.send("prices/set", news)
            rig.next(PLAN, lambda plan, news=news: _has_prices(plan, news))
        yield Figure("Peak memory, 15 runs over 192 slots", rig.memory_mib(), "MiB", 100)


def _has_prices(plan: dict, news: dict) -> bool:
    sent = {each["start"]: each["price"] for each in news["prices"]}
    return all(sent[slot["start"]] == slot["price"] for slot in plan["slots"][20:30])


def guard() -> Iterator[Figure]:
    """Each reading is over the fuse by less than one heater, so it pauses exactly one."""
    heaters, home = [f"heater{n}" for n in range(20)], loads(15)
    text = (
        METER + "".join(home.values()) + "".join(appliance(name, 1, "1h", "interruptible = true") for name in heaters)
    )
    with running(text, "cmnd/+/POWER1", site='max_power = "25 kW"', planner=LARGE_PLANNER) as rig:
        _request_all(rig, list(home))
        for name in heaters:
            rig.client.publish(Message(f"{ROOT}/appliance/{name}/command", b"start_now"))
        until(lambda: all(rig.bank.plugs[name].on for name in heaters), "the heaters")
        taken_s: dict[bool, list[float]] = {False: [], True: []}
        for trial in range(len(heaters)):
            _wait_until_idle(rig)
            if trial % 2:
                rig.send("prices/set", random_prices(trial, 15 * MINUTE))
                time.sleep(0.1)
            solving, began_s = _is_busy(rig), time.monotonic()
            rig.client.publish(Message("meter", b"25500"))
            next(each for each in rig.client.messages(PATIENCE_S) if each.payload == b"OFF")
            taken_s[solving].append(time.monotonic() - began_s)
        yield from latencies("Meter reading to OFF, at rest", taken_s[False], 50)
        yield from latencies("Meter reading to OFF, during a solve", taken_s[True], 50)


def _is_busy(rig: Rig) -> bool:
    """Whether a thread other than the control loop's is computing."""
    pid = rig.daemon.process.pid
    threads = [each for each in Path(f"/proc/{pid}/task").iterdir() if each.name != str(pid)]
    return any((each / "stat").read_text().rpartition(") ")[2].startswith("R") for each in threads)


def _wait_until_idle(rig: Rig) -> None:
    before_s = -1.0
    while (cpu_s := rig.cpu_s()) != before_s:
        before_s = cpu_s
        rig.rest(0.5)


def flood() -> Iterator[Figure]:
    """A minute of readings, prices, junk and requests, with a payload of 1 MiB every second and a run that ends."""
    home = METER + appliance("heater", 2, "40s") + appliance("washer", 2, "1h")
    responses = f"{ROOT}/appliance/washer/response"
    with running(home, responses, site='max_power = "9 kW"') as rig:
        rig.client.publish(Message(f"{ROOT}/appliance/heater/command", b"start_now"))
        until(lambda: rig.bank.plugs["heater"].on)
        kinds = [
            Message("meter", b"2500"),
            Message(f"{ROOT}/prices/set", encode(random_prices(0))),
            Message(f"{ROOT}/appliance/nobody/request", b"{}"),
            Message(f"{ROOT}/appliance/heater/request", b"{junk"),
            Message("tele/heater/SENSOR", b'{"ENERGY": {"Power": 2000}}'),
        ]
        huge = Message(f"{ROOT}/prices/set", b'{"junk": "' + b"x" * (2**20 - 12) + b'"}')
        lines, asked, memory_mib, began_s = len(rig.daemon.log), set(), [], time.monotonic()
        for number in range(60_000):
            time.sleep(max(0, began_s + number / 1000 - time.monotonic()))
            if number % 100 == 1:
                asked.add(str(number))
                rig.send("appliance/washer/request", {"id": str(number)}, qos=1)
            else:
                rig.client.publish(kinds[number % len(kinds)] if number % 1000 else huge)
            if number % 1000 == 999:
                memory_mib.append(rig.memory_mib("VmRSS"))
        rate = 60_000 / (time.monotonic() - began_s)
        answered = {decoded(each)["id"] for each in rig.client.messages(5) if each.topic == responses}
        on, off = rig.bank.plugs["heater"].switchings
        yield Figure("Flood: messages sent", rate, "a second")
        yield Figure("Flood: peak memory", rig.memory_mib(), "MiB", 100)
        yield Figure("Flood: growth of memory over the last 40 s", memory_mib[-1] - memory_mib[19], "MiB", 5)
        yield Figure("Flood: error in the time of a due OFF", abs(off.at - on.at - 40) * 1000, "ms", 1000)
        yield Figure(f"Flood: unanswered, of {len(asked)} requests at QoS 1", len(asked - answered), "", 0)
        yield Figure("Flood: lines logged", len(rig.daemon.log) - lines, "")


class _LogSize(logging.Handler):
    characters = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.characters += len(record.getMessage())


def month(days: int = 30) -> Iterator[Figure]:
    """Seven daily runs and a reading every 10 s, in this process on a fast clock. Readings skip the broker."""
    home = METER + "".join(
        f'{text}repeat = "daily"\nearliest = "06:00"\nideal_start = "{7 + 2 * n:02}:00"\nfinish_by = "24:00"\n'
        for n, text in enumerate(loads(7).values())
    )
    chance, memory_mib, log = random.Random(0), [], _LogSize()
    logging.getLogger("hemsd").addHandler(log)
    logging.getLogger("hemsd").setLevel(logging.INFO)
    with PrivateBroker() as broker, tempfile.TemporaryDirectory(dir=ON_DISK) as folder:
        config = config_in(Path(folder), broker.port, home, site='max_power = "12 kW"')
        with Stage(config, MIDNIGHT) as stage:
            before = {field: proc_field("self/io", field) for field in ("write_bytes", "wchar")}
            for second in range(0, days * DAY, 10):
                stage.run_until(MIDNIGHT + second)
                if second % DAY == 13 * HOUR or not second:
                    news = random_prices(second, 15 * MINUTE, start=stage.now)
                    stage.send(Message(f"{ROOT}/prices/set", encode(news), qos=1))
                    memory_mib.append(proc_field("self/status", "VmRSS") / 1024)
                own_kw = sum(plug.power_kw for plug in stage.bank.plugs.values())
                stage.daemon.submit(MeterRead(own_kw + chance.uniform(0.1, 0.7)))
            written = {field: (proc_field("self/io", field) - start) / days / 1e6 for field, start in before.items()}
            size_kb = sum(os.path.getsize(file) for file in config.state_dir.iterdir()) / 1000
            starts = sum(each.on for plug in stage.bank.plugs.values() for each in plug.switchings)
    yield Figure("Month: plugs switched on", starts, "times")
    yield Figure("Month: growth of memory after the first week", memory_mib[-1] - memory_mib[min(7, days)], "MiB", 2)
    yield Figure("Month: the store and its log files at the end", size_kb, "kB")
    yield Figure("Month: written by SQLite", written["wchar"], "MB a day", 5)
    yield Figure("Month: written to disk, in whole pages", written["write_bytes"], "MB a day", 5)
    yield Figure("Month: text logged", log.characters / days / 1000, "kB a day")


PARTS = {part.__name__: part for part in (everyday, fetching, large, guard, flood, month)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    # As pip leaves it. A daemon that has to compile itself takes more memory.
    compileall.compile_dir(Path(hemsd.__file__).parent, quiet=1)
    missed = False
    for name in parts or PARTS:
        click.echo(f"{name} (load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores)")
        for figure in PARTS[name]():
            miss = figure.most is not None and figure.value > figure.most
            target = "" if figure.most is None else f"at most {figure.most:g}{': MISSED' if miss else ''}"
            click.echo(f"  {figure.name:55} {figure.value:8.2f} {figure.unit:12} {target}".rstrip())
            missed |= miss
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
