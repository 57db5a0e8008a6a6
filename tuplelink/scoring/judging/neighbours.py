"""A pair among its neighbours, where a source may hold an entity many times.

A rival then says nothing against a pair. What tells is whether its two records have the same
neighbours, or each a closer one of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, kernel, leaf_kernel, storable
from tuplelink.scoring.comparing.features import Features
from tuplelink.scoring.judging.signals import SIGNAL_UNIT, Ranked, Signals, named
from tuplelink.scoring.scored import FLOOR_ALONE

_KEPT = 10  # neighbours of a record; more tell little that these do not
_SURE = 2.0  # log-odds at which a neighbour counts towards its source's share of repeats
_UNSEEN = 10  # records with no repeat are imagined, lest a few rows prove that a source repeats
_NOBODY = FLOOR_ALONE - 1  # the log-odds of a neighbour that is not there

# What is known of one end of a pair, leaving the other end out.
_ENDS = ("best", "best_cosine", "last_cosine", "degree", "own_best", "own_degree")
_SHARED = ("shared", "shared_count", "bridge")


@storable
class Repetition(NamedTuple):
    shares: Floats  # by source: of the records with a sure neighbour in that same source

    @classmethod
    def of(cls, counts: Sequence[Ints], sizes: Ints) -> "Repetition":
        """From the counts of such records, for all the job's."""
        return cls(np.sum(counts, axis=0) / (sizes + _UNSEEN))


@storable
class Neighbours(NamedTuple):
    """The arrays are [record, place], best first."""

    others: Ints  # -1 where there is none
    alone: Ints  # as signals
    cosine: Ints
    competition: Repetition

    @classmethod
    def of(cls, ranked: Ranked, source: Ints, known: Repetition | None) -> "Neighbours":
        """Unless their repetition is `known`, the records are the whole job."""
        sizes = np.bincount(source)
        nearest, repeated = rank_neighbours(ranked, source, 0, len(source))
        return cls(*nearest, known or Repetition.of([repeated], sizes))

    def features(self, pairs: Pairs, signals: Signals, source: Ints) -> Features:
        return _shared_neighbours(self, pairs, signals, source)


def rank_neighbours(
    ranked: Ranked, source: Ints, first: int, stop: int
) -> tuple[tuple[Ints, Ints, Ints], Ints]:
    """For records first to stop: the arrays of `Neighbours`, and the counts for `Repetition`."""
    shape, home = (stop - first, _KEPT), source[first:stop]
    kept = np.full(shape, -1, np.int32), np.zeros(shape, np.int16), np.zeros(shape, np.int16)
    repeated = np.zeros(len(home), np.bool_)
    for own, other, (alone, cosine, *_) in ranked.ends(first, stop):
        _keep_nearest(*kept, own, other, alone, cosine)
        repeated[own[(alone * SIGNAL_UNIT > _SURE) & (home[own] == source[other])]] = True
    return kept, np.bincount(home[repeated], None, source.max(initial=0) + 1)


def _shared_neighbours(near: Neighbours, pairs: Pairs, signals: Signals, source: Ints) -> Features:
    features = named(signals)
    alone, cosine, left, right = features["alone"], features["cosine"], pairs.left, pairs.right
    ends, shared = _meet(near.others, near.alone, near.cosine, left, right)
    for name, values in zip(_ENDS, ends, strict=True):
        low, high = np.minimum(*values), np.maximum(*values)
        if "degree" not in name:
            own = cosine if "cosine" in name else alone
            name, low, high = f"margin_{name}", own - high, own - low
        features |= {f"{name}_low": low, f"{name}_high": high}
    features |= dict(zip(_SHARED, shared, strict=True))
    for end in ("low", "high"):
        features[f"shared_{end}"] = features["shared"] / (features[f"degree_{end}"] + 0.1)
    within, shares = source[left] == source[right], near.competition.shares
    return features | {
        "across": (~within).astype(np.float32),
        "repeating": np.maximum(shares[source[left]], shares[source[right]]),
    }


@leaf_kernel
def _keep_nearest(
    others: Ints, alone: Ints, cosine: Ints, own: Ints, other: Ints, odds: Ints, alike: Ints
) -> None:
    for pair in range(len(own)):
        record, at = own[pair], _KEPT
        while at and (others[record, at - 1] < 0 or alone[record, at - 1] < odds[pair]):
            at -= 1
        if at < _KEPT:
            for later in range(_KEPT - 1, at, -1):
                others[record, later] = others[record, later - 1]
                alone[record, later] = alone[record, later - 1]
                cosine[record, later] = cosine[record, later - 1]
            others[record, at], alone[record, at] = other[pair], odds[pair]
            cosine[record, at] = alike[pair]


@kernel
def _meet(
    others: Ints, alone: Ints, cosine: Ints, left: Ints, right: Ints
) -> tuple[Floats, Floats]:
    """`_ENDS` as [name, end, pair], and `_SHARED` as [name, pair].

    A degree adds up chances. `own` counts only the neighbours that the other end lacks, and the
    `bridge` is the best path between the two ends through a third record.
    """
    ends = np.empty((len(_ENDS), 2, len(left)), np.float32)
    shared = np.empty((len(_SHARED), len(left)), np.float32)
    for pair in range(len(left)):
        for end in range(2):
            one, other = (right[pair], left[pair]) if end else (left[pair], right[pair])
            best = own_best = bridge = _NOBODY
            best_cosine = degree = own_degree = common = count = 0.0
            for at in range(_KEPT):
                third = others[one, at]
                if third < 0 or third == other:
                    continue
                odds, theirs = alone[one, at] * SIGNAL_UNIT, _NOBODY
                for place in range(_KEPT):
                    if others[other, place] == third:
                        theirs = alone[other, place] * SIGNAL_UNIT
                chance, both = 1 / (1 + np.exp(-odds)), min(odds, theirs)
                best, degree = max(best, odds), degree + chance
                best_cosine = max(best_cosine, cosine[one, at] * SIGNAL_UNIT)
                if theirs == _NOBODY:
                    own_best, own_degree = max(own_best, odds), own_degree + chance
                else:
                    common, count = common + 1 / (1 + np.exp(-both)), count + 1
                    bridge = max(bridge, both)
            last_cosine = cosine[one, _KEPT - 1] * SIGNAL_UNIT
            ends[0, end, pair], ends[1, end, pair] = best, best_cosine
            ends[2, end, pair], ends[3, end, pair] = last_cosine, degree
            ends[4, end, pair], ends[5, end, pair] = own_best, own_degree
            shared[0, pair], shared[1, pair], shared[2, pair] = common, count, bridge
    return ends, shared
