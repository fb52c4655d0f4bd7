"""Replay measured loads through the controller: appliance cycles behind a plug, and a house as the meter.

python -m benchmarks.measured_loads --cycles washer.csv ... --houses house.csv ...

A cycle is a CSV of `minute,watts`. A house has a row a minute with a `total_w` column.
"""

import argparse
import csv
import sys
from itertools import pairwise
from pathlib import Path

from hemsd.control.events import MeterRead
from hemsd.model.load import Profile, Stage
from hemsd.model.time import DAY, MINUTE
from hemsd.simulation.rig import Outlet
from tests.control.homes import METER, House, appliance

FUSE_KW = 7
LOADS_KW = {"car": 3.7, "heater": 2.0}
MIN_OFF_S = 10 * MINUTE


def column_kw(path, name):
    with path.open(newline="") as file:
        return [float(row[name]) / 1000 for row in csv.DictReader(file)]


def replay_cycle(path, share):
    """Its start button is pressed at 22:00. The settings give `share` of its true length."""
    cycle = Profile(tuple(Stage(MINUTE, power_kw) for power_kw in column_kw(path, "watts")))
    minutes = round(share * len(cycle.stages))
    machine = appliance("machine", "2.5 kW", f"{minutes}m", trigger="power", idle="off", finish_by="07:00")
    outlet = Outlet(metered=True, on=True)
    house = House(machine, at="21:50", outlets={"machine": outlet})
    house.until("22:00")
    house.load("machine", cycle)
    house.wait(DAY)
    paused, resumed, ended = (at for at, _ in outlet.switchings)
    spare_s = ended - resumed - (cycle.seconds - (paused - house.time("22:00")))
    booked_kwh = house.ledger()[0]["energy_kwh"]
    print(
        f"{path.stem}: {len(cycle.stages)} min, set as {minutes}; paused after {paused - house.time('22:00'):.0f} s; "
        f"off {spare_s / MINUTE:.0f} min after its end; {booked_kwh:.2f} of {cycle.energy_kwh:.2f} kWh booked"
    )
    return spare_s >= 0 and not outlet.cycle.stages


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
    results = [replay_cycle(path, share) for path in arguments.cycles for share in (0.6, 1.3)]
    results += [replay_house(path) for path in arguments.houses]
    print(f"{sum(results)} of {len(results)} replays were safe")
    return not all(results)


if __name__ == "__main__":
    sys.exit(main())
