"""The inputs of the context model: a pair's rivals, its neighbours and the job's match rates.

Take the pair of A and B, and a rival C that is also a candidate for A. If C is unlike B, at most
one of them is A's match, so C counts against the pair. If C is like B, the two are probably
duplicates, so C counts for it. The same inputs thus serve whether or not a source has duplicates.
"""

import math
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, inner_kernel, kernel
from tuplelink.scoring.judging.competitors import (
    CLAIM,
    NEIGHBOURS,
    NOBODY,
    Competitors,
    MatchRates,
    bins_of,
    rival_of,
)
from tuplelink.scoring.judging.pair_model import SUMMARY_DIRECTIONS
from tuplelink.scoring.judging.signals import (
    ALONE,
    RANKED,
    RECORD_COSINE,
    SIGNAL_UNIT,
    Ranked,
    Signals,
)

# What is known at one end of a pair, leaving the other end out. The first inputs are the pair's
# margins over its best rival, in each of the ranked signals.
(
    _RIVAL,  # the best score of this end with another record of the other end's source
    _RIVAL_CLAIM,
    _RIVAL_REPEATS,  # that record's score with the other end
    _HOME,  # the best score with a record of its own source
    _HOME_MARGIN,  # the pair's cosine, less the best with a record of that source
    _NEAREST,  # the best score with any record
    _LAST,  # of its neighbours, which is high in a large group
    _DEGREE,  # the expected number of its other partners
    _UNSHARED,  # of those that are no partners of the other end
    _BEST_UNSHARED,  # how sure the surest of those is
    _SHARED,  # of those that are
    _BEST_SHARED,
    _COMMON,  # how many of its neighbours are the other end's too, whatever their scores
    _AHEAD,  # how many have a better score than the pair
    _BEHIND_NEAREST,
    _DROP_BEFORE,  # the widest gap in its neighbours' scores above the pair's
    _DROP_AFTER,  # and below it
    _END_INPUTS,
) = range(RANKED, RANKED + 18)
_OF_END = np.zeros(_END_INPUTS, np.int64)
_OF_END[[*range(RANKED), _RIVAL_REPEATS, _SHARED, _BEST_SHARED, _COMMON, _DROP_AFTER]] = 1
_OF_END[[_RIVAL_CLAIM, _UNSHARED, _BEST_UNSHARED, _BEHIND_NEAREST, _DROP_BEFORE]] = -1
# Of the first inputs: 1 if it may only raise a score, -1 if it may only lower it, or else 0.
DIRECTIONS = [*[1] * RANKED, *SUMMARY_DIRECTIONS, *_OF_END.tolist() * 2, *[1] * (2 * RANKED + 2)]
JOB_INPUTS = 38  # the last, which are the same for all the pairs between two sources
_HALFWAY = np.float32(4)  # units, at which an input is half of what it can be


class Context(NamedTuple):
    competitors: Competitors
    match_rates: MatchRates

    @classmethod
    def of(cls, ranked: Ranked, source: Ints, known: MatchRates | None = None) -> "Context":
        """Counts the match rates unless they are `known`.

        `ranked` must then be of the whole job.
        """
        sources = len(known.shares) if known else int(source[-1]) + 1
        competitors, claims = Competitors.rank(ranked, source, sources, 0, len(source))
        competitors.add_claims(claims, 0)
        sizes = np.bincount(source)
        return cls(competitors, known or MatchRates.of([competitors.histograms(sizes, 0)], sizes))

    def inputs(self, pairs: Pairs, signals: Signals, source: Ints, tidiness: Floats) -> Floats:
        """[input, pair]. The end with the weaker rival comes first, whichever source it is of."""
        ends, of_ends = _describe_ends(self.competitors, pairs.keys, signals, source)
        (shares, lift, rank), sources = self.match_rates, source[ends]
        bins = bins_of(signals[:RANKED])
        lifts = [lift[*way, np.arange(RANKED)[:, None], bins] for way in (sources, sources[::-1])]
        unbounded = np.concatenate([signals * SIGNAL_UNIT, *of_ends, *lifts])
        # Repeats within a source are told by its best scores alone.
        repeats = shares.diagonal()[:3].T
        by_sources = np.concatenate(
            [shares, np.broadcast_to(repeats[:, None], (*shares.shape[:2], 3))], axis=-1
        )
        flat = by_sources.reshape(-1, by_sources.shape[-1]).T.copy()
        between = sources.astype(np.intp) * len(shares) + sources[::-1]
        ranks = (rank[*way, bins[ALONE]] for way in (sources, sources[::-1]))
        kinds = [*ranks, sources[0] == sources[1], np.full(len(pairs), 1 / len(shares))]
        return np.concatenate(
            [
                2 * unbounded / (np.abs(unbounded) + _HALFWAY),
                np.array(kinds, np.float32),
                *(flat.take(way, 1) for way in between),
                np.broadcast_to(tidiness[:, None], (len(tidiness), len(pairs))),
            ]
        )


