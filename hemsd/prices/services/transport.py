"""One HTTP request, bounded in time and size, whose token goes to no other host."""

import errno
import io
import os
import socket
import ssl
import threading
import time
import zlib
from collections.abc import Mapping
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any, NamedTuple
from urllib.parse import quote, urljoin, urlsplit

from hemsd import __version__
from hemsd.model.errors import InputError
from hemsd.model.time import DAY

DEADLINE_S = 45.0
MAX_BYTES = 2 * 1024 * 1024
_CONNECT_S = 10.0
_MAX_REDIRECTS = 3
_REDIRECTS = (301, 302, 303, 307, 308)
_CHUNK_BYTES = 32 * 1024
_CERTIFICATE_DATES = (9, 10)
"""OpenSSL's codes for "not yet valid" and "has expired"."""


class FetchError(InputError):
    def __init__(self, message: str, retry_after_s: float | None = None, *, passing: bool = True) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s
        self.passing = passing
        """Whether asking again soon may help."""


class Reply(NamedTuple):
    status: int
    body: bytes
    retry_after_s: float | None
    location: str | None


def origin_of(url: str) -> tuple[str, str, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname or "", parts.port or (443 if parts.scheme == "https" else 80)


class Transport:
    """For one thread at a time, but any may call `abort`."""

    def __init__(self, deadline_s: float = DEADLINE_S) -> None:
        self.requests = 0
        """How many have been sent."""
        self._deadline_s = deadline_s
        self._ends_s = 0.0
        self._socket: socket.socket | None = None
        self._aborted = False

    def abort(self) -> None:
        """End the request that is under way, and refuse any more."""
        self._aborted = True
        if (connected := self._socket) is not None:
            with suppress(OSError):
                socket.socket.shutdown(connected, socket.SHUT_RDWR)

    def ask(self, url: str, headers: Mapping[str, str], body: bytes | None = None, *, secret: bool = False) -> Reply:
        """`secret` says that the URL or the headers hold a token. The errors name no more of a URL than its host."""
        self._ends_s = time.monotonic() + self._deadline_s
        host = origin_of(url)[1]
        try:
            for _ in range(_MAX_REDIRECTS + 1):
                reply = self._exchange(url, headers, body)
                if reply.status not in _REDIRECTS or not reply.location:
                    return reply
                url = _redirected(url, reply.location, secret)
        except FetchError:
            raise
        except (OSError, HTTPException, ValueError, zlib.error) as error:
            raise FetchError(self._cause(error, host)) from None
        raise FetchError(f"{host} redirects in a circle. Check the address.", passing=False)

    def remaining_s(self) -> float:
        left_s = self._ends_s - time.monotonic()
        if left_s <= 0 or self._aborted:
            raise TimeoutError
        return left_s

    def _exchange(self, url: str, headers: Mapping[str, str], body: bytes | None) -> Reply:
        scheme, host, port = origin_of(url)
        parts = urlsplit(url)
        target = quote((parts.path or "/") + (f"?{parts.query}" if parts.query else ""), safe="%/:?=&@+,;$!*'()~")
        usual = {
            "User-Agent": f"hemsd/{__version__}",
            "Accept": "*/*",
            "Accept-Encoding": "gzip",
            "Connection": "close",
        }
        with closing(self._connect(host, port, scheme == "https")) as connected:
            connection = HTTPConnection(host, port)
            connection.default_port = 443 if scheme == "https" else 80
            connection.sock = _Timed(connected, self)
            self.requests += 1
            connection.request("GET" if body is None else "POST", target, body, {**usual, **headers})
            response = connection.getresponse()
            content = _body(response, host)
            self.remaining_s()
            return Reply(response.status, content, _retry_after_s(response), response.getheader("Location"))

    def _connect(self, host: str, port: int, tls: bool) -> socket.socket:
        failure: OSError = OSError()
        for family, kind, protocol, _, address in self._addresses(host, port):
            plain = None
            try:
                plain = self._socket = socket.socket(family, kind, protocol)
                plain.settimeout(min(_CONNECT_S, self.remaining_s()))
                plain.connect(address)
            except OSError as error:
                failure = error
                if plain:
                    plain.close()
                continue
            if not tls:
                return plain
            secured = self._socket = _tls_context().wrap_socket(plain, False, False, server_hostname=host)
            try:
                secured.settimeout(self.remaining_s())
                secured.do_handshake()
            except OSError:
                secured.close()
                raise
            return secured
        raise failure

    def _addresses(self, host: str, port: int) -> Any:
        """A look-up has no timeout and can't be interrupted, so it gets a thread that may be left behind."""
        found: Future[Any] = Future()

        def look_up() -> None:
            try:
                found.set_result(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
            except Exception as error:
                found.set_exception(error)

        self.remaining_s()
        threading.Thread(target=look_up, name="look-up", daemon=True).start()
        while not found.done():
            wait([found], min(0.1, self.remaining_s()))
        return found.result()

    def _cause(self, error: Exception, host: str) -> str:
        """In our own words: those of a library may quote the URL."""
        if isinstance(error, socket.gaierror):
            return f"The name {host} can't be looked up. Check the internet connection."
        if isinstance(error, TimeoutError):
            return f"{host} did not answer in time. Check the internet connection."
        if isinstance(error, ssl.SSLCertVerificationError):
            is_dates = error.verify_code in _CERTIFICATE_DATES
            cure = "this machine's clock" if is_dates else "the address, and that ca-certificates is installed"
            return f"The certificate of {host} is not trusted ({error.verify_message.rstrip('.')}). Check {cure}."
        if isinstance(error, ssl.SSLError):
            return f"There is no secure connection to {host} ({error.reason or 'it broke off'})."
        if isinstance(error, OSError) and error.errno and error.errno != errno.ECONNRESET:
            return f"{host} can't be reached ({os.strerror(error.errno)}). Check the internet connection."
        return f"The reply of {host} broke off, or is damaged."


class _Timed(io.RawIOBase):
    """A socket as http.client uses it. Its own timeout starts anew with each byte, so a reply could drip for ever."""

    def __init__(self, connected: socket.socket, transport: Transport) -> None:
        self._socket, self._transport = connected, transport

    def sendall(self, data: bytes) -> None:
        self._socket.settimeout(self._transport.remaining_s())
        self._socket.sendall(data)

    def makefile(self, mode: str) -> "io.BufferedReader":
        return io.BufferedReader(_Timed(self._socket, self._transport))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._socket.settimeout(self._transport.remaining_s())
        return self._socket.recv_into(buffer)


def _tls_context() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    paths = ssl.get_default_verify_paths()
    # From a folder of hashed names OpenSSL reads only the one certificate that it needs, and not the whole bundle.
    is_hashed = paths.capath and any(name.endswith(".0") for name in os.listdir(paths.capath))
    if is_hashed and paths.openssl_cafile_env not in os.environ:
        context.load_verify_locations(capath=paths.capath)
    else:
        context.load_default_certs()
    return context


def _redirected(url: str, location: str, secret: bool) -> str:
    target = urljoin(url, location)
    here, there = origin_of(url), origin_of(target)
    is_upgrade = here[0::2] == ("http", 80) and there == ("https", here[1], 443)
    if here == there or is_upgrade or (there[0] == "https" and not secret):
        return target
    why = "where the token must not go" if there[0] == "https" else "without encryption"
    raise FetchError(
        f"{here[1]} redirects to another address, {why}. If it has moved, set prices.service_url.", passing=False
    )


def _body(response: HTTPResponse, host: str) -> bytes:
    is_packed = response.getheader("Content-Encoding", "").strip().lower() in ("gzip", "x-gzip", "deflate")
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32) if is_packed else None
    body, received = bytearray(), 0
    while chunk := response.read(_CHUNK_BYTES):
        received += len(chunk)
        body += unpacker.decompress(chunk, MAX_BYTES + 1 - len(body)) if unpacker else chunk
        if max(received, len(body)) > MAX_BYTES:
            raise FetchError(f"The reply of {host} is over {MAX_BYTES >> 20} MiB. Ask for less.", passing=False)
    if response.length or (unpacker and received and not unpacker.eof):
        raise HTTPException
    return bytes(body)


def _retry_after_s(response: HTTPResponse) -> float | None:
    """A date is measured from the reply's own, since this machine's clock may be wrong."""
    text, sent = response.getheader("Retry-After", "").strip(), response.getheader("Date")
    try:
        if text.isdecimal():
            return min(float(text), DAY)
        now = parsedate_to_datetime(sent).timestamp() if sent else time.time()
        return min(max(0.0, parsedate_to_datetime(text).timestamp() - now), DAY)
    except (ValueError, OverflowError):
        return None
