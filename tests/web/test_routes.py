import logging
import socket
import threading
from contextlib import ExitStack

import pytest

from hemsd.web import routes, server
from tests.daemon.probe import PATIENCE_S
from tests.web.scenes import plug
from tests.web.site import APPLIANCES, running_site

START = {"appliance": "heater", "command": "start_now"}


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    """Shared by the tests whose requests must change nothing."""
    with running_site(tmp_path_factory.mktemp("site")) as site:
        yield site


def test_the_status_has_the_documented_fields(site):
    site.send_prices()
    site.send("appliance/heater/request", {})
    status = site.status()
    released = {"revision", "now", "version", "site", "home", "savings", "appliances", "plan", "events"}
    assert set(status) == released | {"problems", "price_credit"}
    assert status["now"] == "2027-02-01T20:00:00+05:30"
    assert status["site"] == {"id": "home", "timezone": "Asia/Kolkata", "currency": "EUR"}
    heater = status["appliances"][1]
    assert heater.pop("status")["next_start"] == "2027-02-02T00:00:00+05:30"
    assert [(run["source"], run["cost"], run["saving"]) for run in heater.pop("runs")] == [("request", 0.19, 0.21)]
    assert [heater.pop(key) for key in ("label", "trigger", "ends", "idle")] == ["Heater", "request", "timer", "off"]
    assert heater.pop("has_plug") is False
    assert heater == {"name": "heater", "kind": "shiftable", "peak_kw": 1, "duration_s": 3600, "interruptible": False}
    assert status["events"][0]["message"].startswith("heater: Starts at 00:00")

    site.pass_hours(5.5)
    savings = site.status()["savings"]
    assert savings["today"] == {"runs": 1, "late_runs": 0, "energy_kwh": 1, "cost": 0.19, "saving": 0.21}
    assert set(savings["last_day"]) == {"date", "peak_kw", "par", "unscheduled_peak_kw", "unscheduled_par", "measured"}


def test_since_leaves_out_what_is_known_but_never_across_a_reload(site):
    first = site.status()
    path = f"/api/status?since={first['revision']}"
    assert site.call("GET", path).body == {"revision": first["revision"], "now": first["now"]}
    site.reload()
    assert "plan" in site.call("GET", path).body
    path = f"/api/status?since={site.status()['revision']}"
    site.send("pause/set", "on")
    assert site.call("GET", path).body["home"]["paused"]


def test_live_watts_change_no_revision_and_cause_no_message_or_write(make_site):
    site = make_site(appliances=APPLIANCES.replace("tasmota", "shelly"))
    site.send("appliance/dishwasher/command", "start_now")
    plug(site, "dishwasher", "draw", 1.9)
    path, actions = f"/api/status?power&since={site.status()['revision']}", len(site.actions)
    for power_kw in (1.234, 0.087):
        plug(site, "dishwasher", "draw", power_kw)
        answer = site.call("GET", path).body
        assert (set(answer), answer["power_kw"]) == ({"revision", "now", "power_kw"}, {"dishwasher": power_kw})
    assert site.actions[actions:] == []
    plug(site, "dishwasher", "press")
    assert site.call("GET", path).body["power_kw"] == {"dishwasher": 0}
    plug(site, "dishwasher", "disconnect")
    site.pass_hours(0.05)
    assert site.call("GET", path).body["power_kw"] == {}


def test_orders_reach_the_controller_and_bring_back_its_answer(site):
    site.send_prices()
    request = {"appliance": "heater", "id": "a", "finish_by": "23:00"}
    assert site.call("POST", "/api/request", request).body == {"id": "a", "status": "accepted", "reason": None}
    assert site.state("heater")["next_start"] == "2027-02-01T22:00:00+05:30"
    again = site.call("POST", "/api/request", request)
    assert (again.code, again.body["status"]) == (200, "duplicate")
    late = site.call("POST", "/api/request", {"appliance": "dishwasher", "finish_by": "20:30"})
    assert (late.code, late.body["status"]) == (409, "rejected")
    assert "needs 1 h and has 30 min" in late.body["reason"]

    site.call("POST", "/api/command", START)
    assert site.state("heater")["state"] == "running"
    site.call("POST", "/api/preference", {"preference": 0.02})
    site.call("POST", "/api/pause", {"paused": True})
    home = site.status()["home"]
    assert (home["preference"], home["paused"]) == (0.02, True)


