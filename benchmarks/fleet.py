"""How long `hemsd fleet` takes to list many sites on a local mosquitto with its default limits.

    python -m benchmarks.fleet [SITES]

Each site has the three retained messages of a bridged gateway, and its summary comes from the real adapter. The time
is that of the whole command, Python's start included.
"""

import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from hemsd.daemon.adapter import Context
from hemsd.daemon.adapters.summary import Summary
from hemsd.daemon.broker.link import status_message
from hemsd.daemon.broker.session import Session
from hemsd.model.home import Preference
from hemsd.model.ledger import DayEntry, Savings, Tally
from hemsd.model.message import Message
from hemsd.model.plan import HomeStatus
from hemsd.model.time import local
from hemsd.settings.loading import load_config
from hemsd.simulation.broker import PrivateBroker

REPEATS = 5


def messages(sites: int) -> Iterator[Message]:
    config, now = load_config(Path(__file__).parents[1] / "config" / "minimal.toml"), time.time()
    day = DayEntry(str(local(now, config.home.zone).date() - timedelta(days=1)), 4.123, 3.456, 5.678, 4.789, True)
    for number in range(sites):
        tally = Tally(5, 0, 14.3456, 1.23456, number / 777)
        status = HomeStatus(0.2, False, Preference.BALANCED, False, False, {}, (), Savings(Tally(), *[tally] * 3, day))
        context = Context(replace(config, home=replace(config.home, id=f"site-{number:05}")), None, time.time, None)
        yield from Summary(context).observe(status, now)
        yield status_message(context.config.home.id, online=True)
        yield Message(f"{context.root}/bridge", b"1", retain=True)


def main(sites: int) -> None:
    with PrivateBroker(program="mosquitto") as broker:
        sent = list(messages(sites))
        with Session(broker.settings, 120) as session:
            for message in sent:
                session.publish(replace(message, qos=0))
            session.sync()
        command = [sys.executable, "-m", "hemsd", "fleet", "--host", broker.host, "--port", str(broker.port)]
        listed = json.loads(subprocess.check_output([*command, "--json"]))["states"]["online"]
        walls_s, used_s = [], sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        for _ in range(REPEATS):
            began_s = time.perf_counter()
            listed = min(listed, subprocess.check_output(command).count(b"\nsite-"))
            walls_s.append(time.perf_counter() - began_s)
        cpu_s = (sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used_s) / REPEATS
    print(f"Listed {listed} of {sites} sites. A summary has {len(sent[-3].payload)} bytes.")
    print(f"Median {statistics.median(walls_s):.2f} s, slowest {max(walls_s):.2f} s; {cpu_s:.2f} s of CPU time each.")
    if listed != sites:
        sys.exit("Sites are missing.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
