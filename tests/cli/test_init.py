import json
import os
import subprocess
import threading

import pytest
from click.testing import CliRunner

from hemsd.cli.init_questions import Terminal
from hemsd.cli.main import main
from hemsd.daemon.broker.session import Session
from hemsd.settings.loading import load_config
from hemsd.simulation.broker import PrivateBroker, free_port
from hemsd.simulation.services import StandIn
from tests.daemon.homes import at, prices, stamp
from tests.plugs.variations import VARIATIONS

PUMP = "pump power=1kW duration=2h"
PLUG = {"t": "kitchen", "dn": "Dish washer", "rl": [1]}


@pytest.fixture(autouse=True)
def no_real_service(monkeypatch):
    """An answer that meets the wrong question may choose a price service."""
    with StandIn() as stand_in:
        monkeypatch.setenv("HEMSD_PRICES__SERVICE_URL", stand_in.url)
        yield


@pytest.fixture
def path(tmp_path):
    return tmp_path / "hemsd.toml"


def run(path, port, *flags, answers=None, listen="0s", env=None):
    words = ["init", "--config", path, "--host", "127.0.0.1", "--port", port, "--listen", listen, *flags]
    result = CliRunner().invoke(main, list(map(str, words)), input=answers and "\n".join([*answers, ""]), env=env)
    assert result.exception is None or isinstance(result.exception, SystemExit), result.exception
    return result


def test_plugs_of_every_family_are_found_without_being_switched_and_the_file_passes_check(path, broker, probe):
    chosen = {
        name: VARIATIONS[name] for name in ("tasmota", "shelly_status_updates", "shelly_gen1", "zigbee", "esphome")
    }
    devices = [each.device() for each in chosen.values()]
    probe.send("grid/prices", prices([1.1, 2.2]) | {"unit": "NOK/kWh"}, retain=True)
    done = threading.Event()

    def answer(session):
        while not done.is_set():
            for question in session.messages(0.05):
                for reply in (reply for device in devices for reply in device.receive(question, 1)):
                    session.publish(reply)

    with Session(broker.settings) as session:
        session.subscribe(*{topic for device in devices for topic in device.topics})
        for each in (each for device in devices for each in device.announce() + device.connect(0)):
            session.publish(each)
        session.sync()
        thread = threading.Thread(target=answer, args=[session])
        thread.start()
        try:
            flags = [
                f"--appliance={name} plug={each.plug.topic} power=2kW duration=1h" for name, each in chosen.items()
            ]
            result = run(path, broker.port, *flags, listen="2s")
        finally:
            done.set()
            thread.join()

    assert result.exit_code == 0, result.output
    home = load_config(path).home
    assert {name: each.plug for name, each in home.appliances.items()} == {n: e.plug for n, e in chosen.items()}
    assert (home.prices.topics, home.currency) == (("grid/prices",), "NOK")
    assert [device.switchings for device in devices] == [[]] * len(devices)
    assert CliRunner().invoke(main, ["check", "--config", str(path)]).exit_code == 0


def test_questions_are_asked_again_until_the_answers_are_valid(path, broker, probe):
    probe.send("tasmota/discovery/AA/config", PLUG, retain=True)
    areas = {area: [{"start": stamp(at(0)), "end": stamp(at(1)), "price": 50}] for area in ("SE3", "SE4")}
    probe.send("spot", areas, retain=True)
    prices = ["Europe/Stokholm", "Sweden", "", "SE9", "SE4", "", "lots", "25", "40"]
    appliance = ["17", "8", "", "2", "1800", "1.8 kW", "3h", "09:00", "10:00", "2", "1.8 kW", "3h", "", ""]
    result = run(path, broker.port, "--max-power", "9 kW", answers=[*prices, *appliance, "maybe", "", ""])
    assert result.exit_code == 0, result.output
    assert 'Did you mean "Europe/Stockholm"' in result.output
    home = load_config(path).home
    assert (home.prices.select, home.zone.key, home.currency, home.max_power_kw) == (
        "SE4",
        "Europe/Stockholm",
        "SEK",
        9,
    )
    assert (home.prices.vat, home.prices.surcharge, path.stat().st_mode & 0o077) == (0.25, 0.4, 0)
    washer = home.appliances["dish_washer"]
    assert (washer.plug.topic, washer.profile.peak_kw, len(washer.repeat)) == ("kitchen", 1.8, 7)


def test_an_empty_broker_still_gives_a_working_file(path, broker):
    result = run(path, broker.port, answers=["UTC", "later", "", "", "", ""])
    assert "No plug was found" in result.output
    assert "hemsd/home/prices/set" in result.output
    assert load_config(path).home.appliances["dishwasher"].ends == "itself"


def test_a_hostile_name_stays_text_in_the_terminal_and_the_file(path, broker, probe):
    topic = 'x"}[web]\\'
    probe.send("tasmota/discovery/AA/config", PLUG | {"dn": "[bold]\x1b]0;owned\x07:fire:", "t": topic}, retain=True)
    result = run(path, broker.port, answers=["UTC", "later", "", "other", "x", "", "2 kW", "2h", "", "", "", ""])
    assert "[bold]?]0;owned?:fire:" in result.output
    assert result.output.replace("\n", "").isprintable()
    assert load_config(path).home.appliances["x"].plug.topic == topic


def test_a_device_that_is_left_out_gets_a_line(path, broker, probe):
    probe.send("tasmota/discovery/AA/config", PLUG | {"rl": [0]}, retain=True)
    assert "Left out kitchen: It has no relay." in run(path, broker.port, "--list").output
    listing = json.loads(run(path, broker.port, "--json").stdout)
    assert listing["left_out"] == [{"name": "kitchen", "reason": "It has no relay."}]


