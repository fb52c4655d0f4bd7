"""Carries the controller's commands to the plugs, and their reports back."""

from collections.abc import Iterable

from hemsd.control.actions import Action, QueryPlug, SwitchPlug
from hemsd.control.events import PlugReported
from hemsd.control.state.debts import former_plugs
from hemsd.daemon.adapter import Adapter, Context, Output, Subscription
from hemsd.model.message import Message
from hemsd.model.time import Instant
from hemsd.plugs.families import protocol_for


class Plugs(Adapter):
    def __init__(self, context: Context) -> None:
        home = context.config.home
        self._protocols = {
            name: protocol_for(appliance.plug, home.id, name, timers=appliance.when_stopped != "leave")
            for name, appliance in home.appliances.items()
            if appliance.plug is not None
        }
        for name, plug in former_plugs(home, context.stored.records).items():
            self._protocols.setdefault(name, protocol_for(plug, home.id, name, timers=True))
        self._readers: dict[str, list[str]] = {}
        for name, protocol in self._protocols.items():
            for topic in protocol.topics:
                self._readers.setdefault(topic, []).append(name)

    def subscriptions(self) -> Iterable[Subscription]:
        return [Subscription(topic, urgent=True) for topic in self._readers]

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        for name in self._readers[message.topic]:
            if (report := self._protocols[name].read(message)) is not None:
                yield PlugReported(name, report)

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        match action:
            case SwitchPlug(name, on, revert_after_s):
                return self._protocols[name].command(on, revert_after_s)
            case QueryPlug(name):
                return self._protocols[name].query()
        return ()
