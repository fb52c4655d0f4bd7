"""A stand-in for the price services, on the loopback address. It needs only the standard library."""

from hemsd.simulation.services.market import Market
from hemsd.simulation.services.server import StandIn
from hemsd.simulation.services.vendors import Answer, Request

__all__ = ["Answer", "Market", "Request", "StandIn"]
