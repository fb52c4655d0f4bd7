"""The real daemon across a real broker, on a clock turned by hand, judged by what the plugs did."""

import random

import pytest

from hemsd.daemon.views import encode
from hemsd.model.load import Draw, slot_averages_kw
from hemsd.model.message import Message
from hemsd.model.time import HOUR, Span, total_seconds
from hemsd.simulation.demo.result import powered
from hemsd.simulation.demo.stage import Stage
from tests.daemon.homes import DISHWASHER, NIGHT_IS_CHEAP, ROOT, at, config_in, prices, stamp
from tests.daemon.probe import retained

DISH = f"{ROOT}/appliance/dishwasher"


def send(stage, topic, payload):
    stage.send(Message(f"{ROOT}/{topic}", payload if isinstance(payload, bytes) else encode(payload), qos=1))


def switchings(stage, name="dishwasher"):
    return [(each.at, each.on) for each in stage.bank.plugs[name].switchings]


@pytest.fixture
def stage(tmp_path, broker, probe):
    """At midnight, with the dishwasher waiting for 02:00."""
    with Stage(config_in(tmp_path, broker.port), at(0)) as stage:
        send(stage, "prices/set", prices(NIGHT_IS_CHEAP))
        send(stage, "appliance/dishwasher/request", {"id": "tonight", "finish_by": "07:00"})
        yield stage


def test_prices_and_a_request_lead_to_one_confirmed_on_and_one_off(stage, probe):
    assert probe.wait_for(f"{DISH}/response")["status"] == "accepted"
    plan = probe.wait_for(f"{ROOT}/plan", lambda plan: plan["runs"] and plan["runs"][0]["blocks"])
    assert plan["runs"][0]["blocks"] == [{"start": stamp(at(2)), "end": stamp(at(4))}]
    assert (plan["scheduled"]["cost"], plan["unscheduled"]["cost"]) == pytest.approx((0.15, 0.38))
    stage.run_until(at(3))
    running = retained(stage.config.broker)[f"{DISH}/state"]
    assert (running["state"], running["plug_reported"]) == ("running", True)
    stage.run_until(at(8))
    assert switchings(stage) == [(at(2), True), (at(4), False)]
    probe.sync()
    assert probe.payloads("cmnd/dish/POWER1").count("ON") == 1
    left = retained(stage.config.broker)
    assert (left[f"{ROOT}/status"], left[f"{DISH}/state"]["state"]) == ("online", "idle")
    assert not [topic for topic in left if topic.startswith("cmnd/") or topic.endswith(("/event", "/response"))]


def test_a_new_price_moves_a_waiting_run(stage, probe):
    stage.run_until(at(1))
    send(stage, "prices/set", prices([0.01, 0.01], at(5)))
    probe.wait_for(f"{DISH}/state", lambda state: state["next_start"] == stamp(at(5)))
    stage.run_until(at(8))
    assert switchings(stage) == [(at(5), True), (at(7), False)]


def test_a_restart_in_mid_run_toggles_nothing(stage):
    stage.run_until(at(2.6))
    stage.stop_daemon()
    stage.clock.advance_to(at(2.7))
    stage.start_daemon()
    stage.run_until(at(8))
    assert switchings(stage) == [(at(2), True), (at(4), False)]


def test_setting_the_clock_does_not_change_how_long_a_run_has_power(stage):
    stage.run_until(at(3))
    stage.clock.step(-2 * HOUR)
    stage.settle()
    stage.run_until(at(8))
    assert switchings(stage) == [(at(2), True), (at(2), False)]


def test_choices_made_over_mqtt_survive_a_restart(stage):
    send(stage, "pause/set", b"ON")
    send(stage, "preference/set", b"0.02")
    send(stage, "appliance/dishwasher/finish_by/set", b"06:30")
    stage.stop_daemon()
    for topic in (f"{ROOT}/state", f"{DISH}/state"):
        stage.bank.send([Message(topic, b"", retain=True, qos=1)])
    stage.start_daemon()
    left = retained(stage.config.broker)
    assert (left[f"{ROOT}/state"]["paused"], left[f"{ROOT}/state"]["preference"]) == (True, 0.02)
    assert left[f"{DISH}/state"]["default_finish_by"] == "06:30"


@pytest.mark.mosquitto
def test_bad_input_is_rejected_with_its_cause_and_changes_nothing(stage, probe):
    plan = retained(stage.config.broker)[f"{ROOT}/plan"]
    junk = {b"{oops": "", b" " * 2**20 + b"{}": "1 MiB", b"[" * 5000: "nested", b'{"\xff": 1}': "UTF-8"}
    cases = [(topic, *bad) for topic in ("prices/set", "appliance/dishwasher/request") for bad in junk.items()]
    cases += [
        ("prices/set", b'{"prices": [{"start": "2027-02-01T02:00:00Z", "price": NaN}]}', "NaN"),
        ("appliance/dishwaser/request", b"{}", "dishwaser"),
        ("appliance/dishwasher/request", b'{"finish_by": "00:30"}', "00:30"),
        ("appliance/dishwasher/command", b"explode", "not a command"),
    ]
    for topic, payload, cause in cases:
        probe.forget()
        send(stage, topic, payload)
        assert cause in probe.wait_for(f"{ROOT}/event", lambda event: event["type"] == "rejected")["message"]
        if topic != "prices/set":
            response = probe.wait_for(f"{ROOT}/appliance/+/response")
            assert (response["status"], cause in response["reason"]) == ("rejected", True)
    assert retained(stage.config.broker)[f"{ROOT}/plan"] == plan
    stage.run_until(at(5))
    assert switchings(stage) == [(at(2), True), (at(4), False)]


