"""What people have changed while hemsd runs. A choice lasts until the setting that it overrides is edited."""

from typing import Any

from hemsd.control.view import ChoicesView
from hemsd.model.home import Home, Preference
from hemsd.model.record import Records, Save
from hemsd.model.time import TimeOfDay

KIND = "choice"


class Choices(ChoicesView):
    def __init__(self, home: Home, records: Records) -> None:
        self._settings: dict[str, Any] = {"preference": home.planner.preference, "paused": False}
        for name, appliance in home.appliances.items():
            self._settings[f"finish_by/{name}"] = appliance.finish_by and appliance.finish_by.seconds
        self._values = dict(self._settings)
        self.outdated: list[Save] = []
        for key, body in records.get(KIND, {}).items():
            if key in self._settings and body["setting"] == self._settings[key]:
                self._values[key] = body["value"]
            else:
                self.outdated.append(Save(KIND, key, None))

    @property
    def preference(self) -> Preference | float:
        value = self._values["preference"]
        return Preference(value) if isinstance(value, str) else float(value)

    @property
    def paused(self) -> bool:
        return bool(self._values["paused"])

    def finish_by(self, appliance: str) -> TimeOfDay | None:
        seconds = self._values[f"finish_by/{appliance}"]
        return None if seconds is None else TimeOfDay(seconds)

    def set_preference(self, preference: Preference | float) -> Save:
        return self._set("preference", preference)

    def set_paused(self, paused: bool) -> Save:
        return self._set("paused", paused)

    def set_finish_by(self, appliance: str, finish_by: TimeOfDay | None) -> Save:
        key = f"finish_by/{appliance}"
        return self._set(key, self._settings[key] if finish_by is None else finish_by.seconds)

    def _set(self, key: str, value: object) -> Save:
        self._values[key] = value
        setting = self._settings[key]
        return Save(KIND, key, None if value == setting else {"value": value, "setting": setting})
