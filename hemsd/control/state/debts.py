"""The OFFs that hemsd owes. Each is stored under its plug's address, so it outlives runs, names and settings."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields, replace
from typing import Any, NamedTuple

from hemsd.control.actions import QueryPlug, SwitchPlug
from hemsd.control.moment import Moment
from hemsd.control.relay.relay import Relay
from hemsd.model.appliance import Appliance
from hemsd.model.home import Home
from hemsd.model.notice import Notice
from hemsd.model.plug import Plug, Reading
from hemsd.model.record import Records, Save

KIND = "debt"
PATIENCE_S = 5


class Debt(NamedTuple):
    appliance: str
    plug: Plug
    timed: bool
    """Otherwise a cycle may be under way, and an OFF from a blind hemsd could cut it."""


def address(plug: Plug) -> str:
    """The same for two plugs exactly if they are equal."""
    differing = (field.name for field in fields(plug) if field.compare and getattr(plug, field.name) != field.default)
    return " ".join(f"{name}={json.dumps(getattr(plug, name), ensure_ascii=False)}" for name in differing)


def stored_debts(records: Records) -> list[Debt]:
    return [Debt(body["appliance"], _plug(body["plug"]), body["timed"]) for body in records.get(KIND, {}).values()]


def former_debts(home: Home, records: Records) -> dict[str, Debt]:
    """Those whose plug no appliance switches any longer, by the name under which the plug is reached."""
    owners = {appliance.plug: name for name, appliance in home.appliances.items()}
    former: dict[str, Debt] = {}
    for debt in sorted(
        [*stored_debts(records), *_first_format_debts(home, records)], key=lambda debt: address(debt.plug)
    ):
        if debt.plug not in owners:
            name, number = debt.appliance, 0
            while name in home.appliances or name in former:
                name = f"{debt.appliance}~{(number := number + 1)}"
            former[name] = debt
        elif home.dry_run:
            former[owners[debt.plug]] = debt
    return former


def _first_format_debts(home: Home, records: Records) -> Iterator[Debt]:
    """That format has no debts, and only a plug's type and topic. This finds those that an upgrade leaves behind."""
    known = [[each.plug.type, each.plug.topic] for each in home.appliances.values() if each.plug]
    powered = {run["appliance"] for run in records.get("run", {}).values() if run["state"] in ("starting", "running")}
    for name, record in records.get("plug", {}).items():
        owed = record.get("pending") or (record.get("commanded") and name in powered)
        if owed and "address" not in record and record["plug"] not in known:
            (type, topic), heir = record["plug"], home.appliances.get(name)
            if heir and heir.plug and heir.plug.type == type:
                yield Debt(name, replace(heir.plug, topic=topic), heir.ends == "timer")
            else:
                yield Debt(name, Plug(type, topic), False)


def former_plugs(home: Home, records: Records) -> dict[str, Plug]:
    return {name: debt.plug for name, debt in former_debts(home, records).items()}


def _plug(body: Mapping[str, Any]) -> Plug:
    def restored(value: Any) -> Any:
        return Reading(**value) if isinstance(value, dict) else tuple(value) if isinstance(value, list) else value

    return Plug(**{name: restored(value) for name, value in body.items()})


def is_off(relay: Relay) -> bool:
    """Its plug has said so itself, and no ON may still be on its way."""
    settled = not (relay.pending or relay.in_doubt) and relay.times.lost_on is None
    return relay.reported is False and relay.verified and settled


class Debts:
    def __init__(self, home: Home, records: Records, moment: Moment) -> None:
        self._site, self._dry_run, self._former = home.id, home.dry_run, former_debts(home, records)
        self._debts = {debt.plug: debt for debt in stored_debts(records)}
        self._saves: list[Save] = []
        self.relays = {name: Relay(name, debt.plug, {}, moment) for name, debt in self._former.items()}
        """Of the former plugs."""
        for name, relay in self.relays.items():
            self._keep(self._former[name])
            if self._former[name].timed and not home.dry_run:
                relay.command(False)

    def owed_by(self, appliance: Appliance) -> bool:
        return appliance.plug in self._debts and not self._dry_run

    def incur(self, appliance: Appliance) -> None:
        assert appliance.plug is not None
        self._keep(Debt(appliance.name, appliance.plug, appliance.ends == "timer"))

    def _keep(self, debt: Debt) -> None:
        if self._debts.get(debt.plug) != debt:
            self._debts[debt.plug] = debt
            self._saves.append(Save(KIND, address(debt.plug), debt._asdict() | {"plug": asdict(debt.plug)}))

    def settle(self, plug: Plug | None) -> None:
        if plug and self._debts.pop(plug, None):
            self._saves.append(Save(KIND, address(plug), None))

    def forget(self, appliance: str) -> bool:
        """Leave the former plugs of this appliance to a person. Says whether it had any."""
        names = [name for name, debt in self._former.items() if appliance in (name, debt.appliance)]
        for name in names:
            self._drop(name)
        return bool(names)

    def collect(self) -> Iterator[SwitchPlug | QueryPlug | Notice]:
        """What to send to the former plugs now, and the news of each that has gone off."""
        for name, relay in list(self.relays.items()):
            debt, changes = self._former[name], relay.take_changes()
            if not self._dry_run:
                yield from relay.poll(None, 0, False)
            if is_off(relay) or any(change.cause == "person" for change in changes):
                self._drop(name)
                yield Notice("off_confirmed", f"{debt.appliance}: The plug {debt.plug.topic} has gone off.")

    def problems(self) -> Iterator[Notice]:
        for name, debt in self._former.items():
            relay = self.relays[name]
            if self._dry_run:
                why = "a dry run switches nothing"
            elif not debt.timed:
                why = "it has left the settings, and a cycle may be under way"
            elif relay.ever_linked and relay.moment.reached(relay.times.linked + PATIENCE_S):
                why = "it has left the settings, and has not confirmed the OFF"
            else:
                continue
            message = (
                f"The plug {debt.plug.topic}, which hemsd switched on for {debt.appliance}, may still be on: {why}. "
                f"Switch it off{'' if debt.timed else ' once any cycle is over'}. If this message stays, publish "
                f"forget_plug on hemsd/{self._site}/appliance/{debt.appliance}/command."
            )
            yield Notice("off_owed", message, debt.appliance)

    def take_saves(self) -> list[Save]:
        saves, self._saves = self._saves, []
        return saves

    def _drop(self, name: str) -> None:
        del self.relays[name]
        self.settle(self._former.pop(name).plug)
