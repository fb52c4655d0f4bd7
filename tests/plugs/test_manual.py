"""docs/plugs.md stays true to the settings."""

import re
import tomllib
from pathlib import Path

from hemsd.settings.plugs import KEYS_BY_TYPE, PlugSection

MANUAL = (Path(__file__).parents[2] / "docs" / "plugs.md").read_text()


def test_every_key_is_described():
    assert [key for key in PlugSection.model_fields if f"`{key}`" not in MANUAL] == []


def test_the_limits_of_the_fail_safe_timer_name_the_devices_that_have_them():
    section = MANUAL.partition("## The fail-safe timer")[2].partition("\n## ")[0]
    assert [words for words in ("TS011F_plug_1", "TS011F_plug_3", "warm restart") if words not in section] == []


def test_every_type_has_an_example_and_every_example_is_valid():
    tables = [tomllib.loads(line)["plug"] for line in re.findall(r"^plug = .*", MANUAL, re.MULTILINE)]
    tables += map(tomllib.loads, re.findall(r"\.plug\]\n(.*?)```", MANUAL, re.DOTALL))
    assert {PlugSection.model_validate(table).build().type for table in tables} == set(KEYS_BY_TYPE)
