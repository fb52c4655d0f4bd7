"""The algorithms that the study compares. The four metaheuristics get the same variables, the same penalised
objectives, the same first population and the same number of evaluations."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.sampling import Sampling
from pymoo.optimize import minimize
from scipy.optimize import Bounds, LinearConstraint, milp  # type: ignore[import-untyped]

from hemsd.model.load import slot_averages_kw
from hemsd.model.time import HOUR, Span
from hemsd.planning.antlion import imoalo
from hemsd.planning.antlion.encoding import Encoding
from hemsd.planning.planner import schedules_of, solve
from hemsd.planning.problem import Problem, Schedule
from hemsd.planning.space.archive import Archive
from hemsd.planning.space.arrays import Floats
from hemsd.planning.space.effort import Effort
from hemsd.planning.space.jobs import needs_of
from hemsd.planning.space.slots import Timeline
from hemsd.planning.space.tables import Tables

ARCHIVE_SIZE = 100


class Result(NamedTuple):
    front: list[Schedule]
    """The feasible, undominated members of the final archive or population. There may be none."""
    evaluations: int | None


Contender: TypeAlias = Callable[[Problem, int], Result]
"""Takes a problem and the number of generations that the first population could live through on the budget."""


class _Arena:
    def __init__(self, problem: Problem, generations: int) -> None:
        timeline = Timeline(problem)
        self._tables = Tables.of(needs_of(problem, timeline), timeline, problem.peak_limit_kw)
        self._encoding = Encoding(self._tables, self._tables.nothing[None])
        self._evaluations = 0
        self.variables = self._encoding.variables
        self.size = imoalo.ANTS_PER_VARIABLE * self.variables
        self.budget = generations * self.size
        self.first: Floats = np.random.default_rng([problem.seed, 1]).uniform(-1, 1, (self.size, self.variables))

    def objectives(self, positions: Floats) -> Floats:
        self._evaluations += len(positions)
        return self._encoding.objectives(positions)

    def result(self, positions: Floats) -> Result:
        plans, archive = self._encoding.plans(np.atleast_2d(positions)), Archive(self._tables)
        archive.add(plans[self._tables.feasible(plans)])
        return Result(schedules_of(self._tables, archive.plans) if len(archive.plans) else [], self._evaluations)


def _antlions(problem: Problem, generations: int, improved: bool) -> Result:
    arena = _Arena(problem, generations)
    settings = imoalo.Settings(generations, arena.budget, ARCHIVE_SIZE, improved)
    archive = imoalo.optimise(arena.objectives, arena.variables, settings, Effort(problem.seed, np.inf), arena.first)
    return arena.result(archive.positions)


class _Wrapped(PymooProblem):  # type: ignore[misc]
    def __init__(self, arena: _Arena) -> None:
        super().__init__(n_var=arena.variables, n_obj=2, xl=-1.0, xu=1.0)
        self._objectives = arena.objectives

    def _evaluate(self, x: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._objectives(x)


class _Given(Sampling):  # type: ignore[misc]
    def __init__(self, positions: Floats) -> None:
        super().__init__()
        self._positions = positions

    def _do(self, *args: Any, **kwargs: Any) -> Floats:
        return self._positions.copy()


def _from_pymoo(problem: Problem, generations: int, algorithm: Callable[..., Any], **options: int) -> Result:
    arena = _Arena(problem, generations)
    instance = algorithm(pop_size=arena.size, sampling=_Given(arena.first), **options)
    return arena.result(minimize(_Wrapped(arena), instance, ("n_eval", arena.budget), seed=problem.seed).X)


def _refined(problem: Problem, generations: int) -> Result:
    """The daemon's own planner, which needs only a few iterations of IMOALO and so takes no budget."""
    solution = solve(problem)
    return Result(list(solution.front) if solution.peak_limit_kw == problem.peak_limit_kw else [], None)


CONTENDERS: dict[str, Contender] = {
    "MOALO": lambda problem, generations: _antlions(problem, generations, improved=False),
    "IMOALO": lambda problem, generations: _antlions(problem, generations, improved=True),
    "MOPSO": lambda problem, generations: _from_pymoo(problem, generations, MOPSO_CD, archive_size=ARCHIVE_SIZE),
    "NSGA-II": lambda problem, generations: _from_pymoo(problem, generations, NSGA2),
    "refined IMOALO": _refined,
}


def exact_front(problem: Problem) -> list[Schedule]:
    """From a solver that shares nothing with the planner: HiGHS, through SciPy.

    One integer program for each point, each with less waiting than the last. All times must be whole hours.
    """
    places = [
        (job, Span(start, start + job.profile.seconds))
        for job in problem.jobs
        for start in problem.edges
        if job.earliest <= start <= job.finish_by - job.profile.seconds
    ]
    loads_kw = np.array([slot_averages_kw(job.profile.draws([span]), problem.edges) for job, span in places]).T
    fixed_kw = np.array(slot_averages_kw(problem.fixed_load, problem.edges))
    costs = np.array([interval.price for interval in problem.prices]) @ loads_kw
    waits_h = np.array([abs(span.start - job.ideal_start) / HOUR for job, span in places])
    rules = [
        LinearConstraint([[owner is job for owner, _ in places] for job in problem.jobs], 1, 1),
        LinearConstraint(loads_kw, ub=(problem.peak_limit_kw or np.inf) - fixed_kw + 1e-9),
    ]
    front: list[Schedule] = []
    most_h = np.inf
    while True:
        constraints = [*rules, LinearConstraint(waits_h, ub=most_h)]
        found = milp(costs, integrality=1, bounds=Bounds(0, 1), constraints=constraints, options={"mip_rel_gap": 0})
        if not found.success:
            return front[::-1]
        taken = np.rint(found.x)
        cost, wait_h = float(costs @ taken), float(waits_h @ taken)
        if front and cost <= front[-1].cost + 1e-9:
            front.pop()
        blocks = {job.id: (span,) for (job, span), is_taken in zip(places, taken, strict=True) if is_taken}
        front.append(Schedule(blocks, cost, wait_h * HOUR, float((loads_kw @ taken + fixed_kw).max())))
        most_h = wait_h - 1
