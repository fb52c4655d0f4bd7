import pytest

from hemsd.daemon.broker.session import Session
from hemsd.model.errors import InputError
from hemsd.simulation.broker import PrivateBroker
from tests.daemon.probe import Probe


@pytest.mark.parametrize("program", [pytest.param("mosquitto", marks=pytest.mark.mosquitto), "iotcore"])
def test_a_message_makes_the_round_trip(program):
    with PrivateBroker(program=program) as broker, Probe(broker.settings, "a/+") as probe:
        probe.send("a/b", {"n": 1})
        assert probe.wait_for("a/b") == {"n": 1}


def test_an_absent_broker_is_named(broker):
    broker.stop()
    with (
        pytest.raises(InputError, match=f"Cannot reach the broker at 127.0.0.1:{broker.port}"),
        Session(broker.settings),
    ):
        pass
