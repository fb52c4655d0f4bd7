"""One plug as hemsd sees it: what it was told, what it has said, and who changed it.

A state that hemsd did not ask for comes from a person, from a reboot, or from a late copy of an old message. Where
the circumstances don't settle which, the plug is asked again, and its answer counts.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from hemsd.control.actions import QueryPlug, SwitchPlug
from hemsd.control.moment import Moment
from hemsd.model.plug import Plug, PlugReport
from hemsd.model.time import MINUTE, Instant

CONFIRM_S = 45
"""Some Shelly firmware reports a new state 30 s late."""
FIRST_RETRY_S, LAST_RETRY_S = 2, MINUTE
POLL_S = MINUTE
ECHO_S = MINUTE
"""For this long after a command, a report against it may have been on its way all along."""
RETURN_S = 15
"""For this long after a plug comes online, its state is taken for its power-on setting."""
SETTLE_S = 2
"""Copies of one message come together, so a doubtful report counts once the plug repeats it this much later."""

Cause = Literal["person", "reboot", "protection", "echo", "unseen"]


@dataclass(frozen=True)
class Change:
    """The relay is not as hemsd left it. An `unseen` change happened while hemsd could not hear the plug.

    Where the time is unknown, `at` errs on the side of less running: a late ON, or an early OFF.
    """

    on: bool
    cause: Cause
    at: Instant


@dataclass
class _Doubt:
    change: Change
    until: Instant
    asked_again: bool = False
    repeated: bool = False


class Switch:
    def __init__(self, appliance: str, plug: Plug | None, record: Mapping[str, Any], moment: Moment) -> None:
        self._appliance, self._plug, self._moment = appliance, plug, moment
        self._answers = plug is not None and plug.answers_queries
        self.commanded: bool | None = record.get("commanded")
        self.reported: bool | None = record.get("reported")
        self.pending: bool = record.get("pending", False)
        """The last command is not confirmed, and is being repeated."""
        self.lost_on_at: Instant | None = record.get("lost_on_at")
        """When an ON was last sent that was then given up for lost. The relay may have obeyed it."""
        self._too_late_at: Instant | None = record.get("too_late_at")
        self.verified = False
        """`reported` has been heard since the broker or the plug last came back."""
        self.heard_at = self.linked_at = -math.inf
        self.confirmed_at = -math.inf
        """The earliest that the last command may have been carried out."""
        self._unlinked_at = self._gone_at = -math.inf
        self.offline_since: Instant | None = None
        self.silent_since: Instant | None = None
        self._linked = self._returned = self._has_answered = False
        self._stated_since_online = True
        self._sent_at = {True: -math.inf, False: -math.inf}
        self._online_at = self._rebooted_at = self._asked_at = self._renewed_at = -math.inf
        self._waiting_since: Instant | None = None
        self._retry_at, self._retry_s = -math.inf, float(FIRST_RETRY_S)
        self._must_send = self._must_ask = self._timer_set = False
        self._doubt: _Doubt | None = None
        self._changes: list[Change] = []

    def record(self) -> dict[str, Any]:
        return {
            "commanded": self.commanded,
            "reported": self.reported,
            "pending": self.pending,
            "lost_on_at": self.lost_on_at,
            "too_late_at": self._too_late_at if self.pending else None,
        }

    @property
    def has_plug(self) -> bool:
        return self._plug is not None

    @property
    def confirms(self) -> bool:
        return self._plug is not None and self._plug.confirms

    @property
    def available(self) -> bool | None:
        if self.offline_since is not None or self.silent_since is not None:
            return False
        return True if self.verified and self.confirms else None

    @property
    def back_at(self) -> Instant:
        """When the broker or the plug last came back."""
        return max(self.linked_at, self._online_at)

    @property
    def up_to_date(self) -> bool:
        """It has given its state since it or the broker last came back."""
        return self.verified and self._stated_since_online

    @property
    def in_touch(self) -> bool:
        """What it last said still holds, as far as anyone can know."""
        return not self.confirms or (self.up_to_date and bool(self.available))

    @property
    def switching_off(self) -> bool:
        return self.pending and self.commanded is False

    @property
    def in_doubt(self) -> bool:
        return self._doubt is not None

    def command(self, on: bool, *, until: Instant | None = None) -> None:
        """Send this state, and repeat it until the plug has confirmed it, or until it would come too late."""
        if self.pending and self.commanded is on:
            return
        # Some plugs don't answer a command that changes nothing.
        self.pending = self.pending or self.reported is not on or not (self.verified and self.confirms)
        self.commanded, self.lost_on_at, self._doubt, self._must_send = on, None, None, True
        self._waiting_since, self._too_late_at = None, until
        self._hurry()

    def assume(self, on: bool) -> None:
        """Take the relay to be so, until the plug says otherwise."""
        self.reported = on

    def hold_off(self) -> None:
        """It is off already, and from now on that is hemsd's doing."""
        self.commanded = False

    def release(self) -> None:
        """Leave the relay as it is, and repeat nothing."""
        self.commanded = self.lost_on_at = self._too_late_at = None
        self.verified = self.verified and not self.pending
        self.pending = self._must_send = False

    def give_up(self, sent_at: Instant) -> None:
        """Stop repeating an ON, which was sent no earlier than `sent_at`."""
        self.release()
        self.lost_on_at, self.verified = max(sent_at, self._sent_at[True]), False

    def undo_lost_on(self) -> None:
        """Send OFF in case the lost ON was obeyed, and still tell of it if the plug turns out to be on."""
        lost_on_at = self.lost_on_at
        self.command(False)
        self.lost_on_at = lost_on_at

    def take_return(self) -> bool:
        """Whether it has come back after a silence, since this was last asked."""
        returned, self._returned = self._returned, False
        return returned

    def link(self, connected: bool) -> None:
        if self.available:
            self._unlinked_at = self._moment.now
        self._linked, self.verified, self._waiting_since = connected, False, None
        if connected:
            self.linked_at, self._must_ask, self._renewed_at = self._moment.now, True, -math.inf
            self._hurry()

    def step_clock(self, seconds: float) -> None:
        # Every instant that it keeps is named so.
        for name, value in vars(self).items():
            if name.endswith(("_at", "_since")) and isinstance(value, float | int):
                setattr(self, name, value + seconds)
        self._sent_at = {on: at + seconds for on, at in self._sent_at.items()}
        if self._doubt:
            self._doubt.change = replace(self._doubt.change, at=self._doubt.change.at + seconds)
            self._doubt.until += seconds

    def receive(self, report: PlugReport) -> None:
        now = self._moment.now
        if report.retained and self.heard_at >= self.linked_at > -math.inf:
            return
        if report.online is False:
            self.offline_since = now if self.offline_since is None else self.offline_since
            return
        lost_at = self._lost_at()
        if not report.retained and (report.online or report.rebooted):
            self._gone_at, self._stated_since_online = lost_at, False
            self._online_at, self._must_ask, self._renewed_at = now, True, -math.inf
            self._returned = self._returned or self.available is False
            self._hurry()
        if report.rebooted and not report.retained:
            if now - self._rebooted_at > RETURN_S and self.reported and not self.pending:
                self._changes.append(Change(False, "reboot", lost_at))
                self.reported, self.verified = None, False
            self._rebooted_at = now
        if report.online or (report.on is not None and not report.retained):
            self.offline_since = None
        if report.on is not None:
            self._hear(report.on, report, lost_at)

    def _lost_at(self) -> Instant:
        """The last time up to which a change would have been heard of."""
        now = self._moment.now
        if self.heard_at < self.linked_at or now - self.linked_at <= RETURN_S:
            return self._unlinked_at
        gone_at = self._gone_at if now - self._online_at <= RETURN_S else None
        return min(at for at in (now, self.offline_since, self.silent_since, gone_at) if at is not None)

    def _hear(self, on: bool, report: PlugReport, lost_at: Instant) -> None:
        now, was_verified = self._moment.now, self.verified
        if not report.retained:
            if self.silent_since is not None and self.heard_at < self.silent_since - CONFIRM_S:
                self._returned = True
            self.heard_at = now
        self.verified = self._stated_since_online = True
        if not self.pending and self.reported in (on, None) and not report.retained:
            asked_last = max(now - CONFIRM_S, *self._sent_at.values()) < self._asked_at
            self._has_answered = self._has_answered or asked_last
        if self.pending:
            self.reported, self.pending = on, on is not self.commanded
            self.confirmed_at = lost_at
            if on and self.lost_on_at is not None:
                self._changes.append(Change(True, "unseen", now))
            else:
                self.lost_on_at = None
        elif self._doubt and on is self._doubt.change.on:
            self._doubt.repeated = self._doubt.asked_again
        elif self._doubt:
            self._doubt = None
        elif self.reported is None and self.lost_on_at is None:
            self.reported = on
        elif on is not bool(self.reported):
            cause = self._cause(report, was_verified)
            change = Change(on, cause, now if on or cause in ("person", "echo") else lost_at)
            if change.cause in ("echo", "unseen"):
                self._doubt, self._must_ask = _Doubt(change, now + SETTLE_S), True
            else:
                self._accept(change)
        elif not report.retained:
            self.reported, self.lost_on_at = on, None
        if not self.pending:
            self._waiting_since = self.silent_since = None

    def _cause(self, report: PlugReport, was_verified: bool) -> Cause:
        now = self._moment.now
        if now - self._rebooted_at <= RETURN_S and not report.by_person:
            return "reboot"
        if not was_verified or report.retained or now - self.linked_at < SETTLE_S:
            return "unseen"
        if report.by_person:
            return "person"
        if not report.on and (report.warning or (report.by_person is False and not self._timer_set)):
            return "protection"
        if now - self._online_at <= RETURN_S:
            return "reboot"
        if now - max(self._sent_at.values()) <= ECHO_S:
            return "echo"
        return "person" if report.by_person is None else "unseen"

    def _accept(self, change: Change) -> None:
        self.reported = change.on
        if change.cause in ("person", "protection"):
            self.commanded = None
        self._changes.append(change)

    def take_changes(self) -> list[Change]:
        doubt, now = self._doubt, self._moment.now
        if self.pending and self._too_late_at is not None and self._moment.reached(self._too_late_at):
            self.release()
        if doubt and self._has_answered and not doubt.asked_again and self._moment.reached(doubt.until):
            doubt.asked_again, doubt.until, self._must_ask = True, now + CONFIRM_S, True
        if doubt and (doubt.repeated or self._moment.reached(doubt.until)):
            self._doubt, change = None, doubt.change
            if now - self._rebooted_at <= RETURN_S:
                self._accept(replace(change, cause="reboot"))
            elif change.cause == "unseen":
                self._accept(change)
            elif doubt.repeated or (not self._has_answered and change.at - self._sent_at[change.on] > ECHO_S):
                self._accept(replace(change, cause="person"))
            else:
                self.command(not change.on)
        changes, self._changes = self._changes, []
        return changes

    def poll(self, timer_s: int | None, renew_s: float, watch: bool) -> list[SwitchPlug | QueryPlug]:
        """What to send now. `timer_s` is the fail-safe for the commanded state, and `watch` asks for fresh readings."""
        if not self._linked:
            return []
        now, reached = self._moment.now, self._moment.reached
        answers = self._answers
        if answers and watch and reached(self._asked_at + POLL_S):
            self._must_ask = True
        if (self.pending or self._waiting_since is not None) and reached(self._retry_at):
            self._must_send = self._must_send or self.pending
            self._must_ask = self._must_ask or self._waiting_since is not None
            if self.heard_at < self._renewed_at:
                self._renewed_at = -math.inf
        state = self.reported if self.commanded is None else self.commanded
        if self.up_to_date and self.reported is state and not self.pending and not self._doubt:
            due = reached(self._renewed_at + renew_s) if timer_s else self._timer_set
            # After a longer silence the timer may have run out, and a renewal would switch the relay unnoticed.
            if due and (not timer_s or now - self.heard_at < 2 * renew_s):
                self._must_send = True
            elif due and self._waiting_since is None:
                self._must_ask = True

        actions: list[SwitchPlug | QueryPlug] = []
        if self._must_send and state is not None:
            self._sent_at[state], self._renewed_at, self._timer_set = now, now, timer_s is not None
            if self._plug:
                actions.append(SwitchPlug(self._appliance, state, timer_s))
            if not self.confirms:
                self.reported, self.pending, self.confirmed_at = state, False, now
                self.verified = self._stated_since_online = True
        asking = answers and (self._must_ask or (not self.verified and self._waiting_since is None))
        if asking:
            self._asked_at = now
            # After a gap, ask first: the answer then shows whether an earlier copy of the command got through.
            actions.insert(len(actions) if self.verified else 0, QueryPlug(self._appliance))
        if asking or (self._must_send and (self.pending or timer_s is not None)):
            if self._waiting_since is None:
                self._waiting_since, self._retry_s = now, FIRST_RETRY_S
            longest_s = min(LAST_RETRY_S, renew_s / 4) if timer_s else LAST_RETRY_S
            self._retry_at, self._retry_s = now + self._retry_s, max(FIRST_RETRY_S, min(2 * self._retry_s, longest_s))
        self._must_send = self._must_ask = False

        if self._waiting_since is not None:
            # A plug that confirms commands and has never answered a question is not silent for that.
            if not self.pending and not timer_s and (not answers or (self.verified and not self._has_answered)):
                self._waiting_since = None
            elif not reached(self._retry_at) and reached(self._waiting_since + CONFIRM_S):
                self.note_silence()
        if timer_s:
            reached(self._renewed_at + renew_s)
        if answers and watch:
            reached(self._asked_at + POLL_S)
        return actions

    def note_silence(self) -> None:
        if self.silent_since is None and self._linked:
            self.silent_since = self._moment.now

    def _hurry(self) -> None:
        self._retry_at, self._retry_s = -math.inf, FIRST_RETRY_S
