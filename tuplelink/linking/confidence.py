"""The chance that each tuple across sources is wholly right.

It is the assignment's odds against the changes that would alter the profile: a record
leaves, an outsider joins, or a rival takes a record's place. A tie gives one half.
"""

import math
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import (
    Bools,
    Floats,
    Graph,
    Ints,
    adjacency,
    expit,
    inner_kernel,
    kernel,
    pair_cost,
    storable,
)
from tuplelink.linking.tuples import Assigned, Problem, with_constraints
from tuplelink.scoring import FLOOR_LOG_ODDS

_FURTHER_WEIGHT = 0.5  # the weight of a record's pairs beyond its best, which overlap with that
_UNSEEN_SHARE = 0.015  # this share of true partners are too unlike their record to be noticed
_IMAGINED_LONE = 20  # added to the count of lone records, so that a tiny table's are not doubted
_MAX_LOG_ODDS = 30  # of one change, which keeps the sums finite


@storable
class Confidence(NamedTuple):
    """Chances, for each tuple."""

    wholly_right: Floats
    holds_wrong: Floats  # of holding a record that does not belong


def tuple_confidence(assigned: Assigned, problem: Problem) -> Confidence:
    scorer, constraints, source, _ = problem
    pairs = Pairs(assigned.scored.keys)
    starts, others, edges = adjacency(len(source), pairs.left, pairs.right)
    log_odds = with_constraints(pairs.keys, scorer.log_odds(assigned.scored.scores), constraints)
    graph = Graph(starts, others, -log_odds[edges], source, -FLOOR_LOG_ODDS)
    members = assigned.members(source)
    size = (members >= 0).sum(axis=1, dtype=np.int8)
    wrong, lacking = _odds_of_error(graph, members, assigned.profile, size)
    return Confidence((1 / (1 + wrong) / (1 + lacking)).round(4), wrong / (1 + wrong))


def lone_records(profile: Ints) -> Bools:
    lone: Bools = (np.bincount(profile) == 1)[profile]
    return lone


def with_duplicates(
    confidence: Confidence, profile: Ints, pairs: Pairs, odds: Floats
) -> Confidence:
    """Lowers the confidence of profiles whose records look like duplicates of each other.

    `pairs` are likely matches within a source that may not repeat, so they could not be put
    together. If one of the two is left alone, both profiles may well be incomplete.
    """
    lone, wholly_right = lone_records(profile), confidence.wholly_right.copy()
    left_over = lone[pairs.left] | lone[pairs.right]
    for end in (pairs.left, pairs.right):
        np.minimum.at(wholly_right, profile[end[left_over]], expit(-odds[left_over]))
    return confidence._replace(wholly_right=wholly_right.round(4))


def with_unseen_partners(confidence: Confidence, profile: Ints, source: Ints) -> Confidence:
    """Lowers the confidence of records that are alone, as a partner may have been missed.

    If nearly all of a source's records have a partner, the few that have none are mostly those
    whose partner was never a candidate. So the doubt grows as lone records get rarer.
    """
    lone = lone_records(profile)
    alone, linked = (
        np.bincount(source[chosen], minlength=source[-1] + 1) for chosen in (lone, ~lone)
    )
    wholly_right = confidence.wholly_right.copy()
    wholly_right[profile[lone]] /= (
        1 + (_UNSEEN_SHARE * linked / (alone + _IMAGINED_LONE))[source[lone]]
    )
    return confidence._replace(wholly_right=wholly_right.round(4))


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
