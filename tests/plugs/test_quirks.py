"""What one family's devices do of their own accord, judged by what the household is told and what the relay does."""

import pytest

from tests.plugs.house import HEATER
from tests.plugs.variations import VARIATIONS, Variation

LONG_HEATER = HEATER.replace("4m", "20m")
MACHINE = 'power = "2 kW"\nduration = "20m"\nends = "itself"\n'
STORY = ("started", "paused", "resumed", "finished")


def story(house):
    return [event["type"] for event in house.all_events() if event["type"] in STORY]


def overloaded(open_house, appliance=LONG_HEATER, **firmware):
    plug = Variation({"type": "tasmota", "topic": "t"}, {"max_power_w": 1800, **firmware})
    house = open_house(appliance, variations={"t": plug})
    house.start_all()
    return house


def restart_hemsd(house, after_s, meanwhile=lambda plug, now: []):
    house.stage.stop_daemon()
    house.stage.clock.advance_to(house.stage.now + after_s)
    for plug in house.plugs.values():
        meanwhile(plug, house.stage.now)
    house.stage.serve_plugs()
    house.stage.start_daemon()


@pytest.mark.parametrize(
    ("retries", "hold_s", "window_s", "appliance"),
    [
        (5, 10, 30, LONG_HEATER),
        (5, 10, 30, LONG_HEATER + 'when_stopped = "off"'),
        (5, 10, 30, MACHINE + 'when_stopped = "on"'),
        (0, 10, 30, MACHINE),
        (12, 2, 2, MACHINE),
        (2, 400, 200, LONG_HEATER),
    ],
)
def test_a_trip_with_all_its_retries_is_told_once_and_is_nobodys_hand(open_house, retries, hold_s, window_s, appliance):
    house = overloaded(
        open_house, appliance, max_power_retries=retries, max_power_hold_s=hold_s, max_power_window_s=window_s
    )
    house.run_to((retries + 1) * (hold_s + window_s) + 100)
    retried = [(True, "protection"), (False, "protection")] * retries
    assert house.causes() == {"t": [(True, "command"), (False, "protection"), *retried]}
    assert story(house) == ["started", "paused"]
    assert "protection" in house.events("paused")["t"][0]
    assert house.counts("plug_warning") == {"t": 1}


def test_a_retry_that_holds_resumes_the_run_which_gets_its_time_and_no_more(open_house):
    house = overloaded(open_house, HEATER)
    house.run_to(20)
    house.at_plugs(lambda plug, now: plug.draw(1.5, now))
    house.run_to(400)
    assert story(house) == ["started", "paused", "resumed", "finished"]
    assert "retry" in house.events("resumed")["t"][0]
    assert [at for at, _, _ in house.switchings()["t"]] == pytest.approx([0, 10, 40, 270], abs=5)


def test_a_retry_that_holds_after_a_cancel_is_switched_off_once(open_house):
    house = overloaded(open_house)
    house.run_to(20)
    house.tell("command", "cancel")
    house.at_plugs(lambda plug, now: plug.draw(1.5, now))
    house.run_to(200)
    assert house.causes()["t"][2:] == [(True, "protection"), (False, "command")]
    assert story(house) == ["started", "paused"]


def test_a_person_may_switch_on_after_the_last_retry_and_the_next_trip_is_told_too(open_house):
    house = overloaded(open_house, max_power_retries=1)
    house.run_to(200)
    house.at_plugs(lambda plug, now: plug.press(now))
    house.run_to(400)
    assert story(house) == ["started", "paused", "resumed", "paused"]
    assert house.counts("plug_warning") == {"t": 2}


def test_retries_are_known_as_such_after_a_restart_of_hemsd(open_house):
    house = overloaded(open_house)
    house.run_to(15)
    restart_hemsd(house, 5)
    house.run_to(300)
    assert story(house) == ["started", "paused"]


