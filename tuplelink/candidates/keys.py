"""The keys that a record is found by: words, pairs of common words, and pieces of words.

Pairs of words take over where single words stop being rare as the tables grow. A record with few
words also has keys that join its words to a band of its amounts, which finds a payment less a fee.
Under a rule such as `within`, common words are joined to a band of its value in the same way, so
that a record's nearest are among those that the rule allows.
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
_PIECES_UP_TO = 12_000_000  # bytes of text; larger tables have other words to go on
_MOST_REPEATED = 8  # times that a word is taken to occur in each record that holds it, at most
_FEW_WORDS = 10  # a record with more is found by them
_BANDS = 48  # of an amount's rank, in two layers half a band apart, so that 1% apart is near
_ONE_TABLE_SOURCES = 3  # it is indexed as if each entity were in it this often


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
        """Takes any of the job's records, and the size of the text of all."""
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
    """Two values that the rule allows share a band in one of two layers, half a band apart."""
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
