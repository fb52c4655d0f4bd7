"""`hemsd check` refuses whatever `hemsd run` would, and disturbs nothing."""

import json
import sqlite3
import subprocess
import threading
from contextlib import closing

import pytest

from hemsd.daemon.storage.records import RecordKeeper
from hemsd.daemon.storage.store import FILE_NAME, Store
from hemsd.model.record import Save
from tests.daemon.homes import settings
from tests.daemon.probe import PATIENCE_S
from tests.integration.process import HEMSD, clean_environment

MANY = "".join(f'[appliances.load{n}]\npower = "1 kW"\nduration = "1h"\n' for n in range(101))


def hemsd(command, file):
    arguments = [*HEMSD, command, "--config", file]
    return subprocess.run(arguments, capture_output=True, text=True, env=clean_environment(), timeout=PATIENCE_S)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("changes", "state_dir", "cause"),
    [
        ({"appliances": MANY}, "state", "at most 100"),
        ({"mqtt": 'ca_file = "absent.pem"'}, "state", "mqtt.ca_file"),
        ({"mqtt": 'ca_file = "junk"'}, "state", "mqtt.ca_file"),
        ({"mqtt": 'cert_file = "junk"'}, "state", "mqtt.cert_file"),
        ({}, "junk", "site.state_dir"),
        ({}, "junk/below", "site.state_dir"),
        ({}, "dangling", "site.state_dir"),
        ({}, "newer", "newer hemsd"),
    ],
)
def test_both_refuse_in_the_same_words(tmp_path, broker, changes, state_dir, cause):
    (tmp_path / "junk").write_text("junk")
    (tmp_path / "dangling").symlink_to("nowhere")
    (tmp_path / "newer").mkdir()
    Store(tmp_path / "newer" / FILE_NAME).close()
    (file := tmp_path / "hemsd.toml").write_text(settings(broker.port, **changes).replace('"state"', f'"{state_dir}"'))
    with closing(sqlite3.connect(tmp_path / "newer" / FILE_NAME)) as db:
        db.execute("PRAGMA user_version = 99")  # While this stays open, only the log holds it.
        before = contents(tmp_path)
        checked = hemsd("check", file)
        assert contents(tmp_path) == before
        ran = hemsd("run", file)
    assert (checked.returncode, checked.stderr) == (ran.returncode, ran.stderr)
    assert (checked.returncode, cause in checked.stderr) == (1, True)


def test_the_daemon_logs_at_its_start_what_check_warns_of(tmp_path, broker):
    (file := tmp_path / "hemsd.toml").write_text(settings(broker.port))
    (warning,) = json.loads(subprocess.check_output([*HEMSD, "check", "--json", "--config", file]))["warnings"]
    arguments = [*HEMSD, "run", "--config", file]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, env=clean_environment()) as daemon:
        (deadline := threading.Timer(PATIENCE_S, daemon.kill)).start()
        is_logged = any(warning in line for line in daemon.stderr)
        deadline.cancel()
        daemon.kill()
    assert is_logged


def test_check_passes_beside_a_running_daemon_and_changes_nothing(tmp_path):
    (file := tmp_path / "hemsd.toml").write_text(settings(1))
    with closing(RecordKeeper(tmp_path / "state", lambda: 0)) as keeper:
        keeper.save([Save("run", "a", 1)])
        before = contents(tmp_path)
        assert hemsd("check", file).returncode == 0
        assert contents(tmp_path) == before
