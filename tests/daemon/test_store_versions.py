"""A store that an earlier hemsd wrote opens whole. Each file in `stores/` is a dump of one version, and never changes.

They hold one night at 02:40: a washer has finished, a dishwasher has run since 02:00, and a car waits for 04:00.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from hemsd.daemon.storage.store import SCHEMA_VERSION, Store
from hemsd.model.ledger import RUN_KIND
from tests.control.homes import DW, METER, House, appliance

SITE = {"max_power": "9 kW"}
TABLES = (
    METER,
    DW,
    appliance("washer", "2 kW", "70m", ends="itself"),
    appliance("car", "3.7 kW", "1h", interruptible=True),
    appliance("pump", repeat="daily", earliest="10:00", ideal_start="16:00", finish_by="20:00"),
)


@pytest.mark.parametrize("version", range(1, SCHEMA_VERSION + 1))
def test_a_stored_night_goes_on(version, tmp_path):
    path = tmp_path / "hemsd.db"
    with closing(sqlite3.connect(path)) as db:
        db.executescript((Path(__file__).parent / f"stores/{version}.sql").read_text())
    house = House(*TABLES, at="02:45+1", site=SITE, days=0)
    house.kill()
    house.outlets["dw"].switch(True)
    with Store(path) as store:
        house.records, ledger = store.load(), store.history(RUN_KIND)
    house.start()
    assert [entry["appliance"] for entry in ledger.values()] == ["washer"]
    assert (house.status.preference, house.status.price, house.status.savings.total.runs) == (0.001, 0.06, 1)
    assert [run.id for run in house.plan.runs][:2] == ["supper", "commute"]
    assert house.plan.slots[18].load_kw == pytest.approx(0.5, abs=0.01)
    house.until("20:00+1")
    assert [house.ran(name) for name in ("dw", "car", "pump")] == [
        ["02:45+1-04:00+1"],
        ["04:00+1-05:00+1"],
        ["12:00+1-14:00+1"],
    ]
