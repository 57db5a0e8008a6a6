"""Small neural networks, kept as plain numbers.

Unlike a linear algebra library, these kernels add in one order whatever the batch and the threads,
so a pair gets the same score wherever it is scored.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, inner_kernel, kernel

BLOCK = 256  # pairs, whose values stay in the processor's cache while a layer is applied


class Layer(NamedTuple):
    weights: Floats  # [output, input]
    bias: Floats  # [output]

    def __call__(self, inputs: Floats) -> Floats:
        """From [input, pair] to [output, pair]."""
        if len(inputs) != self.weights.shape[1]:  # the kernel would read beyond the weights
            raise ValueError("the prior was fitted on other inputs; see docs/scoring.md")
        return _apply(self.weights, self.bias, np.ascontiguousarray(inputs, np.float32))


def forward(layers: Sequence[Layer], inputs: Floats) -> Floats:
    """The one output of the last layer. Those of the others are rectified."""
    for layer in layers[:-1]:
        inputs = layer(inputs)
        np.maximum(inputs, 0, out=inputs)
    outputs: Floats = layers[-1](inputs)[0]
    return outputs


@kernel
def _apply(weights: Floats, bias: Floats, inputs: Floats) -> Floats:
    outputs = np.empty((len(weights), inputs.shape[1]), np.float32)
    block = np.zeros((len(inputs), BLOCK), np.float32)
    sums = np.empty((len(weights), BLOCK), np.float32)
    for first in range(0, inputs.shape[1], BLOCK):
        size = min(BLOCK, inputs.shape[1] - first)
        for row in range(len(inputs)):
            copy_row(inputs[row, first:], block[row], size)
        for row in range(len(sums)):
            sums[row] = bias[row]
        add_product(weights, block, sums, size)
        for row in range(len(sums)):
            copy_row(sums[row], outputs[row, first:], size)
    return outputs


@inner_kernel
def copy_row(values: Floats, place: Floats, size: int) -> None:
    for pair in range(size):
        place[pair] = values[pair]


@inner_kernel
def add_product(weights: Floats, inputs: Floats, sums: Floats, size: int) -> None:
    """Adds `weights @ inputs` to the first `size` columns of `sums`, four inputs at a time."""
    whole = len(inputs) // 4 * 4
    for output in range(len(sums)):
        total, row = sums[output], weights[output]
        for at in range(0, whole, 4):
            wa, wb, wc, wd = row[at], row[at + 1], row[at + 2], row[at + 3]
            if wa == wb == wc == wd == 0:  # as between the fits that a prior is the mean of
                continue
            a, b, c, d = inputs[at], inputs[at + 1], inputs[at + 2], inputs[at + 3]
            for pair in range(size):
                total[pair] += (wa * a[pair] + wb * b[pair]) + (wc * c[pair] + wd * d[pair])
        for at in range(whole, len(inputs)):
            a, wa = inputs[at], row[at]
            for pair in range(size):
                total[pair] += wa * a[pair]
