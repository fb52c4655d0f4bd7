import pytest

from tests.promises.records import RELEASES


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder of each recorded release in turn."""
    return request.param


def pytest_assertrepr_compare(op, left, right):
    """Each broken promise gets a line, where pytest would show only the first."""
    if op == "==" and isinstance(left, list) and right == []:
        return [f"{len(left)} not kept (-vv shows them all):", *map(str, left)]
    return None
