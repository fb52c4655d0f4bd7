"""The adapter: it announces the devices and keeps their states current. Their controls use hemsd's own topics."""

from collections.abc import Iterable, Iterator

from hemsd.control.actions import Action
from hemsd.daemon import views
from hemsd.daemon.adapter import Adapter, Context, Output, Subscription
from hemsd.daemon.adapters.home_assistant import entities, limits
from hemsd.daemon.adapters.home_assistant.devices import Device, availability, own_topic
from hemsd.daemon.adapters.home_assistant.leftovers import Leftovers
from hemsd.daemon.adapters.home_assistant.stops import Stops
from hemsd.daemon.throttle import Throttle
from hemsd.model.appliance import Kind
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus, HomeStatus, Plan
from hemsd.model.time import MINUTE, Instant

USUAL_BIRTH_TOPIC = "homeassistant/status"
"""Home Assistant does not move its birth message when the discovery prefix changes."""
BIRTHS_IN_A_BURST = 3
REJECTIONS_IN_A_BURST = 10


class HomeAssistantDiscovery(Adapter):
    """When it is turned off, it only erases what it has published before."""

    def __init__(self, context: Context) -> None:
        config, records = context.config, context.stored.records
        self._enabled = config.home_assistant.enabled
        self._birth_topics = {USUAL_BIRTH_TOPIC, f"{config.home_assistant.discovery_prefix}/status"}
        self._ready_topic = own_topic(config.home, "ready")
        self._home = Device.of_home(config)
        self._appliances = {
            name: Device.of_appliance(config, appliance)
            for name, appliance in config.home.appliances.items()
            if self._enabled and appliance.kind is not Kind.FIXED
        }
        # 2024.3 links a device only to a parent that it already knows, so the home comes first.
        devices = [self._home, *self._appliances.values()] if self._enabled else []
        self._configs = [message for device in devices for message in device.configs()]
        in_use = [
            *(message.topic for message in self._configs),
            *(topic for device in devices for topic in device.state_topics()),
            *([self._ready_topic] if self._enabled else []),
        ]
        self._leftovers = Leftovers(records, in_use, own_topic(config.home, "receipt"))
        self._stops = Stops(records)
        self._published: dict[str, Message] = {}
        self._births, self._rejections = Throttle(BIRTHS_IN_A_BURST, MINUTE), Throttle(REJECTIONS_IN_A_BURST, MINUTE)

    def subscriptions(self) -> Iterable[Subscription]:
        if self._enabled:
            yield from map(Subscription, sorted(self._birth_topics))
        if self._leftovers.topics:
            yield Subscription(self._leftovers.receipt_topic)

    def start(self, now: Instant) -> Iterable[Output]:
        yield from self._stops.keep_only(self._appliances)
        if self._enabled:
            yield self._leftovers.remember()
            # hemsd is online before it has a plan. Until then the broker holds the states of its last life.
            yield from self._changed([availability(self._ready_topic, False), *self._configs])

    def connected(self, now: Instant) -> Iterable[Output]:
        return self._leftovers.connected(now)

    def tick(self, now: Instant) -> Iterable[Output]:
        return self._leftovers.tick(now)

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        if message.topic == self._leftovers.receipt_topic:
            return self._leftovers.take_receipt()
        is_birth = message.payload == b"online" and not message.retain
        return list(self._published.values()) if is_birth and self._births.allows(now) else ()

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        if not self._enabled:
            return
        match action:
            case Plan():
                yield from self._changed(self._home.states(entities.OF_PLAN, action))
            case ApplianceStatus():
                yield from self._stops.note(action, now)
                view = entities.ApplianceView(action, self._stops.last(action.name))
                yield from self._changed(self._appliances[action.name].states(entities.OF_APPLIANCE, view))
            case HomeStatus():
                yield from self._changed(self._home.states(entities.OF_HOME, action))
                # The controller announces the home last.
                yield from self._changed([availability(self._ready_topic, True)])
            case Notice() if action.type in entities.EVENT_TYPES:
                if action.type != "rejected" or self._rejections.allows(now):
                    yield self._event(action)

    def _changed(self, messages: Iterable[Message]) -> Iterator[Message]:
        for message in messages:
            if self._published.get(message.topic) != message:
                self._published[message.topic] = message
                yield message

    def _event(self, notice: Notice) -> Message:
        event = {
            "event_type": notice.type,
            "message": limits.cut_for_attribute(notice.message),
            "appliance": notice.appliance and limits.cut(notice.appliance),
        }
        # Home Assistant dates an event by its arrival, so it goes now or never.
        return Message(self._home.topic(entities.EVENT, "state"), views.encode(event))
