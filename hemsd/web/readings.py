"""What each appliance draws now, overheard from its plug. Nothing is asked for, published or stored."""

from hemsd.control.actions import Action
from hemsd.daemon.views import DECIMALS
from hemsd.model.home import Home
from hemsd.model.message import Message
from hemsd.model.plan import ApplianceStatus, HomeStatus
from hemsd.plugs.families import protocol_for


class Readings:
    def __init__(self, home: Home) -> None:
        self._protocols = {
            name: protocol_for(appliance.plug, home.id, name)
            for name, appliance in home.appliances.items()
            if appliance.plug and appliance.plug.may_meter
        }
        self.topics = sorted({topic for protocol in self._protocols.values() for topic in protocol.topics})
        # Its keys never change, so another thread may read it.
        self._power_kw: dict[str, float | None] = dict.fromkeys(self._protocols)

    def power_kw(self) -> dict[str, float]:
        """For any thread. Only the appliances whose last reading still holds."""
        return {name: round(kw, DECIMALS) for name, kw in self._power_kw.items() if kw is not None}

    def receive(self, message: Message) -> None:
        for name, protocol in self._protocols.items():
            report = protocol.read(message) if message.topic in protocol.topics else None
            if report is None or report.retained:
                continue
            if report.power_kw is not None:
                # Zigbee2MQTT repeats the last power beside a new OFF.
                self._power_kw[name] = 0.0 if report.on is False else report.power_kw
            elif report.on is False and self._power_kw[name]:
                self._power_kw[name] = 0.0

    def note(self, action: Action) -> None:
        """A reading lapses when its plug or the broker is lost."""
        match action:
            case ApplianceStatus(name=name, plug_available=False) if name in self._power_kw:
                self._power_kw[name] = None
            case HomeStatus(health=health) if health.get("broker") != "ok":
                self._power_kw = dict.fromkeys(self._protocols)
