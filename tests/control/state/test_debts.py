"""A heater that hemsd switched on is switched off, whatever becomes of its run, its name or the settings."""

import pytest

from hemsd.control.events import HealthChanged, Reloading, Stopping
from hemsd.control.state.debts import address, former_plugs
from hemsd.model.plug import Plug, PlugReport
from hemsd.model.time import HOUR, MINUTE
from hemsd.simulation.rig import Outlet
from tests.control.homes import House, appliance, cycle, home_of, metered

HEATER = appliance("heater", "2 kW", interruptible=True)
MOVED = HEATER.replace('topic = "heater"', 'topic = "attic"')


class Flat(House):
    """Its outlets stay where they are, by topic, when the settings change."""

    def __init__(self, *tables, **options):
        super().__init__(*tables, **options)
        self.sockets = dict(self.outlets)

    def edit(self, *tables, how="restart", **settings):
        successor = home_of(*tables, **settings)
        self._handle(Reloading(successor) if how == "reload" else Stopping())
        self.kill()
        plugs = {name: each.plug for name, each in successor.appliances.items()} | former_plugs(successor, self.records)
        self.home = successor
        self.outlets = {name: self.sockets.setdefault(plug.topic, Outlet()) for name, plug in plugs.items()}
        self._advance(self.now)
        self.start()


def heating(table=HEATER, **options):
    flat = Flat(table, **options)
    flat.command(next(iter(flat.outlets)), "start_now")
    flat.until("22:30")
    return flat


@pytest.mark.parametrize("how", ["restart", "reload"])
@pytest.mark.parametrize("table", [MOVED, appliance("other")], ids=["another topic", "removed"])
def test_a_plug_that_has_left_the_settings_gets_its_off_however_long_it_is_away(table, how):
    flat = heating()
    flat.sockets["heater"].reachable = False
    flat.edit(table, how=how)
    flat.until("01:00+1")
    flat.edit(table)
    flat.wait(MINUTE)
    assert "heater" in flat.problems()["off_owed"]
    flat.sockets["heater"].reachable = True
    flat.wait(2 * MINUTE)
    assert (flat.sockets["heater"].on, "off_owed" in flat.problems(), flat.records["debt"]) == (False, False, {})


def test_the_run_goes_on_at_the_new_plug_once_the_old_one_is_off():
    flat = heating(site={"max_power": "3 kW"}, latency_s=1)
    flat.edit(MOVED, site={"max_power": "3 kW"})
    flat.until("06:00+1")
    (old,), (new,) = (flat.sockets[topic].spans(flat.now) for topic in ("heater", "attic"))
    assert old.end <= new.start
    assert old.seconds + new.seconds == pytest.approx(2 * HOUR, abs=5)


@pytest.mark.parametrize("how", ["restart", "reload"])
@pytest.mark.parametrize("keys", [{}, {"repeat": "daily", "ideal_start": "22:00"}], ids=["request", "repeat"])
def test_a_renamed_heater_finishes_its_run_once(keys, how):
    table = appliance("heater", "2 kW", interruptible=True, **keys)
    flat = heating(table)
    flat.edit(table.replace("appliances.heater", "appliances.tank"), how=how)
    flat.until("20:00+1")
    assert (flat.ran("tank"), list(flat.records["plug"])) == (["22:00-00:00+1"], ["tank"])


def test_a_dry_run_may_not_send_the_off_and_says_so_until_the_plug_is_off():
    flat = heating()
    flat.edit(HEATER, site={"dry_run": True})
    flat.until("12:00+1")
    assert flat.commands("heater") == [True] and not flat.notices("finished")
    assert "dry run" in flat.problems()["off_owed"]
    flat.press("heater")
    flat.wait(5)
    assert "off_owed" not in flat.problems()


def test_the_off_is_sent_when_the_dry_run_ends():
    flat = heating()
    flat.edit(HEATER, site={"dry_run": True})
    flat.until("23:00")
    flat.edit(HEATER)
    assert flat.ran("heater") == ["22:00-23:00"] and not flat.outlets["heater"].on


