"""A day in a simulated home, told as it happens. The narrator is an MQTT client like any other."""

import itertools
import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

from hemsd.daemon.adapters.registry import make_adapters
from hemsd.daemon.broker.session import Session
from hemsd.model.config import Web
from hemsd.model.time import DAY, MINUTE, Instant, Span, local
from hemsd.settings.loading import load_config
from hemsd.simulation.broker import PrivateBroker, Program
from hemsd.simulation.demo.result import Outcome, compare, powered
from hemsd.simulation.demo.stage import Stage
from hemsd.simulation.demo.story import ROOT, ZONE, Story, settings_text
from hemsd.simulation.demo.view import DayPicture, comparison
from hemsd.web.page import StatusPage

DAY_TAKES_S = 24
READING_PAUSE_S = 1.0
FRAME_S = 5 * MINUTE
LATER_DAYS_TAKE_S = 24 * MINUTE
"""Slow enough to send a request and look at the plan before it has run."""

_TOLD_OTHERWISE = frozenset({"requested", "scheduled", "started", "resumed", "finished", "peak"})


class Demo:
    def __init__(self, console: Console, stage: Stage, watcher: Session, speed: float) -> None:
        self._console, self._stage, self._watcher, self._speed = console, stage, watcher, speed
        self._home = stage.config.home
        self._prices: dict[Instant, float] = {}
        self._planned: dict[str, list[Span]] = {}
        self.page_notice: str | None = None
        self._switchings_told = dict.fromkeys(stage.bank.plugs, 0)

    def play(self, story: Story, takes_s: float) -> tuple[Outcome, Outcome]:
        """Returns the day as it went, and as it would have gone unscheduled."""
        stage, cues = self._stage, story.cues()
        ideal_starts = {cue.requested: cue.at for cue in cues if cue.requested} | {
            name: appliance.ideal_start.first_after(story.span.start, ZONE)
            for name, appliance in self._home.appliances.items()
            if appliance.ideal_start
        }
        self._prices.clear()
        with self._live(story) as live:
            self._tell("utility", "Publishes the prices for today and tomorrow.", "yellow")
            stage.send(story.opening_prices())
            pause_s, due_s = READING_PAUSE_S, time.monotonic()
            while stage.now < story.span.end:
                while cues and cues[0].at <= stage.now:
                    cue = cues.pop(0)
                    self._tell(
                        "home" if cue.requested else "utility", cue.text, "bold" if cue.requested else "bold red"
                    )
                    stage.send(cue.message)
                    pause_s = READING_PAUSE_S
                self._report(story)
                if live is not None:
                    live.update(self._picture(story), refresh=True)
                # A machine that has fallen behind does not race to catch up.
                due_s = max(due_s, time.monotonic() - 1) + (pause_s + takes_s * FRAME_S / DAY) / self._speed
                pause_s = 0
                self._wait_until(due_s)
                stage.run_until(stage.now + FRAME_S)
            self._report(story)
        actual, unscheduled = compare(self._home, self._powered(story), ideal_starts, story.span, story.price_at)
        self._console.print(self._picture(story))
        self._console.print("\nWhat the plugs really did, beside every run at its usual time or on request:\n")
        self._console.print(comparison(actual, unscheduled))
        return actual, unscheduled

    @contextmanager
    def _live(self, story: Story) -> Iterator[Live | None]:
        if not self._console.is_terminal or self._console.is_dumb_terminal:
            yield None
            return
        with Live(self._picture(story), console=self._console, auto_refresh=False, transient=True) as live:
            yield live

    def _wait_until(self, due_s: float) -> None:
        # Someone may be pressing buttons meanwhile, and the plugs have to answer.
        while (left_s := due_s - time.monotonic()) > 0:
            self._stage.bank.serve(min(left_s, 0.1))

    def _report(self, story: Story) -> None:
        self._watcher.sync()
        plan = None
        for message in self._watcher.messages():
            document = json.loads(message.payload or "{}")
            if message.topic == f"{ROOT}/plan":
                plan = document
            elif document and document["type"] not in _TOLD_OTHERWISE:
                self._tell("hemsd", document["message"])
                if document["type"] == "web":
                    self.page_notice = document["message"]
        if plan:
            self._read_plan(plan, story)
        for name, plug in self._stage.bank.plugs.items():
            for switching in plug.switchings[self._switchings_told[name] :]:
                text = f"{name} {'ON' if switching.on else 'OFF'}"
                self._tell("plug", text, "green" if switching.on else "dim", switching.at)
            self._switchings_told[name] = len(plug.switchings)

    def _read_plan(self, plan: dict[str, Any], story: Story) -> None:
        self._prices |= {_instant(slot["start"]): slot["price"] for slot in plan["slots"] if slot["price"] is not None}
        before, self._planned = self._planned, {}
        for run in plan["runs"]:
            name = run["appliance"]
            blocks = [Span(_instant(block["start"]), _instant(block["end"])) for block in run["blocks"]]
            if not blocks or name in self._planned or _instant(run["ideal"]["start"]) >= story.span.end:
                continue
            self._planned[name] = blocks
            if name not in before:
                self._tell("hemsd", f"{name}: {run['reason']}", "blue")
            elif _clock_spans(before[name]) != _clock_spans(blocks):
                self._tell(
                    "hemsd", f"{name} moves from {_clock_spans(before[name])} to {_clock_spans(blocks)}.", "blue"
                )

    def _powered(self, story: Story) -> dict[str, list[Span]]:
        so_far = Span(story.span.start, self._stage.now)
        return {name: powered(plug.switchings, so_far) for name, plug in self._stage.bank.plugs.items()}

    def _picture(self, story: Story) -> DayPicture:
        return DayPicture(self._home, story.span, self._stage.now, self._prices, self._powered(story), self._planned)

    def _tell(self, who: str, text: str, style: str = "", at: Instant | None = None) -> None:
        lead = Text(f"{_clock(self._stage.now if at is None else at)}  {who:8} ", "dim")
        body = Text(text, style).wrap(self._console, max(20, self._console.width - len(lead)))
        for number, line in enumerate(body):
            line.rstrip()
            self._console.print(Text.assemble(" " * len(lead) if number else lead, line))


