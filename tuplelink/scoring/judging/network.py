"""Small neural networks, kept as plain numbers.

Unlike a linear algebra library, these kernels add in one order whatever the batch and the threads,
so a pair gets the same score wherever it is scored.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, inner_kernel, kernel

BLOCK = 256  # pairs, whose values stay in the processor's cache while a layer is applied

_LINE_BYTES = 64  # of the processor's cache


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
def block_rows(count: int) -> Floats:
    """Zeros: so many rows for a block of pairs, and a spare one for `add_product`.

    They start at a line of the processor's cache. A vector that spans two lines takes two loads.
    """
    room = np.zeros((count + 1) * BLOCK + _LINE_BYTES // 4, np.float32)
    skipped = (_LINE_BYTES - int(room.ctypes.data) % _LINE_BYTES) // 4
    return room[skipped : skipped + (count + 1) * BLOCK].reshape(count + 1, BLOCK)


@kernel
def _apply(weights: Floats, bias: Floats, inputs: Floats) -> Floats:
    outputs = np.empty((len(weights), inputs.shape[1]), np.float32)
    block, sums = block_rows(len(inputs)), block_rows(len(weights))
    for first in range(0, inputs.shape[1], BLOCK):
        size = min(BLOCK, inputs.shape[1] - first)
        for row in range(len(inputs)):
            copy_row(inputs[row, first:], block[row], size)
        for row in range(len(weights)):
            sums[row, :size] = bias[row]
        add_product(weights, block, sums, size)
        for row in range(len(weights)):
            copy_row(sums[row], outputs[row, first:], size)
    return outputs


@inner_kernel
def copy_row(values: Floats, place: Floats, size: int) -> None:
    for pair in range(size):
        place[pair] = values[pair]


@inner_kernel
def add_product(weights: Floats, inputs: Floats, sums: Floats, size: int) -> None:
    """Adds `weights @ inputs` to the first `size` columns of `sums`. Both are from `block_rows`.

    Each pass takes four inputs to two outputs, since loading the inputs is most of the work. If the
    outputs are odd in number, the last is worked out again in the spare row.
    """
    whole = weights.shape[1] // 4 * 4
    for output in range(0, len(weights), 2):
        upper, lower = sums[output], sums[output + 1]
        u, v = weights[output], weights[min(output + 1, len(weights) - 1)]
        for at in range(0, whole, 4):
            ua, ub, uc, ud = u[at], u[at + 1], u[at + 2], u[at + 3]
            va, vb, vc, vd = v[at], v[at + 1], v[at + 2], v[at + 3]
            first, second, third, fourth = (
                inputs[at],
                inputs[at + 1],
                inputs[at + 2],
                inputs[at + 3],
            )
            for pair in range(size):
                a, b, c, d = first[pair], second[pair], third[pair], fourth[pair]
                upper[pair] += (ua * a + ub * b) + (uc * c + ud * d)
                lower[pair] += (va * a + vb * b) + (vc * c + vd * d)
        for at in range(whole, weights.shape[1]):
            first, ua, va = inputs[at], u[at], v[at]
            for pair in range(size):
                a = first[pair]
                upper[pair] += ua * a
                lower[pair] += va * a
