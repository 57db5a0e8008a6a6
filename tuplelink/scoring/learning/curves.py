"""What a job adds to the prior's log-odds: for each measure of each field, a curve.

A curve is straight between its knots. All are flat until `adaptation` has fitted them.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, kernel, storable
from tuplelink.scoring.comparing import measures as measure

# From disagreement to agreement, and closest where most doubtful pairs lie.
_KNOTS = {
    measure.CONTAINED: (0, 0.3, 0.55, 0.8, 1),
    measure.COVERED: (0, 0.3, 0.55, 0.8, 1),
    measure.SPELLING: (0.1, 0.3, 0.5, 0.7, 0.85, 1),
    measure.COSINE: (0, 0.15, 0.35, 0.6, 1),
    measure.RARITY: (0, 3, 6, 10, 16, 30),
    measure.ELSEWHERE: (0, 4, 10, 20),
    measure.NEARNESS: (0, 1.5, 3, 5, 8, 12),
    measure.CONFLICT: (2, 1, 0.15, 0),
    measure.SUBSTITUTED: (1, 0),
}
_RECORD_KNOTS = (0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1)  # of the whole record's cosine
# Knots below every value, so that the segment between them tells a value from a blank.
FILLED = (-2, -1)


@storable
class Curves(NamedTuple):
    """A segment adds its weight times the share of it that the measure has passed."""

    measure: Ints  # of each segment
    field: Ints
    low: Floats
    high: Floats
    weights: Floats
    intercept: float

    @classmethod
    def flat(cls, fields: int) -> "Curves":
        curves = [*_KNOTS.items(), (measure.CONTAINED, FILLED), (measure.NEARNESS, FILLED)]
        segments = [
            (name, field, *ends)
            for field in range(fields)
            for name, knots in curves
            for ends in pairwise(knots)
        ]
        segments += [(measure.COSINE, fields, *ends) for ends in pairwise(_RECORD_KNOTS)]
        names, owners, low, high = map(np.array, zip(*segments, strict=True))
        ends = low.astype(np.float32), high.astype(np.float32)
        return cls(names, owners, *ends, np.zeros(len(names)), 0.0)

    def design(self, measures: Floats) -> Floats:
        """The design matrix, [segment, pair]."""
        low, high = self.low[:, None], self.high[:, None]
        shares: Floats = np.fmax((measures[self.measure, self.field] - low) / (high - low), 0)
        return np.minimum(shares, 1)

    def log_odds(self, measures: Floats) -> tuple[Floats, Floats]:
        """What they add to each pair's, and each field's part in that as [field, pair]."""
        parts = _sum_by_field(self, measures)
        return parts.sum(axis=0) + np.float32(self.intercept), parts[:-1]


@kernel
def _sum_by_field(curves: Curves, measures: Floats) -> Floats:
    """[field, pair], with the whole record as a last field."""
    parts = np.zeros((measures.shape[1] - 1, measures.shape[2]), np.float32)
    none, whole = np.float32(0), np.float32(1)
    for at, field in enumerate(curves.field):
        values, low, part = measures[curves.measure[at], field], curves.low[at], parts[field]
        slope, weight = whole / (curves.high[at] - low), np.float32(curves.weights[at])
        for pair in range(len(values) if weight else 0):
            share = (values[pair] - low) * slope
            share = share if share > none else none
            part[pair] += weight * (share if share < whole else whole)
    return parts
