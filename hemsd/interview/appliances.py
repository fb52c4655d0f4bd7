"""What is on each plug."""

from collections.abc import Callable, Collection, Sequence
from itertools import chain, count

from hemsd.discovery.choices import as_name
from hemsd.discovery.draft import Draft, Table
from hemsd.interview.dialogue import Choice, Dialogue, Question, ask_text, changed, choose, choose_some, confirm
from hemsd.model.errors import InputError
from hemsd.plugs.found import FoundPlug
from hemsd.settings.fields import fold
from hemsd.settings.kinds import TYPICAL
from hemsd.settings.labels import parse_label
from hemsd.text.quantities import parse_duration_s, parse_energy_kwh, parse_power_kw, parse_time_of_day

FEW_PLUGS = 3
"""With more, most are likely to be lamps, so they are chosen from a list first."""

_KINDS = [*(Choice(kind, typical.label) for kind, typical in TYPICAL.items()), Choice("other", "Something else")]
_LEAVE = Choice("leave", "Leave it alone")
_USES = (
    Choice("programme", "A programme that must not be cut, when you ask for it"),
    Choice("daily", "Every day for a set time, with pauses allowed"),
    Choice("charge", "For a set time when you ask for it, with pauses allowed"),
)


def _plausible_kw(answer: str) -> float:
    if not 0.02 <= (power_kw := parse_power_kw(answer)) <= 50:
        raise InputError(f"That is too {'little' if power_kw < 1 else 'much'}. Is it in W or in kW?")
    return power_kw


_OWN_FIGURES: dict[str, tuple[str, Callable[[str], object]]] = {
    "power": ("Its power, as on its nameplate", _plausible_kw),
    "duration": ("How long it needs power each day", parse_duration_s),
    "energy": ("How much a usual charge takes", parse_energy_kwh),
}
_RATING = "Check that its plug or relay is made to carry that power for hours."
_ADVICE = {
    "dryer": "A dryer can catch fire, so hemsd plans it only from 07:00 to 22:00. Run it when someone is home and "
    "awake, clean its filter, and have a smoke alarm nearby.",
    "water-heater": f"It gets its hours between 20:00 and 07:00. Keep its thermostat at 60 °C or more. {_RATING}",
    "floor-heating": f"It gets the cheapest hours of each day, so it may be off for many in a row. {_RATING}",
    "car": "Switch its plug off now, or the car will charge at any price. From then on, plug the car in and ask for a "
    f"charge on hemsd's page. It is ready by 07:00. {_RATING}",
    "pump": "It gets its hours between 07:00 and 22:00.",
}


def ask_appliances(dialogue: Dialogue, draft: Draft, plugs: Sequence[FoundPlug]) -> Draft:
    """It adds nothing if every plug is left alone."""
    if len(plugs) > FEW_PLUGS:
        places = choose_some(dialogue, "Plugs for hemsd to switch, by number", [_describe(plug) for plug in plugs])
        plugs = [plugs[place] for place in places]
    for plug in plugs:
        kind = choose(dialogue, f"What is on the plug {_describe(plug)}?", [*_KINDS, _LEAVE], _likely_kind(plug))
        if kind != _LEAVE.word:
            draft = _with_appliance(dialogue, draft, kind, plug)
    return draft


def ask_appliance_without_plug(dialogue: Dialogue, draft: Draft, *, required: bool) -> Draft:
    dialogue.say("With no plug, hemsd plans an appliance's runs for you or another program to start.")
    choices = _KINDS if required else [*_KINDS, Choice(_LEAVE.word, "Nothing")]
    kind = choose(dialogue, "What shall it plan?", choices, "dishwasher" if required else _LEAVE.word)
    return draft if kind == _LEAVE.word else _with_appliance(dialogue, draft, kind, None)


def _describe(plug: FoundPlug) -> str:
    return f'"{plug.name}" ({plug.model or plug.settings["type"]})'


def _likely_kind(plug: FoundPlug) -> str | None:
    name = as_name(plug.name).replace("_", "")
    return max((kind for kind in TYPICAL if name.startswith(kind.replace("-", ""))), key=len, default=None)


def _with_appliance(dialogue: Dialogue, draft: Draft, kind: str, plug: FoundPlug | None) -> Draft:
    if kind in TYPICAL:
        name, label = as_name(kind), TYPICAL[kind].label
    else:
        label = dialogue.ask(Question("What shall it be called?", parse_label, plug.name if plug else None))
        name = as_name(label)
    name, label = _unused(name, label, draft.appliance_names)
    while True:
        table: Table = {"label": label} | _ask_table(dialogue, kind, plug)
        try:
            draft = changed(draft, "appliances", {name: table})
            break
        except InputError as error:
            dialogue.say(str(error))
    if kind in _ADVICE:
        dialogue.say(_ADVICE[kind])
    return draft


def _unused(name: str, label: str, taken: Collection[str]) -> tuple[str, str]:
    numbered = ((f"{name}_{number}", f"{label[:60]} {number}") for number in count(2))
    return next(each for each in chain([(name, label)], numbered) if fold(each[0]) not in map(fold, taken))


def _ask_table(dialogue: Dialogue, kind: str, plug: FoundPlug | None) -> Table:
    wiring: Table = {"plug": plug.settings if plug else None}
    if kind not in TYPICAL:
        table = _ask_use(dialogue)
        return table | (_ask_start(dialogue, plug, likely=True) if plug and "ends" in table else wiring)
    typical = TYPICAL[kind]
    if typical.has_programme:
        return {"kind": kind} | (_ask_start(dialogue, plug, likely=kind != "dryer") if plug else {})
    figures: Table = {
        key: ask_text(dialogue, text, check, str(typical.keys[key]))
        for key, (text, check) in _OWN_FIGURES.items()
        if key in typical.keys
    }
    return {"kind": kind} | figures | wiring


def _ask_start(dialogue: Dialogue, plug: FoundPlug, *, likely: bool) -> Table:
    """A plug can only start a machine that carries on when its power comes back."""
    dialogue.say("hemsd can only cut the power and give it back. To try that, switch the plug off and on as it runs.")
    if not confirm(dialogue, "Does it carry on by itself after a power cut?", likely):
        dialogue.say(
            "Then a plug can't start it, so hemsd will leave this plug alone. Ask for a run on hemsd's page, and set "
            "the machine's own timer to the time that you get."
        )
        return {}
    if plug.has_meter is False:
        dialogue.say("This plug measures no power. So start the machine as always, and ask for a run on hemsd's page.")
        return {"idle": "on", "plug": plug.settings}
    dialogue.say("Leave the plug on, and start the machine as always. hemsd pauses it until the cheap hours.")
    return {"trigger": "power", "plug": plug.settings}


def _ask_use(dialogue: Dialogue) -> Table:
    use = choose(dialogue, "How does it run?", _USES, "programme")
    table: Table = {
        "power": ask_text(dialogue, "Power, such as 1.8 kW", _plausible_kw),
        "duration": ask_text(dialogue, "Duration, such as 2h or 90m", parse_duration_s),
    }
    if use == "daily":
        table |= {"repeat": "daily", "ideal_start": ask_text(dialogue, "Usual start", parse_time_of_day, "09:00")}
    table["finish_by"] = ask_text(dialogue, "Finish by", parse_time_of_day, "24:00" if use == "daily" else "07:00")
    return table | ({"ends": "itself"} if use == "programme" else {"interruptible": True})
