"""The adapters that a daemon has. Each sees an action in this order."""

from collections.abc import Callable, Iterable

from hemsd.daemon.adapter import Adapter, Context
from hemsd.daemon.adapters.home_assistant.discovery import HomeAssistantDiscovery
from hemsd.daemon.adapters.journal import Journal
from hemsd.daemon.adapters.meter import MeterReader
from hemsd.daemon.adapters.mqtt import MqttInterface, Prices
from hemsd.daemon.adapters.plugs import Plugs
from hemsd.daemon.adapters.reports import Reports
from hemsd.daemon.adapters.summary import Summary


def make_adapters(context: Context, more: Iterable[Callable[[Context], Adapter]] = ()) -> list[Adapter]:
    """`more` is for those of the layers that this one may not import, such as the status page.

    Constructors must have no effects, since the settings may yet be refused. Those belong in `start`.
    """
    return [
        Plugs(context),
        MeterReader(context),
        Prices(context),
        *_price_service(context),
        MqttInterface(context),
        HomeAssistantDiscovery(context),
        Reports(context),
        Summary(context),
        *(make(context) for make in more),
        Journal(),
    ]


def _price_service(context: Context) -> list[Adapter]:
    if context.config.home.prices.source is None:
        return []
    from hemsd.daemon.adapters.price_service import PriceService

    return [PriceService(context)]
