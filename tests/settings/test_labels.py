import json

import pytest

from hemsd.daemon.adapters.home_assistant.devices import Device
from tests.settings.parsing import PUMP, config, no_overrides, pump, refusal  # noqa: F401


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("", "Pump"),
        ('label = " Hot\\n water "', "Hot water"),
        ('label = "<b>a/b #1 {{ x }} [red]"', "<b>a/b #1 {{ x }} [red]"),
        ('label = "\U0001f469\u200d\U0001f373 küche"', "\U0001f469\u200d\U0001f373 küche"),
        ("label = 2", "2"),
        ('kind = "fixed"\nideal_start = "18:00"\nlabel = "Oven"', "Oven"),
    ],
)
def test_a_label_is_any_line_of_text(line, shown):
    assert pump(line).shown_name == shown


@pytest.mark.parametrize("label", ["", "  ", "\\u200b", "\\u001b[31m", "x" * 65])
def test_a_label_that_can_not_be_shown_is_refused(label):
    assert "appliances.pump.label" in refusal(f'{PUMP}label = "{label}"')


def test_a_label_names_the_device_in_home_assistant_and_changes_nothing_else():
    def announced(line):
        settings = config(PUMP + line)
        messages = Device.of_appliance(settings, settings.home.appliances["pump"]).configs()
        configs = {message.topic: json.loads(message.payload) for message in messages}
        return {each["device"].pop("name") for each in configs.values()}, configs

    (plain_names, plain), (labelled_names, labelled) = announced(""), announced('label = "Pond"')
    assert (plain_names, labelled_names) == ({"Pump"}, {"Pond"})
    assert plain == labelled
