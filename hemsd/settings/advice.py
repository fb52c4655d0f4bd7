"""Settings that are legal but probably not what was meant."""

import os
import re
from collections.abc import Iterator

from hemsd.model.appliance import Appliance, Kind
from hemsd.model.config import Config
from hemsd.model.home import Home
from hemsd.model.plug import Plug
from hemsd.model.time import DAY
from hemsd.plugs.families import FAMILIES
from hemsd.settings.appliance import daily_window, describe_window
from hemsd.settings.connections import is_loopback
from hemsd.settings.faults import dotted
from hemsd.settings.loading import Understanding
from hemsd.settings.overrides import ignored_variables
from hemsd.text.money import HIGHEST_USUAL_EUR, ROUGHLY_PER_EURO
from hemsd.text.quantities import format_duration, format_power, quote

_TINY_LOAD_KW = 0.01
_HUGE_LOAD_KW = 50
_SHORT_TOKEN = 16
_LOOSE_PAR = 24
# In euros for a kWh.
_HIGHEST_FEE, _HIGHEST_PEAK_PRICE, _LOWEST_TARIFF = 0.75, 5, 0.005
_LOWEST_VAT = 0.01
_FOUND_BY_ASKING_S = 150
"""A plug is asked once a minute, and a draw then has to last a while to count."""
_GARBLED = re.compile("[\xa1-\xff]{4}")
"""Cyrillic, Greek or an Asian script in an old code page, read as Windows-1252."""
_MACHINE = re.compile(
    r"(?<!car.)(?<!pressure.)washer|washing|(?<!hair)(?<!hair.)(?<!towel)(?<!towel.)dr[yi]er|tumble"
    r"|waschmasch|sp(ü|ue?)lmasch|geschirrsp|trockner|wasmachine|vaatwas|droger|lave.?(linge|vaisselle)|s[eè]che.?linge"
    r"|lavadora|lavavajillas|secadora|lavatrice|lavastoviglie|asciugatrice|pralka|zmywarka"
    r"|(tv[aä]tt|disk|vaske)maskin|torktuml|t[oø]rretumbl|t[oø]rketrom|pesukone|tiskikone|kuivausrumpu",
    re.IGNORECASE,
)
"""Names of machines that have a programme of their own."""


def warnings(understood: Understanding) -> list[str]:
    home = understood.config.home
    return [
        *_about_the_home(home),
        *_about_the_prices(home),
        *_about_the_appliances(understood),
        *_about_the_connections(understood.config),
        *understood.idle_keys,
        *(f"{origin} is ignored. An override is named HEMSD_<TABLE>__<KEY>." for origin in ignored_variables()),
    ]


def _about_the_home(home: Home) -> Iterator[str]:
    if home.max_average_power_kw and not home.meter:
        yield "site.max_average_power: With no meter, the home's real average is unknown. Add a [meter] table."
    if home.max_power_kw and max(home.base_load_kw) >= home.max_power_kw:
        yield (
            f"site.base_load: At {format_power(max(home.base_load_kw))} it leaves no room under max_power "
            f"({format_power(home.max_power_kw)}). Check both."
        )
    if home.max_power_kw and (home.max_average_power_kw or 0) > home.max_power_kw:
        yield "site.max_average_power: It is above max_power, so it is never reached. Check both."
    if (limit := home.planner.par_limit) and limit.kind == "ratio" and limit.value >= _LOOSE_PAR:
        yield (
            f"planner.par_limit: {limit.value:g} times the mean load hardly limits anything. "
            f'For a share of the unscheduled peak, write "{limit.value:g}%".'
        )


def _about_the_prices(home: Home) -> Iterator[str]:
    prices, per_euro = home.prices, ROUGHLY_PER_EURO.get(home.currency)
    if 0 < prices.vat < _LOWEST_VAT:
        yield f'prices.vat: {prices.vat * 100:g}% is next to nothing. Did you mean "{prices.vat * 10_000:g}%"?'
    if per_euro is None:
        return
    peaks = (prices.peak, *prices.peak_levels.values())
    for key, amounts, highest in (
        ("surcharge", [prices.surcharge], _HIGHEST_FEE),
        ("fees", [rate.price for rate in prices.fees], _HIGHEST_FEE),
        ("tariff", [rate.price for rate in prices.tariff], HIGHEST_USUAL_EUR),
        ("peak", [terms.price or terms.surcharge or 0 for terms in peaks], _HIGHEST_PEAK_PRICE),
    ):
        if abs(most := max(amounts, key=abs, default=0)) > highest * per_euro:
            yield (
                f"prices.{key}: {most:g} {home.currency} for each kWh is unusually much. "
                f'If it is in cents or per MWh, write "{most:g} ct/kWh" or "{most:g} {home.currency}/MWh".'
            )
    if 0 < (most := max((rate.price for rate in prices.tariff), default=0)) < _LOWEST_TARIFF * per_euro:
        yield f"prices.tariff: Its highest price is only {most:g} {home.currency} for a kWh. Check the unit."


def _about_the_appliances(understood: Understanding) -> Iterator[str]:
    home = understood.config.home
    for name, each in home.appliances.items():
        here = ("appliances", name)
        doubts = [*_about_the_load(each, home), *_about_the_times(each, home), *_about_the_plug(each)]
        if _GARBLED.search(f"{name} {each.shown_name}"):
            doubts.append(f"{quote(each.shown_name)} looks garbled. Save the settings as UTF-8.")
        if (*here, "ends") not in understood.written:
            doubts += _about_the_end(each)
        yield from (f"{dotted(here)}: {doubt}" for doubt in doubts)


