"""Units of price, such as `EUR/MWh`, `ct/kWh` and `price_pence_per_kwh`."""

import re
from dataclasses import dataclass

from hemsd.model.errors import InputError
from hemsd.text.numbers import decimal_mark_of, parse_number, split_amount
from hemsd.text.payloads import quoted

MAX_PRICE = 1e9
"""Far above any price in any unit, and low enough that sums of prices stay finite."""

HIGHEST_USUAL_EUR = 1.5
"""For a kWh. Real prices do spike beyond it, but hardly ever for most of a day."""

# Only the order of magnitude matters: these tell a price from one that is 100 times off, and convert nothing.
ROUGHLY_PER_EURO = {
    **dict.fromkeys(("EUR", "USD", "GBP", "CHF"), 1),
    **dict.fromkeys(("AUD", "CAD", "NZD", "SGD", "BGN"), 1.7),
    **dict.fromkeys(("PLN", "RON", "BRL", "ILS"), 5),
    **dict.fromkeys(("DKK", "NOK", "SEK", "CNY", "HKD"), 10),
    **dict.fromkeys(("CZK", "ZAR", "MXN"), 22),
    **dict.fromkeys(("INR", "JPY", "ISK", "RSD"), 130),
    "HUF": 400,
    "KRW": 1500,
}

_CROWNS = frozenset({"SEK", "NOK", "DKK", "ISK"})
_DOLLARS = frozenset({"USD", "AUD", "CAD", "NZD", "SGD", "HKD", "MXN", "BRL"})
_WHOLE: dict[str, frozenset[str]] = {
    **{code.lower(): frozenset({code}) for code in ROUGHLY_PER_EURO},
    **dict.fromkeys(("€", "euro", "euros"), frozenset({"EUR"})),
    **dict.fromkeys(("£", "pound", "pounds"), frozenset({"GBP"})),
    **dict.fromkeys(("$", "dollar", "dollars"), _DOLLARS),
    **dict.fromkeys(("kr", "kronor", "kroner"), _CROWNS),
    **dict.fromkeys(("zł", "zl"), frozenset({"PLN"})),
    **dict.fromkeys(("kč", "kc"), frozenset({"CZK"})),
    **dict.fromkeys(("ft", "forint"), frozenset({"HUF"})),
    "lei": frozenset({"RON"}),
    "лв": frozenset({"BGN"}),
    "currency": frozenset(),
}
_HUNDREDTHS: dict[str, frozenset[str]] = {
    **dict.fromkeys(("c", "ct", "cts", "¢", "cent", "cents", "snt", "centimes"), frozenset()),
    **dict.fromkeys(("senti", "sentti", "senttiä", "centesimi", "céntimos", "centimos"), frozenset()),
    **dict.fromkeys(("eurocent", "eurocents", "eurct", "eurc", "ceur"), frozenset({"EUR"})),
    **dict.fromkeys(("p", "pence", "gbx"), frozenset({"GBP"})),
    **dict.fromkeys(("öre", "øre", "ore"), _CROWNS),
    **dict.fromkeys(("rp", "rappen"), frozenset({"CHF"})),
    "gr": frozenset({"PLN"}),
}
_KWH = {"wh": 0.001, "kwh": 1, "mwh": 1000}
_ENERGY = re.compile(
    r"(?:(m|k|mega|kilo)[ -]?w(?:att)?|(?<![^\W\d_])w(?:att)?)[ ·⋅*.-]?(?:h(?:ours?|rs?|_?el?)?|stunden?)(?![^\W\d_])"
)
"""MWh in its other spellings: MWhe, MW·h, megawatt-hour, and joined to the word before it."""
_WORD = re.compile(r"[€£$¢]|[^\W\d_]+")


@dataclass(frozen=True)
class Unit:
    """What a text says of a price's unit. A part that it leaves open is None or empty."""

    per_whole: int | None = None
    """100 for cents, and 1 for whole currency."""
    kwh: float | None = None
    currencies: frozenset[str] = frozenset()
    """Those that it may mean: several for `$` or `kr`."""

    @property
    def divisor(self) -> float:
        return (self.per_whole or 1) * (self.kwh or 1)

    @property
    def currency(self) -> str | None:
        return next(iter(self.currencies)) if len(self.currencies) == 1 else None

    def allows(self, currency: str) -> bool:
        return not self.currencies or currency.upper() in self.currencies or not _is_code(currency)

    def completed_by(self, other: "Unit") -> "Unit":
        currencies = (self.currencies & other.currencies) or self.currencies or other.currencies
        return Unit(self.per_whole or other.per_whole, self.kwh or other.kwh, currencies)

    def clashes_with(self, other: "Unit") -> bool:
        if self.currencies and other.currencies and not self.currencies & other.currencies:
            return True
        return self.completed_by(other).divisor != other.completed_by(self).divisor

    def __str__(self) -> str:
        money = self.currency or "currency"
        if self.per_whole == 100:
            money = "p" if money == "GBP" else f"{self.currency or ''} ct".strip()
        return f"{money}/{ {0.001: 'Wh', 1: 'kWh', 1000: 'MWh'}[self.kwh or 1] }"


def unit_in(text: str) -> Unit:
    """Whatever a heading or a field's name says about the unit, which may be nothing."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200])
    plain = _ENERGY.sub(lambda found: f" {(found[1] or '')[:1]}wh ", spaced.lower())
    words = _WORD.findall(re.sub(r"(per|pro)(?= [mk]wh )", " ", plain))
    kwh = next((_KWH[word] for word in words if word in _KWH), None)
    # Outside a unit or brackets, a lone "c" or "p" is more likely a region or a field's name.
    words = [word for word in words if kwh or word not in ("c", "p", "gr", "ft", "kc") or f"({word})" in spaced.lower()]
    whole = [_WHOLE[word] for word in words if word in _WHOLE]
    if not whole and (code := re.search(r"\b([A-Z]{3}) ?/ ?[kKM]?W[hH]", text[:200])):
        whole += [] if code[1].lower() in (*_HUNDREDTHS, "vat") else [frozenset({code[1]})]
    hundredths = [_HUNDREDTHS[word] for word in words if word in _HUNDREDTHS]
    currencies = min(filter(None, whole + hundredths), key=len, default=frozenset())
    return Unit(100 if hundredths else 1 if whole else None, kwh, currencies)


def parse_unit(text: str) -> Unit:
    """A text that is a unit and nothing else."""
    unit = unit_in(text)
    if unit.per_whole is None or unit.kwh is None:
        raise InputError(f"{quoted(text)} is not a unit of price. Write it like EUR/kWh, ct/kWh or EUR/MWh.")
    return unit


def currency_unit(text: str) -> Unit:
    """What a `currency` field says. It names the money, but not whether prices are in its cents."""
    if _is_code(text):
        return Unit(currencies=frozenset({text.upper()}))
    return Unit(currencies=unit_in(text).currencies)


def parse_price(text: str) -> tuple[float, Unit]:
    """The number and the unit of `0.21`, `21,5 ct/kWh` or `€0.21`."""
    number, rest = split_amount(text)
    unit = unit_in(f"({rest})")
    if rest and unit == Unit():
        raise InputError(f'{quoted(text)} is not a price. Write it like 0.21 or "21 ct/kWh".')
    return parse_number(number, decimal_mark_of([number])), unit


def _is_code(text: str) -> bool:
    return re.fullmatch(r"[A-Za-z]{3}", text) is not None
