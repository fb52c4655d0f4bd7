"""A damaged document is set aside alone, whatever its kind and its fault."""

import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date

import pytest

from hemsd.control.controller import Controller
from hemsd.control.events import FinishBySet, MeterRead, PauseSet, PreferenceSet, PricesReceived, Requested
from hemsd.daemon.adapters.reports import Query, read_page
from hemsd.daemon.shapes import SHAPES, misfit, shape_of
from hemsd.daemon.storage.store import SET_ASIDE_KIND, Store
from hemsd.daemon.vetting import set_aside_damaged
from hemsd.model.home import Preference
from hemsd.model.message import Message
from hemsd.model.prices import Peak, PriceEvent, PriceInterval, PriceUpdate
from hemsd.model.record import Save
from hemsd.model.time import HOUR, TimeOfDay
from hemsd.simulation.demo.stage import Stage
from hemsd.simulation.rig import Rig
from tests.daemon.homes import DISHWASHER, NIGHT_IS_CHEAP, ROOT, at, config_in
from tests.daemon.probe import retained
from tests.reporting import ledgers

METER = '[meter]\ntopic = "meter"\nunit = "W"\n'
NOW = at(26.5)


@pytest.fixture(scope="module")
def lived_in(tmp_path_factory):
    """A home, and a document of every kind."""
    home = config_in(tmp_path_factory.mktemp("home"), appliances=DISHWASHER + METER).home
    prices = tuple(PriceInterval(at(n), at(n + 1), price) for n, price in enumerate(NIGHT_IS_CHEAP * 2))
    for_ever = PriceEvent("peak", (Peak(at(18), at(19), 1.0),), repeat_s=24 * HOUR, repeat_until=at(24 * 365 * 150))
    rig = Rig(home, at(0))
    rig.start(PricesReceived(PriceUpdate(prices, events=(for_ever,))), Requested("dishwasher"))
    for minutes in range(70):
        rig.run_until(at(minutes / 60))
        rig.send(MeterRead(0.3))
    rig.run_until(at(25))
    for event in (Requested("dishwasher"), FinishBySet("dishwasher", TimeOfDay(6 * HOUR))):
        rig.send(event)
    rig.run_until(NOW)
    for event in (PreferenceSet(Preference.SOONEST), PauseSet(True)):
        rig.send(event)
    saves = [Save(kind, key, body) for kind, documents in rig.records.items() for key, body in documents.items()]
    allowance = {"requests": 3.5, "held_s": 0, "uptime_s": 60}
    of_adapters = [
        Save("price_service", "aWATTar", {"series": "0a", "days": ["2027-02-01"], "allowance": allowance}),
        Save("home_assistant", "topics", ["a/config"]),
        Save("home_assistant_stop", "dishwasher", {"should_run": False, "last_stop": at(4)}),
    ]
    return home, [*saves, *of_adapters, ledgers.run(-9), ledgers.day("2027-01-01")]


@pytest.fixture
def store(tmp_path, lived_in):
    with Store(tmp_path / "hemsd.db") as store:
        store.save(lived_in[1])
        yield store


def write(path, kind, key, text):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("INSERT OR REPLACE INTO records VALUES (?, ?, CAST(? AS TEXT))", (kind, key, text))


def spoilt(value):
    """Each way to make one part of it missing, extra or of the wrong type."""
    yield from ([[{}]], float("nan"), 1e12)
    if isinstance(value, bool | int | float):
        yield "7"
    if isinstance(value, list) and value:
        yield from ([part, *value[1:]] for part in spoilt(value[0]))
    if isinstance(value, dict):
        yield value | {"surprise": 1}
        for name in value:
            yield from (value | {name: part} for part in spoilt(value[name]))
            if "" not in value:  # The tallies are by period, and any may be absent.
                yield {key: part for key, part in value.items() if key != name}


