"""Joins several fits into one prior that gives the mean of their log-odds.

Fits on the same jobs differ on close calls, and on jobs unlike any that they have seen. Their mean
errs less than each. They stand side by side in one wider network, with zeros between them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from tuplelink.scoring.judging.network import Layer
from tuplelink.scoring.judging.prior import Prior

_POOLINGS = 3  # of the fields' outputs: their sum, their maximum, and the whole subject's


def averaged(fits: Sequence[Prior]) -> dict[str, Any]:
    """The numbers of a prior."""
    of_measures, of_field, of_both = zip(*(fit.field for fit in fits), strict=True)
    first, *later = zip(*(fit.pair for fit in fits), strict=True)
    first_of_context, *later_of_context = zip(*(fit.context for fit in fits), strict=True)
    layers = {
        "field": [_on_same_inputs(of_measures), _on_same_inputs(of_field), _apart(of_both)],
        "pair": [_on_pooled(first, len(of_both[0].bias)), *_to_mean(later)],
        "context": [_on_same_inputs(first_of_context), *_to_mean(later_of_context)],
    }
    return {
        name: [[part.astype(np.float64).round(5).tolist() for part in layer] for layer in network]
        for name, network in layers.items()
    }


def _on_same_inputs(layers: Sequence[Layer]) -> Layer:
    return Layer(*map(np.concatenate, zip(*layers, strict=True)))


def _apart(layers: Sequence[Layer]) -> Layer:
    """Each takes its own inputs."""
    weights, biases = zip(*layers, strict=True)
    return Layer(block_diag(*weights), np.concatenate(biases))


def _on_pooled(layers: Sequence[Layer], units: int) -> Layer:
    """Each takes its own `units` of every pooling, and all share the inputs after those."""
    cuts = units * np.arange(1, _POOLINGS + 1)
    *pooled, shared = zip(*(np.split(layer.weights, cuts, axis=1) for layer in layers), strict=True)
    weights = np.hstack([*(block_diag(*blocks) for blocks in pooled), np.vstack(shared)])
    return Layer(weights, np.concatenate([layer.bias for layer in layers]))


def _to_mean(depths: Sequence[Sequence[Layer]]) -> list[Layer]:
    *hidden, last = map(_apart, depths)
    return [*hidden, Layer(*(part.mean(axis=0, keepdims=True) for part in last))]
