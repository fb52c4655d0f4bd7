"""Replay measured loads through the controller: appliance cycles in the laundry stories, and a house as the meter.

python -m benchmarks.measured_loads --cycles washer.csv washer_1/*.csv ... --houses house.csv ...

A cycle is a CSV of `minute,watts`. A house has a row a minute with a `total_w` column.
"""

import argparse
import csv
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

from hemsd.control.events import MeterRead
from hemsd.model.load import Profile, Stage
from hemsd.model.time import MINUTE
from tests.control.homes import METER, House, appliance
from tests.control.stories import STORIES

SET_UPS = ((False, 1.0), (True, 0.85), (True, 1.25))
"""Whether the plug must be polled, and the duration in the settings as a share of the true one."""
FUSE_KW = 7
LOADS_KW = {"car": 3.7, "heater": 2.0}
MIN_OFF_S = 10 * MINUTE


def column_kw(path, name):
    with path.open(newline="") as file:
        return [float(row[name]) / 1000 for row in csv.DictReader(file)]


def programmes(powers_kw):
    """Some recordings hold two: the machine stands dead for ten minutes, and then heats water again."""
    minutes = "".join("H" if power_kw > 1 else "." if power_kw > 0.002 else "0" for power_kw in powers_kw)
    return sum("H" in part for part in minutes.split("0" * 10)) or 1


def replay_cycle(path):
    """Every story, on each kind of plug. Returns what went wrong."""
    powers_kw = column_kw(path, "watts")
    cycle = Profile(tuple(Stage(MINUTE, power_kw) for power_kw in powers_kw))
    return [
        (f"{path}, {story.__name__}, {'polled' if polled else 'prompt'}, duration x {share}", fault)
        for story in STORIES
        for polled, share in SET_UPS
        for fault in story(cycle, round(share * len(cycle.stages)), polled=polled, programmes=programmes(powers_kw))
    ]


def replay_house(path):
    """A car and a heater run for most of each day beside the house, under one fuse."""
    tables = [
        appliance(
            name, f"{kw} kW", "16h", interruptible=True, min_off=f"{MIN_OFF_S}s", repeat="daily", ideal_start="00:00"
        )
        for name, kw in LOADS_KW.items()
    ]
    house = House(
        METER,
        *tables,
        at="00:00",
        site={"max_power": f"{FUSE_KW} kW"},
        planner={"preference": "soonest"},
        latency_s=0.5,
    )
    overloads = lasting = 0

    def own_kw():
        return sum(kw for name, kw in LOADS_KW.items() if house.outlets[name].on)

    for other_kw in column_kw(path, "total_w"):
        overloads += own_kw() > 0 and other_kw + own_kw() > FUSE_KW
        house.send(MeterRead(other_kw + own_kw()))
        house.wait(MINUTE - 1)
        lasting += own_kw() > 0 and other_kw + own_kw() > FUSE_KW
        house.wait(1)
    pauses = [b.start - a.end for name in LOADS_KW for a, b in pairwise(house.outlets[name].spans(house.now))]
    print(
        f"{path.stem}: {overloads} overloads that hemsd could end, {lasting} left by the next reading; "
        f"{len(pauses)} pauses, the shortest {min(pauses) / MINUTE:.1f} min"
    )
    return not lasting and min(pauses) >= MIN_OFF_S


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cycles", nargs="*", type=Path, default=[])
    parser.add_argument("--houses", nargs="*", type=Path, default=[])
    arguments = parser.parse_args()
    faults = Counter()
    with ProcessPoolExecutor() as pool:
        for found in pool.map(replay_cycle, arguments.cycles):
            for where, fault in found:
                print(f"{where}: {fault}", flush=True)
                faults[fault] += 1
    days = len(arguments.cycles) * len(STORIES) * len(SET_UPS)
    print(f"{len(arguments.cycles)} cycles in {days} laundry days: {dict(faults) or 'nothing went wrong'}")
    safe = [replay_house(path) for path in arguments.houses]
    return bool(faults) or not all(safe)


if __name__ == "__main__":
    sys.exit(main())
