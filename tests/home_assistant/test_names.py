import itertools
import re

import pytest

from hemsd.daemon.adapters.home_assistant import entities
from hemsd.daemon.adapters.home_assistant.devices import appliance_slug, site_slug
from hemsd.model.appliance import display_name
from hemsd.settings.fields import fold

VALID_ID = re.compile("[a-z0-9]+(_[a-z0-9]+)*")
AWKWARD = [
    "a", "b", "A", "a b", "a_b", "a-b", "a__b", "a.b", "_a", "a_", "b_a", "a_b_a", "ä", "á", "Küche",
    "Kuche", "ß", "ss", "洗濯機", "食洗機", "🚗", "~", "{{ 1 }}", "\N{KELVIN SIGN}",
    "\N{SQUARE RAD OVER S SQUARED}" * 64, "x" * 64, "12345678",
]  # fmt: skip


@pytest.mark.parametrize(
    ("name", "slug"),
    [("dishwasher", "dishwasher"), ("Pool pump", "pool_pump"), ("Küche", "kuche_a9ec872e"), ("洗濯機", "7fc48484")],
)
def test_an_appliances_slug_never_changes(name, slug):
    assert appliance_slug(name) == slug


@pytest.mark.parametrize(("site", "slug"), [("home", "home"), ("flat2", "flat2"), ("my-cabin", "my_cabin_0b40ba7a")])
def test_a_sites_slug_never_changes(site, slug):
    assert site_slug(site) == slug


def test_no_two_entities_of_any_sites_share_an_id():
    # Names that copy another's slug are the likeliest to collide.
    names = list(dict.fromkeys([*AWKWARD, *map(site_slug, AWKWARD), *(f"{site_slug(name)}_a" for name in AWKWARD)]))
    names += [site_slug(name).removeprefix("a_") + "_a" for name in ("a b", "a_b")]
    owners = {}
    for site, appliance in itertools.product(names, [None, *names]):
        stem = site_slug(site) if appliance is None else f"{site_slug(site)}_{appliance_slug(appliance)}"
        assert VALID_ID.fullmatch(stem)
        assert len(f"binary_sensor.hemsd_{stem}_expected_cost") <= 255
        # The settings refuse two appliances whose names fold alike.
        owner = (site, appliance and fold(appliance))
        assert owners.setdefault(stem, owner) == owner


def test_no_name_can_turn_one_key_into_another():
    of_appliance = [entity.key for entity in entities.OF_APPLIANCE]
    of_home = [entity.key for entity in (*entities.OF_HOME, *entities.OF_PLAN, entities.EVENT)]
    assert len(set(of_appliance)) == len(of_appliance)
    assert len(set(of_home)) == len(of_home)
    assert not [(key, end) for key in of_home + of_appliance for end in of_appliance if key.endswith(f"_{end}")]


@pytest.mark.parametrize(("name", "shown"), [("pool_pump", "Pool pump"), ("EV_charger", "EV charger"), ("_", "_")])
def test_a_devices_name_is_for_people(name, shown):
    assert display_name(name) == shown
