"""Login and TLS, against mosquitto."""

import subprocess
from dataclasses import replace

import pytest

from hemsd.daemon.broker.session import Session
from hemsd.model.errors import InputError
from hemsd.simulation.broker import PrivateBroker
from tests.daemon.homes import ROOT, settings
from tests.daemon.probe import Probe
from tests.integration.process import DaemonProcess

PASSWORD = "correct-horse"

pytestmark = pytest.mark.mosquitto


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name in ("broker", "client"):
        subprocess.run(
            f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN={name} "
            f"-addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.crt".split(),
            cwd=folder,
            check=True,
            capture_output=True,
        )
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "logins", "hemsd", PASSWORD], check=True)
    return folder


@pytest.fixture(scope="module")
def guarded(keys):
    config = (
        f"cafile {keys}/client.crt\ncertfile {keys}/broker.crt\nkeyfile {keys}/broker.key\nrequire_certificate true\n"
        f"allow_anonymous false\npassword_file {keys}/logins"
    )
    with PrivateBroker(config) as broker:
        yield broker


def login(keys, password):
    return (
        f'username = "hemsd"\npassword = "{password}"\ntls = true\n'
        f'ca_file = "{keys}/broker.crt"\ncert_file = "{keys}/client.crt"\nkey_file = "{keys}/client.key"'
    )


def test_a_refused_login_is_explained_and_a_reload_mends_it(tmp_path, keys, guarded):
    with DaemonProcess(tmp_path, settings(guarded.port, mqtt=login(keys, "wrong-horse"))) as daemon:
        daemon.start(connected=False)
        assert "mqtt.password" in daemon.wait_for_line("refused the login")
        daemon.reload(settings(guarded.port, mqtt=login(keys, PASSWORD)))
        with Probe(daemon.config.broker) as probe:
            probe.wait_for(f"{ROOT}/status", lambda status: status == "online")
            probe.send(f"{ROOT}/appliance/dishwasher/request", {})
            assert probe.wait_for(f"{ROOT}/appliance/dishwasher/response")["status"] == "accepted"
        daemon.stop()
        assert not [line for line in (*daemon.log, *daemon.notified) if "horse" in line]


@pytest.mark.parametrize(
    ("mistake", "explanation"),
    [
        ({"ca_file": None}, "certificate .* is not trusted"),
        ({"cert_file": None, "key_file": None}, "mqtt.cert_file"),
        ({"tls": False}, "set mqtt.tls = true"),
        ({"username": None}, "refused a client with no login"),
        ({"key_file": None}, "cannot load"),
    ],
)
def test_each_mistake_is_explained(tmp_path, keys, guarded, mistake, explanation):
    right = DaemonProcess(tmp_path, settings(guarded.port, mqtt=login(keys, PASSWORD))).config.broker
    with pytest.raises(InputError, match=explanation), Session(replace(right, **mistake)):
        pass


def test_tls_on_a_plain_port_is_explained(broker):
    with pytest.raises(InputError, match="TLS handshake"), Session(replace(broker.settings, tls=True)):
        pass
