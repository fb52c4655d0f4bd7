"""Live through seeded homes with people and faults in them, and report each broken promise. See docs/campaign.md."""

import argparse
import os
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from hemsd.daemon.storage.store import Store
from hemsd.model.time import HOUR
from tests.faults import trace, witness
from tests.faults.world.world import World

DAYS_PER_HOME = 15
RAM_FOLDER = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


def live(seed, days, **options):
    with tempfile.TemporaryDirectory(dir=RAM_FOLDER) as folder, Store(Path(folder, "hemsd.db")) as store:
        world = World(seed, store, **options)
        world.live(days)
    return world, witness.judge(world)


def _outcome(seed):
    began_s = time.process_time()
    world, verdict = live(seed, DAYS_PER_HOME)
    return seed, world.counts, verdict, time.process_time() - began_s


def _line(number, breach):
    return f"  {number}. {trace.wall(breach.at)} {breach.address or 'home'}: {breach.promise}: {breach.detail}"


def run(seeds, jobs):
    happened, judged, excused, broken, total_s = Counter(), Counter(), Counter(), Counter(), 0
    with ProcessPoolExecutor(jobs) as pool:
        for seed, counts, verdict, seconds in (pool.map if jobs > 1 else map)(_outcome, seeds):
            happened, judged, excused = happened + counts, judged + verdict.judged, excused + verdict.excused
            broken.update(breach.promise for breach in verdict.broken)
            total_s += seconds
            lines = [_line(*each) for each in enumerate(verdict.broken, start=1)]
            print(f"seed {seed} ({seconds:.1f} s):" + " every promise kept" * (not lines), *lines, sep="\n", flush=True)
    for title, counts in (("Happened", happened), ("Judged", judged), ("Excused", excused), ("Broken", broken)):
        print(f"\n{title}", *(f"{count:8} {name}" for name, count in sorted(counts.items())), sep="\n")
    days = len(seeds) * DAYS_PER_HOME
    print(f"\n{broken.total()} broken promises in {days} days, at {total_s / days:.2f} s of processor time a day")
    return bool(broken)


def replay(arguments):
    lines = []
    world, verdict = live(arguments.replay, DAYS_PER_HOME, trace=lines)
    for number, breach in enumerate(verdict.broken, start=1):
        if number == arguments.breach:
            start, end = breach.at - arguments.before * HOUR, breach.at + arguments.after * HOUR
            address = None if arguments.plug == "all" else arguments.plug or breach.address
            print(*trace.story(world, lines, address, start, min(end, world.now)), sep="\n")
    print("\n".join(_line(*each) for each in enumerate(verdict.broken, start=1)) or "every promise kept")
    return bool(verdict.broken)


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3000, help=f"rounded up to whole homes of {DAYS_PER_HOME} days")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="how many processes to use")
    parser.add_argument("--replay", type=int, metavar="SEED", help="trace one broken promise of this home")
    parser.add_argument(
        "--breach", type=int, default=1, metavar="NUMBER", help="which one, as the campaign numbers them"
    )
    parser.add_argument("--plug", metavar="ADDRESS", help="trace this plug instead, or all")
    parser.add_argument("--before", type=float, default=4, metavar="HOURS")
    parser.add_argument("--after", type=float, default=1, metavar="HOURS")
    arguments = parser.parse_args(argv)
    if arguments.replay is not None:
        return replay(arguments)
    homes = -(-arguments.days // DAYS_PER_HOME)
    return run(range(arguments.first_seed, arguments.first_seed + homes), arguments.jobs)


if __name__ == "__main__":
    sys.exit(main())