def test_a_listing_writes_nothing_and_needs_no_free_path(path, broker, probe):
    path.write_text("mine")
    probe.send("tasmota/discovery/AA/config", PLUG, retain=True)
    listing = json.loads(run(path, broker.port, "--json").stdout)
    assert [each["plug"] for each in listing["plugs"]] == [{"type": "tasmota", "topic": "kitchen"}]
    refused = run(path, broker.port, "--appliance", PUMP)
    assert (refused.exit_code, path.read_text()) == (1, "mine")
    assert "overwrites nothing" in refused.output


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "Use a terminal, or flags"),
        (["--appliance", "power=1kW"], "KEY=VALUE"),
        (["--appliance", "pump 'open"], "KEY=VALUE"),
        (["--appliance", PUMP, "--appliance", PUMP], "twice"),
        (["--appliance", f"{PUMP} plug=nowhere"], "--list"),
        (["--appliance", f"{PUMP} finsh_by=07:00"], "Did you mean finish_by"),
        (["--appliance", PUMP, "--max-power", "9"], "site.max_power"),
        (["--appliance", PUMP, "--listen", "soon"], "--listen"),
    ],
)
def test_bad_flags_are_explained_and_write_nothing(path, broker, flags, words):
    result = run(path, broker.port, *flags)
    assert (result.exit_code, path.exists()) == (1, False)
    assert words in result.output


def test_flags_must_settle_which_feed_and_its_currency(path, broker, probe):
    for topic in ("a", "b"):
        probe.send(topic, prices([1, 2]) | {"unit": "GBP/kWh"}, retain=True)
    assert "--price-topic" in run(path, broker.port, "--appliance", PUMP).output
    flags = ["--appliance", PUMP, "--price-topic", "b"]
    assert "converts no currencies" in run(path, broker.port, *flags, "--currency", "EUR").output
    assert run(path, broker.port, *flags).exit_code == 0
    assert load_config(path).home.currency == "GBP"


def test_add_offers_only_new_plugs_and_keeps_the_comments(path, broker, probe):
    def add(*flags, answers=""):
        words = ["init", "--add", "--config", str(path), "--listen", "0s", *flags]
        return CliRunner().invoke(main, words, input=answers).output

    assert "Leave out --add" in add()
    for mac, topic in (("AA", "kitchen"), ("BB", "cellar")):
        probe.send(f"tasmota/discovery/{mac}/config", PLUG | {"t": topic}, retain=True)
    run(path, broker.port, "--appliance", "dishwasher kind=dishwasher plug=kitchen")
    path.write_text(before := f"{path.read_text()}# Mine\n")
    assert "Leave out --timezone" in add("--timezone", "UTC")
    assert "already an appliance" in add("--appliance", "Dishwasher kind=dishwasher")
    assert "same relay" in add("--appliance", "pump kind=pump plug=kitchen")
    assert "Nothing was added" in add(answers="leave\n")
    assert path.read_text() == before
    assert "SIGHUP" in add(answers="\n\n")
    assert "No new plug" in add(answers="\n")
    assert path.read_text().startswith(before)
    assert load_config(path).home.appliances["dishwasher_2"].plug.topic == "cellar"


def test_the_installers_logins_go_to_no_other_broker(path, broker):
    (logins := path.with_name("logins")).write_text("hemsd:s3cret\ndevices:other\n")
    assert run(path, broker.port, "--logins", logins, "--appliance", PUMP).exit_code == 0
    assert "s3cret" not in path.read_text()
    show = ["init", "--config", str(path), "--logins", str(logins), "--show", "plug"]
    assert "MqttPassword other" in CliRunner().invoke(main, show).output
    assert "MqttPassword PASSWORD" in CliRunner().invoke(main, show, env={"HEMSD_MQTT__HOST": "elsewhere"}).output


def test_enter_ends_the_wait_for_a_plug(monkeypatch):
    keyboard, terminal = os.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal) as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        looks = []
        assert Terminal().wait("Waiting.", lambda: looks.append(keys.write(b"\n"))) is None
    assert len(looks) == 1


def test_a_broker_that_is_down_is_named(path):
    assert "Cannot reach the broker" in run(path, free_port(), "--appliance", PUMP).output


@pytest.mark.mosquitto
def test_login_and_tls_reach_the_file_but_a_password_from_the_environment_does_not(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=broker "
        "-addext subjectAltName=IP:127.0.0.1 -keyout broker.key -out broker.crt",
        "mosquitto_passwd -c -b logins me s3cret",
    ):
        subprocess.run(command.split(), check=True, capture_output=True)
    (tmp_path / "password").write_text("s3cret\n")
    files = f"certfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key\npassword_file {tmp_path}/logins"
    flags = ["--username", "me", "--ca-file", "broker.crt", "--appliance", PUMP]
    other = tmp_path / "elsewhere" / "hemsd.toml"
    with PrivateBroker(f"{files}\nallow_anonymous false") as broker:
        assert "refused the login" in run(path, broker.port, *flags).output
        assert "s3cret" not in run(other, broker.port, *flags, "--password-file", "password").output
        run(path, broker.port, *flags, env={"HEMSD_MQTT__PASSWORD": "s3cret"})
        with Session(load_config(other).broker) as session:
            session.sync()
    assert other.stat().st_mode & 0o077 == 0
    assert "s3cret" not in path.read_text()