@pytest.mark.parametrize(
    ("path", "body", "headers", "code", "cause"),
    [
        ("request", b"{", {}, 400, "JSON"),
        ("request", b"", {}, 400, "JSON"),
        ("request", b"[" * 4000, {}, 400, "nest"),
        ("request", [], {}, 400, "JSON object"),
        ("request", {}, {}, 400, "appliance is missing"),
        ("request", {"appliance": "a/#"}, {}, 400, "The appliances are: dishwasher, heater."),
        ("request", {"appliance": ["heater"]}, {}, 400, "not an appliance"),
        ("request", {"appliance": "heater", "deadline": "07:00"}, {}, 400, "Did you mean finish_by?"),
        ("command", {"appliance": "heater"}, {}, 400, "command is missing"),
        ("command", START | {"command": "explode"}, {}, 400, "not a command"),
        ("command", START | {"force": True}, {}, 400, "force"),
        ("command", {"appliance": "gone", "command": "cancel"}, {}, 400, "not an appliance"),
        ("command", {"appliance": "a/#", "command": "forget_plug"}, {}, 400, "MQTT topic"),
        ("command", {"appliance": [], "command": "forget_plug"}, {}, 400, "can't be a name"),
        ("command", {"command": "forget_plug"}, {}, 400, "appliance is missing"),
        ("preference", {"preference": -1}, {}, 400, "not a preference"),
        ("preference", b'{"preference": 1e999}', {}, 400, "number"),
        ("pause", {"paused": "no"}, {}, 400, "true or false"),
        ("command", START, {"Content_Type": "text/plain"}, 415, "application/json"),
        ("command", START, {"Origin": "http://example.org"}, 403, "another site"),
        ("command", START, {"Host": "example.org", "Origin": "http://example.org"}, 403, "host name"),
        ("status", START, {}, 405, "GET /api/status"),
        ("start", START, {}, 404, "POST /api/command"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_order_is_refused_with_its_cause_and_changes_nothing(untouched, path, body, headers, code, cause):
    before = untouched.status()["revision"]
    reply = untouched.call("POST", f"/api/{path}", body, **headers)
    assert (reply.code, reply.body["status"]) == (code, "rejected")
    assert cause in reply.body["reason"]
    assert untouched.status()["revision"] == before


@pytest.mark.parametrize("path", ["/", "/home-screen", "/static/main.js", "/static/icon-180.png", "/api/status"])
def test_nothing_is_served_under_a_strange_name_or_without_the_policy(untouched, path):
    assert untouched.call("GET", path, Host="example.org").code == 403
    reply = untouched.call("GET", path)
    assert reply.code == 200
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
    assert "unsafe" not in reply.headers["Content-Security-Policy"]
    assert reply.headers["Referrer-Policy"] == "no-referrer"


def test_only_the_pages_own_files_are_served_and_only_when_they_have_changed(untouched):
    assert {untouched.call("GET", path).code for path in ("/static/../page.py", "/static/%2e%2e/page.py")} == {404}
    tag = untouched.call("GET", "/static/main.js").headers["ETag"]
    assert untouched.call("GET", "/static/main.js", If_None_Match=tag).code == 304
    assert untouched.call("GET", "/static/dom.js", If_None_Match=tag).code == 200


def test_a_body_is_bounded(untouched):
    assert untouched.call("POST", "/api/pause", b"{}".ljust(server.LARGEST_BODY_BYTES)).code == 400
    assert untouched.call("POST", "/api/pause", b"", Content_Length=str(server.LARGEST_BODY_BYTES + 1)).code == 413


def test_connections_beyond_the_limit_wait_their_turn(site, caplog):
    def ask(connection):
        connection.sendall(b"HEAD / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        return connection

    with ExitStack() as stack:
        *held, extra = (
            stack.enter_context(socket.create_connection(("127.0.0.1", site.port), PATIENCE_S))
            for _ in range(server.MOST_CONNECTIONS + 1)
        )
        ask(extra)
        assert all(b"200 OK" in ask(connection).recv(4096) for connection in held[-2:])
        assert "reached the connection limit" in caplog.text
        held[0].close()
        assert b"200 OK" in extra.recv(4096)


def test_a_token_is_required_even_on_loopback_and_is_never_logged(make_site, caplog):
    caplog.set_level(logging.DEBUG)
    site = make_site(web='token = "open-sesame"')
    for method, path, body in (("GET", "/api/status", None), ("POST", "/api/command", START)):
        assert site.call(method, path, body).code == 401
        assert site.call(method, f"{path}?token=open-sesame", body).code == 401
        assert site.call(method, path, body, Authorization="Bearer open-sesame!").code == 401
    assert not any(notice.type == "started" for notice in site.notices)
    assert site.call("POST", "/api/command", START, Authorization="Bearer open-sesame").code == 200
    status = site.call("GET", "/api/status", Authorization="Bearer open-sesame").body
    assert site.url in caplog.text
    assert "sesame" not in f"{caplog.text} {status}"


def test_an_order_that_timed_out_is_not_carried_out_later(site, monkeypatch):
    monkeypatch.setattr(routes, "ANSWER_WITHIN_S", 0.01)
    stalled, go_on = threading.Event(), threading.Event()

    def slow_settings():
        stalled.set()
        go_on.wait(PATIENCE_S)
        return site.stage.config

    site.stage.daemon.reload(slow_settings)
    assert stalled.wait(PATIENCE_S)
    reply = site.call("POST", "/api/command", START)
    go_on.set()
    assert reply.code == 503
    assert "Nothing was changed" in reply.body["reason"]
    assert site.state("heater")["state"] == "idle"
