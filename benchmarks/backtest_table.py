"""The example home's results on each price file, for each preference, as the Markdown table of docs/measurements.md.

    nice python -m benchmarks.backtest_table FILE...

A file's name picks its market from `MARKETS`. Any other is replayed with the example home's own settings.
The CPU time of each replay goes to standard error.
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.backtest_hindsight import most_saving
from hemsd.model.home import Home, Preference
from hemsd.prices.feeds import read_price_file
from hemsd.reporting.figures import fixed, percent, share_of
from hemsd.settings.loading import load_config
from hemsd.simulation.backtest.market import Market, parse_publication
from hemsd.simulation.backtest.result import Result, backtest, figures

EXAMPLE_HOME = Path(__file__).parents[1] / "config" / "example-home.toml"
HEADINGS = ("Prices", "Preference", "Days", "Saving", "Of the shiftable cost", "Of the whole bill", "Of hindsight")
HEADINGS += ("Mean wait", "Missed deadlines", "PAR violations")


class Terms(NamedTuple):
    name: str
    zone: str
    currency: str
    published: str


MARKETS = {
    "de_": Terms("Germany", "Europe/Berlin", "EUR", "13:00"),
    "at_": Terms("Austria", "Europe/Vienna", "EUR", "13:00"),
    "gb_octopus-agile": Terms("Octopus Agile", "Europe/London", "GBP", "16:00"),
    "us_comed": Terms("ComEd", "America/Chicago", "USD", "never"),
}


def terms_of(path: Path, home: Home) -> Terms:
    known = (terms for prefix, terms in MARKETS.items() if path.name.startswith(prefix))
    return next(known, Terms(path.stem, str(home.zone), home.currency, "13:00"))


def replay_file(path: Path, preference: Preference) -> Result:
    home = load_config(EXAMPLE_HOME).home
    terms, planner = terms_of(path, home), replace(home.planner, preference=preference)
    home = replace(home, zone=ZoneInfo(terms.zone), currency=terms.currency, planner=planner)
    update = read_price_file(path, home.prices, home.zone, home.currency, time.time())
    market = Market(home, update, parse_publication(terms.published))
    return backtest(home, market, *market.period(None, None))


def row(path: Path, result: Result, hindsight: float) -> str:
    whole, home = figures(result.days), result.home
    cells = (
        terms_of(path, home).name,
        f"`{home.planner.preference}`",
        len(result.days),
        f"{fixed(whole.saving)} {home.currency}",
        percent(share_of(whole.saving, whole.unscheduled.cost)),
        percent(share_of(whole.saving, whole.unscheduled.total_cost)),
        f"{whole.saving / hindsight:z.2%}" if hindsight > 0 else "-",
        f"{whole.scheduled.wait_hours:.1f} h",
        whole.missed_deadlines,
        whole.par_violations,
    )
    return f"| {' | '.join(map(str, cells))} |"


def main(paths: list[Path]) -> None:
    print(f"| {' | '.join(HEADINGS)} |\n|---|---|{'--:|' * (len(HEADINGS) - 2)}")
    for path in paths:
        hindsight = None
        for preference in Preference:
            began_s = time.process_time()
            result = replay_file(path, preference)
            print(f"{path.name}, {preference}: {time.process_time() - began_s:.0f} s", file=sys.stderr)
            hindsight = hindsight or most_saving(result)
            print(row(path, result, hindsight), flush=True)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or sys.exit(__doc__))
