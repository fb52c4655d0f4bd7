"""Finding things on the page as a person would."""

import re


def catch_up(page):
    """As on coming back to the tab, which spares the wait for the next poll."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def card(page, label):
    return page.locator(".appliance").filter(has=page.get_by_role("heading", name=label))


def button(page, name):
    return page.get_by_role("button", name=re.compile(name.replace(": ", " ?: ")))


def overflow_px(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")
