"""The keys of [prices] that name a service. No message shows a URL, which may hold a key."""

import re
from collections.abc import Iterator
from urllib.parse import urlsplit

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceSource
from hemsd.prices.services.service import PLACEHOLDER, TIMES, Service
from hemsd.prices.services.table import SERVICES, credit_of, is_url, service_named
from hemsd.settings.faults import either
from hemsd.settings.schema import nearest
from hemsd.text.quantities import quote

_LEFT_OUT = {"nordpool": "Nord Pool's portal", "energidataservice": "Energi Data Service"}
_OTHER_SPELLINGS = {"hydroquébec": "hydro-quebec", "octopusagile": "octopus", "octopusenergy": "octopus"}


def faults_in(service: str, area: str | None, token: str | None, origin: str | None) -> Iterator[tuple[str, str]]:
    try:
        name = _name(service)
    except InputError as error:
        yield "service", str(error)
        return
    row, places = service_named(name), {match[1] for match in PLACEHOLDER.finditer(name)}
    try:
        if _area(row, area) is None and "area" in places:
            yield "area", "The URL has a place for {area}. Add it."
    except InputError as error:
        yield "area", str(error)
    if not (token or "").strip() and (row.token_from or "token" in places):
        yield "token", f"{row.title} needs a token. Add it{f', from {row.token_from}' if row.token_from else ''}."
    if token and not token.isascii():
        yield "token", "The value has characters that no token has. Copy it again, without quotation marks."
    if origin and not (_is_address(origin) and re.fullmatch(r"\s*\w+://[^/?#]+/?\s*", origin)):
        yield "service_url", 'Write only a scheme, a host and perhaps a port, such as "http://127.0.0.1:8080".'


def idle_keys(service: str) -> Iterator[tuple[str, str]]:
    row = SERVICES.get(_known(service) or "")
    if row and not row.token_from:
        yield "token", f"with {row.title}, which needs none"
    if (row and not row.areas and not row.other_areas) or (is_url(service) and "{area}" not in service):
        yield "area", "with this service"


def build_source(service: str, area: str | None, token: str | None, origin: str | None, currency: str) -> PriceSource:
    name = _name(service)
    row = service_named(name)
    if row.currencies and currency not in row.currencies and not row.peaks_only:
        raise InputError(
            f"The prices of {row.title} are in {either(row.currencies)}, but site.currency is {currency}. "
            "hemsd converts no currencies, so make the two agree."
        )
    area = _area(row, area)
    # A token that is left over from another service must not be sent to this one.
    token = re.sub(r"(?i)^bearer\s+", "", token.strip()) if token and (row.token_from or is_url(name)) else None
    origin = origin and origin.strip().rstrip("/")
    return PriceSource(name, row.title, area, token, origin, credit_of(name, area), row.peaks_only)


def _plain(word: str) -> str:
    return "".join(filter(str.isalnum, word.casefold()))


def _known(text: str) -> str | None:
    names = {_plain(spelling): name for name, row in SERVICES.items() for spelling in (name, row.title)}
    return (names | _OTHER_SPELLINGS).get(_plain(text))


def _name(text: str) -> str:
    if is_url(text):
        return _url(text.strip())
    if name := _known(text):
        return name
    if left_out := _LEFT_OUT.get(_plain(text)):
        raise InputError(f'The terms of {left_out} speak against fetching from every home. Use "energy-charts".')
    guess = nearest(text, SERVICES)
    hint = f"Did you mean {quote(guess)}? " if guess else ""
    raise InputError(f"There is no such service. {hint}Write a URL with https://, or {either(sorted(SERVICES))}.")


def _url(text: str) -> str:
    if not _is_address(text):
        raise InputError("This is not a URL that hemsd can fetch. Begin it with https:// and a host, with no login.")
    known = ("area", "token", *TIMES)
    for match in PLACEHOLDER.finditer(text):
        if match[1] not in known:
            raise InputError(f"The URL has a place for {quote(match[1])}. hemsd fills in {either(known)}.")
    return text


def _is_address(text: str) -> bool:
    try:
        parts = urlsplit(text.strip())
        is_host = re.fullmatch(r"[\w.:-]{1,253}", parts.hostname or "") and parts.port != 0
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and bool(is_host) and "@" not in parts.netloc


def _area(row: Service, text: str | None) -> str | None:
    """As the table spells it. A country's code will do where it has one area."""
    text = (text or "").strip()
    if not row.areas:
        if text and row.other_areas and not re.fullmatch(row.other_areas, text):
            raise InputError(f"{quote(text)} is not the id of a site at {row.title}. Leave it out to be told them.")
        return text if text and row.other_areas else None
    if not text and not row.needs_area:
        return next(iter(row.areas))
    found = [name for name in row.areas if _plain(name) == _plain(text)]
    found = found or [name for name, area in row.areas.items() if text.upper() in area.country.split()]
    if len(found) == 1:
        return found[0]
    if row.other_areas and re.fullmatch(row.other_areas, text.upper()):
        return text.upper()
    shown = found or list(row.areas)
    choices = either(f"{name} ({row.areas[name].name})" if len(shown) < 15 else name for name in shown)
    cause = f"{quote(text)} is not an area of {row.title}" if text else f"{row.title} needs an area"
    raise InputError(f"{cause}. Write {choices}.")
