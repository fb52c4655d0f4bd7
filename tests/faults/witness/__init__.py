"""Judges what physically happened in a world, on the true clock, and lists every promise that hemsd broke."""

from tests.faults.witness import books, cars, fuse, heaters, laundry, peaks, plugs
from tests.faults.witness.verdict import Verdict
from tests.faults.world.devices import Car, Heater, Machine

JUDGES = {Machine: laundry.judge, Heater: heaters.judge, Car: cars.judge}


def judge(world):
    verdict = Verdict()
    for at, promise, detail in world.host.faults:
        verdict.broke(promise, None, at, detail)
    for outlet in world.outlets:
        for each in (JUDGES[type(outlet.device)], plugs.judge, books.judge):
            each(world, outlet, verdict)
    fuse.judge(world, verdict)
    peaks.judge(world, verdict)
    verdict.broken.sort(key=lambda breach: breach.at)
    return verdict
