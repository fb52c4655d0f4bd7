import pytest

from hemsd.model.errors import InputError
from tests.prices.making import hourly, read


def series(points, sequence=None, resolution="PT60M", curve="A03", area="10YXX"):
    name = "classificationSequence_AttributeInstanceComponent.position"
    return (
        f"<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>"
        f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>{curve}</curveType>"
        + (f"<{name}>{sequence}</{name}>" if sequence else "")
        + "<Period><timeInterval><start>2026-02-09T23:00Z</start><end>2026-02-10T04:00Z</end></timeInterval>"
        f"<resolution>{resolution}</resolution>"
        + "".join(f"<Point><position>{n}</position><price.amount>{p}</price.amount></Point>" for n, p in points.items())
        + "</Period></TimeSeries>"
    )


def document(*parts):
    name = "Publication_MarketDocument"
    return f'<?xml version="1.0" encoding="utf-16"?><{name} xmlns="urn:example">{"".join(parts)}</{name}>'


def test_omitted_points_repeat_to_the_end_of_the_period():
    xml = document(series({1: 80, 3: -5}))
    assert read(xml).intervals == read({"payload": xml}).intervals == hourly([0.08, 0.08, -0.005, -0.005, -0.005])


def test_under_another_curve_type_an_omitted_point_is_a_gap():
    assert read(document(series({1: 80}, curve="A01"))).intervals == hourly([0.08])


@pytest.mark.parametrize("step", [1, -1])
def test_the_first_sequence_wins_wherever_it_stands(step):
    parts = [series({1: 99}, sequence=2, resolution="PT15M"), series({1: 70}, sequence=1)]
    assert read(document(*parts[::step])).intervals == hourly([0.07] * 5)


def test_two_areas_need_a_choice():
    xml = document(series({1: 99}), series({1: 70}, area="10YZZ"))
    with pytest.raises(InputError, match="'10YXX', '10YZZ'"):
        read(xml)
    assert read(xml, select="10YZZ").intervals == hourly([0.07] * 5)


def test_an_acknowledgement_is_no_data():
    assert read("<Acknowledgement_MarketDocument/>").is_empty


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (document(series({1: 80}))[:-9], "Malformed XML"),
        ("<html/>", "Publication_MarketDocument"),
        (document(series({6: 80})), "outside"),
        (document(series({1: "NaN"})), "NaN"),
        (document(series({1: 80}, resolution="PT0S")), "resolution"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_xml_is_refused(xml, cause):
    with pytest.raises(InputError, match=cause):
        read(xml)
