"""A logistic regression and the boosted decision trees that correct it, kept as plain numbers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, kernel

NO_SPLIT = 1e9  # the threshold of a node that only fills the tree out


class Trees(NamedTuple):
    """Every tree is complete and of one depth. Node n's children are 2n + 1 and 2n + 2."""

    names: tuple[str, ...]  # of the features
    slopes: Floats  # by feature; the trees' sum moves in steps, and these rank pairs within a step
    intercept: float
    feature: Ints  # [tree, node]
    threshold: Floats  # [tree, node]: a greater value goes to the second child
    leaves: Floats  # [tree, leaf]: log-odds, which add up

    @classmethod
    def parse(cls, numbers: Mapping[str, Any]) -> "Trees":
        return cls(
            tuple(numbers["names"]),
            np.array(numbers["slopes"], np.float32),
            numbers["intercept"],
            np.array(numbers["feature"], np.uint8),
            np.array(numbers["threshold"], np.float32),
            np.array(numbers["leaves"], np.float32),
        )

    def log_odds(self, features: Mapping[str, Floats]) -> Floats:
        values = np.array([features[name] for name in self.names], np.float32)
        return _descend(
            self.slopes, self.feature, self.threshold, self.leaves, values
        ) + np.float32(self.intercept)


_BLOCK = 256  # pairs, whose features stay in the cache while every tree is applied


@kernel
def _descend(
    slopes: Floats, feature: Ints, threshold: Floats, leaves: Floats, values: Floats
) -> Floats:
    """Tests every node of a level for all pairs of a block, which the compiler can vectorise."""
    count, inner = values.shape[1], feature.shape[1]
    total = np.zeros(count, np.float32)
    node, side = np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.int32)
    for first in range(0, count, _BLOCK):
        size = min(_BLOCK, count - first)
        for name, slope in enumerate(slopes):
            row, sums = values[name, first : first + size], total[first : first + size]
            for pair in range(size):
                sums[pair] += slope * row[pair]
        for tree in range(len(feature)):
            node[:] = 0
            start = 0
            while start < inner:
                side[:] = 0
                for at in range(start, 2 * start + 1):
                    row, edge = values[feature[tree, at], first : first + size], threshold[tree, at]
                    if edge < NO_SPLIT:
                        wanted = np.int32(at)
                        for pair in range(size):
                            side[pair] |= (node[pair] == wanted) & (row[pair] > edge)
                for pair in range(size):
                    node[pair] = 2 * node[pair] + 1 + side[pair]
                start = 2 * start + 1
            for pair in range(size):
                total[first + pair] += leaves[tree, np.uint32(node[pair] - inner)]
    return total
