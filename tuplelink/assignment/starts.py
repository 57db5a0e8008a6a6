"""Where a search starts. A start is one permutation for each dimension, as columns."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from tuplelink.assignment.problem import Outcome, Problem, Search, best_of
from tuplelink.assignment.vlsn import improve
from tuplelink.compute import Ints, in_threads

_BATCH = 16  # starts between looks at the clock; fixed, so that threads change nothing
_GOLDEN = (math.sqrt(5) - 1) / 2


def random_orders(size: int, dimensions: int, count: int, seed: int) -> Iterator[Ints]:
    rng = np.random.default_rng(seed)
    for _ in range(count):
        yield np.column_stack([rng.permutation(size) for _ in range(dimensions)])


def grid_orders(size: int, dimensions: int, count: int) -> Iterator[Ints]:
    """Algorithm 3: the identity beside every combination of its cyclic shifts.

    They come as Latin hypercubes: each run of `size` starts uses every shift of every
    dimension once, in long strides, so a capped search is still spread over the grid.
    """
    strides = []
    for axis in range(1, dimensions):
        stride = round(size * (axis * math.sqrt(axis + 0.5) * _GOLDEN % 1))
        while math.gcd(stride, size) != 1:
            stride += 1
        strides.append(stride)
    for step in range(min(count, size ** (dimensions - 1))):
        digits = [0, *(step // size**axis % size for axis in range(1, dimensions - 1))]
        shifts = [(step + digit) * stride for digit, stride in zip(digits, strides, strict=True)]
        yield np.add.outer(np.arange(size), [0, *shifts]) % size


def multi_start(problem: Problem, orders: Iterator[Ints], search: Search) -> Outcome:
    """The best local optimum from all the starts, searched on all cores."""

    def run(numbered: tuple[int, Ints]) -> Ints:
        number, order = numbered
        reseeded = replace(search, seed=search.seed + number)
        return improve(problem, problem.arrange(order), reseeded).tuples

    numbered = enumerate(orders)
    best = run(next(numbered))
    while not search.expired and (batch := list(islice(numbered, _BATCH))):
        best = best_of(problem, [best, *in_threads(run, batch)])
    return Outcome(best)
