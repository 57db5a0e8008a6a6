"""The chance that each tuple across sources is wholly right.

It is the assignment's odds against the changes that would alter the profile: a record
leaves, an outsider joins, or a rival takes a record's place. A tie gives one half.

Those odds suppose that a source holds each entity once. The prior does not suppose so. Where it
believes both a member and its rival, the member is right, but the profile lacks the rival.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import (
    Floats,
    Graph,
    Ints,
    adjacency,
    in_threads,
    inner_kernel,
    kernel,
    pair_cost,
    storable,
)
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.tuples import Assigned, with_decisions
from tuplelink.scoring import FLOOR_LOG_ODDS, Scorer

_FURTHER_WEIGHT = 0.5  # what further members add to a record's best pair, as they repeat much of it
_MAX_LOG_ODDS = 30  # of one change, which keeps the sums finite


@storable
class Confidence(NamedTuple):
    """Chances, for each tuple."""

    wholly_right: Floats
    holds_wrong: Floats  # of holding a record that does not belong


def tuple_confidence(
    assigned: Assigned, scorer: Scorer, constraints: Constraints, source: Ints
) -> Confidence:
    pairs = Pairs(assigned.scored.keys)
    log_odds = with_decisions(pairs.keys, scorer.log_odds(assigned.scored.scores), constraints)
    starts, others, edges = adjacency(len(source), pairs.left, pairs.right)
    believed = with_decisions(pairs.keys, assigned.scored.believed, constraints)
    members = assigned.members(source)
    size = np.bincount(assigned.profile)

    def chances(by: tuple[Callable[..., tuple[Floats, Floats]], Floats]) -> tuple[Floats, Floats]:
        graph = Graph(starts, others, np.negative(by[1])[edges], source, -FLOOR_LOG_ODDS)
        return by[0](graph, members, assigned.profile, size)

    opinions = [(_odds_of_error, log_odds), (_by_prior, believed)][: 2 - np.isnan(believed).any()]
    (wrong, lacking), *by_prior = in_threads(chances, opinions)
    whole, holds_wrong = 1 / (1 + wrong) / (1 + lacking), wrong / (1 + wrong)
    for unsupported, single in by_prior:
        whole, holds_wrong = np.minimum(whole, single), np.minimum(holds_wrong, unsupported)
    return Confidence(whole.round(4), holds_wrong)


@kernel
def _by_prior(graph: Graph, tuples: Ints, profile: Ints, size: Ints) -> tuple[Floats, Floats]:
    """For each row of records: the chance of a wrong member, and of no repeat outside."""
    unsupported, single = np.zeros(len(tuples)), np.ones(len(tuples))
    for record in range(len(profile)):
        home, best = profile[record], -np.inf
        for edge in range(graph.starts[record], graph.starts[record + 1]):
            other, odds = graph.others[edge], -graph.costs[edge]
            if profile[other] == home:
                best = max(best, odds)
            elif size[profile[other]] == 1 and tuples[home, graph.source[other]] >= 0:
                # Each of the other members sees the same outsider.
                single[home] *= (1 + math.exp(min(odds, _MAX_LOG_ODDS))) ** (-1 / (size[home] - 1))
        unsupported[home] = max(unsupported[home], 1 / (1 + math.exp(min(best, _MAX_LOG_ODDS))))
    return unsupported, single


@inner_kernel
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
    return best + _FURTHER_WEIGHT * rest if count else 0.0


@kernel
def _odds_of_error(graph: Graph, tuples: Ints, profile: Ints, size: Ints) -> tuple[Floats, Floats]:
    """For each row of records: the odds that it holds a wrong one, and that it lacks a right one.

    The graph's costs are negative log-odds.
    """
    wrong, lacking = np.zeros(len(tuples)), np.zeros(len(tuples))
    held = np.empty(len(profile))
    for record in range(len(profile)):
        row = profile[record]
        held[record] = _attachment(graph, record, tuples[row])
        if size[row] > 1:  # either of two leaving is the same change
            wrong[row] += math.exp(min(-held[record], _MAX_LOG_ODDS)) / (2 if size[row] == 2 else 1)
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
            odds = math.exp(min(gain, _MAX_LOG_ODDS)) / repeats
            (wrong if ousted >= 0 else lacking)[row] += odds
            (wrong if size[home] > 1 else lacking)[home] += odds
    return wrong, lacking
