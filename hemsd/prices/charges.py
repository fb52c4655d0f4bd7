"""From the price of energy to what the home pays: peaks, then grid fees and the surcharge, then VAT on all of it."""

from bisect import bisect_left, bisect_right
from datetime import date
from itertools import pairwise
from zoneinfo import ZoneInfo

from hemsd.model.home import Home
from hemsd.model.prices import PriceInterval, Rate, day_prices
from hemsd.prices.announcements import RankedPeak, deciding
from hemsd.text.money import ROUGHLY_PER_EURO


def scheduled(rates: tuple[Rate, ...], day: date, zone: ZoneInfo) -> list[PriceInterval]:
    """What a tariff or a table of fees charges through one local day."""
    parts = (PriceInterval(a.on(day, zone), b.on(day, zone), price or 0.0) for a, b, price in day_prices(rates, day))
    return [part for part in parts if part.start < part.end]


def assumed_surcharge(currency: str) -> float:
    """For a peak that nobody has priced: several times an ordinary price, so that runs keep out of it."""
    return float(ROUGHLY_PER_EURO.get(currency, 1))


def paid(energy: list[PriceInterval], peaks: list[RankedPeak], day: date, home: Home) -> list[PriceInterval]:
    settings = home.prices
    if not (peaks or settings.fees or settings.surcharge or settings.vat):
        return energy
    fees = scheduled(settings.fees, day, home.zone)
    fee_starts = [fee.start for fee in fees]
    edges = sorted({*fee_starts, *(edge for peak in peaks for edge in peak.span)})
    result = []
    for interval in energy:
        inside = edges[bisect_right(edges, interval.start) : bisect_left(edges, interval.end)]
        for start, end in pairwise((interval.start, *inside, interval.end)):
            price, estimated = interval.price, interval.estimated
            if peaks and (terms := deciding(peaks, start)):
                if prices := [each.price for each in terms if each.price is not None]:
                    price, estimated = max(prices), False
                if surcharges := [each.surcharge for each in terms if each.surcharge is not None]:
                    price += max(surcharges)
                if not any(surcharges) and any(each.price is None and each.surcharge is None for each in terms):
                    price, estimated = price + assumed_surcharge(home.currency), True
            price += fees[bisect_right(fee_starts, start) - 1].price + settings.surcharge
            result.append(PriceInterval(start, end, round(price * (1 + settings.vat), 9), estimated))
    return result
