"""What is known of a relay, as two small state machines that hear the same cues.

`Order` is how the last command and the last report stand to each other. A report that nobody asked for may be a late
copy of an old message, so it is only doubted at first, and counts once the plug has said it again.

    awaiting <--command-- settled --contradicted--> doubted --asked again--> rechecking --repeated--> repeated
        '----confirmed----> ^-----------------------------------resolved--------------------------------'

`Contact` is whether the last report still holds. A plug may say anything at any time, so a cue that a state does not
list leaves it as it is.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import Enum
from typing import Any

from hemsd.control.moment import Moment
from hemsd.control.view import RelayView
from hemsd.model.plug import Plug
from hemsd.model.time import Instant

CONFIRM_S = 45
"""Some Shelly firmware reports a new state 30 s late."""
NEVER = -math.inf

Order = Enum("Order", "SETTLED AWAITING DOUBTED RECHECKING REPEATED")
Contact = Enum("Contact", "UNKNOWN RETURNED CURRENT")
"""Unknown since the broker or the plug was away, known only from before the plug came online again, or current."""
Cue = Enum("Cue", "COMMAND CONFIRMED RELEASED CONTRADICTED ASKED_AGAIN REPEATED RESOLVED STATED ONLINE LOST")

_IN_DOUBT = {Cue.COMMAND: Order.AWAITING, Cue.RESOLVED: Order.SETTLED}
ORDERS: dict[Order, dict[Cue, Order]] = {
    Order.SETTLED: {Cue.COMMAND: Order.AWAITING, Cue.CONTRADICTED: Order.DOUBTED},
    Order.AWAITING: {Cue.CONFIRMED: Order.SETTLED, Cue.RELEASED: Order.SETTLED},
    Order.DOUBTED: {Cue.ASKED_AGAIN: Order.RECHECKING, **_IN_DOUBT},
    Order.RECHECKING: {Cue.REPEATED: Order.REPEATED, **_IN_DOUBT},
    Order.REPEATED: _IN_DOUBT,
}
CONTACTS: dict[Contact, dict[Cue, Contact]] = {
    Contact.UNKNOWN: {Cue.STATED: Contact.CURRENT},
    Contact.RETURNED: {Cue.STATED: Contact.CURRENT, Cue.LOST: Contact.UNKNOWN},
    Contact.CURRENT: {Cue.ONLINE: Contact.RETURNED, Cue.LOST: Contact.UNKNOWN},
}


@dataclass(slots=True)
class Times:
    """Every instant that a relay keeps, so that a step of the clock can move them all."""

    lost_on: Instant | None
    """When an ON was last sent that was then given up for lost. The relay may have obeyed it."""
    too_late: Instant | None
    """When the command that is awaited must be given up."""
    on: Instant | None
    """Since when it is known to be on."""
    retried: Instant | None = None
    """When its protection closed it again, for as long as that may end in another trip."""
    tripped: Instant = NEVER
    offline: Instant | None = None
    silent: Instant | None = None
    waiting: Instant | None = None
    """Since when an answer is owed."""
    confirmed: Instant = NEVER
    """The earliest that the last command may have been carried out."""
    heard: Instant = NEVER
    linked: Instant = NEVER
    unlinked: Instant = NEVER
    gone: Instant = NEVER
    online: Instant = NEVER
    rebooted: Instant = NEVER
    sent_on: Instant = NEVER
    sent_off: Instant = NEVER
    asked: Instant = NEVER
    renewed: Instant = NEVER
    retry: Instant = NEVER
    verdict: Instant = NEVER
    """When a doubt is next looked at."""

    @property
    def sent(self) -> Instant:
        return max(self.sent_on, self.sent_off)

    def shift(self, seconds: float) -> None:
        for field in fields(self):
            if (at := getattr(self, field.name)) is not None:
                setattr(self, field.name, at + seconds)


class RelayState(RelayView):
    has_plug: bool = False
    confirms: bool = False

    def __init__(self, appliance: str, plug: Plug | None, record: Mapping[str, Any], moment: Moment) -> None:
        self.appliance, self.moment, self.answers = appliance, moment, plug is not None and plug.answers_queries
        self.has_plug, self.confirms = plug is not None, plug is not None and plug.confirms
        self.commanded: bool | None = record.get("commanded")
        self.reported: bool | None = record.get("reported")
        self.order, self.contact = Order.AWAITING if record.get("pending") else Order.SETTLED, Contact.UNKNOWN
        self.times = Times(record.get("lost_on_at"), record.get("too_late_at"), record.get("on_at"))
        self.may_retry = bool(record.get("may_retry"))
        """Its protection has opened it, and may close it again by itself."""
        self.linked = self.has_answered = self.timer_set = False

    def record(self) -> dict[str, Any]:
        times = {"lost_on_at": self.times.lost_on, "too_late_at": self.times.too_late if self.pending else None}
        state = {"commanded": self.commanded, "reported": self.reported, "pending": self.pending}
        return {**state, **times, "on_at": self.times.on, "may_retry": self.may_retry}

    def cue(self, *cues: Cue) -> None:
        for cue in cues:
            self.order = ORDERS[self.order].get(cue, self.order)
            self.contact = CONTACTS[self.contact].get(cue, self.contact)

    def note_silence(self) -> None:
        if self.times.silent is None and self.linked:
            self.times.silent = self.moment.now

    @property
    def pending(self) -> bool:
        return self.order is Order.AWAITING

    @property
    def in_doubt(self) -> bool:
        return self.order is not Order.SETTLED and self.order is not Order.AWAITING

    @property
    def switching_off(self) -> bool:
        return self.order is Order.AWAITING and self.commanded is False

    @property
    def verified(self) -> bool:
        return self.contact is not Contact.UNKNOWN

    @property
    def up_to_date(self) -> bool:
        return self.contact is Contact.CURRENT

    @property
    def back_at(self) -> Instant:
        return max(self.times.linked, self.times.online)

    @property
    def offline(self) -> bool:
        return self.times.offline is not None

    @property
    def ever_linked(self) -> bool:
        return self.times.linked > NEVER

    @property
    def available(self) -> bool | None:
        if self.offline or self.times.silent is not None:
            return False
        return True if self.verified and self.confirms else None

    @property
    def in_touch(self) -> bool:
        """What it last said still holds, as far as anyone can know."""
        return not self.confirms or (self.up_to_date and bool(self.available))
