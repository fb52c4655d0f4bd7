import json

import pytest
from click.testing import CliRunner

from hemsd.cli.main import main

PUMP = '[site]\ntimezone = "UTC"\n[appliances.pump]\npower = "1 kW"\nduration = "1h"\n'
CENTS = "start,price\n2026-02-10 00:00,25\n2026-02-10 01:00,30\n"


@pytest.fixture
def run(tmp_path):
    def run(text, *options):
        (tmp_path / "prices").write_text(text)
        return CliRunner().invoke(main, ["prices", str(tmp_path / "prices"), "--timezone", "Europe/Berlin", *options])

    return run


def test_its_json_is_per_kwh_and_can_be_read_again(run):
    first = run(CENTS, "--unit", "öre/kWh", "--json").stdout
    prices = json.loads(first)["prices"]
    assert prices[1] == {"start": "2026-02-10T01:00:00+01:00", "end": "2026-02-10T02:00:00+01:00", "price": 0.3}
    assert json.loads(run(first, "--json").stdout)["prices"] == prices


def test_it_tells_people_which_unit_it_used_and_what_looks_wrong(run):
    result = run(CENTS)
    assert result.exit_code == 0
    assert "currency/kWh (the layout's default)" in result.stdout
    assert "no currency is stated" in result.stdout
    assert "too high" in result.stderr


@pytest.mark.parametrize(("prices", "warned"), [((6.9, 7.3), True), ((2.0, 3.1), True), ((0.07, 1.2), False)])
def test_unlabelled_cents_are_doubted_with_no_currency_to_go_by(run, prices, warned):
    result = run("start,price\n2026-02-10 00:00,{}\n2026-02-10 01:00,{}\n".format(*prices))
    assert ("cents" in result.stderr) == warned


def test_settings_describe_the_feed(run, tmp_path):
    config = tmp_path / "hemsd.toml"
    config.write_text(PUMP + '[prices]\nunit = "ct/kWh"\nfeed = { start = "t", price = "p" }')
    result = run('[{"t": "2026-02-10T00:00", "p": 25}]', "--config", str(config), "--json")
    assert json.loads(result.stdout)["prices"][0]["price"] == 0.25


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", (), "empty"),
        ("{", (), "Malformed JSON"),
        (CENTS, ("--unit", "kWh"), "not a unit"),
        (CENTS, ("--timezone", "Mars/Base"), "no time zone"),
    ],
)
def test_bad_input_ends_with_a_short_message(run, text, options, cause):
    result = run(text, *options)
    assert result.exit_code == 1
    assert cause in result.stderr
