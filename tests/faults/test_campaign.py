"""A slice of the campaign, and its command."""

import pytest

from hemsd.model.time import HOUR
from tests.faults import campaign
from tests.faults.test_witness import lasting
from tests.faults.world import host

HOMES = {
    0: ["washer", "car"],
    1: ["dishwasher", "boiler"],
    2: ["dryer", "floor"],
    3: ["radiator", "boiler", "washer"],
    4: ["car", "boiler", "dryer"],
    33: ["washer"],
}
"""By seed. In the last, the machine stalls."""


@pytest.mark.parametrize(("seed", "addresses"), HOMES.items(), ids=[" ".join(home) for home in HOMES.values()])
def test_every_promise_holds_while_everything_fails(seed, addresses):
    world, verdict = campaign.live(seed, days=5, addresses=addresses, max_kw=4.4)
    assert verdict.broken == []
    assert verdict.judged["loads"]
    assert world.counts["kills"]


def test_a_seed_gives_the_same_home_again():
    (first, _), (second, _) = (campaign.live(3, days=2) for _ in range(2))
    assert first.mains.total.times == second.mains.total.times
    assert first.counts == second.counts


def test_a_broken_promise_fails_the_command_and_can_be_replayed(monkeypatch, capsys):
    monkeypatch.setattr(host, "Controller", lasting(2 * HOUR))
    monkeypatch.setattr(campaign, "DAYS_PER_HOME", 2)
    assert campaign.main(["--first-seed", "3", "--days", "2"])
    assert "radiator: heater ran too long" in capsys.readouterr().out
    assert campaign.main(["--replay", "3", "--before", "8"])
    assert "radiator   TRUE relay on, by hemsd" in capsys.readouterr().out
