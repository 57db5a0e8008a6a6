"""A job's records in runs of consecutive numbers, so that no step need hold them all."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from tuplelink.compute.kernels import Ints
from tuplelink.compute.keys import high_half, key_of, low_half
from tuplelink.compute.steps import Value

_Taken = TypeVar("_Taken")

PARTITION_RECORDS = 250_000  # some tens of megabytes, once they are packed
_TILE_PAIRS = 200_000  # whose records take about as much as a partition's
_PARTS = 32  # enough to keep several workers evenly busy
_LEAST_PART = 2_000  # records or pairs; below this, handing a part over costs more than it saves
_MOST_PART = 1_000_000  # bounds a part's memory, and the work that is lost with a worker


def spans(count: int, size: int | None = None) -> list[tuple[int, int]]:
    """The first and the stop of each part of `count` items."""
    size = size or min(max(-(-count // _PARTS), _LEAST_PART), _MOST_PART)
    return [(first, min(first + size, count)) for first in range(0, max(count, 1), size)]


class LazySequence(Sequence[Value]):
    """It holds no item, but calls `item` with the number of each that is asked for."""

    def __init__(self, count: int, item: Callable[[int], Value]) -> None:
        self._numbers, self._item = range(count), item

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, at: Any) -> Any:
        return self._item(self._numbers[at])

    def __iter__(self) -> Iterator[Value]:
        return map(self._item, self._numbers)


class Partitions(NamedTuple, Generic[Value]):
    """Something of each record, as one value for each partition."""

    firsts: Ints  # each partition's first record, and then the count of all
    parts: Sequence[Value]

    @property
    def spans(self) -> list[tuple[int, int]]:
        return list(pairwise(self.firsts.tolist()))

    def gather(self, records: Ints, take: Callable[[Value, Ints], _Taken]) -> Iterator[_Taken]:
        """What `take` makes of their rows in each partition that has any. `records` rise."""
        cuts = records.searchsorted(self.firsts).tolist()
        for at, (begin, end) in enumerate(pairwise(cuts)):
            if begin < end or not (at or len(records)):
                yield take(self.parts[at], records[begin:end] - self.firsts[at])


def renumbered(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """The records of these pairs in order, and the pairs by their places among those."""
    left, right, present = high_half(keys), low_half(keys), np.zeros(count, np.bool_)
    present[left] = present[right] = True
    records, place = np.flatnonzero(present), np.empty(count, np.int32)
    place[records] = np.arange(len(records))
    return records, key_of(place[left], place[right])


def numbered_back(keys: Ints, records: Ints) -> Ints:
    """Undoes `renumbered`."""
    return key_of(records[high_half(keys)], records[low_half(keys)])


def by_first_end(keys: Ints, firsts: Ints) -> list[slice]:
    """Of sorted keys, those whose left record is in each run of records."""
    return [slice(*cut) for cut in pairwise(keys.searchsorted(firsts.astype(np.int64) << 32))]


def by_either_end(left: Ints, right: Ints, count: int) -> list[Ints]:
    """For each label up to `count`, the positions in order of the pairs that have it at an end."""
    at = np.arange(len(left))
    if count == 1:
        return [at]
    apart = left != right
    entries = np.append(key_of(left, at), key_of(right[apart], at[apart]))
    entries.sort()
    return [low_half(entries[cut]) for cut in by_first_end(entries, np.arange(count + 1))]


def partition_of(records: Ints, firsts: Ints) -> Ints:
    return firsts[1:-1].searchsorted(records, "right")


def partition_firsts(chunk_firsts: Ints) -> Ints:
    """Whole chunks make a partition. Both go by their first records, and then the count of all."""
    starts = np.unique(chunk_firsts[:-1] // PARTITION_RECORDS, return_index=True)[1]
    return np.append(chunk_firsts[starts], chunk_firsts[-1])


def by_either_partition(keys: Ints, firsts: Ints) -> list[Ints]:
    """For each partition, the positions in order of the pairs that have a record in it."""
    ends = (partition_of(end(keys), firsts) for end in (high_half, low_half))
    return by_either_end(next(ends), next(ends), len(firsts) - 1)


def tiles(keys: Ints) -> Iterator[Ints]:
    """Cuts pairs by their right records, so that each piece needs few partitions. Keeps order."""
    right, count = low_half(keys), len(keys) // _TILE_PAIRS + 1
    if count == 1:
        yield keys
        return
    cuts = np.quantile(right[:: len(keys) // 1_000 + 1], np.arange(1, count) / count)
    for low, high in pairwise([0, *cuts.astype(np.int64), np.inf]):
        yield keys.compress((right >= low) & (right < high))
