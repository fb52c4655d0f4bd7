"""The order of the questions, and those about the home as a whole."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from hemsd.discovery.choices import RESTRICTED, Survey, unused_plugs
from hemsd.discovery.draft import Draft
from hemsd.discovery.guide import Login, plug_guide
from hemsd.interview.appliances import ask_appliance_without_plug, ask_appliances
from hemsd.interview.dialogue import NONE, Dialogue, Question, changed, confirm
from hemsd.interview.tariff import ask_prices
from hemsd.model.errors import InputError
from hemsd.text.quantities import format_power


@dataclass(frozen=True)
class Surroundings:
    found: Survey
    look_again: Callable[[], Survey]
    plug_login: Login | None = None


def ask_home(dialogue: Dialogue, draft: Draft, around: Surroundings, price_topics: Sequence[str] = ()) -> Draft:
    """A whole first set-up, once the broker has been reached. What `draft` says already is not asked."""
    _invite_plugs(dialogue, draft, around)
    draft = ask_prices(dialogue, draft, around.found, price_topics)
    draft = _ask_plugs(dialogue, draft, around, required=True)
    draft = _ask_fuse(dialogue, draft)
    if confirm(dialogue, "Begin with a dry run, in which hemsd plans but switches nothing?", False):
        draft = changed(draft, "site", {"dry_run": True})
    if confirm(dialogue, "Let phones on your home network use hemsd's page, with a secret link?", True):
        draft = changed(draft, "web", {"host": "0.0.0.0", "token": secrets.token_urlsafe(18)})
    return draft


def ask_addition(dialogue: Dialogue, draft: Draft, around: Surroundings) -> Draft:
    _invite_plugs(dialogue, draft, around)
    return _ask_plugs(dialogue, draft, around, required=False)


def _invite_plugs(dialogue: Dialogue, draft: Draft, around: Surroundings) -> None:
    if around.found.restricted:
        dialogue.say(RESTRICTED)
    if not unused_plugs(around.found, draft):
        dialogue.say(plug_guide(draft.without_prices().config().broker, around.plug_login))


def _ask_plugs(dialogue: Dialogue, draft: Draft, around: Surroundings, *, required: bool) -> Draft:
    told: set[str] = set()

    def with_new_plugs(found: Survey) -> Survey | None:
        for line in (f"Left out {each.name or 'a device'}: {each.unfit}" for each in found.left_out):
            if line not in told:
                told.add(line)
                dialogue.say(line)
        return found if unused_plugs(found, draft) else None

    def attempt() -> Survey | None:
        # A broker that restarts must not cost the answers so far.
        with suppress(InputError):
            return with_new_plugs(around.look_again())
        return None

    found = with_new_plugs(around.found) or dialogue.wait("Waiting for a plug to turn up.", attempt)
    plugs = unused_plugs(found, draft) if found else []
    if not plugs:
        dialogue.say("No plug was found." if required else "No new plug was found.")
    draft = ask_appliances(dialogue, draft, plugs)
    if not draft.appliances and (required or not plugs):
        draft = ask_appliance_without_plug(dialogue, draft, required=required)
    return draft


def _ask_fuse(dialogue: Dialogue, draft: Draft) -> Draft:
    """Only with several appliances can hemsd pile one load on another."""
    peaks_kw = [each.profile.peak_kw for each in draft.config().home.appliances.values()]
    if draft.site.get("max_power") or len(peaks_kw) < 2:
        return draft

    def read(answer: str) -> Draft:
        limited = changed(draft, "site", {"max_power": None if answer.lower() == NONE else answer})
        if (limited.config().home.max_power_kw or max(peaks_kw)) < max(peaks_kw):
            raise InputError(f"One appliance alone needs {format_power(max(peaks_kw))}. Give at least that, or none.")
        return limited

    dialogue.say(f"Together these may draw {format_power(sum(peaks_kw))}. A 25 A fuse at 230 V allows 5.7 kW.")
    return dialogue.ask(Question("How much may they draw at once, such as 5 kW?", read, NONE))
