"""Pair costs as a sparse graph over records, which are numbered source by source."""

from typing import NamedTuple

import numpy as np

from tuplelink.compute.kernels import Floats, Ints, inner_kernel, kernel


class Graph(NamedTuple):
    starts: Ints  # record r's neighbours are at starts[r]:starts[r + 1], in rising order
    others: Ints
    costs: Floats
    source: Ints  # of each record
    unlisted: float  # the cost of a pair with no edge; never negative


def ranges(firsts: Ints, sizes: Ints) -> Ints:
    """The numbers of each range, one range after another."""
    numbers: Ints = np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
    return numbers


@kernel
def adjacency(count: int, left: Ints, right: Ints) -> tuple[Ints, Ints, Ints]:
    """Starts, neighbours and pair numbers, for pairs sorted by (left, right) with left < right."""
    starts = np.zeros(count + 1, np.int64)
    for pair in range(len(left)):
        starts[left[pair] + 1] += 1
        starts[right[pair] + 1] += 1
    place = np.empty(count, np.int64)
    for record in range(count):
        place[record] = starts[record]
        starts[record + 1] += starts[record]
    others, pairs = np.empty(2 * len(left), np.int32), np.empty(2 * len(left), np.int32)
    for pair in range(len(left)):
        a, b = left[pair], right[pair]
        others[place[a]], pairs[place[a]] = b, pair
        others[place[b]], pairs[place[b]] = a, pair
        place[a] += 1
        place[b] += 1
    return starts, others, pairs


@inner_kernel
def find_edge(starts: Ints, others: Ints, a: int, b: int) -> int:
    """Where b is among the neighbours of a, or -1."""
    low, high = starts[a], starts[a + 1]
    while low < high:
        middle = (low + high) >> 1
        if others[middle] < b:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < starts[a + 1] and others[low] == b else -1


@inner_kernel
def pair_cost(graph: Graph, a: int, b: int) -> float:
    edge = find_edge(graph.starts, graph.others, a, b)
    return graph.unlisted if edge < 0 else float(graph.costs[edge])


@kernel
def tuple_costs(graph: Graph, records: Ints) -> Floats:
    total = np.zeros(len(records))
    for row in range(len(records)):
        for i in range(records.shape[1]):
            if records[row, i] >= 0:
                for j in range(i):
                    if records[row, j] >= 0:
                        total[row] += pair_cost(graph, records[row, i], records[row, j])
    return total


@kernel
def components(count: int, left: Ints, right: Ints) -> Ints:
    """Each record's connected component, numbered in order of first record.

    SciPy's `connected_components` must first build a sparse matrix. That made it 10 times as slow
    on a million records, and over 100 times on 50, which is the size of a registry's write.
    """
    root = np.empty(count, np.int32)
    for record in range(count):
        root[record] = record
    for pair in range(len(left)):
        a, b = left[pair], right[pair]
        while root[a] != a:
            root[a] = root[root[a]]
            a = root[a]
        while root[b] != b:
            root[b] = root[root[b]]
            b = root[b]
        root[max(a, b)] = min(a, b)
    label, found = np.empty(count, np.int32), 0
    for record in range(count):
        if root[record] == record:
            label[record] = found
            found += 1
        else:
            label[record] = label[root[record]]
    return label
