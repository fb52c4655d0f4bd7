"""A home on a fake clock, described as a user would describe it."""

from datetime import date, datetime, timedelta
from pathlib import Path

from hemsd.control.actions import Respond, SwitchPlug
from hemsd.control.events import Commanded, PricesReceived, Reloading, Requested
from hemsd.model.load import Profile, Stage
from hemsd.model.notice import Notice
from hemsd.model.prices import PriceInterval, PriceUpdate
from hemsd.model.time import HOUR, MINUTE, local
from hemsd.settings.loading import parse_config
from hemsd.simulation.rig import Outlet, Rig
from hemsd.text.quantities import parse_time_of_day

CENTS = (12, 10, 6, 5, 7, 14, 22, 30, 32, 26, 20, 16, 13, 11, 15, 19, 27, 36, 40, 38, 29, 23, 18, 17)
FIRST_DAY = date(2026, 1, 15)


def appliance(name, power="1 kW", duration="2h", plug=True, **keys):
    keys = {"power": power, "duration": duration, **keys}
    lines = [f"{key} = {toml(value)}" for key, value in keys.items() if value is not None]
    lines += [f'plug = {{ type = "tasmota", topic = "{name}" }}'] * plug
    return "\n".join([f"[appliances.{name}]", *lines, ""])


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


DW = appliance("dw", ends="itself", margin="0s")
METER = '[meter]\ntopic = "meter"\nunit = "kW"\n'


def cycle(*stages):
    """From pairs of minutes and watts."""
    return Profile(tuple(Stage(minutes * MINUTE, watts / 1000) for minutes, watts in stages))


def metered(name, *stages, on=False):
    return {name: Outlet(metered=True, cycle=cycle(*stages), on=on)}


def home_of(*tables, site=None, planner=None):
    site = {"timezone": "Europe/Berlin", "state_dir": "unused", **(site or {})}
    planner = {"preference": "cheapest", "par_limit": "off", **(planner or {})}
    head = [f"[{name}]\n" + "".join(f"{key} = {toml(value)}\n" for key, value in keys.items() if value is not None)
            for name, keys in (("site", site), ("planner", planner))]  # fmt: skip
    return parse_config("\n".join([*head, *tables]), Path("test.toml")).home


class House(Rig):
    """Times are local: "22:00" is on the first day, and "02:00+1" on the next."""

    def __init__(self, *tables, at="22:00", day=FIRST_DAY, site=None, planner=None, days=4, **options):
        self.home, self.day, self.actions = home_of(*tables, site=site, planner=planner), day, []
        self.unheard = set()
        """Plugs that obey, but whose answers are lost."""
        super().__init__(self.home, self.time(at), observe=self.actions.append, **options)
        self.start(*([self.daily_prices(range(-1, days))] if days else []))

    def time(self, text):
        clock, _, days = text.partition("+")
        return parse_time_of_day(clock).on(self.day + timedelta(days=int(days or 0)), self.home.zone)

    def text(self, at):
        wall = local(round(at), self.home.zone)
        days = (wall.date() - self.day).days
        return f"{wall:%H:%M}" + (f"+{days}" if days else "")

    def daily_prices(self, days, cents=CENTS):
        first, last = (datetime.combine(self.day + timedelta(days=n), datetime.min.time(), self.home.zone).timestamp()
                       for n in (days[0], days[-1] + 1))  # fmt: skip
        hours = range(int(first), int(last), HOUR)
        return self.prices(first, [cents[local(hour, self.home.zone).hour] for hour in hours])

    def prices(self, start, cents, step_s=HOUR):
        start = self.time(start) if isinstance(start, str) else start
        rows = (PriceInterval(start + n * step_s, start + (n + 1) * step_s, c / 100) for n, c in enumerate(cents))
        return PricesReceived(PriceUpdate(tuple(rows)))

    def until(self, text):
        self.run_until(self.time(text))

    def wait(self, seconds):
        self.run_until(self.now + seconds)

    def request(self, name, **fields):
        times = {
            key: parse_time_of_day(value) for key, value in fields.items() if isinstance(value, str) and key != "id"
        }
        self.send(Requested(name, **fields | times))
        return self.of(Respond)[-1]

    def command(self, name, command):
        self.send(Commanded(name, command))
        return self.of(Respond)[-1]

    def press(self, name):
        self.outlets[name].switch(not self.outlets[name].on)
        self.report(name)
        self.wait(0)

    def load(self, name, cycle):
        self.outlets[name].cycle = cycle
        self.report(name)
        self.wait(0)

    def restart(self, at):
        self.kill()
        self.until(at)
        self.start()

    def reload(self, *tables, **settings):
        successor = home_of(*tables, **settings)
        self._handle(Reloading(successor))
        self.kill()
        self.home = successor
        self.start()

    def report(self, appliance, report=None):
        if appliance not in self.unheard:
            super().report(appliance, report)

    def of(self, kind):
        return [action for action in self.actions if isinstance(action, kind)]

    def notices(self, type):
        return [notice for notice in self.of(Notice) if notice.type == type]

    def commands(self, name):
        return [action.on for action in self.of(SwitchPlug) if action.appliance == name]

    def ran(self, name):
        """When the relay was really on."""
        return [f"{self.text(start)}-{self.text(end)}" for start, end in self.outlets[name].spans(self.now)]

    def planned(self, name):
        runs = [run for run in self.plan.runs if run.appliance == name]
        return [f"{self.text(start)}-{self.text(end)}" for run in runs for start, end in run.blocks]

    def problems(self):
        return {problem.type: problem.message for problem in self.status.problems}

    def ledger(self):
        return list(self.records.get("ledger_run", {}).values())
