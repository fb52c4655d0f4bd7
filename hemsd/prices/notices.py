"""What people are told about prices and peaks."""

import math
from collections.abc import Sequence

from hemsd.model.home import Home
from hemsd.model.notice import Notice
from hemsd.model.prices import Peak, PeakTerms, PriceEvent, PriceInterval
from hemsd.model.time import Instant, local
from hemsd.prices.announcements import Change, terms_of
from hemsd.prices.charges import assumed_surcharge
from hemsd.text.money import HIGHEST_USUAL_EUR, ROUGHLY_PER_EURO

# In euros per kWh. Real prices do dip below this, but hardly ever for a whole day.
_TOO_LOW = 0.005
MAX_PEAK_NOTICES = 10


def are_too_high(intervals: Sequence[PriceInterval], currency: str | None) -> bool:
    high_s = sum(end - start for start, end, price, _ in intervals if abs(price) > _ceiling(currency))
    return 2 * high_s > sum(interval.end - interval.start for interval in intervals)


def _ceiling(currency: str | None) -> float:
    # With no currency to go by, the prices may be in crowns.
    return HIGHEST_USUAL_EUR * (ROUGHLY_PER_EURO.get(currency, math.inf) if currency else ROUGHLY_PER_EURO["DKK"] / 2)


def scale_notice(intervals: Sequence[PriceInterval], currency: str | None) -> Notice | None:
    """Whether prices look like cents or per MWh, or like prices that were divided once too often."""
    if not intervals or (currency and currency not in ROUGHLY_PER_EURO):
        return None
    scale = ROUGHLY_PER_EURO[currency] if currency else 1
    money = currency or "units of currency"
    if are_too_high(intervals, currency):
        looks = f"too high: most are over {_ceiling(currency):g} {money} per kWh. If they are in cents or per MWh"
    elif 0 < max(abs(interval.price) for interval in intervals) < _TOO_LOW * scale:
        looks = f"too low: all are under {_TOO_LOW * scale:g} {money} per kWh. If they are not in cents or per MWh"
    else:
        return None
    return Notice("feed_scale", f"The prices look 100 or 1,000 times {looks}, say so with prices.unit (or --unit).")


def service_notice(cause: str, home: Home, reach: Instant | None, now: Instant) -> Notice:
    if reach and reach > now:
        meanwhile = f"It has prices until {local(reach, home.zone):%Y-%m-%d %H:%M}"
    elif home.prices.tariff:
        meanwhile = "Until then the tariff is used"
    else:
        meanwhile = "Until then prices are estimated" if reach else "It has no prices yet"
    return Notice("feed_service", f"{cause} hemsd will try again. {meanwhile}.")


def _asking(home: Home) -> str | None:
    source = home.prices.source
    return f"hemsd is asking {source.title}" if source and not source.peaks_only else None


def missing_notice(home: Home) -> Notice:
    if asking := _asking(home):
        return Notice("feed_missing", f"There are no prices yet. {asking}.")
    topics = " or ".join(home.prices.topics or (f"hemsd/{home.id}/prices/set",))
    return Notice("feed_missing", f"There are no prices yet. Publish them on {topics}, or set prices.tariff.")


def stale_notice(home: Home, reach: Instant) -> Notice:
    instead = "the tariff is used" if home.prices.tariff else "prices are estimated"
    asking = _asking(home)
    return Notice(
        "feed_stale",
        f"The price feed is stale: its last price ended at {local(reach, home.zone):%Y-%m-%d %H:%M}, so {instead}. "
        + (f"{asking} for newer ones." if asking else "Check whatever publishes it."),
    )


def peak_notices(changes: list[Change], home: Home, now: Instant) -> list[Notice]:
    notices = []
    for before, after in changes:
        old, new = _coming(before, home, now), _coming(after, home, now)
        if new and new != old:
            peak, terms = new[0]
            more = f" The event has {len(new)} such windows." if len(new) > 1 else ""
            lead = "A critical peak has changed, and is now" if old else "A critical peak is announced"
            notices.append(Notice("peak", f"{lead} {_window(peak, home)}{_terms(terms, home.currency)}.{more}"))
        elif old and not new:
            notices.append(Notice("peak_cancelled", f"The critical peak {_window(old[0][0], home)} is cancelled."))
    return notices[:MAX_PEAK_NOTICES]


def _coming(event: PriceEvent | None, home: Home, now: Instant) -> list[tuple[Peak, PeakTerms]]:
    peaks = event.peaks if event else ()
    return [(peak, terms) for peak in peaks if peak.end > now and (terms := terms_of(peak, home.prices))]


def _window(peak: Peak, home: Home) -> str:
    start, end = local(peak.start, home.zone), local(peak.end, home.zone)
    return f"from {start:%Y-%m-%d %H:%M} to {end:{'%H:%M' if end.date() == start.date() else '%Y-%m-%d %H:%M'}}"


def _terms(terms: PeakTerms, currency: str) -> str:
    limit = "" if terms.max_power_kw is None else f", with a limit of {terms.max_power_kw:g} kW"
    if terms.price is not None:
        return f"{limit}, at {terms.price:g} {currency}/kWh"
    if terms.surcharge is not None:
        return f"{limit}, at {terms.surcharge:g} {currency}/kWh extra" if terms.surcharge or not limit else limit
    return (
        f"{limit}. It has no price, so {assumed_surcharge(currency):g} {currency}/kWh extra is assumed: "
        "set prices.peak.price or prices.peak.surcharge"
    )
