"""docs/getting-started.md, followed to the letter: its commands and its answers are read from the page."""

import re
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from urllib.request import Request, urlopen

import pytest

from hemsd.model.time import HOUR
from hemsd.settings.loading import load_config
from hemsd.simulation.services import Market, StandIn
from tests.daemon.probe import Probe, until
from tests.integration.process import clean_environment
from tests.programs import CHECKOUT
from tests.system.pretend import PretendDebian

PAGE = (CHECKOUT / "docs/getting-started.md").read_text()
COMMANDS = [line for block in re.findall(r"^```sh\n(.*?)^```", PAGE, re.M | re.S) for line in block.splitlines()]
ANSWERS = dict(re.findall(r"^\| ([^|]+) \| `([^`]+)` \|", PAGE, re.M))


class Reader:
    """Answers as the page does, and pastes the line that it is shown into a new plug once hemsd waits for one."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self.asked, self.plugs, self._pasted = [], [], None
        self._is_plugged_in = False

    def __call__(self, screen):
        if line := re.search(r"(Backlog .*)\r", screen):
            self._pasted = line[1]
        if not screen.endswith(": "):
            if "Waiting for a plug" in screen and self._pasted and not self._is_plugged_in:
                self._plug_in()
            return None
        questions = [question for question in ANSWERS if question in screen]
        assert len(questions) == 1, f"The page does not have this question:\n{screen}"
        self.asked += questions
        self._is_plugged_in = False
        return ANSWERS[questions[0]]

    def _plug_in(self):
        folder = self._folder / f"plug{len(self.plugs)}"
        folder.mkdir()
        (folder / "console").write_text(self._pasted)
        (folder / "events").touch()
        command = [sys.executable, CHECKOUT / "tests/system/guest/laundry.py", folder, f"tasmota_{folder.name}"]
        plug = self._stack.enter_context(subprocess.Popen(command, env=clean_environment(PYTHONPATH=str(CHECKOUT))))
        self._stack.callback(plug.kill)
        self.plugs.append(folder)
        self._is_plugged_in = True


@pytest.mark.mosquitto
def test_following_the_page_gives_a_paused_wash_a_page_for_the_phone_and_a_second_appliance(tmp_path):
    now = time.time()
    evening_zone = f"Etc/GMT{(time.gmtime(now).tm_hour - 19 + 12) % 24 - 12:+d}"
    with ExitStack() as stack:
        prices = stack.enter_context(StandIn(Market(cheap_between=(now + 4 * HOUR, now + 9 * HOUR), tomorrow=True)))
        surroundings = {
            "HEMSD_PRICES__SERVICE_URL": prices.url,
            "HEMSD_SITE__TIMEZONE": evening_zone,
            "HEMSD_WEB__HOST": "127.0.0.1",
            "HEMSD_WEB__PORT": "0",
        }
        debian = stack.enter_context(PretendDebian(tmp_path / "debian", **surroundings))
        reader, log = Reader(tmp_path, stack), debian.root / "hemsd.log"
        settings = debian.root / "etc/hemsd/hemsd.toml"
        install, *others = COMMANDS
        assert "is running" in debian.type(install, reader)
        assert reader.asked == list(ANSWERS)
        assert len(reader.asked) <= 10

        with Probe(replace(load_config(settings).broker, port=debian.broker_port)) as probe:
            probe.wait_for("hemsd/home/state", lambda state: state["price"] is not None)
        (reader.plugs[0] / "start").touch()
        until(lambda: "off" in (reader.plugs[0] / "events").read_text(), log.read_text)
        screens = {command.removeprefix("sudo hemsd "): debian.type(command, reader) for command in others}
        assert re.search(r"Washing machine +scheduled +.*Starts at (23|0[0-2]):", screens["status"])

        token = re.search(r"#token=(\S+)", screens["init --show page"])[1]
        page = re.search(r"page is at (\S+)", log.read_text())[1]
        with urlopen(Request(f"{page}api/status", headers={"Authorization": f"Bearer {token}"})) as reply:
            assert b"Washing machine" in reply.read()
        until(lambda: "new settings are in force" in log.read_text(), log.read_text)

    home = load_config(settings).home
    assert (home.zone.key, home.prices.source.area, home.prices.vat) == ("Europe/Berlin", "DE-LU", 0.19)
    assert [(name, each.trigger) for name, each in home.appliances.items()] == [
        ("washer", "power"),
        ("washer_2", "power"),
    ]


@pytest.mark.mosquitto
def test_a_broker_that_does_not_start_leaves_no_file_behind(tmp_path):
    with PretendDebian(tmp_path) as debian:
        (debian.checkout / "config/mosquitto/hemsd.conf").write_text("not a setting\n")
        screen = debian.type(f"! {COMMANDS[0]}", lambda screen: "" if screen.endswith("[yes]: ") else None)
    assert "mosquitto did not start" in screen
    assert [path for path in (tmp_path / "etc").rglob("*") if path.is_file()] == []
