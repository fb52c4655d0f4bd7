"""Simulated plugs. Each is written from its firmware's behaviour and shares no code with `hemsd.plugs`."""

from importlib import import_module

from hemsd.model.plug import Plug
from hemsd.simulation.plugs.device import SimulatedPlug, Switching

__all__ = ["SimulatedPlug", "Switching", "simulated_plug"]


def simulated_plug(plug: Plug) -> SimulatedPlug:
    """The device that these settings describe, otherwise on its factory settings, with its relay off."""
    module = import_module(f"{__name__}.{plug.type.replace('-', '_')}")
    return next(device(plug) for device in SimulatedPlug.__subclasses__() if device.__module__ == module.__name__)
