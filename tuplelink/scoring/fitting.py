"""One round of learning: the weights that best explain which pairs are free of rivals."""

import math

import numpy as np
from scipy.optimize import Bounds, minimize

from tuplelink.compute import Floats, kernel
from tuplelink.scoring.model import RIVALS, Model

_PRIOR_PULL = 2.0  # precision of each weight's prior
_INTERCEPT_PULL = 0.4
_INERTIA = 0.3  # how much the present beliefs count, beside the likelihood
_ITERATIONS = 25


def fit(
    model: Model, prior: Model, design: Floats, hint: Floats, belief: Floats, weight: Floats
) -> Model:
    """Maximises a mixture likelihood, with every curve kept rising.

    `hint` is each pair's log likelihood ratio, match against non-match, from its rivals
    alone. It does not depend on the pair's own measures, so it can stand in for a label.
    """
    # Centred and scaled, the problem is well enough conditioned for a few quasi-Newton steps.
    centre = (np.einsum("p,ps->s", weight, design) / weight.sum()).astype(np.float32)
    varies = design.min(axis=0) < design.max(axis=0)  # centred, the rest are zero throughout
    design = np.compress(varies, design, axis=1) - centre[varies]
    by_stretch = np.ascontiguousarray(design.T)
    spread = np.append(np.zeros(len(centre)), weight.sum())
    spread[:-1][varies] = np.einsum("p,ps->s", weight, design * design)
    scale = 1 / np.sqrt(_PRIOR_PULL + 0.03 * spread)

    def unpack(point: Floats) -> tuple[Floats, Floats]:
        values = point.reshape(RIVALS, -1) * scale
        return values[:, :-1], values[:, -1]

    def loss(point: Floats) -> tuple[float, Floats]:
        weights, levels = unpack(point)
        scores = _product(weights[:, varies].astype(np.float32, "C"), by_stretch) + levels[:, None]
        fitness, slopes = _fitness(scores, hint, belief, weight)
        drift = weights - prior.weights
        shift = levels - (weights * centre).sum(1) - prior.intercepts
        by_weight = _PRIOR_PULL * drift - _INTERCEPT_PULL * shift[:, None] * centre
        by_weight[:, varies] -= _product(slopes, design)
        gradient = np.column_stack([by_weight, _INTERCEPT_PULL * shift - slopes.sum(axis=1)])
        penalty = _PRIOR_PULL * (drift**2).sum() + _INTERCEPT_PULL * (shift**2).sum()
        return penalty / 2 - fitness, (gradient * scale).ravel()

    start = np.column_stack([model.weights, model.intercepts + (model.weights * centre).sum(1)])
    lowest = np.tile(np.append(np.where(model.is_step, -np.inf, 0), -np.inf), RIVALS)
    highest = np.tile(np.append(np.where(model.is_step, 0, np.inf), np.inf), RIVALS)
    found = minimize(
        loss,
        (start / scale).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(lowest, highest),
        options={"maxiter": _ITERATIONS},
    )
    weights, levels = unpack(found.x)
    return model._replace(weights=weights.copy(), intercepts=levels - (weights * centre).sum(1))


@kernel
def _fitness(scores: Floats, hint: Floats, belief: Floats, weight: Floats) -> tuple[float, Floats]:
    """The weighted log likelihood, and its slope in each score, [rival, pair]."""
    total, slopes = 0.0, np.empty(scores.shape, np.float32)
    for pair in range(len(hint)):
        against = math.exp(min(-scores[0, pair], 300)), math.exp(min(-scores[1, pair], 300))
        doubt, ratio = against[0] + against[1] + 1e-300, math.exp(hint[pair])  # doubt is 1 / odds
        mixture, plain = math.log(doubt + ratio), math.log1p(doubt)
        held = (1 - belief[pair]) * math.log(doubt) - plain
        total += weight[pair] * (mixture - plain + _INERTIA * held)
        slope = ratio / (doubt + ratio) + _INERTIA * belief[pair] - (1 + _INERTIA) / (1 + doubt)
        for rival in range(RIVALS):
            slopes[rival, pair] = against[rival] / doubt * slope * weight[pair]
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
