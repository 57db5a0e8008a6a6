"""Drops unlikely pairs by a quick estimate of their score, before they are measured.

A large job fits a regression on its sample, from the likeness of two records' sketches to their
log-odds. A pair is dropped if its estimate is below a cut-off, which is set so that nearly all the
sample's matches and rivals pass. Most of the dropped pairs are relatives, which share only part of
a record. A pair is also dropped if one of its records has a clearly better partner.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tuplelink.compute import (
    Bools,
    Floats,
    Ints,
    high_half,
    kernel,
    leaf_kernel,
    low_half,
    storable,
)
from tuplelink.records import Records
from tuplelink.scoring.comparing.sketches import LIKENESSES, likeness, sketch
from tuplelink.scoring.scored import FLOOR_ALONE

_LEAST_MATCHES = 4_000  # in the sample, to tell how unalike the least alike one in a thousand is
_ESTIMATED_FROM = 15_000  # records; with fewer, measuring every pair takes a fraction of a second
_LOST_MATCHES, _LOST_RIVALS = 0.0005, 0.03  # the shares of the sample's that may be dropped
_CLEAR = 0  # the estimate, in log-odds, above which a partner may be clear
_UNDOUBTED = 1.5  # log-odds; a less likely pair that trails a clear partner would lose to it anyway
_LEAST_LEAD = 7  # log-odds; a rival that is further behind changes no confidence by a thousandth
_FITTED_LOG_ODDS = (-20, 12)  # beyond these, how much further a pair lies is of no interest
_NO_PAIR = -128  # below any estimate


@storable
class Estimated(NamedTuple):
    """Arrays by pair."""

    keys: Ints
    estimates: Ints
    likeness: Ints  # [pair, field], of the field's own two values

    @classmethod
    def join(cls, pieces: Iterable["Estimated"]) -> "Estimated":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def take(self, chosen: Ints) -> "Estimated":
        return Estimated(self.keys[chosen], self.estimates[chosen], self.likeness.take(chosen, 0))

    def standing(self, best: Ints, source: Ints, lead: int) -> tuple[Bools, Bools]:
        """Which pairs are far behind a clear partner, and which are far ahead of every rival.

        `best` is what `best_estimates` gives, and `lead` is the screen's.
        """
        first, second = _at_both_ends(best, source, self.keys)
        behind = first > np.maximum(self.estimates + np.int16(lead), _CLEAR)
        return behind, (first == self.estimates) & (second < self.estimates - np.int16(lead))


@storable
class Screen(NamedTuple):
    weights: Floats  # [view, field, likeness], which add up to the estimate
    least_estimate: float
    lead: int  # of one estimate over another, from which the second is far behind

    @staticmethod
    def is_worthwhile(records: Records) -> bool:
        return records.job_size >= _ESTIMATED_FROM

    @classmethod
    def fit(cls, records: Records, keys: Ints, odds: Floats) -> "Screen | None":
        """From a sample of pairs with their log-odds. None if too few of them are matches."""
        matches = odds > 0
        if matches.sum() < _LEAST_MATCHES:
            return None
        alike = likeness(sketch(records), records.source, records.cell, keys)
        weights = _least_squares(alike, odds.clip(*_FITTED_LOG_ODDS))
        estimates = _estimates(weights, alike)
        least = min(
            np.quantile(estimates[matches], _LOST_MATCHES),
            np.quantile(estimates[odds > FLOOR_ALONE], _LOST_RIVALS),
        )
        # It needs a longer lead as the estimates are worse, and where a source repeats.
        pairs = Estimated(keys, _rounded(estimates), alike[0].T)
        first, _ = _at_both_ends(best_estimates([pairs], records.source), records.source, keys)
        trailing = (first - estimates) * (first > _CLEAR) * (odds > _UNDOUBTED)
        lead = max(_LEAST_LEAD, math.ceil(np.quantile(trailing[matches], 1 - _LOST_MATCHES)))
        return cls(weights, float(least), lead)

    def promising(self, records: Records, keys: Ints) -> Estimated:
        return self.by_sketches(sketch(records), records.source, records.cell, keys)

    def by_sketches(self, sketches: Ints, source: Ints, cell: Ints, keys: Ints) -> Estimated:
        """As `promising`, with the records' sketches and two of their members."""
        alike = likeness(sketches, source, cell, keys)
        estimates = _estimates(self.weights, alike)
        kept = np.flatnonzero(estimates >= self.least_estimate)
        return Estimated(keys[kept], _rounded(estimates[kept]), alike[0].T.take(kept, 0))


def best_estimates(parts: Iterable[Estimated], source: Ints) -> Ints:
    """[record, source, place]: the two best estimates of its pairs with that source."""
    best = np.full((len(source), source.max(initial=0) + 1, 2), _NO_PAIR, np.int8)
    for part in parts:
        _keep_two_best(best, source, part.keys, part.estimates)
    return best


def warm_screening(records: Records) -> None:
    """Compiles its kernels, which no small job reaches. Takes any two records or more."""
    keys = np.ones(1, np.int64)
    alike = likeness(sketch(records), records.source, records.cell, keys)
    screen = Screen(_least_squares(alike, np.zeros(1)), -np.inf, _LEAST_LEAD)
    best_estimates([screen.promising(records, keys)], records.source)


@leaf_kernel
def _keep_two_best(best: Ints, source: Ints, keys: Ints, estimates: Ints) -> None:
    for pair, value in enumerate(estimates):
        left, right = keys[pair] >> 32, keys[pair] & 0xFFFFFFFF
        for two in (best[left, source[right]], best[right, source[left]]):
            two[0], two[1] = max(two[0], value), max(two[1], min(two[0], value))


def _at_both_ends(best: Ints, source: Ints, keys: Ints) -> Ints:
    """[place, pair]: the greater of its two records' estimates."""
    left, right, places = high_half(keys), low_half(keys), best.reshape(-1, 2)
    ends = (a * best.shape[1] + source[b] for a, b in ((left, right), (right, left)))
    greater: Ints = np.maximum(*(places.take(end, 0) for end in ends)).T
    return greater


def _estimates(weights: Floats, alike: Ints) -> Floats:
    total = np.zeros(alike.shape[2], np.float32)
    for by_likeness, at in zip(np.concatenate(weights), np.concatenate(alike), strict=True):
        total += by_likeness.take(at)
    return total


def _rounded(estimates: Floats) -> Ints:
    return estimates.round().clip(-100, 100).astype(np.int8)


def _least_squares(alike: Ints, odds: Floats) -> Floats:
    """With a ridge of one pair, for the steps of likeness that few pairs are at."""
    terms = np.concatenate(alike)
    together = _cooccurrences(terms)
    sums = np.concatenate([np.bincount(term, odds, LIKENESSES) for term in terms])
    weights = np.linalg.solve(together + np.triu(together, 1).T + np.eye(len(sums)), sums)
    # Rounded, so that no library's last digits change a pair.
    return weights.reshape(2, -1, LIKENESSES).round(3).astype(np.float32)


@kernel
def _cooccurrences(terms: Ints) -> Ints:
    """The upper triangle of the Gram matrix of the terms' indicators."""
    counts = np.zeros((len(terms) * LIKENESSES, len(terms) * LIKENESSES), np.int32)
    for i in range(len(terms)):
        for j in range(i, len(terms)):
            for pair in range(terms.shape[1]):
                counts[i * LIKENESSES + terms[i, pair], j * LIKENESSES + terms[j, pair]] += 1
    return counts
