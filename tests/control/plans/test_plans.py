"""Whatever the home, a plan keeps every window and limit, or names what it could not keep."""

import random
from itertools import combinations, pairwise

import pytest

from hemsd.model.load import Draw, peak_kw, slot_averages_kw
from hemsd.model.plan import Plan
from hemsd.model.run import SLACK_S
from hemsd.model.time import HOUR, MINUTE, total_seconds
from tests.control.homes import DW, House, appliance


def clock(minutes):
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def random_house(chance):
    tables, names = [], "abcd"[: chance.randint(1, 4)]
    for index, name in enumerate(names):
        minutes, ideal = chance.choice((20, 60, 95, 120, 240)), chance.randrange(0, 1440, 10)
        keys = {"finish_by": clock(ideal + minutes + chance.randrange(0, 600, 15)), "priority": chance.randint(0, 1)}
        if chance.random() < 0.6:
            keys |= {"repeat": "daily", "ideal_start": clock(ideal), "earliest": clock(ideal - chance.randrange(400))}
        elif chance.random() < 0.4:
            keys["quiet_hours"] = f"{clock(ideal)}-{clock(ideal + 300)}"
        if chance.random() < 0.4:
            keys |= {"interruptible": True, "min_on": "20m", "min_off": chance.choice((None, "30m"))}
        if index and chance.random() < 0.3:
            keys[chance.choice(("after", "not_with"))] = names[index - 1]
        tables.append(appliance(name, f"{chance.choice((0.6, 1, 2, 3))} kW", f"{minutes}m", **keys))
    site = {"base_load": [f"{chance.choice((100, 300, 900))} W" for _ in range(24)]}
    site["max_power"] = chance.choice((None, "4 kW", "5.5 kW"))
    planner = {
        "slot": chance.choice(("1h", "1h", "30m")),
        "par_limit": chance.choice(("unscheduled", "unscheduled", "70%", 3, "off")),
        "preference": chance.choice(("cheapest", "balanced", "soonest")),
    }
    house = House(*tables, at=clock(chance.randrange(1440)), site=site, planner=planner, days=0, latency_s=0.25)
    house.send(house.daily_prices(range(-1, 3), [chance.randint(-8, 40) for _ in range(24)]))
    return house


def check(house, plan):
    home, edges = house.home, [*(slot.start for slot in plan.slots), plan.slots[-1].end]
    named = {(problem.type, problem.appliance) for problem in plan.problems}
    load = [Draw(s.start, s.end, home.base_load_kw[int(house.text(s.start)[:2])]) for s in plan.slots]
    for run in plan.runs:
        settings = home.appliances[run.appliance]
        assert run.reason.endswith(".")
        if total_seconds(run.blocks) < run.ideal.seconds:
            assert ("no_room", run.appliance) in named or run.finish_by > edges[-1]
            continue
        assert total_seconds(run.blocks) == run.ideal.seconds
        assert settings.interruptible or len(run.blocks) == 1
        assert run.blocks[-1].end <= run.finish_by + SLACK_S or ("deadline_at_risk", run.appliance) in named
        earliest = settings.earliest.last_until(run.ideal.start, home.zone) if "@" in run.key else run.ideal.start
        assert run.blocks[0].start >= earliest
        quiet = [span for window in settings.quiet_hours for span in window.spans(edges[0], edges[-1], home.zone)]
        assert not any(block.overlap_s(*span) for block in run.blocks for span in quiet)
        assert all(later.start - earlier.end >= settings.min_off_s for earlier, later in pairwise(run.blocks))
        load += settings.profile.draws(run.blocks)
    for one, other in combinations(plan.runs, 2):
        if one.appliance in (other.appliance, *home.appliances[other.appliance].not_with):
            assert not any(block.overlap_s(*span) for block in one.blocks for span in other.blocks)
    assert peak_kw(load, plan.made_at, edges[-1]) <= (home.max_power_kw or 99) + 1e-6
    if plan.peak_limit_kw is not None:
        assert plan.scheduled.peak_kw <= plan.peak_limit_kw + 1e-6 or ("peak_explained", None) in named
        assert max(slot_averages_kw(load, edges)) <= plan.peak_limit_kw + 1e-6


@pytest.mark.parametrize("seed", range(24))
def test_no_plan_breaks_a_window_or_a_limit_without_naming_it(seed):
    chance = random.Random(seed)
    house = random_house(chance)
    for _ in range(5):
        house.request(chance.choice(list(house.outlets)))
        house.wait(chance.randrange(4 * HOUR))
    for plan in house.of(Plan):
        check(house, plan)
    house.wait(2 * MINUTE)
    real = [Draw(*span, house.home.appliances[name].profile.peak_kw) for name, outlet in house.outlets.items()
            for span in outlet.spans(house.now)]  # fmt: skip
    assert peak_kw(real, 0, house.now) <= (house.home.max_power_kw or 99) - 0.1 + 1e-6


