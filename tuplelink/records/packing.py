"""Kernels over folded text. A record is its cells' words, packed into bytes."""

import numpy as np

from tuplelink.compute import Ints, bit_count, inner_kernel, kernel, leaf_kernel, mix

SPACE, CELL_END = 32, 31
MAX_CELL_WORDS = 120  # so that one description leaves room for the record's other cells
MAX_WORDS = 400  # per record, which bounds the cost of a pair
MAX_TRIGRAMS = 4_096  # per record; any more are not compared
WORD_SLOT_BITS = 25  # a table of word counts then takes 128 MB at most
IN_SUBJECT = 1 << WORD_SLOT_BITS  # is added to the slot of a word of the subject
_SLOT_MASK = IN_SUBJECT - 1
TRIGRAM_SLOTS = 2**16  # above the 36^3 trigrams of letters and digits

# The rows of a table of words, as `load_words` fills it.
HASH, START, LENGTH, LETTERS, CELL, WORD_ROWS = range(6)
DIGITS = 0x3FF << 32  # in LETTERS, which has a bit for each character that the word holds


@kernel
def pack(raw: Ints, records: int, cells: int) -> tuple[Ints, Ints, Ints]:
    """From folded cells that each end in CELL_END: the text, and each record's bytes and words.

    In the text, one space follows each word and CELL_END each cell.
    """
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
    return text[:used], sizes, counts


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
        # Leading zeros leave the code at zero, so that "0267" is the word "267".
        code = (code >> 54 ^ code * 263 + (byte ^ 48)) & (2**54 - 1) & inside
        letters = (letters | 1 << ((byte - 16) & 63 if byte <= 57 else byte & 31)) & inside
        began = began if inside else at + 1
        count, cell = count + (byte == SPACE), cell + (byte == CELL_END)
    for word in range(count):
        words[HASH, word] = mix(words[HASH, word])
    return count


@inner_kernel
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


@kernel
def digest(
    text: Ints, sizes: Ints, total: int, subject_cells: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Hashes packed records. `subject_cells` has a bit set for each cell of the subject.

    It returns each word's slot, and for each record its `content` and `subject` hashes (see
    `Digests`) and its number of filled cells.
    """
    slots, words = np.empty(total, np.int32), np.empty((WORD_ROWS, MAX_WORDS), np.int64)
    content, subject = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int32)
    filled = np.zeros(len(sizes), np.int8)
    used = start = 0
    for record, size in enumerate(sizes):
        whole = named = cells = 0
        for word in range(load_words(text, start, start + size, words)):
            cell, hashed = words[CELL, word], words[HASH, word]
            in_subject = subject_cells >> cell & 1
            slots[used] = hashed & _SLOT_MASK | IN_SUBJECT * in_subject
            whole, cells = mix((whole >> 1) + (hashed >> 1) + cell), cells | 1 << cell
            named = (named + (hashed >> WORD_SLOT_BITS) * in_subject) & 0x7FFFFFFF
            used += 1
        content[record], subject[record], filled[record] = whole, named, bit_count(cells)
        start += size
    return slots, content, subject, filled
