"""hemsd's own MQTT topics: messages become events, and actions become messages. It does no I/O."""

from collections.abc import Iterable

from hemsd.control.actions import Action, Respond
from hemsd.control.events import Commanded, FinishBySet, PauseSet, PreferenceSet, PricesReceived
from hemsd.daemon import views
from hemsd.daemon.adapter import Adapter, Context, Output, Subscription
from hemsd.daemon.adapters import inputs
from hemsd.daemon.throttle import Throttle
from hemsd.model.errors import InputError
from hemsd.model.message import Message
from hemsd.model.notice import Notice
from hemsd.model.plan import ApplianceStatus, HomeStatus, Plan
from hemsd.model.time import Instant
from hemsd.prices.feeds import FeedReader
from hemsd.text.quantities import quote

REJECTIONS_IN_A_BURST = 200
THEN_ONE_REJECTION_IN_S = 1


class Prices(Adapter):
    def __init__(self, context: Context) -> None:
        self._feeds = FeedReader(context.config.home)

    def subscriptions(self) -> Iterable[Subscription]:
        return [Subscription(topic, qos=1) for topic in self._feeds.topics]

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        if not message.payload:
            return ()
        try:
            return [PricesReceived(self._feeds.read(message, now))]
        except InputError as error:
            return [Notice("rejected", f"The message on {quote(message.topic)} was refused. {error}")]


class MqttInterface(Adapter):
    def __init__(self, context: Context) -> None:
        self._home, self._root, self._stored = context.config.home, context.root, context.stored
        self._rejections = Throttle(REJECTIONS_IN_A_BURST, THEN_ONE_REJECTION_IN_S)

    def subscriptions(self) -> Iterable[Subscription]:
        kept = ("appliance/+/request", "appliance/+/finish_by/set", "preference/set", "pause/set")
        # A late `start_now` is wrong, so commands are not kept for hemsd while it is down.
        fleeting = ("appliance/+/command", "appliance/+/state")
        return [Subscription(f"{self._root}/{topic}", qos=int(topic in kept)) for topic in (*kept, *fleeting)]

    def receive(self, message: Message, now: Instant) -> Iterable[Output]:
        levels = message.topic.removeprefix(f"{self._root}/").split("/")
        if not message.payload:
            return ()
        if not message.retain:
            return self._read(levels, message.payload)
        # Whatever else is replayed was obeyed when it was new.
        is_orphan = levels[-1] == "state" and levels[1] not in self._home.appliances
        return [Message(message.topic, b"", retain=True)] if is_orphan else ()

    def observe(self, action: Action, now: Instant) -> Iterable[Output]:
        zone = self._home.zone
        match action:
            case Plan():
                yield self._state("plan", views.plan_json(action, zone, starts=False))
            case ApplianceStatus():
                yield self._state(f"appliance/{action.name}/state", views.appliance_json(action, zone))
            case HomeStatus():
                yield self._state("state", views.home_json(action))
            case Respond():
                yield self._news(f"appliance/{action.appliance}/response", self._response(action))
            case Notice() if action.type != "rejected":
                yield self._news("event", views.notice_json(action, now, zone))
            case Notice() if self._rejections.allows(now):
                event = views.notice_json(action, now, zone)
                yield self._news("event", event | {"message": action.message + self._rejections.remark()})

    def _read(self, levels: list[str], payload: bytes) -> list[Output]:
        try:
            match levels:
                case ["appliance", name, "request"]:
                    return [inputs.read_request(name, payload, self._home.zone)]
                case ["appliance", name, "command"]:
                    return [Commanded(name, inputs.read_command(payload))]
                case ["appliance", name, "finish_by", "set"]:
                    return [FinishBySet(name, inputs.read_finish_by(payload))]
                case ["preference", "set"]:
                    return [PreferenceSet(inputs.read_preference(payload))]
                case ["pause", "set"]:
                    return [PauseSet(inputs.read_switch(payload))]
        except InputError as error:
            return self._refuse(levels, payload, str(error))
        return []

    def _refuse(self, levels: list[str], payload: bytes, reason: str) -> list[Output]:
        appliance = levels[1] if levels[0] == "appliance" and levels[1] in self._home.appliances else None
        notice = Notice("rejected", f"The message on {quote('/'.join(levels))} was refused. {reason}", appliance)
        if levels[-1] == "set":
            return [notice]
        request_id = inputs.request_id(payload) if levels[-1] == "request" else None
        return [Respond(levels[1], request_id, "rejected", reason), notice]

    def _response(self, respond: Respond) -> views.Json:
        response: views.Json = {"id": respond.id, "status": respond.status}
        if respond.reason is not None:
            response["reason"] = respond.reason
        if respond.status != "rejected" and not self._stored.all_stored:
            response["stored"] = False
        return response

    def _state(self, topic: str, document: views.Json) -> Message:
        return Message(f"{self._root}/{topic}", views.encode(document), retain=True, qos=1)

    def _news(self, topic: str, document: views.Json) -> Message:
        return Message(f"{self._root}/{topic}", views.encode(document), qos=1)
