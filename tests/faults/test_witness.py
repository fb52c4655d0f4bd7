"""The witness notices a controller that breaks a promise, whichever promise it is."""

from dataclasses import replace

import pytest

from hemsd.control.actions import SwitchPlug
from hemsd.control.controller import Controller
from hemsd.control.events import LinkChanged, Requested
from hemsd.model.ledger import RUN_KIND
from hemsd.model.load import Profile, Stage
from hemsd.model.notice import Notice
from hemsd.model.record import Save
from hemsd.model.time import HOUR, MINUTE, TimeOfDay
from tests.faults.campaign import live
from tests.faults.world import host


def tampered(home=lambda home: home, event=lambda event: event, answer=lambda action: [action]):
    """The real controller, with other settings than the household's, or with its events or actions altered."""

    class Tampered(Controller):
        def __init__(self, real_home, records, **options):
            super().__init__(home(real_home), records, **options)

        def handle(self, real_event, now, **options):
            actions = super().handle(event(real_event), now, **options)
            return [altered for action in actions for altered in answer(action)]

    return Tampered


def each_appliance(change):
    return tampered(home=lambda home: replace(home, appliances={n: change(a) for n, a in home.appliances.items()}))


def lasting(more_s, **changes):
    def change(appliance):
        profile = Profile((Stage(appliance.profile.seconds + more_s, appliance.profile.peak_kw),))
        return replace(appliance, profile=profile, **changes)

    return each_appliance(change)


def asking_for(share):
    def event(event):
        return replace(event, energy_kwh=event.energy_kwh * share) if isinstance(event, Requested) else event

    return tampered(event=event)


def never_switching(on):
    return tampered(answer=lambda action: [] if isinstance(action, SwitchPlug) and action.on is on else [action])


def flapping(action):
    return (
        [action, replace(action, on=False)] * 4 + [action] if isinstance(action, SwitchPlug) and action.on else [action]
    )


def booking(entries):
    def answer(action):
        booked = isinstance(action, Save) and action.kind == RUN_KIND
        return [replace(action, body=entry) for entry in entries(action.body)] if booked else [action]

    return tampered(answer=answer)


NOON = TimeOfDay(12 * HOUR)
NO_FUSE = tampered(home=lambda home: replace(home, max_power_kw=None))
NO_PAR_LIMIT = tampered(home=lambda home: replace(home, planner=replace(home.planner, par_limit=None)))
REPEATING = each_appliance(lambda appliance: replace(appliance, repeat=frozenset(range(7)), ideal_start=NOON))
SILENT = tampered(answer=lambda action: [] if isinstance(action, Notice) else [action])
ALWAYS_LINKED = tampered(event=lambda event: LinkChanged(True) if isinstance(event, LinkChanged) else event)

BREAKS = [
    ("load cut", lasting(-30 * MINUTE, ends="timer"), ["washer"]),
    ("load not washed", never_switching(on=True), ["washer"]),
    ("run made up", REPEATING, ["washer"]),
    ("heater ran too long", lasting(2 * HOUR), ["boiler"]),
    ("heater ran too short", lasting(-5 * MINUTE), ["boiler"]),
    ("energy did not arrive", asking_for(0.5), ["car"]),
    ("too much energy", asking_for(1.3), ["car"]),
    ("over max_power", NO_FUSE, ["car", "boiler"]),
    ("over the PAR limit", NO_PAR_LIMIT, ["floor", "boiler"]),
    ("plug not idle", each_appliance(lambda appliance: replace(appliance, idle_on=True)), ["washer"]),
    ("relay flaps", tampered(answer=flapping), ["boiler"]),
    ("wrong energy booked", booking(lambda entry: [entry | {"energy_kwh": entry["energy_kwh"] * 1.2}]), ["car"]),
    ("energy not booked", booking(lambda entry: []), ["car"]),
    ("run booked twice", booking(lambda entry: [entry, entry]), ["boiler"]),
    ("miss not announced", SILENT, ["car"]),
    ("forbidden command", ALWAYS_LINKED, ["car"]),
]


@pytest.mark.parametrize(("promise", "controller", "addresses"), BREAKS, ids=[row[0] for row in BREAKS])
def test_the_witness_notices(promise, controller, addresses, monkeypatch):
    """The first few homes are tried, since not each gives a fault its chance."""
    monkeypatch.setattr(host, "Controller", controller)
    verdicts = (live(seed, days=2, addresses=addresses, max_kw=4.4)[1] for seed in range(12))
    assert any(breach.promise == promise for verdict in verdicts for breach in verdict.broken)
