"""All the vendors behind one port, which `prices.service_url` names."""

import gzip
import json
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Self
from urllib.parse import parse_qsl, urlsplit

from hemsd.simulation.services.market import Market
from hemsd.simulation.services.vendors import Answer, Request, answer


class StandIn:
    """It serves inside a `with` block."""

    def __init__(self, market: Market | None = None, port: int = 0, tls: ssl.SSLContext | None = None) -> None:
        self.market = market or Market()
        self.requests: list[Request] = []
        self.instead: Callable[[Request], Answer | Iterator[bytes] | None] = lambda request: None
        """Asked first, to play a fault. It may wait for `closing`, and an iterator gives the raw bytes of the reply."""
        self.closing = threading.Event()
        stand_in = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                with suppress(OSError):
                    stand_in._serve(self)

            do_POST = do_GET

            def log_message(self, format: str, *args: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, handler: BaseHTTPRequestHandler) -> None:
        parts, headers = urlsplit(handler.path), {name.lower(): value for name, value in handler.headers.items()}
        sent = handler.rfile.read(int(headers.get("content-length", 0))).decode()
        request = Request(self.url, parts.path, dict(parse_qsl(parts.query)), headers, sent)
        self.requests.append(request)
        reply = self.instead(request) or answer(self.market, request)
        if not isinstance(reply, Answer):
            for part in reply:
                handler.wfile.write(part)
            return
        content = reply.content if isinstance(reply.content, str | bytes) else json.dumps(reply.content)
        body, more = content.encode() if isinstance(content, str) else content, dict(reply.headers)
        if "gzip" in headers.get("accept-encoding", "") and not isinstance(content, bytes):
            body, more["Content-Encoding"] = gzip.compress(body, 1), "gzip"
        handler.send_response(reply.status)
        for name, value in ({"Content-Type": "application/json", "Content-Length": str(len(body))} | more).items():
            handler.send_header(name, value)
        handler.end_headers()
        handler.wfile.write(body)
