"""The settings that a daemon refuses. A start, a reload and `hemsd check` all ask here."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any

from hemsd.control.controller import Controller
from hemsd.daemon.adapter import Adapter, Context
from hemsd.daemon.broker.client import make_client
from hemsd.daemon.storage.store import LAST_KEY
from hemsd.model.config import Config
from hemsd.model.record import Records


class _NothingStored:
    all_stored = True

    @property
    def records(self) -> Records:
        return {}

    def history(self, kind: str, first_key: str = "", before_key: str = LAST_KEY) -> Mapping[str, Any]:
        return {}


def refuse_unusable(config: Config, adapters: Callable[[Context], Sequence[Adapter]]) -> None:
    """Make each part of a daemon and throw it away, so that any `InputError` comes now. It has no effects."""
    make_client(config.broker)
    adapters(Context(config, _NothingStored(), lambda: 0.0, lambda event: Future()))
    Controller(config.home, {})
