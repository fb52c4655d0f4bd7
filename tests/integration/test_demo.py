import os
import re
import signal
import socket
import subprocess

import pytest

from hemsd.model.time import Span
from hemsd.simulation.demo.result import compare, powered
from hemsd.simulation.plugs import Switching
from tests.daemon.homes import at, config_in
from tests.daemon.probe import PATIENCE_S
from tests.integration.process import HEMSD, clean_environment


def assert_tells_a_day_that_saves_money_under_the_peak(text):
    assert "\x1b" not in text
    assert re.search(r"made up.*washer is loaded.*critical peak.* moves from .*car ON.*car OFF", text, re.S)

    def row(label):
        return [float(figure) for figure in re.search(rf"{label}.*?([\d.]+) +([\d.]+)", text).groups()]

    assert row("Energy of the appliances") == pytest.approx([26.1, 26.1], abs=0.2)
    cost, unscheduled_cost = row("Cost of the appliances")
    peak_kw, unscheduled_peak_kw = row("Highest hour")
    assert cost < 0.7 * unscheduled_cost
    assert peak_kw <= unscheduled_peak_kw


def test_it_runs_on_iotcore_in_ascii_and_ignores_the_users_overrides(tmp_path):
    shown = subprocess.run(
        [*HEMSD, "demo", "--speed", "10000", "--broker", "iotcore"],
        cwd=tmp_path,
        env=clean_environment(HEMSD_SITE__DRY_RUN="true", PYTHONIOENCODING="ascii", COLUMNS="200"),
        capture_output=True,
        text=True,
        timeout=5 * PATIENCE_S,
    )
    assert (shown.returncode, shown.stderr, "?" in shown.stdout) == (0, "", False)
    assert_tells_a_day_that_saves_money_under_the_peak(shown.stdout)


def test_it_keeps_running_for_other_commands_until_ctrl_c_and_leaves_nothing(tmp_path):
    with subprocess.Popen(
        [*HEMSD, "demo", "--speed", "100", "--keep-running"],
        env=clean_environment(TMPDIR=str(tmp_path), COLUMNS="200"),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as demo:
        try:
            text = ""
            while "hemsd status" not in (line := next(demo.stdout)):
                text += line
            assert_tells_a_day_that_saves_money_under_the_peak(text)
            port, suggested = int(re.search(r"127.0.0.1:(\d+)", text)[1]), line.split()[1:]
            status = subprocess.run([*HEMSD, *suggested], capture_output=True, text=True, env=clean_environment())
            assert "demo is online" in status.stdout
        finally:
            os.killpg(demo.pid, signal.SIGINT)
        _, errors = demo.communicate(timeout=PATIENCE_S)
    assert (demo.returncode, errors, list(tmp_path.iterdir())) == (0, "", [])
    with socket.socket() as caller:
        assert caller.connect_ex(("127.0.0.1", port)) != 0


def test_the_comparison_follows_the_relay_and_not_the_settings(tmp_path):
    day = Span(at(0), at(24))
    switchings = [Switching(at(2), True, "command"), Switching(at(2.5), False, "button")]
    runs = {"dishwasher": powered([*switchings, Switching(at(23), True, "command")], day)}
    actual, usual = compare(
        config_in(tmp_path).home, runs, {"dishwasher": at(0)}, day, lambda t: 1 if t < at(1) else 0.1
    )
    assert (actual.energy_kwh, actual.cost, usual.cost, actual.par) == pytest.approx((1.5, 0.15, 1.05, 16))
