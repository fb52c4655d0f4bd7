import gc
from collections.abc import Iterator

import pytest

from hemsd.simulation.broker import PrivateBroker
from tests.daemon.probe import Probe
from tests.programs import tool


@pytest.fixture
def broker() -> Iterator[PrivateBroker]:
    """A broker of this test's own, on a free loopback port."""
    with PrivateBroker() as private:
        yield private


@pytest.fixture
def probe(broker: PrivateBroker) -> Iterator[Probe]:
    """A client that hears everything on `broker`."""
    with Probe(broker.settings) as client:
        yield client


def pytest_collection_finish() -> None:
    """Every full garbage collection would otherwise walk all the libraries that the tests have imported."""
    gc.collect()
    gc.freeze()


def pytest_runtest_setup(item: pytest.Item) -> None:
    if item.get_closest_marker("mosquitto"):
        for program in ("mosquitto", "mosquitto_passwd"):
            tool(program, "mosquitto")
        tool("openssl", "openssl")
