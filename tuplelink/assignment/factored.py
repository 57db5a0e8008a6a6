"""A MAP in which a tuple costs the sum of its pairs."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tuplelink.assignment.problem import DUMMY, fill_rows
from tuplelink.assignment.sparse_greedy import greedy_tuples
from tuplelink.assignment.sparse_matching import best_matching, joining_gains
from tuplelink.compute import Bools, Floats, Graph, Ints, adjacency, components, tuple_costs
from tuplelink.errors import InputError

_ALL_SPLITS_UP_TO = 6  # sources; there are 2^(M-1) ways to split M


class FactoredCosts:
    """Records are numbered source by source, and pairs sorted, with left < right.

    A pair that is not listed costs `unlisted`, and a pair with a dummy costs nothing.
    Any record may stay alone, and each connected component of the negative pairs is a part.
    With `complete` there are exactly max(sizes) tuples, in one part.
    """

    def __init__(
        self,
        sizes: Sequence[int],
        left: Ints,
        right: Ints,
        costs: Floats,
        *,
        unlisted: float = 0.0,
        complete: bool = False,
    ) -> None:
        self.sizes, self.complete = tuple(map(int, sizes)), complete
        self.offsets = np.cumsum([0, *sizes[:-1]], dtype=np.int32)
        count = sum(self.sizes)
        self.tuple_range = (0, max(self.sizes) if complete else count)
        left, right = left.astype(np.int32, copy=False), right.astype(np.int32, copy=False)
        if complete:
            self.part: Ints = np.zeros(count, np.int32)
        else:
            self.part = components(count, left[costs < 0], right[costs < 0])
        self.part_count = int(self.part.max()) + 1
        inside = self.part[left] == self.part[right]
        starts, others, pairs = adjacency(count, left[inside], right[inside])
        source = np.repeat(np.arange(len(sizes), dtype=np.int8), sizes)
        edge_costs = costs[inside].astype(np.float64)[pairs]
        self.graph = Graph(starts, others, edge_costs, source, float(unlisted))

    def records(self, tuples: Ints) -> Ints:
        """Indices within sources, as record numbers."""
        return np.ascontiguousarray(np.where(tuples < 0, DUMMY, tuples + self.offsets), np.int32)

    def grouped(self, records: Ints, groups: Ints) -> Ints:
        """The tuples in which records of the same group stand together."""
        _, rows = np.unique(groups, return_inverse=True)
        tuples = np.full((rows.max(initial=-1) + 1, len(self.sizes)), DUMMY, np.int32)
        source = self.graph.source[records]
        tuples[rows, source] = records - self.offsets[source]
        return tuples

    def costs(self, tuples: Ints) -> Floats:
        return tuple_costs(self.graph, self.records(tuples))

    def parts(self, tuples: Ints) -> Ints:
        parts: Ints = self.part[self.records(tuples).max(axis=1)]
        return parts

    def bounds(self) -> Floats:
        """The sum of the optimal matchings between each two sources."""
        total = np.zeros(self.part_count)
        alone = [
            np.arange(first, first + size, dtype=np.int32)[:, None]
            for first, size in zip(self.offsets, self.sizes, strict=True)
        ]
        for lefts, rights in combinations(alone, 2):
            partner = best_matching(*joining_gains(self.graph, lefts, rights), len(rights))
            pairs = np.hstack([lefts[partner >= 0], rights[partner[partner >= 0]]])
            total += np.bincount(self.part[pairs[:, 0]], tuple_costs(self.graph, pairs), len(total))
        return total

    def greedy(self) -> Ints:
        records = greedy_tuples(self.graph, len(self.sizes))[: self.tuple_range[1]]
        return self.fill(np.where(records < 0, DUMMY, records - self.offsets))

    def arrange(self, orders: Ints) -> Ints:
        if self.complete:
            return np.where(orders < self.sizes, orders, DUMMY).astype(np.int32)
        queues = zip(orders.T, self.sizes, self.offsets, strict=True)
        records = np.concatenate([order[order < size] + first for order, size, first in queues])
        records = records[np.argsort(self.part[records], kind="stable")]
        part = self.part[records].astype(np.int64)
        queue = part * len(self.sizes) + self.graph.source[records]
        place = np.arange(len(records)) - np.searchsorted(queue, queue)
        return self.grouped(records, part * len(records) + place)

    def reassign(self, tuples: Ints, freed: Bools) -> Ints:
        kept, moved = np.where(freed, DUMMY, tuples), np.where(freed, tuples, DUMMY)
        gains = joining_gains(self.graph, self.records(kept), self.records(moved))
        partner = best_matching(*gains, len(tuples))
        spare = np.ones(len(tuples), np.bool_)
        spare[partner[partner >= 0]] = False
        if self.complete:
            partner[partner < 0] = np.flatnonzero(spare)
            return np.where(freed, tuples[partner], tuples)
        joined = np.where(partner[:, None] < 0, kept, np.maximum(kept, moved[partner]))
        rows: Ints = np.concatenate([joined, moved[spare]])
        return rows.compress(rows.max(axis=1) >= 0, axis=0)

    def group_moves(self, tuples: Ints) -> Sequence[Bools]:
        """Every split of a few sources. Of many, those that would merge two whole tuples."""
        axes = np.arange(len(self.sizes))
        if len(axes) <= _ALL_SPLITS_UP_TO:
            groups = (g for size in range(2, len(axes) - 1) for g in combinations(axes[1:], size))
            return [np.isin(axes, group) for group in groups]
        records, present = self.records(tuples), tuples >= 0
        starts, others, _ = joining_gains(self.graph, records, records)
        rows = np.repeat(np.arange(len(tuples)), np.diff(starts))
        mergeable = (rows < others) & ~(present[rows] & present[others]).any(axis=1)
        return list(np.unique(present[rows[mergeable]], axis=0))

    def candidates(self, limit: int) -> Ints:
        order = np.argsort(self.part, kind="stable")
        found, count = [np.empty((0, len(self.sizes)), np.int32)], 0
        for records in np.split(order, np.flatnonzero(np.diff(self.part[order])) + 1):
            source = self.graph.source[records]
            choices = [
                np.append(records[source == at] - first, DUMMY)
                for at, first in enumerate(self.offsets)
            ]
            count += math.prod(map(len, choices))
            if count > limit:
                raise InputError(f"too large to solve exactly: over {limit:,} possible tuples")
            tuples = np.stack([axis.ravel() for axis in np.meshgrid(*choices)], axis=1)
            found.append(tuples[self.costs(tuples) < 0].astype(np.int32))
        return np.concatenate(found)

    def fill(self, chosen: Ints) -> Ints:
        if self.complete:
            return fill_rows(chosen, self.sizes)
        records = self.records(chosen)
        group = len(chosen) + np.arange(len(self.part))
        group[records[records >= 0]] = np.nonzero(records >= 0)[0]
        # A tuple that spans parts gains nothing by it, so it is cut where they meet.
        return self.grouped(np.arange(len(group)), group * self.part_count + self.part)
