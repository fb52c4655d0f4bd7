"""What is done to hemsd's files: edits of the settings, by a reload or a restart, and damage to the store."""

import re
import string
from copy import copy

from hemsd.control.events import Stopping
from hemsd.model.record import Save
from hemsd.model.time import HOUR
from tests.faults.world.devices import Heater
from tests.faults.world.outlets import Outlet


def _apply_settings(world, outlet, edit):
    world.trace(outlet, f"the settings are edited: {edit}")
    if world.host.controller and world.happens("reloads", 0.5):
        world.host.reload()
    else:
        world.host.handle(Stopping())
        world.host.stop(world.chance.randint(3, 60))


def _named(world):
    """Those that are on are the likelier, since an edit does its harm there."""
    named = [outlet for outlet in world.outlets if outlet.name]
    return named + [outlet for outlet in named if outlet.on] * 4


def rename(world):
    outlet = world.chance.choice(_named(world))
    outlet.name += "x"
    _apply_settings(world, outlet, f"now called {outlet.name}")
    yield 0


def move_heater(world):
    """The name goes to another plug and the heater behind that. The old heater stays where it is."""
    if heaters := [outlet for outlet in _named(world) if isinstance(outlet.device, Heater)]:
        old = world.chance.choice(heaters)
        new = Outlet(world, f"{old.address}{len(world.outlets)}", old.keys, copy(old.device), metered=old.metered)
        new.name, new.forgotten, old.name = old.name, list(old.forgotten), None
        world.outlets.append(new)
        _apply_settings(world, None, f"{new.name} moves from {old.address} to {new.address}")
    yield 0


def dry_run(world):
    if not world.settings.dry_run:
        _set_dry_run(world, True)
        yield world.chance.uniform(0.2, 12) * HOUR
        _set_dry_run(world, False)


def _set_dry_run(world, dry):
    world.settings.dry_run = dry
    for outlet in world.outlets:
        outlet.forgotten.append((world.now, "a dry run"))
    _apply_settings(world, None, f"dry_run = {dry}")


def remove(world):
    if len(set(_named(world))) > 1:
        outlet = world.chance.choice(_named(world))
        name, outlet.name = outlet.name, None
        outlet.forgotten.append((world.now, "its removal from the settings"))
        _apply_settings(world, outlet, "removed")
        yield world.chance.uniform(1, 30) * HOUR
        outlet.name = name
        _apply_settings(world, outlet, "put back")


def damage(world):
    """One document is lost, or one of its fields turns to nonsense. Runs, plugs and debts are the likelier."""
    host, chance = world.host, world.chance
    host.stop(chance.randint(3, 60))
    documents = [(kind, key, body) for kind, bodies in host.store.load().items() for key, body in bodies.items()]
    weights = [
        10 if kind in ("plug", "debt") or (kind == "run" and _is_open(body)) else 1 for kind, _, body in documents
    ]
    kind, key, body = chance.choices(documents, weights)[0]
    nonsense = [None, "?"]
    if isinstance(body, dict) and body:
        nonsense += [body | {chance.choice(list(body)): {"?": ["?"]}}] * 3
    host.store.save([Save(kind, key, chance.choice(nonsense))])
    host.damaged.add((kind, key))
    world.trace(None, f"the document {kind}/{key} is damaged")
    for outlet in world.outlets:
        if re.search(rf"\b{outlet.address.rstrip(string.digits)}", f"{key} {body if kind == 'run' else ''}"):
            outlet.forgotten.append((world.now, "a damaged document"))
    yield 0


def _is_open(run):
    return isinstance(run, dict) and not run.get("ended_at")
