import sqlite3
from contextlib import closing

import pytest

from hemsd.daemon.clock import ManualClock
from hemsd.daemon.storage.records import RETRY_S, RecordKeeper
from hemsd.daemon.storage.store import Store, StoreError
from hemsd.model.errors import InputError
from hemsd.model.record import Save


def keeper_in(folder, clock=None):
    return closing(RecordKeeper(folder, (clock or ManualClock(0)).elapsed_s))


def fail(*arguments):
    raise StoreError("database or disk is full")


def test_what_could_not_be_written_is_kept_and_written_later(tmp_path, monkeypatch):
    clock = ManualClock(0)
    with keeper_in(tmp_path, clock) as keeper:
        keeper.save([Save("run", "gone", 1), Save("ledger", "a", 1)])
        with monkeypatch.context() as patch:
            patch.setattr(Store, "save", fail)
            keeper.save([Save("run", "new", 2), Save("run", "gone", None), Save("ledger", "b", 2)])
        assert "disk is full" in keeper.problems["store_unwritable"]
        assert (keeper.records, keeper.all_stored) == ({"run": {"new": 2}}, False)
        assert keeper.history("ledger") == {"a": 1, "b": 2}
        clock.advance_to(RETRY_S + 1)
        keeper.maintain()
        assert (keeper.problems, keeper.all_stored) == ({}, True)
        with Store(tmp_path / "hemsd.db", "read") as store:
            assert store.load() == {"run": {"new": 2}}


def test_a_record_that_has_not_changed_costs_no_write(tmp_path, monkeypatch):
    with keeper_in(tmp_path) as keeper:
        keeper.save([Save("run", "a", {"blocks": (1, 2)})])
        monkeypatch.setattr(Store, "save", fail)
        keeper.save([Save("run", "a", {"blocks": (1, 2)}), Save("run", "never there", None)])
        assert keeper.all_stored


def test_each_corrupt_store_is_kept_under_a_name_of_its_own(tmp_path):
    for junk in (b"first" * 300, b"second" * 300):
        (tmp_path / "hemsd.db").write_bytes(junk)
        with keeper_in(tmp_path) as keeper:
            keeper.save([Save("run", "a", 1)])
            assert list(keeper.problems) == ["store_corrupt"]
            assert keeper.all_stored
    assert (tmp_path / "hemsd.db.corrupt-1").read_bytes() == b"first" * 300
    assert (tmp_path / "hemsd.db.corrupt-2").read_bytes() == b"second" * 300


def test_the_whole_records_of_a_corrupt_store_are_rescued(tmp_path):
    with Store(tmp_path / "hemsd.db") as store:
        store.save([Save("run", "a", 1), Save("run", "b", 2), Save("run", "c", 3), Save("ledger", "d", 4)])
    with closing(sqlite3.connect(tmp_path / "hemsd.db")) as db, db:
        db.execute("UPDATE records SET body = '{' WHERE key = 'b'")
    with keeper_in(tmp_path) as keeper:
        assert "store_corrupt" in keeper.problems
    with keeper_in(tmp_path) as keeper:
        assert (keeper.records, keeper.history("ledger"), keeper.problems) == ({"run": {"a": 1, "c": 3}}, {"d": 4}, {})


@pytest.mark.parametrize("kept_bytes", [50, 1024, 5000])
def test_a_store_that_was_cut_short_is_replaced(tmp_path, kept_bytes):
    path = tmp_path / "hemsd.db"
    with Store(path) as store:
        store.save([Save("run", str(n), "x" * 100) for n in range(200)])
    path.write_bytes(path.read_bytes()[:kept_bytes])
    with keeper_in(tmp_path) as keeper:
        keeper.save([Save("run", "new", 1)])
        assert (list(keeper.problems), keeper.all_stored) == (["store_corrupt"], True)


def test_one_folder_has_one_keeper_at_a_time(tmp_path):
    with keeper_in(tmp_path), pytest.raises(InputError, match="already running"):
        keeper_in(tmp_path)
    with keeper_in(tmp_path) as keeper:
        assert keeper.problems == {}


def test_a_folder_that_cannot_be_made_is_a_settings_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"site\.state_dir"):
        keeper_in(tmp_path / "file" / "state")


@pytest.mark.parametrize(
    ("cause", "is_full"),
    [("database or disk is full", True), ('near "DO": syntax error', False), ("disk I/O error", False)],
)
def test_only_a_full_disk_is_called_one(tmp_path, monkeypatch, cause, is_full):
    def refuse(*arguments):
        raise StoreError(cause)

    with keeper_in(tmp_path) as keeper:
        monkeypatch.setattr(Store, "save", refuse)
        keeper.save([Save("run", "a", 1)])
        assert cause in keeper.problems["store_unwritable"]
        assert ("space" in keeper.problems["store_unwritable"]) is is_full
