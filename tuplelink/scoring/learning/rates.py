"""How often each field shows each level in five classes of a job's pairs.

These are Fellegi and Sunter's m and u probabilities. They say which fields vary within an entity,
and whether the job has typos at all. They are first counted in seed pairs, which only the subject
or a key has chosen, so that no other field counts before the job has shown that it should.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Bools, Floats, Ints, expit, key_of, storable
from tuplelink.records import CHAINED_NAMESAKES
from tuplelink.scoring.comparing import levels as level
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.learning.sample import Sample
from tuplelink.scoring.learning.subjects import SubjectRates

(
    SEEDS,  # pairs whose subjects are much alike, or that share a key
    MATCHES,  # likely pairs that are the best of both their records
    RIVALS,  # likely pairs that lose to a better one, or lie within one of several sources
    LOOK_ALIKES,  # plausible pairs that are no matches, such as relatives and namesakes
    STRANGERS,  # pairs drawn at random
) = range(5)

_SEED_COSINES = (0.55, 0.95)  # of two subjects, between which a pair goes from no seed to a whole
LEAST_MATCHING = 0.3  # at least this share of the seeds are assumed to be matches
# A field in which more than this share of strangers agree, such as sex, cannot show that the seeds
# are matches.
_TELLING = 0.4
_PLAUSIBLE = -5.0  # log-odds, under which a pair is too unlike a match to be a look-alike
_IMAGINED = 8  # the smoothing: this many typical pairs are added to each class's counts
# How often the imagined matches show each level.
_USUAL = np.full(level.LEVELS, 0.006)
_USUAL[[level.EQUAL, level.MISTYPED, level.CONTAINED]] = 0.72, 0.08, 0.07
_ANY = np.full(level.LEVELS, 1 / level.LEVELS / 4)  # the same for strangers, who are always many


@storable
class Rates(NamedTuple):
    counts: Floats  # [class, field, level], of pairs with both values. The subject is a last field
    subjects: SubjectRates

    @classmethod
    def of_seeds(cls, sample: Sample) -> "Rates":
        """The seeds stand for the matches, and the other candidates for the look-alikes."""
        alike = _seed_likeness(sample)
        seeds = _counts(sample.levels, _seeds(sample, alike))
        # Where one entity has much of the job, many random pairs are matches. Its name shows which.
        levels = sample.stranger_levels
        unalike = (levels[-1] == level.BLANK) | (levels[-1] > level.MISSPELT)
        strangers = np.vstack([_counts(levels[:-1], unalike), _counts(levels[-1:], None)])
        counts = np.array([seeds, seeds, 0 * seeds, _counts(sample.levels, 1 - alike), strangers])
        return cls(counts, SubjectRates.of(sample, _shares(strangers, _ANY)))

    def under_scores(self, sample: Sample, log_odds: Floats) -> "Rates":
        """`log_odds` are what the rates of the seeds made of the sample's pairs."""
        pairs, source = Pairs(sample.keys), sample.records.source
        one, other = np.append(pairs.left, pairs.right), np.append(pairs.right, pairs.left)
        slots = np.unique(key_of(one, source[other]), return_inverse=True)[1]
        best = np.full(slots.max(initial=0) + 1, -np.inf, np.float32)
        np.maximum.at(best, slots, np.tile(log_odds, 2))
        wins = np.exp(log_odds - best[slots].reshape(2, -1).max(axis=0))
        if len(sample.records.cell) > 1:
            wins *= source[pairs.left] != source[pairs.right]
        chance, counts = expit(log_odds), self.counts.copy()
        counts[MATCHES] = _counts(sample.levels, _shared_out(sample, chance * wins))
        counts[RIVALS] = _counts(sample.levels, _shared_out(sample, chance * (1 - wins)))
        counts[LOOK_ALIKES] = _counts(sample.levels, (1 - chance) * expit(log_odds - _PLAUSIBLE))
        return self._replace(counts=counts)

    @property
    def shares(self) -> Floats:
        """[class, field, level]"""
        strangers = _shares(self.counts[STRANGERS], _ANY)
        seeds = _shares(self.counts[SEEDS], (_USUAL + strangers) / 2)
        matches = _shares(self.counts[MATCHES], (_USUAL + strangers) / 2)
        rivals = _shares(self.counts[RIVALS], matches)
        look_alikes = _shares(self.counts[LOOK_ALIKES], (matches + strangers) / 2)
        return np.array([seeds, matches, rivals, look_alikes, strangers])

    @property
    def telling(self) -> Bools:
        """By field: whether few strangers agree in it."""
        telling: Bools = self.shares[STRANGERS, :-1] @ level.AGREES < _TELLING
        return telling

    def stability(self, kind: int, alike: Bools = level.AGREES) -> Floats:
        """By field, the share of a class's pairs that are `alike`, beyond that of strangers."""
        shares = self.shares @ alike
        beyond: Floats = ((shares[kind] - shares[STRANGERS]) / (1.02 - shares[STRANGERS])).clip(0)
        return beyond

    @property
    def match_weights(self) -> Floats:
        """[class, field, level]: the log of m over u, against strangers and against look-alikes.

        They are zero where a value is blank.
        """
        shares = self.shares[:, :-1]
        weights: Floats = np.log(
            shares[MATCHES] / shares[[STRANGERS, LOOK_ALIKES]], dtype=np.float32
        )
        weights[..., level.BLANK] = 0
        return weights


def _seed_likeness(sample: Sample) -> Floats:
    """How far each pair is a seed, from 0 to 1, judging by its subject and its keys alone."""
    cosine = np.nan_to_num(sample.measures[measure.COSINE, measure.SUBJECT])
    keys = sample.levels[:-1][sample.records.with_role("key")]
    alike: Floats = np.maximum(
        np.interp(cosine, _SEED_COSINES, (0, 1)), (keys == level.EQUAL).any(axis=0)
    )
    return alike


def _seeds(sample: Sample, alike: Floats) -> Floats:
    """Each pair's weight. Those of a common subject weigh less, lest one chain of shops decide."""
    pairs, namesakes = Pairs(sample.keys), sample.records.namesakes
    crowding = np.maximum(namesakes[pairs.left], namesakes[pairs.right]) / CHAINED_NAMESAKES
    weights: Floats = _shared_out(sample, alike * sample.is_fair) / np.sqrt(crowding.clip(1))
    return weights


def _shared_out(sample: Sample, weights: Floats) -> Floats:
    """Scales the weights down, so that no record's pairs add up to more than one."""
    pairs = Pairs(sample.keys)
    ends = np.array([pairs.left, pairs.right])
    held = np.bincount(ends.ravel(), np.tile(weights, 2))
    shared: Floats = weights / held[ends].max(axis=0, initial=1)
    return shared


def _counts(levels: Ints, weights: Floats | Bools | None) -> Floats:
    counts = np.array([np.bincount(row, weights, level.LEVELS) for row in levels], np.float64)
    counts[:, level.BLANK] = 0
    return counts.round(3)


def _shares(counts: Floats, expected: Floats) -> Floats:
    counts = counts + _IMAGINED * expected
    shares: Floats = counts / counts.sum(axis=1, keepdims=True)
    return shares
