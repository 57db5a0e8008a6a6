import time
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from tests.assignment.reference import Case, algorithm_1, by_leader
from tuplelink.assignment.by_component import solve_factored
from tuplelink.assignment.factored import FactoredCosts
from tuplelink.assignment.methods import METHODS
from tuplelink.assignment.problem import Search
from tuplelink.assignment.sparse_matching import best_matching
from tuplelink.assignment.vlsn import improve

KINDS = {
    "dense": {},
    "sparse": {"density": 0.5},
    "complete": {"complete": True},
    "sparse-complete": {"complete": True, "density": 0.5},
}


def from_similarities(sizes, similarities, threshold=0.0, complete=False):
    ends = np.array(sorted(similarities))
    costs = np.array([threshold - similarities[a, b] for a, b in ends])
    return FactoredCosts(sizes, ends[:, 0], ends[:, 1], costs, complete=complete)


def solved(problem, method="greedy-vlsn"):
    return by_leader(solve_factored(problem, method, Search()).leader)


def test_example_1_of_the_paper_needs_all_sources_at_once():
    ab = np.array([[0.4, 0.6, 0.6], [0.6, 0.6, 0.6], [0.6, 0.6, 1.0]])
    others = np.where(np.eye(3), 1.0, 0.1)
    assert linear_sum_assignment(ab, maximize=True)[1].tolist() == [1, 0, 2]  # source by source
    similarities = {}
    for (first, second), table in {(0, 3): ab, (0, 6): others, (3, 6): others}.items():
        similarities |= {(first + i, second + j): table[i, j] for i, j in np.ndindex(3, 3)}
    for complete in (False, True):
        problem = from_similarities([3, 3, 3], similarities, complete=complete)
        assert solved(problem) == [[0, 3, 6], [1, 4, 7], [2, 5, 8]]


def test_the_best_pair_is_given_up_for_two_good_ones():
    problem = from_similarities(
        [2, 2], {(0, 2): 0.95, (0, 3): 0.94, (1, 2): 0.93, (1, 3): 0.01}, 0.5
    )
    assert solved(problem, "greedy") == [[0, 2], [1], [3]]
    assert solved(problem) == [[0, 3], [1, 2]]


@pytest.mark.parametrize("seed", range(10))
def test_factored_costs_and_greedy_equal_those_of_the_explicit_tensor(seed):
    case = Case(seed, complete=True, sizes=[4] * (3 + seed % 2))
    cells = np.array(list(np.ndindex(*case.sizes)))
    tensor = np.array([case.cost([group]) for group in case.groups(cells)])
    assert case.problem.costs(cells) == pytest.approx(tensor)
    assert sorted(map(tuple, case.problem.greedy())) == algorithm_1(tensor.reshape(case.sizes))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
def test_answers_are_feasible_and_bracket_the_optimum(method, kind):
    for seed in range(25 if method == "greedy-vlsn" else 6):
        case = Case(seed, **KINDS[kind])
        deadline = time.monotonic() + (0.02 if method.startswith("ga") else 600)
        result = solve_factored(case.problem, method, Search(starts=3, deadline=deadline))
        groups, optimum = by_leader(result.leader), case.optimum()
        assert case.feasible(groups)
        assert result.bounds.sum() - 1e-6 <= optimum <= case.cost(groups) + 1e-6
        assert result.proved.all() or method in ("greedy", "ga1", "ga2")
        if result.proved.all():
            assert case.cost(groups) == pytest.approx(optimum)


@pytest.mark.parametrize("kind", KINDS)
def test_the_milp_is_optimal(kind):
    for seed in range(15):
        case = Case(seed, **KINDS[kind])
        groups = case.groups(METHODS["exact"](case.problem, Search()).tuples)
        assert case.feasible(groups)
        assert case.cost(groups) == pytest.approx(case.optimum())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("moves", ["steepest", "best", "first", "random", "all"])
def test_vlsn_never_worsens_greedy_and_ends_in_a_local_optimum(moves, kind):
    for seed in range(8):
        case = Case(seed, sizes=[7, 5, 6, 6][: 3 + seed % 2], **KINDS[kind])
        greedy = case.problem.greedy()
        groups = case.groups(improve(case.problem, greedy, Search(moves, seed)).tuples)
        assert case.feasible(groups)
        assert case.cost(groups) <= case.cost(case.groups(greedy)) + 1e-9
        for source in range(len(case.sizes)):
            freed = np.flatnonzero(case.source == source).tolist()
            rest = [[r for r in group if r not in freed] for group in groups]
            rest += [] if case.complete else [[]] * len(freed)
            added = np.array([[case.cost([[*g, r]]) - case.cost([g]) for g in rest] for r in freed])
            best = case.cost(rest) + added[linear_sum_assignment(added)].sum()
            assert best >= case.cost(groups) - 1e-9


@pytest.mark.parametrize("sources", [4, 8])
def test_two_half_entities_merge(sources):
    half = sources // 2
    similarities = {
        (a, b): 1.0 if a // half == b // half else 0.1 for a, b in combinations(range(sources), 2)
    }
    problem = from_similarities([1] * sources, similarities)
    halves = np.array([[0] * half + [-1] * half, [-1] * half + [0] * half])
    assert improve(problem, halves, Search()).tuples.tolist() == [[0] * sources]


@pytest.mark.parametrize("seed", range(30))
def test_sparse_matching_agrees_with_the_dense_assignment(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 30, 2)
    gains = rng.integers(1, 4 if seed % 2 else 1000, shape) * (rng.random(shape) < 0.2) * 0.1
    matrix = sparse.csr_array(gains)
    partner = best_matching(matrix.indptr.astype(np.int64), matrix.indices, matrix.data, shape[1])
    rows = np.flatnonzero(partner >= 0)
    assert len(set(partner[rows])) == len(rows)
    best = gains[linear_sum_assignment(gains, maximize=True)].sum()
    assert gains[rows, partner[rows]].sum() == pytest.approx(best)
