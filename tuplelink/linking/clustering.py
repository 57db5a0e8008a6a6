"""Average linkage over the scored pairs, so that no single link can chain two clusters.

Each round joins the clusters that are each other's best. Candidates are a record's nearest, so
their mean overrates two clusters. Before joining them, it scores an even sample of all their pairs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs, among, pair_keys, unique
from tuplelink.compute import Bools, Floats, Ints, components
from tuplelink.linking.decisions import Constraints

_SAMPLED = 9  # pairs between two clusters, which give their mean to about a tenth
LEAST_CHANCE = 0.05  # of a pair that proposes a join; the sample still counts the others
_LARGE_JOIN = 40  # with this many pairs between them, two clusters need half the odds to join
# If sampling lowers a mean by more than this, the join waits a round, as another may now be better.
_MOST_DROP = 0.15


class Clusters(NamedTuple):
    """All by record."""

    leader: Ints  # the first record of its cluster
    joined: Floats  # the chance that all the joins which made the cluster are right
    refused: Floats  # the chance of the likeliest join that it did not make


class _Links(NamedTuple):
    """Between clusters, which go by their leaders."""

    keys: Ints
    total: Floats  # of the chances of the pairs that are known
    known: Floats

    def regrouped(self, leader: Ints) -> "_Links":
        pairs = Pairs(self.keys)
        left, right = leader[pairs.left], leader[pairs.right]
        apart = np.flatnonzero(left != right)
        keys = pair_keys(left[apart], right[apart])
        order = np.argsort(keys, kind="stable")  # which is quick, as most have not moved
        keys, order = keys[order], apart[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        sums = (np.add.reduceat(values[order], starts) for values in (self.total, self.known))
        return _Links(keys[starts], *sums)


def cluster(
    keys: Ints,
    chance: Callable[[Ints], Floats],
    threshold: float,
    exclusive: Ints,
    tie_break: Ints,
    constraints: Constraints,
) -> Clusters:
    """`keys` are the candidates, and `chance` is any pair's of being one entity.

    `exclusive` has a bit for each record's source, if a cluster may hold only one record of that.
    """
    count, chances = len(exclusive), chance(keys).astype(np.float64)
    part = components(count, constraints.same.left, constraints.same.right)
    leader = np.unique(part, return_index=True)[1].astype(np.int32)[part]
    likely = chances > min(LEAST_CHANCE, threshold)
    links = _Links(keys[likely], chances[likely], np.ones(likely.sum())).regrouped(leader)
    order, joined = np.argsort(tie_break, kind="stable").astype(np.int32), np.ones(count)
    while True:
        allowed = _allowed(links.keys, leader, exclusive, constraints)
        links = _Links(links.keys[allowed], links.total[allowed], links.known[allowed])
        mean = links.total / links.known
        size, ends = np.bincount(leader, minlength=count), Pairs(links.keys)
        against = (1 - threshold) * lenience(size[ends.left] * size[ends.right])
        least = threshold / (threshold + against)
        open_ = np.flatnonzero(mean > least)
        if not len(open_):
            break
        best = open_[_mutual_best(Pairs(links.keys[open_]), mean[open_], tie_break)]
        pairs = Pairs(links.keys[best])
        whole, sampled = size[pairs.left] * size[pairs.right], mean[best]
        if (partial := links.known[best] < whole).any():
            sampled[partial] = sampled_mean(Pairs(pairs.keys[partial]), leader, order, chance)
        links.total[best], links.known[best] = sampled * whole, whole
        joins = (sampled > least[best]) & (sampled > mean[best] - _MOST_DROP)
        left, right = pairs.left[joins], pairs.right[joins]
        joined[left] *= joined[right] * sampled[joins]
        successor = np.arange(count, dtype=np.int32)
        successor[right] = left
        leader, links = successor[leader], links.regrouped(successor)
    refused, pairs = np.zeros(count), Pairs(links.keys)
    size = np.bincount(leader, minlength=count)
    for end in (pairs.left, pairs.right):
        np.maximum.at(refused, end, links.total / (size[pairs.left] * size[pairs.right]))
    return Clusters(leader, joined[leader], refused[leader])


def certain(keys: Ints) -> Floats:
    """As a `chance`: joins the pairs wherever no constraint forbids it."""
    return np.ones(len(keys))


def lenience(pairs: Ints) -> Floats:
    """The factor by which two clusters with so many pairs between them need lower odds to join.

    Two records of one entity often share too little to tell, and the more pairs there are, the more
    such ones pull the mean down. So large clusters need only a third of the odds.
    """
    factor: Floats = 1 + 2 * (pairs - 1) / (pairs + _LARGE_JOIN)
    return factor


def _allowed(keys: Ints, leader: Ints, exclusive: Ints, constraints: Constraints) -> Bools:
    pairs, apart = Pairs(keys), constraints.apart
    allowed = ~among(keys, unique(pair_keys(leader[apart.left], leader[apart.right])))
    if exclusive.any():
        held = np.zeros_like(exclusive)
        np.bitwise_or.at(held, leader, exclusive)
        allowed &= held[pairs.left] & held[pairs.right] == 0
    if constraints.rules and len(constraints.rules.allowed):
        allowed &= ~constraints.rules.grouped(leader).forbid(keys)
    return allowed


def _mutual_best(pairs: Pairs, mean: Floats, tie_break: Ints) -> Bools:
    """Sure pairs count as equal, and a hash orders them, so that many join in each round."""
    left, right = pairs.left, pairs.right
    rank = np.empty(len(pairs), np.int64)
    rank[np.lexsort((tie_break[left] ^ tie_break[right], mean.round(3)))] = np.arange(len(pairs))
    best = np.full(len(tie_break), -1, np.int64)
    np.maximum.at(best, left, rank)
    np.maximum.at(best, right, rank)
    mutual: Bools = (best[left] == rank) & (best[right] == rank)
    return mutual


def sampled_mean(
    pairs: Pairs, leader: Ints, order: Ints, chance: Callable[[Ints], Floats]
) -> Floats:
    """`order` lists the records by their hashes."""
    wanted = np.zeros(len(leader), np.bool_)
    wanted[pairs.left] = wanted[pairs.right] = True
    members = order[wanted[leader[order]]]
    members = members[np.argsort(leader[members], kind="stable")]
    ends = np.array([pairs.left, pairs.right])
    one, other = starts = np.searchsorted(leader[members], ends)
    ones, others = np.searchsorted(leader[members], ends, "right") - starts
    # The k-th pair moves along both clusters at once, and shifts when it would repeat itself.
    taken = np.minimum(ones * others, _SAMPLED)
    join = np.repeat(np.arange(len(pairs)), taken)
    k = np.arange(len(join)) - np.repeat(np.cumsum(taken) - taken, taken)
    shift = k // np.lcm(ones, others)[join]
    keys = pair_keys(
        members[one[join] + k % ones[join]], members[other[join] + (k + shift) % others[join]]
    )
    means: Floats = np.bincount(join, chance(keys)) / taken
    return means
