"""Asking a service for prices. Every call blocks, and fails with a `FetchError` that holds no token."""

import json
import re
import threading
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from http import HTTPStatus
from itertools import groupby
from urllib.parse import quote, urljoin, urlsplit
from zoneinfo import ZoneInfo

from hemsd.model.errors import InputError
from hemsd.model.prices import PriceInterval, PriceSettings, PriceUpdate
from hemsd.model.time import HOUR, Instant, TimeOfDay, local
from hemsd.prices.formats.documents import is_json, read_document
from hemsd.prices.formats.reading import Context
from hemsd.prices.formats.refusals import Refusal, reason_in
from hemsd.prices.services.service import Days, Query, batches, filled
from hemsd.prices.services.table import service_named
from hemsd.prices.services.transport import FetchError, Reply, Transport, origin_of
from hemsd.prices.spans import clipped, flattened
from hemsd.text.payloads import parse_json, quoted

MAX_PAGES = 20
_SHORTEST_TOKEN = 8
"""Anything shorter may be part of a price, so it is hidden in messages but left in the reply."""
_NEXT_PAGE = re.compile(r'"next"\s*:\s*("(?:https?:|[/?]|\\/)(?:[^"\\]|\\.){1,2000}")')
_BUSY = (428, 429)
_PHRASES = {status.value: status.phrase for status in HTTPStatus}


def fetch_prices(settings: PriceSettings, zone: ZoneInfo, currency: str | None, now: Instant) -> PriceUpdate:
    """Today's prices and, if they are out, tomorrow's: per kWh, before the home's fees and VAT."""
    client = Client(settings, zone, currency)
    update = client.today_and_tomorrow(now)
    if update.is_empty and not client.service.peaks_only:
        raise FetchError(client.nothing_for(client.today(now)))
    midnight = TimeOfDay(0).last_until(now, zone)
    return replace(
        update, intervals=tuple(each for each in update.intervals if each.end > midnight) or update.intervals
    )


def joined(updates: Iterable[PriceUpdate]) -> PriceUpdate:
    parts = [update for update in updates if not update.is_empty]
    if len(parts) < 2:
        return parts[0] if parts else PriceUpdate()
    intervals = flattened(sorted((each for part in parts for each in part.intervals), key=lambda each: each.start))
    events = {event.id: event for part in parts for event in part.events}
    return replace(parts[0], intervals=tuple(intervals), events=tuple(events.values()))