def test_a_cycle_whose_plug_has_left_the_settings_keeps_its_power_until_a_person_takes_over():
    flat = heating(appliance("dw", ends="itself"))
    flat.edit(HEATER)
    flat.until("12:00+1")
    assert flat.sockets["dw"].on and "cycle" in flat.problems()["off_owed"]
    assert [flat.command("dw", "forget_plug").status for _ in range(2)] == ["accepted", "rejected"]
    assert (flat.problems(), flat.records["debt"]) == ({}, {})


@pytest.mark.parametrize("lost", [["run"], ["run", "plug"]], ids=str)
def test_a_heater_whose_records_are_lost_is_still_switched_off(lost):
    flat = heating()
    for kind in lost:
        flat.records[kind].clear()
    flat.restart("22:31")
    assert not flat.outlets["heater"].on


@pytest.mark.parametrize("ends", ["timer", "itself"])
def test_an_off_that_is_unconfirmed_at_a_restart_is_sent_again(ends):
    flat = heating(appliance("heater", ends=ends))
    flat.outlets["heater"].reachable = False
    flat.command("heater", "cancel")
    flat.kill()
    flat.outlets["heater"].reachable = True
    flat.restart("00:20+1")
    assert (flat.ran("heater"), flat.outlets["heater"].on) == (["22:00-00:20+1"], False)


def test_a_machine_whose_off_was_given_up_goes_off_once_it_is_seen_to_be_idle():
    house = House(appliance("dw", ends="itself"), outlets=metered("dw", (120, 1000)))
    house.command("dw", "start_now")
    house.until("00:39+1")
    house.outlets["dw"].reachable = False
    house.until("09:00+1")
    house.outlets["dw"].reachable = True
    house.load("dw", cycle())
    house.until("12:00+1")
    assert house.ran("dw") == ["22:00-09:40+1"]


def test_two_relays_of_one_device_have_different_addresses():
    plugs = Plug("tasmota", "x"), Plug("tasmota", "x", relay=2), Plug("tasmota", "x", metered=False)
    assert [address(plug) == address(plugs[0]) for plug in plugs] == [True, False, True]


@pytest.mark.parametrize("ends", ["timer", "itself"])
@pytest.mark.parametrize("how", ["first contact", "reboot"])
def test_a_plug_that_is_found_on_counts_as_load_and_says_so(how, ends):
    tables = appliance("a", "2 kW", ends=ends), appliance("b", "2 kW", "1h")
    house = House(*tables, site={"max_power": "3 kW"}, outlets={"a": Outlet(on=how != "reboot")}, latency_s=1)
    if how == "reboot":
        house.wait(HOUR)
        house.outlets["a"].switch(True)
        house.report("a", PlugReport(on=True, online=True, rebooted=True))
        house.wait(2)
    house.command("b", "start_now")
    house.wait(HOUR)
    assert (house.states["a"].state, house.outlets["a"].on, house.ran("b")) == ("running", True, [])
    house.press("a")
    house.wait(5)
    assert house.outlets["b"].on


def test_an_upgrade_together_with_another_topic_still_switches_the_old_plug_off():
    flat = heating()
    flat.kill()
    del flat.records["debt"], flat.records["plug"]["heater"]["address"]
    flat.edit(MOVED)
    flat.wait(MINUTE)
    assert (flat.sockets["heater"].on, flat.sockets["attic"].on) == (False, True)


def test_a_heater_that_is_found_on_after_the_whole_store_was_lost_is_switched_off():
    flat = heating()
    flat.kill()
    flat.records.clear()
    flat.start(HealthChanged("store_corrupt", "It was corrupt."))
    assert not flat.outlets["heater"].on


def test_a_heater_that_is_left_on_by_hand_is_never_called_finished_and_is_reported_in_the_end():
    house = House(appliance("heater", "2 kW", "1h"), outlets=metered("heater", (3000, 2000)))
    house.press("heater")
    house.until("01:55+1")
    assert house.problems() == {}
    house.until("12:00+1")
    assert (house.notices("finished"), "since 22:00" in house.problems()["left_on"]) == ([], True)


def test_a_heater_that_ran_on_while_hemsd_was_down_does_not_get_that_time_again():
    house = House(HEATER, at="00:00", days=0)
    house.send(house.prices("00:00", [1, 9, 9, 9, 9, 9, 1, 9]))
    house.request("heater", finish_by="08:00")
    house.until("00:35")
    house.restart("01:30")
    house.until("09:00")
    assert house.ran("heater") == ["00:00-01:30", "06:00-06:30"]
