"""The improved multi-objective antlion optimiser (IMOALO), doi:10.1007/s42452-020-03885-7.

Numbers in brackets are the paper's equations. Every variable lies between -1 and 1, so that the bounds of [15], which
are added to an antlion's position, surround it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from hemsd.planning.space.archive import undominated
from hemsd.planning.space.arrays import Flags, Floats, Indices
from hemsd.planning.space.effort import Effort

Objectives: TypeAlias = Callable[[Floats], Floats]
"""From positions [ant, variable] to the two values to minimise, [ant, objective]."""

PENALTY_FACTOR = 10.0
ANTS_PER_VARIABLE = 10
MAX_GROWTH = 2
"""The population's ceiling, as a multiple of its first size. [24] has none."""
NICHE_RADIUS = 0.05
"""As a share of the archive's range in each objective."""
SHRINK_EXPONENTS = ((0.95, 6), (0.9, 5), (0.75, 4), (0.5, 3), (0.1, 2))
WALK_CELLS = 200_000


@dataclass(frozen=True)
class Settings:
    iterations: int = 100
    evaluations: int | None = None
    """If given, the search ends after exactly this many, and `iterations` is only the length of the walks."""
    archive_size: int = 100
    improved: bool = True
    """False gives MOALO: no opposites, a constant population, and nothing carried over but the archive."""


class Swarm(NamedTuple):
    positions: Floats
    scores: Floats

    def only(self, index: Indices) -> "Swarm":
        return Swarm(self.positions[index], self.scores[index])

    def joined(self, other: "Swarm") -> "Swarm":
        return Swarm(np.concatenate((self.positions, other.positions)), np.concatenate((self.scores, other.scores)))


def penalised(costs: Floats, violations: Floats, least_scale: float) -> Floats:
    """[9], added on a positive scale: multiplying would reward a violation when the cost is negative."""
    return costs + np.maximum(np.abs(costs), least_scale) * PENALTY_FACTOR * np.tanh(violations)


def shrink_ratio(progress: float) -> float:
    """[17], where `progress` is t / T."""
    return next((10.0**exponent * progress for after, exponent in SHRINK_EXPONENTS if progress > after), 1.0)


def walks(count: int, steps: int, step: int, random: np.random.Generator) -> Floats:
    """Where each of `count` random walks [12, 13] is at `step`, scaled by its own extremes to between -1 and 1 [14]."""
    places = np.empty(count)
    size = max(1, WALK_CELLS // steps)
    for first in range(0, count, size):
        number = min(size, count - first)
        coins = np.unpackbits(np.frombuffer(random.bytes((number * steps + 7) // 8), dtype=np.uint8))
        moves = coins[: number * steps].reshape(steps, number).astype(np.int16) * 2 - 1
        paths = np.cumsum(moves, axis=0, dtype=np.int16)
        low, high = paths.min(axis=0, initial=0), paths.max(axis=0, initial=0)
        places[first : first + number] = 2.0 * (paths[step - 1] - low) / (high - low) - 1.0
    return places


def neighbours(scores: Floats) -> Indices:
    """The size of each member's niche, itself included so that [20] never divides by zero."""
    radius = NICHE_RADIUS * (scores.max(axis=0) - scores.min(axis=0))
    first, second = scores.T
    near = (np.abs(first[:, None] - first) <= radius[0]) & (np.abs(second[:, None] - second) <= radius[1])
    return np.asarray(near.sum(axis=1), dtype=np.intp)


def roulette(weights: Floats, count: int, random: np.random.Generator) -> Indices:
    wheel = np.cumsum(weights)
    return np.asarray(wheel[:-1].searchsorted(random.random(count) * wheel[-1], side="right"))


def archived(swarm: Swarm, size: int, random: np.random.Generator) -> Swarm:
    """The undominated members. If they are too many, crowded ones are the likeliest to go [21]."""
    archive = swarm.only(undominated(swarm.scores[:, 0], swarm.scores[:, 1]))
    while len(archive.scores) > size:
        crowded = roulette(neighbours(archive.scores).astype(np.float64), 1, random)
        archive = archive.only(np.delete(np.arange(len(archive.scores), dtype=np.intp), crowded))
    return archive


def next_size(size: int, variables: int, random: np.random.Generator) -> int:
    """[24], between its floor and a ceiling."""
    changed = round(size + (random.random() - 0.5) * size)
    return max(variables, min(changed, MAX_GROWTH * ANTS_PER_VARIABLE * variables))


def dominates(scores: Floats, others: Floats) -> Flags:
    first, second, other_first, other_second = scores[..., 0], scores[..., 1], others[..., 0], others[..., 1]
    return (first <= other_first) & (second <= other_second) & ((first < other_first) | (second < other_second))


def with_opposites(positions: Floats, objectives: Objectives) -> tuple[Swarm, Swarm]:
    """The first population, in which a member's opposite [22] replaces it if that is better, and all that was tried."""
    both = np.concatenate((positions, -positions))
    tried, count = Swarm(both, objectives(both)), len(positions)
    better = dominates(tried.scores[count:], tried.scores[:count])
    return tried.only(np.arange(count, dtype=np.intp) + count * better), tried


def optimise(
    objectives: Objectives, variables: int, settings: Settings, effort: Effort, warm: Floats | None = None
) -> Swarm:
    """The final archive. The positions in `warm` take the place of random members of the first population."""
    random = effort.random
    size = ANTS_PER_VARIABLE * variables  # [23]
    positions = random.random((size, variables)) * 2 - 1
    if warm is not None:
        positions[: len(warm)] = warm
    if settings.improved:
        antlions, tried = with_opposites(positions, objectives)
    else:
        antlions = tried = Swarm(positions, objectives(positions))
    archive = archived(tried, settings.archive_size, random)

    spent, iteration, progress = len(tried.scores), 0, 0.0
    while progress < 1 and not effort.out_of_time:
        iteration += 1
        if settings.improved:
            size = next_size(size, variables, random)
        if settings.evaluations is None:
            progress = iteration / settings.iterations
        elif (size := min(size, settings.evaluations - spent)) > 0:
            progress = (spent + size) / settings.evaluations
        else:
            break
        spent += size

        solitude = 1.0 / neighbours(archive.scores)  # [20]
        elites = archive.positions[roulette(solitude, size, random)]
        if settings.improved:
            beaten_by = dominates(archive.scores[:, None], antlions.scores).sum(axis=0)
            top = np.argsort(beaten_by, kind="stable")[:size]
            newcomers = archive.only(roulette(solitude, size - len(top), random))
            fitness = np.append(1.0 / (1 + beaten_by[top]), np.ones(size - len(top)))
            antlions = antlions.only(top).joined(newcomers)
            hunters = roulette(fitness, size, random)
            traps = antlions.positions[hunters]
        else:
            traps = archive.positions[roulette(solitude, size, random)]

        step = max(1, round(progress * settings.iterations))
        strides = walks(2 * size * variables, settings.iterations, step, random).reshape(2, size, variables)
        strides /= shrink_ratio(progress)  # [16]
        positions = np.clip((traps + strides[0] + elites + strides[1]) / 2, -1.0, 1.0)  # [15, 19]
        ants = Swarm(positions, objectives(positions))
        if settings.improved:
            caught = dominates(ants.scores, antlions.scores[hunters])  # [18]
            antlions.positions[hunters[caught]] = ants.positions[caught]
            antlions.scores[hunters[caught]] = ants.scores[caught]
        archive = archived(archive.joined(ants), settings.archive_size, random)
    return archive
