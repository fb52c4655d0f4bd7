"""Keeps a connection to the broker, making a new one whenever the last has ended."""

import logging
import threading
import time
from collections.abc import Callable, Mapping

from hemsd.daemon.adapter import topic_root
from hemsd.daemon.broker.connection import Connection
from hemsd.daemon.inbox import Delivery
from hemsd.model.config import Broker
from hemsd.model.errors import InputError
from hemsd.model.message import Message

log = logging.getLogger(__name__)

FIRST_RETRY_S = 0.2
LONGEST_RETRY_S = 15.0
STEADY_S = 30
"""A connection that ends sooner than this does not reset the back-off."""
BRIEF_CONNECTIONS_TO_WARN = 4


def status_message(site_id: str, *, online: bool) -> Message:
    return Message(f"{topic_root(site_id)}/status", b"online" if online else b"offline", retain=True, qos=1)


class Link:
    """`changed` gets each new connection, or the reason that there is none. Callbacks come from other threads."""

    def __init__(
        self,
        broker: Broker,
        site_id: str,
        topics: Callable[[], Mapping[str, int]],
        changed: Callable[["Link", Connection | str], None],
        deliver: Callable[[Delivery], None],
    ) -> None:
        self._broker, self._topics, self._changed, self._deliver = broker, topics, changed, deliver
        self._client_id = broker.client_id or f"hemsd-{site_id}"
        self._will = status_message(site_id, online=False)
        self._connection: Connection | None = None
        self._closed = threading.Event()
        threading.Thread(target=self._keep_connected, name="link", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        if self._connection is not None:
            self._connection.close()

    def _keep_connected(self) -> None:
        delay_s, brief_connections = FIRST_RETRY_S, 0
        while not self._closed.is_set():
            began_s = time.monotonic()
            reason = self._connect_once()
            if self._connection is not None and self._connection.was_ready:
                brief_connections += 1
                if time.monotonic() - began_s > STEADY_S:
                    delay_s, brief_connections = FIRST_RETRY_S, 0
                if brief_connections >= BRIEF_CONNECTIONS_TO_WARN:
                    reason += (
                        f" It keeps happening: is another client named {self._client_id!r}? "
                        "Give each hemsd its own site.id."
                    )
            self._changed(self, reason)
            self._closed.wait(delay_s)
            delay_s = min(2 * delay_s, LONGEST_RETRY_S)

    def _connect_once(self) -> str:
        self._connection = None
        try:
            self._connection = Connection(
                self._broker, self._client_id, self._will, self._topics(), self._ready, self._deliver
            )
            return self._connection.run(lambda: not self._closed.is_set())
        except InputError as error:
            return str(error)
        except Exception as error:
            log.exception("Connecting to the broker failed.")
            return f"Connecting to the broker failed: {error!r}"

    def _ready(self, connection: Connection) -> None:
        self._changed(self, connection)
