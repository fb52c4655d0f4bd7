"""Damage to the file costs only the records on the damaged page."""

import itertools
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from hemsd.daemon.clock import ManualClock
from hemsd.daemon.storage import rescue
from hemsd.daemon.storage import store as store_module
from hemsd.daemon.storage.records import RETRY_S
from hemsd.daemon.storage.store import PAGE_BYTES, Store, StoreError
from hemsd.model.record import Save
from tests.daemon.storage.test_records import keeper_in

LIVE = [Save(kind, f"{kind}-{n}", {"text": "x" * 300 * n}) for kind in ("choice", "plug", "run") for n in range(5)]
HISTORY = [Save("ledger_run", f"day-{n:03}", {"text": "y" * 190}) for n in range(90)]
DELETED = [Save("run", f"old-{n}", "z" * 150) for n in range(60)]
ALL = {(save.kind, save.key): save.body for save in (*LIVE, *HISTORY)}


@pytest.fixture
def path(tmp_path):
    """Three levels deep, with overflow pages, and free pages that still hold deleted runs."""
    with Store(path := tmp_path / "hemsd.db") as store:
        store._db.execute("PRAGMA secure_delete = OFF")
        store.save([*LIVE, *HISTORY, *DELETED])
        store.save(Save(save.kind, save.key, None) for save in DELETED)
    return path


def zero(path, number):
    with path.open("r+b") as file:
        file.seek((number - 1) * PAGE_BYTES)
        page = file.read(PAGE_BYTES)
        file.seek((number - 1) * PAGE_BYTES)
        file.write(bytes(PAGE_BYTES))
    return page


def zero_a_ledger_page(path):
    page = zero(path, path.read_bytes().index(b"day-041") // PAGE_BYTES + 1)
    return {name: body for name, body in ALL.items() if name[0] != "ledger_run" or name[1].encode() not in page}


def held(keeper):
    return {(each.kind, each.key): each.body for each in keeper.documents() if each.kind != "ledger_set_aside"}


def test_whichever_page_is_zeroed_only_its_own_records_are_lost(path):
    for number in range(1, path.stat().st_size // PAGE_BYTES + 1):
        (folder := path.parent / str(number)).mkdir()
        shutil.copy(path, folder)
        page = zero(folder / path.name, number)
        with keeper_in(folder) as keeper:
            found, problems = held(keeper), list(keeper.problems)
        assert found.items() <= ALL.items(), number
        lost = [key for _, key in ALL.keys() - found.keys()]
        is_overflow = page[0] == 0 and len(lost) == 1
        assert is_overflow or all(key.encode() in page for key in lost), number
        assert problems == ["store_corrupt"] or not (lost or problems), number
        with keeper_in(folder) as keeper:
            assert (held(keeper), keeper.problems) == (found, {}), number


def test_what_only_the_log_holds_is_rescued_too(path):
    (folder := path.parent / "killed").mkdir()
    with Store(path) as store:
        store.save([Save("run", "run-0", "newer"), Save("run", "run-1", None)])
        store.save([Save("run", "torn", 1)])
        for file in (path, f"{path}-wal"):
            shutil.copy(file, folder)
    log = folder / "hemsd.db-wal"
    log.write_bytes(log.read_bytes()[:-100] + b"!" * 100)
    zero_a_ledger_page(folder / path.name)
    with keeper_in(folder) as keeper:
        assert "store_corrupt" in keeper.problems
        assert sorted(keeper.records["run"]) == ["run-0", "run-2", "run-3", "run-4"]
        assert keeper.records["run"]["run-0"] == "newer"


KILLED_AT_A_STEP = """
import itertools, os, pathlib, sys
from hemsd.daemon.storage import pages, records
steps = itertools.count()
def mortal(function, every=1):
    calls = itertools.count(1)
    def call(*arguments):
        if next(calls) % every == 0 and next(steps) == int(sys.argv[2]):
            os._exit(9)
        return function(*arguments)
    return call
os.rename, pages._row = mortal(os.rename), mortal(pages._row, every=70)
records.RecordKeeper(pathlib.Path(sys.argv[1]), lambda: 0)
"""


def test_a_kill_at_any_step_of_a_rescue_loses_nothing(path):
    expected = zero_a_ledger_page(path)
    for step in itertools.count():
        (folder := path.parent / str(step)).mkdir()
        shutil.copy(path, folder)
        if (code := subprocess.run([sys.executable, "-c", KILLED_AT_A_STEP, folder, str(step)]).returncode) != 9:
            break
        with keeper_in(folder) as keeper:
            assert held(keeper) == expected
            assert "hemsd.db.corrupt-1" in keeper.problems["store_corrupt"]
        assert sorted(os.listdir(folder)) == ["hemsd.db", "hemsd.db.corrupt-1"]
    assert (code, step > 5) == (0, True)


def test_damage_that_is_met_while_running_is_rescued(path):
    with keeper_in(path.parent) as keeper:
        keeper._close_store()
        expected = zero_a_ledger_page(path)
        keeper.save([Save("run", "new", 1)])
        with pytest.raises(StoreError):
            keeper.history("ledger_run")
        keeper.maintain()
        assert list(keeper.problems) == ["store_corrupt"]
    with keeper_in(path.parent) as keeper:
        assert held(keeper) == expected | {("run", "new"): 1}


def test_live_records_are_used_while_no_new_store_can_be_written(path):
    expected, clock = zero_a_ledger_page(path), ManualClock(0)
    (obstacle := path.parent / "hemsd.db.rescuing").mkdir()
    with keeper_in(path.parent, clock) as keeper:
        assert (len(keeper.records["run"]), list(keeper.problems)) == (5, ["store_unwritable"])
        obstacle.rmdir()
        clock.advance_to(RETRY_S + 1)
        keeper.maintain()
        assert (held(keeper), list(keeper.problems)) == (expected, ["store_corrupt"])


def test_with_no_room_for_the_ledger_the_live_records_are_still_rescued(path, monkeypatch):
    def migrate(db, *versions):
        store_module.migrate(db, *versions)
        db.execute("PRAGMA max_page_count = 30")

    zero_a_ledger_page(path)
    monkeypatch.setattr(rescue, "migrate", migrate)
    with keeper_in(path.parent) as keeper:
        assert "no room" in keeper.problems["store_corrupt"]
    with Store(path) as store:
        assert sorted(store.documents(), key=str) == sorted(LIVE, key=str)


def test_a_damaged_store_of_an_older_version_is_migrated_once(path, monkeypatch):
    zero_a_ledger_page(path)
    script = "UPDATE records SET key = key || '!'"
    monkeypatch.setattr(store_module, "MIGRATIONS", (*store_module.MIGRATIONS, script))
    monkeypatch.setattr(store_module, "SCHEMA_VERSION", store_module.SCHEMA_VERSION + 1)
    with keeper_in(path.parent) as keeper:
        assert sorted(keeper.records["run"]) == [f"run-{n}!" for n in range(5)]
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
