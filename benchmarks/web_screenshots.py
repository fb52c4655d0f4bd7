"""Takes the manual's pictures of the status page from the real daemon: python -m benchmarks.web_screenshots FOLDER"""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from PIL import Image
from playwright.sync_api import Browser, expect

from hemsd.model.time import HOUR
from hemsd.simulation.demo.story import PRICES_CT
from tests.web.chromium import find_chromium, headless
from tests.web.site import Site, running_site

DOWN_TO_THE_FRONT_PX = 1346
MIDNIGHT_IN_BERLIN = 1_805_065_200
BASE_LOAD_W = (200,) * 6 + (500, 700) + (300,) * 9 + (600, 1400, 1100, 700, 600, 400, 300)
APPLIANCES = """
[appliances."Water heater"]
power = "2 kW"
duration = "2h"
repeat = "daily"
ideal_start = "08:00"
finish_by = "17:00"
plug = { type = "shelly", topic = "boiler" }
[appliances.Washer]
power = "1.5 kW"
duration = "2h"
plug = { type = "zigbee2mqtt", topic = "washer" }
[appliances.Car]
power = "3.7 kW"
duration = "3h"
finish_by = "07:00"
plug = { type = "shelly", topic = "garage" }
[appliances.Dishwasher]
power = "1.8 kW"
duration = "2h"
finish_by = "07:00"
plug = { type = "tasmota", topic = "dishwasher" }
[appliances.Dryer]
power = "900 W"
duration = "90m"
plug = { type = "tasmota", topic = "dryer" }
"""


@contextmanager
def second_evening(folder: Path) -> Iterator[Site]:
    """A made-up home with a day behind it, one run under way and several waiting."""
    base_load = ", ".join(f'"{watts} W"' for watts in BASE_LOAD_W)
    site_table = f'max_power = "17 kW"\nbase_load = [{base_load}]'
    with running_site(folder, MIDNIGHT_IN_BERLIN, zone="Europe/Berlin", site=site_table, appliances=APPLIANCES) as site:
        site.send_prices([cents / 100 for cents in (PRICES_CT * 3)[:60]])
        site.pass_hours(18)
        site.send("appliance/Car/request", {})
        site.pass_hours(24)
        site.send("appliance/Car/request", {})
        site.send("appliance/Washer/command", "start_now")
        site.stage.run_until(site.stage.now + HOUR * 2 // 3)
        site.send("appliance/Dishwasher/request", {})
        yield site


def photograph(browser: Browser, url: str, scheme: str, width: int, height: int | None) -> Image.Image:
    """With no height, the whole page."""
    phone = width < 600
    viewport = {"width": width, "height": height or 800}
    with browser.new_context(viewport=viewport, color_scheme=scheme, has_touch=phone, locale="en-GB") as context:
        page = context.new_page()
        page.goto(url)
        expect(page.locator("#timeline svg")).to_be_visible()
        return Image.open(io.BytesIO(page.screenshot(full_page=height is None))).convert("RGB")


def save(picture: Image.Image, file: Path) -> None:
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(file, optimize=True)
    click.echo(f"{file}: {file.stat().st_size // 1024} KiB")


def side_by_side(tall: Image.Image, columns: int) -> Image.Image:
    height = -(-tall.height // columns)
    sheet = Image.new("RGB", (tall.width * columns, height), tall.getpixel((0, 0)))
    for column in range(columns):
        sheet.paste(tall, (tall.width * column, -height * column))
    return sheet


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    if (program := find_chromium()) is None:
        raise click.ClickException("There is no chromium on the PATH. On Debian: sudo apt install chromium")
    with tempfile.TemporaryDirectory() as state, second_evening(Path(state)) as site, headless(program) as browser:
        save(photograph(browser, site.url, "light", 1100, DOWN_TO_THE_FRONT_PX), folder / "status-page.png")
        save(side_by_side(photograph(browser, site.url, "dark", 360, None), 3), folder / "status-page-phone.png")


if __name__ == "__main__":
    main()
