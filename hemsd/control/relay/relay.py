"""Turns hemsd's commands and the plug's reports into the relay's cues, and collects the changes that others made."""

from collections.abc import Mapping
from typing import Any

from hemsd.control.actions import QueryPlug, SwitchPlug
from hemsd.control.moment import Moment
from hemsd.control.relay.causes import (
    RETRY_HOLDS_S,
    RETURN_S,
    SETTLE_S,
    UNTOLD_TRIP_DELAY_S,
    Change,
    final_cause,
    has_restarted,
    heard_until,
    likely_cause,
)
from hemsd.control.relay.sending import Sender
from hemsd.control.relay.states import CONFIRM_S, NEVER, Cue, Order, RelayState
from hemsd.model.plug import Plug, PlugReport
from hemsd.model.time import Instant


class Relay(RelayState):
    def __init__(self, appliance: str, plug: Plug | None, record: Mapping[str, Any], moment: Moment) -> None:
        super().__init__(appliance, plug, record, moment)
        self._sender, self._returned = Sender(self), False
        self._doubted = Change(False, "echo", NEVER)
        self._changes: list[Change] = []
        self._trip_delay_s: float = UNTOLD_TRIP_DELAY_S

    def command(self, on: bool, *, until: Instant | None = None) -> None:
        """Send this state, and repeat it until the plug has confirmed it, or until it would come too late."""
        if self.pending and self.commanded is on:
            return
        if self.times.retried is not None:
            self.reported, self.times.retried = True, None
        self.may_retry &= not on
        # Some plugs don't answer a command that changes nothing.
        self.cue(Cue.RESOLVED if self.reported is on and self.verified and self.confirms else Cue.COMMAND)
        self.commanded, self._sender.must_send = on, True
        self.times.lost_on, self.times.waiting, self.times.too_late = None, None, until
        self._sender.hurry()

    def assume(self, on: bool) -> None:
        """Take the relay to be so, until the plug says otherwise."""
        self.reported = on

    def hold_off(self) -> None:
        """It is off already, and from now on that is hemsd's doing."""
        if not self.may_retry:
            self.commanded = False

    def release(self) -> None:
        """Leave the relay as it is, and repeat nothing."""
        self.commanded = self.times.lost_on = self.times.too_late = None
        self._sender.must_send = False
        if self.pending:
            self.cue(Cue.RELEASED, Cue.LOST)

    def give_up(self, sent_at: Instant) -> None:
        """Stop repeating an ON, which was sent no earlier than `sent_at`."""
        self.release()
        self.times.lost_on = max(sent_at, self.times.sent_on)
        self.cue(Cue.LOST)

    def undo_lost_on(self) -> None:
        """Send OFF in case the lost ON was obeyed, and still tell of it if the plug turns out to be on."""
        lost_on_at = self.times.lost_on
        self.command(False)
        self.times.lost_on = lost_on_at

    def poll(self, timer_s: int | None, renew_s: float, watch: bool) -> list[SwitchPlug | QueryPlug]:
        return self._sender.poll(timer_s, renew_s, watch)

    def take_return(self) -> bool:
        """Whether it has come back after a silence, since this was last asked."""
        returned, self._returned = self._returned, False
        return returned

    def link(self, connected: bool) -> None:
        if self.available:
            self.times.unlinked = self.moment.now
        self.linked, self.times.waiting = connected, None
        self.cue(Cue.LOST)
        if connected:
            self.times.linked = self.moment.now
            self._sender.greet()

    def step_clock(self, seconds: float) -> None:
        self.times.shift(seconds)
        self._doubted = self._doubted._replace(at=self._doubted.at + seconds)

    def receive(self, report: PlugReport) -> None:
        now, times = self.moment.now, self.times
        if report.retained and times.heard >= times.linked > NEVER:
            return
        if report.online is False:
            times.offline = now if times.offline is None else times.offline
            return
        lost_at, restarted = heard_until(self), not report.retained and has_restarted(self, report)
        if restarted or (report.online and not report.retained):
            times.gone, times.online, self._returned = lost_at, now, self._returned or self.available is False
            self.cue(Cue.ONLINE)
            self._sender.greet()
        if restarted:
            self._note_restart(report, lost_at)
        if report.trip and (self.reported or self.may_retry):
            times.tripped, self.may_retry, self._sender.must_ask = now, report.trip == "will retry", True
        if report.trip_delay_s is not None:
            self._trip_delay_s = report.trip_delay_s
        if report.online or (report.on is not None and not report.retained):
            times.offline = None
        if report.on is not None:
            self._hear(report.on, report, lost_at)
        times.on = (now if times.on is None else times.on) if self.reported else None

    def _note_restart(self, report: PlugReport, lost_at: Instant) -> None:
        """A mere sign of a restart, from a plug that was never missed, counts only if the relay has changed."""
        now, times = self.moment.now, self.times
        if report.on is None and lost_at >= now:
            # A plug that can't be asked is told again what it should be.
            self._sender.must_send |= not self.answers and self.commanded is not None
        elif now - times.rebooted > RETURN_S and self.reported and not self.pending:
            self._changes.append(Change(False, "reboot", lost_at))
            self.reported = None
            self.cue(Cue.LOST)
        times.rebooted, times.on = now, None

    def _hear(self, on: bool, report: PlugReport, lost_at: Instant) -> None:
        now, times, was_verified = self.moment.now, self.times, self.verified
        self.cue(Cue.STATED)
        if not report.retained:
            self._returned |= times.silent is not None and times.heard < times.silent - CONFIRM_S
            times.heard = now
            if not self.pending and self.reported in (on, None):
                self.has_answered |= max(now - CONFIRM_S, times.sent) < times.asked
        if not on:
            times.retried = None
        if self.pending:
            self.reported, times.confirmed = on, lost_at
            self.cue(Cue.CONFIRMED if on is self.commanded else Cue.CONTRADICTED)
            if on and times.lost_on is not None:
                self._changes.append(Change(True, "unseen", now))
            else:
                times.lost_on = None
        elif self.in_doubt:
            self.cue(Cue.REPEATED if on is self._doubted.on else Cue.RESOLVED)
        elif on and not self.reported and (self.may_retry or times.retried is not None):
            self._hear_retry()
        elif self.reported is None and times.lost_on is None:
            self.reported = on
        elif on is not bool(self.reported):
            cause = likely_cause(self, report, was_verified)
            change = Change(on, cause, now if on or cause in ("person", "echo") else lost_at)
            if cause in ("echo", "unseen"):
                self._doubted, times.verdict, self._sender.must_ask = change, now + SETTLE_S, True
                self.cue(Cue.CONTRADICTED)
            else:
                self._accept(change)
        elif not report.retained:
            self.reported, times.lost_on = on, None
        if not self.pending:
            times.waiting = times.silent = None

    def _hear_retry(self) -> None:
        """It counts once it has held. An OFF before that would only make the firmware close the relay again."""
        now, times = self.moment.now, self.times
        if times.retried is None:
            times.retried, times.verdict = now, now + self._trip_delay_s + RETRY_HOLDS_S
        elif now >= times.retried + self._trip_delay_s + RETRY_HOLDS_S:
            self.may_retry = False
            if self.commanded is False:
                self.command(False)
            else:
                self._accept(Change(True, "protection", times.retried))

    def _accept(self, change: Change) -> None:
        self.reported, self.times.retried, self.times.tripped = change.on, None, NEVER
        if change.cause in ("person", "protection"):
            self.commanded = None
        self._changes.append(change)

    def take_changes(self) -> list[Change]:
        times, reached = self.times, self.moment.reached
        if self.pending and times.too_late is not None and reached(times.too_late):
            self.release()
        if times.retried is not None and reached(times.verdict):
            times.verdict, self._sender.must_ask = self.moment.now + CONFIRM_S, True
        if self.order is Order.DOUBTED and self.has_answered and reached(times.verdict):
            times.verdict, self._sender.must_ask = self.moment.now + CONFIRM_S, True
            self.cue(Cue.ASKED_AGAIN)
        if self.order is Order.REPEATED or (self.in_doubt and reached(times.verdict)):
            change = self._doubted._replace(cause=final_cause(self, self._doubted))
            self.cue(Cue.RESOLVED)
            if change.cause == "echo":
                self.command(not change.on)
            else:
                self._accept(change)
        changes, self._changes = self._changes, []
        return changes
