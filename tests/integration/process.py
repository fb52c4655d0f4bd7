"""`hemsd run` as a process of its own, and simulated plugs that serve it in real time."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hemsd.daemon.broker.session import Session
from hemsd.model.config import Config
from hemsd.settings.loading import load_config
from hemsd.simulation.demo.stage import PlugBank
from tests.daemon.probe import PATIENCE_S, until

HEMSD = (sys.executable, "-m", "hemsd")


def clean_environment(**more: str) -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith("HEMSD_")} | more


class DaemonProcess:
    """It stands in for systemd too: `notified` holds what the process has told it. Leaving it kills the process."""

    def __init__(self, folder: Path, settings: str, **environment: str) -> None:
        self.file = folder / "hemsd.toml"
        self.file.write_text(settings)
        self.store = folder / "state" / "hemsd.db"
        self._environment = environment
        self.process: subprocess.Popen[str] | None = None

    @property
    def config(self) -> Config:
        return load_config(self.file)

    def __enter__(self) -> "DaemonProcess":
        return self

    def __exit__(self, *error: object) -> None:
        if self.process is not None:
            self.stop(signal.SIGKILL)

    def launch(self) -> None:
        self.log: list[str] = []
        self.notified: list[str] = []
        manager, name = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM), f"hemsd-test-{secrets.token_hex(8)}"
        manager.bind(f"\0{name}")
        self.process = subprocess.Popen(
            [*HEMSD, "run", "--config", self.file],
            stderr=subprocess.PIPE,
            text=True,
            env=clean_environment(NOTIFY_SOCKET=f"@{name}", **self._environment),
        )
        self._readers = [
            threading.Thread(target=self._read_log, daemon=True),
            threading.Thread(target=self._read_notifications, args=(manager,), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def start(self, *, connected: bool = True) -> "DaemonProcess":
        self.launch()
        until(lambda: "READY=1" in self.notified or self.process.poll() is not None, lambda: f"READY: {self.log}")
        assert self.process.poll() is None, self.log
        if connected:
            self.wait_for_line("Connected to the broker")
        return self

    def reload(self, settings: str) -> None:
        self.file.write_text(settings)
        before = self.notified.count("READY=1")
        self.process.send_signal(signal.SIGHUP)
        until(lambda: self.notified.count("READY=1") > before, "the reload")

    def stop(self, number: int = signal.SIGTERM) -> int:
        self.process.send_signal(number)
        return self.wait()

    def wait(self) -> int:
        code = self.process.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join()
        return code

    def lines_with(self, text: str) -> list[str]:
        return [line for line in list(self.log) if text in line]

    def wait_for_line(self, text: str, count: int = 1) -> str:
        until(lambda: len(self.lines_with(text)) >= count, lambda: f"{text!r} in {self.log}")
        return self.lines_with(text)[-1]

    def _read_log(self) -> None:
        with self.process.stderr as lines:
            for line in lines:
                self.log.append(line.rstrip("\n"))

    def _read_notifications(self, manager: socket.socket) -> None:
        with manager:
            manager.settimeout(0.05)
            while True:
                ended = self.process.poll() is not None
                try:
                    self.notified += manager.recv(4096).decode().split("\n")
                except TimeoutError:
                    if ended:
                        return


@contextmanager
def live_plugs(config: Config) -> Iterator[PlugBank]:
    with Session(config.broker, PATIENCE_S) as session:
        bank, done = PlugBank(config.home, session, time.time), threading.Event()

        def serve() -> None:
            with suppress(ValueError):  # The test may have stopped the broker.
                while not done.is_set():
                    bank.serve(0.05)

        server = threading.Thread(target=serve, daemon=True)
        server.start()
        try:
            yield bank
        finally:
            done.set()
            server.join()
