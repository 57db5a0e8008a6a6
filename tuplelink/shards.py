"""The work that a linkage splits into shards.

A step takes what its shards share, and returns a pure function of one shard. Shards are cut by
the size of the data alone, so the answer is the same wherever and in whatever order they run.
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
from tuplelink.matching.index import build_index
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


def find_shards(records: Records) -> Callable[[tuple[int, int]], Found]:
    """Each machine builds the index for itself, which is quicker than sending it."""
    index = build_index(records)
    return lambda span: find(index, records.source, *span)


def score_shards(shared: tuple[Scorer, float]) -> Callable[[Ints], Scored]:
    """Keeps only the pairs that weigh more than the floor."""
    scorer, floor = shared

    def score(keys: Ints) -> Scored:
        scored = scorer.score(keys)
        return scored.take(scorer.weights(scored.scores) > floor)

    return score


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


STEPS: dict[str, Callable[[Any], Callable[[Any], Any]]] = {
    step.__name__: step for step in (find_shards, score_shards, assign_batches)
}
# All that steps take and give, beside arrays, tuples and scalars.
BUNDLES = (
    Assignment,
    AutoScorer,
    Batch,
    Found,
    Model,
    Records,
    Scored,
    Solver,
    TrigramScorer,
    Trigrams,
)
