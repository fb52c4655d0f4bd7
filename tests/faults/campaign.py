"""Run seeded faulty homes, and report any broken promise: `python -m tests.faults.campaign --days 1000`."""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from hemsd.daemon.storage.store import Store
from tests.faults.witness import Witness
from tests.faults.world import World

DAYS_PER_HOME = 20


def live(seed, days, folder):
    witness = Witness()
    with Store(Path(folder, f"{seed}.db")) as store:
        world = World(seed, store, witness)
        world.live(days)
    witness.conclude(world)
    return witness.broken, witness.counts + world.faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    totals, failures = Counter(), 0
    with tempfile.TemporaryDirectory() as folder:
        for seed, day in enumerate(range(0, arguments.days, DAYS_PER_HOME), start=arguments.first_seed):
            broken, counts = live(seed, min(DAYS_PER_HOME, arguments.days - day), folder)
            totals, failures = totals + counts, failures + len(broken)
            print(f"seed {seed}:", *(broken or ["every promise kept"]), sep="\n  " if broken else " ", flush=True)
    print(", ".join(f"{count} {name}" for name, count in totals.items()))
    print(f"{failures} broken promises in {arguments.days} days")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
