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
_HALF_SAY = 50  # pairs in the smaller class, at which the model has half of that say


@storable
class Contrast(NamedTuple):
    weights: Floats  # [field, level]: log-odds, and zero where a value is blank
    intercept: float
    say: float  # its share of a score

    @classmethod
    def fit(cls, levels: Ints, believed: Floats) -> "Contrast":
        """`levels` are by [field, pair], and `believed` is the prior's log-odds of each pair."""
        plausible = believed > FLOOR_ALONE
        levels, believed = levels.compress(plausible, 1), believed[plausible]
        odds = believed
        for _ in range(_ROUNDS):
            fitted = cls._counted(levels, expit(odds))
            odds = fitted.blend(believed, fitted.weigh(levels)[0])
        return fitted

    @classmethod
    def _counted(cls, levels: Ints, match: Floats) -> "Contrast":
        classes = np.array([match, 1 - match])
        counts = np.array([[np.bincount(own, c, LEVELS) for own in levels] for c in classes], float)
        counts[..., BLANK] = 0
        pooled = counts.sum(axis=0) + 1 / LEVELS
        counts += _POOLED * pooled / pooled.sum(axis=1, keepdims=True)
        weights = np.subtract(*np.log(counts / counts.sum(axis=2, keepdims=True)))
        weights[:, BLANK] = 0
        sizes = classes.sum(axis=1) + 1
        say = _MOST_SAY * sizes.min() / (sizes.min() + _HALF_SAY)
        return cls(weights.astype(np.float32), float(np.subtract(*np.log(sizes))), float(say))

    def weigh(self, levels: Ints) -> tuple[Floats, Floats]:
        """Each pair's log-odds, and each field's part in it."""
        parts = np.take_along_axis(self.weights, levels, axis=1)
        return parts.sum(axis=0) + self.intercept, parts

    def blend(self, other: Floats, own: Floats) -> Floats:
        return other + self.say * (own - other)
