"""What tells a job's matches from its look-alikes, where rivalry cannot, as repeats are rivals too.

This is Fellegi and Sunter's model, fitted by expectation maximisation on the plausible pairs alone.
Its non-matches are therefore relatives and namesakes, not strangers. Pairs that plainly conflict in
a birth date show that another given name goes with a non-match, and that carries over to pairs
which have no birth date. Left alone, the two classes can drift to any split of the pairs, so the
prior keeps an equal say in every round.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from tuplelink.compute import Floats, Ints, storable
from tuplelink.scoring.levels import BLANK, LEVELS
from tuplelink.scoring.prior import FLOOR_ALONE

_ROUNDS = 20  # the weights have then all but settled
_POOLED = 5  # pairs of both classes that are imagined in each, so that a rare level weighs little
_MOST_SAY = 0.5  # equal to the prior's
_HALF_SAY = 100  # pairs in the smaller class, at which the model has half of that say
_HALF_KNOWN = 300  # matches, among which a conflict that one in a hundred has begins to show


@storable
class Contrast(NamedTuple):
    weights: Floats  # [field, level]: log-odds, and zero where a value is blank
    intercept: float
    say: float  # its share of a score
    ignorance: float  # from 1 with no match to learn from, to 0 with very many

    @classmethod
    def unfitted(cls, fields: int) -> "Contrast":
        return cls(np.zeros((fields, LEVELS), np.float32), 0, 0, 1)

    @classmethod
    def fit(cls, levels: Ints, believed: Floats) -> "Contrast":
        """`levels` are by [pair, field], and `believed` is the prior's log-odds of each pair."""
        plausible = believed > FLOOR_ALONE
        levels, believed = levels[plausible], believed[plausible]
        odds = believed
        for _ in range(_ROUNDS):
            fitted = cls._counted(levels, expit(odds))
            odds = believed + fitted.move(believed, levels)
        return fitted

    @classmethod
    def _counted(cls, levels: Ints, match: Floats) -> "Contrast":
        classes = np.array([match, 1 - match])
        counts = np.array(
            [[np.bincount(own, c, LEVELS) for own in levels.T] for c in classes], float
        )
        counts[..., BLANK] = 0
        pooled = counts.sum(axis=0) + 1 / LEVELS
        counts += _POOLED * pooled / pooled.sum(axis=1, keepdims=True)
        weights = np.subtract(*np.log(counts / counts.sum(axis=2, keepdims=True)))
        weights[:, BLANK] = 0
        sizes = classes.sum(axis=1) + 1
        say = _MOST_SAY * sizes.min() / (sizes.min() + _HALF_SAY)
        numbers = np.subtract(*np.log(sizes)), say, _HALF_KNOWN / (sizes[0] + _HALF_KNOWN)
        return cls(weights.astype(np.float32), *map(float, numbers))

    def move(self, odds: Floats, levels: Ints) -> Floats:
        """What it adds to another opinion's log-odds."""
        moves: Floats = self.say * (self._parts(levels).sum(axis=1) + self.intercept - odds)
        return moves

    def evidence(self, other: Floats, levels: Ints) -> Floats:
        """Each field's part in the log-odds, after that move."""
        return other + self.say * (self._parts(levels) - other)

    def _parts(self, levels: Ints) -> Floats:
        return self.weights[np.arange(len(self.weights)), levels]