def _by_the_hour(update: PriceUpdate, now: Instant) -> PriceUpdate:
    """Of a first hour that began before the reply did, too little is known to replace what an earlier reply gave."""
    intervals: list[PriceInterval] = []
    for hour, group in groupby(update.intervals, lambda each: each.start // HOUR * HOUR):
        parts = list(group)
        if hour + HOUR > now:
            intervals += parts
        elif hour >= update.intervals[0].start:
            intervals.append(PriceInterval(hour, hour + HOUR, round(sum(each.price for each in parts) / len(parts), 9)))
    return replace(update, intervals=tuple(intervals))


class Client:
    def __init__(
        self, settings: PriceSettings, zone: ZoneInfo, currency: str | None, transport: Transport | None = None
    ) -> None:
        if settings.source is None:
            raise InputError("The settings name no price service. Set prices.service and prices.area.")
        self.source, self.service = settings.source, service_named(settings.source.service)
        self.zone = ZoneInfo(self.service.zone) if self.service.zone else zone
        """In which the service counts its days."""
        self.transport = transport or Transport()
        area = self.source.area or ""
        self._area = (self.service.areas[area].code or area) if area in self.service.areas else area
        if self.service.area_selects and area:
            settings = replace(settings, select=area)
        self._settings, self._home_zone, self._currency = settings, zone, currency
        self._closed = threading.Event()
        self._has_asked = False
        named = (self.source.service, area, self.source.origin, settings.select, settings.unit, settings.mapping)
        self.series = f"{zlib.crc32(repr((*named, currency)).encode()):08x}"
        """Differs between settings that give different prices."""

    @property
    def is_closed(self) -> bool:
        return self._closed.is_set()

    def wait(self, seconds: float) -> None:
        self._closed.wait(seconds)

    def close(self) -> None:
        """From any thread. A call that is under way ends soon, with an error."""
        self._closed.set()
        self.transport.abort()

    def today(self, now: Instant) -> date:
        return local(now, self.zone).date()

    def nothing_for(self, day: date) -> str:
        return f"{self.source.title} has no prices for {day}. Check prices.area, and this machine's clock."

    def latest(self, days: Days, now: Instant) -> PriceUpdate:
        """It is empty if they are not yet published."""
        return self._fetch(self.service.latest, days, now)

    def today_and_tomorrow(self, now: Instant) -> PriceUpdate:
        today = self.today(now)
        return joined(
            self.latest(days, now) for days in batches([today, today + timedelta(days=1)], self.service.latest)
        )

    def history(self, days: Days, now: Instant) -> PriceUpdate:
        """Published prices of these days only, since what a service keeps may be coarser than what it gives today."""
        assert self.service.history
        update = self._fetch(self.service.history, days, now)
        intervals = clipped([each for each in update.intervals if not each.estimated], *days.span(self.zone))
        return replace(update, intervals=tuple(intervals), current=None, events=(), cancelled=(), replaces=None)

    def _fetch(self, query: Query, days: Days, now: Instant) -> PriceUpdate:
        context = Context(self._settings, self._home_zone, self._currency, now)
        try:
            if self.service.sites_url and not self._area:
                self._area = self._only_site(self.service.sites_url, context)
            update = joined(self._read(page, context) for page in self._pages(query, days, context))
            return _by_the_hour(update, now) if self.service.bills_hourly else update
        except FetchError as error:
            failure = error
        except Refusal as refusal:
            failure = FetchError(f"{self.source.title} says {refusal.reason}. {self._check()}", passing=False)
        except InputError as error:
            failure = FetchError(f"The reply of {self.source.title} can't be used. {error}", passing=False)
        raise FetchError(self._hidden(str(failure), 1), failure.retry_after_s, passing=failure.passing) from None

    def _pages(self, query: Query, days: Days, context: Context) -> Iterator[str]:
        named = re.fullmatch(self.service.other_areas or "", self._area)
        values = {"area": self._area, "token": self.source.token or "", **(named.groupdict() if named else {})}
        first = url = filled(query.url, values, days, self.zone)
        for _ in range(MAX_PAGES):
            text = self._text(url, query, context)
            yield self._hidden(text)
            if not (following := _NEXT_PAGE.search(text)):
                return
            try:
                url = urljoin(url, json.loads(following[1]))
                is_own = origin_of(url) in (origin_of(first), origin_of(self._moved(first)))
            except ValueError:
                is_own = False
            if not is_own:
                raise InputError("Its next page is at another address, which hemsd does not follow.")
        raise InputError(f"It has over {MAX_PAGES} pages. Ask for larger pages, or a shorter time.")

    def _read(self, text: str, context: Context) -> PriceUpdate:
        if re.match(r"<(!doctype html|html)", text, re.I):
            raise FetchError(
                f"{self.source.title} sent a web page in place of prices. Is the network asking for a login?"
            )
        words = self.service.absent_words
        update = read_document(text, context) if text and not (words and words in text) else PriceUpdate()
        return PriceUpdate() if words and not any(each.price for each in update.intervals) else update

    def _text(self, url: str, query: Query, context: Context) -> str:
        """The reply, or nothing if the service has no prices for those days."""
        if self._has_asked and not self.source.origin:
            self.wait(self.service.pause_s)
        self._has_asked = True
        token, headers = self.source.token, {"Content-Type": "application/json"} if query.body else {}
        if token and "{token}" not in query.url:
            headers["Authorization"] = f"Bearer {token}"
        body = query.body.encode() if query.body else None
        reply = self.transport.ask(self._moved(url), headers, body, secret=bool(token))
        text = reply.body.decode("utf-8-sig", "replace").strip()
        if reply.status in self.service.absent:
            return ""
        if reply.status == HTTPStatus.OK:
            return text
        return self._refused(reply, self._hidden(text), context)

    def _refused(self, reply: Reply, text: str, context: Context) -> str:
        reason, title, status = None, self.source.title, reply.status
        try:
            if "Acknowledgement_MarketDocument" in text[:500] and read_document(text, context).is_empty:
                return ""
            if words := reason_in(parse_json(text)) if is_json(text) else "" if "<" in text else text:
                raise Refusal(words)
        except InputError as error:
            reason = error.reason if isinstance(error, Refusal) else None
        answer = f"{status} {_PHRASES.get(status, '')}".strip() + (f", {reason}" if reason else "")
        if status in _BUSY:
            wait_s = self.service.ban_s if reply.retry_after_s is None else reply.retry_after_s
            raise FetchError(f"{title} asks for fewer requests ({answer}).", wait_s)
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            raise FetchError(f"{title} has a fault of its own ({answer}).", reply.retry_after_s)
        is_token = status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN) and self.source.token
        what, cure = ("the token", "Check prices.token.") if is_token else ("the request", self._check())
        raise FetchError(f"{title} refused {what} ({answer}). {cure}", reply.retry_after_s, passing=False)

    def _check(self) -> str:
        return f"Check prices.{'token' if self.source.token else 'service'} and prices.area."

    def _only_site(self, url: str, context: Context) -> str:
        listed = parse_json(self._hidden(self._text(url, Query(url), context)) or "[]")
        sites = [site for site in listed if isinstance(site, dict)] if isinstance(listed, list) else []
        ids = [str(site.get("id")) for site in sites if site.get("status") != "closed"]
        if len(ids) != 1:
            cure = f"Set prices.area to one of {', '.join(map(quoted, ids[:10]))}." if ids else "Check prices.token."
            raise FetchError(f"The account at {self.source.title} has {len(ids)} sites. {cure}", passing=False)
        return ids[0]

    def _moved(self, url: str) -> str:
        if not self.source.origin:
            return url
        origin = urlsplit(self.source.origin)
        return urlsplit(url)._replace(scheme=origin.scheme, netloc=origin.netloc).geturl()

    def _hidden(self, text: str, shortest: int = _SHORTEST_TOKEN) -> str:
        """A service may quote the token. It goes before the reply is read, since a message may cut it in half."""
        token = self.source.token or ""
        if len(token) >= shortest:
            for spelling in (token, quote(token, safe=""), json.dumps(token)[1:-1], token.replace("/", "\\/")):
                text = text.replace(spelling, "(token)")
        return text
