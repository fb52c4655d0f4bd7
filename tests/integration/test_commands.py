"""`hemsd status` and `hemsd request`, against the real daemon."""

import json

import pytest
from click.testing import CliRunner

from hemsd.cli.main import main
from hemsd.daemon.views import encode
from hemsd.model.message import Message
from hemsd.simulation.demo.stage import Stage
from tests.daemon.homes import NIGHT_IS_CHEAP, ROOT, at, config_in, prices, settings, stamp


@pytest.fixture
def hemsd(tmp_path, broker):
    file = tmp_path / "hemsd.toml"
    file.write_text(settings(broker.port))
    return lambda *arguments: CliRunner().invoke(main, [*arguments, "--config", str(file)])


@pytest.fixture
def stage(tmp_path, broker):
    with Stage(config_in(tmp_path, broker.port), at(0)) as stage:
        stage.send(Message(f"{ROOT}/prices/set", encode(prices(NIGHT_IS_CHEAP)), qos=1))
        yield stage


def test_a_request_is_answered_with_its_start_and_shows_in_the_status(hemsd, stage):
    asked = hemsd("request", "dishwasher", "--finish-by", "07:00")
    assert (asked.exit_code, "accepted" in asked.output, "02:00" in asked.output) == (0, True, True)
    again = json.loads(hemsd("request", "dishwasher", "--finish-by", "07:00", "--json").output)
    assert (again["status"], again["state"]["next_start"]) == ("duplicate", stamp(at(2)))
    stage.settle()
    status = json.loads(hemsd("status", "--json").output)
    assert status["appliances"]["dishwasher"]["finish_by"] == stamp(at(7))
    assert status["plan"]["scheduled"]["cost"] == pytest.approx(0.15)
    shown = hemsd("status").output
    assert all(text in shown for text in ("online", "Dishwasher", "scheduled", "Mon 02:00", "0.15 EUR"))


def test_the_status_shows_a_label_as_it_is_written(tmp_path, hemsd, stage):
    file = tmp_path / "hemsd.toml"
    file.write_text(file.read_text().replace("[appliances.dishwasher]", '[appliances.dishwasher]\nlabel = "[red]Pots"'))
    assert "[red]Pots" in hemsd("status").output


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["[red]x"], "[red]x"), (["a/#"], "not the name"), (["dishwasher", "--finish-by", "soon"], "not a time")],
)
def test_a_rejected_request_fails_with_the_cause(hemsd, stage, arguments, cause):
    result = hemsd("request", *arguments)
    assert (result.exit_code, cause in result.output) == (1, True)


@pytest.mark.parametrize("arguments", [["status"], ["request", "dishwasher"]])
def test_an_absent_daemon_is_told_from_an_absent_broker(tmp_path, hemsd, broker, arguments):
    results = {"No hemsd for site": hemsd(*arguments)}
    with Stage(config_in(tmp_path, broker.port), at(0)):
        pass
    results["hemsd is offline"] = hemsd(*arguments)
    broker.stop()
    results["Cannot reach the broker"] = hemsd(*arguments)
    for cause, result in results.items():
        assert (result.exit_code, cause in result.output) == (1, True)
