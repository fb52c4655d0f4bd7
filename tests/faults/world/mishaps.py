"""What goes wrong around hemsd, and how often. These are stories, like the people's."""

from hemsd.control.events import ClockStepped, LinkChanged, PricesReceived
from hemsd.model.plug import PlugReport
from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.time import DAY, HOUR, MINUTE
from tests.control.homes import CENTS
from tests.faults.world import edits


def begin(world):
    world.clock.follow(price_feed(world))
    for name, per_day, story in (
        ("kills", 0.5, kill),
        ("broker outages", 0.4, lose_broker),
        ("silent plugs", 0.4, silence_plug),
        ("plug reboots", 0.2, reboot_plug),
        ("clock steps", 0.06, step_clock),
        ("renamings", 0.06, edits.rename),
        ("moves to another plug", 0.04, edits.move_heater),
        ("dry runs", 0.03, edits.dry_run),
        ("removals", 0.03, edits.remove),
        ("damaged documents", 0.08, edits.damage),
    ):
        world.now_and_then(name, per_day * world.bad_luck, story)


def price_feed(world):
    midnight = int(world.now)
    while True:
        if not world.happens("feed gaps", 0.12 * world.bad_luck):
            hours = ((midnight + n * HOUR, cents * world.chance.uniform(0.3, 1.7)) for n, cents in enumerate(CENTS))
            world.host.prices = tuple(PriceInterval(start, start + HOUR, cents / 100) for start, cents in hours)
            if world.host.linked:
                world.host.handle(PricesReceived(PriceUpdate(world.host.prices)))
        yield midnight + 13 * HOUR - world.now
        midnight += DAY


def kill(world):
    world.host.stop(world.a_while())
    yield 0


def lose_broker(world):
    outages = world.network.outages
    outages.set(world.now, outages.last + 1)
    if outages.last == 1:
        world.host.handle(LinkChanged(False))
    yield world.a_while()
    outages.set(world.now, outages.last - 1)
    if world.host.linked:
        world.host.connect()
        for outlet in world.outlets:
            world.network.from_plug(outlet, PlugReport(online=True))


def _leave(world, outlet):
    world.trace(outlet, "the plug leaves the network")
    world.network.from_plug(outlet, PlugReport(online=False))
    outlet.away.set(world.now, outlet.away.last + 1)


def _return(world, outlet, rebooted=False):
    outlet.away.set(world.now, outlet.away.last - 1)
    world.network.from_plug(outlet, PlugReport(online=True, rebooted=rebooted))


def silence_plug(world):
    outlet = world.chance.choice(world.outlets)
    _leave(world, outlet)
    yield world.a_while()
    _return(world, outlet)


def reboot_plug(world):
    outlet = world.chance.choice(world.outlets)
    if outlet.relay.last.by == "power cut":
        return
    was_on = outlet.on
    _leave(world, outlet)
    outlet.switch(False, "power cut")
    yield world.chance.choice((3, 20, 300))
    outlet.switch(was_on if outlet.power_on_state is None else outlet.power_on_state, "power-on")
    yield 5
    _return(world, outlet, rebooted=True)
    outlet.report()


def step_clock(world):
    host, chance = world.host, world.chance
    if host.clock_error.last or not host.controller:
        return
    step_s = chance.choice((-1, 1)) * chance.choice((2 * MINUTE, HOUR, 5 * HOUR, DAY))
    host.clock_error.set(world.now, step_s)
    host.handle(ClockStepped(step_s))
    yield world.a_while()
    # A clock that steps while hemsd is down can't be told from time passing.
    while not host.controller:
        yield MINUTE
    host.clock_error.set(world.now, 0)
    host.handle(ClockStepped(-step_s))
