"""What becomes of a message when there is no connection, or a new one."""

from collections import deque
from collections.abc import Callable

from hemsd.model.message import Message

MOST_HELD = 200


class Outbox:
    """Retained messages keep their latest value, QoS 1 ones wait their turn, and QoS 0 ones go now or never."""

    def __init__(self) -> None:
        self.sent = 0
        self._send: Callable[[Message], bool] | None = None
        self._retained: dict[str, Message] = {}
        self._unsent: set[str] = set()
        self._held: deque[Message] = deque(maxlen=MOST_HELD)

    def publish(self, message: Message) -> None:
        sent = self._send is not None and self._send(message)
        self.sent += sent
        if not message.retain:
            if message.qos and not sent:
                self._held.append(message)
        elif sent and not message.payload:
            self._retained.pop(message.topic, None)
            self._unsent.discard(message.topic)
        else:
            self._retained[message.topic] = message
            if sent:
                self._unsent.discard(message.topic)

    def attach(self, send: Callable[[Message], bool]) -> None:
        """Use a new connection. The broker may have lost everything, so `catch_up` sends it all again."""
        self._send = send
        self._unsent = set(self._retained)
        for _ in range(len(self._held)):
            self.publish(self._held.popleft())

    def catch_up(self) -> None:
        """Send the retained messages that have not been renewed since `attach`."""
        for message in [message for topic, message in self._retained.items() if topic in self._unsent]:
            self.publish(message)

    def detach(self) -> None:
        self._send = None

    def forget_retained(self) -> None:
        self._retained.clear()
        self._unsent.clear()
