"""Exact solutions for the small parts of a factored problem."""

import numpy as np

from tuplelink.assignment.problem import TOLERANCE
from tuplelink.compute import Bools, Floats, Graph, Ints, kernel, pair_cost

MAX_RECORDS = 40  # of a component; larger ones seldom finish within the steps
_STEPS = 100_000  # per component, which is some milliseconds


@kernel
def solve_parts(
    graph: Graph, members: Ints, starts: Ints, costs: Floats, most_tuples: int, leader: Ints
) -> Bools:
    """Improve each part, members[starts[p]:starts[p + 1]], which now costs costs[p].

    `leader` names each record's tuple by one of its records, and is updated in place.
    Returns which parts were searched to the end, and so are optimal.
    """
    proved = np.zeros(len(costs), np.bool_)
    for part in range(len(costs)):
        records = members[starts[part] : starts[part + 1]]
        if len(records) <= MAX_RECORDS:
            records, pairs = _most_bound_first(graph, records)
            proved[part] = _search(records, pairs, costs[part], most_tuples, leader)
    return proved


@kernel
def _most_bound_first(graph: Graph, members: Ints) -> tuple[Ints, Floats]:
    """The records, each next to its closest partner, and the matrix of their pair costs."""
    size, records = len(members), members.copy()
    pairs = np.full((size, size), np.inf)
    for i in range(size):
        nearest, least = i, np.inf
        for j in range(i, size if i else 0):
            cost = pair_cost(graph, records[i - 1], records[j])
            if cost < least:
                nearest, least = j, cost
        records[i], records[nearest] = records[nearest], records[i]
        for j in range(i):
            if graph.source[records[i]] != graph.source[records[j]]:
                pairs[i, j] = pair_cost(graph, records[i], records[j])
    return records, pairs


@kernel
def _search(records: Ints, pairs: Floats, to_beat: float, most_tuples: int, leader: Ints) -> bool:
    """Russian doll search: the optimum of each suffix of the records bounds the next longer one."""
    size = len(records)
    suffix = np.zeros(size + 1)
    home, opened = np.empty(size, np.int64), np.empty(size + 1, np.int64)
    spent = np.zeros(size + 1)
    joining = np.zeros((size + 1, size, size))  # [level, tuple, record]: the cost of adding it
    steps = 0
    for first in range(size - 1, -1, -1):
        best = suffix[first + 1] if first else to_beat - TOLERANCE
        limit = size if first else most_tuples
        level, opened[first], spent[first], home[first] = first, 0, 0.0, -1
        while level >= first:
            steps += 1
            if steps > _STEPS:
                return False
            home[level] += 1
            place = home[level]
            if place > opened[level] or place >= limit:
                level -= 1
                continue
            fresh = place == opened[level]
            cost = spent[level] + (0.0 if fresh else joining[level, place, level])
            if cost == np.inf:
                continue
            tuples, bound = opened[level] + fresh, cost + suffix[level + 1]
            for later in range(level + 1, size):
                least = 0.0
                for other in range(tuples):
                    value = joining[level, other, later] if other < opened[level] else 0.0
                    if other == place:
                        value += pairs[later, level]
                    joining[level + 1, other, later] = value
                    least = min(least, value)
                bound += least
            if bound >= best:
                continue
            if level < size - 1:
                level += 1
                opened[level], spent[level], home[level] = tuples, cost, -1
                continue
            best = cost
            for i in range(0 if first else size):
                earliest = 0
                while home[earliest] != home[i]:
                    earliest += 1
                leader[records[i]] = records[earliest]
        suffix[first] = best
    return True
