import pytest

from hemsd.simulation.services import Market, StandIn
from tests.prices.services.asking import at


@pytest.fixture
def stand_in():
    with StandIn(Market(now=lambda: at("2026-01-15T21:00"))) as serving:
        yield serving
