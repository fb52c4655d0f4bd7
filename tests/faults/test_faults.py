"""A slice of the fault campaign, and proof that its witness would notice each kind of fault."""

import pytest

from hemsd.control.relay.relay import Relay
from hemsd.control.runs import endings
from hemsd.control.state.agenda import Agenda
from tests.faults import witness
from tests.faults.campaign import live


@pytest.mark.parametrize("seed", [101, 102, 103])
def test_every_promise_holds_while_everything_fails(seed, tmp_path):
    broken, counts = live(seed, 5, tmp_path)
    assert broken == []
    assert all(counts[name] for name in ("requests", "kills", "broker outages", "silent plugs", "lost messages"))


def forget_requests(monkeypatch):
    take_saves = Agenda.take_saves
    monkeypatch.setattr(Agenda, "take_saves", lambda self: [save for save in take_saves(self) if "@" in save.key])


def end_runs_early(monkeypatch):
    monkeypatch.setattr(endings, "_outcome", lambda house, run: "." if run.done_s(house.now) > 600 else None)


def ignore_the_broker(monkeypatch):
    link = Relay.link
    monkeypatch.setattr(Relay, "link", lambda self, connected: (link(self, True), self.command(True)))


def hear_no_warnings(monkeypatch):
    monkeypatch.setattr(witness.Witness, "_hear", lambda self, action: None)
    monkeypatch.setattr(witness, "SLACK_S", -6 * 3600)


@pytest.mark.parametrize(
    ("fault", "promise"),
    [
        (forget_requests, "request lost"),
        (end_runs_early, "cycle cut"),
        (ignore_the_broker, "stale command"),
        (hear_no_warnings, "missed deadline not announced"),
    ],
)
def test_the_witness_notices(fault, promise, monkeypatch, tmp_path):
    fault(monkeypatch)
    broken, _ = live(101, 1, tmp_path)
    assert any(line.startswith(promise) for line in broken)
