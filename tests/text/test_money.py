import pytest

from hemsd.model.errors import InputError
from hemsd.text.money import Unit, parse_unit, unit_in


@pytest.mark.parametrize(
    ("text", "divisor", "currency"),
    [
        ("Eur / MWh", 1000, "EUR"),
        ("ct/kWh", 100, None),
        ("p/kWh", 100, "GBP"),
        ("Øre/kWh", 100, None),
        ("$/Wh", 0.001, None),
        ("THB/kWh", 1, "THB"),
        ("price_ct_per_kwh", 100, None),
        ("priceEurPerMWh", 1000, "EUR"),
        ("centsPerKWh", 100, None),
        ("EUR/MWhe", 1000, "EUR"),
        ("€/MWh_el", 1000, "EUR"),
        ("EUR/MW·h", 1000, "EUR"),
        ("eurpermwh", 1000, "EUR"),
        ("Euro per megawatt-hour", 1000, "EUR"),
        ("Cent pro Kilowattstunde", 100, None),
        ("Ft/kWh", 1, "HUF"),
        ("lei/MWh", 1000, "RON"),
        ("senti/kWh", 100, None),
        ("US cents per kWh", 100, None),
    ],
)
def test_units(text, divisor, currency):
    unit = parse_unit(text)
    assert (unit.divisor, unit.currency) == (divisor, currency)


@pytest.mark.parametrize("text", ["kWh", "EUR", "EUR/kW", ""])
def test_half_a_unit_is_refused(text):
    with pytest.raises(InputError, match="EUR/MWh"):
        parse_unit(text)


def test_a_symbol_allows_each_currency_that_uses_it():
    assert [parse_unit("$/kWh").allows(code) for code in ("AUD", "USD", "EUR")] == [True, True, False]
    assert unit_in("Price in region C") == Unit()
