"""A real mosquitto with the files of config/mosquitto."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hemsd.model.config import Broker
from hemsd.simulation.broker import PrivateBroker
from tests.daemon.probe import Probe
from tests.programs import CHECKOUT, tool

PASSWORD = "the-same-for-all"


@dataclass(frozen=True)
class GuardedBroker:
    anonymous: Broker
    log: Path

    def login(self, user: str) -> Broker:
        return replace(self.anonymous, username=user, password=PASSWORD)

    def logged(self, pattern: str) -> set[str]:
        return set(re.findall(pattern, self.log.read_text(), re.MULTILINE))


@contextmanager
def guarded_broker(folder: Path, acl_name: str) -> Iterator[GuardedBroker]:
    tool("mosquitto", "mosquitto")
    acl = CHECKOUT / "config/mosquitto" / acl_name
    (folder / "passwords").touch(0o600)
    for user in re.findall(r"^user (.*)", acl.read_text(), re.MULTILINE):
        subprocess.run([tool("mosquitto_passwd", "mosquitto"), "-b", folder / "passwords", user, PASSWORD], check=True)
    shipped = acl.with_name("hemsd.conf").read_text().replace("listener 1883\n", "")
    config = shipped.replace("/etc/mosquitto/hemsd.acl", str(acl)).replace("/etc/mosquitto", str(folder))
    with PrivateBroker(f"{config}\nlog_type all\nlog_dest stderr\nlog_dest file {folder}/log") as broker:
        yield GuardedBroker(broker.settings, folder / "log")


def delivered(guarded: GuardedBroker, topics: set[str], sender: str, reader: str) -> set[str]:
    with Probe(guarded.login(reader)) as ear, Probe(guarded.login(sender), "nothing") as mouth:
        for topic in topics:
            mouth.send(topic, "test")
        ear.sync()
        return {message.topic for message in ear.heard() if message.payload == b"test"}
