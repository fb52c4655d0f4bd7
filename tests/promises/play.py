"""Plays a folder's `script.toml` to the real daemon, across a real broker, and notes what comes out.

The recorder runs this on a release, and the tests on today's code. So it imports hemsd by the first release's paths.

A step does one of these:

    send    publishes `json`, `text` or a `file`. A topic is below hemsd's root, unless it begins with a slash.
    get     asks the status page, and so does `post`, with `json`. The answer has to have `status`, by default 200.
    run     runs a command of hemsd's, which has to succeed.
    until   lets time pass.

Afterwards `on` lists the plugs that have to be on, and `then` what the last message on some topics has to hold.
"""

import json  # noqa: I001 (ruff takes a moved module for a third party's)
import re
import shutil
import sqlite3
import tomllib
from collections import defaultdict
from contextlib import chdir, closing, contextmanager
from functools import partial
from http.client import HTTPConnection

from click.testing import CliRunner

from hemsd.cli.main import main
from hemsd.daemon.registry import make_adapters
from hemsd.settings.loading import load_config
from hemsd.simulation.broker import PrivateBroker
from hemsd.simulation.demo_stage import Stage
from hemsd.web.page import StatusPage
from tests.daemon.probe import PATIENCE_S, Probe, decoded, retained
from tests.promises.records import changes
from tests.promises.surface import environment

ROOT = "hemsd/home"
INPUTS = ("home.toml", "prices.csv")
WORDS = ("type", "event_type", "status", "method")
"""Fields whose values programs compare, so that the values are promises too."""
LOOKS = ("name", "icon", "origin", "suggested_display_precision")
"""What a discovery config may change without breaking an automation."""


def script(folder):
    return tomllib.loads((folder / "script.toml").read_text())


def facts(value, path=""):
    """Each field in a payload, with its type unless it is null."""
    found = {path} if path else set()
    if isinstance(value, dict):
        return found.union(*(facts(each, f"{path}.{key}".lstrip(".")) for key, each in value.items()))
    if isinstance(value, list):
        return found.union(*(facts(each, f"{path}[]") for each in value))
    if isinstance(value, str) and path in WORDS:
        return found | {f"{path}: {value!r}"}
    if isinstance(value, str):
        kind = "time" if re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+[+-]\d\d:\d\d", value) else "text"
    else:
        kind = {bool: "boolean", int: "number", float: "number"}.get(type(value))
    return found | ({f"{path or 'payload'}: {kind}"} if kind else set())


class _Stage(Stage):
    def __init__(self, config, start, relays_on):
        super().__init__(config, start, adapters=partial(make_adapters, more=[StatusPage]))
        self._relays_on = list(relays_on)

    def start_daemon(self):
        while self._relays_on:
            plug = self.bank.plugs[self._relays_on.pop()]
            plug.press(self.now)
            plug.switchings.clear()
        super().start_daemon()


