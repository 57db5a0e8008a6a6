"""An inverted index whose keys are words, pairs of common words, and pieces of words.

A key held by too many records is dropped, so no value, however common, can cause a blow-up.
Pairs of words take over where single words stop being rare as the tables grow. A record with few
words also has keys that join its words to a band of its amounts, which finds a payment less a fee.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, in_threads, kernel, leaf_kernel, mix, thread_count
from tuplelink.records import (
    CELL_END,
    DIGITS,
    HASH,
    LETTERS,
    MAX_WORDS,
    RARITY_UNIT,
    ROLES,
    SPACE,
    WORD_ROWS,
    Records,
    load_words,
    population,
)

_PAIRED_WORDS = 9  # a record's rarest common words, which make 36 keys
_PIECE_BYTES = 4  # the shortest piece that is still rare; a word of eight keeps one despite a typo
_MAX_PIECES = 150  # per cell, so that a long description cannot swamp the title
_PIECES_UP_TO = 12_000_000  # bytes of text; larger tables have other words to go on
_FEW_WORDS = 10  # a record with more is found by them
_BANDS = (
    48  # of an amount's rank, in two layers half a band apart: a hundredth of the ranks is near
)
_QUANTITY = ROLES.index("quantity")
_PARTITIONS = 16  # by a key's top four bits; each is sorted by itself, on any thread
_BAND_BITS = 13  # the counters of 8,192 records fit the processor's cache
_CHUNK_RECORDS = 10_000  # whose keys, a few megabytes, one thread makes at a time
_VISITS = 4e7  # block members that a small job's records visit in all: a fraction of a second
_VISITS_PER_SOURCE = 80  # for each record of a large job, whose work then grows with its size alone
_ONE_TABLE_SOURCES = 3  # it is indexed as if each entity were in it this often
_MOST_VISITS = 20_000  # for each record, which must fit the search's table


class Index(NamedTuple):
    """A block is the records that share a key."""

    block_starts: Ints
    members: Ints
    record_starts: Ints
    blocks: Ints  # of each record
    norms: Floats  # of each record: the root of the weight of all its blocks
    budget: int  # the most block members that one record visits


def build_index(records: Records) -> Index:
    count, sources = len(records.source), len(records.cell)
    sources = sources if sources > 1 else _ONE_TABLE_SOURCES
    budget = int(np.clip(_VISITS / count, _VISITS_PER_SOURCE * sources, _MOST_VISITS))
    largest = budget // 10  # so that a record can always afford ten of its blocks
    common = int(math.log(population(count) / (2 * sources)) / RARITY_UNIT)  # rarity
    id_bits = count.bit_length()
    keys = partial(_entries, records, common, len(records.text) <= _PIECES_UP_TO, id_bits)
    chunks = in_threads(lambda first: _partition(keys(first)), range(0, count, _CHUNK_RECORDS))

    def group(partition: int) -> tuple[Ints, Ints]:
        entries = np.concatenate([chunk[partition] for chunk in chunks])
        for chunk in chunks:
            chunk[partition] = entries[:0].copy()
        entries.sort()
        return _blocks(entries, id_bits, largest)

    sizes, members = map(np.concatenate, zip(*in_threads(group, range(_PARTITIONS)), strict=True))
    block_starts = np.append(0, np.cumsum(sizes, dtype=np.int64))
    cuts = np.linspace(0, count, thread_count() + 1, dtype=np.int64)
    pieces = in_threads(
        lambda span: _by_record(block_starts, members, *span, count), pairwise(cuts)
    )
    counts, blocks, norms = map(np.concatenate, zip(*pieces, strict=True))
    return Index(block_starts, members, np.append(0, np.cumsum(counts)), blocks, norms, budget)


@leaf_kernel
def block_weight(size: int, records: int) -> float:
    return math.log(1 + records / size) ** 2 / math.sqrt(max(size, 3))


@kernel
def _entries(records: Records, common: int, pieces: bool, id_bits: int, first: int) -> Ints:
    """A chunk's keys, each with its record's number in the low bits."""
    text, starts = records.text, records.text_starts
    stop = min(first + _CHUNK_RECORDS, len(records.source))
    room = records.word_starts[stop] - records.word_starts[first]
    room += (stop - first) * _PAIRED_WORDS**2 // 2 + pieces * (starts[stop] - starts[first])
    axes = np.flatnonzero(records.role[records.axis_field] == _QUANTITY)
    room += (stop - first) * len(axes) * 4 * _FEW_WORDS
    entries, used = np.empty(room, np.int64), 0
    words, ranked = np.empty((WORD_ROWS, MAX_WORDS), np.int64), np.empty(MAX_WORDS, np.int64)
    for record in range(first, stop):
        began, paired = used, 0
        count = load_words(text, starts[record], starts[record + 1], words)
        for word in range(count):
            entries[used] = words[HASH, word]
            used += 1
            rarity = np.int64(records.rarity[records.word_starts[record] + word])
            if rarity <= common:
                paired = _insert(ranked, paired, rarity << 48 | words[HASH, word] >> 14)
        for i in range(paired):
            for j in range(i):
                entries[used] = mix(mix(ranked[i]) + ranked[j])
                used += 1
        for axis in axes[: len(axes) * (count <= _FEW_WORDS)]:
            used = _banded(records, record, axis, words, count, entries, used)
        window, limit = 0, used + _MAX_PIECES
        for at in range(starts[record], starts[record + 1] if pieces else 0):
            if text[at] == CELL_END:
                window, limit = 0, used + _MAX_PIECES
            elif used < limit and text[at] != SPACE:
                window = (window << 8 | text[at]) & 0xFFFFFFFF
                if window >> 8 * (_PIECE_BYTES - 1):
                    entries[used] = mix(~window)
                    used += 1
        for at in range(began, used):
            entries[at] = entries[at] >> id_bits << id_bits | record
    return entries[:used]


@leaf_kernel
def _banded(
    records: Records, record: int, axis: int, words: Ints, count: int, entries: Ints, used: int
) -> int:
    """Adds a key for each word of letters, and for each two in a row, with the amount's bands."""
    rank = records.ranks[record, axis, 0]
    for layer in range(0 if np.isnan(rank) else 2):
        band, before = mix((axis * 2 + layer) << 16 | int(rank * _BANDS + layer / 2)), 0
        for word in range(count):
            if not words[LETTERS, word] & DIGITS:
                entries[used] = mix(band + words[HASH, word])
                entries[used + 1] = mix(entries[used] ^ before)
                used, before = used + 1 + (before != 0), words[HASH, word]
    return used


