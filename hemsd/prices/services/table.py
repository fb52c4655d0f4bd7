"""The price services, each one row. Where several serve a country, the one that suits most homes comes first."""

import json
from dataclasses import replace
from urllib.parse import urlsplit

from hemsd.model.prices import Credit
from hemsd.model.time import HOUR, MINUTE, TimeOfDay
from hemsd.prices.services.areas import AGILE_REGIONS, BIDDING_ZONES, Area, zones_in
from hemsd.prices.services.service import PLACEHOLDER, TIMES, Query, Quota, Service

_AFTER_THE_AUCTION = TimeOfDay(13 * HOUR)
_NOT_FOUND = (204, 404)
_OPENLY_LICENSED = "AT BE CH CZ DE-LU DK1 DK2 FR HU IT-North NL NO2 PL SE4 SI"


def _dated(title: str, credit: Credit | None, url: str, days: int) -> Service:
    """A service that is asked for past days as for today."""
    return Service(title, credit, Query(url, days), Query(url, days), publishes_at=_AFTER_THE_AUCTION)


def _elpris(host: str, credit: str, country: str, currency: str) -> Service:
    url = f"https://www.{host}/api/v1/prices/{{date:%Y/%m-%d}}_{{area}}.json"
    service = _dated(host, Credit(credit, f"https://www.{host}"), url, 1)
    return replace(service, areas=zones_in(country), currencies=(currency, "EUR"), absent=_NOT_FOUND, pause_s=0.2)


def _tibber(wanted: str) -> Query:
    homes = "appNickname address { address1 } currentSubscription { " + wanted + " }"
    query = "{ viewer { homes { " + homes.replace("ROWS", "{ startsAt total currency }") + " } } }"
    return Query("https://api.tibber.com/v1-beta/gql", body=json.dumps({"query": query}))


