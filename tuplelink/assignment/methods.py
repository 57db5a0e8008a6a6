"""The methods by name, and `solve` for explicit arrays."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from tuplelink.assignment.array import ArrayCosts
from tuplelink.assignment.beam import beam_search, compile_beam
from tuplelink.assignment.genetic import evolve
from tuplelink.assignment.milp import MAX_TUPLES, solve_exactly
from tuplelink.assignment.problem import DUMMY, Moves, Outcome, Problem, Search, Solution
from tuplelink.assignment.starts import grid_orders, multi_start, random_orders
from tuplelink.assignment.vlsn import improve
from tuplelink.compute import Ints
from tuplelink.errors import InputError

_AUTO_SECONDS = 10.0  # for each batch, as `solve` allows by default


def _greedy_vlsn(problem: Problem, search: Search) -> Outcome:
    return improve(problem, problem.greedy(), search)


def _vlsn(problem: Problem, search: Search) -> Outcome:
    if search.start is not None:
        return improve(problem, search.start, search)
    [orders] = random_orders(max(problem.sizes), len(problem.sizes), 1, search.seed)
    return improve(problem, problem.arrange(orders), search)


def _multistart_vlsn(problem: Problem, search: Search) -> Outcome:
    orders = random_orders(max(problem.sizes), len(problem.sizes), search.starts, search.seed)
    return multi_start(problem, orders, search)


def _grid_vlsn(problem: Problem, search: Search) -> Outcome:
    orders = grid_orders(max(problem.sizes), len(problem.sizes), search.starts)
    return multi_start(problem, orders, search)


def _auto(problem: Problem, search: Search) -> Outcome:
    if isinstance(problem, ArrayCosts):
        return beam_search(problem, search)
    with suppress(InputError):  # too large
        deadline = min(search.deadline, time.monotonic() + _AUTO_SECONDS)
        return solve_exactly(problem, replace(search, deadline=deadline))
    return _greedy_vlsn(problem, replace(search, moves="all"))


METHODS: dict[str, Callable[[Problem, Search], Outcome]] = {
    "auto": _auto,
    "greedy": lambda problem, _: Outcome(problem.greedy()),
    "greedy-vlsn": _greedy_vlsn,
    "vlsn": _vlsn,
    "multistart-vlsn": _multistart_vlsn,
    "grid-vlsn": _grid_vlsn,
    "ga1": partial(evolve, parents=0.6, steps=2_000),
    "ga2": partial(evolve, parents=0.4, steps=5_000),
    "exact": solve_exactly,
}


def solve(
    costs: ArrayLike,
    method: str = "auto",
    *,
    time_limit: float | None = 10,
    seed: int = 0,
    moves: Moves = "steepest",
    start: ArrayLike | None = None,
    starts: int = 100,
    node_limit: int = 1_000,
) -> Solution:
    """Solve the axial multidimensional assignment problem on an M-way array.

    Chooses tuples (i1, ..., iM) that use every index of every dimension once, so as to
    minimise the sum of costs[i1, ..., iM]. A cost of `inf` forbids its tuple. Shorter sides
    are padded with DUMMY: min(costs.shape) tuples are whole, and the others cost nothing.

    Args:
        method: `auto`, `greedy`, `greedy-vlsn`, `vlsn`, `multistart-vlsn`, `grid-vlsn`,
            `ga1`, `ga2` or `exact`.
        time_limit: Seconds, after which the best answer so far is returned. None for no limit.
        moves: How VLSN picks among improving dimensions: `steepest`, `best`, `first`,
            `random`, or `all`, which follows each of them and returns the search graph.
        start: The tuples that method `vlsn` starts from. Random if left out.
        starts: The most starts that `multistart-vlsn` and `grid-vlsn` make.
        node_limit: The most nodes in each search graph.

    Raises:
        InputError: An argument is invalid, the array is infeasible, or it is too large
            for the method.
    """
    for name, value, known in (("method", method, METHODS), ("moves", moves, get_args(Moves))):
        if value not in known:
            raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")
    for name, number in (
        ("time_limit", time_limit),
        ("starts", starts),
        ("node_limit", node_limit),
    ):
        if number is not None and not number > 0:
            raise InputError(f"{name} must be positive, not {number}")
    if start is not None and method != "vlsn":
        raise InputError("start is only for method 'vlsn'")
    if method == "auto":
        compile_beam()  # only the first time, and not at the cost of the search
    deadline = time.monotonic() + (time_limit or math.inf)
    problem = ArrayCosts(costs)
    given = None if start is None else _checked_start(start, problem.sizes)
    search = Search(moves, seed, deadline, given, starts, node_limit)
    outcome = _feasible(problem, METHODS[method](problem, search), search)
    tuples = outcome.tuples[np.argsort(outcome.tuples[:, np.argmax(problem.sizes)])]
    cost = float(problem.original[tuple(tuples[(tuples >= 0).all(axis=1)].T)].sum())
    bound = max(outcome.bound, float(problem.bounds()[0]))
    proved = bound >= problem.costs(tuples).sum() - 1e-12
    graph = outcome.graph and replace(outcome.graph, costs=problem.unscaled(outcome.graph.costs))
    bound = cost if proved else min(float(problem.unscaled(np.array(bound))), cost)
    return Solution(tuples, cost, bound, search.expired and not proved, graph)


def _checked_start(start: ArrayLike, sizes: tuple[int, ...]) -> Ints:
    tuples, rows = np.asarray(start), max(sizes)
    if tuples.shape != (rows, len(sizes)) or not all(
        sorted(column) == [DUMMY] * (rows - size) + list(range(size))
        for column, size in zip(tuples.T.tolist(), sizes, strict=True)
    ):
        raise InputError(f"start must be {rows} tuples that use each index of each dimension once")
    return tuples.astype(np.int32)


def _feasible(problem: ArrayCosts, outcome: Outcome, search: Search) -> Outcome:
    """A heuristic can be left with a forbidden tuple. Then the exact method takes over."""

    def allowed(found: Outcome) -> bool:
        return bool(problem.costs(found.tuples).max() < problem.forbidden)

    if allowed(outcome):
        return outcome
    if max(outcome.bound, problem.bounds()[0]) >= problem.forbidden:
        raise InputError("costs is infeasible: every assignment uses a forbidden tuple")
    small = (problem.values < problem.forbidden).sum() <= MAX_TUPLES
    outcome = (solve_exactly if small else _multistart_vlsn)(problem, search)
    if not allowed(outcome):
        raise InputError("no assignment free of forbidden tuples was found within time_limit")
    return outcome
