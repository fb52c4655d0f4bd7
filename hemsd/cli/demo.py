"""`hemsd demo`: the daemon, a broker and a simulated home, on a fast clock."""

import os
import signal
from typing import Literal

import click


@click.command("demo")
@click.option(
    "--speed",
    type=click.FloatRange(0.001, 10_000),
    default=1.0,
    metavar="FACTOR",
    help="At 1, the default, the day takes about 30 s; at 2, half of that.",
)
@click.option("--keep-running", is_flag=True, help="After the first day, go on slowly until Ctrl-C.")
@click.option(
    "--broker",
    "program",
    type=click.Choice(["mosquitto", "iotcore"]),
    help="The broker to start. By default mosquitto, if it is installed.",
)
def command(speed: float, keep_running: bool, program: Literal["mosquitto", "iotcore"] | None) -> None:
    """Watch a day in a simulated home. It uses none of your settings, plugs or brokers."""
    from hemsd.cli.terminal import plain_console
    from hemsd.daemon.logs import log_to_stderr
    from hemsd.simulation.demo.narrator import run_demo

    for name in [name for name in os.environ if name.upper().startswith("HEMSD_")]:
        del os.environ[name]
    # These end the demo as Ctrl-C does, so that its broker and its folder go with it.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    log_to_stderr("ERROR")
    console = plain_console()
    try:
        run_demo(console, speed=speed, keep_running=keep_running, program=program)
    except KeyboardInterrupt:
        console.print("\nStopped.")
        raise SystemExit(0 if keep_running else 130) from None
