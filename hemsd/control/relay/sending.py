"""What to send to a plug: a command until it is confirmed, its fail-safe timer, and questions."""

from hemsd.control.actions import QueryPlug, SwitchPlug
from hemsd.control.relay.states import CONFIRM_S, NEVER, Cue, Order, RelayState
from hemsd.model.time import MINUTE

FIRST_RETRY_S, LAST_RETRY_S = 2, MINUTE
POLL_S = MINUTE


class Sender:
    def __init__(self, relay: RelayState) -> None:
        self._relay, self._retry_s = relay, float(FIRST_RETRY_S)
        self.must_send = self.must_ask = False

    def hurry(self) -> None:
        self._relay.times.retry, self._retry_s = NEVER, FIRST_RETRY_S

    def greet(self) -> None:
        """The broker or the plug is back."""
        self.must_ask, self._relay.times.renewed = True, NEVER
        self.hurry()

    def poll(self, timer_s: int | None, renew_s: float, watch: bool) -> list[SwitchPlug | QueryPlug]:
        """What to send now. `timer_s` is the fail-safe for the commanded state, and `watch` asks for fresh readings."""
        relay, times, reached = self._relay, self._relay.times, self._relay.moment.reached
        if not relay.linked:
            return []
        state = relay.reported if relay.commanded is None else relay.commanded
        self._note_what_is_due(state, timer_s, renew_s, watch)
        actions = self._send(state, timer_s, renew_s)
        if times.waiting is not None:
            # A plug that confirms commands and has never answered a question is not silent for that.
            mute = not relay.answers or (relay.verified and not relay.has_answered)
            if mute and not relay.pending and not timer_s:
                times.waiting = None
            elif not reached(times.retry) and reached(times.waiting + CONFIRM_S):
                relay.note_silence()
        if timer_s:
            reached(times.renewed + renew_s)
        if relay.answers and watch:
            reached(times.asked + POLL_S)
        return actions

    def _note_what_is_due(self, state: bool | None, timer_s: int | None, renew_s: float, watch: bool) -> None:
        relay, times, reached = self._relay, self._relay.times, self._relay.moment.reached
        self.must_ask |= relay.answers and watch and reached(times.asked + POLL_S)
        if (relay.pending or times.waiting is not None) and reached(times.retry):
            self.must_send |= relay.pending
            self.must_ask |= times.waiting is not None
            if times.heard < times.renewed:
                times.renewed = NEVER
        at_rest = relay.up_to_date and relay.order is Order.SETTLED and relay.reported is state
        if at_rest and (reached(times.renewed + renew_s) if timer_s else relay.timer_set):
            # After a longer silence the timer may have run out, and a renewal would switch the relay unnoticed.
            if not timer_s or relay.moment.now - times.heard < (2 * renew_s if relay.answers else timer_s):
                self.must_send = True
            elif times.waiting is None:
                self.must_ask = True

    def _send(self, state: bool | None, timer_s: int | None, renew_s: float) -> list[SwitchPlug | QueryPlug]:
        relay, times, now = self._relay, self._relay.times, self._relay.moment.now
        actions: list[SwitchPlug | QueryPlug] = []
        if self.must_send and state is not None:
            times.sent_on, times.sent_off = (now, times.sent_off) if state else (times.sent_on, now)
            times.renewed, relay.timer_set = now, timer_s is not None
            if relay.has_plug:
                actions.append(SwitchPlug(relay.appliance, state, timer_s))
            if not relay.confirms:
                relay.reported, times.confirmed = state, now
                relay.cue(Cue.CONFIRMED, Cue.STATED)
        asking = relay.answers and (self.must_ask or (not relay.verified and times.waiting is None))
        if asking:
            times.asked = now
            # After a gap, ask first: the answer then shows whether an earlier copy of the command got through.
            actions.insert(len(actions) if relay.verified else 0, QueryPlug(relay.appliance))
        if asking or (self.must_send and (relay.pending or timer_s is not None)):
            if times.waiting is None:
                times.waiting, self._retry_s = now, FIRST_RETRY_S
            longest_s = min(LAST_RETRY_S, renew_s / 4) if timer_s else LAST_RETRY_S
            times.retry, self._retry_s = now + self._retry_s, max(FIRST_RETRY_S, min(2 * self._retry_s, longest_s))
        self.must_send = self.must_ask = False
        return actions
