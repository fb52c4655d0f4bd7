import os
from contextlib import ExitStack

import pytest

from hemsd.web import routes
from tests.daemon.probe import PATIENCE_S
from tests.web.chromium import find_chromium, headless
from tests.web.site import running_site


@pytest.fixture(autouse=True)
def patient_routes(monkeypatch):
    monkeypatch.setattr(routes, "ANSWER_WITHIN_S", PATIENCE_S)


@pytest.fixture
def make_site(tmp_path):
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(running_site(tmp_path, **settings))


@pytest.fixture
def site(make_site):
    return make_site()


@pytest.fixture(scope="module")
def browser():
    """Not for the session: playwright keeps an event loop running in this thread, which other tests must not meet."""
    from playwright.sync_api import expect

    if (program := find_chromium()) is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("There is no chromium on the PATH. On Debian: sudo apt install chromium")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with headless(program) as running:
        yield running


@pytest.fixture
def page(browser):
    """A phone, far from the home's zone. Any exception in the page, or breach of its policy, fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 390, "height": 844}, timezone_id="America/Los_Angeles") as context:
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("console", lambda line: faults.append(line.text) if is_fault(line) else None)
        yield tab
    assert not faults


def is_fault(line) -> bool:
    # A refusal is logged as a failed load, and several tests ask for one.
    return line.type == "error" and not line.text.startswith("Failed to load resource")
