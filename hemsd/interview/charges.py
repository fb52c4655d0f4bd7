"""VAT and fees, and today's price for a person to compare with their supplier's."""

from collections.abc import Sequence

from hemsd.discovery.draft import Draft
from hemsd.interview.dialogue import Dialogue, Question, changed
from hemsd.model.errors import InputError
from hemsd.model.prices import PriceUpdate
from hemsd.model.time import Instant, local
from hemsd.prices.book import PriceBook
from hemsd.prices.estimates import day_span
from hemsd.text.money import ROUGHLY_PER_EURO, Unit, parse_price
from hemsd.text.quantities import quote

_HUNDREDTHS = {"GBP": "p", "SEK": "öre", "NOK": "øre", "DKK": "øre", "CHF": "Rp", "PLN": "gr"}
_HUNDREDTHS |= dict.fromkeys(("EUR", "USD", "CAD", "AUD", "NZD"), "ct")
_LEAST_LIKELY_EUR, _MOST_EUR = 0.01, 5


def unit_of(currency: str) -> str:
    """As bills give it."""
    return f"{_HUNDREDTHS.get(currency, currency)}/kWh"


def written(per_kwh: float, currency: str) -> str:
    amount = round(per_kwh * 100, 2) if currency in _HUNDREDTHS else round(per_kwh, 4)
    return f"{amount:g} {unit_of(currency)}"


def read_price(answer: str, currency: str) -> float:
    """Per kWh. A bare number is in the question's unit, unless it looks like whole currency."""
    number, unit = parse_price(answer)
    if not unit.allows(currency):
        raise InputError(f"{quote(answer)} is not in {currency}, and hemsd converts no currencies.")
    is_bare_hundredths = currency in _HUNDREDTHS and not unit.per_whole and unit.kwh in (None, 1)
    per_kwh = number / (Unit(100) if is_bare_hundredths else unit).divisor
    in_euros = abs(per_kwh) / ROUGHLY_PER_EURO.get(currency, abs(per_kwh) or 1)
    if is_bare_hundredths and 0 < in_euros < _LEAST_LIKELY_EUR:
        raise InputError(f"Is that {number:g} {currency} or {number:g} {_HUNDREDTHS[currency]}? Add the unit.")
    if in_euros > _MOST_EUR:
        raise InputError(f"{written(per_kwh, currency)} is too much for one kWh. Give it in {unit_of(currency)}.")
    return per_kwh


def ask_price(dialogue: Dialogue, text: str, currency: str, default: str | None = None) -> float:
    return dialogue.ask(Question(f"{text}, in {unit_of(currency)}", lambda each: read_price(each, currency), default))


def ask_vat(dialogue: Dialogue, draft: Draft, usual: str | None) -> Draft:
    def read(answer: str) -> Draft:
        taxed = changed(draft, "prices", {"vat": f"{answer}%" if answer[-1:].isdigit() else answer})
        if 0 < taxed.config().home.prices.vat < 0.01:
            raise InputError('That is under 1%. Write it like "19%".')
        return taxed

    return dialogue.ask(Question("VAT to add to these prices", read, usual))


def ask_fees(dialogue: Dialogue, draft: Draft) -> Draft:
    dialogue.say("Your bill adds grid fees, levies and your supplier's margin. If you don't know their sum, leave 0.")
    return _with_surcharge(draft, ask_price(dialogue, "Fees before VAT", draft.config().home.currency, "0"))


def compare(dialogue: Dialogue, draft: Draft, updates: Sequence[PriceUpdate], now: Instant) -> Draft | None:
    """With the fees corrected by the supplier's price, if one is given. None if the person would begin again."""
    home = draft.config().home
    book, currency = PriceBook(home, {}), home.currency
    for update in updates:
        try:
            book.apply(update, now)
        except InputError as error:
            dialogue.say(str(error))
    today = [each for each in book.curve(*day_span(local(now, home.zone).date(), home.zone), now) if not each.estimated]
    if not (present := next((each for each in today if each.start <= now < each.end), None)):
        dialogue.say("There is no price for this moment yet. Compare hemsd's page with your supplier's later.")
        return draft

    def clock(at: Instant) -> str:
        return f"{local(at, home.zone):%H:%M}"

    cheapest, dearest = (pick(today, key=lambda each: each.price) for pick in (min, max))
    span = f"from {clock(present.start)} to {clock(present.end)}"
    dialogue.say(
        f"With VAT and fees you pay {written(present.price, currency)} {span}. Today's lowest price is "
        f"{written(cheapest.price, currency)} at {clock(cheapest.start)}, and the highest "
        f"{written(dearest.price, currency)} at {clock(dearest.start)}."
        + (f"\n{home.prices.credit.text}." if home.prices.credit else "")
    )

    def read(answer: str) -> Draft | None:
        if answer.lower() in ("y", "yes", "back"):
            return None if answer.lower() == "back" else draft
        if answer.lower() in ("n", "no"):
            raise InputError(f"Type your supplier's price {span}, in {unit_of(currency)}. Or back, to choose again.")
        missing = (read_price(answer, currency) - present.price) / (1 + home.prices.vat)
        dialogue.say(f"That makes your fees {written(home.prices.surcharge + missing, currency)} before VAT.")
        return _with_surcharge(draft, home.prices.surcharge + missing)

    return dialogue.ask(Question("Does your supplier show the same? If not, type its price, or back", read, "yes"))


def _with_surcharge(draft: Draft, per_kwh: float) -> Draft:
    return changed(draft, "prices", {"surcharge": written(per_kwh, draft.config().home.currency) if per_kwh else None})
