"""A rough likeness of two records, at a thirtieth of the cost of their measures.

A cell's sketch is a Bloom filter of its bigrams in one machine word, so that a record of eight
cells is one line of the processor's cache. Bits that two sketches share by chance are allowed for.
"""

import math

import numpy as np

from tuplelink.compute import Floats, Ints, bit_count, kernel, prefetch
from tuplelink.records import CELL_END, SPACE, Records

_BITS = 56  # of the filter. The word's other eight are a checksum, which tells equal values
_FILTER = 2**_BITS - 1
_STEPS = 8  # of likeness, between a blank and equal values
BLANK, EQUAL = 0, _STEPS + 1
LIKENESSES = EQUAL + 1
_AHEAD = 8  # pairs, which take about as long as memory does to answer


def sketch(records: Records) -> Ints:
    """[record, cell]"""
    return _sketch(records.text, records.text_starts, records.cell.shape[1])


def likeness(sketches: Ints, source: Ints, cell: Ints, keys: Ints) -> Ints:
    """[view, field, pair], each below `LIKENESSES`. `source` and `cell` are as in `Records`.

    The first view is of the field's two values. The second is how far either lies within any one
    cell of the other record, which finds swapped names, and a part of a longer value.
    """
    return _likeness(sketches, source, cell, keys, 1 / np.arange(_BITS + 1, 0, -1))


@kernel
def _sketch(text: Ints, starts: Ints, cells: int) -> Ints:
    sketches = np.zeros((len(starts) - 1, cells + 1), np.int64)
    for record in range(len(sketches)):
        cell = bits = checksum = before = 0
        for byte in text[starts[record] : starts[record + 1]]:  # with no branches
            sketches[record, cell] = checksum << _BITS | bits
            letter, within = int(byte > SPACE), -1 if byte != CELL_END else 0
            place = ((before << 8 | byte) * 0x9E3779B1 >> 12 & 0xFFFF) * _BITS >> 16
            bits, checksum = (bits | letter << place) & within, (checksum * 31 + byte) & within
            before, cell = (byte if letter else before) & within, cell + 1 + within
    return sketches[:, :cells].copy()


@kernel
def _likeness(sketches: Ints, source: Ints, cell: Ints, keys: Ints, per_unset: Floats) -> Ints:
    """`per_unset` is one over the bits that are not set, by the count of those that are."""
    cells = sketches.shape[1]
    found = np.zeros((2, cell.shape[1], len(keys)), np.uint8)
    sizes, within = np.empty((2, cells), np.int64), np.empty((2, cells))
    for pair in range(len(keys)):
        prefetch(sketches, keys[min(pair + _AHEAD, len(keys) - 1)] & 0xFFFFFFFF)
        left, right = keys[pair] >> 32, keys[pair] & 0xFFFFFFFF
        for i in range(cells):
            sizes[0, i], within[0, i] = bit_count(sketches[left, i] & _FILTER), 0
            sizes[1, i], within[1, i] = bit_count(sketches[right, i] & _FILTER), 0
        for i in range(cells):
            ours, size, most = sketches[left, i] & _FILTER, sizes[0, i], 0.0
            for j in range(cells):
                excess = (_BITS + 1) * bit_count(ours & sketches[right, j]) - size * sizes[1, j]
                most = max(most, excess * per_unset[np.uint8(sizes[1, j])])
                within[1, j] = max(within[1, j], excess * per_unset[np.uint8(size)])
            within[0, i] = most
        for field in range(cell.shape[1]):
            i, j = cell[source[left], field], cell[source[right], field]
            a, b = sizes[0, i] * (i >= 0), sizes[1, j] * (j >= 0)
            # A value of one or two letters lies within almost any other.
            share = max(within[0, i] / a if a > 2 else 0, within[1, j] / b if b > 2 else 0)
            found[1, field, pair] = int(share * _STEPS + 1.01)
            if a and b:
                both, chance = sketches[left, i] & sketches[right, j], a * b / (_BITS + 1)
                cosine = (bit_count(both & _FILTER) - chance) / (math.sqrt(a * b) - chance)
                step = min(int(max(cosine, 0) * _STEPS) + 1, _STEPS)
                found[0, field, pair] = EQUAL if sketches[left, i] == sketches[right, j] else step
    return found
