"""The first view, as someone in the kitchen meets it on a phone of 390 by 844 px."""

import re

import pytest
from playwright.sync_api import expect

from hemsd.settings.loading import parse_config
from hemsd.web.board import Board
from tests.web.looking import button, card, catch_up, overflow_px
from tests.web.scenes import HOME, plug, scenes
from tests.web.site import APPLIANCES, FALLING

JARGON = re.compile(
    r"\w_\w|\b(PAR|slots?|front|pareto|preference|(non-)?shiftable|ideal|horizon|deadline|repeats?|requests?|trigger|idle"
    r"|margin|priority|profile|interruptible|(un)?scheduled|dry run|broker|mqtt|topic|feed|tariff|token|peak|relay"
    r"|stalled|base load|quiet hours|settings|undefined|null|NaN|false)\b",
    re.IGNORECASE,
)
MACHINES = APPLIANCES.replace('"dish" }', '"dish" }\nends = "itself"\nfinish_by = "07:00"')
EXPECTED = {
    # For each scene: what a banner says, and an appliance with its words and its main button.
    "no prices": ("^$", "Washing machine", "Its plug is off", "Run without waiting"),
    "at rest": ("^$", "Dishwasher", "Not running", "Ready by 07:00"),
    "switched on by hand": ("^$", "Dishwasher", "1800 W.*Switched on by hand", "Ready by 07:00"),
    "under way": ("^$", "Dishwasher", "Running until about 20:06.*Next: tomorrow 02:00.04:00", "Stop"),
    "switched off by hand": ("^$", "Car", "Switched off by hand", "Carry on now"),
    "stalled": ("Stopped part-way: Dishwasher", "Dishwasher", "0 W.*Is its door open", "It's finished"),
    "unreachable": ("No answer from Car, Water heater", "Car", "Its plug doesn't answer", "Try now"),
    "heater may be on": ("Water heater may still be on", "Washing machine", "1500 W.*use its own button", "More"),
    "paused": ("No answer from Car.*Everything is paused", "Car", "Its plug doesn't answer", "Try now"),
    "everything at once": ("may still be on.*only practising", "Car", "On hold", "Carry on now"),
    "offline": ("may still be on", "Dishwasher", "^[^W]*Stopped part-way", "It's finished"),
}


def words(text):
    return re.compile(text.replace(" ", r"\s"), re.DOTALL)


def expect_a_good_first_screen(page):
    first = page.locator(".appliance").first.get_by_role("button").first
    expect(first).to_be_in_viewport(ratio=1)
    assert (page.evaluate("scrollY"), overflow_px(page)) == (0, 0)
    assert JARGON.findall(page.locator("body").inner_text()) == []


def test_every_state_has_plain_words_and_the_first_button_on_the_first_screen(page, make_site):
    site, seen = make_site(**HOME), []
    page.goto(site.url)
    for scene in scenes(site):
        banner, label, said, main = EXPECTED[scene]
        catch_up(page)
        expect(page.locator("#banners")).to_contain_text(words(banner))
        expect(card(page, label)).to_contain_text(words(said))
        expect(card(page, label).get_by_role("button").first).to_contain_text(main)
        expect_a_good_first_screen(page)
        seen.append(scene)
    assert seen == list(EXPECTED)
    expect(page.get_by_role("alert")).to_contain_text("No contact")
    expect(button(page, "It's finished")).to_be_disabled()


def test_a_machine_with_no_plug_is_left_to_its_own_timer(page, make_site):
    site = make_site(appliances='[appliances.dishwasher]\nkind = "dishwasher"\n')
    site.send_prices()
    page.goto(site.url)
    expect(card(page, "Dishwasher")).to_contain_text("Tap below to get the best time")
    card(page, "Dishwasher").get_by_role("button").first.click()
    expect(card(page, "Dishwasher")).to_contain_text("set its own timer")


def test_a_boost_can_be_left_to_finish_in_the_cheap_hours(page, make_site):
    site = make_site(appliances=f"{APPLIANCES}interruptible = true")
    site.send_prices()
    site.send("appliance/heater/command", "start_now")
    site.pass_hours(0.25)
    page.goto(site.url)
    button(page, "Finish when it's cheap: Heater").click()
    expect(card(page, "Heater")).to_contain_text(words("Carries on at 00:"))


