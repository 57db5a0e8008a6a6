"""How often pairs with a given kind of subject are matches, as the job's other fields show it.

Two records with one rare name are nearly always a match, so such pairs show how often matches agree
in each other field. If the holders of a common name share a town a tenth as often as those do, then
at most a tenth of them are matches: it is the name of many schools. If they agree just as often, it
is the name of one supplier with many payments. The same test serves for names that are only alike.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing import levels as level
from tuplelink.scoring.comparing import measures as measure
from tuplelink.scoring.learning.sample import Sample

# Pairs are put into strata in three ways: by how many rows have their subjects, by the subjects'
# level, and by the subjects' cosine. These are the edges of the first way and of the last.
_NAMESAKES = np.array([3.5, 6.5, 13, 30, 100])
_COSINES = np.array([0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9])
BOUNDS = 6  # that a pair has: two for each way
# What each of the first strata by namesakes weighs among the surest seeds. The rarest names lead,
# and commoner ones stand in where there are few of those.
_SURENESS = np.array([1, 0.1, 0.01, 0.001])
# [sense, level]: two values may agree in the sense that they are equal, or have much in common.
SENSES = np.array([np.arange(level.LEVELS) == level.EQUAL, level.AGREES])
_IMAGINED = 3  # pairs, so that a stratum with few shows little
# A field that often differs even in the surest seeds may differ a little more in other matches, by
# this share. So one that hardly ever agrees sets no limit.
_DRIFT = 0.05


class _Tally(NamedTuple):
    """Of the fields other than the subject, all as [sense, field, stratum]."""

    agreeing: Floats  # the pairs that agree, beyond those that chance gives
    possible: Floats  # the most that this could be
    by_chance: Floats


@storable
class SubjectRates(NamedTuple):
    stability: Floats  # [sense, field]: how often the surest seeds agree, beyond chance
    bounds: Floats  # [way, bound, stratum]: of the share of matches; see `_bounds`

    @classmethod
    def of(cls, sample: Sample, strangers: Floats) -> "SubjectRates":
        """`strangers` has the share of random pairs at each level of each field."""
        sample = sample.with_copies()
        records, chance = sample.records, SENSES @ strangers[:-1].T
        weights, is_equal = _weights(sample), sample.levels[-1] == level.EQUAL
        by_namesakes, *by_likeness = _strata(records, sample.keys, sample.measures, sample.levels)

        def tally(weights: Floats, strata: Ints) -> _Tally:
            places = strata.astype(np.int64) * level.LEVELS
            counts = np.array(
                [np.bincount(places + row, weights, level.LEVELS**2) for row in sample.levels[:-1]]
            ).reshape(-1, level.LEVELS, level.LEVELS)
            counts[..., level.BLANK] = counts[records.with_role("subject")] = 0
            agreeing, filled = np.moveaxis(counts @ SENSES.T, 2, 0), counts.sum(axis=2)
            by_chance = filled * chance[..., None]
            return _Tally((agreeing - by_chance).clip(0), filled - by_chance, by_chance)

        namesakes = tally(weights * is_equal, by_namesakes)
        agreeing, possible, _ = (counts[..., : len(_SURENESS)] @ _SURENESS for counts in namesakes)
        stability = agreeing / (possible + _IMAGINED)
        tallies = [namesakes, *(tally(weights, strata) for strata in by_likeness)]
        bounds = [_bounds(counts, stability) for counts in tallies]
        return cls(stability.round(4), np.array(bounds, np.float32).round(4))

    def bounds_of(self, records: Records, keys: Ints, measures: Floats, levels: Ints) -> Floats:
        """[way and bound, pair]"""
        strata = _strata(records, keys, measures, levels)
        return np.concatenate(
            [bounds.take(at, 1) for bounds, at in zip(self.bounds, strata, strict=True)]
        )


def _bounds(tally: _Tally, stability: Floats) -> Floats:
    """[bound, stratum]: a low estimate of the share of matches, and the root of a high one.

    They are 0 and 1 where no field shows anything. The root tells a hundredth from a tenth.
    """
    expected = tally.possible * stability[..., None]  # if every pair were a match
    low = np.minimum(tally.agreeing, expected).sum(axis=(0, 1)) / (
        expected.sum(axis=(0, 1)) + len(SENSES) * _IMAGINED
    )
    # Look-alikes may share some fields, so the one that agrees least sets the limit.
    doubt = _IMAGINED + np.sqrt(tally.by_chance) + _DRIFT * (tally.possible - expected)
    high = ((tally.agreeing + doubt) / (expected + doubt)).min(axis=(0, 1), initial=1)
    return np.array([low, np.sqrt(high)])


def _strata(records: Records, keys: Ints, measures: Floats, levels: Ints) -> list[Ints]:
    """By way: each pair's stratum."""
    pairs = Pairs(keys)
    namesakes = np.maximum(records.namesakes[pairs.left], records.namesakes[pairs.right])
    cosines = np.nan_to_num(measures[measure.COSINE, measure.SUBJECT])
    return [_NAMESAKES.searchsorted(namesakes), levels[-1], _COSINES.searchsorted(cosines)]


def _weights(sample: Sample) -> Floats:
    """How many independent pairs of rows each pair of the sample stands for.

    The n rows of one subject give n - 1 of those, which are shared evenly among all their pairs.
    That includes pairs of copies, or a school that is listed six times would never be seen to keep
    its town.
    """
    pairs, records, copies = Pairs(sample.keys), sample.records, sample.copies
    ends, is_copy = np.array([pairs.left, pairs.right]), pairs.left == pairs.right
    is_equal, fair = sample.levels[-1] == level.EQUAL, sample.is_fair
    if len(records.cell) > 1:  # within one of these, few candidates match whatever their names
        fair = fair & (records.source[pairs.left] != records.source[pairs.right])
    partners = copies[ends[::-1]] * (fair & is_equal & ~is_copy)  # [end, pair]
    sampled = np.bincount(ends.ravel(), partners.ravel(), len(copies))
    rows = np.maximum(records.namesakes, copies + sampled)
    per_partner = copies * sample.drawn / rows
    of_copies = per_partner * (copies - 1)
    of_others = per_partner * (rows - copies) / sampled.clip(1)
    of_equals = np.where(is_copy, of_copies[pairs.left], (of_others[ends] * partners).sum(axis=0))
    weights: Floats = np.where(fair, np.where(is_equal, of_equals, 1), 0)
    return weights
