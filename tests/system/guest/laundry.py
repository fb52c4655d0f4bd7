"""A Tasmota plug with a washing machine on it, which resumes after a power cut.

    laundry.py FOLDER NAME

The plug joins the broker once FOLDER/console holds the line that a person pasted. Making FOLDER/start presses the
machine's button. FOLDER/events gets a line for all that happens, with its time.
"""

import sys
import time
from contextlib import suppress
from pathlib import Path

from hemsd.daemon.broker.session import Session
from hemsd.model.config import Broker
from hemsd.model.load import Profile, Stage
from hemsd.model.plug import Plug
from hemsd.simulation.plugs import simulated_plug

WASH = Profile((Stage(14 * 60, 2.0), Stage(75 * 60, 0.11), Stage(8 * 60, 0.4)))
STANDBY_KW = 0.001


def main(folder: Path, name: str) -> None:
    pasted = (folder / "console").read_text().strip().removeprefix("Backlog ")
    given = dict(command.split() for command in pasted.split("; "))
    broker = Broker(given["MqttHost"], int(given["MqttPort"]), given["MqttUser"], given["MqttPassword"])
    plug = simulated_plug(Plug("tasmota", name, prompt="PowerDelta" in given))
    plug.on, left, last, switchings = True, Profile(()), time.time(), 0

    def note(event: str) -> None:
        with (folder / "events").open("a") as events:
            print(event, round(time.time()), file=events)

    with Session(broker, 60) as session:
        session.subscribe(*plug.topics)
        outbox = plug.announce() + plug.connect(last)
        note("connected")
        while True:
            for message in outbox:
                session.publish(message)
            heard = next(session.messages(0.5), None)
            now = time.time()
            if plug.on and left.stages and not (left := left.after(now - last)).stages:
                note("finished")
            with suppress(FileNotFoundError):
                (folder / "start").unlink()
                left = WASH
                note("started")
            outbox = plug.draw(left.stages[0].power_kw if left.stages else STANDBY_KW, now)
            outbox += plug.receive(heard, now) if heard else []
            for switching in plug.switchings[switchings:]:
                note("on" if switching.on else "off")
            last, switchings = now, len(plug.switchings)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
