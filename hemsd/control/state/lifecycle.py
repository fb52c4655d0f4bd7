"""A run's life cycle, as one table.

The state follows what the plug has confirmed, not what hemsd would like. So a run is `starting` from the first ON
until the plug says that it is on, and stays `running` after an OFF until the plug says that it is off. Only time
spent `running` counts as progress, which is why a lost command can neither shorten a run nor lengthen it.

Nothing leads out of the three closed states, and only a person who switches a plug on and straight off again leads a
run that has had power back to `scheduled`. That is what keeps a run from being begun twice, through any re-plan or
restart.

    scheduled --command--> starting --power--> running --no power--> paused --command--> starting ...
        ^--------timeout------'

`power` can also come with no command before it: from a person, or from a start that had been given up for lost.
"""

from dataclasses import replace
from enum import Enum, auto

from hemsd.model.run import Cycle, Run, State
from hemsd.model.time import Instant


class Step(Enum):
    COMMAND = auto()
    TIMEOUT = auto()
    POWER = auto()
    NO_POWER = auto()
    FINISH = auto()
    CANCEL = auto()
    SKIP = auto()
    UNDO = auto()


_CLOSE = {Step.CANCEL: State.CANCELLED, Step.SKIP: State.SKIPPED}

TRANSITIONS: dict[State, dict[Step, State]] = {
    State.SCHEDULED: {Step.COMMAND: State.STARTING, Step.POWER: State.RUNNING, **_CLOSE},
    State.STARTING: {Step.POWER: State.RUNNING, Step.TIMEOUT: State.SCHEDULED, **_CLOSE},
    State.RUNNING: {Step.NO_POWER: State.PAUSED, Step.FINISH: State.FINISHED, Step.UNDO: State.SCHEDULED, **_CLOSE},
    State.PAUSED: {Step.COMMAND: State.STARTING, Step.POWER: State.RUNNING, Step.FINISH: State.FINISHED, **_CLOSE},
    State.FINISHED: {},
    State.CANCELLED: {},
    State.SKIPPED: {},
}


def advance(run: Run, step: Step, at: Instant) -> Run:
    state = TRANSITIONS[run.state][step]
    if step is Step.UNDO:
        run = replace(
            run, segments=(), on_since=None, blocks=(), forced=False, pressed=False, drew=False, cycle=Cycle()
        )
    if state is State.SCHEDULED and run.begun:
        state = State.PAUSED
    return replace(
        run,
        state=state,
        segments=run.spans(at),
        on_since=at if state is State.RUNNING else None,
        ended_at=None if TRANSITIONS[state] else at,
    )
