import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from hemsd.daemon.storage import store as store_module
from hemsd.daemon.storage.store import CorruptStoreError, NewerStoreError, Store
from hemsd.model.record import Save
from tests.daemon.storage.power_cut import synced_copy


@pytest.fixture
def path(tmp_path):
    return tmp_path / "hemsd.db"


def test_records_are_replaced_deleted_and_kept_across_openings(path):
    with Store(path) as store:
        store.save([Save("run", "a", {"n": 1}), Save("run", "b", [2]), Save("choice", "paused", False)])
        store.save([Save("run", "a", {"n": 3}), Save("run", "b", None)])
    with Store(path) as store:
        assert store.load() == {"run": {"a": {"n": 3}}, "choice": {"paused": False}}


def test_a_batch_is_stored_whole_or_not_at_all(path):
    with Store(path) as store:
        with pytest.raises(TypeError):
            store.save([Save("run", "a", 1), Save("run", "b", object())])
        assert store.load() == {}


def test_history_is_read_only_by_range(path):
    with Store(path) as store:
        store.save([Save("ledger_day", f"2027-01-0{day}", day) for day in (3, 1, 4, 2)] + [Save("ledger", "x", 0)])
        assert store.load() == {}
        found = store.history("ledger_day", "2027-01-02", "2027-01-04")
        assert list(found.items()) == [("2027-01-02", 2), ("2027-01-03", 3)]


def test_a_reader_sees_what_a_running_writer_committed(path):
    with Store(path) as writer:
        writer.save([Save("run", "a", 1)])
        with Store(path, "read") as reader:
            assert reader.load() == {"run": {"a": 1}}


def test_an_older_store_is_migrated(path, monkeypatch):
    with Store(path) as store:
        store.save([Save("old", "a", 1)])
    monkeypatch.setattr(store_module, "MIGRATIONS", (*store_module.MIGRATIONS, "UPDATE records SET kind = 'new'"))
    monkeypatch.setattr(store_module, "SCHEMA_VERSION", store_module.SCHEMA_VERSION + 1)
    with Store(path) as store:
        assert store.load() == {"new": {"a": 1}}


def test_a_newer_store_is_refused_untouched(path):
    Store(path).close()
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(NewerStoreError, match="version 99"):
        Store(path)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def test_damage_is_told_from_other_failures(path):
    path.write_bytes(b"not a database" * 100)
    with pytest.raises(CorruptStoreError):
        Store(path)


def test_what_was_saved_outlives_a_power_cut(path):
    (disk := path.parent / "disk").mkdir()
    with synced_copy(path, disk), Store(path) as store:
        store.save([Save("run", "a", 1)])
        after_the_cut = shutil.copytree(disk, path.parent / "after")
    with Store(after_the_cut / path.name) as store:
        assert store.load() == {"run": {"a": 1}}


def test_no_statement_needs_a_sqlite_newer_than_3_34():
    newer = r"ON CONFLICT\s+DO|RETURNING|DROP COLUMN|\bSTRICT\b|MATERIALIZED|->>|unixepoch|(RIGHT|FULL)( OUTER)? JOIN"
    sources = Path(store_module.__file__).parent.glob("*.py")
    assert [source.name for source in sources if re.search(newer, source.read_text())] == []
