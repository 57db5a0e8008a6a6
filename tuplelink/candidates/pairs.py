"""A pair of records is one 64-bit key, so that sets of pairs are sorted arrays."""

from dataclasses import dataclass

import numpy as np

from tuplelink.compute import Bools, Ints, high_half, key_of, storable


@storable
@dataclass(frozen=True)
class Pairs:
    """Distinct pairs of records as sorted keys, left << 32 | right, with left < right."""

    keys: Ints

    @classmethod
    def of(cls, one: Ints, other: Ints) -> "Pairs":
        return cls(unique(pair_keys(one, other)))

    @property
    def left(self) -> Ints:
        return (high_half(self.keys)).astype(np.int32)

    @property
    def right(self) -> Ints:
        return self.keys.astype(np.int32)

    def __len__(self) -> int:
        return len(self.keys)


def pair_keys(one: Ints, other: Ints) -> Ints:
    keys: Ints = key_of(np.minimum(one, other), np.maximum(one, other))
    return keys


def unique(keys: Ints) -> Ints:
    """Sorts in place. Much faster than np.unique, which hashes."""
    keys.sort()
    first = np.ones(len(keys), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    return keys[first]


def among(keys: Ints, known: Ints) -> Bools:
    """Whether each key is in the sorted array `known`."""
    if not len(known):
        return np.zeros(len(keys), np.bool_)
    found: Bools = known.take(known.searchsorted(keys), mode="clip") == keys
    return found


def all_pairs(count: int) -> Pairs:
    return Pairs(key_of(*np.triu_indices(count, 1)))
