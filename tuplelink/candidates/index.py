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
    Later,
    Runner,
    kernel,
    leaf_kernel,
    release_memory,
    spans,
    storable,
)
from tuplelink.records import Normalised

_BUCKET_RECORDS = 100_000  # whose keys, some tens of megabytes, are made or sorted together
_WEIGHED_PARTS = 8  # at most, since each gives a number for every record
_VISITS = 4e7  # block members that a small job's records visit in all: a fraction of a second
_VISITS_PER_SOURCE = 80  # for each record of a large job, whose work then grows with its size alone
_MOST_VISITS = 20_000  # for each record; a tenth of this must fit a block's 16-bit size


@storable
class Blocks(NamedTuple):
    """A block is the records that share a key."""

    sizes: Ints
    members: Ints


class Index(NamedTuple):
    buckets: Sequence[Later[Blocks]]  # by the keys' hashes
    weights: Floats  # of a block, by its size
    norms: Later[Floats]  # of each record: the root of the weight of all its blocks
    budget: int  # the most block members that one record visits


class LocalBlocks(NamedTuple):
    """The blocks that hold any of a run of records."""

    block_starts: Ints
    members: Ints
    record_starts: Ints  # of each of those records, in the next
    blocks: Ints
    weights: Floats  # this and the next are as in `Index`
    budget: int


def block_weights(sizes: Ints, records: int) -> Floats:
    weights: Floats = np.log(1 + records / sizes.clip(1)) ** 2 / np.sqrt(sizes.clip(3))
    return weights


def build_index(compared: Normalised, runner: Runner) -> Index:
    """Each part of the records deals its keys to buckets, in which the blocks are found."""
    count, sources = compared.size, sources_as_indexed(len(compared.sources))
    budget = int(np.clip(_VISITS / count, _VISITS_PER_SOURCE * sources, _MOST_VISITS))
    largest = budget // 10  # so that a record can always afford ten of its blocks
    weights = block_weights(np.arange(budget + 1), count)
    buckets = 2 << math.ceil(math.log2(max(count / _BUCKET_RECORDS, 1)))
    shift = (HASH_RANGE // buckets).bit_length() - 1
    size = min(spans(count)[0][1], _BUCKET_RECORDS)
    parts = [
        (partition, first, *span)
        for partition, (first, stop) in zip(
            compared.partitions.parts, compared.partitions.spans, strict=True
        )
        for span in spans(stop - first, size)
    ]

    def make_keys(part: int) -> list[Ints]:
        partition, offset, first, stop = parts[part]
        records = partition()
        entries = Keying.of(records, compared.text_bytes()).entries(records, first, stop, largest)
        entries += offset
        dealt, ends = np.empty_like(entries), np.zeros(buckets, np.int64)
        _deal(entries, shift, dealt, ends)
        return [piece.copy() for piece in np.split(dealt, ends[:-1])]

    def make_blocks(bucket: int) -> Blocks:
        entries = np.concatenate(keys(bucket))
        release_memory()
        entries.sort()
        return Blocks(*_blocks(entries, count.bit_length(), largest))

    def weigh(part: int) -> Floats:
        totals = np.zeros(count, np.float32)
        for bucket in blocks[part::_WEIGHED_PARTS]:
            _weigh(*bucket(), weights, totals)
        return totals

    keys = runner.deal("keys", make_keys, len(parts))
    blocks = runner.map("blocks", make_blocks, buckets)
    totals = runner.map("weigh blocks", weigh, min(buckets, _WEIGHED_PARTS))
    norms = runner.derive(
        lambda: np.sqrt(reduce(np.add, (fetch_total() for fetch_total in totals)))
    )
    return Index(blocks, weights, norms, budget)


def local_blocks(index: Index, first: int, stop: int) -> LocalBlocks:
    """For records first to stop. It reads the index twice, a bucket at a time."""
    places, counts, room = [], np.zeros(stop - first, np.int64), 0
    for bucket in index.buckets:
        sizes, members = bucket()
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
        used = _keep_local(bucket(), places.pop(0), first, local, used, ends)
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
