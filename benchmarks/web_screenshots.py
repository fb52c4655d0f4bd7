"""Takes the manual's pictures of the page from the real daemon: python -m benchmarks.web_screenshots FOLDER"""

import io
import tempfile
from pathlib import Path

import click
from PIL import Image
from playwright.sync_api import Browser, Page, expect

from hemsd.web.routes import STATIC
from tests.web.chromium import find_chromium, headless
from tests.web.scenes import HOME, scenes
from tests.web.site import running_site

PHONE = {"width": 390, "height": 844}
DESKTOP = {"width": 1100, "height": 800}
ICONS_PX = (180, 192, 512)


def photograph(page: Page, scheme: str = "light", whole: bool = False) -> Image.Image:
    page.emulate_media(color_scheme=scheme)
    page.wait_for_timeout(150)
    return Image.open(io.BytesIO(page.screenshot(full_page=whole))).convert("RGB")


def save(picture: Image.Image, file: Path) -> None:
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(file, optimize=True)
    click.echo(f"{file}: {file.stat().st_size // 1024} KiB")


def side_by_side(pictures: list[Image.Image], gap_px: int = 12) -> Image.Image:
    width = sum(picture.width + gap_px for picture in pictures) - gap_px
    sheet, left = Image.new("RGB", (width, max(picture.height for picture in pictures)), "gray"), 0
    for picture in pictures:
        sheet.paste(picture, (left, 0))
        left += picture.width + gap_px
    return sheet


def draw_icons(browser: Browser) -> None:
    """Phones cut their own shape from an icon, so it is filled to its corners and the house keeps to the middle."""
    drawing = (STATIC / "icon.svg").read_text().replace('viewBox="0 0 32 32"', 'viewBox="-3 -3 38 38"')
    for size in ICONS_PX:
        page = browser.new_page(viewport={"width": size, "height": size})
        page.set_content(f'<body style="margin: 0; display: grid; background: #0f766e">{drawing}')
        save(photograph(page), STATIC / f"icon-{size}.png")


def go_through_the_day(browser: Browser, folder: Path, every_state: bool) -> None:
    phone = browser.new_page(viewport=PHONE, has_touch=True, is_mobile=True, locale="en-GB")
    desktop, phones = browser.new_page(viewport=DESKTOP, locale="en-GB"), []
    with tempfile.TemporaryDirectory() as state, running_site(Path(state), **HOME) as site:
        for number, scene in enumerate(scenes(site)):
            for page in (phone, desktop):
                if scene == "offline":
                    expect(page.locator("#lost")).not_to_be_empty()
                else:
                    page.goto(site.url)
                    expect(page.locator(".appliance").first).to_be_visible()
            if every_state:
                save(photograph(phone, ("light", "dark")[number % 2], whole=True), folder / f"{number:02} {scene}.png")
            if scene == "at rest":
                phones.append(photograph(phone))
            if scene == "under way":
                phone.get_by_role("button", name="More").last.click()
                phone.evaluate("scrollTo(0, document.body.scrollHeight)")
                phones.append(photograph(phone))
                save(photograph(desktop, whole=True), folder / "status-page.png")
                desktop.get_by_role("link", name="Details").click()
                save(photograph(desktop, whole=True), folder / "status-page-details.png")
            if scene == "stalled":
                save(side_by_side([*phones, photograph(phone, "dark")]), folder / "status-page-phone.png")


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--states", is_flag=True, help="Also take the whole page on a phone in every state.")
@click.option("--icons", is_flag=True, help="Also draw the home screen's icons anew, from icon.svg.")
def main(folder: Path, states: bool, icons: bool) -> None:
    if (program := find_chromium()) is None:
        raise click.ClickException("There is no chromium on the PATH. On Debian: sudo apt install chromium")
    with headless(program) as browser:
        if icons:
            draw_icons(browser)
        go_through_the_day(browser, folder, states)


if __name__ == "__main__":
    main()
