"""Two numbers in one 64-bit key, so that a set of pairs is a sorted array. Kernels shift inline."""

import numpy as np

from tuplelink.compute.kernels import Ints


def key_of(high: Ints, low: Ints) -> Ints:
    keys: Ints = high.astype(np.int64, copy=False) << 32 | low
    return keys


def high_half(keys: Ints) -> Ints:
    return keys >> 32


def low_half(keys: Ints) -> Ints:
    return keys & 0xFFFFFFFF
