"""A private MQTT broker on a free loopback port, for the demo and the tests."""

import getpass
import importlib.util
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal, Self

from hemsd.model.config import Broker
from hemsd.model.errors import InputError

HOST = "127.0.0.1"
START_LIMIT_S = 30
PORT_ATTEMPTS = 3

Program = Literal["mosquitto", "iotcore"]


def find_mosquitto() -> str | None:
    # Debian installs it in /usr/sbin, which is not on an ordinary user's PATH.
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin:/opt/homebrew/sbin")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


class PrivateBroker:
    """Runs while it is entered: mosquitto if it is installed, and otherwise iotcore.

    `config` is more mosquitto configuration, placed after the listener. Anonymous clients are allowed unless it says
    otherwise. With `persistent`, mosquitto keeps sessions and retained messages across `restart`.
    """

    def __init__(self, config: str = "", *, persistent: bool = False, program: Program | None = None) -> None:
        self.program: Program = program or ("mosquitto" if find_mosquitto() or config or persistent else "iotcore")
        self.host = HOST
        self.port = free_port()
        self._config = config
        self._persistent = persistent
        self._stop: Callable[[], None] | None = None

    @property
    def settings(self) -> Broker:
        return Broker(self.host, self.port)

    def __enter__(self) -> Self:
        self._folder = Path(tempfile.mkdtemp(prefix="hemsd-broker-"))
        try:
            for _ in range(PORT_ATTEMPTS - 1):
                try:
                    self.start()
                    return self
                except InputError:
                    # Another program may have taken the port since it was found free.
                    self.port = free_port()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def start(self) -> None:
        """Returns once it accepts connections."""
        if self.program == "mosquitto":
            self._start_mosquitto()
        else:
            self._start_iotcore()

    def stop(self) -> None:
        if self._stop is not None:
            self._stop()
            self._stop = None

    def restart(self) -> None:
        self.stop()
        self.start()

    def _start_mosquitto(self) -> None:
        program = find_mosquitto()
        if program is None:
            raise InputError("mosquitto is not installed. On Debian: sudo apt install mosquitto")
        lines = [f"listener {self.port} {HOST}", "set_tcp_nodelay true", "connection_messages false"]
        if os.geteuid() == 0:
            # Started as root, it would become another user, who cannot read the caller's files.
            lines.append(f"user {getpass.getuser()}")
        if "allow_anonymous" not in self._config:
            lines.append("allow_anonymous true")
        if self._persistent:
            lines += ["persistence true", f"persistence_location {self._folder}/"]
        config, log = self._folder / "mosquitto.conf", self._folder / "mosquitto.log"
        config.write_text("\n".join([*lines, self._config, ""]))
        with log.open("w") as output:
            process = subprocess.Popen([program, "-c", config], stdin=subprocess.DEVNULL, stdout=output, stderr=output)

        def stop() -> None:
            process.terminate()
            process.wait()

        self._stop = stop
        deadline = time.monotonic() + START_LIMIT_S
        while " running" not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise InputError(f"mosquitto did not start: {log.read_text().strip()}")
            time.sleep(0.005)

    def _start_iotcore(self) -> None:
        if importlib.util.find_spec("iotcore") is None:
            raise InputError(
                "There is no MQTT broker to start. Install mosquitto (sudo apt install mosquitto), "
                "or hemsd's demo extra (pip install 'hemsd[demo]')."
            )
        import iotcore

        broker = iotcore.Broker(port=self.port, listen=HOST)
        self._stop = broker.stop
        try:
            broker.start()
        except (OSError, RuntimeError) as error:
            raise InputError(f"iotcore did not start: {error}") from error