def run_demo(console: Console, *, speed: float, keep_running: bool, program: Program | None = None) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hemsd-demo-")))
        broker = stack.enter_context(PrivateBroker(program=program))
        settings = folder / "demo.toml"
        settings.write_text(settings_text(broker.port))
        # No override from the environment may point the demo at a real home.
        config = replace(load_config(settings), broker=broker.settings, state_dir=folder / "state", web=Web(port=0))
        console.print(Text("A day in a simulated home", "bold"))
        console.print(
            f"The daemon is the real one, talking to {broker.program} on {broker.host}:{broker.port}. "
            "The plugs are simulated, and the prices are made up.\n"
        )
        watcher = stack.enter_context(Session(broker.settings))
        watcher.subscribe(f"{ROOT}/plan", f"{ROOT}/event")
        watcher.publish(Story().opening_prices())
        stage = stack.enter_context(
            Stage(config, Story().span.start, adapters=partial(make_adapters, more=[StatusPage]))
        )
        demo = Demo(console, stage, watcher, speed)
        demo.play(Story(), DAY_TAKES_S)
        if keep_running:
            console.print("\nThe home goes on at a slower pace until you press Ctrl-C.")
            if demo.page_notice:
                console.print(demo.page_notice, soft_wrap=True)
            console.print("In another terminal, try:\n")
            console.print(f"  hemsd status --config {settings}", soft_wrap=True)
            console.print(f"  hemsd request dishwasher --config {settings}\n", soft_wrap=True)
            for day_number in itertools.count(1):
                demo.play(Story(day_number), LATER_DAYS_TAKE_S)


def _instant(text: str) -> Instant:
    return datetime.fromisoformat(text).timestamp()


def _clock(instant: Instant) -> str:
    return f"{local(instant, ZONE):%H:%M}"


def _clock_spans(spans: list[Span]) -> str:
    return " and ".join(f"{_clock(span.start)}-{_clock(span.end)}" for span in spans)