def test_the_first_plan_uses_retained_prices_and_obeys_no_retained_request(tmp_path, broker, probe):
    pump = '[appliances.pump]\npower = "1 kW"\nduration = "1h"\nrepeat = "daily"\nideal_start = "00:00"\n'
    probe.send(f"{ROOT}/prices/set", prices(NIGHT_IS_CHEAP), retain=True)
    probe.send(f"{DISH}/request", {}, retain=True)
    probe.send(f"{DISH}/command", "start_now", retain=True)
    config = config_in(tmp_path, broker.port, f'{DISHWASHER}{pump}plug = {{ type = "shelly", topic = "pump" }}')
    with Stage(config, at(0)) as stage:
        stage.run_until(at(5))
        assert switchings(stage) == []
        assert switchings(stage, "pump") == [(at(3), True), (at(4), False)]


def test_a_meter_reading_over_the_fuse_pauses_a_heater(tmp_path, broker):
    home = f'[meter]\ntopic = "meter"\nunit = "W"\nfield = "p"\n{DISHWASHER}interruptible = true'
    with Stage(config_in(tmp_path, broker.port, home, site='max_power = "5 kW"'), at(0)) as stage:
        send(stage, "appliance/dishwasher/request", {})
        stage.run_until(at(0.5))
        stage.send(Message("meter", b'{"p": 5600}'))
        assert switchings(stage) == [(at(0), True), (at(0.5), False)]


WEEK = {"boiler": (2.0, 2, 7), "pump": (1.0, 3, 8), "car": (3.0, 2, 18), "dryer": (1.5, 1, 19), "washer": (2.0, 1, 13)}
"""Power in kW, hours of running, and the hour of the ideal start. The washer runs on request."""


@pytest.mark.parametrize(("par_limit", "days"), [("unscheduled", 7), ("off", 1)])
def test_the_par_limit_holds_through_a_week_of_rolling_plans(tmp_path, broker, par_limit, days):
    appliances = "".join(
        f'[appliances.{name}]\npower = "{kw} kW"\nduration = "{hours}h"\nfinish_by = "24:00"\n'
        f'plug = {{ type = "shelly", topic = "{name}" }}\n'
        + ("" if name == "washer" else f'repeat = "daily"\nearliest = "05:00"\nideal_start = "{ideal:02}:00"\n')
        for name, (kw, hours, ideal) in WEEK.items()
    )
    unscheduled_peak_kw = WEEK["car"][0] + WEEK["dryer"][0]
    config = config_in(tmp_path, broker.port, appliances, planner=f'par_limit = "{par_limit}"')
    chance, paid = random.Random(1), {}
    with Stage(config, at(0)) as stage:
        for hour in range(24 * days):
            if hour % 24 in (0, 10):
                # One trough that every run would like to be in, and which moves in mid-morning.
                trough = chance.randrange(14, 21)
                news = {h: 0.05 + 0.03 * abs(h % 24 - trough) for h in range(hour, hour - hour % 24 + 24)}
                send(stage, "prices/set", prices(list(news.values()), at(hour)))
                paid |= news
            if hour % 24 == WEEK["washer"][2]:
                send(stage, "appliance/washer/request", {})
            # Four ticks an hour keep the test short. A switching that fell between them would spoil the hours below.
            for quarter in (0.25, 0.5, 0.75, 1):
                stage.clock.advance_to(at(hour + quarter))
                stage.settle()
        runs = {name: powered(plug.switchings, Span(at(0), stage.now)) for name, plug in stage.bank.plugs.items()}

    draws = [Draw(*span, WEEK[name][0]) for name, spans in runs.items() for span in spans]
    loads_kw = slot_averages_kw(draws, [at(hour) for hour in range(24 * days + 1)])
    assert {name: total_seconds(spans) / HOUR for name, spans in runs.items()} == {
        name: pytest.approx(hours * days) for name, (_, hours, _) in WEEK.items()
    }
    assert (max(loads_kw) <= unscheduled_peak_kw + 1e-6) is (par_limit == "unscheduled")
    unscheduled_cost = sum(
        kw * paid[24 * day + ideal + n]
        for day in range(days)
        for kw, hours, ideal in WEEK.values()
        for n in range(hours)
    )
    assert sum(kw * paid[hour] for hour, kw in enumerate(loads_kw)) < 0.9 * unscheduled_cost
