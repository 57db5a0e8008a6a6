"""An inverted index of the records' keys.

A key held by too many records is dropped, so no value, however common, can cause a blow-up.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from tuplelink.candidates.keys import Keying, sources_as_indexed
from tuplelink.compute import (
    HASH_RANGE,
    Floats,
    Ints,
    Step,
    derived,
    kernel,
    leaf_kernel,
    release_memory,
    spans,
    storable,
)
from tuplelink.records import Normalised

_BUCKET_RECORDS = 100_000  # the keys of this many records, some tens of MB, are sorted together
_WEIGHED_PARTS = 8  # at most, since each gives a number for every record
# A small job may read this many block members in all, which takes a fraction of a second.
_VISITS = 4e7
# A record of a large job may read this many for each source, so that the work grows linearly.
_VISITS_PER_SOURCE = 80
_MOST_VISITS = 20_000  # for each record; a tenth of this must fit a block's 16-bit size


@storable
class Blocks(NamedTuple):
    """A block is the records that share a key."""

    sizes: Ints
    members: Ints


class Index(NamedTuple):
    buckets: Sequence[Blocks]  # by the keys' hashes
    weights: Floats  # of a block, by its size
    norms: Floats  # of each record: the root of the weight of all its blocks
    budget: int  # the most block members that one record visits


class LocalBlocks(NamedTuple):
    """The part of the index that one range of records needs: the blocks that hold any of them."""

    block_starts: Ints
    members: Ints
    record_starts: Ints  # where each of those records' entries start in `blocks`
    blocks: Ints
    weights: Floats  # this and the next are as in `Index`
    budget: int


def block_weights(sizes: Ints, records: int) -> Floats:
    weights: Floats = np.log(1 + records / sizes.clip(1)) ** 2 / np.sqrt(sizes.clip(3))
    return weights


class _Sizing(NamedTuple):
    """What the number of records decides."""

    budget: int  # this and the next are as in `Index`
    weights: Floats
    buckets: int
    runs: list[tuple[int, int, int]]  # of records: a partition, and the first and the stop in it

    @property
    def largest(self) -> int:
        """Of the blocks that are kept, so that a record can always afford ten of its blocks."""
        return self.budget // 10


def _size_index(compared: Normalised) -> _Sizing:
    count, sources = compared.size, sources_as_indexed(len(compared.sources))
    budget = int(np.clip(_VISITS / count, _VISITS_PER_SOURCE * sources, _MOST_VISITS))
    buckets = 2 << math.ceil(math.log2(max(count / _BUCKET_RECORDS, 1)))
    size = min(spans(count)[0][1], _BUCKET_RECORDS)
    runs = [
        (partition, *span)
        for partition, (first, stop) in enumerate(compared.partitions.spans)
        for span in spans(stop - first, size)
    ]
    return _Sizing(budget, block_weights(np.arange(budget + 1), count), buckets, runs)


def _make_keys(part: int, compared: Normalised, sizing: _Sizing) -> list[Ints]:
    """Deals the keys of a run of records to the buckets."""
    partition, first, stop = sizing.runs[part]
    records = compared.partitions.parts[partition]
    entries = Keying.of(records, compared.text_bytes).entries(records, first, stop, sizing.largest)
    entries += int(compared.partitions.firsts[partition])
    dealt, ends = np.empty_like(entries), np.zeros(sizing.buckets, np.int64)
    _deal(entries, (HASH_RANGE // sizing.buckets).bit_length() - 1, dealt, ends)
    return [piece.copy() for piece in np.split(dealt, ends[:-1])]


def _make_blocks(keys: list[Ints], compared: Normalised, sizing: _Sizing) -> Blocks:
    entries = np.concatenate(keys)
    keys.clear()  # which frees them before the blocks take their room
    release_memory()
    entries.sort()
    return Blocks(*_blocks(entries, compared.size.bit_length(), sizing.largest))


def _weigh_blocks(
    part: int, buckets: Sequence[Blocks], compared: Normalised, sizing: _Sizing
) -> Floats:
    totals = np.zeros(compared.size, np.float32)
    for at in range(part, len(buckets), _WEIGHED_PARTS):
        _weigh(*buckets[at], sizing.weights, totals)
    return totals


def _index(buckets: Sequence[Blocks], block_totals: Sequence[Floats], sizing: _Sizing) -> Index:
    return Index(buckets, sizing.weights, np.sqrt(reduce(np.add, block_totals)), sizing.budget)


INDEXING_STEPS = [
    derived("sizing", _size_index),
    Step("keys", _make_keys, deals="keys", parts=lambda sizing: len(sizing.runs)),
    Step("blocks", _make_blocks, ["buckets"], parts=lambda sizing: sizing.buckets),
    Step(
        "weigh blocks",
        _weigh_blocks,
        ["block_totals"],
        parts=lambda sizing: min(sizing.buckets, _WEIGHED_PARTS),
    ),
    derived("index", _index),
]


def local_blocks(index: Index, first: int, stop: int) -> LocalBlocks:
    """The blocks of records `first` to `stop`. It reads the index twice, a bucket at a time."""
    places, counts, room = [], np.zeros(stop - first, np.int64), 0
    for bucket in index.buckets:
        sizes, members = bucket
        places.append(np.flatnonzero((members >= first) & (members < stop)).astype(np.int32))
        np.add.at(counts, members.take(places[-1]) - first, 1)
        room += min(len(members), len(places[-1]) * int(sizes.max(initial=0)))
    record_starts = np.append(0, counts.cumsum())
    # The room that stays unused is never touched, and so takes no memory.
    starts, members, blocks = (
        np.empty(size, np.int32) for size in (record_starts[-1] + 1, room, record_starts[-1])
    )
    local = LocalBlocks(starts, members, record_starts, blocks, index.weights, index.budget)
    starts[0], used, ends = 0, 0, record_starts.copy()
    for bucket in index.buckets:
        used = _keep_local(bucket, places.pop(0), first, local, used, ends)
    return local._replace(block_starts=starts[: used + 1], members=members[: starts[used]])


@leaf_kernel
def _deal(entries: Ints, shift: int, dealt: Ints, ends: Ints) -> None:
    """A counting sort by the bits from `shift` up. `ends` starts as zeros."""
    for entry in entries:
        ends[entry >> shift] += 1
    used = 0
    for partition in range(len(ends)):
        ends[partition], used = used, used + ends[partition]
    for entry in entries:
        dealt[ends[entry >> shift]] = entry
        ends[entry >> shift] += 1


@kernel
def _blocks(entries: Ints, id_bits: int, largest: int) -> tuple[Ints, Ints]:
    """The sizes and members of the runs of one key that are neither too small nor too large."""
    sizes, members = np.empty(len(entries) // 2, np.int16), np.empty(len(entries), np.int32)
    count = began = used = 0
    for at in range(len(entries)):
        if at == 0 or entries[at] != entries[at - 1]:
            members[used] = entries[at] & ((1 << id_bits) - 1)
            used += 1
        if at + 1 == len(entries) or entries[at + 1] >> id_bits != entries[at] >> id_bits:
            if 2 <= used - began <= largest:
                sizes[count] = used - began
                count, began = count + 1, used
            used = began
    return sizes[:count].copy(), members[:used].copy()


@leaf_kernel
def _weigh(sizes: Ints, members: Ints, weights: Floats, totals: Floats) -> None:
    begin = 0
    for size in sizes:
        for at in range(begin, begin + size):
            totals[members[at]] += weights[size]
        begin += size


@leaf_kernel
def _keep_local(
    bucket: Blocks, places: Ints, first: int, local: LocalBlocks, used: int, ends: Ints
) -> int:
    """Adds the blocks of the members at these `places` to the `used` ones, and gives their count.

    `ends` says how far each record's list of blocks has been filled.
    """
    end, block, begin, stop = local.block_starts[used], 0, 0, 0
    for place in places:
        if place >= stop:
            while place >= stop:
                begin, stop, block = stop, stop + bucket.sizes[block], block + 1
            members, room = bucket.members[begin:stop], local.members[end:]
            for at in range(len(members)):
                room[at] = members[at]
            used, end = used + 1, end + len(members)
            local.block_starts[used] = end
        record = bucket.members[place] - first
        local.blocks[ends[record]] = used - 1
        ends[record] += 1
    return used
