import re
from pathlib import Path

import pytest

from hemsd.model.errors import InputError
from hemsd.model.prices import FeedMapping, PeakTerms, PriceSettings, Season
from hemsd.settings.loading import load_config

APPLIANCE = '[site]\ntimezone = "UTC"\n[appliances.pump]\npower = "1 kW"\nduration = "1h"\n[prices]\n'


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "hemsd.toml"
        path.write_text(APPLIANCE + text, encoding="utf-8")
        return load_config(path).home.prices

    return load


def test_a_whole_table(load):
    prices = load("""
        topic = ["ha/sensor/spot/#", "a/+/b"]
        surcharge = "1,5 ct/kWh"
        vat = "25,5 %"
        stale_after = "2h"
        feed = { list = "slots", start = "from", price = "cost.gross" }
        tariff = [
            { price = 0.3 },
            { price = "€0.50", hours = "17:00-20:00", days = "mon-fri", season = "15 Nov - mar" },
        ]
        fees = [{ price = "40 EUR/MWh", hours = ["6:00-9:00", "17:00-21:00"] }]
        peak = { surcharge = 0.6, max_power = "3 kW", levels = { RED = { price = 0.75 } } }
    """)
    assert prices.topics == ("ha/sensor/spot/#", "a/+/b")
    assert (prices.surcharge, prices.vat, prices.stale_after_s) == (0.015, 0.255, 7200)
    assert prices.mapping == FeedMapping("cost.gross", "from", None, ("slots",))
    evening = prices.tariff[1]
    assert (evening.price, evening.days, evening.seasons) == (0.5, set(range(5)), (Season((11, 15), (3, 31)),))
    assert (prices.fees[0].price, len(prices.fees[0].hours)) == (0.04, 2)
    assert (prices.peak, prices.peak_levels) == (PeakTerms(None, 0.6, 3), {"red": PeakTerms(0.75)})


def test_a_tariff_whose_rows_cover_every_hour_needs_no_fallback(load):
    rows = '{ price = 0.1, hours = "22:00-06:00" }, { price = 0.3, hours = "06:00-22:00" }'
    assert [rate.price for rate in load(f"tariff = [{rows}]").tariff] == [0.1, 0.3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('unit = "kWh"', r"prices\.unit.*EUR/kWh"),
        ('unit = "SEK/kWh"', "site.currency"),
        ('surcharge = "3 p/kWh"', "site.currency"),
        ("surcharge = nan", "surcharge"),
        ("vat = 19", '"19%"'),
        ('topic = "a/#/b"', "wildcard"),
        ('unit = "ct/kWh"\nsurcharge = 2', "has no unit"),
        ('tariff = [{ price = 0.1, days = "weekdays" }]', "no price from 00:00 to 24:00 on a Saturday"),
        ('tariff = [{ price = 0.1, season = "jan-nov" }]', "in December"),
        ("tariff = [{ price = 0.1 }, { price = 0.2 }]", "Two rows"),
        ('fees = [{ price = 0.1, season = "31 feb - may" }]', "not a season"),
        ('fees = [{ price = 0.1, huors = "1:00-2:00" }]', "hours"),
        ("peak = { price = 1, surcharge = 1 }", "either"),
        ("peak.levels.red = { price = 1, surcharge = 1 }", "either"),
        ("peak.levels.green = { price = 1 }", "not a peak level"),
        ('feed = { list = "slots", price = "cost" }', "start"),
    ],
)
def test_a_fault_is_named_with_its_cure(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_every_example_in_the_manual_is_valid(load):
    manual = (Path(__file__).parents[2] / "docs" / "prices.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", manual, re.S)
    assert examples
    for example in examples:
        assert load(example.removeprefix("[prices]\n")) != PriceSettings()
