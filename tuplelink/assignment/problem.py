"""What every method needs from a problem, and what it gives back."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from tuplelink.compute import Bools, Floats, Ints

DUMMY = -1
TOLERANCE = 1e-9  # a smaller gain is rounding error, and following it could loop

Moves = Literal["steepest", "best", "first", "random", "all"]


class Problem(Protocol):
    """A MAP. `tuples` is always an array with a row per tuple and a column per dimension."""

    @property
    def sizes(self) -> tuple[int, ...]: ...

    @property
    def tuple_range(self) -> tuple[int, int]:
        """The fewest and the most tuples that may be chosen from `candidates`."""

    def costs(self, tuples: Ints) -> Floats:
        """The cost of each tuple."""

    def parts(self, tuples: Ints) -> Ints:
        """The independent part of the problem that each tuple lies in."""

    def bounds(self) -> Floats:
        """A lower bound on the cost of each part."""

    def greedy(self) -> Ints:
        """The solution that takes the cheapest remaining tuple until none is left."""

    def arrange(self, orders: Ints) -> Ints:
        """The solution that lines up one permutation of range(max(sizes)) per column."""

    def reassign(self, tuples: Ints, freed: Bools) -> Ints:
        """Cut each tuple into its freed and other dimensions, and rejoin the halves optimally."""

    def group_moves(self, tuples: Ints) -> Sequence[Bools]:
        """Sets of several dimensions that are worth freeing together."""

    def candidates(self, limit: int) -> Ints:
        """All tuples that an optimum might use. Raises InputError if there are over `limit`."""

    def fill(self, chosen: Ints) -> Ints:
        """Disjoint tuples, extended to a solution that holds every index."""


@dataclass(frozen=True)
class Search:
    """How a method should search."""

    moves: Moves = "steepest"
    seed: int = 0
    deadline: float = math.inf  # on the clock of time.monotonic
    start: Ints | None = None
    starts: int = 100
    node_limit: int = 1_000

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.seconds_left == 0


@dataclass(frozen=True)
class SearchGraph:
    """The solutions that a search reached, and the improving moves between them."""

    costs: Floats  # per node; node 0 is the start, and len(costs) is the paper's |V|
    edges: Ints  # rows of (from, to)
    levels: Ints  # improving dimensions per node, or -1 where the node was not expanded


@dataclass(frozen=True)
class Outcome:
    """A method's answer, and any bound on the whole problem that it proved on the way."""

    tuples: Ints
    bound: float = -math.inf
    graph: SearchGraph | None = None


@dataclass(frozen=True)
class Solution:
    """An assignment with `bound <= optimum <= cost`."""

    tuples: Ints
    cost: float
    bound: float
    timed_out: bool = False
    graph: SearchGraph | None = None

    @property
    def gap(self) -> float:
        """How far the cost can be from the optimum, relative to the bound."""
        return relative_gap(self.cost, self.bound)


def relative_gap(cost: float, bound: float) -> float:
    if cost - bound <= TOLERANCE * abs(cost):
        return 0.0
    return (cost - bound) / abs(bound) if bound else math.inf


def part_costs(problem: Problem, tuples: Ints, count: int) -> Floats:
    return np.bincount(problem.parts(tuples), problem.costs(tuples), count).astype(np.float64)


def best_of(problem: Problem, solutions: Sequence[Ints]) -> Ints:
    """For each part, its tuples from the first solution that is cheapest there."""
    count = int(problem.parts(solutions[0]).max(initial=0)) + 1
    winner = np.argmin([part_costs(problem, tuples, count) for tuples in solutions], axis=0)
    kept = [tuples[winner[problem.parts(tuples)] == at] for at, tuples in enumerate(solutions)]
    return np.concatenate(kept)


def fill_rows(chosen: Ints, sizes: Sequence[int]) -> Ints:
    """max(sizes) rows: the chosen tuples, with unused indices in the first free places."""
    tuples = np.full((max(sizes), len(sizes)), DUMMY, np.int32)
    tuples[: len(chosen)] = chosen
    for column, size in zip(tuples.T, sizes, strict=True):
        unused = np.setdiff1d(np.arange(size), column)
        column[np.flatnonzero(column == DUMMY)[: len(unused)]] = unused
    return tuples
