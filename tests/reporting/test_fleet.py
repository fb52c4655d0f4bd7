import csv
import io
import json
import time

import pytest

from hemsd.daemon.broker.session import Session
from hemsd.daemon.views import encode
from hemsd.model.message import Message
from hemsd.model.time import DAY, HOUR
from hemsd.reporting.fleet import call_roll, read_site
from tests.daemon.homes import at
from tests.reporting.ledgers import summary

NOW = at(30)


@pytest.fixture
def fleet(hemsd, broker):
    def fleet(retained, *options):
        with Session(broker.settings) as session:
            for topic, payload in retained.items():
                session.publish(Message(f"hemsd/{topic}", payload if type(payload) is bytes else encode(payload), True))
            session.sync()
        return hemsd("fleet", "--host", broker.host, "--port", broker.port, *options)

    return fleet


@pytest.mark.parametrize(
    ("age_s", "others", "state", "problems"),
    [
        (2 * HOUR, {"status": b"online", "bridge": b"1"}, "online", ()),
        (0, {}, "online", ()),
        (0, {"status": b"offline", "bridge": b"1"}, "offline", ()),
        (0, {"status": b"online", "bridge": b"0"}, "unreachable", ()),
        (3 * HOUR, {"status": b"online", "bridge": b"1"}, "silent", ()),
        (-HOUR, {}, "online", ("clock_ahead",)),
        (-400 * DAY, {"status": b"online"}, "silent", ("clock_ahead",)),
    ],
)
def test_a_dead_gateway_is_told_from_a_live_one(age_s, others, state, problems):
    site = read_site("a", {"summary": encode(summary(NOW - age_s)), **others}, NOW)
    assert (site.state, site.problems) == (state, problems)


@pytest.mark.parametrize(
    "payload",
    [
        b"\xff\xfe",
        b"[]",
        b"null",
        b"[" * 4000,
        encode(summary(NOW, padding="x" * 5000)),
        encode(summary(NOW)).replace(b"1.5", b"NaN"),
        encode(summary(NOW, saving=1e308)),
        encode(summary(NOW, saving="1.5")),
        encode(summary(NOW, version="\x1b[2J")),
        encode(summary(NOW, version="1\n")),
        encode(summary(NOW, problems=["=cmd()"])),
        encode(summary(NOW, currency="\ud800")),
        encode(summary(NOW, refresh_s=10**9)),
        encode(summary(NOW) | {"sent_at": "0001-01-01T00:00:00+23:00"}),
        encode(summary(NOW) | {"sent_at": "2027-02-01T00:00:00"}),
        encode(summary(NOW, day=None)),
    ],
    ids=range(16),
)
def test_junk_is_unreadable(payload):
    site = read_site("a", {"summary": payload}, NOW)
    assert (site.state, site.problems, site.summary) == ("unreadable", ("summary_unreadable",), None)


def test_the_list_and_its_exports(fleet):
    now = time.time()
    retained = {
        "a/summary": summary(now - 3.5 * DAY, problems=["feed_stale", "plug_silent"]),
        "b/summary": summary(now, saving=2.0, a_later_field=[1]),
        "dry/summary": summary(now, saving=50, dry_run=True),
        "gb/summary": summary(now, saving=-3.0, currency="GBP"),
        "=1&[red]\u202e/summary": b"junk",
        "old/status": b"online",
    }
    lines = [" ".join(line.split()) for line in fleet(retained).stdout.splitlines()]
    assert "a silent 1.2.3 3 d ago -0.25 EUR 1.50 EUR 2.1 (3.9) feed_stale plug_silent" in lines
    assert "=1&[red]\\u202e unreadable - - - - - summary_unreadable" in lines
    assert "old unreadable - - - - - summary_missing" in lines
    assert lines[-4:-1] == [
        "6 sites: 3 online, 2 unreadable, 1 silent. With problems: 3.",
        "Saved 3.50 EUR in all.",
        "Lost 3.00 GBP in all.",
    ]
    rows = {row["site"]: row for row in csv.DictReader(io.StringIO(fleet({}, "--csv").stdout))}
    assert rows["'=1&[red]\\u202e"]["version"] == ""
    assert (rows["a"]["problems"], rows["a"]["day_saving"]) == ("feed_stale plug_silent", "-0.25")
    document = json.loads(fleet({}, "--json").stdout)
    assert document["total_saving"] == {"EUR": 3.5, "GBP": -3.0}
    assert [list(site) for site in document["sites"]] == [list(row) for row in rows.values()]


@pytest.mark.mosquitto
def test_the_longest_topic_that_there_can_be_spoils_nothing(fleet):
    text = fleet(
        {f"{'x' * (65535 - len('hemsd//status'))}/status": b"online", "a/summary": summary(time.time())}
    ).stdout
    assert "2 sites: 1 online, 1 unreadable" in text
    assert len(text) < 1000


@pytest.mark.mosquitto
def test_more_sites_than_the_broker_queues_are_all_listed(fleet):
    retained = {f"site-{n}/summary": summary(time.time()) for n in range(1100)}
    assert json.loads(fleet(retained, "--json").stdout)["states"]["online"] == 1100


def test_summaries_that_a_broker_drops_are_asked_for_by_name_with_a_warning(broker, probe):
    class Lossy(Session):
        def subscribe(self, *topics, qos=0):
            super().subscribe(*(each.replace("+/summary", "a/summary") for each in topics), qos=qos)

    for site in "ab":
        probe.send(f"hemsd/{site}/status", "online", retain=True)
        probe.send(f"hemsd/{site}/summary", summary(NOW), retain=True)
    with Lossy(broker.settings) as session:
        found = call_roll(session, NOW)
    assert [site.state for site in found.sites] == ["online", "online"]
    assert "max_queued_messages" in found.warnings[0]


def test_a_settings_file_needs_only_the_broker(hemsd, broker, tmp_path):
    file = tmp_path / "operator.toml"
    file.write_text(f'[mqtt]\nhost = "{broker.host}"\nport = {broker.port}\n')
    assert f"No site is known to the broker at {broker.host}:{broker.port}" in hemsd("fleet", "--config", file).stdout
    assert "No site" in hemsd("fleet", HEMSD_CONFIG=str(file)).stdout
    file.write_text('[mqtt]\nhots = "x"\n')
    assert "Did you mean host?" in hemsd("fleet", "--config", file).stderr
    assert "No site" in hemsd("fleet", "--host", broker.host, "--port", broker.port, HEMSD_CONFIG=str(file)).stdout
    assert "--host: mqtt.host: This is not a host" in hemsd("fleet", "--host", "not a host").stderr
