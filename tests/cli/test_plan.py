import json

import pytest
from click.testing import CliRunner

from hemsd.cli.main import main
from tests.settings.parsing import PUMP, no_overrides  # noqa: F401

HOME = '[site]\ntimezone = "Europe/Berlin"\nstate_dir = "state"\n[planner]\npreference = "cheapest"\n' + PUMP
TARIFF = '[prices]\ntariff = [{ price = 0.1, hours = "03:00-05:00" }, { price = 0.3 }]\n'


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Runs the command beside prices.csv, where 02:00 to 04:00 is cheap and prices end at 12:00."""
    monkeypatch.chdir(tmp_path)
    hours = [(15, hour) for hour in range(24)] + [(16, hour) for hour in range(12)]
    rows = [f"2027-01-{day}T{hour:02}:00+01:00,{0.1 if hour in (2, 3) else 0.3}" for day, hour in hours]
    (tmp_path / "prices.csv").write_text("\n".join(["start,price", *rows]))

    def run(*options, settings=HOME):
        (tmp_path / "hemsd.toml").write_text(settings)
        return CliRunner().invoke(main, ["plan", "--config", "hemsd.toml", "--now", "2027-01-15T20:40", *options])

    return run


def test_a_request_moves_to_the_cheap_hours_and_nothing_is_stored(plan, tmp_path):
    made = json.loads(plan("--prices", "prices.csv", "--request", "pump", "--json").output)
    assert made["made_at"] == "2027-01-15T20:40:00+01:00"
    assert made["runs"][0]["blocks"] == [{"start": "2027-01-16T02:00:00+01:00", "end": "2027-01-16T04:00:00+01:00"}]
    assert (made["scheduled"]["cost"], made["unscheduled"]["cost"]) == pytest.approx((0.2, 0.6))
    assert [slot["estimated"] for slot in made["slots"][:24]] == [False] * 16 + [True] * 8
    assert "pump" in made["front"][0]["starts"]
    assert not (tmp_path / "state").exists()


def test_by_default_it_draws_the_plan(plan):
    output = plan("--prices", "prices.csv", "--request", "pump").output
    assert "pump  Sat 02:00-04:00  2.0 kWh  0.20 EUR" in output
    assert "estimated" in output
    assert "\x1b" not in output


def test_a_tariff_needs_no_price_file(plan):
    made = json.loads(plan("--request", "pump", "--json", settings=HOME + TARIFF).output)
    assert made["runs"][0]["blocks"][0]["start"] == "2027-01-16T03:00:00+01:00"


def test_the_unit_of_the_file_can_be_given(plan):
    made = json.loads(plan("--prices", "prices.csv", "--unit", "ct/kWh", "--json").output)
    assert made["slots"][0]["price"] == pytest.approx(0.003)


def test_prices_that_look_far_off_are_a_problem(plan):
    problems = json.loads(plan("--prices", "prices.csv", "--unit", "EUR/MWh", "--json").output)["problems"]
    assert sum("too low" in each for each in problems) == 1


@pytest.mark.parametrize(("now", "hints"), [("2027-01-15T20:40", 0), ("2027-03-01T12:00", 1)])
def test_a_file_about_another_time_is_pointed_out(plan, now, hints):
    problems = json.loads(plan("--prices", "prices.csv", "--now", now, "--json").output)["problems"]
    assert sum("to 2027-01-16T12:00:00+01:00: choose a time with --now" in each for each in problems) == hints


@pytest.mark.parametrize("text", [None, "[]"])
def test_a_plan_without_its_prices_gives_the_cause_first_and_claims_nothing(plan, tmp_path, text):
    if text:
        (tmp_path / "prices.csv").write_text(text)
    options = ("--prices", "prices.csv", "--now", "2027-03-01T12:00", "--request", "pump")
    output, made = plan(*options).output, json.loads(plan(*options, "--json").output)
    assert output.startswith("prices.csv h")
    assert "proved" not in output
    assert made["problems"][0].startswith("prices.csv h")
    assert (made["optimal"], made["cost_gap"]) == (False, None)


@pytest.mark.parametrize(("now", "is_proved"), [("2027-01-15T20:40", True), ("2027-01-16T11:00", False)])
def test_a_run_on_estimated_prices_is_not_called_proved(plan, now, is_proved):
    output = plan("--prices", "prices.csv", "--now", now, "--request", "pump").output
    assert ("proved" in output, "rests on estimated prices" in output) == (is_proved, not is_proved)


def test_the_files_zone_and_date_order_can_be_given(plan, tmp_path):
    rows = [f"01/02/2027 {hour:02}:00,{0.1 if hour in (9, 10) else 0.3}" for hour in range(24)]
    (tmp_path / "local.csv").write_text("\n".join(["start,price", *rows]))
    options = ("--timezone", "Europe/Helsinki", "--date-order", "dmy", "--now", "2027-02-01T01:00", "--json")
    made = json.loads(plan("--prices", "local.csv", "--request", "pump", *options).output)
    assert made["runs"][0]["blocks"][0]["start"] == "2027-02-01T08:00:00+01:00"


def test_a_request_that_the_fuse_refuses_is_a_problem_and_not_an_error(plan):
    settings = HOME.replace("[planner]", 'max_power = "500 W"\n[planner]')
    result = plan("--prices", "prices.csv", "--request", "pump", "--json", settings=settings)
    assert result.exit_code == 0
    assert any("pump" in problem for problem in json.loads(result.output)["problems"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "Give a file with --prices"),
        (["--prices", "gone.csv"], "gone.csv: There is no such file"),
        (["--prices", "prices.csv", "--now", "teatime"], "--now: "),
        (["--prices", "prices.csv", "--unit", "furlongs"], "--unit: "),
        (["--prices", "prices.csv", "--request", "pmup"], "pmup"),
    ],
)
def test_bad_input_gets_a_short_message(plan, options, cause):
    result = plan(*options)
    assert result.exit_code == 1
    assert result.output.startswith("Error: ")
    assert cause in result.output