def test_no_pile_of_problems_or_length_of_label_pushes_the_button_off(page, site):
    site.send_prices()
    status, label = site.status(), "Grandmother's washing machine, downstairs by the garden door"
    kinds = ("off_owed", "left_on", "stalled", "plug_silent", "no_draw", "no_room", "deadline_at_risk", "over_limit")
    kinds += ("controller_failed", "store_unwritable", "clock_behind", "planner_failed", "one_of_a_later_version")
    status["problems"] = [
        {"type": kind, "message": "max_power", "appliance": name, "label": label} for kind in kinds for name in "abc"
    ]
    status["appliances"][0]["label"] = label
    status["home"] |= {"paused": True, "dry_run": True}
    page.route("**/api/status*", lambda route: route.fulfill(json=status | {"power_kw": {}}))
    page.goto(site.url)
    expect_a_good_first_screen(page)
    page.get_by_text("13 more to look at").click()
    expect(page.get_by_text("Something needs a look.")).to_be_visible()
    assert JARGON.findall(page.locator("body").inner_text()) == []


def test_a_wash_by_keyboard_is_refused_in_plain_words_and_only_cut_after_asking(page, make_site):
    site, keys = make_site(appliances=MACHINES), page.keyboard
    site.send_prices()
    page.goto(site.url)
    dishwasher = card(page, "Dishwasher")
    button(page, "More: Dishwasher").press("Enter")
    time = dishwasher.get_by_label("ready by")
    time.fill("20:30")
    time.press("Enter")
    expect(dishwasher.get_by_role("status")).to_have_text(
        "It needs 1 h, so it can't be ready by then. Pick a later time."
    )
    expect(page.locator("#events")).to_contain_text("Dishwasher needs 1 h and has 30 min")
    time.fill("23:00")
    time.press("Enter")
    expect(dishwasher).to_contain_text(words("Starts at 22:00.*Done at 23:00. Saves 0.30 EUR"))
    expect(button(page, "More: Dishwasher")).to_be_focused()

    keys.press("Shift+Tab")
    expect(button(page, "Start now: Dishwasher")).to_have_css("outline-style", "solid")
    keys.press("Enter")
    expect(button(page, "Stop: Dishwasher")).to_be_focused()
    keys.press("Enter")
    expect(button(page, "Let it finish")).to_be_focused()
    keys.press("Escape")
    expect(button(page, "Stop: Dishwasher")).to_be_focused()
    assert site.state("dishwasher")["state"] == "running"
    keys.press("Enter")
    button(page, "Yes, stop it").press("Enter")
    expect(dishwasher).to_contain_text("Cancelled at 20:00")
    assert site.state("dishwasher")["plug_reported"] is False


def test_the_main_button_promises_only_a_time_that_hemsd_keeps(page, make_site):
    site = make_site(appliances=MACHINES, site='max_power = "1.5 kW"')
    site.send_prices()
    page.goto(site.url)
    button(page, "Ready by 07:00: Dishwasher").click()
    expect(card(page, "Dishwasher").get_by_role("status")).to_contain_text("It needs more power than this home allows.")
    main = card(page, "Heater").get_by_role("button").first
    for usual, said in (("21:00", "Ready by 21:00:"), ("20:45", "Start now"), ("20:20", "Ready by 20:20 tomorrow")):
        site.send("appliance/heater/finish_by/set", usual)
        catch_up(page)
        expect(main).to_contain_text(said)
    main.dblclick(delay=120)
    expect(card(page, "Heater")).to_contain_text("Starts at 00:00")
    assert [site.state("heater")[key] for key in ("state", "finish_by")] == ["scheduled", "2027-02-02T20:20:00+05:30"]


