"""Today's daemon hears all that a release was told in its script, and says at least what that one said."""

import pytest

from tests.promises import play
from tests.promises.records import losses, recorded

pytestmark = pytest.mark.xdist_group("promises")


@pytest.fixture(scope="module")
def night(release, tmp_path_factory):
    return play.night(release, tmp_path_factory.mktemp("night"))


def test_every_message_and_order_has_its_effect(night):
    assert night["unmet"] == []


@pytest.mark.parametrize("record", ["topics", "entities", "routes", "printed"])
def test_nothing_is_lost_from(record, release, night):
    assert losses(recorded(release, record), night[record]) == []
