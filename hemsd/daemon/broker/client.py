"""A paho client made from the settings, and plain words for the ways in which it fails to connect."""

import socket
import ssl
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from hemsd.model.config import Broker
from hemsd.model.errors import InputError

KEEPALIVE_S = 30
UNDELIVERED_LIMIT_MS = 10_000


def make_client(broker: Broker, client_id: str = "", *, persistent: bool = False) -> Client:
    """A client for one connection, with login and TLS set. A `persistent` one acknowledges messages by hand.

    It never reconnects, because paho would then send what it still holds from the old connection.
    """
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id=client_id,
        clean_session=not persistent,
        reconnect_on_failure=False,
        manual_ack=persistent,
    )
    client.suppress_exceptions = True
    client.on_publish = lambda client, *details: acknowledge_promptly(client)
    if broker.username is not None:
        client.username_pw_set(broker.username, broker.password)
    if broker.tls:
        client.tls_set_context(_tls_context(broker))
    return client


def connect(client: Client, broker: Broker) -> None:
    """Open the socket and start paho's thread, or raise `InputError`. The broker's answer comes to `on_connect`."""
    try:
        client.connect(broker.host, broker.port, KEEPALIVE_S)
    except (OSError, ValueError) as error:
        raise InputError(_explain_failure(broker, error)) from error
    if isinstance(link := client.socket(), socket.socket):
        with suppress(OSError):
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Without this the kernel would hold a command through a Wi-Fi outage and deliver it afterwards.
            if hasattr(socket, "TCP_USER_TIMEOUT"):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, UNDELIVERED_LIMIT_MS)
    client.loop_start()


def acknowledge_promptly(client: Client) -> None:
    """Call on receiving. By default a broker holds its next packet until TCP confirms this one, up to 40 ms later."""
    if isinstance(link := client.socket(), socket.socket) and hasattr(socket, "TCP_QUICKACK"):
        with suppress(OSError):
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


def address(broker: Broker) -> str:
    return f"{broker.host}:{broker.port}"


def explain_refusal(broker: Broker, reason: ReasonCode) -> str:
    if str(reason) in ("Not authorized", "Bad user name or password"):
        who = "a client with no login" if broker.username is None else f"the login of {broker.username!r}"
        return f"The broker at {address(broker)} refused {who}. Check mqtt.username and mqtt.password."
    return f"The broker at {address(broker)} refused the connection: {str(reason).lower()}."


def explain_end(broker: Broker, accepted: bool) -> str:
    return f"Lost the connection to the broker at {address(broker)}." if accepted else explain_hang_up(broker)


def explain_hang_up(broker: Broker) -> str:
    hung_up = f"The broker at {address(broker)} closed the connection without answering."
    if broker.tls:
        return f"{hung_up} It may want a client certificate: check mqtt.cert_file and mqtt.key_file."
    return f"{hung_up} If that port speaks TLS, set mqtt.tls = true."


def _explain_failure(broker: Broker, error: Exception) -> str:
    where = f"the broker at {address(broker)}"
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"The TLS certificate of {where} is not trusted: {error.verify_message.rstrip('.')}. "
            "Check mqtt.ca_file, that mqtt.host is the name in the certificate, and this machine's clock."
        )
    if isinstance(error, ssl.SSLError) or (broker.tls and isinstance(error, ConnectionResetError)):
        return f"The TLS handshake with {where} failed. Check that mqtt.port is its TLS port."
    cause = getattr(error, "strerror", None) or str(error)
    return f"Cannot reach {where}: {cause.lower()}. Check that it is running, and mqtt.host and mqtt.port."


def _tls_context(broker: Broker) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError as error:
        raise InputError(f"mqtt.ca_file: cannot load {broker.ca_file}: {error.strerror or error}.") from error
    if broker.cert_file is not None:
        try:
            # The empty password keeps OpenSSL from prompting on the terminal for an encrypted key.
            context.load_cert_chain(broker.cert_file, broker.key_file, password="")
        except OSError as error:
            raise InputError(
                f"mqtt.cert_file and mqtt.key_file: cannot load {broker.cert_file} with its key: "
                f"{error.strerror or error}. Both must be PEM files, and the key unencrypted."
            ) from error
    return context
