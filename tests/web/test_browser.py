"""The page in headless Chromium, against the real daemon."""

import io
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.web.looking import button, card, catch_up, overflow_px
from tests.web.site import APPLIANCES, FALLING

TOKEN = "sésame & 100% 鍵"


def test_the_picture_follows_the_plan_in_the_homes_time(page, site):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(site.url)
    expect(page.locator("#timeline")).to_be_hidden()
    page.get_by_role("link", name="Details 1 problem").click()
    expect(page.locator("#clock")).to_have_text("Mon 1 Feb, 20:00")
    expect(page.locator("#timeline")).to_contain_text("No prices yet")
    expect(page.locator("#problems")).to_contain_text("There are no prices yet.")
    expect(page.locator("#health")).to_contain_text("PricesProblem")

    site.send_prices([0.4, 0.3, -0.2, *FALLING[3:20]])
    site.send("appliance/dishwasher/request", {})
    expect(page.locator("#timeline .block")).to_have_count(1)
    expect(page.locator("#problems")).to_be_empty()
    assert [page.locator(f"#timeline .{kind}").count() for kind in ("price", "estimated", "limit")] == [24, 4, 1]
    dear, cheap, block = (page.locator(f"#timeline .{k}").first.bounding_box() for k in ("price", "negative", "block"))
    assert cheap["y"] == pytest.approx(dear["y"] + dear["height"], abs=0.5)
    assert cheap["height"] == pytest.approx(dear["height"] / 2, abs=0.5)
    assert block["x"] == pytest.approx(cheap["x"], abs=1)

    picture = page.get_by_role("slider")
    expect(picture).to_have_accessible_description(re.compile("Dishwasher runs from 22:00 to 23:00"))
    for _ in range(2):
        picture.press("ArrowRight")
    expect(picture).to_have_attribute(
        "aria-valuetext", re.compile(r"Mon 22:00.23:00, .0\.20 EUR/kWh, 2.kW.*Dishwasher")
    )
    page.get_by_text("The plan as a table").click()
    expect(page.locator("#slots tbody tr")).to_have_count(24)
    page.go_back()
    expect(card(page, "Dishwasher")).to_contain_text("Starts at 22:00")
    assert all(url.startswith(site.url) for url in asked)


def test_192_slots_and_hostile_names_fit_as_text_at_any_width(page, make_site):
    name, label = "<img src=x onerror=alert(1)>" + "W" * 36, "<b>$&</b>" + "W" * 55
    load = 'power = "2 kW"\nduration = "1h"\n'
    home = f'[appliances."{name}"]\n{load}[appliances.constructor]\nlabel = "{label}"\n{load}'
    site = make_site(appliances=home, planner='slot = "15m"\nhorizon = "48h"', site="dry_run = true")
    site.send_prices([number % 40 / 100 for number in range(30, 222)], each_s=900)
    site.send("appliance/<b>bold/request", {})
    page.goto(site.url)
    button(page, "Run when it's cheap").last.click()
    expect(card(page, "<b>")).to_contain_text("Would start at")
    expect(page.locator(".appliance h3")).to_have_text([name, label])
    for picture, bars, count in (("#strip", ".bar", 96), ("#timeline", ".price", 192)):
        for width in (1280, 700, 320):
            page.set_viewport_size({"width": width, "height": 740})
            room = page.locator(picture).evaluate("frame => frame.clientWidth")
            expect(page.locator(f"{picture} svg")).to_have_attribute("width", str(room))
            assert overflow_px(page) == 0
        assert page.locator(f"{picture} {bars}").count() == count
        page.goto(f"{site.url}#details")
        expect(page.locator("#events")).to_be_visible()
    expect(page.locator("#events")).to_contain_text("<b>bold")
    expect(page.locator("#events")).to_contain_text(f"{label}: Starts at")
    assert page.locator("main img, main b").count() == 0


def test_a_preference_shows_its_cost_before_it_is_applied(page, site):
    site.send_prices()
    site.send("appliance/dishwasher/request", {})
    page.goto(f"{site.url}#details")
    front = page.get_by_role("img", name="Cost against average waiting")
    expect(front).to_have_accessible_name(re.compile(r"The chosen one costs 0\.38\sEUR with 4\sh wait"))
    page.get_by_role("radio", name="Soonest").check()
    expect(page.locator("#preview")).to_have_text("Soonest would cost 0.42 EUR more and wait 4 h less per run.")
    previewed, chosen = (front.locator(kind).bounding_box() for kind in (".previewed", ".chosen"))
    assert previewed["x"] < chosen["x"] and previewed["y"] < chosen["y"]

    site.send("appliance/heater/finish_by/set", "09:00")
    catch_up(page)
    expect(page.get_by_role("radio", name="Soonest")).to_be_checked()
    assert site.status()["home"]["preference"] == "balanced"
    button(page, "Apply").click()
    expect(page.locator("#preference-answer")).to_have_text("Soonest is now in use.")
    assert site.state("dishwasher")["state"] == "running"


def test_a_loss_is_shown_as_a_loss(page, site):
    site.send_prices([0.3, 0.1, *FALLING[2:]])
    site.send("appliance/heater/request", {"earliest": "20:00", "ideal_start": "21:00"})
    site.send("appliance/heater/command", "start_now")
    page.goto(f"{site.url}#details")
    expect(page.locator("#headlines")).to_contain_text("This plan loses0.20 EUR")
    site.pass_hours(1.1)
    catch_up(page)
    expect(page.locator("#savings")).to_contain_text("Today\N{MINUS SIGN}0.20 EUR loss")
    expect(page.locator("#saved")).to_have_text("This month has cost 0.20 EUR extra.")