def test_all_that_hemsd_stores_has_a_shape_and_passes(store, lived_in):
    home, saves = lived_in
    assert {shape_of(save.kind, save.key) for save in saves} == set(SHAPES.values())
    assert set_aside_damaged(store, home, NOW) == []


def is_only_older(body, whole):
    added = {"cycle", "energy_kwh", "stages", "requested", "pressed", "address", "on_at", "may_retry"}
    return isinstance(body, dict) and len(lacking := whole.keys() - body.keys()) == 1 and lacking <= added


def test_every_missing_extra_or_wrongly_typed_field_is_found(store):
    passed = [
        body
        for document in store.documents()
        for body in spoilt(document.body)
        if misfit(body, shape_of(document.kind, document.key)) is None and not is_only_older(body, document.body)
    ]
    assert passed == []


@pytest.mark.parametrize("text", [b"{", b"null", b"\xff\0\0", b"[" * 9999, b'{"surprise": 1}'], ids=range(5))
def test_a_bad_document_of_any_kind_is_set_aside_alone_and_kept(store, lived_in, text):
    before = list(store.documents())
    for document in before:
        write(store.path, document.kind, document.key, text)
        [damaged] = set_aside_damaged(store, lived_in[0], NOW)
        assert f"{document.kind} {document.key}" in str(damaged)
        left = [each for each in store.documents() if each.kind != SET_ASIDE_KIND]
        assert left == [each for each in before if each != document]
        store.save([document])
    kept = [each["text"] for each in store.history(SET_ASIDE_KIND).values()]
    assert kept == [text.decode(errors="backslashreplace")] * len(before)


def test_documents_of_the_right_type_that_would_raise_later_are_set_aside(store, lived_in):
    run = next(body for body in store.load()["run"].values() if body["state"] == "finished")
    store.save([Save("run", "misfiled", run | {"key": "other"}), Save("run", "astray", run | {"key": "another"})])
    damaged = set_aside_damaged(store, lived_in[0], NOW)
    assert sorted(each.document.key for each in damaged) == ["astray", "misfiled"]


def test_a_controller_that_always_raises_gets_no_document_blamed(store, lived_in, monkeypatch):
    monkeypatch.setattr(Controller, "handle", lambda *arguments, **options: 1 / 0)
    assert set_aside_damaged(store, lived_in[0], NOW) == []


def test_a_field_that_older_documents_lack_can_be_optional():
    @dataclass
    class Grown:
        old: int = 0
        new: int = field(default=0, metadata={"optional": True})

    assert [misfit(body, Grown) is None for body in ({"old": 1}, {"new": 1})] == [True, False]


def test_a_ledger_row_that_is_not_json_costs_a_report_only_that_row(store, lived_in):
    write(store.path, "ledger_run", "2027-01-23/b", "{")
    page = read_page(store.history, Query("runs", date(2027, 1, 23), date(2027, 1, 23)), lived_in[0].zone)
    assert (len(page["rows"]), page["damaged"]) == (1, 1)


def test_the_daemon_names_each_bad_document_and_ends_the_running_run_on_time(tmp_path, broker):
    config = config_in(tmp_path, broker.port)
    with Stage(config, at(0)) as stage:
        stage.send(Message(f"{ROOT}/appliance/dishwasher/command", b"start_now", qos=1))
        stage.stop_daemon()
        bad = {
            ("run", "cut"): "{",
            ("base_load", "weekend/03"): json.dumps(["much", 1]),
            ("home_assistant_stop", "dishwasher"): "{}",
            ("ledger_day", "2026-01-01"): "[]",
        }
        for (kind, key), text in bad.items():
            write(config.state_dir / "hemsd.db", kind, key, text)
        stage.start_daemon()
        problems = str(retained(broker.settings)[f"{ROOT}/state"]["problems"])
        assert [name for name in bad if " ".join(name) not in problems] == []
        stage.run_until(at(3))
        assert [each.at for each in stage.bank.plugs["dishwasher"].switchings] == [at(0), at(2)]
