"""hemsd's devices in Home Assistant, by MQTT discovery."""

from hemsd.daemon.adapters.home_assistant.discovery import HomeAssistantDiscovery

__all__ = ["HomeAssistantDiscovery"]
