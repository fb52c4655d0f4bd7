"""config/mosquitto on a real broker: the daemon has every topic that it uses, and no others."""

import re
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass, replace

import pytest
from paho.mqtt.client import topic_matches_sub

from hemsd.daemon.broker.session import Session
from hemsd.model.errors import InputError
from tests.daemon.homes import ROOT, settings
from tests.daemon.probe import Probe, until
from tests.integration.process import HEMSD, DaemonProcess, clean_environment, live_plugs
from tests.programs import CHECKOUT
from tests.system.guarded import PASSWORD, delivered, guarded_broker

ACL = CHECKOUT / "config/mosquitto/hemsd.acl"
PLUGS = re.findall(r"^# (\{ type = .*\})$", ACL.read_text(), re.MULTILINE)
FEEDS = '[prices]\ntopic = "prices/day-ahead"\n[meter]\ntopic = "meter/power"\nunit = "W"\n'


@dataclass(frozen=True)
class Traffic:
    """The daemon's topics over a whole working life."""

    subscribed: set[str]
    published: set[str]
    denied: set[str]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with guarded_broker(tmp_path_factory.mktemp("mosquitto"), ACL.name) as broker:
        yield broker


@pytest.fixture(scope="module")
def traffic(guarded, tmp_path_factory):
    """Switches one plug of each family on and off, and uses each command that talks to the daemon."""
    names = [f"load{n}" for n in range(len(PLUGS))]
    appliances = "".join(
        f'[appliances.{name}]\npower = "1 kW"\nduration = "1h"\nwhen_stopped = "off"\nplug = {plug}\n'
        for name, plug in zip(names, PLUGS, strict=True)
    )
    login = f'username = "hemsd"\npassword = "{PASSWORD}"'
    text = settings(guarded.anonymous.port, FEEDS + appliances, mqtt=login, planner='par_limit = "off"')
    folder = tmp_path_factory.mktemp("daemon")
    # With no store to open, `hemsd report` has to ask the daemon.
    (folder / "asker.toml").write_text(text.replace('state_dir = "state"', 'state_dir = "none"'))

    def command(*arguments):
        result = subprocess.run(
            [*HEMSD, *arguments, "--config", folder / "asker.toml", "--timeout", "60"],
            capture_output=True,
            text=True,
            env=clean_environment(),
        )
        assert result.returncode == 0, result.stderr

    with ExitStack() as stack:
        daemon = stack.enter_context(DaemonProcess(folder, text))
        probe = stack.enter_context(Probe(guarded.login("homeassistant")))
        bank = stack.enter_context(live_plugs(replace(daemon.config, broker=guarded.login("devices"))))
        daemon.start()
        probe.wait_for("homeassistant/+/+/+/config")
        for name in names:
            probe.send(f"{ROOT}/appliance/{name}/command", "start_now")
            probe.wait_for(f"{ROOT}/appliance/{name}/state", lambda state: state["state"] == "running")
        probe.send("stat/pool/WARNING", {"MaxPowerReached": 3700})
        probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "plug_warning")
        for name in names:
            probe.send(f"{ROOT}/appliance/{name}/command", "cancel")
        until(lambda: not any(plug.on for plug in bank.plugs.values()), "every plug to go off")
        command("request", names[0])
        command("status")
        command("report")
        daemon.stop()
        probe.wait_for(f"{ROOT}/status", lambda status: status == "offline")
    return Traffic(
        subscribed=guarded.logged(r": hemsd-home \d (.*)$"),
        published=guarded.logged(r"Received PUBLISH from hemsd-home \(.*?'(.*)'"),
        denied=guarded.logged(r"Denied PUBLISH from .*?'(.*)'"),
    )


def test_nothing_that_the_daemon_its_commands_or_the_plugs_send_is_denied(traffic):
    assert traffic.published >= {f"{ROOT}/{leaf}" for leaf in ("plan", "savings", "summary", "ledger/response")}
    assert traffic.denied == set()


def test_the_daemon_hears_all_that_it_subscribes_to(guarded, traffic):
    topics = {re.sub("[+#]", "any", topic) for topic in traffic.subscribed}
    assert "prices/day-ahead" in topics
    assert delivered(guarded, topics, "homeassistant", "hemsd") == topics


def test_the_daemon_uses_every_right_that_it_has(traffic):
    own_lines = ACL.read_text().split("\nuser ")[1]
    rights = re.findall(r"^topic (\w+) (.*)", own_lines, re.MULTILINE)
    assert rights
    unused = [
        (access, pattern)
        for access, pattern in rights
        for word, used in (("read", traffic.subscribed), ("write", traffic.published))
        if word in access and not any(topic_matches_sub(pattern, topic) for topic in used)
    ]
    assert unused == []


def test_hemsd_is_kept_from_the_rest_of_the_home(guarded, traffic):
    own = {f"{ROOT}/event"}
    foreign = {
        "hemsd/neighbour/appliance/car/command",
        "cmnd/garage_door/POWER1",
        "zigbee2mqtt/front_door/set",
        "zigbee2mqtt/bridge/request/permit_join",
        "homeassistant/lock/front_door/lock/config",
        "shellies/command",
    }
    only_read = {"cmnd/pool/Upgrade", "stat/pool/POWER", "prices/day-ahead", "homeassistant/status"}
    assert delivered(guarded, own | foreign | only_read, "hemsd", "homeassistant") == own
    assert delivered(guarded, own | foreign, "homeassistant", "hemsd") == own


def test_a_plug_cannot_command_hemsd_or_read_the_plan(guarded, traffic):
    answer, private = {f"{ROOT}/plug/boiler/rpc"}, {f"{ROOT}/appliance/car/command", f"{ROOT}/plan"}
    assert delivered(guarded, answer | private, "devices", "hemsd") == answer
    assert delivered(guarded, private | {"cmnd/pool/STATE"}, "hemsd", "devices") == {"cmnd/pool/STATE"}


def test_a_client_with_no_login_is_refused(guarded):
    with pytest.raises(InputError, match="refused a client with no login"), Session(guarded.anonymous):
        pass
