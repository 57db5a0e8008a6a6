"""Hashes that are the same on every machine and in every version of the libraries."""

import numpy as np
import polars as pl

from tuplelink.compute.kernels import Ints, kernel, leaf_kernel

HASH_RANGE = 2**62


@leaf_kernel
def mix(value: int) -> int:
    """A hash below HASH_RANGE. It works unsigned, as the compiler assumes no signed overflow."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x2545F4914F6CDD1D)
    bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0x369DEA0F31A53F85)
    return int(np.int64((bits ^ (bits >> np.uint64(32))) >> np.uint64(2)))


def hash_texts(texts: pl.Series) -> Ints:
    """A hash below HASH_RANGE of each text, with null taken as empty.

    Polars has a hash too, but may change it between versions, and our samples with it.
    """
    texts = texts.fill_null("")
    data = np.frombuffer(texts.str.join("").cast(pl.Binary).item(), np.uint8)
    return _hash_pieces(data, texts.str.len_bytes().to_numpy(writable=True))


@kernel
def _hash_pieces(data: Ints, lengths: Ints) -> Ints:
    """FNV-1a, then mixed, as FNV alone leaves short texts close together."""
    hashes, start = np.empty(len(lengths), np.int64), 0
    for piece in range(len(lengths)):
        bits = np.uint64(0xCBF29CE484222325)
        for at in range(start, start + lengths[piece]):
            bits = (bits ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
        hashes[piece], start = mix(int(np.int64(bits))), start + lengths[piece]
    return hashes