def test_a_page_that_is_behind_still_asks_and_a_late_yes_spares_the_next_run(page, site):
    site.send_prices()
    site.send("appliance/heater/request", {})
    # A hidden tab does not poll.
    page.add_init_script("Object.defineProperty(document, 'hidden', {value: true})")
    page.goto(site.url)
    button(page, "More: Heater").click()
    site.send("appliance/heater/command", "start_now")
    button(page, "Cancel: Heater").click()
    expect(page.get_by_role("dialog")).to_contain_text("Stop Heater part-way?")
    site.pass_hours(1.1)
    site.send("appliance/heater/request", {})
    button(page, "Yes, stop it").click()
    expect(card(page, "Heater")).to_contain_text("nothing was changed")
    assert site.state("heater")["state"] == "scheduled"
    button(page, "Cancel: Heater").click()
    expect(card(page, "Heater")).to_contain_text("Cancelled at 21:06")


@pytest.mark.parametrize("usual", ["22:00", "08:00"], ids=["today", "tomorrow"])
def test_a_repeat_is_skipped_once(page, make_site, usual):
    site = make_site(appliances=f'{APPLIANCES}repeat = "daily"\nearliest = "{usual}"\nfinish_by = "10:00"')
    site.send_prices()
    before = site.status()["appliances"][1]["runs"]
    page.goto(site.url)
    expect(card(page, "Heater")).to_contain_text(words("Also (tomorrow|Wed).*as usual"))
    button(page, "More: Heater").click()
    button(page, "Skip this time").click()
    expect(card(page, "Heater").get_by_role("status")).to_have_text("Skipped, just this once.")
    assert [run["id"] for run in site.status()["appliances"][1]["runs"]] == [run["id"] for run in before[1:]]


def test_a_plug_that_has_left_the_settings_can_be_forgotten(page, site):
    site.send("appliance/dishwasher/command", "start_now")
    plug(site, "dishwasher", "disconnect")
    site.reload(appliances="[appliances." + APPLIANCES.split("[appliances.")[2])
    site.pass_hours(0.05)
    page.goto(site.url)
    button(page, "It's off: Dishwasher").click()
    button(page, "Yes, it is off").click()
    expect(page.locator(".banner")).to_have_count(0)
    assert [problem["type"] for problem in site.status()["problems"]] == ["feed_missing"]
    assert site.call("POST", "/api/command", {"appliance": "dishwasher", "command": "forget_plug"}).code == 409


def test_the_strip_tells_cheap_dear_and_estimates_without_colour_and_gives_credit(page, site, tmp_path):
    site.send_prices([0.9, 0.9, 0.3, 0.3, 0.3, 0.3, 0.1, -0.05, *[0.3] * 12])
    page.goto(site.url)
    expect(page.locator("#clock")).to_have_text("Power is expensive now")
    expect(page.locator("#price-summary")).to_have_text(words("^Cheap 02:00.+04:00. Striped prices are estimates.$"))
    bars = page.locator("#strip .bar")
    for word, first, last in (("Expensive", 0, 1), ("Cheap", 6, 7)):
        mark, left, right = (
            each.bounding_box() for each in (page.locator("#strip").get_by_text(word), bars.nth(first), bars.nth(last))
        )
        assert mark["x"] < (left["x"] + right["x"] + right["width"]) / 2 < mark["x"] + mark["width"]
    fills = bars.evaluate_all("bars => bars.map((bar) => getComputedStyle(bar).fill.includes('hatch'))")
    assert fills == [False] * 20 + [True] * 4
    strip = page.get_by_role("slider", name="Price by time")
    strip.press("PageUp")
    expect(strip).to_have_attribute("aria-valuetext", words("Tomorrow 02:00, 0.10 EUR per kWh, cheap"))

    site.send_prices([0.3] * len(FALLING))
    catch_up(page)
    expect(page.locator("#price-summary")).to_have_text("The price hardly changes.")

    # No daemon runs on these settings, so nothing is fetched.
    home = parse_config(f'[prices]\nservice = "awattar"\narea = "DE"{APPLIANCES}', tmp_path / "hemsd.toml").home
    status = site.status() | {"price_credit": Board(home).document(0)["price_credit"], "power_kw": {}}
    page.route("**/api/status*", lambda route: route.fulfill(json=status))
    page.reload()
    expect(page.get_by_role("link", name="aWATTar")).to_have_attribute("href", home.prices.credit.url)
