"""Today's daemon starts on the store that a release left, and the night goes on. Only behaviour is looked at."""

import json

from hemsd.daemon.storage.store import SCHEMA_VERSION
from tests.promises import play
from tests.promises.records import changes, recorded


def test_all_that_was_stored_is_there(release, tmp_path):
    with play.upgraded(release, tmp_path) as home:
        assert changes(recorded(release, "remembered"), home.remembered() | {"ledger": ledger(release)}) == []
        assert [event for event in home.probe.payloads("hemsd/home/event") if event["type"].startswith("store")] == []
        assert home.dump().endswith(f"user_version = {SCHEMA_VERSION};\n")


def test_the_ledger_reads_the_same_before_the_daemon_has_started(release, tmp_path):
    with play.installed(release, tmp_path, "store.sql"):
        assert changes(recorded(release, "remembered")["ledger"], ledger(release)) == []


def test_the_running_run_finishes_untouched_and_the_waiting_one_starts(release, tmp_path):
    upgrade = play.script(release)["upgrade"]
    running, waiting = upgrade["running"], upgrade["waiting"]
    with play.upgraded(release, tmp_path) as home:
        home.step({"until": upgrade["until"]})
        plugs = home.stage.bank.plugs
        switched = {name: [(each.on, each.at) for each in plug.switchings] for name, plug in plugs.items()}
        day = upgrade["until"].date()
        report = json.loads(play.command(f"report --from {day} --to {day} --json"))
    [(on, at)] = switched.pop(running["appliance"])
    assert not on
    assert at >= running["not_off_before"].timestamp()
    assert switched.pop(waiting["appliance"]) == [
        (True, waiting["on"].timestamp()),
        (False, waiting["off"].timestamp()),
    ]
    assert not any(switched.values())
    finished = sorted(run["appliance"] for run in report["runs"] if run["state"] == "finished")
    assert finished == sorted([running["appliance"], waiting["appliance"]])


def test_a_paused_home_stays_paused(release, tmp_path):
    with play.upgraded(release, tmp_path, "store-paused.sql") as home:
        assert home.last("state")["paused"] is True


def ledger(release):
    return json.loads(play.command(play.script(release)["upgrade"]["ledger"]))
