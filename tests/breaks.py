"""Deliberate breaks, each with a test that must notice it: `python -m tests.breaks [WORD ...]`.

Each is made in a copy of the project. A test that passes there, or that fails without the break, fails the command.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
CAMPAIGN = "tests/faults/test_campaign.py::test_every_promise_holds_while_everything_fails"


class Break(NamedTuple):
    name: str
    file: str
    sound: str
    broken: str
    test: str


BREAKS = (
    Break(
        "an unconfirmed OFF is dropped at a restart",
        "control/relay/states.py",
        'record.get("pending")',
        "False",
        "tests/control/state/test_debts.py::test_an_off_that_is_unconfirmed_at_a_restart_is_sent_again",
    ),
    Break(
        "messages are published before the records are stored",
        "daemon/dispatcher.py",
        "self._store([*actions, *derived])\n",
        "self._perform([*actions, *derived], now)\n        self._store([*actions, *derived])\n        return actions\n",
        "tests/daemon/test_dispatcher.py::test_nothing_is_acknowledged_or_switched_before_it_is_stored",
    ),
    Break(
        "the store is not synced",
        "daemon/storage/store.py",
        "PRAGMA synchronous = FULL",
        "PRAGMA synchronous = OFF",
        "tests/daemon/storage/test_store.py::test_what_was_saved_outlives_a_power_cut",
    ),
    Break("max_power is ignored", "control/view.py", "return fuse + self.book", "return self.book", CAMPAIGN),
    Break(
        "timed loads run two hours too long",
        "control/runs/endings.py",
        'if appliance.ends == "itself" else 0)',
        'if appliance.ends == "itself" else 7200)',
        CAMPAIGN,
    ),
    Break("no machine counts as stalled", "control/state/machine.py", "FAR_SHORT = 0.5", "FAR_SHORT = 0.0", CAMPAIGN),
    Break(
        "a tumble counts as work",
        "control/state/activity.py",
        "STRONG_KW = 0.6",
        "STRONG_KW = 0.1",
        "tests/control/runs/test_machines.py::test_tumbling_holds_no_car_back_and_misses_no_deadline",
    ),
    Break(
        "an ON is no debt",
        "control/state/household.py",
        "self.debts.incur(appliance)",
        "pass",
        "tests/control/state/test_debts.py",
    ),
    Break(
        "a counter is believed whatever it says",
        "control/state/usage.py",
        "return (2 * profile.peak_kw + 1) * seconds / HOUR + COUNTER_STEP_KWH",
        "return math.inf",
        "tests/control/state/test_ledger.py",
    ),
)


def exit_code(copy, test):
    command = [sys.executable, "-B", "-m", "pytest", "--exitfirst", "--quiet", test]
    return subprocess.run(command, cwd=copy, env=os.environ | {"PYTHONPATH": str(copy)}, capture_output=True).returncode


def is_noticed(copy, each):
    path = copy / "hemsd" / each.file
    text = path.read_text()
    path.write_text(text.replace(each.sound, each.broken))
    try:
        return exit_code(copy, each.test) == 1
    finally:
        path.write_text(text)


def main(words):
    chosen = [each for each in BREAKS if all(word in each.name for word in words)]
    if not chosen:
        return f"No break has {' '.join(words)!r} in its name."
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "project")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        if failing := [test for test in dict.fromkeys(each.test for each in chosen) if exit_code(copy, test)]:
            return f"These fail with no break: {', '.join(failing)}"
        unnoticed = 0
        for each in chosen:
            noticed = is_noticed(copy, each)
            unnoticed += not noticed
            print(f"{'noticed' if noticed else 'NOT NOTICED'}: {each.name}", flush=True)
    return bool(unnoticed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
