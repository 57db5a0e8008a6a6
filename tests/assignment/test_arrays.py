from itertools import permutations

import numpy as np
import pytest

from tests.assignment.reference import algorithm_1, array_optimum
from tuplelink.assignment import DUMMY, estimate_complexity, solve
from tuplelink.assignment.methods import METHODS
from tuplelink.assignment.starts import grid_orders
from tuplelink.errors import InputError

SHAPES = [(1, 1), (4, 4), (3, 5), (3, 3, 3), (4, 4, 4), (4, 2, 3), (3, 3, 3, 3), (2, 3, 2, 3)]
MOVES = ["steepest", "best", "first", "random", "all"]


def uniform(shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def assert_feasible(solution, costs):
    for column, size in zip(solution.tuples.T, costs.shape, strict=True):
        assert sorted(column) == [DUMMY] * (max(costs.shape) - size) + list(range(size))
    whole = solution.tuples[(solution.tuples != DUMMY).all(axis=1)]
    assert len(whole) == min(costs.shape)
    assert solution.cost == pytest.approx(costs[tuple(whole.T)].sum())


@pytest.mark.parametrize("method", METHODS)
def test_answers_are_feasible_and_bracket_the_optimum(method):
    for seed, shape in enumerate(SHAPES * 2):
        costs = (uniform(shape, seed) - 0.4) * 10.0 ** (seed - 8)
        limit = 0.02 if method.startswith("ga") else None
        solution = solve(costs, method, seed=seed, starts=5, time_limit=limit)
        optimum, slack = array_optimum(costs), 1e-9 * np.abs(costs).max()
        assert_feasible(solution, costs)
        assert solution.bound - slack <= optimum <= solution.cost + slack
        if method in ("exact", "auto"):
            assert solution.cost <= optimum + slack
            assert solution.gap == 0


@pytest.mark.parametrize("seed", range(8))
def test_greedy_is_algorithm_1(seed):
    costs = uniform((5,) * (2 + seed % 3), seed)
    assert list(map(tuple, solve(costs, "greedy").tuples)) == algorithm_1(costs)


@pytest.mark.parametrize("moves", MOVES)
def test_vlsn_never_worsens_greedy_and_ends_in_a_local_optimum(moves):
    for seed in range(10):
        costs = uniform((5,) * (3 + seed % 2), seed)
        solution = solve(costs, "greedy-vlsn", moves=moves, seed=seed)
        assert solution.cost <= solve(costs, "greedy").cost
        for axis in range(costs.ndim):
            for order in permutations(range(5)):
                neighbour = solution.tuples.copy()
                neighbour[:, axis] = order
                assert costs[tuple(neighbour.T)].sum() >= solution.cost - 1e-9


def test_following_every_dimension_gives_a_graph_within_the_node_limit():
    costs, start = uniform((12, 12, 12)), np.tile(np.arange(12)[:, None], 3)
    whole = solve(costs, "vlsn", moves="all", start=start)
    graph = whole.graph
    assert graph.costs[0] == pytest.approx(costs[tuple(start.T)].sum())
    assert (graph.costs[graph.edges[:, 1]] < graph.costs[graph.edges[:, 0]]).all()
    assert (np.bincount(graph.edges[:, 0], minlength=len(graph.costs)) == graph.levels).all()
    assert whole.cost == pytest.approx(graph.costs.min())
    assert whole.cost <= solve(costs, "vlsn", start=start).cost
    assert len(solve(costs, "vlsn", moves="all", start=start, node_limit=5).graph.costs) == 5


def test_the_fitted_chain_expects_the_moves_observed():
    graphs = [solve(uniform((8, 8, 8), s), "vlsn", moves="all", seed=s).graph for s in range(20)]
    estimate = estimate_complexity(graphs, 3)
    assert estimate.transitions.sum(axis=1) == pytest.approx(1)
    assert (estimate.transitions[:, 3] == 0).all()  # the dimension just moved cannot improve
    assert estimate.expected_moves == pytest.approx(estimate.observed_moves)
    assert estimate.observed_moves > 1


def test_the_grid_holds_every_shift_once_and_is_spread_when_capped():
    shifts = [tuple(orders[0]) for orders in grid_orders(6, 3, 10**9)]
    assert sorted(shifts) == [(0, a, b) for a in range(6) for b in range(6)]
    capped = np.array([orders[0] for orders in grid_orders(100, 12, 50)])
    for column in capped.T[1:]:
        assert len(set(column // 25)) == 4


def test_auto_is_far_better_than_one_descent():
    costs = uniform((14, 14, 14))
    assert solve(costs, time_limit=None).cost == pytest.approx(solve(costs, "exact").cost)
    assert solve(costs, time_limit=None).cost < 0.8 * solve(costs, "greedy-vlsn").cost


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_returns_the_best_so_far(method):
    costs = uniform((25, 25, 25))
    solution = solve(costs, method, time_limit=1e-6)
    assert_feasible(solution, costs)
    assert solution.timed_out


@pytest.mark.parametrize("method", ["auto", "greedy", "greedy-vlsn", "grid-vlsn", "exact"])
def test_inf_forbids_a_tuple(method):
    outcomes = set()
    for seed in range(20):
        costs = np.where(uniform((3, 3, 3), seed + 99) < 0.7, np.inf, uniform((3, 3, 3), seed))
        outcomes.add(feasible := array_optimum(costs) < np.inf)
        if feasible:
            assert solve(costs, method).cost < np.inf
        else:
            with pytest.raises(InputError, match="infeasible"):
                solve(costs, method)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("costs", "arguments", "cause"),
    [
        ([[1, np.nan], [1, 1]], {}, r"NaN at \(0, 1\)"),
        ([[1, -np.inf], [1, 1]], {}, "-inf"),
        ([1, 2], {}, "two or more dimensions"),
        ([["a", "b"], ["c", "d"]], {}, "real numbers"),
        (np.eye(2), {"method": "magic"}, "method must be one of"),
        (np.eye(2), {"time_limit": 0}, "time_limit"),
        (np.eye(2), {"method": "vlsn", "start": [[0, 0], [1, 0]]}, "each index"),
        (np.ones((301, 301)), {"method": "ga1"}, "too large"),
        (np.ones((101, 101, 101)), {"method": "exact"}, "too large"),
    ],
)
def test_bad_arguments_are_named(costs, arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(costs, **arguments)
