"""What goes wrong between hemsd and a service."""

import gzip
import socket
import threading
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from hemsd.prices.services.client import fetch_prices
from hemsd.prices.services.service import Days
from hemsd.prices.services.transport import FetchError, Transport
from hemsd.settings.loading import parse_config
from hemsd.simulation.services import Answer, StandIn
from hemsd.simulation.services.vendors import answer
from tests.prices.services.asking import TOKEN, at, client_of, fetch, home_with, settings_text
from tests.prices.services.certificates import certified
from tests.programs import tool

ROWS = {"prices": [{"start": "2026-01-15T00:00+01:00", "price": 0.2}]}
TODAY = Days(date(2026, 1, 15), date(2026, 1, 15))


def failure(stand_in, *args, **keys):
    with pytest.raises(FetchError) as caught:
        fetch(stand_in, *args, **keys)
    return caught.value


@pytest.mark.parametrize(
    ("reply", "words", "passing"),
    [
        (Answer("<html>Bad gateway</html>", 502), "a fault of its own (502 Bad Gateway).", True),
        (Answer({"detail": "unknown zone"}, 400), "refused the request (400 Bad Request, 'unknown zone')", False),
        (Answer("<!DOCTYPE html><p>Log in to the Wi-Fi"), "a web page in place of prices", True),
        (Answer('{"unix_seconds": [17'), "can't be used. Malformed JSON", False),
        (Answer("", 404), "has no prices for 2026-01-15", True),
        (Answer(b"x" * (3 << 20)), "over 2 MiB", False),
        (Answer(gzip.compress(bytes(30 << 20), 1), headers={"Content-Encoding": "gzip"}), "over 2 MiB", False),
        (Answer(gzip.compress(b"[1, 2]")[:-9], headers={"Content-Encoding": "gzip"}), "broke off", True),
        (Answer(b"[1,", headers={"Content-Length": "50"}), "broke off", True),
        (Answer("", 302, {"Location": "/price"}), "in a circle", False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failure_names_its_cause(stand_in, reply, words, passing):
    stand_in.instead = lambda request: reply
    error = failure(stand_in)
    assert words in str(error) and error.passing == passing


@pytest.mark.parametrize(
    ("headers", "wait_s"),
    [({"Retry-After": "120"}, 120), ({"Retry-After": "9" * 400}, 86400), ({"Retry-After": "soon"}, 60), ({}, 60)],
)
def test_retry_after_is_passed_on(stand_in, headers, wait_s):
    stand_in.instead = lambda request: Answer("", 429, headers)
    assert failure(stand_in).retry_after_s == wait_s


def test_a_date_to_retry_at_is_measured_on_the_service_s_clock(stand_in):
    head = "HTTP/1.1 503 Busy\r\nDate: 1 Jan 2001 10:00:00 GMT\r\nRetry-After: 1 Jan 2001 10:05:00 GMT\r\n\r\n"
    stand_in.instead = lambda request: iter([head.encode()])
    assert failure(stand_in).retry_after_s == 300


@pytest.mark.parametrize("head", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"], ids=["headers", "body"])
def test_a_reply_that_drips_meets_the_deadline(stand_in, head):
    def drip(request):
        yield head
        while not stand_in.closing.wait(0.01):
            yield b" "

    stand_in.instead = drip
    with pytest.raises(FetchError, match="did not answer in time"):
        client_of(home_with(stand_in), Transport(deadline_s=0.15)).latest(TODAY, 0)


def test_a_look_up_that_hangs_meets_the_deadline(stand_in, monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: stand_in.closing.wait())
    with pytest.raises(FetchError, match="did not answer in time"):
        client_of(home_with(stand_in), Transport(deadline_s=0.05)).latest(TODAY, 0)


def test_closing_ends_a_request_that_hangs(stand_in):
    client = client_of(home_with(stand_in), Transport(deadline_s=3600))
    stand_in.instead = lambda request: (
        threading.Thread(target=client.close).start() or (stand_in.closing.wait() and None)
    )
    with pytest.raises(FetchError):
        client.latest(TODAY, 0)


def test_a_certificate_must_be_trusted_and_for_this_host(stand_in, tmp_path_factory, monkeypatch):
    tool("openssl", "openssl")
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    right, wrong = tmp_path_factory.mktemp("right"), tmp_path_factory.mktemp("wrong")
    with StandIn(stand_in.market, tls=certified(right)) as secure:
        assert "is not trusted" in str(failure(secure))
        monkeypatch.setenv("SSL_CERT_DIR", str(right))
        assert fetch(secure).intervals
        secure.instead = lambda request: Answer("", 302, {"Location": stand_in.url + request.path})
        assert "without encryption" in str(failure(secure))
    monkeypatch.setenv("SSL_CERT_DIR", str(wrong))
    with StandIn(stand_in.market, tls=certified(wrong, "DNS:other.example")) as impostor:
        assert "mismatch" in str(failure(impostor, "tibber", None, token=TOKEN))
    assert stand_in.requests == impostor.requests == []


def test_only_a_request_with_no_token_follows_a_redirect_to_another_host(stand_in, tmp_path, monkeypatch):
    tool("openssl", "openssl")
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    with StandIn(stand_in.market, tls=certified(tmp_path)) as other:
        other.instead = lambda request: Answer(ROWS)
        stand_in.instead = lambda request: Answer("", 307, {"Location": other.url + request.path})
        for service, area in (("tibber", None), ("entsoe", "NL")):
            assert "where the token must not go" in str(failure(stand_in, service, area, token=TOKEN))
        assert other.requests == []
        assert fetch(stand_in).intervals[0].price == 0.2


def test_a_redirect_on_the_same_host_keeps_the_token(stand_in):
    moved = Answer("", 308, {"Location": "/v1-beta/gql?moved=1"})
    stand_in.instead = lambda request: None if request.query else moved
    assert fetch(stand_in, "tibber", None, token=TOKEN).intervals


@pytest.mark.parametrize(("service", "area"), [("tibber", None), ("entsoe", "NL"), ("amber", None)])
def test_a_wrong_token_is_blamed_and_never_shown(stand_in, service, area):
    keys = {"token": "wrong/horse+battery", "currency": "AUD" if service == "amber" else "EUR"}
    assert "prices.token" in str(failure(stand_in, service, area, **keys))
    for status in (200, 400):
        for padding in (0, 190):
            echo = {"errors": [{"message": "x" * padding + " wrong/horse+battery wrong%2Fhorse%2Bbattery"}]}
            stand_in.instead = lambda request, reply=Answer(echo, status): reply  # noqa: B008
            assert "wrong" not in str(failure(stand_in, service, area, **keys))


def test_pages_are_followed_but_not_to_another_host(stand_in):
    def in_small_pages(request):
        return answer(stand_in.market, replace(request, query={**request.query, "page_size": "40"}))

    stand_in.instead = in_small_pages
    assert len(fetch(stand_in, "octopus", "C", currency="GBP").intervals) == 94
    assert len(stand_in.requests) == 3
    with StandIn() as other:
        stand_in.instead = lambda request: in_small_pages(replace(request, origin=other.url))
        assert "next page is at another address" in str(failure(stand_in, "octopus", "C", currency="GBP"))
        assert other.requests == []
    stand_in.instead = lambda request: Answer(ROWS | {"next": "?again"})
    assert "over 20 pages" in str(failure(stand_in))


def test_a_day_of_zeros_from_red_electrica_is_not_yet_published(stand_in):
    stand_in.market.price = lambda instant: 0.1 if instant < at("2026-01-16") else 0.0
    assert fetch(stand_in, "pvpc", "PCB").intervals[-1].end == at("2026-01-16")


def test_comed_s_past_hours_cost_their_mean(stand_in):
    stand_in.market.now, stand_in.market.price = lambda: at("2026-01-15T21:07"), lambda instant: instant % 3600 / 1e4
    client = client_of(home_with(stand_in, "comed", None, currency="USD"))
    intervals = client.latest(TODAY, stand_in.market.now()).intervals
    assert intervals[0][:3] == (at("2026-01-14T22:00"), at("2026-01-14T23:00"), 0.165)
    assert [each.price for each in intervals[-3:]] == [0.165, 0, 0.03]


def test_any_url_is_filled_in_and_read_by_its_mapping(stand_in):
    stand_in.instead = lambda request: Answer({"t": [request.path[-10:] + "T00:00"], "p": [21]})
    url, more = stand_in.url + '/{area}/{date}?on={date:%d.%m.}&filter={"a":1}', 'feed = { start = "t", price = "p" }'
    text = settings_text(service=url, area="a/b c", token=TOKEN, unit="ct/kWh", more=more)
    home = parse_config(text, Path("hemsd.toml")).home
    update = fetch_prices(home.prices, home.zone, home.currency, at("2026-01-15T12:00"))
    assert [(each.start, each.price) for each in update.intervals] == [
        (at("2026-01-15"), 0.21),
        (at("2026-01-16"), 0.21),
    ]
    first = stand_in.requests[0]
    assert (first.path, first.query) == ("/a%2Fb%20c/2026-01-15", {"on": "15.01.", "filter": '{"a":1}'})
    assert first.headers["authorization"] == f"Bearer {TOKEN}"
