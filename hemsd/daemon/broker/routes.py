"""Which adapters want a topic."""

from collections.abc import Iterable

from hemsd.daemon.adapter import Adapter, Subscription
from hemsd.text.payloads import filter_covers


class Routes:
    """It never changes, so the network thread reads it too."""

    def __init__(self, adapters: Iterable[Adapter]) -> None:
        self.qos_by_topic: dict[str, int] = {}
        self._exact: dict[str, list[tuple[Adapter, Subscription]]] = {}
        self._wild: list[tuple[Adapter, Subscription]] = []
        for adapter in adapters:
            for wanted in adapter.subscriptions():
                self.qos_by_topic[wanted.topic] = max(wanted.qos, self.qos_by_topic.get(wanted.topic, 0))
                if "+" in wanted.topic or "#" in wanted.topic:
                    self._wild.append((adapter, wanted))
                else:
                    self._exact.setdefault(wanted.topic, []).append((adapter, wanted))

    def adapters(self, topic: str) -> list[Adapter]:
        return list({id(adapter): adapter for adapter, _ in self._matches(topic)}.values())

    def urgent(self, topic: str) -> bool:
        return any(wanted.urgent for _, wanted in self._matches(topic))

    def _matches(self, topic: str) -> list[tuple[Adapter, Subscription]]:
        wild = [(adapter, wanted) for adapter, wanted in self._wild if filter_covers(wanted.topic, topic)]
        return [*self._exact.get(topic, ()), *wild]
