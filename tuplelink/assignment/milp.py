"""The exact method: a 0-1 programme with a variable for each tuple, solved by HiGHS."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tuplelink.assignment.problem import Outcome, Problem, Search, best_of
from tuplelink.assignment.vlsn import improve
from tuplelink.compute import Ints
from tuplelink.errors import InputError

MAX_TUPLES = 1_000_000  # variables; a larger programme takes gigabytes
_SCALE = 1e3  # HiGHS stops at an absolute gap of 1e-6, which SciPy does not let us set


def incidence(tuples: Ints, sizes: Sequence[int]) -> sparse.csr_array:
    """A row for each index of each dimension, and a column for each tuple that uses it."""
    columns, axes = np.nonzero(tuples >= 0)
    rows = tuples[columns, axes] + np.cumsum([0, *sizes])[axes]
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (sum(sizes), len(tuples)))


def solve_exactly(problem: Problem, search: Search) -> Outcome:
    """The optimum, or at the deadline the best known answer and the bound reached."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    tuples = problem.candidates(MAX_TUPLES)
    known = improve(problem, problem.greedy(), search).tuples
    if not len(tuples):
        return Outcome(known, 0.0)
    result = milp(
        problem.costs(tuples) * _SCALE,
        integrality=np.ones(len(tuples), np.uint8),
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(incidence(tuples, problem.sizes), 0, 1),
            LinearConstraint(np.ones((1, len(tuples))), *problem.tuple_range),
        ],
        # Presolve finds nothing in an assignment problem, and ignores the time limit.
        options={"time_limit": search.seconds_left, "mip_rel_gap": 0.0, "presolve": False},
    )
    if result.status == 2:
        raise InputError("costs is infeasible: every assignment uses a forbidden tuple")
    if result.x is None:
        return Outcome(known)
    best = best_of(problem, [problem.fill(tuples[result.x > 0.5]), known])
    if result.status == 0:
        return Outcome(best, float(problem.costs(best).sum()))
    return Outcome(best, (result.mip_dual_bound or -math.inf) / _SCALE)
