"""The adapter that serves the status page. Whatever keeps it from listening is a problem to report and retry."""

import errno
import ipaddress
import socket
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from typing import TYPE_CHECKING

from hemsd.control.actions import Action
from hemsd.control.events import HealthChanged
from hemsd.daemon.adapter import Adapter, Context, Output, Subscription
from hemsd.model.config import Web
from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.time import Instant
from hemsd.web.board import Board
from hemsd.web.readings import Readings

if TYPE_CHECKING:
    from hemsd.web.server import Server

RETRY_S = 10

FIRST_LOOKUP_S = 1.0

_CURES = {
    errno.EADDRINUSE: "Another program has that port. Stop it, or change web.port.",
    errno.EACCES: "That port is reserved. Set web.port to one above 1023.",
    errno.EADDRNOTAVAIL: "This machine does not have that address at present. Check web.host.",
}


class StatusPage(Adapter):
    def __init__(self, context: Context) -> None:
        self._context, self._web = context, context.config.web
        self._board, self._port = Board(context.config.home), Port(self._web)
        self._readings = Readings(context.config.home)
        self._server: Server | None = None
        self._problem: str | None = None
        self._tried_at: Instant = 0.0

    def subscriptions(self) -> Iterable[Subscription]:
        return map(Subscription, self._readings.topics if self._web.enabled else ())

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        self._readings.receive(message)
        return ()

    def start(self, now: Instant) -> Iterable[Output]:
        return self._listen(now) if self._web.enabled else ()

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        if self._web.enabled:
            self._board.note(action, now)
            self._readings.note(action)
        return ()

    def tick(self, now: Instant) -> Iterable[Output]:
        # The clock may have been set back since.
        return self._listen(now) if self._problem and abs(now - self._tried_at) >= RETRY_S else ()

    def stop(self) -> None:
        server, self._server, self._problem = self._server, None, None
        if server is not None:
            server.close()

    def _listen(self, now: Instant) -> list[Output]:
        self._tried_at = now
        try:
            listener = self._port.open()
        except InputError as error:
            return self._report(f"The status page is not available. {error}")
        # A daemon with no page does not pay for bottle and waitress.
        from hemsd.web.routes import make_app
        from hemsd.web.server import Server

        self._server = Server(make_app(self._context, self._board, self._readings), listener)
        return [*self._report(None), Notice("web", f"The status page is at {self._port.url(listener)}")]

    def _report(self, problem: str | None) -> list[Output]:
        before, self._problem = self._problem, problem
        return [] if problem == before else [HealthChanged("web", problem)]


class Port:
    """The listening socket: opening it without holding up the daemon, and saying why it can't be opened."""

    def __init__(self, web: Web) -> None:
        self._web = web
        self._lookup: Future[str] | None = None

    def open(self) -> socket.socket:
        """Raises `InputError`, and may then be called again."""
        address = ipaddress.ip_address(self._address())
        if not address.is_loopback and not self._web.token:
            raise InputError(f"{address} can be reached from the network, so web.token has to be set.")
        try:
            return socket.create_server(
                (str(address), self._web.port),
                family=socket.AF_INET if address.version == 4 else socket.AF_INET6,
                dualstack_ipv6=address.version == 6 and address.is_unspecified and socket.has_dualstack_ipv6(),
            )
        except OSError as error:
            cure = _CURES.get(error.errno or 0, f"{error.strerror or error}.")
            raise InputError(f"It can't listen on {_authority(str(address), self._web.port)}. {cure}") from None

    def url(self, listener: socket.socket) -> str:
        address, port = listener.getsockname()[:2]
        everywhere = ipaddress.ip_address(address).is_unspecified
        return f"http://{_authority(socket.gethostname() if everywhere else self._web.host, port)}/"

    def _address(self) -> str:
        host = self._web.host
        with suppress(ValueError):
            return str(ipaddress.ip_address(host))
        # With the network down a lookup takes many seconds, so each attempt uses the one that the last began.
        lookup, wait_s = (self._lookup, 0.0) if self._lookup else (_look_up(host), FIRST_LOOKUP_S)
        try:
            return lookup.result(wait_s)
        except (OSError, UnicodeError):
            raise InputError(f"No address was found for {host}. Check web.host.") from None
        finally:
            self._lookup = _look_up(host) if lookup.done() else lookup


def _look_up(host: str) -> Future[str]:
    found: Future[str] = Future()

    def ask() -> None:
        try:
            answers = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
            found.set_result(str(min(answers, key=lambda answer: answer[0] != socket.AF_INET)[4][0]))
        except (OSError, UnicodeError) as error:
            found.set_exception(error)

    threading.Thread(target=ask, name="web-lookup", daemon=True).start()
    return found


def _authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
