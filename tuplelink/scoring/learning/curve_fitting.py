"""One round of learning: the weights that best explain which pairs are free of rivals."""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, expit, kernel
from tuplelink.scoring.learning.curves import FILLED, Curves
from tuplelink.scoring.learning.descent import minimise

_WEIGHT_PRECISION = 2.0  # of the normal prior on each weight, which is centred on zero
_INTERCEPT_PRECISION = 0.4  # weaker, as the overlap differs far more from job to job
_INERTIA = 0.3  # how much the present beliefs count, beside the likelihood
_ITERATIONS = 25  # each round starts from the last, so none needs to converge


class Observations(NamedTuple):
    """Arrays by pair."""

    design: Floats  # [segment, pair]
    offset: Floats  # the prior's log-odds
    # The log likelihood ratio, match against non-match, from the pair's rivals alone. It does not
    # depend on the pair's own measures, so it can stand in for a label.
    hint: Floats
    belief: Floats  # the present chance of a match
    weight: Floats


def fit_curves(curves: Curves, seen: Observations, rising: Bools) -> Curves:
    """Maximises a mixture likelihood. The curves of the `rising` fields may only get steeper."""
    # Centred and scaled, the problem is well enough conditioned for a few quasi-Newton steps.
    weight, varies = seen.weight, seen.design.min(axis=1) < seen.design.max(axis=1)
    centre = (np.einsum("p,sp->s", weight, seen.design[varies]) / weight.sum()).astype(np.float32)
    by_segment = seen.design[varies] - centre[:, None]
    by_pair = np.ascontiguousarray(by_segment.T)
    spread = np.append(np.einsum("p,ps->s", weight, by_pair * by_pair), weight.sum())
    scale = 1 / np.sqrt(_WEIGHT_PRECISION + 0.03 * spread)  # a pair's curvature is about 0.03

    def unpack(point: Floats) -> tuple[Floats, float, float]:
        """The weights, and the log-odds that are added at the centre and at zero."""
        weights, level = point[:-1] * scale[:-1], float(point[-1] * scale[-1])
        return weights, level, level - float((weights * centre).sum())

    def loss(point: Floats) -> tuple[float, Floats]:
        weights, level, _ = unpack(point)
        odds = seen.offset + _product(weights.astype(np.float32), by_segment) + np.float64(level)
        plain, hinted = np.logaddexp(0, odds), np.logaddexp(0, odds + seen.hint)
        fitness = weight * (hinted - plain + _INERTIA * (seen.belief * odds - plain))
        slopes = expit(odds + seen.hint) + _INERTIA * seen.belief - (1 + _INERTIA) * expit(odds)
        slopes *= weight
        gradient = np.append(
            _WEIGHT_PRECISION * weights - _product(slopes.astype(np.float32), by_pair),
            _INTERCEPT_PRECISION * level - slopes.sum(),
        )
        penalty = _WEIGHT_PRECISION * (weights**2).sum() + _INTERCEPT_PRECISION * level**2
        return penalty / 2 - fitness.sum(), gradient * scale

    start = curves.weights[varies]
    bounded = np.append(rising, False)[curves.field] & (curves.low != FILLED[0])
    point = np.append(start, curves.intercept + (start * centre).sum()) / scale
    found = minimise(loss, point, np.append(bounded[varies], False), _ITERATIONS)
    weights = np.zeros(len(varies))
    weights[varies], _, intercept = unpack(found)
    return curves._replace(weights=weights, intercept=intercept)


@kernel
def _product(vector: Floats, matrix: Floats) -> Floats:
    """`vector @ matrix`. Unlike BLAS, it adds in the same order on any number of threads."""
    result = np.zeros(matrix.shape[1], np.float32)
    for row in range(len(matrix)):
        factor = vector[row]
        for column in range(matrix.shape[1]):
            result[column] += factor * matrix[row, column]
    return result
