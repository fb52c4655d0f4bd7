"""The type checker is what keeps a reading step from changing the home, so it is what is tested."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
CHANGES = [
    "house.connected = False",
    "house.planned.add('x')",
    "house.outbox.clear()",
    "house.refusals.clear()",
    "house.agenda.put(run)",
    "house.agenda.runs['x'] = run",
    "house.agenda.queue('x').append(run)",
    "house.relays['x'].command(True)",
    "house.relays['x'].reported = True",
    "house.watches['x'].power_kw = 0.0",
    "house.choices.set_paused(True)",
    "house.meter.total_kw = 0.0",
    "house.book.flush()",
]
HEAD = """\
from hemsd.control.view import HouseView
from hemsd.model.run import Run
def step(house: HouseView, run: Run) -> None:
    print(house.connected, house.agenda.queue('x'), house.relays['x'].reported, house.urgent(run))
"""


def test_a_view_can_be_read_and_cannot_be_changed():
    program = HEAD + "".join(f"    {change}\n" for change in CHANGES)
    # Not in this process: mypy all but stops its garbage collector, and later tests would run out of sockets.
    command = [sys.executable, "-m", "mypy", "--config-file=", "--strict", "--follow-imports=silent", "-c", program]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    refused = {int(line) for line in re.findall(r"^<string>:(\d+): error", report, re.MULTILINE)}
    assert [program.splitlines()[line - 1].strip() for line in sorted(refused)] == CHANGES
