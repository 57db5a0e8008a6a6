"""Kernels over folded text. A record is its cells' words, packed into bytes."""

import numpy as np

from tuplelink.compute import Ints, kernel, leaf_kernel, mix

SPACE, CELL_END = 32, 31
MAX_WORDS = 400  # per record, which bounds the cost of a pair
MAX_CELL_WORDS = 120  # so that one description leaves room for the record's other cells
MAX_EDIT_BYTES = 61  # a machine word, less the sign and the carries
TRIGRAM_SLOTS = 2**16  # above the 36^3 trigrams of letters and digits

# The rows of a table of words, as `load_words` fills it.
HASH, START, LENGTH, LETTERS, CELL, WORD_ROWS = range(6)
DIGITS = 0x3FF << 32  # in LETTERS, which has a bit for each character that the word holds


@kernel
def pack(raw: Ints, cells: int) -> tuple[Ints, Ints, Ints]:
    """From folded cells that each end in CELL_END: the text, and each record's bytes and words.

    In the text, one space follows each word and CELL_END each cell.
    """
    records = int((raw == CELL_END).sum()) // cells
    text = np.empty(len(raw) + records * cells, np.uint8)
    sizes, counts = np.zeros(records, np.int32), np.zeros(records, np.int32)
    used = began = cell = record = in_cell = length = 0
    for byte in raw:
        if byte >= 128 or 97 <= byte <= 122 or 48 <= byte <= 57:
            room = in_cell < MAX_CELL_WORDS and counts[record] < MAX_WORDS - (cells - cell) * 4
            if room and length < 250:
                text[used] = byte
                used, length = used + 1, length + 1
        elif byte != 39:  # an apostrophe does not end a word
            if length:
                text[used] = SPACE
                used, length, in_cell = used + 1, 0, in_cell + 1
                counts[record] += 1
            if byte == CELL_END:
                text[used] = CELL_END
                used, cell, in_cell = used + 1, cell + 1, 0
                if cell == cells:
                    sizes[record] = used - began
                    began, cell, record = used, 0, record + 1
    return text[:used].copy(), sizes, counts


@leaf_kernel
def load_words(text: Ints, start: int, stop: int, words: Ints) -> int:
    """Describes each word of text[start:stop] in a column of `words`, and returns their count."""
    count = cell = code = letters = 0
    began = start
    for at in range(start, stop):  # with no branches, as word ends cannot be predicted
        byte = int(np.int64(text[at]))
        words[HASH, count], words[LETTERS, count], words[CELL, count] = code, letters, cell
        words[START, count], words[LENGTH, count] = began, at - began
        inside = -1 if byte > SPACE else 0
        code = (code >> 54 ^ code * 263 + byte) & (2**54 - 1) & inside
        letters = (letters | 1 << ((byte - 16) & 63 if byte <= 57 else byte & 31)) & inside
        began = began if inside else at + 1
        count, cell = count + (byte == SPACE), cell + (byte == CELL_END)
    for word in range(count):
        words[HASH, word] = mix(words[HASH, word])
    return count


@leaf_kernel
def load_trigrams(text: Ints, start: int, stop: int, slots: Ints, cells: Ints) -> int:
    """Lists the slot and cell of each trigram. Spaces are skipped, so "ab 12" equals "ab12"."""
    count = cell = window = 0
    for at in range(start, min(stop, start + len(slots))):
        byte = int(np.int64(text[at]))
        longer = (window << 8 | byte) & 0xFFFFFF
        slots[count], cells[count] = (longer * 0x9E3779B1 >> 14) & (TRIGRAM_SLOTS - 1), cell
        count += (byte != SPACE) & (window != 0)
        window = longer if byte > SPACE else window if byte == SPACE else 0
        cell += byte == CELL_END
    return count


@leaf_kernel
def edit_distance(text: Ints, a: int, a_length: int, b: int, b_length: int, masks: Ints) -> int:
    """Edits, with a swap of neighbours as one, by Hyyrö's bit-parallel method.

    0 < a_length <= MAX_EDIT_BYTES. `masks` is 256 zeros, before and after.
    """
    for at in range(a_length):
        masks[text[a + at]] |= 1 << at
    width = (1 << a_length) - 1
    plus, minus, diagonal, before = width, 0, 0, 0
    distance, last = a_length, a_length - 1
    for at in range(b_length):
        match = masks[text[b + at]]
        swapped = ((~diagonal & match) << 1) & before
        diagonal = (((match & plus) + plus) ^ plus) | match | minus | swapped
        up, down = minus | ~(diagonal | plus), diagonal & plus
        distance += ((up >> last) & 1) - ((down >> last) & 1)
        up = (up << 1) | 1
        plus, minus, before = ((down << 1) | ~(diagonal | up)) & width, up & diagonal, match
    for at in range(a_length):
        masks[text[a + at]] = 0
    return distance