def test_focus_and_typing_outlast_updates_a_lost_daemon_and_new_settings(page, site):
    page.goto(site.url)
    button(page, "More: Heater").click()
    deadline = card(page, "Heater").get_by_label("ready by")
    deadline.focus()
    page.keyboard.type("06")
    site.send_prices()
    site.send("appliance/heater/request", {})
    catch_up(page)
    expect(card(page, "Heater")).to_contain_text("Starts at 00:00")

    heater, dishwasher = APPLIANCES.split("[appliances.")[:0:-1]
    tables = (heater, heater.replace("heater", "sauna"), dishwasher)
    site.reload(port=site.port, appliances="".join(f"[appliances.{table}" for table in tables))
    site.stage.stop_daemon()
    catch_up(page)
    expect(page.get_by_role("alert")).to_contain_text("No contact with hemsd. What you see is from 20:00.")
    site.stage.start_daemon()
    expect(page.get_by_role("alert", include_hidden=True)).to_be_empty()
    expect(page.locator(".appliance h3")).to_have_text(["Heater", "Sauna", "Dishwasher"])
    expect(deadline).to_be_focused()
    page.keyboard.type("45A")
    expect(deadline).to_have_value("06:45")


def test_the_token_is_entered_once_and_travels_only_in_its_header(page, make_site):
    site, sent = make_site(web=f'token = "{TOKEN}"'), []
    page.on("request", lambda request: sent.append(request.url + request.headers.get("referer", "")))
    page.goto(site.url)
    field = page.get_by_label("Access code", exact=True)
    expect(field).to_be_focused()
    field.fill("wrong")
    field.press("Enter")
    expect(page.get_by_text("That is not the code.")).to_be_visible()
    field.fill(TOKEN)
    field.press("Enter")
    page.get_by_role("link", name="Details").click()
    page.reload()
    button(page, "Sign out").click()
    expect(field).to_be_visible()
    expect(page.locator("#home")).to_be_hidden()
    assert page.evaluate("localStorage.length") == 0

    page.goto("about:blank")
    page.goto(f"{site.url}#token={quote(TOKEN)}")
    button(page, "Pause everything").click()
    page.get_by_role("dialog").get_by_role("button", name="Pause").click()
    expect(page.locator("#banners")).to_contain_text("Everything is paused.")
    button(page, "Resume").click()
    expect(button(page, "Pause everything")).to_be_visible()
    assert page.url == site.url
    assert not [address for address in sent if "same" in address]


def test_an_iphones_icon_keeps_the_token_though_its_storage_is_new(browser, make_site):
    """Chromium stands in, with the one property by which the page knows an iPhone."""
    site = make_site(web=f'token = "{TOKEN}"')

    def iphone(context, address, on_home_screen):
        page = context.new_page()
        page.add_init_script(f"navigator.standalone = {str(on_home_screen).lower()}")
        page.goto(address)
        return page

    with browser.new_context(has_touch=True, is_mobile=True) as safari, browser.new_context() as home_screen:
        page = iphone(safari, site.url, False)
        page.get_by_label("Access code").fill(f"{site.url}#token={quote(TOKEN)}")
        page.keyboard.press("Enter")
        button(page, "Add to home screen").click()
        expect(page.get_by_role("dialog")).to_contain_text("Share")
        icon = page.url
        assert page.locator("link[rel=manifest]").count() == 0
        button(page, "Done").click()
        expect(page).to_have_url(site.url)
        for address in (icon, icon + "outdated"):
            app = iphone(home_screen, address, True)
            expect(card(app, "Heater")).to_be_visible()
            assert "token" not in app.url


def test_it_can_be_installed_and_works_under_a_prefix(page, site):
    prefix, asked = f"{site.url}api/hassio_ingress/abc/", []

    def ingress(route):
        asked.append(route.request.url)
        route.fulfill(response=route.fetch(url=route.request.url.replace(prefix, site.url)))

    page.route("**/*", ingress)
    page.goto(prefix)
    button(page, "Start now: Heater").click()
    expect(card(page, "Heater")).to_contain_text("Running until 21:00")
    manifest = page.context.new_cdp_session(page).send("Page.getAppManifest")
    assert manifest["errors"] == []
    assert [manifest["manifest"][key] for key in ("startUrl", "scope", "display")] == [prefix, prefix, "kStandalone"]
    icons = {icon["url"]: int(icon["sizes"].split("x")[0]) for icon in manifest["manifest"]["icons"]}
    icons[page.locator("link[rel=apple-touch-icon]").evaluate("link => link.href")] = 180
    assert sorted(icons.values()) == [180, 192, 512]
    for url, size in icons.items():
        assert Image.open(io.BytesIO(site.call("GET", url.replace(prefix, "/")).body)).size == (size, size)
    page.unroute_all(behavior="ignoreErrors")
    assert [url for url in asked if not url.startswith(prefix)] == []


def test_another_site_can_neither_drive_nor_frame_it(browser, site):
    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<iframe src="{site.url}"></iframe>'.encode())

    post = """async ([url, mode, type]) => {
        const options = {method: "POST", mode, headers: {"Content-Type": type}, body: '{"paused": true}'};
        return fetch(url, options).then((response) => response.type, () => "blocked");
    }"""
    with ThreadingHTTPServer(("127.0.0.1", 0), Blank) as other, browser.new_context() as context:
        threading.Thread(target=other.serve_forever, args=(0.01,), daemon=True).start()
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
        assert page.evaluate(post, [f"{site.url}api/pause", "no-cors", "text/plain"]) in ("opaque", "blocked")
        assert page.evaluate(post, [f"{site.url}api/pause", "cors", "application/json"]) == "blocked"
        assert page.frames[1].url != site.url
    assert not site.status()["home"]["paused"]
