"""How a plug family describes itself. The settings, the daemon and `hemsd init` know no more of it than this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from hemsd.model.plug import Abilities, Plug
from hemsd.plugs.protocol import PlugProtocol

Table: TypeAlias = dict[str, Any]


class Key(NamedTuple):
    """A key of `plug = {...}`. Families that share a key give it the same kind and default."""

    kind: Literal["topic", "topics", "payload", "text", "flag", "whole", "power unit", "energy unit"]
    default: object = None
    needs: tuple[str, ...] = ()
    least: int | None = None
    most: int | None = None


@dataclass(frozen=True, kw_only=True)
class Family(Abilities):
    name: str
    keys: Mapping[str, Key]
    """Beside those that every plug takes. One that is named like a field of `Plug` fills it."""
    address_key: str = "topic"
    settle: Callable[[Table], Table] = lambda table: {}
    """Refuses a table that can't work with `InputError`. Otherwise gives the values to add to it or replace."""
    protocol: Callable[[Plug, str, bool], PlugProtocol]
    """From the plug, a topic for answers to hemsd, and whether an earlier hemsd may have left a timer."""
    message_topics: str | None = None
    """A pattern for the topics of its messages, which get mistaken for its `topic`. Each group is what that is."""
    idle_on_warning: str | None = None
    """For a family whose timer outlives a plain ON."""
    from_generic: Callable[[Table], Table | None] = lambda table: None
    """Its own, shorter table for a device that was found as a generic plug."""