def limit_of(par_limit, **site):
    tables = [appliance(name, "2 kW", repeat="daily", earliest="00:00", ideal_start="18:00") for name in "ab"]
    return House(*tables, at="00:00", site=site, planner={"par_limit": par_limit})


@pytest.mark.parametrize(("par_limit", "expected_kw"), [("unscheduled", 4.5), ("70%", 3.15), (3, 2.5), ("off", None)])
def test_the_par_limit_follows_its_setting(par_limit, expected_kw):
    plan = limit_of(par_limit, base_load="500 W").plan
    assert (plan.peak_limit_kw, plan.problems) == (pytest.approx(expected_kw), ())
    assert plan.scheduled.peak_kw == (4.5 if expected_kw in (4.5, None) else 2.5)


def test_a_ratio_gives_the_same_limit_all_day():
    house = limit_of(3, base_load="500 W")
    house.until("12:00+1")
    assert {round(plan.peak_limit_kw, 6) for plan in house.of(Plan)} == {2.5}


def test_a_par_limit_that_no_plan_can_meet_is_raised_and_named():
    house = limit_of("20%")
    assert house.plan.peak_limit_kw <= 2
    assert "0.8 kW" in house.problems()["par_limit_raised"]


def test_the_limit_does_not_loosen_as_runs_are_put_off_nor_tighten_as_they_finish():
    house = House(DW, appliance("b"), at="18:00", planner={"par_limit": "unscheduled"})
    house.request("dw", finish_by="07:00")
    house.until("21:00")
    house.request("b", finish_by="07:00")
    house.until("17:00+1")
    assert {plan.peak_limit_kw for plan in house.of(Plan) if plan.made_at > house.time("18:00")} == {1}
    assert sorted(house.ran("dw") + house.ran("b")) == ["01:00+1-03:00+1", "03:00+1-05:00+1"]


def test_with_no_load_there_is_no_par():
    assert House(DW).plan.scheduled.par is None


def test_a_cancelled_run_does_not_break_the_limit_that_it_leaves_behind():
    house = House(DW, planner={"par_limit": "unscheduled"})
    house.command("dw", "start_now")
    house.wait(9)
    house.command("dw", "cancel")
    assert not house.notices("par_limit_raised")


@pytest.mark.parametrize("slot", ["1h", "15m"])
def test_replanning_with_nothing_new_moves_nothing(slot):
    pump = appliance("pump", duration="200m", interruptible=True)
    house = House(pump, DW, at="08:20", planner={"slot": slot, "preference": "balanced"}, latency_s=0.3)
    for name in ("pump", "dw"):
        house.request(name, finish_by="06:00")
    announced = house.planned("pump"), house.planned("dw")
    for at in ("12:10", "13:31", "02:07+1", "03:44+1"):
        house.until(at)
        house.restart(at)
    house.until("08:00+1")
    assert (house.ran("pump"), house.ran("dw")) == announced


@pytest.mark.parametrize("preference", ["cheapest", "soonest"])
def test_a_start_in_mid_slot_is_compared_like_with_like(preference):
    planner = {"par_limit": "unscheduled", "preference": preference}
    house = House(appliance("a", "2 kW", "1h"), at="20:30", site={"base_load": "200 W"}, planner=planner)
    house.request("a")
    plan = house.plan
    assert plan.scheduled.par == pytest.approx(plan.unscheduled.par)
    assert plan.scheduled.peak_kw == pytest.approx(2.2 if preference == "cheapest" else 1.2)
    assert max(slot.unscheduled_kw for slot in plan.slots) == plan.unscheduled.peak_kw


def test_a_peak_from_under_yesterdays_limit_is_explained_and_is_no_problem_of_the_home():
    tables = appliance("a", "2 kW"), appliance("b", "2 kW")
    house = House(*tables, at="08:00", site={"base_load": "300 W"}, planner={"par_limit": "unscheduled"})
    for name in "ab":
        house.command(name, "start_now")
    for name, at in (("a", "18:00"), ("b", "21:00")):
        house.until(at)
        house.request(name, finish_by="07:00")
    house.until("12:00+1")
    assert (house.plan.scheduled.peak_kw, house.plan.peak_limit_kw) == pytest.approx((4.3, 2.3))
    assert "4.3 kW at 02:00" in house.plan.problems[0].message
    assert house.problems() == {}
