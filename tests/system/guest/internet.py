"""All that a guest has of the internet, on its loopback: a name server, and the price services over HTTPS."""

import socket
import ssl

from hemsd.simulation.services import Market, StandIn

ADDRESS_QUESTION = b"\0\1"
LOOPBACK_RECORD = b"\xc0\x0c\0\1\0\1\0\0\0\0\0\4\x7f\0\0\1"

tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
tls.load_cert_chain("/srv/prices.crt", "/srv/prices.key")
with StandIn(Market(cheap_hours=(0, 4), tomorrow=True), 443, tls), socket.socket(type=socket.SOCK_DGRAM) as names:
    names.bind(("127.0.0.1", 53))
    while True:
        query, asker = names.recvfrom(512)
        question = query[12 : query.index(0, 12) + 5]
        record = LOOPBACK_RECORD if question[-4:-2] == ADDRESS_QUESTION else b""
        names.sendto(query[:2] + b"\x81\x80\0\1\0" + bytes([bool(record)]) + b"\0\0\0\0" + question + record, asker)
