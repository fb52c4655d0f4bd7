import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from hemsd.cli.main import main
from tests.settings.parsing import PUMP, no_overrides  # noqa: F401

FULL = Path(__file__).parents[2] / "config/full.toml"


@pytest.fixture
def check(tmp_path):
    def run(text, *options, **runner):
        (tmp_path / "hemsd.toml").write_text(text, encoding="utf-8")
        return CliRunner(**runner).invoke(main, ["check", "--config", str(tmp_path / "hemsd.toml"), *options])

    return run


def test_the_summary_says_how_each_appliance_was_understood(check):
    result = check(FULL.read_text(), env={"COLUMNS": "80"})
    assert result.exit_code == 0
    assert max(map(len, result.output.splitlines())) <= 80
    words = " ".join(result.output.split())
    assert "pool_pump 1.1 kW for 4h (4.4 kWh); daily at 09:00, within 06:00 to 24:00" in words
    assert "towel_rail non-shiftable; 400 W for 1h (0.4 kWh); weekdays at 06:00" in words


def test_a_meter_in_parts_is_shown_as_its_sum(check):
    meter = PUMP + '[meter]\nunit = "W"\ntopic = ["grid", "-sun"]\nfield = ["in", "-out"]'
    assert "grid - sun; in - out; in W" in check(meter).output
    assert json.loads(check(meter, "--json").output)["meter"]["topic"] == ["grid", "-sun"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("topic = []", "empty"),
        ('topic = ["a", "-"]', "empty"),
        ('topic = ["a", "b/+"]', "wildcard"),
        ('topic = ["a", "b"]\nfield = ["p", "-p"]', "listed twice"),
        ('topic = "a"\nfield = [["p"]]', "not a field"),
    ],
)
def test_a_meter_that_cannot_be_added_up_is_refused(check, keys, cause):
    result = check(f'{PUMP}[meter]\nunit = "W"\n{keys}')
    assert (result.exit_code, cause in result.output) == (1, True)


def test_a_warning_does_not_fail_and_no_state_is_made(check, tmp_path):
    result = check(PUMP + '[site]\nmax_power = "500 W"\nstate_dir = "state"', "--json")
    report = json.loads(result.output)
    assert (result.exit_code, report["site"]["max_power_kw"], report["appliances"]["pump"]["duration_s"]) == (
        0,
        0.5,
        7200,
    )
    assert "runs will be refused" in report["warnings"][0]
    assert [path.name for path in tmp_path.iterdir()] == ["hemsd.toml"]


def test_a_mistyped_key_fails_with_the_likely_one(check):
    result = check(PUMP + "finnish_by = '07:00'")
    assert result.exit_code == 1
    assert "hemsd.toml: appliances.pump.finnish_by: There is no such key. Did you mean finish_by?" in result.output


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_overrides_are_named_and_secrets_are_not(check, options):
    text = PUMP + '[mqtt]\nusername = "me"\n[web]\ntoken = "hunter3"'
    output = check(text, *options, env={"HEMSD_MQTT__PASSWORD": "hunter2"}).output
    assert "HEMSD_MQTT__PASSWORD" in output
    assert "hunter" not in output


@pytest.mark.parametrize(("charset", "shown"), [("utf-8", "[red]Küche :dog:"), ("ascii", "[red]K?che :dog:")])
def test_a_name_stays_text_in_any_locale(check, charset, shown):
    assert shown in check(PUMP.replace("pump", '"[red]Küche :dog:"'), charset=charset).output
