"""What people do around a washing machine, for any cycle. Each story returns what went wrong in the kitchen.

The tests tell them with made-up cycles, and `benchmarks.measured_loads` with measured ones.
"""

from dataclasses import dataclass, field

from hemsd.model.load import Profile, Stage
from hemsd.model.time import DAY, HOUR, MINUTE
from hemsd.simulation.rig import Outlet
from tests.control.homes import House, appliance

PAUSE_WITHIN_S = 3 * MINUTE
LAMP_KW = 0.04


@dataclass
class Machine(Outlet):
    """It knows its load from what else it draws, and notes each time that it loses power in mid-load."""

    load: Profile = field(default_factory=lambda: Profile(()))
    tail_s: float = 0.0
    pauses: int = 0
    cuts: int = 0

    def switch(self, on, revert_after_s=None):
        left_s = self.cycle.seconds - self.tail_s
        if self.on and not on and left_s > 0:
            done_s, first_real_s = self.load.seconds - left_s, 0
            for seconds, power_kw in self.load.stages:
                if power_kw > LAMP_KW:
                    break
                first_real_s += seconds
            harmless = done_s - first_real_s <= PAUSE_WITHIN_S
            self.pauses, self.cuts = self.pauses + harmless, self.cuts + (not harmless)
        super().switch(on, revert_after_s)


class Laundry(House):
    """With `polled`, the plug gives its power only when it is asked, as a Tasmota does. A load may be several
    `programmes`, and each of them may be booked as a run."""

    def __init__(self, minutes, *more, polled=False, metered=True, site=None, programmes=1, **keys):
        self.programmes = programmes
        self.machine, self.polled = Machine(metered=metered, on=keys.get("trigger") == "power"), polled
        table = appliance("m", "2.2 kW", f"{minutes}m", ends="itself", finish_by="10:00", **keys)
        table = table if polled else table.replace('"tasmota"', '"shelly"')
        super().__init__(table, *more, at="19:00", outlets={"m": self.machine}, site=site, latency_s=0.25)
        self.until("20:00")

    def _advance(self, now):
        self.unheard |= {"m"} if self.polled else set()
        super()._advance(now)
        self.unheard.discard("m")

    def start_machine(self, load, tail=()):
        self.machine.load, self.machine.tail_s = load, sum(stage.seconds for stage in tail)
        self.show(*load.stages, *tail)

    def show(self, *stages):
        self.machine.cycle = Profile(stages)
        if not self.polled:
            self.report("m")
        self.wait(0)

    def wait_for_the_end(self):
        for _ in range(DAY // MINUTE):
            if self.machine.cycle.seconds > self.machine.tail_s:
                self.wait(MINUTE)

    def faults(self, *, runs=1, shifted=False):
        self.until("18:00+1")
        machine, booked, settings = self.machine, self.ledger(), self.home.appliances["m"]
        booked = [entry for entry in booked if entry["appliance"] == "m"]
        checks = {
            "cut": machine.cuts or machine.cycle.seconds > machine.tail_s,
            "start missed": len(booked) < runs or (shifted and not machine.pauses),
            "run made up": len(booked) > runs * self.programmes or self.states["m"].state != "idle",
            "plug left on in silence": machine.on
            and not settings.idle_on
            and "plug is on" not in self.states["m"].reason,
            "plug left off": settings.idle_on and not machine.on,
            "false deadline_missed": self.notices("deadline_missed"),
        }
        return [fault for fault, happened in checks.items() if happened]


def split(load, at_s):
    rest = load.after(at_s)
    return [Stage(min(end, at_s) - start, kw) for start, end, kw in load.draws_from(0) if start < at_s], rest.stages


def open_door(load, minutes, at=20, open_for=45, **options):
    house, (before, after) = Laundry(minutes, **options), split(load, at * MINUTE)
    house.command("m", "start_now")
    house.start_machine(Profile((*before, Stage(open_for * MINUTE, 0.002), *after)))
    return house.faults()


def own_timer(load, minutes, hours=3, drain_kw=0.045, **options):
    house = Laundry(minutes, **options)
    house.command("m", "start_now")
    house.start_machine(Profile((Stage(2 * MINUTE, drain_kw), Stage(hours * HOUR, 0.002), *load.stages)))
    return house.faults() + ["no word of the stall"] * (not house.notices("stalled"))


def loads_in_a_row(load, minutes, loads=3, apart=20, **options):
    house = Laundry(minutes, **options)
    house.command("m", "start_now")
    for _ in range(loads):
        if not house.machine.on:
            house.press("m")
        house.start_machine(load)
        house.wait_for_the_end()
        house.wait(apart * MINUTE)
    return house.faults(runs=loads)


def start_now_in_the_margin(load, minutes, **options):
    house = Laundry(minutes, metered=False, **options)
    for _ in range(2):
        house.command("m", "start_now")
        house.start_machine(load)
        house.wait(max(load.seconds, minutes * MINUTE) + MINUTE)
    return house.faults(runs=2) + ["switched between the loads"] * (len(house.ran("m")) > 1)


def slow_loading(load, minutes, loading=4, asks_after_s=3, **options):
    house = Laundry(minutes, **options)
    house.press("m")
    house.show(Stage(loading * MINUTE, 0.002))
    house.wait(loading * MINUTE)
    house.start_machine(load)
    house.wait(asks_after_s)
    house.request("m")
    return house.faults(shifted=True)


def brief_press(load, minutes, on_for_s=7, **options):
    house = Laundry(minutes, **options)
    house.request("m")
    house.wait(10 * MINUTE)
    planned = house.states["m"].next_start
    house.press("m")
    house.show(Stage(on_for_s, 0.003))
    house.wait(on_for_s)
    house.press("m")
    house.wait(5)
    house.start_machine(load)
    return house.faults() + ["plan changed"] * (abs(house.machine.switchings[2][0] - planned) > 1)


def drum_light(load, minutes, watts=14, lit_s=12, **options):
    house = Laundry(minutes, trigger="power", **options)
    house.wait(55)
    house.show(Stage(lit_s, watts / 1000))
    house.wait(lit_s + 10 * MINUTE)
    stirred = bool(house.machine.switchings or house.notices("requested") or house.notices("started"))
    house.start_machine(load)
    return house.faults(shifted=True) + ["run made up"] * stirred


def tumbling(load, minutes, every=7, watts=150, for_s=18, **options):
    house = Laundry(minutes, trigger="power", **options)
    tumble = (Stage(every * MINUTE - for_s, 0.002), Stage(for_s, watts / 1000))
    house.start_machine(load, tumble * (4 * 60 // every))
    return house.faults(shifted=True)


STORIES = (
    open_door,
    own_timer,
    loads_in_a_row,
    start_now_in_the_margin,
    slow_loading,
    brief_press,
    drum_light,
    tumbling,
)
