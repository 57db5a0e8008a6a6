"""The chance that each profile is wholly right.

It is the assignment's odds against the changes that would alter the profile: a record
leaves, an outsider joins, or a rival takes a record's place. A tie gives one half.
"""

import math

import numpy as np

from tuplelink.assignment.graph import Graph, pair_cost
from tuplelink.compiled import Floats, Ints, kernel, leaf_kernel

_SECOND_OPINION = 0.5  # what further members add to a record's best pair, as they repeat much of it


@leaf_kernel
def _attachment(graph: Graph, record: int, members: Ints) -> float:
    """The log-odds that the record belongs with the members of other sources; 0 if none."""
    best, rest, count = -np.inf, 0.0, 0
    for source, member in enumerate(members):
        if member >= 0 and source != graph.source[record]:
            odds = -pair_cost(graph, record, member)
            best, odds = max(best, odds), min(best, odds)
            if count:
                rest += odds if odds > 0 else -math.log1p(-odds)
            count += 1
    return best + _SECOND_OPINION * rest if count else 0.0


@kernel
def doubts(graph: Graph, tuples: Ints, profile: Ints) -> tuple[Floats, Floats]:
    """For each row of records: the odds that it holds a wrong one, and that it lacks a right one.

    The graph's costs are negative log-odds.
    """
    wrong, lacking = np.zeros(len(tuples)), np.zeros(len(tuples))
    size = (tuples >= 0).sum(axis=1)
    held = np.empty(len(profile))
    for record in range(len(profile)):
        row = profile[record]
        held[record] = _attachment(graph, record, tuples[row])
        if size[row] > 1:  # either of two leaving is the same change
            wrong[row] += math.exp(min(-held[record], 30)) / (2 if size[row] == 2 else 1)
    met = np.full(len(tuples), -1, np.int32)
    for record in range(len(profile)):
        home, source = profile[record], graph.source[record]
        for edge in range(graph.starts[record], graph.starts[record + 1]):
            member = graph.others[edge]
            row = profile[member]
            if row == home or met[row] == record:
                continue
            met[row] = record
            if size[row] == 1 and size[home] == 2 and tuples[home, graph.source[member]] >= 0:
                continue  # counted as that lone record taking a place here
            gain, repeats = _attachment(graph, record, tuples[row]) - held[record], 1
            ousted = tuples[row, source]
            if ousted >= 0:
                swap = _attachment(graph, ousted, tuples[home])
                gain += max(swap, 0) - held[ousted]
                repeats = 1 if swap <= 0 else 4 if size[row] == size[home] == 2 else 2
            elif size[row] == size[home] == 1:
                repeats = 2
            odds = math.exp(min(gain, 30)) / repeats
            (wrong if ousted >= 0 else lacking)[row] += odds
            (wrong if size[home] > 1 else lacking)[home] += odds
    return wrong, lacking
