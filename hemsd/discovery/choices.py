"""From what was found, and what the user chose of it, to the tables of a draft."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hemsd.discovery.draft import Draft, Table
from hemsd.discovery.feeds import FoundFeed, find_feeds, read_feed
from hemsd.discovery.plugs import ECHO, find_devices, listen
from hemsd.model.config import Config
from hemsd.model.errors import InputError
from hemsd.model.time import Instant
from hemsd.plugs.found import FoundPlug, Heard
from hemsd.settings.fields import fold
from hemsd.settings.plugs import PlugSection
from hemsd.text.money import parse_unit
from hemsd.text.quantities import quote

EXAMPLE = "--appliance 'dishwasher plug=kitchen kind=dishwasher'"
RESTRICTED = (
    "The broker's ACL keeps this login to some topics, so hemsd can't find a plug that the ACL doesn't name. Look "
    "with a login that may use every topic, or with config/mosquitto/any-plug.acl in place. See docs/install.md."
)


@dataclass(frozen=True)
class Survey:
    heard: Heard
    plugs: list[FoundPlug]
    feeds: list[FoundFeed]
    at: Instant
    left_out: Sequence[FoundPlug] = ()
    restricted: bool = False


def survey(config: Config, seconds: float, now: Instant) -> Survey:
    prefix = config.home_assistant.discovery_prefix
    heard = listen(config.broker, seconds, prefix)
    devices = find_devices(heard, prefix)
    plugs, left_out = [each for each in devices if not each.unfit], [each for each in devices if each.unfit]
    restricted = bool(seconds) and not heard.text(ECHO.topic) and not heard.overflowed
    return Survey(heard, plugs, find_feeds(heard, config.home, now), now, left_out, restricted)


def unused_plugs(found: Survey, draft: Draft) -> list[FoundPlug]:
    used = {each.plug for each in draft.without_prices().config().home.appliances.values()}
    return [plug for plug in found.plugs if PlugSection(**plug.settings).build() not in used]


def with_feeds(draft: Draft, topics: Sequence[str], found: Survey) -> Draft:
    """Raises what the daemon would say to the feeds' last messages. Their currency is the site's, unless it has one."""
    draft = replace(draft, prices=draft.prices | {"topic": topics[0] if len(topics) == 1 else list(topics) or None})
    if unit := draft.prices.get("unit"):
        draft = _in_currency(draft, parse_unit(str(unit)).currency)
    home = draft.config().home
    updates = list(read_feed(found.heard, home if draft.site.get("currency") else replace(home, currency=""), found.at))
    return _in_currency(draft, next((update.currency for update in updates if update.currency), None))


def _in_currency(draft: Draft, currency: str | None) -> Draft:
    return replace(draft, site=draft.site | {"currency": draft.site.get("currency") or currency})


def only_feed(found: Survey) -> tuple[str, ...]:
    """The topics to use when nobody can be asked."""
    feeds = [feed for feed in found.feeds if feed.looks_ahead] or found.feeds
    if len(feeds) > 1:
        listing = ", ".join(quote(feed.topics[0]) for feed in feeds)
        raise InputError(f"There are several price feeds: {listing}. Choose with --price-topic.")
    return feeds[0].topics if feeds else ()


def appliance_name(plug: FoundPlug) -> str:
    return as_name(plug.name)


def as_name(text: str) -> str:
    """A name that is easy to type and to put in a topic."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")[:40] or "appliance"


def with_appliances(draft: Draft, texts: Sequence[str], found: Survey) -> Draft:
    tables: dict[str, Table] = {}
    for name, table in (_parse_appliance(text, found.plugs) for text in texts):
        if fold(name) in map(fold, draft.appliance_names):
            raise InputError(f"There is already an appliance named {quote(name)}. Choose another name.")
        if tables.setdefault(name, table) is not table:
            raise InputError(f"--appliance {quote(name)} is given twice. Give each appliance its own name.")
    return replace(draft, appliances=tables)


def _parse_appliance(text: str, plugs: Sequence[FoundPlug]) -> tuple[str, Table]:
    """`NAME KEY=VALUE ...`, where the keys are those of the settings and `plug` names one that was found."""
    try:
        name, *pairs = shlex.split(text)
    except ValueError:
        name, pairs = "", []
    if not name or "=" in name or not all("=" in pair for pair in pairs):
        raise InputError(f"--appliance {quote(text)} is not a name followed by KEY=VALUE pairs. Write {EXAMPLE}.")
    table: Table = {}
    for key, _, value in (pair.partition("=") for pair in pairs):
        if key in table:
            raise InputError(f"--appliance {quote(name)} has {quote(key)} twice. Keep one.")
        typed = int(value) if re.fullmatch(r"-?[0-9]{1,9}", value) else {"true": True, "false": False}.get(value, value)
        table[key] = _plug_named(value, plugs).settings if key == "plug" else typed
    return name, table


def _plug_named(wanted: str, plugs: Sequence[FoundPlug]) -> FoundPlug:
    by_name = [plug for plug in plugs if wanted in (plug.name, appliance_name(plug))]
    by_topic = [plug for plug in plugs if wanted == plug.topic]
    for matches in (by_name, by_topic):
        if len(matches) == 1:
            return matches[0]
        if matches:
            listing = ", ".join(quote(plug.name) for plug in matches)
            raise InputError(f"plug={quote(wanted)} fits several plugs: {listing}. Use a name or topic of only one.")
    raise InputError(
        f"No plug named {quote(wanted)} was found. See those that were with --list, or allow more time with --listen."
    )
