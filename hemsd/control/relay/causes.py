"""Who changed a relay: a person, a reboot, the plug's own protection, or nobody, in a late copy of an old message."""

from typing import Literal, NamedTuple

from hemsd.control.relay.states import Order, RelayState
from hemsd.model.plug import PlugReport
from hemsd.model.time import MINUTE, Instant

ECHO_S = MINUTE
"""For this long after a command, a report against it may have been on its way all along."""
RETURN_S = 15
"""For this long after a plug comes online, its state is taken for its power-on setting."""
SETTLE_S = 2
"""Copies of one message come together, so a doubtful report counts once the plug repeats it this much later."""
RETRY_HOLDS_S = MINUTE
"""A protection's retry has held once it has outlasted that protection's delay by this much."""
UNTOLD_TRIP_DELAY_S = 4 * MINUTE
CLOCK_DRIFT = 0.01

Cause = Literal["person", "reboot", "protection", "echo", "unseen"]


class Change(NamedTuple):
    """The relay is not as hemsd left it. An `unseen` change happened while hemsd could not hear the plug.

    Where the time is unknown, `at` errs on the side of less running: a late ON, or an early OFF.
    """

    on: bool
    cause: Cause
    at: Instant


def heard_until(relay: RelayState) -> Instant:
    """The last time up to which a change would have been heard of."""
    now, times = relay.moment.now, relay.times
    if times.heard < times.linked or now - times.linked <= RETURN_S:
        return times.unlinked
    gone_at = times.gone if now - times.online <= RETURN_S else None
    return min(at for at in (now, times.offline, times.silent, gone_at) if at is not None)


def has_restarted(relay: RelayState, report: PlugReport) -> bool:
    """By the plug's own word, or because it has been up for less time than its relay has been on."""
    if report.uptime_s is None or relay.times.on is None:
        return report.rebooted
    return report.rebooted or report.uptime_s + ECHO_S < (relay.moment.now - relay.times.on) * (1 - CLOCK_DRIFT)


def likely_cause(relay: RelayState, report: PlugReport, was_verified: bool) -> Cause:
    now, times = relay.moment.now, relay.times
    if report.untouched or (now - times.rebooted <= RETURN_S and not report.by_person):
        return "reboot"
    if not report.on and now - times.tripped <= ECHO_S:
        return "protection"
    if not was_verified or report.retained or now - times.linked < SETTLE_S:
        return "unseen"
    if report.by_person:
        return "person"
    if not report.on and (report.warning or (report.by_person is False and not relay.timer_set)):
        return "protection"
    if now - times.online <= RETURN_S:
        return "reboot"
    if now - times.sent <= ECHO_S:
        return "echo"
    return "person" if report.by_person is None else "unseen"


def final_cause(relay: RelayState, doubted: Change) -> Cause:
    """Once a doubt has had its time. A plug that can't be asked gets the benefit of it."""
    if relay.moment.now - relay.times.rebooted <= RETURN_S:
        return "reboot"
    sent_at = relay.times.sent_on if doubted.on else relay.times.sent_off
    believed = relay.order is Order.REPEATED or (not relay.has_answered and doubted.at - sent_at > ECHO_S)
    return "person" if believed and doubted.cause == "echo" else doubted.cause
