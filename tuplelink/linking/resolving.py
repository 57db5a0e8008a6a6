"""From the scored pairs of some records to their profiles: group, assign, and give confidence."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs, among, pair_keys, unique
from tuplelink.compute import Bools, Floats, Ints, storable
from tuplelink.linking.confidence import Confidence, tuple_confidence, with_duplicates
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.groups import Groups, GroupScorer, Members, find_groups
from tuplelink.linking.known_pairs import KnownPairs
from tuplelink.linking.tuples import Outcome, Problem, SolverOptions, assign_at_once
from tuplelink.scoring import Scored, Scorer, combine

_DUPLICATE_LOG_ODDS = 2.5  # at which two records of a source that may not repeat seem to


class Settings(NamedTuple):
    may_repeat: Bools  # by source
    threshold: float  # the chance from which two records are grouped
    solver: SolverOptions


@storable
class Resolved(NamedTuple):
    leader: Ints  # of each record: the first of its profile
    greedy_leader: Ints  # the same, in the Greedy start
    typical: Bools  # whether the record holds its source's place, rather than being a repeat
    confidence: Confidence  # of each profile, in the order of the leaders
    outcome: Outcome | None  # None for one source, which leaves nothing to assign
    duplicates: Ints  # the keys of pairs that seem one entity, in a source that may not repeat


def resolve(
    known: KnownPairs,
    scorer: Scorer,
    members: Members,
    constraints: Constraints,
    settings: Settings,
) -> Resolved:
    source, may_repeat = members.source, settings.may_repeat
    groups = find_groups(known, scorer, members, constraints, may_repeat, settings.threshold)
    first = np.unique(groups.group, return_index=True)[1].astype(np.int32)  # record of each group
    typical = np.zeros(len(source), np.bool_)
    typical[groups.typical] = True
    if len(may_repeat) == 1:
        leader, none = first[groups.group], np.empty(0, np.int64)
        return Resolved(leader, leader, typical, groups.confidence, None, none)

    of_groups = GroupScorer(groups, known, scorer, members.tie_break)
    between_groups = _between(groups, constraints, source[first])
    problem = Problem(scorer, between_groups, source[first], of_groups.score)
    across = _with_triangles(of_groups.across(source), problem)
    assigned = assign_at_once(across, problem, settings.solver)
    confidence = tuple_confidence(assigned, problem)
    np.minimum.at(confidence.wholly_right, assigned.profile, groups.confidence.wholly_right)
    np.maximum.at(confidence.holds_wrong, assigned.profile, groups.confidence.holds_wrong)

    pairs, log_odds = Pairs(known.candidates.keys), scorer.log_odds(known.candidates.scores)
    home = source[pairs.left]
    doubled = (home == source[pairs.right]) & ~may_repeat[home] & (log_odds > _DUPLICATE_LOG_ODDS)
    duplicates, profile = Pairs(pairs.keys[doubled]), assigned.profile[groups.group]
    return Resolved(
        first[assigned.leader[groups.group]],
        first[assigned.greedy_leader[groups.group]],
        typical,
        with_duplicates(confidence, profile, duplicates, log_odds[doubled]),
        assigned.outcome,
        duplicates.keys,
    )


def _between(groups: Groups, constraints: Constraints, source: Ints) -> Constraints:
    """`source` is each group's."""
    rules = constraints.rules.grouped(groups.group) if constraints.rules else None
    return replace(constraints.relabelled(groups.group, source), rules=rules)


def _with_triangles(across: Scored, problem: Problem) -> Scored:
    """Two partners of one record will meet in its tuple, so their pair is scored too."""
    weights = problem.scorer.weights(across.scores)
    closing = _triangles(Pairs(across.keys[weights > 0]), weights[weights > 0], problem.source)
    new = closing[~among(closing, across.keys)]
    return combine([across, problem.score(new)]) if len(new) else across


def _triangles(pairs: Pairs, weights: Floats, source: Ints) -> Ints:
    """The pairs among each record's best partners in different sources."""
    one, other = np.append(pairs.left, pairs.right), np.append(pairs.right, pairs.left)
    weights, sources = np.tile(weights, 2), int(source[-1]) + 1
    place = one.astype(np.int64) * sources + source[other]
    most = np.zeros(len(source) * sources, weights.dtype)
    np.maximum.at(most, place, weights)
    best, wins = np.full(len(most), -1, np.int32), weights == most[place]
    np.maximum.at(best, place[wins], other[wins])
    by_source = best.reshape(-1, sources).T.copy()
    both = ((a, b, (a >= 0) & (b >= 0)) for a, b in combinations(by_source, 2))
    found = [pair_keys(a[filled], b[filled]) for a, b, filled in both]
    return unique(np.concatenate([pairs.keys[:0], *found]))
