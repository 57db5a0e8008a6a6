"""Hashes that are the same on every machine and in every version of the libraries."""

import numpy as np

from tuplelink.compute.kernels import leaf_kernel


@leaf_kernel
def mix(value: int) -> int:
    """A hash below 2^62. It works unsigned, as the compiler assumes no signed overflow."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x2545F4914F6CDD1D)
    bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0x369DEA0F31A53F85)
    return int(np.int64((bits ^ (bits >> np.uint64(32))) >> np.uint64(2)))
