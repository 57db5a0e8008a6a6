"""The work that a linkage splits into shards.

A step is a pure function of arrays, and shards are cut by the size of the data alone,
so the answer is the same wherever and in whatever order they run.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tuplelink.assignment.by_component import Assignment, solve_factored
from tuplelink.assignment.factored import FactoredCosts
from tuplelink.assignment.problem import Moves, Search
from tuplelink.compiled import Floats, Ints
from tuplelink.matching.candidates import Found, find
from tuplelink.matching.index import Index
from tuplelink.matching.model import Model
from tuplelink.matching.records import Records
from tuplelink.matching.scorers import AutoScorer, Scored, Scorer, TrigramScorer
from tuplelink.matching.trigram import Trigrams


class Solver(NamedTuple):
    method: str
    moves: Moves
    seed: int
    deadline: float  # in seconds since the epoch, which machines share
    unlisted: float
    complete: bool


class Batch(NamedTuple):
    """Whole components, with their records numbered among themselves."""

    sizes: Ints
    left: Ints
    right: Ints
    costs: Floats


def find_shard(shared: tuple[Index, Ints], span: tuple[int, int]) -> Found:
    return find(*shared, *span)


def score_shard(shared: tuple[Scorer, float], keys: Ints) -> Scored:
    """Keeps only the pairs that weigh more than the floor."""
    scorer, floor = shared
    scored = scorer.score(keys)
    return scored.take(scorer.weights(scored.scores) > floor)


def assign_batch(solver: Solver, batch: Batch) -> Assignment:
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


STEPS: dict[str, Callable[[Any, Any], Any]] = {
    step.__name__: step for step in (find_shard, score_shard, assign_batch)
}
# All that steps take and give, beside arrays, tuples and scalars.
BUNDLES = (
    Assignment,
    AutoScorer,
    Batch,
    Found,
    Index,
    Model,
    Records,
    Scored,
    Solver,
    TrigramScorer,
    Trigrams,
)
