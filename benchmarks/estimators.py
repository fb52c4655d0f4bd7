"""How much of the possible saving each way of estimating unknown prices keeps.

    python benchmarks/estimators.py FILE=ZONE...        # such as de_2024.csv=Europe/Berlin

Each day a two-hour run has to be placed in 24 hours, by the price book that the daemon uses. The saving is counted
from the mean of all starts, and 100% is what hindsight allows. There are two cases:

- blind: the day's prices never come, and the start is chosen at midnight;
- live: only the current price is known, and each hour from 18:00 the run either starts or waits.
"""

import argparse
import math
from bisect import bisect_right
from itertools import accumulate
from pathlib import Path
from statistics import fmean
from zoneinfo import ZoneInfo

from hemsd.model.home import Home
from hemsd.model.prices import PriceInterval, PriceSettings, PriceUpdate
from hemsd.model.time import DAY, HOUR, Instant, TimeOfDay, local_days
from hemsd.prices.book import PriceBook
from hemsd.prices.estimates import Tuning
from hemsd.prices.feeds import read_price_file
from hemsd.prices.spans import clipped

RUN_S = 2 * HOUR
WARM_UP_DAYS = 7
PLAIN = {"half_life_days": math.inf, "other_kind_weight": 1, "fade_half_life_s": None}
CANDIDATES = {
    "the day before": Tuning(**PLAIN | {"days": 2, "half_life_days": 0.05}),
    "mean of 3 days": Tuning(**PLAIN | {"days": 3}),
    "mean of 7 days": Tuning(**PLAIN | {"days": 7}),
    "mean of 28 days": Tuning(**PLAIN | {"days": 28}),
    "hemsd": Tuning(),
    "hemsd, all days of one kind": Tuning(other_kind_weight=1),
    "hemsd, ignoring the last price": Tuning(fade_half_life_s=None),
}


def run_costs(prices: list[PriceInterval], starts: list[Instant]) -> list[float]:
    """What a 1 kW run costs from each start. A gap in the prices is filled by the price before it."""
    edges = [interval.start for interval in prices]
    totals = [0, *accumulate(one.price * (after - one.start) for one, after in zip(prices, edges[1:], strict=False))]

    def until(at: Instant) -> float:
        index = max(0, bisect_right(edges, at) - 1)
        return totals[index] + prices[index].price * (at - edges[index])

    return [(until(start + RUN_S) - until(start)) / HOUR for start in starts]


def cheapest(book: PriceBook, starts: list[Instant]) -> Instant:
    costs = run_costs(book.curve(starts[0], starts[-1] + RUN_S, starts[0]), starts)
    return starts[costs.index(min(costs))]


def saving_kept(prices: list[PriceInterval], zone: ZoneInfo, tuning: Tuning, live: bool) -> float:
    book, told_until = PriceBook(Home({}, zone), {}, tuning), prices[0].start
    step_s = min(interval.end - interval.start for interval in prices)
    saved = possible = 0.0
    for day in local_days(prices[0].start + WARM_UP_DAYS * DAY, prices[-1].end - 3 * DAY, zone):
        opens = TimeOfDay(18 * HOUR if live else 0).on(day, zone)
        starts = [opens + offset for offset in range(0, DAY - RUN_S + 1, HOUR)]
        for index, now in enumerate(starts):
            known_until = now + step_s if live else now
            book.apply(PriceUpdate(tuple(clipped(prices, told_until, known_until))), now)
            told_until = known_until
            chosen = cheapest(book, starts[index:])
            if chosen == now or not live:
                break
        costs = run_costs(clipped(prices, opens - DAY, opens + DAY), starts)
        saved += fmean(costs) - costs[starts.index(chosen)]
        possible += fmean(costs) - min(costs)
    return saved / possible


def load(argument: str) -> tuple[list[PriceInterval], ZoneInfo]:
    path, _, name = argument.partition("=")
    zone = ZoneInfo(name or "UTC")
    return list(read_price_file(Path(path), PriceSettings(), zone, None, 0).intervals), zone


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", metavar="FILE=ZONE")
    files = parser.parse_args().files
    series = [load(argument) for argument in files]
    print("| Blind / live |", " | ".join(Path(file.partition("=")[0]).stem for file in files), "| Mean |")
    print("|---" * (len(files) + 2) + "|")
    for name, tuning in CANDIDATES.items():
        kept = [[saving_kept(prices, zone, tuning, live) for live in (False, True)] for prices, zone in series]
        cells = [*kept, [fmean(case) for case in zip(*kept, strict=True)]]
        print(f"| {name} |", " | ".join(f"{blind:.1%} / {live:.1%}" for blind, live in cells), "|", flush=True)


if __name__ == "__main__":
    main()