@leaf_kernel
def _insert(ranked: Ints, count: int, value: int) -> int:
    """Keeps the _PAIRED_WORDS largest distinct values, in falling order."""
    for at in range(count):
        if ranked[at] == value:
            return count
    at = count
    while at and ranked[at - 1] < value:
        ranked[at] = ranked[at - 1]
        at -= 1
    ranked[at] = value
    return min(count + 1, _PAIRED_WORDS)


def _partition(entries: Ints) -> list[Ints]:
    grouped, starts = _by_top_bits(entries)
    return [grouped[starts[p] : starts[p + 1]].copy() for p in range(_PARTITIONS)]


@kernel
def _by_top_bits(entries: Ints) -> tuple[Ints, Ints]:
    starts = np.zeros(_PARTITIONS + 1, np.int64)
    for entry in entries:
        starts[(entry >> 58) + 1] += 1
    starts = np.cumsum(starts)
    place, grouped = starts.copy(), np.empty_like(entries)
    for entry in entries:
        grouped[place[entry >> 58]] = entry
        place[entry >> 58] += 1
    return grouped, starts


@kernel
def _blocks(entries: Ints, id_bits: int, largest: int) -> tuple[Ints, Ints]:
    """The sizes and members of the runs of one key that are neither too small nor too large."""
    sizes, members = np.empty(len(entries) // 2, np.int32), np.empty(len(entries), np.int32)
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
def _by_record(
    block_starts: Ints, members: Ints, first: int, stop: int, count: int
) -> tuple[Ints, Ints, Floats]:
    """For records first to stop: how many blocks each is in, which they are, and its norm.

    Entries are dealt into bands of records first, within which the writes stay in the cache.
    """
    bands = np.zeros(((stop - first) >> _BAND_BITS) + 2, np.int64)
    for record in members:
        if first <= record < stop:
            bands[((record - first) >> _BAND_BITS) + 1] += 1
    bands = np.cumsum(bands)
    place = bands.copy()
    owners, blocks = np.empty(bands[-1], np.uint16), np.empty(bands[-1], np.int32)
    weights = np.empty(bands[-1], np.float32)
    for block in range(len(block_starts) - 1):
        weight = block_weight(block_starts[block + 1] - block_starts[block], count)
        for at in range(block_starts[block], block_starts[block + 1]):
            if first <= members[at] < stop:
                band, owner = divmod(members[at] - first, 1 << _BAND_BITS)
                owners[place[band]], blocks[place[band]], weights[place[band]] = (
                    owner,
                    block,
                    weight,
                )
                place[band] += 1
    counts, norms = np.zeros(stop - first, np.int64), np.zeros(stop - first, np.float32)
    for band in range(len(bands) - 1):
        begin, end, base = bands[band], bands[band + 1], band << _BAND_BITS
        for at in range(begin, end):
            counts[base + owners[at]] += 1
            norms[base + owners[at]] += weights[at]
        own = counts[base : base + (1 << _BAND_BITS)]
        place, dealt = begin + np.cumsum(own) - own, blocks[begin:end].copy()
        for at in range(begin, end):
            blocks[place[owners[at]]] = dealt[at - begin]
            place[owners[at]] += 1
    return counts, blocks, np.sqrt(norms)
