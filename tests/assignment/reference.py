"""Slow, plain versions of what the solvers do."""

from itertools import combinations, permutations, product

import numpy as np

from tuplelink.assignment.factored import FactoredCosts


def array_optimum(costs):
    """The cheapest min(shape) disjoint cells, by trying them all."""
    count = min(costs.shape)
    first = int(np.argmin(costs.shape))
    costs = np.moveaxis(costs, first, 0)
    choices = product(*(permutations(range(size), count) for size in costs.shape[1:]))
    return min(costs[(range(count), *columns)].sum() for columns in choices)


def algorithm_1(costs):
    chosen = []
    for cell in sorted(np.ndindex(costs.shape), key=lambda cell: costs[cell]):
        if all(a != b for other in chosen for a, b in zip(cell, other, strict=True)):
            chosen.append(cell)
    return sorted(chosen)


class Case:
    """A small random factored problem, with its pair costs in a dict."""

    def __init__(self, seed, density=1.0, complete=False, sizes=None):
        rng = np.random.default_rng(seed)
        sources = int(rng.integers(2, 6))
        self.sizes = sizes or rng.integers(1, 4 if sources < 4 else 3, sources).tolist()
        self.source = np.repeat(np.arange(len(self.sizes)), self.sizes)
        self.complete, self.unlisted = complete, 0.0 if complete else 0.3
        self.pairs = {
            (a, b): rng.uniform(-1, 0 if complete else 0.6)
            for a, b in combinations(range(len(self.source)), 2)
            if self.source[a] != self.source[b] and rng.random() < density
        }
        ends = np.array(list(self.pairs), int).reshape(-1, 2)
        costs = np.array(list(self.pairs.values()))
        self.problem = FactoredCosts(
            self.sizes, ends[:, 0], ends[:, 1], costs, unlisted=self.unlisted, complete=complete
        )

    def cost(self, groups):
        pairs = (pair for group in groups for pair in combinations(sorted(group), 2))
        return sum(self.pairs.get(pair, self.unlisted) for pair in pairs)

    def feasible(self, groups):
        return (
            sorted(record for group in groups for record in group) == list(range(len(self.source)))
            and all(len(set(self.source[group])) == len(group) for group in groups)
            and (not self.complete or len(groups) == max(self.sizes))
        )

    def optimum(self):
        partitions = [[]]
        for record, source in enumerate(self.source):
            partitions = [
                [*groups[:at], [*group, record], *groups[at + 1 :]]
                for groups in partitions
                for at, group in enumerate([*groups, []])
                if source not in self.source[group]
            ]
        return min(self.cost(groups) for groups in partitions if self.feasible(groups))

    def groups(self, tuples):
        return [row[row >= 0].tolist() for row in self.problem.records(tuples)]


def by_leader(leader):
    return [np.flatnonzero(leader == first).tolist() for first in np.unique(leader)]
