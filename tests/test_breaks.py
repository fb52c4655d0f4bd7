import pytest

from tests.breaks import BREAKS, ROOT


@pytest.mark.parametrize("each", BREAKS, ids=lambda each: each.name)
def test_each_break_still_has_its_place_and_its_test(each):
    assert (ROOT / "hemsd" / each.file).read_text().count(each.sound) == 1
    file, _, name = each.test.partition("::")
    assert f"def {name or 'test_'}" in (ROOT / file).read_text()
