"""The XML documents of the ENTSO-E transparency platform."""

import re
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.time import MINUTE, Instant
from hemsd.prices.formats.reading import Context, choose, one_unit, price_of, scale_of
from hemsd.prices.formats.refusals import Refusal
from hemsd.prices.spans import flattened
from hemsd.text.money import Unit, currency_unit, unit_in
from hemsd.text.payloads import quoted
from hemsd.text.times import parse_instant, parse_iso_duration_s

_FEED = "ENTSO-E"
_MAX_SLOTS = 150_000


class _Period(NamedTuple):
    sequence: int
    resolution_s: float
    start: Instant
    slots: int
    element: Element
    repeats: bool


def read_entsoe(text: str, context: Context) -> PriceUpdate:
    root = _parse(text)
    name = root.tag.rpartition("}")[2]
    if name == "Acknowledgement_MarketDocument":
        # Both have the code 999, so only the words tell a day that is not yet published from a bad query.
        reason = _text(root, "Reason/text", "")
        if reason and "no matching data" not in reason.lower():
            raise Refusal(reason)
        return PriceUpdate(feed=_FEED)
    if name != "Publication_MarketDocument":
        raise InputError(f"This XML is a {quoted(name)}. hemsd reads ENTSO-E's Publication_MarketDocument, type A44.")
    areas: dict[str, list[Element]] = {}
    for series in root.findall("{*}TimeSeries"):
        areas.setdefault(_text(series, "in_Domain.mRID", ""), []).append(series)
    if not areas:
        return PriceUpdate(feed=_FEED)
    chosen = areas[choose(areas, context.settings.select, "areas")] if len(areas) > 1 else next(iter(areas.values()))
    scale = scale_of(one_unit([_unit(series) for series in chosen]), "currency/MWh", True, context)
    periods = [_period(series, each, context) for series in chosen for each in series.findall("{*}Period")]
    if sum(period.slots for period in periods) > _MAX_SLOTS:
        raise InputError(f"The XML covers over {_MAX_SLOTS:,} intervals. Ask for a shorter time.")
    # The first sequence is the coupled auction. Beside an hourly series, a finer one is another exchange's.
    periods.sort(key=lambda period: (-period.sequence, period.resolution_s))
    intervals = flattened(interval for period in periods for interval in _intervals(period))
    return scale.update(_FEED, [interval._replace(price=scale.per_kwh(interval.price)) for interval in intervals])


def _parse(text: str) -> Element:
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.I):
        raise InputError("The XML has a DOCTYPE or declares entities, which hemsd refuses. Send it without them.")
    try:
        # The text is decoded already, whatever its declaration says.
        return fromstring(re.sub(r"^<\?xml[^>]*\?>", "", text))
    except (ParseError, ValueError) as error:
        raise InputError(f"Malformed XML: {error}. Check that the document is complete.") from None


def _text(element: Element, path: str, default: str | None = None) -> str:
    text = (element.findtext("/".join("{*}" + name for name in path.split("/"))) or "").strip()
    if not text and default is None:
        raise InputError(f"A {element.tag.rpartition('}')[2]} in the XML has no {path}. Ask for prices, type A44.")
    return text or default or ""


def _whole(element: Element, path: str, default: str | None = None) -> int:
    text = _text(element, path, default)
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise InputError(f"The {path} {quoted(text)} in the XML is not a whole number. Fetch the document again.")
    return int(text)


def _unit(series: Element) -> Unit:
    currency = currency_unit(_text(series, "currency_Unit.name", ""))
    return Unit(1, unit_in(_text(series, "price_Measure_Unit.name", "")).kwh, currency.currencies)


def _period(series: Element, period: Element, context: Context) -> _Period:
    start, end = (parse_instant(_text(period, f"timeInterval/{name}"), context.zone) for name in ("start", "end"))
    resolution_s = parse_iso_duration_s(_text(period, "resolution"))
    if resolution_s < MINUTE or end <= start:
        raise InputError("A Period in the XML has no length, or a resolution under a minute. Fetch the document again.")
    sequence = _whole(series, "classificationSequence_AttributeInstanceComponent.position", "1")
    repeats = _text(series, "curveType", "A03") == "A03"
    return _Period(sequence, resolution_s, start, int((end - start) // resolution_s), period, repeats)


def _intervals(period: _Period) -> list[PriceInterval]:
    points = period.element.findall("{*}Point")
    prices = {_whole(point, "position"): price_of(_text(point, "price.amount"))[0] for point in points}
    if not all(1 <= position <= period.slots for position in prices):
        raise InputError(f"A Point in the XML lies outside its Period of {period.slots}. Fetch the document again.")
    intervals = []
    for position, following in pairwise([*sorted(prices), period.slots + 1]):
        if (price := prices[position]) is not None:
            # Under curve type A03 a point is left out when its price repeats, also at the end of the period.
            for slot in range(position - 1, following - 1 if period.repeats else position):
                start = period.start + slot * period.resolution_s
                intervals.append(PriceInterval(start, start + period.resolution_s, price))
    return intervals
