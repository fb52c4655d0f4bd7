"""Where the prices come from: a service, a fixed tariff, or a feed on the broker."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from hemsd.discovery.choices import Survey, with_feeds
from hemsd.discovery.draft import Draft, Table
from hemsd.discovery.feeds import missing_key, read_feed
from hemsd.interview.charges import ask_fees, ask_price, ask_vat, compare, written
from hemsd.interview.dialogue import Choice, Dialogue, Question, ask_key, changed, choose, confirm
from hemsd.interview.place import CURRENCIES, USUAL_VAT, ask_place
from hemsd.model.errors import InputError
from hemsd.model.prices import PriceUpdate
from hemsd.prices.services.client import fetch_prices
from hemsd.prices.services.offers import Offer, offers_in
from hemsd.settings.fields import parse_window

Way = Callable[[], Draft | None]
"""Asks the rest about one source of prices. It gives None if the person would rather choose again."""

_FEW_AREAS = 6
_AFTER_A_FAILURE = (
    Choice("on", "Go on. hemsd keeps trying once it runs, and its page shows the prices or the cause."),
    Choice("again", "Try again now"),
    Choice("back", "Choose other prices"),
)


def ask_prices(dialogue: Dialogue, draft: Draft, found: Survey, price_topics: Sequence[str] = ()) -> Draft:
    draft, country = ask_place(dialogue, draft)
    priced = _from_feed(dialogue, draft, country, price_topics, found) if price_topics else None
    while priced is None:
        ways = dict(_ways(dialogue, draft, country, found))
        word = choose(dialogue, "What is your electricity tariff?", list(ways), next(iter(ways)).word)
        try:
            priced = next(way for choice, way in ways.items() if choice.word == word)()
        except InputError as error:
            dialogue.say(str(error))
    return priced


def _ways(dialogue: Dialogue, draft: Draft, country: str, found: Survey) -> Iterator[tuple[Choice, Way]]:
    """The likeliest comes first. Someone who has put prices on the broker means them to be used."""
    for feed in found.feeds:
        choice = Choice(feed.topics[0], f"The prices on your broker, at {feed.topics[0]} ({feed.summary})")
        yield choice, partial(_from_feed, dialogue, draft, country, feed.topics, found)
    for place, offer in enumerate(offers_in(country)):
        text = f"A tariff of {offer.title}" if offer.customers_only else f"Market prices, from {offer.title}"
        text += ", with a token" if offer.token_from else ""
        way = partial(_from_service, dialogue, draft, country, offer)
        if place == 0 and 1 < len(offer.areas) <= _FEW_AREAS:
            for area, name in offer.areas.items():
                yield Choice(area, f"{text}: {area}, {name}"), partial(way, area)
        else:
            yield Choice(offer.service, text), partial(way, None)
    yield Choice("fixed", "Fixed prices for day and night"), partial(_day_and_night, dialogue, draft, country)
    yield (
        Choice("later", "None of these: I will set prices up later"),
        partial(_with_currency, dialogue, draft, country),
    )


def _with_currency(dialogue: Dialogue, draft: Draft, country: str) -> Draft:
    if draft.site.get("currency"):
        return draft
    return ask_key(dialogue, draft, "site", "currency", "Currency", CURRENCIES.get(country, "EUR"))


def _day_and_night(dialogue: Dialogue, draft: Draft, country: str) -> Draft | None:
    draft = _with_currency(dialogue, draft, country)
    currency = draft.config().home.currency

    def read_hours(answer: str) -> list[str]:
        windows = [parse_window(part.strip()) for part in answer.split(",")]
        return [f"{window.start}-{window.end}" for window in windows]

    hours = dialogue.ask(Question("The cheap hours, with commas between several", read_hours, "22:00-06:00"))
    cheap = ask_price(dialogue, "The price then, with VAT and fees", currency)
    usual = ask_price(dialogue, "The price at other times", currency)
    if cheap >= usual:
        dialogue.say("The cheap hours cost no less than the others, so hemsd will not move anything into them.")
        if not confirm(dialogue, "Is that right?", False):
            return None
    rates = [{"price": written(cheap, currency), "hours": hours}, {"price": written(usual, currency)}]
    return changed(draft, "prices", {"tariff": rates})


def _from_feed(dialogue: Dialogue, draft: Draft, country: str, topics: Sequence[str], found: Survey) -> Draft | None:
    key = None
    while True:
        try:
            draft = with_feeds(draft, topics, found)
            break
        except InputError as error:
            # A wrong answer is asked for again, whatever the error then says.
            if not (key := missing_key(error) or key):
                raise
            dialogue.say(str(error))
        if not (answer := dialogue.ask(Question(f"prices.{key} (or nothing, to choose again)", str, ""))):
            return None
        draft = replace(draft, prices=draft.prices | {key: answer})
    dialogue.say("Many feeds hold VAT and fees already. Add only what yours lacks.")
    draft = ask_fees(dialogue, ask_vat(dialogue, _with_currency(dialogue, draft, country), "0%"))
    return compare(dialogue, draft, list(read_feed(found.heard, draft.config().home, found.at)), found.at)


def _from_service(dialogue: Dialogue, draft: Draft, country: str, offer: Offer, area: str | None) -> Draft | None:
    if len(offer.areas) > 1 and not area:
        area = choose(dialogue, "Which is yours?", [Choice(*each) for each in offer.areas.items()])
    draft = replace(draft, site=draft.site | {"currency": draft.site.get("currency") or offer.currency})
    keys: Table = {"service": offer.service, "area": area or next(iter(offer.areas), None)}
    if offer.token_from:
        question = f"Your token, from {offer.token_from} (or nothing, to choose again)"
        if not (token := dialogue.ask(Question(question, str.strip, "", secret=True))):
            return None
        keys["token"] = token
    draft = changed(draft, "prices", keys)
    currency = draft.config().home.currency
    dialogue.say(f"{offer.title} gives {offer.includes}, in {currency}.")
    if offer.peaks_only:
        extra = ask_price(dialogue, "What a kWh costs you extra in a peak", currency)
        usual = ask_price(dialogue, "The price at other times, with taxes", currency)
        terms: Table = {
            "tariff": [{"price": written(usual, currency)}],
            "peak": {"surcharge": written(extra, currency)},
        }
        return changed(draft, "prices", terms)
    if not offer.has_vat:
        draft = ask_vat(dialogue, draft, USUAL_VAT.get(country))
    if not offer.has_fees:
        draft = ask_fees(dialogue, draft)
    return _try_service(dialogue, draft, offer)


def _try_service(dialogue: Dialogue, draft: Draft, offer: Offer) -> Draft | None:
    has_homes = offer.token_from and offer.customers_only
    choices = [*_AFTER_A_FAILURE, *([Choice("home", "Name one of the account's homes")] if has_homes else [])]
    while isinstance(fetched := _fetch(draft), InputError):
        dialogue.say(f"hemsd could not get today's prices. {fetched}")
        match choose(dialogue, "What now?", choices, "on"):
            case "on":
                return draft
            case "back":
                return None
            case "home":
                draft = ask_key(dialogue, draft, "prices", "area", "Its name or id", None)
    return compare(dialogue, draft, [fetched], time.time())


def _fetch(draft: Draft) -> PriceUpdate | InputError:
    home = draft.config().home
    try:
        return fetch_prices(home.prices, home.zone, home.currency, time.time())
    except InputError as error:
        return error
