"""A certificate for the stand-in, in a folder laid out like the system's."""

import ssl
import subprocess


def certified(folder, name="IP:127.0.0.1"):
    """The server's context. A client trusts it with SSL_CERT_DIR set to `folder`."""
    make = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=stand-in "
        f"-addext subjectAltName={name} -keyout key -out stand-in.pem"
    )
    for command in (make, "openssl rehash ."):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "stand-in.pem", folder / "key")
    return context
