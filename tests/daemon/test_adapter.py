import pytest

from hemsd.daemon.adapter import Adapter, Routes, Subscription


class Listener(Adapter):
    def __init__(self, *wanted):
        self._wanted = wanted

    def subscriptions(self):
        return self._wanted


@pytest.mark.parametrize(
    ("pattern", "topic", "fits"),
    [
        ("a/+/c", "a/b/c", True),
        ("a/+", "a/b/c", False),
        ("a/#", "a", True),
        ("a/#", "a/b/c", True),
        ("a/+/#", "a", False),
    ],
)
def test_wildcards(pattern, topic, fits):
    assert bool(Routes([Listener(Subscription(pattern))]).adapters(topic)) is fits


def test_a_shared_topic_reaches_each_adapter_once_on_the_best_terms():
    first, second = (
        Listener(Subscription("a/b", qos=1), Subscription("a/+")),
        Listener(Subscription("a/b", urgent=True)),
    )
    routes = Routes([first, second])
    assert routes.adapters("a/b") == [first, second]
    assert routes.qos_by_topic == {"a/b": 1, "a/+": 0}
    assert (routes.urgent("a/b"), routes.urgent("a/c")) == (True, False)
