"""The pairs worth scoring: for each record, its nearest few in every source."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tuplelink.compiled import Bools, Floats, Ints, kernel, leaf_kernel
from tuplelink.matching.index import Index, block_weight

_SLOTS = 2**15  # in the table of one record's neighbours; above any budget
_CLOSE = 0.15  # of the nearest neighbour in that source
_TWIN = 0.3  # the least overlap at which a record of the same source is looked at


@dataclass(frozen=True)
class Pairs:
    """Distinct pairs of records as sorted keys, left << 32 | right, with left < right."""

    keys: Ints

    @classmethod
    def of(cls, one: Ints, other: Ints) -> "Pairs":
        return cls(unique(pair_keys(one, other)))

    @property
    def left(self) -> Ints:
        return (self.keys >> 32).astype(np.int32)

    @property
    def right(self) -> Ints:
        return self.keys.astype(np.int32)

    def __len__(self) -> int:
        return len(self.keys)


class Found(NamedTuple):
    """Sorted keys of pairs, each set within the one before."""

    near: Ints  # one record is among the other's nearest in that source
    close: Ints  # and not so far behind the nearest that scoring could not change the outcome
    nearest: Ints


def merge_found(pieces: Sequence[Found]) -> Found:
    return Found(*(unique(np.concatenate(keys)) for keys in zip(*pieces, strict=True)))


def pair_keys(one: Ints, other: Ints) -> Ints:
    keys: Ints = np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other)
    return keys


def unique(keys: Ints) -> Ints:
    """Sorts in place. Much faster than np.unique, which hashes."""
    keys.sort()
    return keys[np.append(True, keys[1:] != keys[:-1])] if len(keys) else keys


def among(keys: Ints, known: Ints) -> Bools:
    """Whether each key is in the sorted array `known`."""
    if not len(known):
        return np.zeros(len(keys), np.bool_)
    found: Bools = known[np.minimum(np.searchsorted(known, keys), len(known) - 1)] == keys
    return found


def all_pairs(sizes: list[int]) -> Pairs:
    members = np.split(np.arange(sum(sizes)), np.cumsum(sizes[:-1]))
    blocks = [(a[:, None] << 32 | b).ravel() for a, b in combinations(members, 2)]
    return Pairs(unique(np.concatenate(blocks)))


def find(index: Index, source: Ints, first: int, stop: int) -> Found:
    """The neighbours of records first to stop. Small tables can afford more of them."""
    wanted = int(np.clip(250_000 / (len(source) * int(source[-1])), 3, 12))
    keys, shares = _probe(index, source, first, stop, wanted)
    return Found(*(unique(keys[shares >= least]) for least in (0, _CLOSE, 1)))


@kernel
def _probe(index: Index, source: Ints, first: int, stop: int, wanted: int) -> tuple[Ints, Floats]:
    """For records first to stop: the keys of their pairs, and each one's share of the nearest."""
    count, sources = len(source), source[-1] + 1
    found, used = np.empty((stop - first) * sources * wanted, np.int64), 0
    shares = np.empty(len(found), np.float32)
    holder, votes = np.full(_SLOTS, -1, np.int32), np.zeros(_SLOTS, np.float32)
    touched, met = np.empty(_SLOTS, np.int32), np.empty(_SLOTS, np.int32)
    worth, starts = np.empty(_SLOTS, np.float32), np.searchsorted(source, np.arange(1, sources))
    best, nearness = np.empty((sources, wanted + 1), np.int64), np.empty((sources, wanted + 1))
    weights = np.array([block_weight(max(size, 1), count) for size in range(index.budget + 1)])
    mask = min(_SLOTS, 4 << int(np.log2(index.budget))) - 1
    for record in range(first, stop):
        blocks = index.blocks[index.record_starts[record] : index.record_starts[record + 1]]
        largest, visits, seen = _affordable(index, blocks), 0, 0
        # Memory is read in loops of its own, where the waits for it overlap.
        for block in blocks:
            begin, end = index.block_starts[block], index.block_starts[block + 1]
            for at in range(begin, end if end - begin <= largest else begin):
                met[visits], worth[visits] = index.members[at], weights[end - begin]
                visits += 1
        for visit in range(visits):
            other = met[visit]
            slot = (other * 0x9E3779B1 >> 12) & mask
            while holder[slot] != other and holder[slot] >= 0:
                slot = (slot + 1) & mask
            touched[seen] = slot
            seen += holder[slot] < 0
            holder[slot] = other
            votes[slot] += worth[visit]
        for at in range(seen):
            slot = touched[at]
            met[at], worth[at] = holder[slot], votes[slot] / index.norms[holder[slot]]
            holder[slot], votes[slot] = -1, 0
        nearness[:] = 0
        for visit in range(seen):
            other, near, row, at = met[visit], worth[visit], 0, wanted
            for start in starts:
                row += other >= start
            while other != record and at and nearness[row, at - 1] < near:
                best[row, at], nearness[row, at] = best[row, at - 1], nearness[row, at - 1]
                at -= 1
            best[row, at], nearness[row, at] = other, near
        for row in range(sources):
            own = row == source[record]
            for at in range(1 if own else wanted):
                if nearness[row, at] > own * _TWIN * index.norms[record]:
                    found[used] = min(record, best[row, at]) << 32 | max(record, best[row, at])
                    shares[used] = nearness[row, at] / nearness[row, 0]
                    used += 1
    return found[:used], shares[:used]


@leaf_kernel
def _affordable(index: Index, blocks: Ints) -> int:
    """A block size such that the record's blocks up to that size fit the budget."""
    largest = index.budget
    while True:
        total = 0
        for block in blocks:
            size = index.block_starts[block + 1] - index.block_starts[block]
            total += size if size <= largest else 0
        if total <= index.budget:
            return largest
        largest = largest * 2 // 3
