"""The shard step of the linking: a batch of whole components, solved by itself."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tuplelink.assignment import Assignment, FactoredCosts, Moves, Search, solve_factored
from tuplelink.compute import Floats, Ints, shard_step, shard_type


@shard_type
class Solver(NamedTuple):
    method: str
    moves: Moves
    seed: int
    deadline: float  # in seconds since the epoch, which machines share
    unlisted: float
    complete: bool


@shard_type
class Batch(NamedTuple):
    """Whole components, with their records numbered among themselves."""

    sizes: Ints
    left: Ints
    right: Ints
    costs: Floats


@shard_step
def assign_batches(solver: Solver) -> Callable[[Batch], Assignment]:
    def assign(batch: Batch) -> Assignment:
        problem = FactoredCosts(
            batch.sizes.tolist(),
            batch.left,
            batch.right,
            batch.costs.astype(np.float64),
            unlisted=solver.unlisted,
            complete=solver.complete,
        )
        deadline = time.monotonic() + solver.deadline - time.time()
        return solve_factored(problem, solver.method, Search(solver.moves, solver.seed, deadline))

    return assign
