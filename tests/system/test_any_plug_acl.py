"""The broker as docs/install.md and the installer set it up: `hemsd init` and the manual's commands work behind it."""

import re
import shlex
from dataclasses import replace

import pytest
from click.testing import CliRunner

from hemsd.cli.main import main
from hemsd.settings.loading import parse_config
from tests.daemon.homes import ROOT
from tests.integration.process import live_plugs
from tests.programs import CHECKOUT
from tests.settings.parsing import SOURCE
from tests.system.guarded import PASSWORD, delivered, guarded_broker

SHELLY = '[appliances.a]\nkind = "pump"\nplug = { type = "shelly", topic = "any/name" }'
MANUAL = "\n".join(page.read_text() for page in CHECKOUT.glob("docs/*.md"))


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with guarded_broker(tmp_path_factory.mktemp("mosquitto"), "any-plug.acl") as broker:
        yield broker


def listing(guarded):
    flags = ["--host", "127.0.0.1", "--port", str(guarded.anonymous.port), "--username", "hemsd", "--listen", "1s"]
    with live_plugs(replace(parse_config(SHELLY, SOURCE), broker=guarded.login("devices"))):
        return CliRunner().invoke(main, ["init", "--list", *flags], env={"HEMSD_MQTT__PASSWORD": PASSWORD}).output


def test_init_finds_a_plug_of_any_name(guarded):
    assert "any/name" in (found := listing(guarded))
    assert "ACL" not in found


def test_behind_the_strict_acl_init_blames_the_acl_and_not_the_plugs(tmp_path):
    with guarded_broker(tmp_path, "hemsd.acl") as strict:
        assert "any-plug.acl" in (found := listing(strict))
    assert "MQTT turned on" not in found


def test_a_plug_can_answer_hemsd_but_neither_command_it_nor_read_its_plan(guarded):
    listed = re.findall(r"^\| `([\w/<>]+)` \|", (CHECKOUT / "docs/mqtt.md").read_text().split("\n## ")[1], re.M)
    assert {"pause/set", "plan"} < set(listed)
    private = {f"{ROOT}/{leaf}" for leaf in (*listed, "ledger/request", "savings", "home_assistant/a/b/set")}
    free = {f"{ROOT}/plug/boiler/rpc", "cmnd/new/POWER", "zigbee2mqtt/new/set"}
    assert delivered(guarded, private | free, "devices", "hemsd") == free
    assert delivered(guarded, private | free, "hemsd", "devices") == free


def test_the_manuals_mosquitto_commands_name_a_login_that_may_use_their_topic(guarded):
    commands = [shlex.split(line) for line in re.findall(r"mosquitto_[ps]ub -[^`\n]*", MANUAL)]
    assert commands
    for words in commands:
        assert {"-u", "-P"} <= set(words), words
        user, topic = (words[words.index(flag) + 1].replace("#", "plan") for flag in ("-u", "-t"))
        ends = (user, "homeassistant") if words[0] == "mosquitto_pub" else ("homeassistant", user)
        assert delivered(guarded, {topic}, *ends) == {topic}
