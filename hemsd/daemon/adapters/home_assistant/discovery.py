"""The adapter: it announces the devices and keeps their states current. Their controls use hemsd's own topics."""

from collections.abc import Collection, Iterable, Iterator

from hemsd.control.actions import Action
from hemsd.daemon import views
from hemsd.daemon.adapter import Adapter, Context, Output, Subscription
from hemsd.daemon.adapters.home_assistant import entities
from hemsd.daemon.adapters.home_assistant.devices import Device, availability, own_topic, retained
from hemsd.daemon.throttle import Throttle
from hemsd.model.appliance import Kind
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus, HomeStatus, Plan
from hemsd.model.record import Records, Save
from hemsd.model.time import MINUTE, Instant

USUAL_BIRTH_TOPIC = "homeassistant/status"
"""Home Assistant does not move its birth message when the discovery prefix changes."""
BIRTHS_IN_A_BURST = 3
REJECTIONS_IN_A_BURST = 10

KIND = "home_assistant"
KEY = "topics"
REMOVAL_S = 5
"""An entity that still hears its state being erased logs an error, so Home Assistant gets this long to remove it."""

STOP_KIND = "home_assistant_stop"
_NEVER_RAN = {"should_run": False, "last_stop": None}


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
            "message": entities.cut_for_attribute(notice.message),
            "appliance": notice.appliance and entities.cut(notice.appliance),
        }
        # Home Assistant dates an event by its arrival, so it goes now or never.
        return Message(self._home.topic(entities.EVENT, "state"), views.encode(event))


class Leftovers:
    """Erases the retained topics of earlier settings, and with them their entities.

    A topic is stored before it is first published, and stays so until the broker is known to have its erasure.
    The proof is a receipt: a message that follows the erasures on the same connection, and comes back.
    """

    def __init__(self, records: Records, in_use: Iterable[str], receipt_topic: str) -> None:
        self.receipt_topic = receipt_topic
        self._in_use = set(in_use)
        self.topics = sorted(set(records.get(KIND, {}).get(KEY, ())) - self._in_use)
        self._configs_erased_at: Instant | None = None
        self._awaits_receipt = False

    def remember(self) -> Save:
        return Save(KIND, KEY, sorted({*self._in_use, *self.topics}) or None)

    def connected(self, now: Instant) -> Iterator[Output]:
        if self.topics:
            self._configs_erased_at, self._awaits_receipt = now, False
            yield from (retained(topic, b"") for topic in self.topics if _is_config(topic))

    def tick(self, now: Instant) -> Iterator[Output]:
        if self._configs_erased_at is not None and abs(now - self._configs_erased_at) >= REMOVAL_S:
            self._configs_erased_at, self._awaits_receipt = None, True
            yield from (retained(topic, b"") for topic in self.topics if not _is_config(topic))
            yield Message(self.receipt_topic, b"erased")

    def take_receipt(self) -> Iterator[Output]:
        if self._awaits_receipt:
            self.topics, self._awaits_receipt = [], False
            yield self.remember()


def _is_config(topic: str) -> bool:
    return topic.endswith("/config")


class Stops:
    """When each appliance was last told to stop.

    An automation that finds `should_run` off after an outage can't otherwise tell a stop that it missed from an
    appliance that somebody has since started by hand.
    """

    def __init__(self, records: Records) -> None:
        self._known = dict(records.get(STOP_KIND, {}))

    def last(self, appliance: str) -> Instant | None:
        last_stop: Instant | None = self._known.get(appliance, _NEVER_RAN)["last_stop"]
        return last_stop

    def note(self, status: ApplianceStatus, now: Instant) -> Iterator[Save]:
        if status.should_run != self._known.get(status.name, _NEVER_RAN)["should_run"]:
            last_stop = self.last(status.name) if status.should_run else now
            self._known[status.name] = {"should_run": status.should_run, "last_stop": last_stop}
            yield Save(STOP_KIND, status.name, self._known[status.name])

    def keep_only(self, appliances: Collection[str]) -> Iterator[Save]:
        for name in sorted(self._known.keys() - set(appliances)):
            del self._known[name]
            yield Save(STOP_KIND, name, None)
