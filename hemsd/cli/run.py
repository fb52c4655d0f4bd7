"""`hemsd run`: the daemon."""

import gc
import logging
import os
import signal
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hemsd.cli.options import config_option

if TYPE_CHECKING:
    from hemsd.daemon.adapter import Adapter, Context
    from hemsd.model.config import Config
    from hemsd.settings.loading import Understanding

SWITCH_INTERVAL_S = 0.0005
"""A message takes the interpreter's lock some twenty times on its way to a plug command, and during a solve it waits
this long for each. Python's default of 5 ms would add up to a tenth of a second."""


def all_adapters(context: "Context") -> "list[Adapter]":
    from hemsd.daemon.adapters.registry import make_adapters
    from hemsd.web.page import StatusPage

    return make_adapters(context, more=[StatusPage])


def _understand(config_file: Path) -> "Understanding":
    from hemsd.settings.loading import understand
    from hemsd.text.decoding import read_text

    return understand(read_text(config_file), config_file)


def _with_warnings_logged(understood: "Understanding") -> "Config":
    from hemsd.settings.advice import warnings

    for warning in warnings(understood):
        logging.getLogger("hemsd.settings").warning("%s", warning)
    return understood.config


@click.command("run")
@config_option
@click.option("--verbose", is_flag=True, help="Also log each message that arrives.")
def command(config_file: Path, verbose: bool) -> None:
    """Run the daemon. SIGHUP reloads the settings, and SIGTERM or Ctrl-C stops it."""
    from hemsd.daemon.clock import SystemClock
    from hemsd.daemon.logs import log_to_stderr
    from hemsd.daemon.loop import Daemon
    from hemsd.daemon.memory import keep_heap_small
    from hemsd.daemon.systemd import Notifier

    keep_heap_small()
    understood = _understand(config_file)
    log_to_stderr("DEBUG" if verbose else "INFO")
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    with closing(SystemClock()) as clock:
        daemon = Daemon(understood.config, clock, notifier=Notifier(os.environ), adapters=all_adapters)
        _with_warnings_logged(understood)
        signal.signal(signal.SIGHUP, lambda *_: daemon.reload(lambda: _with_warnings_logged(_understand(config_file))))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: daemon.stop())
        # A full collection would otherwise walk every imported module, and stall a command while it does.
        gc.collect()
        gc.freeze()
        daemon.run()
    if daemon.failed:
        sys.exit(1)
