"""What people call a key when they guess. Spelling can't tell that `deadline` means `finish_by`."""

from collections.abc import Collection

from hemsd.settings.fields import fold

_OTHER_NAMES = {
    "site": "home house general location",
    "mqtt": "broker mosquitto",
    "web": "http ui dashboard page server",
    "home_assistant": "ha hass",
    "appliances": "devices device loads plugs",
    "planner": "scheduler optimizer optimiser",
    "timezone": "tz zone",
    "max_power": "limit power_limit max_load peak_limit grid_limit fuse breaker capacity",
    "base_load": "baseline background standby",
    "dry_run": "simulate test",
    "host": "server broker address ip url bind listen",
    "username": "user login",
    "password": "pass pwd secret",
    "tls": "ssl secure",
    "token": "password secret key api_key",
    "enabled": "active on",
    "area": "zone region country bidding_zone",
    "select": "area zone region home column",
    "service": "provider source supplier api",
    "surcharge": "markup margin extra adder",
    "vat": "tax taxes gst moms mwst btw alv tva iva",
    "fees": "grid_fee grid_fees network_fee transfer",
    "tariff": "rates rate tou",
    "price": "rate cost value",
    "hours": "time times window",
    "slot": "resolution step interval",
    "preference": "mode strategy goal",
    "field": "path key json_path value_template",
    "label": "name title friendly_name display_name",
    "kind": "type category class",
    "power": "watts watt wattage w kw load consumption rating",
    "duration": "runtime run_time length time hours minutes run_for cycle_time",
    "energy": "kwh charge capacity",
    "plug": "switch socket relay outlet device",
    "repeat": "days weekdays schedule every daily frequency",
    "ideal_start": "start start_time start_at at preferred_start default_start",
    "earliest": "not_before start_after from earliest_start window_start",
    "finish_by": "deadline due due_by until by before latest latest_end end end_by end_time ready ready_by done_by "
    "complete_by stop stop_by window_end departure",
    "interruptible": "pausable split splittable can_pause",
    "min_on": "min_runtime min_run min_duration",
    "min_off": "min_pause cooldown rest",
    "after": "depends_on follows requires wait_for",
    "not_with": "exclusive excludes conflicts conflicts_with",
    "quiet_hours": "blackout avoid forbidden not_between do_not_disturb",
    "quiet_power": "standby standby_power idle_power threshold",
    "type": "kind brand family platform firmware protocol",
    "topic": "name id device prefix friendly_name",
}


def other_names(keys: Collection[str]) -> dict[str, str]:
    """Each other name for one of a table's keys, and that key. Where two keys share one, the first above wins."""
    return {fold(word): key for key, words in reversed(_OTHER_NAMES.items()) if key in keys for word in words.split()}
