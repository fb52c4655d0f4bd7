import math
from itertools import product

import numpy as np
import pytest

from hemsd.model.time import Span
from hemsd.planning.antlion import imoalo
from hemsd.planning.antlion.encoding import Encoding
from hemsd.planning.antlion.imoalo import Settings, Swarm
from hemsd.planning.space.effort import Effort
from tests.planning.problems import draw, job, problem, tables_of


def rng() -> np.random.Generator:
    return np.random.default_rng(1)


def two_wells(positions: np.ndarray) -> np.ndarray:
    """The front is the diagonal from -0.5 to 0.5."""
    return np.column_stack([((positions - centre) ** 2).mean(axis=1) ** 0.5 for centre in (-0.5, 0.5)])


def test_the_penalty_is_the_papers_for_a_positive_cost_and_never_a_reward() -> None:
    costs = np.array([3.0, 0.0, -3.0])
    assert imoalo.penalised(costs, np.zeros(3), 0.1).tolist() == costs.tolist()
    punished = imoalo.penalised(costs, np.full(3, 0.2), 0.1)
    assert punished[0] == pytest.approx(3 * (1 + 10 * math.tanh(0.2)))
    assert (punished > costs).all()


@pytest.mark.parametrize(
    ("progress", "ratio"), [(0.05, 1), (0.1, 1), (0.2, 20), (0.6, 600), (0.8, 8e3), (0.92, 9.2e4), (1, 1e6)]
)
def test_the_bounds_shrink_in_stages(progress: float, ratio: float) -> None:
    assert imoalo.shrink_ratio(progress) == pytest.approx(ratio)


def test_walks_are_sums_of_coin_tosses_scaled_by_their_own_extremes() -> None:
    paths = np.cumsum([[0, *steps] for steps in product((-1, 1), repeat=5)], axis=1)
    expected = 2 * (paths[:, 3] - paths.min(axis=1)) / np.ptp(paths, axis=1) - 1
    places = imoalo.walks(100_000, 5, 3, rng())
    for value in set(expected):
        assert np.isclose(places, value).mean() == pytest.approx(np.isclose(expected, value).mean(), abs=0.01)


def test_a_niche_counts_its_own_member_and_the_wheel_favours_lonely_ones() -> None:
    sizes = imoalo.neighbours(np.array([[0, 10], [0.1, 9.9], [0.2, 9.8], [10, 0]]))
    assert sizes.tolist() == [3, 3, 3, 1]
    assert imoalo.neighbours(np.array([[1.0, 1.0]])).tolist() == [1]
    assert np.bincount(imoalo.roulette(1 / sizes, 6000, rng())) / 6000 == pytest.approx([1 / 6] * 3 + [1 / 2], abs=0.03)


def test_a_full_archive_drops_the_dominated_and_then_mostly_the_crowded() -> None:
    first = np.concatenate((np.linspace(0, 0.01, 40), np.linspace(0.2, 1, 5)))
    scores = np.vstack((np.column_stack((first, 1 - first)), [2, 2]))
    kept = imoalo.archived(Swarm(scores, scores), 20, rng()).scores
    assert len(kept) == 20
    assert kept.max() <= 1
    assert (kept[:, 0] > 0.1).sum() >= 4


def test_an_opposite_replaces_a_member_only_if_it_is_better() -> None:
    def objectives(positions: np.ndarray) -> np.ndarray:
        return positions.copy()

    population, tried = imoalo.with_opposites(np.array([[0.5, 0.2], [-0.3, -0.1], [0.4, -0.4]]), objectives)
    assert population.positions.tolist() == [[-0.5, -0.2], [-0.3, -0.1], [0.4, -0.4]]
    assert len(tried.scores) == 6


def batch_sizes(settings: Settings) -> list[int]:
    sizes = []

    def objectives(positions: np.ndarray) -> np.ndarray:
        assert np.abs(positions).max() <= 1
        sizes.append(len(positions))
        return two_wells(positions)

    imoalo.optimise(objectives, 4, settings, Effort(3, math.inf))
    return sizes


def test_the_population_starts_at_ten_per_variable_and_wanders_between_its_bounds() -> None:
    first, *sizes = batch_sizes(Settings(iterations=300))
    assert (first, len(sizes), min(sizes), max(sizes)) == (2 * 40, 300, 4, 80)
    assert all(0.5 * old - 0.5 <= new <= 1.5 * old + 0.5 for old, new in zip([40, *sizes], sizes, strict=False))


def test_moalo_keeps_its_population() -> None:
    assert batch_sizes(Settings(iterations=10, improved=False)) == [40] * 11


@pytest.mark.parametrize("improved", [True, False])
def test_a_budget_is_spent_exactly(improved: bool) -> None:
    assert sum(batch_sizes(Settings(iterations=20, evaluations=777, improved=improved))) == 777


@pytest.mark.parametrize("improved", [True, False])
def test_the_archive_ends_nearer_the_front_than_random_search_does(improved: bool) -> None:
    archive = imoalo.optimise(two_wells, 7, Settings(40, 2000, 30, improved), Effort(1, math.inf))
    guesses = rng().uniform(-1, 1, (2000, 7))
    blind = imoalo.archived(Swarm(guesses, two_wells(guesses)), 30, rng())
    assert archive.scores.sum(axis=1).mean() - 1 < 0.5 * (blind.scores.sum(axis=1).mean() - 1)


def test_a_warm_start_is_never_lost() -> None:
    archive = imoalo.optimise(two_wells, 7, Settings(5), Effort(1, math.inf), warm=np.full((1, 7), 0.5))
    assert archive.scores[:, 1].min() == 0


def test_the_objectives_are_the_cost_with_the_par_penalty_and_the_mean_wait() -> None:
    jobs = job("a", 2, 1), job("b", 1, 1)
    tables = tables_of(problem([0.2, 0.1], *jobs, fixed_load=(draw(0, 2, 0.5),), peak_limit_kw=2.5))
    encoding = Encoding(tables, tables.nothing[None])
    at_the_limit, above = encoding.objectives(np.array([[1.0, -1.0], [1.0, 1.0]]))
    assert at_the_limit == pytest.approx([0.4, 1800])
    assert above == pytest.approx([0.3 * (1 + 10 * math.tanh(3.5 / 2.5 - 1)), 3600])


def test_a_split_place_can_be_a_warm_start() -> None:
    tables = tables_of(problem([0.1] * 6, job("pump", 1, 2, interruptible=True), job("a", 1, 1)))
    plan = tables.plan_for({"pump": (Span(0, 3600), Span(10800, 14400)), "a": (Span(7200, 10800),)})
    encoding = Encoding(tables, plan[None])
    assert encoding.plans(encoding.position(plan, [0, 0])[None]).tolist() == [plan.tolist()]