@kernel
def _describe_ends(
    competitors: Competitors, keys: Ints, signals: Signals, source: Ints
) -> tuple[Ints, Floats]:
    """The records as [end, pair], and what is known at each as [end, input, pair]."""
    ends = np.empty((2, len(keys)), np.int64)
    inputs = np.empty((2, _END_INPUTS, len(keys)), np.float32)
    for pair in range(len(keys)):
        one, other, values = keys[pair] >> 32, keys[pair] & 0xFFFFFFFF, signals[:, pair]
        if _crowding(competitors, one, source[other], values) > _crowding(
            competitors, other, source[one], values
        ):
            one, other = other, one
        ends[0, pair], ends[1, pair] = one, other
        for end in range(2):
            _among_rivals(competitors.best, one, other, source, values, inputs[end, :, pair])
            _among_neighbours(competitors, one, other, source[other], inputs[end, :, pair])
            _among_gaps(competitors.scores[one], values[ALONE], inputs[end, :, pair])
            one, other = other, one
    return ends, inputs


@inner_kernel
def _crowding(competitors: Competitors, record: int, source: int, values: Ints) -> int:
    """The best rival's score. The record's neighbours settle a tie."""
    rival = rival_of(values[ALONE], competitors.best[record, source, ALONE])
    return (rival << 16) + int(competitors.scores[record, 0]) + int(competitors.scores[record, 1])


@inner_kernel
def _among_rivals(
    best: Ints, one: int, other: int, source: Ints, values: Ints, out: Floats
) -> None:
    across, home, score = best[one, source[other]], best[one, source[one]], values[ALONE]
    for signal in range(RANKED):
        out[signal] = (values[signal] - rival_of(values[signal], across[signal])) * SIGNAL_UNIT
    claim = score - max(rival_of(score, best[other, source[one], ALONE]), 0)
    out[_RIVAL] = rival_of(score, across[ALONE]) * SIGNAL_UNIT
    out[_RIVAL_CLAIM] = rival_of(claim, across[CLAIM]) * SIGNAL_UNIT
    within, cosine = source[one] == source[other], values[RECORD_COSINE]
    out[_HOME] = out[_RIVAL] if within else home[ALONE, 0] * SIGNAL_UNIT
    out[_HOME_MARGIN] = (
        out[RECORD_COSINE] if within else (cosine - home[RECORD_COSINE, 0]) * SIGNAL_UNIT
    )


@inner_kernel
def _among_neighbours(near: Competitors, one: int, other: int, source: int, out: Floats) -> None:
    nearest = best_shared = best_unshared = rival_repeats = NOBODY
    degree = shared = common = 0.0
    rival_seen = False
    for at in range(NEIGHBOURS):
        third, ours, theirs = near.neighbours[one, at], int(near.scores[one, at]), NOBODY
        if third < 0:
            break
        if third == other:
            continue
        for place in range(NEIGHBOURS):
            if near.neighbours[other, place] == third:
                theirs = int(near.scores[other, place])
        if near.sources[one, at] == source and not rival_seen:
            rival_repeats, rival_seen = theirs, True
        common += theirs > NOBODY
        nearest, best_shared = max(nearest, ours), max(best_shared, min(ours, theirs))
        best_unshared = max(best_unshared, min(ours, -theirs))
        degree, shared = degree + _chance(ours), shared + _chance(min(ours, theirs))
    out[_RIVAL_REPEATS], out[_NEAREST] = rival_repeats * SIGNAL_UNIT, nearest * SIGNAL_UNIT
    out[_LAST] = near.scores[one, NEIGHBOURS - 1] * SIGNAL_UNIT
    out[_DEGREE], out[_SHARED], out[_UNSHARED] = degree, shared, degree - shared
    out[_COMMON] = common
    out[_BEST_SHARED], out[_BEST_UNSHARED] = best_shared * SIGNAL_UNIT, best_unshared * SIGNAL_UNIT


@inner_kernel
def _among_gaps(scores: Ints, score: int, out: Floats) -> None:
    """A record's partners tend to stand together, with a gap between them and its look-alikes."""
    ahead = before = after = 0
    for at in range(NEIGHBOURS):
        upper, lower = int(scores[at]), int(scores[min(at + 1, NEIGHBOURS - 1)])
        if upper > score:
            ahead, before = ahead + 1, max(before, upper - max(lower, score))
        if lower < score:
            after = max(after, min(upper, score) - lower)
    out[_AHEAD], out[_BEHIND_NEAREST] = ahead, max(scores[0] - score, 0) * SIGNAL_UNIT
    out[_DROP_BEFORE], out[_DROP_AFTER] = before * SIGNAL_UNIT, after * SIGNAL_UNIT


@inner_kernel
def _chance(score: int) -> float:
    return 1 / (1 + math.exp(-score * SIGNAL_UNIT))
