"""A command line or a settings file that worked with a release still works, and means the same."""

from tests.promises import surface
from tests.promises.records import RELEASES, changes, losses, recorded


def test_the_first_release_is_recorded():
    """With no records, every other test here would be skipped."""
    assert "e5e639f" in [release.name for release in RELEASES]


def test_every_flag_is_still_taken(release):
    assert flag_breaks(recorded(release, "commands"), surface.commands()) == []


def test_settings_files_mean_the_same(release):
    then = recorded(release, "settings")
    assert changes(then, {name: surface.meaning(release / "settings" / name) for name in then}) == []


def flag_breaks(then, now):
    """A range may widen, and what was required may become optional, but not the other way round."""
    may_relax = ("required", "min", "max")
    fixed = {
        command: {flag: {key: facts[key] for key in facts if key not in may_relax} for flag, facts in flags.items()}
        for command, flags in then.items()
    }
    breaks = losses(fixed, now)
    for command in then.keys() & now.keys():
        for flag, facts in now[command].items():
            before = then[command].get(flag)
            if facts.get("required") and not (before or {}).get("required"):
                breaks.append(f"{command} now requires {flag}")
            if before and (_range(facts)[0] > _range(before)[0] or _range(facts)[1] < _range(before)[1]):
                breaks.append(f"{command} takes fewer values for {flag}")
    return breaks


def _range(facts):
    return facts.get("min", float("-inf")), facts.get("max", float("inf"))
