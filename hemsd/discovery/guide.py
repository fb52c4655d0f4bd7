"""What to type into a plug or a phone, so that it finds this machine."""

import re
import socket
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from hemsd.model.config import Broker, Web
from hemsd.settings.connections import is_loopback
from hemsd.text.decoding import read_text


class Login(NamedTuple):
    username: str
    password: str


def read_logins(path: Path) -> dict[str, Login]:
    """A file of `username:password` lines, as systemd/install leaves it."""
    lines = (line.partition(":") for line in read_text(path).splitlines())
    return {username: Login(username, password) for username, colon, password in lines if colon}


def own_address() -> str:
    """This machine on the home's network. Many plugs can't look up a `.local` name, so that comes last."""
    with suppress(OSError, subprocess.SubprocessError):
        listing = subprocess.run(["hostname", "-I"], capture_output=True, text=True, timeout=5).stdout
        if address := next((word for word in listing.split() if re.fullmatch(r"[\d.]+", word)), None):
            return address
    return f"{socket.gethostname().partition('.')[0]}.local"


def plug_guide(broker: Broker, login: Login | None) -> str:
    """The login is one of this machine's broker, so it is not shown for another."""
    host, login = (own_address(), login) if is_loopback(broker.host) else (broker.host, None)
    port = broker.port
    user, password = login or Login("USER", "PASSWORD")
    return f"""\
Put each plug on your Wi-Fi, open its own page in a browser, and tell it where the broker is:

  Address   {host}
  Port      {port}
  User      {user if login else "one that your broker knows, if it asks for one"}
  Password  {password if login else "that user's"}

  Tasmota      Paste this into its Console:
               Backlog PowerDelta 110; MqttHost {host}; MqttPort {port}; MqttUser {user}; MqttPassword {password}
  Shelly       Under Settings, MQTT: enable it, with the server {host}:{port}, the user and the password. Restart it.
  Shelly Gen1  The same, under Internet & Security, Advanced - Developer Settings.
  Zigbee2MQTT  Under mqtt: in its configuration, set server: mqtt://{host}:{port}, user: and password:
  ESPHome      Under mqtt: in its configuration, set broker: {host}, port: {port}, username: and password:

Have your router always give the broker's machine this address."""


def page_address(web: Web) -> str:
    """With the token, which a browser keeps to itself because it follows a `#`."""
    host = own_address() if web.host in ("0.0.0.0", "::") else web.host
    secret = f"#token={quote(web.token, safe='')}" if web.token else ""
    return f"http://{f'[{host}]' if ':' in host else host}:{web.port}/{secret}"
