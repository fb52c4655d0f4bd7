"""What the household does. Each story yields the seconds for which it waits. People see devices, not hemsd's state."""

from hemsd.control.events import Commanded, PauseSet, Requested
from hemsd.model.time import DAY, HOUR, MINUTE
from tests.faults.world import cycles
from tests.faults.world.devices import Car, Charge, Machine, Wash

PATIENCE_S = 2 * DAY


def move_in(world):
    for outlet in world.outlets:
        story = {Machine: laundry, Car: driving}.get(type(outlet.device))
        if story:
            world.clock.follow(story(world, outlet))
    world.now_and_then("brief presses", 0.3, brief_press)
    world.now_and_then("pauses of the home", 0.06, pause_home)
    if world.settings.has_meter:
        world.now_and_then("kettles and ovens", 2, cook)


def laundry(world, outlet):
    chance = world.chance
    yield chance.uniform(MINUTE, DAY)
    while not world.calm:
        yield from _one_load(world, outlet)
        if outlet.device.programme is cycles.dryer and outlet.on and world.happens("tumblings", 0.6):
            with outlet.handled() as machine:
                machine.fidget(cycles.tumbling(chance))
        if world.happens("loads in a row", 0.25):
            yield chance.uniform(5, 30) * MINUTE
            continue
        yield chance.uniform(2, 24) * HOUR
        if outlet.on and world.happens("drum lights", 0.6):
            with outlet.handled() as machine:
                machine.fidget(cycles.drum_light(chance))
        yield chance.uniform(0.1, 24) * HOUR


def _way(world, outlet):
    if outlet.idle_on or not outlet.managed.last or not outlet.name:
        return "by hand"
    if outlet.metered:
        return world.chance.choice(("requested", "requested", "started, then requested", "by hand", "start_now"))
    # With no meter, only a word to hemsd can keep the last run's OFF from a new load.
    return "start_now" if outlet.on else world.chance.choice(("requested", "requested", "by hand", "start_now"))


def _programme(world, outlet, way):
    stages = outlet.device.programme(world.chance)
    if outlet.metered and world.happens("open doors", 0.12):
        return cycles.with_open_door(world.chance, stages)
    if outlet.metered and way == "by hand" and world.happens("machines' own timers", 0.2):
        return cycles.with_own_timer(world.chance, stages)
    return stages


def _one_load(world, outlet):
    wash = Wash(world.now, _way(world, outlet))
    outlet.device.washes.append(wash)
    world.happens(f"loads {wash.way}")
    world.trace(outlet, f"someone brings a load: {wash.way}")
    if wash.way == "start_now":
        world.happens("start_now with the plug still on", outlet.on)
        wash.ask = world.host.ask(Commanded(outlet.name, "start_now"))
        while wash.ask.status is None:
            yield 5
    elif wash.way != "requested":
        yield from _switch_on(outlet)
        yield world.chance.uniform(3, 6) * MINUTE if world.happens("slow loadings", 0.4) and outlet.metered else 20
        yield from _switch_on(outlet)
    world.trace(outlet, "its start button is pressed")
    with outlet.handled() as machine:
        machine.start(_programme(world, outlet, wash.way), world.now)
    if wash.way.endswith("requested") and outlet.name:
        yield 3
        wash.ask = _request(world, outlet)
    yield from _wait_for(world, outlet, wash)


def _switch_on(outlet):
    while not outlet.on:
        outlet.press()
        yield 2


def _request(world, outlet, **fields):
    request = Requested(outlet.name or outlet.address, id=f"{outlet.address}-{world.now:.0f}", **fields)
    return world.host.ask(request, copies=1 + world.happens("doubled requests", 0.3))


def _wait_for(world, outlet, wash):
    refusal_seen = False
    while wash.done_at is None:
        if world.now > wash.loaded_at + PATIENCE_S and not outlet.on:
            wash.given_up_at = world.now
            world.trace(outlet, "the load is given up")
            with outlet.handled() as machine:
                machine.empty()
            return
        if wash.ask and wash.ask.status == "rejected" and not refusal_seen:
            refusal_seen = world.happens("refusals")
            yield from _switch_on(outlet)
        if outlet.on and wash.age_s and world.happens("stops by hand", 0.002):
            outlet.press()
            yield world.chance.uniform(1, 10) * MINUTE
            yield from _switch_on(outlet)
        yield 4 * MINUTE


def driving(world, outlet):
    chance = world.chance
    while True:
        late = world.happens("late requests", 0.2)
        yield world.until(chance.uniform(23, 24) if late else chance.uniform(16, 22))
        if world.calm:
            return
        if outlet.name and chance.random() < 0.6:
            yield from _one_charge(world, outlet, wanted_kwh=chance.randint(24, 32) if late else chance.randint(4, 14))


def _one_charge(world, outlet, wanted_kwh):
    chance = world.chance
    room_kwh = wanted_kwh * (chance.uniform(0.3, 0.9) if world.happens("cars that fill early", 0.2) else 2)
    charge = Charge(world.now, wanted_kwh, room_kwh, 2.3 if world.happens("slow cars", 0.35) else 3.65)
    outlet.device.charges.append(charge)
    world.trace(outlet, f"the car comes, with room for {room_kwh:.1f} kWh at {charge.takes_kw} kW")
    charge.ask = _request(world, outlet, energy_kwh=wanted_kwh)
    leaves_at = world.now + world.until(chance.uniform(7.5, 14))
    yield chance.uniform(1, 7) * HOUR if world.happens("late cables", 0.15) else 0
    with outlet.handled() as car:
        car.plugged, charge.plugged_at = charge, world.now
    world.trace(outlet, "the cable goes in")
    yield leaves_at - world.now
    with outlet.handled() as car:
        car.plugged, charge.left_at = None, world.now
    world.trace(outlet, f"the car leaves with {charge.got_kwh:.2f} kWh")


def brief_press(world):
    outlet = world.chance.choice(world.outlets)
    if not outlet.on:
        outlet.press()
        yield 7
        if outlet.on:
            outlet.press()


def pause_home(world):
    if not world.paused.last:
        world.paused.set(world.now, True)
        world.host.ask(PauseSet(True))
        yield world.chance.uniform(1, 14) * HOUR
        ask = world.host.ask(PauseSet(False))
        while ask.status is None:
            yield MINUTE
        world.paused.set(world.now, False)


def cook(world):
    kitchen, power_kw = world.mains.kitchen, world.chance.choice((1, 2, 3))
    for change_kw, wait_s in ((power_kw, world.chance.choice((3, 3, 12, 40)) * MINUTE), (-power_kw, 0)):
        kitchen.set(world.now, kitchen.last + change_kw)
        world.mains.changed()
        yield wait_s
