"""What can be told of the service without running systemd. tests/system/prove-service tells the rest."""

import re
import shutil
import subprocess

import pytest

from hemsd.settings.loading import load_config
from tests.programs import CHECKOUT, tool

UNIT = (CHECKOUT / "systemd/hemsd.service").read_text()


@pytest.fixture
def analyze(tmp_path):
    """Runs systemd-analyze on a unit whose programs are in a temporary folder, since `verify` looks for them."""
    program, installed = tool("systemd-analyze", "systemd"), tmp_path / "current"
    shutil.copytree(CHECKOUT / "systemd", installed / "systemd")
    (installed / "bin").mkdir()
    (installed / "bin/hemsd").touch(0o755)

    def run(text, *arguments):
        unit = tmp_path / "hemsd.service"
        unit.write_text(text.replace("/opt/hemsd/current", str(installed)))
        return subprocess.run([program, *arguments, unit], capture_output=True, text=True)

    return run


def test_systemd_understands_every_line(analyze):
    verify = ("verify", "--recursive-errors=no", "--man=no")
    result = analyze(UNIT, *verify)
    assert result.returncode == 0, result.stderr
    assert "hemsd.service" not in result.stderr
    assert "WatchdogSek" in analyze(UNIT.replace("WatchdogSec", "WatchdogSek"), *verify).stderr


def test_the_exposure_is_at_most_2(analyze):
    security = ("security", "--offline=true", "--threshold=20")
    result = analyze(UNIT, *security)
    assert result.returncode == 0, result.stdout + result.stderr
    assert analyze(UNIT.replace("CapabilityBoundingSet=\n", ""), *security).returncode != 0


def test_the_credentials_have_the_names_that_the_daemon_reads(tmp_path, monkeypatch):
    for name in re.findall(r"^LoadCredential=(\w+)$", UNIT, re.MULTILINE):
        (tmp_path / name).write_text(f"from {name}\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    path = tmp_path / "settings.toml"
    path.write_text('[prices]\nservice = "entsoe"\narea = "NL"\n[appliances.pump]\nkind = "pump"\n')
    config = load_config(path)
    assert config.home.prices.source.token == "from hemsd_prices__token"
    assert (config.broker.password, config.web.token) == ("from hemsd_mqtt__password", "from hemsd_web__token")


def test_the_scripts_pass_shellcheck():
    files = [*CHECKOUT.glob("systemd/*"), *CHECKOUT.glob("tests/system/**/*")]
    scripts = [path for path in files if path.is_file() and path.suffix in ("", ".sh")]
    assert CHECKOUT / "systemd/install" in scripts
    command = [tool("shellcheck", "shellcheck"), "--external-sources", *scripts]
    result = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