SERVICES = {
    "elprisetjustnu": _elpris("elprisetjustnu.se", "Elpriser tillhandahålls av Elpriset just nu.se", "SE", "SEK"),
    "hvakosterstrommen": _elpris("hvakosterstrommen.no", "Strømpriser levert av Hva koster strømmen.no", "NO", "NOK"),
    "elprisenligenu": _elpris("elprisenligenu.dk", "Elpriser leveret af Elprisen lige nu.dk", "DK", "DKK"),
    "energyzero": replace(
        _dated(
            "EnergyZero",
            Credit("Prices from EnergyZero", "https://www.energyzero.nl"),
            "https://public.api.energyzero.nl/public/v1/prices"
            "?energyType=ENERGY_TYPE_ELECTRICITY&date={date:%d-%m-%Y}&interval=INTERVAL_QUARTER",
            1,
        ),
        publishes_at=TimeOfDay(14 * HOUR),
        areas=zones_in("NL"),
        absent=_NOT_FOUND,
        has_vat=True,
        has_fees=True,
        includes="the market price with energy tax and VAT, without your supplier's fee",
    ),
    "pvpc": replace(
        _dated(
            "Red Eléctrica (PVPC)",
            Credit("Prices from Red Eléctrica de España", "https://www.esios.ree.es"),
            "https://api.esios.ree.es/archives/70/download_json?locale=es&date={date}",
            1,
        ),
        publishes_at=TimeOfDay(20 * HOUR + 15 * MINUTE),
        areas={"PCB": Area("ES", "Mainland Spain and its islands"), "CYM": Area("ES", "Ceuta and Melilla")},
        area_selects=True,
        absent=_NOT_FOUND,
        absent_words="No values for specified archive",
        has_fees=True,
        includes="the regulated price with tolls, without taxes",
    ),
    "energy-charts": replace(
        _dated(
            "Energy-Charts",
            Credit("Prices from Energy-Charts.info", "https://www.energy-charts.info"),
            "https://api.energy-charts.info/price?bzn={area}&start={date}&end={last_date}",
            31,
        ),
        areas={name: area._replace(code="") for name, area in BIDDING_ZONES.items() if name != "IE-SEM"},
        absent=_NOT_FOUND,
        quota=Quota(12, 10 * MINUTE),
        pause_s=3,
    ),
    "spot-hinta": Service(
        "spot-hinta.fi",
        Credit("Prices from spot-hinta.fi", "https://spot-hinta.fi"),
        Query("https://api.spot-hinta.fi/TodayAndDayForward?region={area}&priceResolution=15"),
        publishes_at=_AFTER_THE_AUCTION,
        areas=zones_in("FI", "SE", "DK", "NO", "EE", "LV", "LT"),
        quota=Quota(1, 2 * MINUTE),
    ),
    "awattar": replace(
        _dated(
            "aWATTar",
            Credit("Prices from aWATTar", "https://www.awattar.com"),
            "https://api.awattar.{area}/v1/marketdata?start={start_ms}&end={end_ms}",
            31,
        ),
        publishes_at=TimeOfDay(14 * HOUR),
        areas={"DE": Area("DE", "Germany", "de"), "AT": Area("AT", "Austria", "at")},
        quota=Quota(20, 20 * MINUTE),  # Its fair use is 100 a day.
    ),
    "octopus": replace(
        _dated(
            "Octopus Energy",
            Credit("Prices from Octopus Energy", "https://octopus.energy"),
            "https://api.octopus.energy/v1/products/{product}/electricity-tariffs/{area}/standard-unit-rates/"
            "?period_from={start}&period_to={end}&page_size=1500",
            31,
        ),
        zone="Europe/London",
        publishes_at=TimeOfDay(16 * HOUR),
        areas=AGILE_REGIONS,
        other_areas=r"E-1R-(?P<product>[A-Z0-9-]{3,60})-[A-P]",
        currencies=("GBP",),
        has_vat=True,
        has_fees=True,
        includes="the whole unit rate, with VAT",
        customers_only=True,
    ),
    "comed": Service(
        "ComEd",
        Credit("Prices from ComEd Hourly Pricing", "https://hourlypricing.comed.com"),
        Query("https://hourlypricing.comed.com/api?type=5minutefeed"),
        Query(
            "https://hourlypricing.comed.com/api?type=5minutefeed"
            "&datestart={date:%Y%m%d}0000&dateend={last_date:%Y%m%d}2359",
            7,
        ),
        zone="America/Chicago",
        countries="US",
        currencies=("USD",),
        includes="the supply price, without delivery or taxes",
        bills_hourly=True,
        customers_only=True,
    ),
    "hydro-quebec": Service(
        "Hydro-Québec",
        Credit("Peak events from Hydro-Québec", "https://donnees.hydroquebec.com"),
        Query("https://donnees.solutions.hydroquebec.com/donnees-ouvertes/data/json/pointeshivernales.json"),
        zone="America/Toronto",
        poll_s=HOUR,
        areas={"TPC-DPC": Area("CA", "Québec, Rate Flex D"), "CPC-D": Area("CA", "Québec, Winter Credit Option")},
        area_selects=True,
        currencies=("CAD",),
        includes="the times of winter peaks, and no prices",
        customers_only=True,
        peaks_only=True,
    ),
    "tibber": Service(
        "Tibber",
        Credit("Prices from Tibber", "https://tibber.com"),
        _tibber("priceInfo(resolution: QUARTER_HOURLY) { today ROWS tomorrow ROWS }"),
        # It keeps quarter-hours for only a week.
        _tibber("priceInfoRange(resolution: HOURLY, last: 744) { nodes ROWS }"),
        history_days=30,
        publishes_at=_AFTER_THE_AUCTION,
        other_areas=".+",
        area_selects=True,
        countries="DE NL NO SE",
        token_from="developer.tibber.com",
        currencies=(),
        has_vat=True,
        has_fees=True,
        includes="what Tibber bills for a kWh, with taxes",
        customers_only=True,
    ),
    "amber": Service(
        "Amber",
        Credit("Prices from Amber Electric", "https://www.amber.com.au"),
        Query("https://api.amber.com.au/v1/sites/{area}/prices/current?next=96&previous=48&resolution=30"),
        Query("https://api.amber.com.au/v1/sites/{area}/prices?startDate={date}&endDate={last_date}&resolution=30", 7),
        zone="Australia/Brisbane",
        other_areas=r"[A-Za-z0-9]{1,64}",
        sites_url="https://api.amber.com.au/v1/sites",
        countries="AU",
        token_from="app.amber.com.au/developers",
        currencies=("AUD",),
        has_vat=True,
        has_fees=True,
        includes="the whole price, with GST",
        customers_only=True,
        pause_s=7,  # It allows 50 requests in 5 minutes.
    ),
    "entsoe": replace(
        _dated(
            "ENTSO-E",
            Credit("Prices from the ENTSO-E Transparency Platform", "https://transparency.entsoe.eu"),
            "https://web-api.tp.entsoe.eu/api?securityToken={token}&documentType=A44&in_Domain={area}&out_Domain={area}"
            "&periodStart={start:%Y%m%d%H%M}&periodEnd={end:%Y%m%d%H%M}&contract_MarketAgreement.type=A01",
            31,  # At two auctions a day, this stays within its page of 100 documents.
        ),
        areas=BIDDING_ZONES,
        other_areas=r"\d\dY[A-Z0-9-]{13}",
        token_from="transparency.entsoe.eu",
        ban_s=10 * MINUTE,
    ),
}


def is_url(name: str) -> bool:
    return "://" in name


def service_named(name: str) -> Service:
    """A row of the table, or one that is made for a URL."""
    if not is_url(name):
        return SERVICES[name]
    times = {match[1] for match in PLACEHOLDER.finditer(name)} & set(TIMES)
    query = Query(name, 7 if times & {"last_date", "end", "end_ms"} else 1 if times else 0)
    host = urlsplit(name).hostname or ""
    return Service(
        host,
        Credit(f"Prices from {host}", ""),
        query,
        query if times else None,
        zone="",
        poll_s=HOUR,
        other_areas=".+",
        absent=_NOT_FOUND if times else (204,),
        currencies=(),
        includes="",
    )


def credit_of(name: str, area: str | None) -> Credit | None:
    credit = service_named(name).credit
    if credit and name == "energy-charts" and area in _OPENLY_LICENSED.split():
        return credit._replace(text="Prices from Bundesnetzagentur | SMARD.de (CC BY 4.0), through Energy-Charts.info")
    return credit
