"""Serve made-up prices in each price service's own form. The first line printed is the value of prices.service_url."""

import argparse
from contextlib import suppress
from zoneinfo import ZoneInfo

from hemsd.simulation.services import Market, StandIn


def main() -> None:
    parser = argparse.ArgumentParser("python -m hemsd.simulation.services", description=__doc__)
    parser.add_argument("--port", type=int, default=0, help="by default, a free one")
    parser.add_argument("--cheap-hours", nargs=2, type=int, default=Market.cheap_hours, metavar=("FROM", "TO"))
    parser.add_argument("--timezone", type=ZoneInfo, default=Market.zone, help="of the cheap hours")
    parser.add_argument("--cheap-between", nargs=2, type=float, metavar=("FROM", "TO"), help="in seconds since 1970")
    parser.add_argument("--tomorrow", action=argparse.BooleanOptionalAction, help="by default, at each vendor's time")
    parser.add_argument("--token", default=Market.token, help="the one that it accepts (default: %(default)s)")
    given = parser.parse_args()
    market = Market(zone=given.timezone, tomorrow=given.tomorrow, token=given.token)
    market.cheap_hours, market.cheap_between = given.cheap_hours, given.cheap_between
    with StandIn(market, given.port) as stand_in, suppress(KeyboardInterrupt):
        print(stand_in.url, flush=True)
        stand_in.closing.wait()


if __name__ == "__main__":
    main()