def _about_the_end(appliance: Appliance) -> Iterator[str]:
    is_timed_by_default = appliance.ends == "timer" and appliance.kind is not Kind.FIXED and not appliance.typical_of
    if is_timed_by_default and _MACHINE.search(f"{appliance.name} {appliance.shown_name}"):
        yield (
            f"With no ends, it loses power after {format_duration(appliance.profile.seconds)}, even in mid-programme. "
            'Add ends = "itself", or ends = "timer" if that is meant.'
        )


def _about_the_load(appliance: Appliance, home: Home) -> Iterator[str]:
    peak_kw, base_kw = appliance.profile.peak_kw, min(home.base_load_kw)
    if home.max_power_kw and round(peak_kw + base_kw, 6) > home.max_power_kw:
        yield (
            f"It needs {format_power(peak_kw + base_kw)}{' with the base load' if base_kw else ''}, "
            f"and max_power is {format_power(home.max_power_kw)}"
            f"{'' if appliance.kind is Kind.FIXED else ', so its runs will be refused'}. Check both."
        )
    elif peak_kw > _HUGE_LOAD_KW or (peak_kw < _TINY_LOAD_KW and appliance.kind is Kind.SHIFTABLE):
        yield f"{format_power(peak_kw)} is unusual for an appliance. Check the unit."
    elif appliance.plug and appliance.plug.may_meter and appliance.quiet_power_kw >= peak_kw:
        yield "It never draws more than quiet_power, so it always looks idle. Lower quiet_power."


def _about_the_times(appliance: Appliance, home: Home) -> Iterator[str]:
    window, shiftable = daily_window(appliance), appliance.kind is Kind.SHIFTABLE
    if shiftable and window and appliance.ideal_start:
        if window.seconds > DAY:
            yield (
                f"Its window, {describe_window(window)}, is {format_duration(window.seconds)} long, "
                "because ideal_start is not between earliest and finish_by. Check the three."
            )
        elif window.seconds == appliance.profile.seconds:
            yield 'The run fills its window, so it can\'t move. Widen the window, or write kind = "non-shiftable".'
    if shiftable and appliance.ideal_start and not appliance.repeat:
        yield 'It has an ideal_start but runs only on request. To run it every day, add repeat = "daily".'
    if appliance.interruptible and appliance.min_on_s > appliance.profile.seconds:
        yield "min_on is longer than the run, so the run is never split. Check both."
    for name in appliance.after:
        if home.appliances[name].kind is Kind.FIXED:
            yield f"It waits for {name}, which is fixed and has no run whose end could be seen. Check after."


def _about_the_plug(appliance: Appliance) -> Iterator[str]:
    if not (plug := appliance.plug):
        return
    if name := _name_in_topic(plug):
        yield (
            f"Its plug's topic, {quote(plug.topic)}, is more than the plug's name, so commands may never arrive. "
            f"hemsd adds the rest: write topic = {quote(name)}."
        )
    if appliance.when_stopped != "leave" and not plug.can_revert(appliance.when_stopped == "off", appliance.failsafe_s):
        yield (
            f'Its plug has no timer for when_stopped = "{appliance.when_stopped}", '
            "so that happens when hemsd is stopped, but not when it dies or loses the broker."
        )
    if appliance.when_stopped == "off" and appliance.ends == "timer" and not appliance.interruptible:
        yield (
            'It is not interruptible, so when_stopped = "off" lets a run finish first. '
            "To have it go off within the failsafe time, add interruptible = true."
        )
    keeps_timer = appliance.when_stopped == "off" and appliance.idle_on and plug.has_timer
    if keeps_timer and (warning := FAMILIES[plug.type].idle_on_warning):
        yield warning
    if appliance.trigger != "power":
        return
    if not plug.may_meter:
        yield 'Its plug gives no power readings, so trigger = "power" never fires. Set up the plug\'s power reading.'
    elif not plug.reports_promptly and not (plug.answers_queries and appliance.pause_within_s >= _FOUND_BY_ASKING_S):
        yield (
            "Its plug may report power too late for a cycle to be paused, and the machine then runs at once. "
            "Set the plug to report every change, and add reports_promptly = true to its plug table."
        )
    if not appliance.idle_on:
        yield 'With idle = "off" the machine has no power when someone presses its start button. Remove idle.'


def _name_in_topic(plug: Plug) -> str | None:
    if not (pattern := FAMILIES[plug.type].message_topics):
        return None
    found = re.fullmatch(pattern, plug.topic.strip("/"), re.IGNORECASE)
    name = next(filter(None, found.groups())) if found else plug.topic.rstrip("/")
    return name if name != plug.topic else None


def _about_the_connections(config: Config) -> Iterator[str]:
    broker, web = config.broker, config.web
    for key, path in (("ca_file", broker.ca_file), ("cert_file", broker.cert_file), ("key_file", broker.key_file)):
        if broker.tls and path and not os.access(path, os.R_OK):
            yield f"mqtt.{key}: {path} is missing, or this user can't read it. Check that the daemon can."
    if broker.port == (1883 if broker.tls else 8883):
        yield f"mqtt.port: {broker.port} is usually for tls = {'false' if broker.tls else 'true'}. Check both."
    if web.enabled and web.token and len(web.token) < _SHORT_TOKEN and not is_loopback(web.host):
        yield f"web.token: It is short enough to guess. Use {_SHORT_TOKEN} or more random characters."
