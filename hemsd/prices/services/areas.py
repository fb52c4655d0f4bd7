"""The places for which services have prices."""

from typing import NamedTuple


class Area(NamedTuple):
    country: str
    """ISO 3166, or several with spaces between."""
    name: str
    code: str = ""
    """What the service calls it, if that is not what `prices.area` does."""


BIDDING_ZONES = {
    "AT": Area("AT", "Austria", "10YAT-APG------L"),
    "BE": Area("BE", "Belgium", "10YBE----------2"),
    "BG": Area("BG", "Bulgaria", "10YCA-BULGARIA-R"),
    "CH": Area("CH", "Switzerland", "10YCH-SWISSGRIDZ"),
    "CZ": Area("CZ", "Czechia", "10YCZ-CEPS-----N"),
    "DE-LU": Area("DE LU", "Germany and Luxembourg", "10Y1001A1001A82H"),
    "DK1": Area("DK", "Western Denmark (Jutland, Funen)", "10YDK-1--------W"),
    "DK2": Area("DK", "Eastern Denmark (Zealand)", "10YDK-2--------M"),
    "EE": Area("EE", "Estonia", "10Y1001A1001A39I"),
    "ES": Area("ES", "Spain", "10YES-REE------0"),
    "FI": Area("FI", "Finland", "10YFI-1--------U"),
    "FR": Area("FR", "France", "10YFR-RTE------C"),
    "GR": Area("GR", "Greece", "10YGR-HTSO-----Y"),
    "HR": Area("HR", "Croatia", "10YHR-HEP------M"),
    "HU": Area("HU", "Hungary", "10YHU-MAVIR----U"),
    "IE-SEM": Area("IE", "Ireland", "10Y1001A1001A59C"),
    "IT-North": Area("IT", "Northern Italy", "10Y1001A1001A73I"),
    "IT-Centre-North": Area("IT", "Central northern Italy", "10Y1001A1001A70O"),
    "IT-Centre-South": Area("IT", "Central southern Italy", "10Y1001A1001A71M"),
    "IT-South": Area("IT", "Southern Italy", "10Y1001A1001A788"),
    "IT-Sardinia": Area("IT", "Sardinia", "10Y1001A1001A74G"),
    "IT-Sicily": Area("IT", "Sicily", "10Y1001A1001A75E"),
    "LT": Area("LT", "Lithuania", "10YLT-1001A0008Q"),
    "LV": Area("LV", "Latvia", "10YLV-1001A00074"),
    "ME": Area("ME", "Montenegro", "10YCS-CG-TSO---S"),
    "NL": Area("NL", "The Netherlands", "10YNL----------L"),
    "NO1": Area("NO", "Eastern Norway (Oslo)", "10YNO-1--------2"),
    "NO2": Area("NO", "Southern Norway (Kristiansand)", "10YNO-2--------T"),
    "NO3": Area("NO", "Central Norway (Trondheim)", "10YNO-3--------J"),
    "NO4": Area("NO", "Northern Norway (Tromsø)", "10YNO-4--------9"),
    "NO5": Area("NO", "Western Norway (Bergen)", "10Y1001A1001A48H"),
    "PL": Area("PL", "Poland", "10YPL-AREA-----S"),
    "PT": Area("PT", "Portugal", "10YPT-REN------W"),
    "RO": Area("RO", "Romania", "10YRO-TEL------P"),
    "RS": Area("RS", "Serbia", "10YCS-SERBIATSOV"),
    "SE1": Area("SE", "Northern Sweden (Luleå)", "10Y1001A1001A44P"),
    "SE2": Area("SE", "North central Sweden (Sundsvall)", "10Y1001A1001A45N"),
    "SE3": Area("SE", "South central Sweden (Stockholm, Gothenburg)", "10Y1001A1001A46L"),
    "SE4": Area("SE", "Southern Sweden (Malmö)", "10Y1001A1001A47J"),
    "SI": Area("SI", "Slovenia", "10YSI-ELES-----O"),
    "SK": Area("SK", "Slovakia", "10YSK-SEPS-----K"),
}
"""With the EIC codes by which ENTSO-E knows them."""

_BRITISH_REGIONS = {
    "A": "Eastern England",
    "B": "East Midlands",
    "C": "London",
    "D": "Merseyside and North Wales",
    "E": "West Midlands",
    "F": "North East England",
    "G": "North West England",
    "H": "Southern England",
    "J": "South East England",
    "K": "South Wales",
    "L": "South West England",
    "M": "Yorkshire",
    "N": "Southern Scotland",
    "P": "Northern Scotland",
}
AGILE_REGIONS = {
    letter: Area("GB", f"Agile, {name}", f"E-1R-AGILE-24-10-01-{letter}") for letter, name in _BRITISH_REGIONS.items()
}


def zones_in(*countries: str) -> dict[str, Area]:
    """The bidding zones of these countries, for a service that knows them by their usual names."""
    return {name: area._replace(code="") for name, area in BIDDING_ZONES.items() if area.country[:2] in countries}
