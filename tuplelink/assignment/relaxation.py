"""Prices for the indices of a cost array, from its linear relaxation."""

import numpy as np
import scipy  # which imports its slow `optimize` when that is first used

from tuplelink.assignment.array import ArrayCosts
from tuplelink.assignment.milp import incidence
from tuplelink.assignment.problem import Search
from tuplelink.compute import Floats, Ints

_COLUMNS_PER_ROW = 20  # added in each round of pricing, which keeps the LP small


def reduced_costs(problem: ArrayCosts, known: Ints, search: Search) -> tuple[Floats, float]:
    """Non-negative costs and a bound, such that any solution costs the bound plus its tuples.

    The costs have a row for each index of the shortest side. Prices come from the relaxation,
    by column generation. Any prices give a valid bound, so the best so far do at the deadline.
    """
    sizes, rows = problem.sizes, min(problem.sizes)
    cells = np.ravel_multi_index(tuple(known[(known >= 0).all(axis=1)].T), sizes)
    best = _reduce(problem, np.zeros(sum(sizes)))
    priced = problem.values
    while len(set(sizes)) == 1 and not search.expired:
        count = min(_COLUMNS_PER_ROW * rows, priced.size)
        cheapest = np.argpartition(priced, count - 1, axis=None)[:count]
        if np.isin(cheapest, cells).all():
            break
        cells = np.union1d(cells, cheapest)
        tuples = np.column_stack(np.unravel_index(cells, sizes))
        result = scipy.optimize.linprog(
            problem.costs(tuples),
            A_eq=incidence(tuples, sizes),
            b_eq=np.ones(sum(sizes)),
            method="highs-ipm",
            options={"time_limit": search.seconds_left},
        )
        if result.status != 0:
            break
        reduced, bound = _reduce(problem, result.eqlin.marginals)
        if bound > best[1]:
            best = reduced, bound
        if bound >= result.fun - 1e-7:
            break
        priced = reduced.reshape(sizes)
    return best


def _reduce(problem: ArrayCosts, prices: Floats) -> tuple[Floats, float]:
    sizes = problem.sizes
    reduced = problem.values - sum(np.ix_(*np.split(prices, np.cumsum(sizes[:-1]))))
    by_row = np.moveaxis(reduced, problem.shortest, 0).reshape(min(sizes), -1)
    least = by_row.min(axis=1, keepdims=True)
    return by_row - least, float(prices.sum() + least.sum())
