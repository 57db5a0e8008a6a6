"""One round of learning: the weights that best explain which pairs are free of rivals."""

import math

import numpy as np
from scipy.optimize import Bounds, minimize

from tuplelink.compute import Floats, kernel
from tuplelink.scoring.curves import NULLS, Curves

_WEIGHT_PULL = 2.0  # the precision with which each weight is held to its start: the brake
_INTERCEPT_PULL = 0.4  # weaker, as the overlap differs far more from job to job
_INERTIA = 0.3  # how much the present beliefs count, beside the likelihood
_ITERATIONS = 25  # each round starts from the last, so none needs to converge


def fit_curves(
    curves: Curves, anchor: Curves, design: Floats, hint: Floats, belief: Floats, weight: Floats
) -> Curves:
    """Maximises a mixture likelihood, with every curve kept rising.

    `hint` is each pair's log likelihood ratio, match against non-match, from its rivals
    alone. It does not depend on the pair's own measures, so it can stand in for a label.
    """
    # Centred and scaled, the problem is well enough conditioned for a few quasi-Newton steps.
    centre = (np.einsum("p,sp->s", weight, design) / weight.sum()).astype(np.float32)
    varies = design.min(axis=1) < design.max(axis=1)  # centred, the rest are zero throughout
    by_stretch = design[varies] - centre[varies, None]
    design = np.ascontiguousarray(by_stretch.T)
    spread = np.append(np.zeros(len(centre)), weight.sum())
    spread[:-1][varies] = np.einsum("p,ps->s", weight, design * design)
    scale = 1 / np.sqrt(_WEIGHT_PULL + 0.03 * spread)

    def unpack(point: Floats) -> tuple[Floats, Floats]:
        values = point.reshape(NULLS, -1) * scale
        return values[:, :-1], values[:, -1]

    def loss(point: Floats) -> tuple[float, Floats]:
        weights, levels = unpack(point)
        scores = _product(weights[:, varies].astype(np.float32, "C"), by_stretch) + levels[:, None]
        fitness, slopes = _fitness(scores, hint, belief, weight)
        drift = weights - anchor.weights
        shift = levels - (weights * centre).sum(1) - anchor.intercepts
        by_weight = _WEIGHT_PULL * drift - _INTERCEPT_PULL * shift[:, None] * centre
        by_weight[:, varies] -= _product(slopes, design)
        gradient = np.column_stack([by_weight, _INTERCEPT_PULL * shift - slopes.sum(axis=1)])
        penalty = _WEIGHT_PULL * (drift**2).sum() + _INTERCEPT_PULL * (shift**2).sum()
        return penalty / 2 - fitness, (gradient * scale).ravel()

    start = np.column_stack([curves.weights, curves.intercepts + (curves.weights * centre).sum(1)])
    lowest = np.tile(np.append(np.where(curves.is_step, -np.inf, 0), -np.inf), NULLS)
    highest = np.tile(np.append(np.where(curves.is_step, 0, np.inf), np.inf), NULLS)
    found = minimize(
        loss,
        (start / scale).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(lowest, highest),
        options={"maxiter": _ITERATIONS},
    )
    weights, levels = unpack(found.x)
    return curves._replace(weights=weights.copy(), intercepts=levels - (weights * centre).sum(1))


@kernel
def _fitness(scores: Floats, hint: Floats, belief: Floats, weight: Floats) -> tuple[float, Floats]:
    """The weighted log likelihood, and its slope in each score, [null, pair]."""
    total, slopes = 0.0, np.empty(scores.shape, np.float32)
    for pair in range(len(hint)):
        against = math.exp(min(-scores[0, pair], 300)), math.exp(min(-scores[1, pair], 300))
        doubt, ratio = against[0] + against[1] + 1e-300, math.exp(hint[pair])  # doubt is 1 / odds
        mixture, plain = math.log(doubt + ratio), math.log1p(doubt)
        held = (1 - belief[pair]) * math.log(doubt) - plain
        total += weight[pair] * (mixture - plain + _INERTIA * held)
        slope = ratio / (doubt + ratio) + _INERTIA * belief[pair] - (1 + _INERTIA) / (1 + doubt)
        for null in range(NULLS):
            slopes[null, pair] = against[null] / doubt * slope * weight[pair]
    return total, slopes


@kernel
def _product(left: Floats, right: Floats) -> Floats:
    """`left @ right`. Unlike BLAS, it adds in the same order on any number of threads."""
    result = np.zeros((len(left), right.shape[1]), np.float32)
    for inner in range(len(right)):
        for row in range(len(left)):
            factor = left[row, inner]
            for column in range(right.shape[1]):
                result[row, column] += factor * right[inner, column]
    return result
