"""Cuts the assignment into batches of whole components, each of which is solved by itself."""

import time
from typing import NamedTuple

import numpy as np

from tuplelink.assignment import Assignment, FactoredCosts, Moves, Search, solve_factored
from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, components

_BATCH_RECORDS = 50_000  # a fraction of a second's work


class Solver(NamedTuple):
    method: str
    moves: Moves
    seed: int
    deadline: float  # in seconds since the epoch
    unlisted: float
    complete: bool


class Batch(NamedTuple):
    """Whole components. In the pairs, records are numbered among the batch's own."""

    solver: Solver
    records: Ints
    sizes: Ints
    left: Ints
    right: Ints
    costs: Floats

    def solve(self) -> tuple[Ints, Assignment] | None:
        """Its records and their tuples, or None if it is empty."""
        if not len(self.records):
            return None
        method, moves, seed, deadline, unlisted, complete = self.solver
        problem = FactoredCosts(
            self.sizes.tolist(),
            self.left,
            self.right,
            self.costs,
            unlisted=unlisted,
            complete=complete,
        )
        search = Search(moves, seed, time.monotonic() + deadline - time.time())
        return self.records, solve_factored(problem, method, search)


def cut_batches(
    pairs: Pairs, costs: Floats, source: Ints, solver: Solver, sources: int
) -> list[Batch]:
    """The components of several records, in batches. Some may be empty."""
    left, right, count = pairs.left, pairs.right, len(source) // _BATCH_RECORDS + 1
    part: Ints = np.zeros(len(source), np.int32)
    batch_of = part
    if not solver.complete:
        part = components(len(source), left[costs < 0], right[costs < 0])
        sizes = np.bincount(part)
        sizes[sizes == 1] = 0
        batch_of = np.where(sizes, (np.cumsum(sizes) - sizes) // _BATCH_RECORDS, -1).astype(
            np.int16
        )[part]
    members = _grouped(batch_of, count)
    edges = _grouped(np.where(part[left] == part[right], batch_of[left], -1), count)
    local = np.empty(len(source), np.int32)
    for records in members:
        local[records] = np.arange(len(records))
    return [
        Batch(
            solver,
            records,
            np.bincount(source[records], minlength=sources),
            local[left[at]],
            local[right[at]],
            costs[at],
        )
        for records, at in zip(members, edges, strict=True)
    ]


def _grouped(labels: Ints, count: int) -> list[Ints]:
    """The positions of each label from 0 up to `count`."""
    at = np.flatnonzero(labels >= 0).astype(np.int32)
    at = at[np.argsort(labels[at].astype(np.uint16), kind="stable")]
    return np.split(at, np.searchsorted(labels[at], np.arange(1, count)))