def test_the_guard_sheds_a_load_that_hangs_on_one_phase_of_three(open_house):
    meter = '[meter]\ntopic = "house"\nunit = "W"\n'
    plug = VARIATIONS["tasmota_three_phases"]
    house = open_house(LONG_HEATER, variations={"t": plug}, tables=meter, site='max_power = "5 kW"')
    house.start_all()
    house.run_to(100)
    house.send("house", "6000")
    assert house.causes() == {"t": [(True, "command"), (False, "command")]}


def test_a_plug_that_cannot_be_asked_is_not_silent_and_its_start_button_is_caught(open_house):
    machine = MACHINE + 'trigger = "power"\nearliest = "03:00"\nfinish_by = "07:00"'
    house = open_house(machine, variations={"z": VARIATIONS["zigbee_no_get"]}, draw_kw=0.001)
    house.at_plugs(lambda plug, now: plug.press(now))
    house.run_to(600)
    assert house.state("plug_available") == {"z": True}
    house.at_plugs(lambda plug, now: plug.draw(2.0, now))
    house.run_to(900)
    assert house.causes() == {"z": [(True, "button"), (False, "command")]}
    assert (house.state(), house.counts("plug_silent")) == ({"z": "scheduled"}, {"z": 0})


@pytest.mark.parametrize("name", ["zigbee", "zigbee_attributes", "zigbee_no_get"])
@pytest.mark.parametrize("appliance", [LONG_HEATER, MACHINE])
def test_a_zigbee_plug_that_only_rejoins_is_no_event(open_house, name, appliance):
    house = open_house(appliance, variations={name: VARIATIONS[name]})
    house.start_all()
    house.run_to(100)
    house.at_plugs(lambda plug, now: plug.rejoin(now))
    house.run_to(200)
    assert (story(house), house.causes()) == (["started"], {name: [(True, "command")]})


def on_since_its_start(open_house):
    """A Shelly that came on as it got power, so that its status names `init` for as long as it stays on."""
    house = open_house(MACHINE, variations={"s": Variation(VARIATIONS["shelly"].settings, {"after_power_cut": "on"})})
    house.at_plugs(lambda plug, now: plug.reboot(now))
    house.run_to(30)
    house.start_all()
    house.run_to(200)
    return house


def test_a_shelly_that_has_been_on_since_its_start_has_not_restarted(open_house):
    house = on_since_its_start(open_house)
    restart_hemsd(house, 30)
    house.run_to(400)
    assert story(house) == ["started"]


@pytest.mark.parametrize("unheard_s", [None, 5, 300])
def test_a_shelly_that_restarts_to_on_again_has_restarted_even_while_hemsd_was_down(open_house, unheard_s):
    house = on_since_its_start(open_house)
    if unheard_s is None:
        house.at_plugs(lambda plug, now: plug.reboot(now))
    else:
        restart_hemsd(house, 100 + unheard_s, lambda plug, now: plug.reboot(now - unheard_s))
    house.run_to(700)
    assert story(house) == ["started", "paused", "resumed"]
    assert "lost power" in house.events("paused")["s"][0]


def test_a_shelly_that_restarted_to_on_while_hemsd_was_down_does_not_start_a_waiting_run(open_house):
    house = open_house(variations={"s": Variation(VARIATIONS["shelly"].settings, {"after_power_cut": "on"})})
    house.tell("request", {"earliest": "03:00"})
    house.run_to(100)
    restart_hemsd(house, 300, lambda plug, now: plug.reboot(now - 200))
    house.run_to(430)
    assert (house.causes(), house.state()) == ({"s": [(True, "boot"), (False, "command")]}, {"s": "scheduled"})


def test_a_zigbee_plug_that_drops_the_timer_still_runs_its_time_while_hemsd_lives(open_house):
    plug = Variation({"type": "zigbee2mqtt", "topic": "z", "timer": True}, {"drops_on_time": True})
    house = open_house(HEATER + 'when_stopped = "off"', variations={"z": plug})
    house.start_all()
    assert house.plugs["z"].timers == {}
    house.run_to(260)
    assert house.switchings() == {"z": [(0, True, "command"), (240, False, "command")]}
