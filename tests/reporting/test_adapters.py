"""The totals, the ledger's pages and the summary, as the daemon publishes them."""

import json
from contextlib import closing
from dataclasses import replace

import pytest

from hemsd.daemon.adapter import Context
from hemsd.daemon.adapters.reports import PAGE_DAYS, PAGE_ROWS, PAGES_IN_A_BURST, Reports
from hemsd.daemon.adapters.summary import Summary
from hemsd.daemon.storage.records import RecordKeeper
from hemsd.daemon.storage.store import StoreError
from hemsd.daemon.views import encode
from hemsd.model.home import Preference
from hemsd.model.ledger import RUN_KIND, DayEntry, Savings, Tally
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.plan import HomeStatus
from hemsd.model.record import Save
from tests.daemon.homes import ROOT, at, config_in
from tests.reporting.ledgers import run

STATUS = HomeStatus(0.2, False, Preference.CHEAPEST, False, False, {}, ())
QUERY = {"id": "q", "kind": "runs", "from": "2027-02-01", "to": "2027-02-28"}


@pytest.fixture
def context(tmp_path):
    config = config_in(tmp_path)
    with closing(RecordKeeper(config.state_dir, lambda: 0)) as keeper:
        yield Context(config, keeper, lambda: at(0), lambda event: pytest.fail("There is no daemon."))


def ask(reports, query, now=None):
    payload = query if isinstance(query, bytes) else encode(query)
    (response,) = reports.receive(Message(f"{ROOT}/ledger/request", payload), now or at(0))
    assert (response.topic, response.retain) == (f"{ROOT}/ledger/response", False)
    return json.loads(response.payload)


def documents(outputs):
    return [json.loads(message.payload) for message in outputs]


def test_the_totals_are_retained_and_sent_only_when_they_change(context):
    reports, loss = Reports(context), Tally(2, 1, 3.0, 0.9, -0.1)
    status = replace(STATUS, savings=Savings(today=loss, total=loss))
    (message,) = reports.observe(status, at(0))
    assert (message.topic, message.retain) == (f"{ROOT}/savings", True)
    nothing = {"runs": 0, "late_runs": 0, "energy_kwh": 0, "cost": 0, "saving": 0}
    lost = {"runs": 2, "late_runs": 1, "energy_kwh": 3, "cost": 0.9, "saving": -0.1}
    assert json.loads(message.payload) == {
        "currency": "EUR",
        "today": lost,
        "yesterday": nothing,
        "month": nothing,
        "total": lost,
        "last_day": None,
    }
    assert not list(reports.observe(replace(status, price=0.3), at(1)))


def test_pages_are_bounded_and_together_hold_each_run_of_the_period_once(context):
    wanted = [run(day, id=f"{day:03}-{n:03}") for day, count in ((0, 250), (1, 50), (300, 1)) for n in range(count)]
    context.stored.save([run(-1), *wanted, run(301)])
    reads, history = [], context.stored.history
    context.stored.history = lambda *range_: reads.append(range_) or history(*range_)
    reports, ids, cursor = Reports(context), [], None
    while cursor or not ids:
        reads.clear()
        page = ask(reports, QUERY | {"to": wanted[-1].key[:10], "cursor": cursor})
        assert len(page["rows"]) <= PAGE_ROWS
        assert len(reads) <= PAGE_DAYS
        ids, cursor = ids + [row["id"] for row in page["rows"]], page["next"]
    assert ids == [save.body["id"] for save in wanted]


def test_a_damaged_entry_costs_only_itself(context):
    context.stored.save([run(), run(id="b", cost=float("nan")), Save(RUN_KIND, "2027-02-01/c", [1])])
    page = ask(Reports(context), QUERY)
    assert ([row["id"] for row in page["rows"]], page["damaged"]) == (["a"], 2)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        (QUERY | {"kind": "plugs"}, "kind:"),
        (QUERY | {"kind": []}, "kind:"),
        (QUERY | {"from": None}, "from:"),
        (QUERY | {"to": "9999-12-31"}, "to:"),
        (QUERY | {"to": "2027-01-01"}, "is after"),
        (QUERY | {"cursor": 7}, "cursor:"),
        (QUERY | {"cursor": "zzz"}, "cursor:"),
        (QUERY | {"limit": 7}, "not a field"),
        (b'{"id": "q", ', "Malformed"),
    ],
)
def test_a_bad_query_is_rejected_with_its_cause(context, query, cause):
    response = ask(Reports(context), query)
    assert (response["id"], response["status"]) == ("q", "rejected")
    assert cause in response["reason"]


def test_an_unreadable_store_is_named(context):
    def fail(*range_):
        raise StoreError("disk I/O error")

    context.stored.history = fail
    assert "disk I/O error" in ask(Reports(context), QUERY)["reason"]


def test_a_replayed_query_is_ignored_and_a_flood_is_put_off(context):
    reports = Reports(context)
    assert not list(reports.receive(Message(f"{ROOT}/ledger/request", encode(QUERY), retain=True), at(0)))
    answers = [ask(reports, QUERY)["status"] for _ in range(PAGES_IN_A_BURST + 1)]
    assert answers[-2:] == ["accepted", "busy"]
    assert ask(reports, QUERY, at(0) + 1)["status"] == "accepted"


def test_the_summary_shows_nothing_of_today_or_of_the_appliances(context):
    past, today = Tally(10, 1, 20.0, 4.0, 1.1), Tally(1, 0, 2.0, 0.3, 0.2)
    before = replace(STATUS, problems=(Notice("plug_silent", "The plug of sauna is offline.", "sauna"),))
    before = replace(before, savings=Savings(total=past))
    after = replace(
        before,
        paused=True,
        problems=(*before.problems, Notice("deadline_at_risk", "sauna is late.", "sauna")),
        savings=Savings(today=today, month=today, total=Tally(11, 1, 22.0, 4.3, 1.3)),
    )
    (first,), (second,) = (Summary(context).observe(status, at(12)) for status in (before, after))
    assert first == second
    assert (first.topic, first.retain) == (f"{ROOT}/summary", True)
    assert b"sauna" not in first.payload
    assert json.loads(first.payload)["problems"] == ["plug_silent"]
    assert json.loads(first.payload)["total"]["saving"] == 1.1


def test_the_summary_has_no_peak_for_a_day_that_was_not_booked(context):
    def peak_kw(date):
        status = replace(STATUS, savings=Savings(last_day=DayEntry(date, 2.0, 2.0, 3.0, 3.0, False)))
        return documents(Summary(context).observe(status, at(12)))[0]["day"]["peak_kw"]

    assert (peak_kw("2027-01-31"), peak_kw("2027-01-20")) == (2.0, None)


def test_the_summary_is_sent_hourly_and_a_flapping_fault_every_five_minutes(context):
    def sent_in_minutes(statuses):
        summary, sent = Summary(context), []
        for minute, status in enumerate(statuses):
            now = at(1) + 60 * minute
            sent += [minute] * len([*summary.observe(status, now), *summary.tick(now)])
        return sent

    faulty = replace(STATUS, problems=(Notice("feed_stale", "No prices."),))
    assert sent_in_minutes([STATUS] * 130) == [0, 60, 120]
    assert sent_in_minutes([STATUS, faulty] * 8) == [0, 5, 10, 15]


def test_a_clock_that_is_set_back_does_not_silence_the_summary(context):
    summary = Summary(context)
    summary.observe(STATUS, at(1000))
    assert [each["sent_at"] for each in documents(summary.tick(at(1)))] == ["2027-02-01T01:00:00+00:00"]
