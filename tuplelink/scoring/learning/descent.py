"""Projected L-BFGS. SciPy's takes longer to import than a small job takes to run."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from tuplelink.compute import Bools, Floats

_MEMORY = 10  # steps, as in SciPy's
_SUFFICIENT = 1e-4  # of the fall that the slope promises, in Armijo's condition
_HALVINGS = 20  # of a step, after which rounding hides any fall
_SETTLED = 1e-7  # a smaller share of the loss is below the precision of its terms

_Step = tuple[Floats, Floats]  # the change of the point, and of the gradient


def minimise(
    loss: Callable[[Floats], tuple[float, Floats]], start: Floats, positive: Bools, steps: int
) -> Floats:
    """`loss` gives its value and gradient. The `positive` coordinates stay at zero or above."""
    least, history = np.where(positive, 0, -np.inf), deque[_Step](maxlen=_MEMORY)
    point = np.maximum(start, least)
    value, gradient = loss(point)
    for _ in range(steps):
        free = (point > least) | (gradient < 0)
        direction = -_over_curvature(gradient * free, [(s * free, y * free) for s, y in history])
        for halvings in range(_HALVINGS):
            moved = np.maximum(point + direction / 2**halvings, least)
            lower, slope = loss(moved)
            if lower <= value + _SUFFICIENT * min(_dot(gradient, moved - point), 0):
                break
        else:
            break
        history.append((moved - point, slope - gradient))
        point, fall, value, gradient = moved, value - lower, lower, slope
        if fall <= _SETTLED * max(abs(value), 1):
            break
    return point


def _over_curvature(gradient: Floats, history: Sequence[_Step]) -> Floats:
    """The two-loop recursion. With no history, the step is at most of unit length."""
    convex = [(s, y, curvature) for s, y in history if (curvature := _dot(s, y)) > 0]
    if not convex:
        return gradient / max(np.sqrt(_dot(gradient, gradient)), 1.0)
    shares = []
    for s, y, curvature in reversed(convex):
        shares.append(_dot(s, gradient) / curvature)
        gradient = gradient - shares[-1] * y
    _, y, curvature = convex[-1]
    step = gradient * (curvature / _dot(y, y))
    for (s, y, curvature), share in zip(convex, reversed(shares), strict=True):
        step += (share - _dot(y, step) / curvature) * s
    return step


def _dot(one: Floats, other: Floats) -> float:
    """Unlike BLAS, it adds in the same order on any number of threads."""
    return float(np.add.reduce(one * other))
