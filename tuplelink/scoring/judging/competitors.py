"""What is kept of each record's other pairs, and the job's match rates that follow from those.

A record's best values of a few signals are kept for each source, so that the best rival of any pair
is known, even of one that is scored later. Its nearest neighbours in all sources are kept too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, inner_kernel, kernel, leaf_kernel, storable
from tuplelink.scoring.judging.signals import ALONE, RANKED, SIGNAL_UNIT, Ranked
from tuplelink.scoring.scored import FLOOR_ALONE

# A pair's claim on one of its records is its score, less the best score that the other record has
# with anyone else. A record with a better partner elsewhere is a weak rival.
CLAIM = RANKED
NEIGHBOURS = 10  # of a record; more tell little that these do not
NOBODY = round((FLOOR_ALONE - 1) / SIGNAL_UNIT)  # the score of a rival that is not there
BINS = 32  # of one unit each, which cover every signal
_COUNTED_RECORDS = 100_000  # of a source, which fill those bins well enough


@storable
class Competitors(NamedTuple):
    """The first axis is the record."""

    best: Ints  # [record, source, signal, place]: the two best values; the last signal is the claim
    neighbours: Ints  # [record, place], best first, and -1 where there is none
    scores: Ints  # of those, as the signal `ALONE`
    sources: Ints  # of those

    @classmethod
    def rank(
        cls, ranked: Ranked, source: Ints, sources: int, first: int, stop: int
    ) -> tuple["Competitors", "Claims"]:
        """Of records first to stop, but for the claims on them. Also gives their own claims."""
        best = np.zeros((stop - first, sources, CLAIM + 1, 2), np.int16)
        best[:, :, [ALONE, CLAIM]] = NOBODY
        shape, ends = (stop - first, NEIGHBOURS), list(ranked.ends(first, stop))
        neighbours, scores = np.full(shape, -1, np.int32), np.full(shape, NOBODY, np.int16)
        for row, other, signals in ends:
            _keep_best(best, row, source[other], signals, 0)
            _keep_nearest(neighbours, scores, row, other, signals[ALONE])
        claims = (
            (other, source[row + first], _claims(best, row, source[other], signals[ALONE]))
            for row, other, signals in ends
        )
        found = cls(best, neighbours, scores, source[neighbours])
        return found, Claims(*map(np.concatenate, zip(*claims, strict=True)))

    def add_claims(self, claims: "Claims", first: int) -> None:
        """These are the competitors of the records from `first` on."""
        _keep_best(self.best, claims.record - first, claims.source, claims.value[None], CLAIM)

    def histograms(self, sizes: Ints, first: int) -> Ints:
        """[source, other source, signal, place, bin], of a sample. `sizes` are the sources'."""
        starts, shape = np.cumsum(sizes) - sizes - first, (*self.best.shape[1:], BINS)
        places, counts = np.arange(0, np.prod(shape), BINS).reshape(shape[:-1]), []
        for start, size in zip(starts.tolist(), sizes.tolist(), strict=True):
            best, step = (
                self.best[max(start, 0) : max(start + size, 0)],
                size // _COUNTED_RECORDS + 1,
            )
            sample = bins_of(best[min(start, 0) % step :: step]) + places
            counts.append(np.bincount(sample.ravel(), None, np.prod(shape)).reshape(shape))
        return np.array(counts)


@storable
class Claims(NamedTuple):
    record: Ints  # that is claimed
    source: Ints  # from which
    value: Ints

    def take(self, chosen: Ints) -> "Claims":
        return Claims(self.record[chosen], self.source[chosen], self.value[chosen])


_EDGES = (-3, 0, 3)  # log-odds, from which a partner is possible, likely and sure
_IMAGINED = 3  # records with a partner and as many without, lest a few rows prove all or nothing


@storable
class MatchRates(NamedTuple):
    """How many of one source's records have a partner in another, or a repeat in their own.

    A record's second best pair is what one with no partner would find. So the second bests show
    what a false link looks like on this job's own scale, as decoys do in a peptide search.
    """

    shares: Floats  # [source, other source, input]
    lift: Floats  # [source, other source, signal, bin]: the log of bests over second bests
    rank: Floats  # [source, other source, bin]: the share of likely bests with a lower score

    @classmethod
    def of(cls, histograms: Sequence[Ints], sizes: Ints) -> "MatchRates":
        counts = np.sum(histograms, axis=0)
        above = counts[..., ::-1].cumsum(axis=-1)[..., ::-1]
        records = above[:, :, ALONE, 0, :1] + 2 * _IMAGINED
        scores = above[:, :, ALONE, :, BINS // 2 + np.array(_EDGES)].transpose(1, 2, 3, 0)
        found = np.concatenate(
            [
                scores.reshape(len(sizes), len(sizes), -1),
                above[:, :, CLAIM, :, BINS // 2],
                (above[..., 0, :] - above[..., 1, :]).max(axis=-1),
            ],
            axis=-1,
        )
        shares = np.sqrt((found + _IMAGINED) / records)
        larger = np.tanh(np.log(sizes[:, None] / sizes) / 2)[..., None]
        # Each bin takes in half of its neighbours, as a small job fills few of them.
        padded = np.pad(counts[:, :, :RANKED], [(0, 0)] * 4 + [(1, 1)])
        near = padded[..., 1:-1] + (padded[..., :-2] + padded[..., 2:]) / 2 + 1
        lift = np.log(near[..., 0, :] / near[..., 1, :], dtype=np.float32)
        likely = above[:, :, ALONE, 0, BINS // 2, None] + 1
        rank = (1 - above[:, :, ALONE, 0] / likely).clip(-1).astype(np.float32)
        return cls(np.concatenate([shares, larger], axis=-1).astype(np.float32), lift, rank)


def bins_of(values: Ints) -> Ints:
    bins: Ints = (values * SIGNAL_UNIT + BINS // 2).astype(np.int16).clip(0, BINS - 1)
    return bins


@inner_kernel
def rival_of(value: int, best: Ints) -> int:
    """Of the two best values, the better one that is not the pair's own."""
    return int(best[1] if value == best[0] else best[0])


@kernel
def _claims(best: Ints, rows: Ints, sources: Ints, scores: Ints) -> Ints:
    claims = np.empty_like(scores)
    for pair, score in enumerate(scores):
        claims[pair] = score - max(rival_of(score, best[rows[pair], sources[pair], ALONE]), 0)
    return claims


@leaf_kernel
def _keep_best(best: Ints, rows: Ints, sources: Ints, signals: Ints, first: int) -> None:
    for pair in range(len(rows)):
        for signal in range(len(signals)):
            two, value = best[rows[pair], sources[pair], first + signal], signals[signal, pair]
            two[0], two[1] = max(two[0], value), max(two[1], min(two[0], value))


@leaf_kernel
def _keep_nearest(neighbours: Ints, scores: Ints, rows: Ints, others: Ints, values: Ints) -> None:
    for pair, row in enumerate(rows):
        at = NEIGHBOURS
        while at and scores[row, at - 1] < values[pair]:
            if at < NEIGHBOURS:
                neighbours[row, at], scores[row, at] = neighbours[row, at - 1], scores[row, at - 1]
            at -= 1
        if at < NEIGHBOURS:
            neighbours[row, at], scores[row, at] = others[pair], values[pair]
