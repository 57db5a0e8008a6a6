"""The search keys of a record: its words, pairs of common words, and pieces of words.

In a large table, "john" and "smith" are each too common to search by, but the pair is not.

A record with few words also has keys that combine a word with a band of its amount. That finds a
payment which differs from its invoice by a small fee. Under a rule such as `within`, common words
are likewise combined with a band of the rule's value. A record's nearest neighbours are then among
those that the rule allows.
"""

import math
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Ints, inner_kernel, kernel, mix, storable
from tuplelink.records import (
    CELL_END,
    DIGITS,
    HASH,
    LETTERS,
    MAX_WORDS,
    RARITY_UNIT,
    SPACE,
    WORD_ROWS,
    Records,
    load_words,
    population,
)

_PAIRED_WORDS = 9  # a record's rarest common words, which make 36 keys
_PIECE_BYTES = 4  # the shortest piece that is still rare; a word of eight keeps one despite a typo
_MAX_PIECES = 150  # per cell, so that a long description cannot swamp the title
_PIECES_UP_TO = 12_000_000  # only jobs with up to this many bytes of text are indexed by pieces
_MOST_REPEATED = 8  # a word is assumed to occur at most this often in one record
_FEW_WORDS = 10  # a record with more words than this needs no keys with its amount
# Amounts are cut into this many bands by rank, twice over, with the second cut shifted by half a
# band. Two amounts whose ranks are 1% apart then share a band.
_BANDS = 48
_ONE_TABLE_SOURCES = 3  # a single table is indexed as if it held each entity this often


def sources_as_indexed(sources: int) -> int:
    return sources if sources > 1 else _ONE_TABLE_SOURCES


@storable
class Keying(NamedTuple):
    """Which keys a job's records have."""

    common: int  # the rarity up to which words are paired
    pieces: bool
    id_bits: int

    @classmethod
    def of(cls, records: Records, text_bytes: int) -> "Keying":
        """`records` may be any part of the job.

        `text_bytes` is the size of the whole job's text.
        """
        count, sources = records.job_size, sources_as_indexed(len(records.cell))
        common = int(math.log(population(count) / (2 * sources)) / RARITY_UNIT)
        return cls(common, text_bytes <= _PIECES_UP_TO, count.bit_length())

    def entries(self, records: Records, first: int, stop: int, largest: int = 0) -> Ints:
        """The keys of these records, each with its record in the low bits.

        With the size of the `largest` block, it leaves out words that are too common to make one.
        """
        counts = np.array([largest * _MOST_REPEATED, 1.5])
        useful = (
            np.log(population(records.job_size) / counts) / RARITY_UNIT if largest else (0, 255)
        )
        axes = np.flatnonzero(records.in_family("quantity")[records.axis_field])
        return _entries(records, *self, int(useful[0]), int(useful[1]), axes, first, stop)


@kernel
def _entries(
    records: Records,
    common: int,
    pieces: bool,
    id_bits: int,
    least_rarity: int,
    most_rarity: int,
    axes: Ints,
    first: int,
    stop: int,
) -> Ints:
    text, starts = records.text, records.text_starts
    room = records.word_starts[stop] - records.word_starts[first]
    room += (stop - first) * _PAIRED_WORDS**2 // 2 + pieces * (starts[stop] - starts[first])
    room += (stop - first) * (len(axes) * 4 * _FEW_WORDS + len(records.allowed) * 2 * _PAIRED_WORDS)
    entries, used = np.empty(room, np.int64), 0
    words, ranked = np.empty((WORD_ROWS, MAX_WORDS), np.int64), np.empty(MAX_WORDS, np.int64)
    for record in range(first, stop):
        began, paired = used, 0
        count = load_words(text, starts[record], starts[record + 1], words)
        for word in range(count):
            rarity = np.int64(records.rarity[records.word_starts[record] + word])
            entries[used] = words[HASH, word]
            used += int(least_rarity <= rarity <= most_rarity)
            if rarity <= common:
                paired = _insert(ranked, paired, rarity << 48 | words[HASH, word] >> 14)
        for i in range(paired):
            for j in range(i):
                entries[used] = mix(mix(ranked[i]) + ranked[j])
                used += 1
        for axis in axes[: len(axes) * (count <= _FEW_WORDS)]:
            used = _banded(records, record, axis, words, count, entries, used)
        for rule in range(len(records.allowed)):
            used = _ruled(records, record, rule, ranked[:paired], entries, used)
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


@inner_kernel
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


@inner_kernel
def _ruled(records: Records, record: int, rule: int, words: Ints, entries: Ints, used: int) -> int:
    """Adds a key for each word with the band of the rule's value, and returns the new `used`.

    There are two sets of bands, half a band apart. So two values that the rule allows always share
    a band in at least one set.
    """
    value = records.rule_values[record, rule]
    width = 2.001 * max(-records.allowed[rule, 0], records.allowed[rule, 1])
    for layer in range(0 if np.isnan(value) else 2):
        band = math.floor(value / width + layer / 2 if width else value)
        for word in words:
            entries[used] = mix(mix(mix(band) + rule * 2 + layer) + word)
            used += 1
    return used


@inner_kernel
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
