from contextlib import ExitStack, closing

import pytest

from hemsd.daemon.adapter import Context
from hemsd.daemon.storage.records import RecordKeeper
from tests.daemon.homes import DISHWASHER, MIDNIGHT, config_in


@pytest.fixture
def make_context(tmp_path):
    """For an adapter on its own, with no daemon around it."""
    with ExitStack() as stack:

        def make(appliances=DISHWASHER):
            config = config_in(tmp_path, appliances=appliances)
            keeper = stack.enter_context(closing(RecordKeeper(config.state_dir, lambda: 0)))
            return Context(config, keeper, lambda: MIDNIGHT, lambda event: pytest.fail("There is no daemon."))

        yield make
