"""An inverted index of the records' keys.

A key held by too many records is dropped, so no value, however common, can cause a blow-up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates.keys import Keying, sources_as_indexed
from tuplelink.compute import (
    HASH_RANGE,
    Bools,
    Floats,
    Ints,
    Later,
    Runner,
    in_threads,
    kernel,
    leaf_kernel,
    spans,
)
from tuplelink.records import Normalised

_PARTITION_RECORDS = 100_000  # whose keys, some tens of megabytes, are sorted together
_SCANNED = 2**17  # members at a time, which fit the processor's cache
_VISITS = 4e7  # block members that a small job's records visit in all: a fraction of a second
_VISITS_PER_SOURCE = 80  # for each record of a large job, whose work then grows with its size alone
_MOST_VISITS = 20_000  # for each record, which must fit the search's table


class Index(NamedTuple):
    """A block is the records that share a key."""

    block_starts: Ints
    members: Ints
    begins: Bools  # whether each member is the first of its block
    weights: Floats  # of a block, by its size
    norms: Floats  # of each record: the root of the weight of all its blocks
    budget: int  # the most block members that one record visits


def block_weights(sizes: Ints, records: int) -> Floats:
    weights: Floats = np.log(1 + records / sizes.clip(1)) ** 2 / np.sqrt(sizes.clip(3))
    return weights


def build_index(compared: Normalised, runner: Runner) -> Later[Index]:
    """Each part of the records deals its keys to partitions, in which the blocks are found."""
    count, sources = compared.size, sources_as_indexed(len(compared.sources))
    budget = int(np.clip(_VISITS / count, _VISITS_PER_SOURCE * sources, _MOST_VISITS))
    largest = budget // 10  # so that a record can always afford ten of its blocks
    partitions = 2 << math.ceil(math.log2(max(count / _PARTITION_RECORDS, 1)))
    shift, parts = (HASH_RANGE // partitions).bit_length() - 1, spans(count)

    def make_keys(part: int) -> list[Ints]:
        records = compared.records()
        entries = Keying.of(records).entries(records, *parts[part])
        dealt, ends = np.empty_like(entries), np.zeros(partitions, np.int64)
        _deal(entries, shift, dealt, ends)
        return [piece.copy() for piece in np.split(dealt, ends[:-1])]

    def make_blocks(partition: int) -> tuple[Ints, Ints]:
        entries = np.concatenate(keys(partition))
        entries.sort()
        return _blocks(entries, count.bit_length(), largest)

    keys = runner.deal("keys", make_keys, len(parts))
    blocks = runner.map("blocks", make_blocks, partitions)
    return runner.derive(lambda: _assemble(blocks, count, budget))


def _assemble(blocks: Sequence[Later[tuple[Ints, Ints]]], count: int, budget: int) -> Index:
    sizes, members = map(np.concatenate, zip(*in_threads(lambda b: b(), blocks), strict=True))
    starts: Ints = np.zeros(len(sizes) + 1, np.int32 if len(members) < 2**31 else np.int64)
    np.cumsum(sizes, dtype=starts.dtype, out=starts[1:])
    weights = block_weights(np.arange(budget + 1), count)
    begins, norms = np.zeros(len(members), np.bool_), np.zeros(count, np.float32)
    _weigh(starts, members, weights, begins, norms)
    return Index(starts, members, begins, weights, np.sqrt(norms), budget)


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


@kernel
def _weigh(starts: Ints, members: Ints, weights: Floats, begins: Bools, totals: Floats) -> None:
    for block in range(len(starts) - 1):
        begins[starts[block]] = True
        for at in range(starts[block], starts[block + 1]):
            totals[members[at]] += weights[starts[block + 1] - starts[block]]


def blocks_by_record(index: Index, first: int, stop: int) -> tuple[Ints, Ints]:
    """For records first to stop: where each one's blocks start, and those blocks."""
    slices = (index.members[begin:end] for begin, end in spans(len(index.members), _SCANNED))
    count = sum(np.count_nonzero((own >= first) & (own < stop)) for own in slices)
    found = np.empty(count + 1, np.int64)
    _own_members(index.members, index.begins, first, stop, found)
    found = found[:count]
    found.sort()
    return found.searchsorted(np.arange(stop - first + 1) << 32), found.astype(np.int32)


@kernel
def _own_members(members: Ints, begins: Bools, first: int, stop: int, found: Ints) -> None:
    used, block = 0, -1
    for at in range(len(members)):  # with no branch that the data decides
        block += begins[at]
        found[used] = (members[at] - first) << 32 | block
        used += (members[at] >= first) & (members[at] < stop)
