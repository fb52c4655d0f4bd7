"""Each vendor's paths, query rules and replies, as its documents and other people's clients describe them."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from hemsd.simulation.services.market import CENTRAL_EUROPE, Market, midnight

QUARTER, HALF, HOUR, DAY = 900, 1800, 3600, 86400
AMBER_SITE = "01STANDINSITE"


@dataclass(frozen=True)
class Request:
    origin: str
    path: str
    query: Mapping[str, str]
    headers: Mapping[str, str]
    """With their names in lower case."""
    body: str = ""


@dataclass(frozen=True)
class Answer:
    content: Any
    """Bytes, text, or what is to be sent as JSON."""
    status: int = 200
    headers: Mapping[str, str] = field(default_factory=dict)


def _iso(instant: float, zone: tzinfo = UTC, digits: str = "seconds") -> str:
    return datetime.fromtimestamp(instant, zone).isoformat(timespec=digits).replace("+00:00", "Z")


def _instant(text: str, pattern: str, zone: tzinfo = UTC) -> float:
    return datetime.strptime(text, pattern).replace(tzinfo=zone).timestamp()


def _day(day: date, zone: ZoneInfo = CENTRAL_EUROPE) -> tuple[int, int]:
    return midnight(day, zone), midnight(day, zone, 1)


def _energy_charts(market: Market, request: Request) -> Answer:
    first, last = (date.fromisoformat(request.query[name]) for name in ("start", "end"))
    if not re.fullmatch(r"[A-Z]{2}(\d|-[A-Z][A-Za-z-]+)?", request.query["bzn"]) or request.query["bzn"] == "DE":
        return Answer({"detail": "unknown bidding zone"}, 400)
    rows = dict(market.rows(_day(first)[0], _day(last)[1], QUARTER, 13))
    prices = {"unix_seconds": list(rows), "price": [round(price * 1000, 2) for price in rows.values()]}
    reply = {"license_info": "made up", **prices, "unit": "EUR / MWh", "deprecated": False}
    return Answer(reply) if rows else Answer("no content available", 404)


def _awattar(market: Market, request: Request) -> Answer:
    start = int(request.query.get("start", market.now() // HOUR * HOUR * 1000)) / 1000
    end = int(request.query.get("end", (start + DAY) * 1000)) / 1000
    data = [
        {"start_timestamp": at * 1000, "end_timestamp": (at + HOUR) * 1000, "marketprice": price * 1000}
        | {"unit": "Eur/MWh"}
        for at, price in market.rows(start, end, HOUR, 14)
    ]
    return Answer({"object": "list", "data": data, "url": "/de/v1/marketdata"})


def _elpris(market: Market, request: Request, year: str, month: str, day: str, country: str) -> Answer:
    step_s, rate = HOUR if country == "NO" else QUARTER, 7.5 if country == "DK" else 11
    rows = [
        {f"{country}K_per_kWh": round(price * rate, 5), "EUR_per_kWh": price, "EXR": rate}
        | {"time_start": _iso(at, CENTRAL_EUROPE), "time_end": _iso(at + step_s, CENTRAL_EUROPE)}
        for at, price in market.rows(*_day(date(int(year), int(month), int(day))), step_s, 13)
    ]
    return Answer(rows) if rows else Answer("<html><body>Not found</body></html>", 404)


def _octopus(market: Market, request: Request, product: str, tariff: str) -> Answer:
    if not re.fullmatch(rf"E-1R-{re.escape(product)}-[A-HJ-NP]", tariff):
        return Answer({"detail": "No EnergyTariff matches the given query."}, 404)
    start, end = (datetime.fromisoformat(request.query[name]).timestamp() for name in ("period_from", "period_to"))
    rows = [
        {"value_exc_vat": round(price * 100, 3), "value_inc_vat": round(price * 105, 3)}
        | {"valid_from": _iso(at), "valid_to": _iso(at + HALF), "payment_method": None}
        for at, price in market.rows(start, end, HALF, 17)
    ][::-1]
    size, page = min(int(request.query.get("page_size", 100)), 1500), int(request.query.get("page", 1))
    following = f"{request.origin}{request.path}?{urlencode({**request.query, 'page': page + 1})}"
    more = {"next": following if page * size < len(rows) else None, "previous": None}
    return Answer({"count": len(rows), **more, "results": rows[(page - 1) * size : page * size]})


def _energyzero(market: Market, request: Request) -> Answer:
    if request.query["energyType"] != "ENERGY_TYPE_ELECTRICITY":
        return Answer({"code": 3, "message": "invalid energy type"}, 400)
    day = datetime.fromtimestamp(_instant(request.query["date"], "%d-%m-%Y"), UTC).date()
    step_s = {"INTERVAL_QUARTER": QUARTER, "INTERVAL_HOUR": HOUR}[request.query["interval"]]
    if not any(market.rows(*_day(day), step_s, 14)):
        return Answer({"code": 5, "message": "not found"}, 404)
    rows = list(market.rows(midnight(day, days_later=-1), midnight(day, days_later=2), step_s, 14))
    lists = {
        name + suffix: [
            {"start": _iso(at), "end": _iso(at + step_s), "price": {"value": f"{(price + tax) * vat:.7f}"}}
            for at, price in rows
        ]
        for name, tax in (("base", 0), ("all_in", 0.1))
        for suffix, vat in (("", 1), ("_with_vat", 1.21))
    }
    return Answer({"interval": 1, "range": {"start": _iso(rows[0][0]), "end": _iso(rows[-1][0] + step_s)}, **lists})


def _spot_hinta(market: Market, request: Request) -> Answer:
    zone, step_s = ZoneInfo("Europe/Helsinki"), int(request.query.get("priceResolution", 60)) * 60
    start = midnight(market.today(zone), zone)
    return Answer(
        [
            {"Rank": 1, "DateTime": _iso(at, zone), "PriceNoTax": price, "PriceWithTax": round(price * 1.255, 5)}
            for at, price in market.rows(start, start + 3 * DAY, step_s, 13)
        ]
    )


def _pvpc(market: Market, request: Request) -> Answer:
    day = date.fromisoformat(request.query["date"])
    rows = [
        {"Dia": f"{day:%d/%m/%Y}", "Hora": f"{hour:02}-{hour + 1:02}"}
        | {name: f"{price * 1000 + more:.2f}".replace(".", ",") for name, more in (("PCB", 0), ("CYM", 10))}
        for hour, (_, price) in enumerate(market.rows(*_day(day), HOUR, 20.25))
    ]
    return Answer({"PVPC": rows} if rows else {"message": "No values for specified archive"})


def _comed(market: Market, request: Request) -> Answer:
    start, end = market.now() - DAY, market.now()
    if request.query["type"] == "5minutefeed" and "datestart" in request.query:
        zone = ZoneInfo("America/Chicago")
        start, last = (_instant(request.query[name], "%Y%m%d%H%M", zone) for name in ("datestart", "dateend"))
        end = min(end, last)
    rows = [
        {"millisUTC": str(at * 1000), "price": f"{price * 100:.1f}"}
        for at, price in market.rows(start, end + 1, 300, None)
    ]
    return Answer(rows[::-1], headers={"Content-Type": "text/html"})


def _hydro_quebec(market: Market, request: Request) -> Answer:
    zone, offers = ZoneInfo("America/Toronto"), ["Credit hivernal Residentiel (CPC-D)", "Flex Residentiel (TPC-DPC)"]
    tomorrow = midnight(market.today(zone), zone, 1)
    events = [
        {"offre": offer, "dateDebut": _iso(tomorrow + hour * HOUR, zone), "secteurClient": "Residentiel"}
        | {"dateFin": _iso(tomorrow + (hour + 3) * HOUR, zone)}
        for offer, hour in zip(offers, (6, 16), strict=True)
    ]
    return Answer({"offresDisponibles": offers, "evenements": events})


def _tibber(market: Market, request: Request) -> Answer:
    if request.headers.get("authorization") != f"Bearer {market.token}" or "user-agent" not in request.headers:
        error = {"message": "invalid token", "extensions": {"code": "UNAUTHENTICATED"}}
        return Answer({"errors": [error], "data": None})
    query, today = json.loads(request.body)["query"], midnight(market.today())
    step_s = QUARTER if "QUARTER_HOURLY" in query else HOUR

    def rows(start: float, end: float) -> list[dict[str, Any]]:
        return [
            {"startsAt": _iso(at, CENTRAL_EUROPE, "milliseconds"), "total": round((price + 0.15) * 1.19, 4)}
            | ({"currency": "EUR"} if "currency" in query else {})
            for at, price in market.rows(start, end, step_s, 13)
        ]

    subscription: dict[str, Any] = {}
    if last := re.search(r"priceInfoRange\(.*last: (\d+)", query):
        count = min(int(last[1]), 672 if step_s == QUARTER else 744)
        subscription["priceInfoRange"] = {"nodes": rows(today - count * step_s, today)}
    if re.search(r"priceInfo\b", query):
        tomorrow = _day(market.today())[1]
        subscription["priceInfo"] = {"today": rows(today, tomorrow), "tomorrow": rows(tomorrow, tomorrow + 2 * DAY)}
    home = {"currentSubscription": subscription} | ({"appNickname": "Home"} if "appNickname" in query else {})
    return Answer({"data": {"viewer": {"homes": [home]}}})


def _amber(market: Market, request: Request, site: str | None, current: str | None) -> Answer:
    if request.headers.get("authorization") != f"Bearer {market.token}":
        return Answer({"message": "Unauthorized"}, 401)
    if site != AMBER_SITE:
        return Answer({"message": "Site not found"}, 404) if site else Answer([{"id": AMBER_SITE, "status": "active"}])
    step_s, zone = int(request.query["resolution"]) * 60, ZoneInfo("Australia/Brisbane")
    now = market.now() // step_s * step_s
    if current:
        start, end = now - int(request.query["previous"]) * step_s, now + (int(request.query["next"]) + 1) * step_s
    else:
        first, last = (date.fromisoformat(request.query[name]) for name in ("startDate", "endDate"))
        start, end = _day(first, zone)[0], _day(last, zone)[1]
        if end - start > 7 * DAY:
            return Answer("Range requested is too large. Maximum 7 days.", 422)
    rows = [
        {"type": f"{'Actual' if at < now else 'Current' if at == now else 'Forecast'}Interval", "channelType": channel}
        | {"duration": step_s // 60, "startTime": _iso(at + 1), "endTime": _iso(at + step_s), "renewables": 40.0}
        | {"nemTime": _iso(at + step_s, zone), "perKwh": round(price * cents, 3), "spotPerKwh": price * 100}
        | {"spikeStatus": "none", "descriptor": "neutral"}
        for channel, cents in (("general", 110), ("controlledLoad", 55), ("feedIn", -100))
        for at, price in market.rows(start, end, step_s, None)
    ]
    return Answer(rows)


def _entsoe(market: Market, request: Request) -> Answer:
    def acknowledgement(reason: str, status: int) -> Answer:
        name, inner = "Acknowledgement_MarketDocument", f"<Reason><code>999</code><text>{reason}</text></Reason>"
        return Answer(f'<?xml version="1.0"?><{name} xmlns="urn:iec62325.351">{inner}</{name}>', status)

    query = request.query
    if query.get("securityToken") != market.token:
        return acknowledgement("Unauthorized. Missing or invalid security token", 401)
    if query["documentType"] != "A44" or query["in_Domain"] != query["out_Domain"] or len(query["in_Domain"]) != 16:
        return acknowledgement("The combination of parameters is not valid", 400)
    start, end = (_instant(query[name], "%Y%m%d%H%M") for name in ("periodStart", "periodEnd"))
    series = []
    for day in dict.fromkeys(
        datetime.fromtimestamp(at, CENTRAL_EUROPE).date() for at in range(int(start), int(end), HOUR)
    ):
        prices = [price for _, price in market.rows(*_day(day), QUARTER, 13)]
        points = "".join(
            f"<Point><position>{index + 1}</position><price.amount>{price * 1000:g}</price.amount></Point>"
            for index, price in enumerate(prices)
            if not index or price != prices[index - 1]
        )
        first, last = (_iso(at, digits="minutes") for at in _day(day))
        series += bool(prices) * [
            f"<TimeSeries><in_Domain.mRID>{query['in_Domain']}</in_Domain.mRID><curveType>A03</curveType>"
            "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
            f"<Period><timeInterval><start>{first}</start><end>{last}</end></timeInterval>"
            f"<resolution>PT15M</resolution>{points}</Period></TimeSeries>"
        ]
    if not 0 < len(series) <= 100:
        return acknowledgement(*(("Too many documents", 400) if series else ("No matching data found", 200)))
    return Answer(
        f'<Publication_MarketDocument xmlns="urn:iec62325.351">{"".join(series)}</Publication_MarketDocument>'
    )


_PATHS: dict[str, Callable[..., Answer]] = {
    r"/price": _energy_charts,
    r"/v1/marketdata": _awattar,
    r"/api/v1/prices/(\d{4})/(\d\d)-(\d\d)_(SE|NO|DK)[1-5]\.json": _elpris,
    r"/v1/products/([^/]+)/electricity-tariffs/([^/]+)/standard-unit-rates/": _octopus,
    r"/public/v1/prices": _energyzero,
    r"/TodayAndDayForward": _spot_hinta,
    r"/archives/70/download_json": _pvpc,
    r"/donnees-ouvertes/data/json/pointeshivernales\.json": _hydro_quebec,
    r"/v1-beta/gql": _tibber,
    r"/v1/sites(?:/(\w+)/prices(/current)?)?": _amber,
    r"/api": lambda market, request: (_comed if "type" in request.query else _entsoe)(market, request),
}


def answer(market: Market, request: Request) -> Answer:
    for pattern, vendor in _PATHS.items():
        if match := re.fullmatch(pattern, request.path):
            try:
                return vendor(market, request, *match.groups())
            except (KeyError, ValueError) as error:
                return Answer({"message": f"missing or wrong parameter: {error}"}, 400)
    return Answer({"message": "no such path"}, 404)
