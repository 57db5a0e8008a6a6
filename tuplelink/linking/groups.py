"""Groups the records that repeat an entity within a source.

All sources are clustered together, so two spellings that each match one master record join, and
two look-alikes that match different master records do not. A group is a cluster's records of one
source, and fills that source's place in the assignment.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs, pair_keys
from tuplelink.compute import (
    Bools,
    Floats,
    Ints,
    components,
    expit,
    key_of,
    logit,
    numbered_back,
    storable,
)
from tuplelink.linking.clustering import (
    LEAST_CHANCE,
    Clusters,
    certain,
    cluster,
    lenience,
    sampled_mean,
)
from tuplelink.linking.confidence import Confidence
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.known_pairs import KnownPairs
from tuplelink.scoring import Scored, Scorer

_SUREST = 1e-6  # how near to 0 or 1 a mean chance can come, which keeps its log-odds finite


@storable
class Members(NamedTuple):
    """The records that are resolved together, source by source."""

    source: Ints
    tie_break: Ints  # as in `Records`
    copies: Ints  # how many records each stands for


class Groups(NamedTuple):
    """They are numbered in the order of their first records, and so source by source."""

    group: Ints  # of each record
    typical: Ints  # of each group: the record that matches most of its cluster
    confidence: Confidence  # of each group


class GroupScorer(NamedTuple):
    """Scores two groups by the mean probability of their records' pairs, as clustering does."""

    groups: Groups
    known: KnownPairs
    scorer: Scorer
    tie_break: Ints

    def across(self, source: Ints) -> Scored:
        """The pairs of groups from different sources whose records have a candidate pair."""
        pairs, group = Pairs(self.known.candidates.keys), self.groups.group
        scored = self.known.candidates.take(source[pairs.left] != source[pairs.right])
        if len(self.groups.typical) == len(group):
            return scored
        pairs = Pairs(scored.keys)
        keys, place = np.unique(pair_keys(group[pairs.left], group[pairs.right]), False, True)
        scores = np.full(len(keys), -np.inf, np.float32)
        np.maximum.at(scores, place, scored.scores)
        possible = self.scorer.log_odds(scores) > logit(LEAST_CHANCE)
        scores[possible] = self.score(keys[possible]).scores
        return Scored.of_scores(keys, scores)

    def score(self, keys: Ints) -> Scored:
        (group, typical, _), pairs, scorer = self.groups, Pairs(keys), self.scorer
        size = np.bincount(group)
        between, scores = size[pairs.left] * size[pairs.right], np.empty(len(keys), np.float32)
        single = between == 1
        scores[single] = self.known.scores(numbered_back(keys[single], typical))
        if not single.all():
            order = np.argsort(self.tie_break, kind="stable")
            mean = sampled_mean(Pairs(keys[~single]), group, order, self._chances)
            log_odds = logit(mean.clip(_SUREST, 1 - _SUREST)) + np.log(lenience(between[~single]))
            scores[~single] = scorer.scores_at(log_odds)
        return Scored.of_scores(keys, scores)

    def _chances(self, keys: Ints) -> Floats:
        return expit(self.scorer.log_odds(self.known.scores(keys)))


def find_groups(
    known: KnownPairs,
    scorer: Scorer,
    members: Members,
    constraints: Constraints,
    may_repeat: Bools,
    threshold: float,
) -> Groups:
    """`may_repeat` is by source, and the `threshold` is a chance."""
    source, count = members.source, len(members.source)
    chances = expit(scorer.log_odds(known.candidates.scores))
    likely = chances > min(LEAST_CHANCE, threshold)
    pairs, chances = Pairs(known.candidates.keys[likely]), chances[likely]
    ruled = constraints.ruled_pairs(source, across=False)
    joining = Pairs(np.concatenate([pairs.keys, constraints.same.keys, ruled.keys]))
    contested = _contested(joining, source, may_repeat)
    leader, joined, refused = np.arange(count, dtype=np.int32), np.ones(count), np.zeros(count)
    if len(records := np.flatnonzero(contested)):
        place = np.cumsum(contested) - 1
        inside = contested[pairs.left]
        found = _cluster(
            key_of(place[pairs.left[inside]], place[pairs.right[inside]]),
            lambda keys: expit(scorer.log_odds(known.scores(numbered_back(keys, records)))),
            Members(*(column[records] for column in members)),
            constraints.take(records),
            may_repeat,
            threshold,
        )
        leader[records], joined[records], refused[records] = records[found.leader], *found[1:]
    group = _numbered(key_of(leader, source))
    support = _support(pairs, chances, leader, members.copies) - members.tie_break * 2.0**-32
    typical = _best_by(group, support)
    joined = np.where(np.bincount(group) > 1, joined[typical], 1)
    return Groups(group, typical, Confidence(joined * (1 - refused[typical]), 1 - joined))


def _contested(pairs: Pairs, source: Ints, may_repeat: Bools) -> Bools:
    """Which records need clustering: those in a component with two records of one source.

    Only a source that may repeat counts. No other record can end in a group of several.
    """
    component = components(len(source), pairs.left, pairs.right)
    places = component.astype(np.int64) * len(may_repeat) + source
    contested = np.zeros(len(source), np.bool_)
    contested[component[(np.bincount(places)[places] > 1) & may_repeat[source]]] = True
    return contested[component]


def _cluster(
    keys: Ints,
    chance: Callable[[Ints], Floats],
    members: Members,
    constraints: Constraints,
    may_repeat: Bools,
    threshold: float,
) -> Clusters:
    exclusive = np.where(may_repeat, 0, 1 << np.arange(len(may_repeat)))[members.source]
    if len(ruled := constraints.ruled_pairs(members.source, across=False)):
        # These join first, and whatever their scores, wherever nothing forbids it.
        sure = cluster(ruled.keys, certain, 0.5, exclusive, members.tie_break, constraints).leader
        followers = np.flatnonzero(sure != np.arange(len(sure)))
        constraints = replace(constraints, same=Pairs.of(followers, sure[followers]))
    return cluster(keys, chance, threshold, exclusive, members.tie_break, constraints)


def _numbered(labels: Ints) -> Ints:
    """From 0, in the order in which they first occur."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    begins = np.zeros(len(labels), np.bool_)
    begins[first] = True
    numbers: Ints = (np.cumsum(begins, dtype=np.int32) - 1)[first[inverse]]
    return numbers


def _support(pairs: Pairs, chances: Floats, leader: Ints, copies: Ints) -> Floats:
    """How many records of its cluster each record is expected to match."""
    inside = leader[pairs.left] == leader[pairs.right]
    left, right, support = pairs.left[inside], pairs.right[inside], copies.astype(np.float64)
    for one, other in ((left, right), (right, left)):
        support += np.bincount(one, chances[inside] * copies[other], len(copies))
    return support


def _best_by(labels: Ints, values: Floats) -> Ints:
    """The position of the greatest value of each label."""
    most, best = np.full(labels.max() + 1, -np.inf), np.empty(labels.max() + 1, np.int32)
    np.maximum.at(most, labels, values)
    at = np.flatnonzero(values == most[labels])[::-1]  # so that the first of equals is written last
    best[labels[at]] = at
    return best
