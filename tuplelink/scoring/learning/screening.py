"""Drops unlikely pairs by their trigram cosines, which cost a fifth of all the measures.

A large job fits its sample's log-odds to the fields' cosines, and drops the pairs whose estimate is
below that of nearly all that matter. These are mostly relatives, which share a part of a record.
Most records then have one plain partner or none, and a pair far behind a plain one is dropped too.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, high_half, in_threads, low_half, storable
from tuplelink.records import Records
from tuplelink.scoring.comparing.measures import batches, cosines
from tuplelink.scoring.scored import FLOOR_ALONE

_LEAST_MATCHES = 4_000  # in the sample, to tell how unalike the least alike one in a thousand is
_ESTIMATED_FROM = 200_000  # records; with fewer, measuring every pair takes a second or two
_LOST_MATCHES, _LOST_RIVALS = 0.0005, 0.005  # the shares of the sample's that may be dropped
_PLAIN, _FAR_BEHIND = 0, 7  # estimates, in log-odds; one link in 10,000 is so far behind such a one
_BINS = 8  # of a cosine, beside one for a blank and one for equal values
_FITTED_LOG_ODDS = (-20, 12)  # beyond these, how much further a pair lies is of no interest


@storable
class Estimated(NamedTuple):
    keys: Ints
    estimates: Ints

    def contested(self, plain: Ints, source: Ints) -> Ints:
        """The keys of those that are far behind no plain partner of either record."""
        left, right = high_half(self.keys), low_half(self.keys)
        best = np.maximum(plain[left, source[right]], plain[right, source[left]])
        return self.keys.compress(best <= self.estimates + _FAR_BEHIND)


@storable
class Screen(NamedTuple):
    weights: Floats  # [field, bin], which add up to the estimate
    least_estimate: float

    @classmethod
    def fit(cls, records: Records, keys: Ints, odds: Floats) -> "Screen | None":
        """From a sample of pairs with their log-odds. None if the job is too small to need one."""
        matches = odds > 0
        if records.job_size < _ESTIMATED_FROM or matches.sum() < _LEAST_MATCHES:
            return None
        bins = np.hstack(in_threads(partial(_bins, records), batches(keys)))
        weights = _least_squares(bins, odds.clip(*_FITTED_LOG_ODDS))
        estimates = _estimates(weights, bins)
        least = min(
            np.quantile(estimates[matches], _LOST_MATCHES),
            np.quantile(estimates[odds > FLOOR_ALONE], _LOST_RIVALS),
        )
        return cls(weights, float(least))

    def promising(self, records: Records, keys: Ints) -> "Estimated":
        own = np.concatenate([_estimates(self.weights, _bins(records, b)) for b in batches(keys)])
        kept = own >= self.least_estimate
        return Estimated(keys[kept], own[kept].round().clip(-100, 100).astype(np.int8))


def plain_partners(parts: Iterable[Estimated], source: Ints) -> Ints:
    """[record, source]: the estimate of its plain partner there, or else the least number."""
    best = np.full((len(source), source.max(initial=0) + 1), np.iinfo(np.int8).min, np.int8)
    for keys, estimates in parts:
        plain = estimates > _PLAIN
        left, right = high_half(keys[plain]), low_half(keys[plain])
        for own, other in ((left, right), (right, left)):
            np.maximum.at(best.reshape(-1), own * best.shape[1] + source[other], estimates[plain])
    return best


def _bins(records: Records, keys: Ints) -> Ints:
    """[field, pair]. A cosine that is all but 1 has the last bin."""
    own = cosines(records, keys)[:-1].clip(0, 1)
    bins: Ints = np.fmax(own * _BINS + 1.01, 0).astype(np.uint8)
    return bins


def _estimates(weights: Floats, bins: Ints) -> Floats:
    total: Floats = np.sum([own.take(at) for own, at in zip(weights, bins, strict=True)], axis=0)
    return total


def _least_squares(bins: Ints, odds: Floats) -> Floats:
    """With a ridge of one pair, for the bins that few pairs fall in."""
    size = _BINS + 2
    together = np.block(
        [[np.bincount(a * size + b, None, size**2).reshape(size, -1) for b in bins] for a in bins]
    )
    sums = np.concatenate([np.bincount(own, odds, size) for own in bins])
    weights = np.linalg.solve(together + np.eye(len(sums)), sums).reshape(-1, size)
    return weights.round(3).astype(np.float32)  # so that no library's last digits change a pair
