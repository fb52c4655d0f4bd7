"""What holds between appliances: their names, their order, their exclusions and their relays."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from hemsd.model.appliance import Appliance
from hemsd.model.plug import Plug
from hemsd.settings.faults import Faults, either
from hemsd.settings.fields import fold, parse_level
from hemsd.settings.schema import nearest
from hemsd.text.quantities import quote


def relate(built: Mapping[str, Appliance], names: Collection[str], faults: Faults) -> dict[str, Appliance]:
    """The appliances with their references resolved. `names` includes those that could not be built."""
    by_fold: dict[str, str] = {}
    for name in names:
        with faults.at("appliances", name):
            parse_level(name)
        if (twin := by_fold.setdefault(fold(name), name)) != name:
            faults.add(("appliances", name), f"The name is too like {quote(twin)}. Rename one of them.")

    def resolve(name: str, key: str, written: tuple[str, ...]) -> Iterator[str]:
        others = [other for other in names if other != name]
        for word in written:
            other = by_fold.get(fold(word))
            if other in others:
                yield other
            elif other:
                faults.add(("appliances", name, key), "An appliance can't name itself. Name another one.")
            else:
                guess = nearest(word, others)
                cure = f"Did you mean {quote(guess)}?" if guess else f"Write {either([*map(quote, others), 'none'])}."
                faults.add(("appliances", name, key), f"There is no appliance {quote(word)}. {cure}")

    after = {name: tuple(dict.fromkeys(resolve(name, "after", each.after))) for name, each in built.items()}
    apart = {name: set(resolve(name, "not_with", each.not_with)) for name, each in built.items()}
    _check_order(after, faults)
    _check_relays(built, faults)
    return {
        name: replace(
            each,
            after=after[name],
            not_with=tuple(other for other in built if other in apart[name] or name in apart[other]),
        )
        for name, each in built.items()
    }


def _check_order(after: Mapping[str, tuple[str, ...]], faults: Faults) -> None:
    try:
        TopologicalSorter(after).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        message = f"These wait for each other in a circle: {' after '.join(circle)}. Remove one of the links."
        faults.add(("appliances", circle[0], "after"), message)


def _check_relays(built: Mapping[str, Appliance], faults: Faults) -> None:
    owners: dict[Plug, str] = {}
    for name, appliance in built.items():
        if appliance.plug and (owner := owners.setdefault(appliance.plug, name)) != name:
            message = f"{quote(owner)} is on the same relay, so each would switch the other. Give each its own relay."
            faults.add(("appliances", name, "plug"), message)