class Play:
    def __init__(self, stage, probe):
        self.stage, self.probe = stage, probe
        self.routes, self.printed = defaultdict(set), defaultdict(set)
        self.unmet = []
        """What should have followed from a step, and did not."""
        self._sent_to = set()

    def step(self, step):
        if "send" in step:
            self._send(step)
        elif "until" in step:
            self.stage.run_until(step["until"].timestamp())
        elif "run" in step:
            self._run(step["run"])
        else:
            self._ask(step)
        self.stage.settle()
        self.probe.sync()
        found = {
            "on": [name for name, plug in self.stage.bank.plugs.items() if plug.on],
            "then": {topic: self.last(topic) for topic in step.get("then", ())},
        }
        self.unmet += [f"{line}, after {step}" for line in changes({k: step[k] for k in found if k in step}, found)]

    def last(self, topic):
        return next((decoded(message) for message in reversed(self.probe.heard(_whole(topic)))), None)

    def _send(self, step):
        payload = step["text"] if "text" in step else step.get("json")
        if "file" in step:
            payload = (self.stage.config.state_dir.parent / step["file"]).read_bytes()
        self._sent_to.add(_whole(step["send"]))
        self.probe.send(_whole(step["send"]), payload)
        self.probe.sync()

    def _run(self, line):
        printed = command(line)
        columns = {f"column {n}: {name}" for n, name in enumerate(printed.splitlines()[0].split(","), 1)}
        self.printed[line] |= facts(json.loads(printed)) if "--json" in line else columns

    def _ask(self, step):
        method, path = ("GET", step["get"]) if "get" in step else ("POST", step["post"])
        said = self.probe.wait_for(_whole("event"), lambda event: event["type"] == "web")["message"]
        token = step.get("token", self.stage.config.web.token)
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        with closing(HTTPConnection("127.0.0.1", int(re.search(r":(\d+)/", said)[1]), PATIENCE_S)) as connection:
            connection.request(method, path, json.dumps(step["json"]) if "json" in step else None, headers)
            answer = connection.getresponse()
            kind, body = answer.headers.get_content_type(), answer.read()
        if answer.status != step.get("status", 200):
            self.unmet.append(f"The status was {answer.status}, after {step}")
        fields = facts(json.loads(body)) if kind == "application/json" else set()
        self.routes[f"{method} {path} {answer.status}"] |= {f"is {kind}", *fields}

    def published(self, unrecorded):
        """The facts about each of hemsd's topics, and Home Assistant's entities by the topic of their config."""
        topics, entities = defaultdict(set), {}
        kept = retained(self.stage.config.broker)
        to_plugs = {topic for plug in self.stage.bank.plugs.values() for topic in plug.topics}
        for message in self.probe.heard():
            topic, payload = message.topic, decoded(message)
            is_own = topic.startswith((f"{ROOT}/", "homeassistant/")) and topic not in self._sent_to
            if topic not in to_plugs and (not is_own or set(re.split("[/_]", topic)) & set(unrecorded)):
                continue
            if topic.endswith("/config"):
                entities[topic] = {key: value for key, value in payload.items() if key not in LOOKS}
                entities[topic] |= {"device": payload["device"]["identifiers"], "retained": topic in kept}
                continue
            topics[topic] |= {"is retained" if topic in kept else "is not retained", *facts(payload)}
            if isinstance(payload, str) and (topic in to_plugs or payload in ("online", "offline", "ON", "OFF")):
                topics[topic].add(f"payload: {payload!r}")
        return topics, entities

    def remembered(self):
        """What shows, after a start, of all that the store held."""
        plan, state = self.last("plan"), self.last("state")
        planned = [block for run in plan["runs"] for block in run["blocks"]]
        idle = [s for s in plan["slots"] if not any(b["start"] < s["end"] and s["start"] < b["end"] for b in planned)]
        appliances = {name: self.last(f"appliance/{name}/state") for name in self.stage.bank.plugs}
        return {
            "prices": {slot["start"]: slot["price"] for slot in plan["slots"] if not slot["estimated"]},
            "base_load_kw": {slot["start"]: slot["load_kw"] for slot in idle},
            "choices": {key: state[key] for key in ("preference", "paused")}
            | {name: each["default_finish_by"] for name, each in appliances.items()},
            "runs": {
                name: {key: each[key] for key in ("state", "run_id", "finish_by")} for name, each in appliances.items()
            },
            "savings": self.last("savings"),
            "last_stops": {
                message.topic: decoded(message)["last_stop"]
                for message in self.probe.heard(_whole("home_assistant/+/attributes"))
                if "_should_run/" in message.topic
            },
        }

    def dump(self):
        """Stop hemsd, as an upgrade does, and give its store as SQL."""
        self.stage.stop_daemon()
        with closing(sqlite3.connect(self.stage.config.state_dir / "hemsd.db")) as db:
            (version,) = db.execute("PRAGMA user_version").fetchone()
            return "\n".join([*db.iterdump(), f"PRAGMA user_version = {version};", ""])


def _whole(topic):
    return topic[1:] if topic.startswith("/") else f"{ROOT}/{topic}"


def command(line):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, f"hemsd {line}: {result.output}"
    return result.stdout


@contextmanager
def installed(folder, work, store=None):
    """Commands run in `work`, on the folder's home and perhaps on one of its stores. Gives the `Config`."""
    (work / "state").mkdir(parents=True)
    for name in INPUTS:
        shutil.copy(folder / name, work)
    if store:
        with closing(sqlite3.connect(work / "state/hemsd.db")) as db:
            db.executescript((folder / store).read_text())
    with (
        PrivateBroker() as broker,
        environment(HEMSD_CONFIG=str(work / "home.toml"), HEMSD_MQTT__PORT=str(broker.port)),
        chdir(work),
    ):
        yield load_config(work / "home.toml")


@contextmanager
def playing(folder, work, start, store=None, relays_on=()):
    with (
        installed(folder, work, store) as config,
        Probe(config.broker) as probe,
        _Stage(config, start.timestamp(), relays_on) as stage,
    ):
        probe.sync()
        yield Play(stage, probe)


def night(folder, work):
    """All that hemsd showed in the script's night, by the name of its record, and the store that it left."""
    steps = script(folder)
    with playing(folder, work, steps["start"]) as play:
        for step in steps["night"]:
            play.step(step)
        store = play.dump()
        play.probe.sync()
        topics, entities = play.published(steps["unrecorded"])
    noted = {"topics": topics, "routes": play.routes, "printed": play.printed}
    seen = {name: {key: sorted(found[key]) for key in sorted(found)} for name, found in noted.items()}
    return seen | {"entities": entities, "unmet": play.unmet, "store": store}


def upgraded(folder, work, store="store.sql"):
    """For a `with`: hemsd starts on a store from the night's end, and finds the running appliance on."""
    upgrade = script(folder)["upgrade"]
    return playing(folder, work, upgrade["at"], store, [upgrade["running"]["appliance"]])
