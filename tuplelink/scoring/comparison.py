"""How alike two records are, as a few measures for each field and for the record as a whole.

Words are matched across the whole record and only then credited to their fields,
so a value in the wrong column, or folded into another, still counts.
"""

import math
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Floats, Ints, bit_count, kernel, leaf_kernel
from tuplelink.records import (
    CELL,
    DIGITS,
    HASH,
    LENGTH,
    LETTERS,
    MAX_EDIT_BYTES,
    MAX_TRIGRAMS,
    MAX_WORDS,
    RARITY_UNIT,
    START,
    TRIGRAM_SLOTS,
    WORD_ROWS,
    Records,
    edit_distance,
    load_trigrams,
    load_words,
)

# A field's measures. NaN means that the measure does not apply, as when a value is blank.
(
    CONTAINED,  # the share of one value's words found in the other record, whichever is larger
    COVERED,  # the same, whichever is smaller
    SPELLING,  # one less the edit distance per character
    COSINE,  # of the trigrams, weighted by rarity
    RARITY,  # of the words that agree, in nats
    ELSEWHERE,  # the rarity of words found in other columns, when one value is blank
    NEARNESS,  # of two numbers: -log of the share of all values that lie between them
    CONFLICT,  # minus the numbers and codes that each value has and the other lacks
    MEASURES,
) = range(9)

# The rows of a table of cells.
_BEGIN, _END, _WORDS, _MASS, _FOUND, _RARE, _NORM, _DOT, _ODD, _CELL_ROWS = range(10)
_FUZZY_WORDS = 24  # longer cells are prose, where only exact words count


class _Side(NamedTuple):
    """Working space for one record of a pair."""

    words: Ints
    shortlist: Ints
    rarity: Floats
    credit: Floats  # how well each word is matched, from 0 to 1
    evidence: Floats  # the rarity of that match
    cells: Floats
    slots: Ints
    slot_cells: Ints
    holders: Ints  # by trigram slot: a bit for each cell that holds it


@kernel
def _side(cells: int) -> _Side:
    return _Side(
        np.empty((WORD_ROWS, MAX_WORDS), np.int64),
        np.empty(MAX_WORDS, np.int64),
        np.empty(MAX_WORDS),
        np.empty(MAX_WORDS),
        np.empty(MAX_WORDS),
        np.empty((_CELL_ROWS, cells + 1)),  # the last is the whole record
        np.empty(MAX_TRIGRAMS, np.int32),
        np.empty(MAX_TRIGRAMS, np.int32),
        np.zeros(TRIGRAM_SLOTS, np.int64),
    )


@kernel
def compare(records: Records, keys: Ints) -> Floats:
    """Measures as [pair, field, measure], with the whole record as a last field."""
    fields = records.cell.shape[1]
    measures = np.full((len(keys), fields + 1, MEASURES), np.nan, np.float32)
    scratch, masks = np.zeros((2, fields), np.int64), np.zeros(256, np.int64)
    _compare(records, keys, _side(fields), _side(fields), scratch[0], scratch[1], masks, measures)
    return measures


@leaf_kernel
def _compare(
    records: Records,
    keys: Ints,
    a: _Side,
    b: _Side,
    partners: Ints,
    names: Ints,
    masks: Ints,
    measures: Floats,
) -> None:
    loaded, a_words, a_grams = -1, 0, 0
    for pair in range(len(keys)):
        left, right = keys[pair] >> 32, keys[pair] & 0xFFFFFFFF
        if left != loaded:
            _forget(a, a_grams)
            a_words, a_grams = _load(records, left, a, b, partners)
            loaded = left
        a_source, b_source = records.source[left], records.source[right]
        # For each cell of b, a bit for each cell of a that holds the same field.
        for cell in range(len(partners)):
            partners[cell] = names[cell] = 0
        for field in range(len(partners)):
            a_cell, b_cell = records.cell[a_source, field], records.cell[b_source, field]
            if a_cell >= 0 and b_cell >= 0:
                partners[b_cell] |= 1 << a_cell
                names[b_cell] |= records.is_name[field]
        b_words, b_grams = _load(records, right, b, a, partners)
        _forget(b, b_grams)
        _match_words(records, a, a_words, b, b_words, partners, names, masks)
        _total(a, a_words)
        _total(b, b_words)
        _measure(records, a, a_source, b, b_source, masks, measures[pair])
        _nearness(records, left, right, measures[pair])


@leaf_kernel
def _load(
    records: Records, record: int, own: _Side, other: _Side, partners: Ints
) -> tuple[int, int]:
    """Reads a record's words and trigrams, and meets the trigrams with the other side's."""
    start, stop = records.text_starts[record], records.text_starts[record + 1]
    words, cells, whole = own.words, own.cells, own.cells.shape[1] - 1
    for cell in range(whole + 1):
        cells[_WORDS, cell] = cells[_MASS, cell] = cells[_NORM, cell] = cells[_DOT, cell] = 0
    count = load_words(records.text, start, stop, words)
    for word in range(count):
        cell = words[CELL, word]
        own.rarity[word] = records.rarity[records.word_starts[record] + word] * RARITY_UNIT
        if cells[_WORDS, cell] == 0:
            cells[_BEGIN, cell] = words[START, word]
        cells[_END, cell] = words[START, word] + words[LENGTH, word]
        cells[_WORDS, cell] += 1
        cells[_MASS, cell] += own.rarity[word]
    grams = load_trigrams(records.text, start, stop, own.slots, own.slot_cells)
    norm = dot = 0.0
    at = 0
    while at < grams:
        cell, cell_norm, cell_dot = own.slot_cells[at], 0.0, 0.0
        bit, same_field = 1 << cell, partners[cell]
        while at < grams and own.slot_cells[at] == cell:
            slot = np.uint16(own.slots[at])  # unsigned, so that no index is checked for its sign
            before, there = own.holders[slot], other.holders[slot]
            own.holders[slot], weight = before | bit, records.trigram_weights[slot]
            cell_norm += weight * (before & bit == 0)
            cell_dot += weight * ((before & bit == 0) & (there & same_field != 0))
            norm += weight * (before == 0)
            dot += weight * ((before == 0) & (there != 0))
            at += 1
        cells[_NORM, cell], cells[_DOT, cell] = cell_norm, cell_dot
    cells[_NORM, whole], cells[_DOT, whole] = norm, dot
    return count, grams


@leaf_kernel
def _forget(side: _Side, grams: int) -> None:
    for at in range(grams):
        side.holders[side.slots[at]] = 0


@leaf_kernel
def _match_words(
    records: Records,
    a: _Side,
    a_words: int,
    b: _Side,
    b_words: int,
    partners: Ints,
    names: Ints,
    masks: Ints,
) -> None:
    """Equal words first. Only the words left over pay for a fuzzy comparison."""
    for i in range(a_words):
        a.credit[i] = a.evidence[i] = 0
    for j in range(b_words):
        b.credit[j] = b.evidence[j] = 0
        for i in range(a_words):
            if a.words[HASH, i] == b.words[HASH, j] and (
                b.words[LENGTH, j] > 2 or partners[b.words[CELL, j]] >> a.words[CELL, i] & 1
            ):
                a.credit[i] = b.credit[j] = 1
                a.evidence[i] = b.evidence[j] = b.rarity[j]
    for j in range(b_words):
        b_cell, b_length, b_letters = b.words[CELL, j], b.words[LENGTH, j], b.words[LETTERS, j]
        if b.credit[j] == 1 or b.cells[_WORDS, b_cell] > _FUZZY_WORDS:
            continue
        # A first pass with no branches rules out most words by their letters.
        listed, same_field, is_name = 0, partners[b_cell], names[b_cell]
        for i in range(a_words):
            aligned, a_letters = same_field >> a.words[CELL, i] & 1, a.words[LETTERS, i]
            ours, theirs = bit_count(a_letters & ~b_letters), bit_count(b_letters & ~a_letters)
            long_enough = aligned | (min(a.words[LENGTH, i], b_length) >= 4)
            alike = (max(ours, theirs) <= 1 + aligned) | (min(ours, theirs) == 0)
            a.shortlist[listed] = i
            listed += (a.credit[i] != 1) & ((long_enough & alike) | (aligned & is_name))
        for i in a.shortlist[:listed]:
            if a.cells[_WORDS, a.words[CELL, i]] > _FUZZY_WORDS:
                continue
            aligned, a_letters = same_field >> a.words[CELL, i] & 1, a.words[LETTERS, i]
            strangers = min(bit_count(a_letters & ~b_letters), bit_count(b_letters & ~a_letters))
            a_credit, b_credit = _resemblance(
                records.text, a.words[START, i], a.words[LENGTH, i], b.words[START, j], b_length,
                (a_letters | b_letters) & DIGITS != 0, strangers, aligned, masks,
            )  # fmt: skip
            key = a.words[HASH, i] ^ b.words[HASH, j]
            if aligned & is_name and records.nicknames[key & (len(records.nicknames) - 1)] == key:
                a_credit = b_credit = 0.8
            rarity = min(a.rarity[i], b.rarity[j])  # a typo makes any word rare
            if a_credit > a.credit[i]:
                a.credit[i], a.evidence[i] = a_credit, a_credit * rarity
            if b_credit > b.credit[j]:
                b.credit[j], b.evidence[j] = b_credit, b_credit * rarity


@leaf_kernel
def _resemblance(
    text: Ints,
    a: int,
    a_length: int,
    b: int,
    b_length: int,
    digits: bool,
    strangers: int,
    aligned: int,
    masks: Ints,
) -> tuple[float, float]:
    """The credit that each of two different words gets from the other."""
    flipped = a_length > b_length
    short, little, long, much = (
        (b, b_length, a, a_length) if flipped else (a, a_length, b, b_length)
    )
    allowed = 2 if aligned and much >= 7 and not digits else 1
    if much - little <= allowed and strangers <= allowed and 4 - aligned <= much <= MAX_EDIT_BYTES:
        edits = edit_distance(text, short, little, long, much, masks)
        if edits <= allowed:
            credit = (0.85 if edits == 1 else 0.65) - (0.3 if much < 4 + 2 * digits else 0.0)
            return credit, credit
    if strangers or little == much or not (aligned or little >= 4):
        return 0.0, 0.0
    for shift in range(much - little + 1 if little >= 3 else 1):
        at = 0
        while at < little and text[short + at] == text[long + shift + at]:
            at += 1
        if at == little and (little >= 3 or not digits):
            if shift == 0 and not digits and aligned:  # an initial, or a name cut short
                return (0.75, 0.75) if little >= 3 else (0.5, 0.5)
            return (little / much, 0.8) if flipped else (0.8, little / much)
    if aligned and not digits and little <= 4 and text[short] == text[long]:  # as in Rd, Blvd
        return (0.5, 0.5) if text[short + little - 1] == text[long + much - 1] else (0.0, 0.0)
    return 0.0, 0.0


@leaf_kernel
def _total(side: _Side, words: int) -> None:
    cells = side.cells
    for cell in range(cells.shape[1]):
        cells[_FOUND, cell] = cells[_RARE, cell] = cells[_ODD, cell] = 0
    for word in range(words):
        cell = side.words[CELL, word]
        cells[_FOUND, cell] += side.credit[word] * side.rarity[word]
        cells[_RARE, cell] += side.evidence[word]
        if side.words[LETTERS, word] & DIGITS:
            cells[_ODD, cell] += 1 - side.credit[word]


@leaf_kernel
def _measure(
    records: Records, a: _Side, a_source: int, b: _Side, b_source: int, masks: Ints, out: Floats
) -> None:
    whole = len(out) - 1
    for field in range(whole):
        i, j = records.cell[a_source, field], records.cell[b_source, field]
        has_a, has_b = i >= 0 and a.cells[_WORDS, i] > 0, j >= 0 and b.cells[_WORDS, j] > 0
        a_shared, b_shared = records.shared[a_source, field], records.shared[b_source, field]
        if not (has_a and has_b):
            if has_a and not a_shared:
                out[field, ELSEWHERE] = a.cells[_RARE, i]
            elif has_b and not b_shared:
                out[field, ELSEWHERE] = b.cells[_RARE, j]
            continue
        a_share = a.cells[_FOUND, i] / a.cells[_MASS, i]
        b_share = b.cells[_FOUND, j] / b.cells[_MASS, j]
        if a_shared != b_shared:  # the cell that holds this field alone speaks for both
            share = b_share if a_shared else a_share
            out[field, CONTAINED] = out[field, COVERED] = share
            out[field, SPELLING] = out[field, COSINE] = share
            out[field, RARITY] = b.cells[_RARE, j] if a_shared else a.cells[_RARE, i]
            continue
        out[field, CONTAINED], out[field, COVERED] = max(a_share, b_share), min(a_share, b_share)
        out[field, RARITY] = min(a.cells[_RARE, i], b.cells[_RARE, j])
        out[field, CONFLICT] = -min(a.cells[_ODD, i], b.cells[_ODD, j])
        cosine = b.cells[_DOT, j] / math.sqrt(a.cells[_NORM, i] * b.cells[_NORM, j] + 1e-9)
        out[field, COSINE] = out[field, SPELLING] = cosine
        a_begin, b_begin = int(a.cells[_BEGIN, i]), int(b.cells[_BEGIN, j])
        a_length, b_length = int(a.cells[_END, i]) - a_begin, int(b.cells[_END, j]) - b_begin
        if max(a_length, b_length) <= MAX_EDIT_BYTES:
            edits = edit_distance(records.text, a_begin, a_length, b_begin, b_length, masks)
            out[field, SPELLING] = max(1 - edits / max(a_length, b_length), min(a_share, b_share))
    norms = a.cells[_NORM, whole] * b.cells[_NORM, whole]
    out[whole, COSINE] = b.cells[_DOT, whole] / math.sqrt(norms + 1e-9)


@leaf_kernel
def _nearness(records: Records, left: int, right: int, out: Floats) -> None:
    ranks = records.ranks
    for axis, field in enumerate(records.axis_field):
        if not np.isnan(ranks[left, axis, 0] + ranks[right, axis, 0]):
            low = min(ranks[left, axis, 0], ranks[right, axis, 0])
            nearness = -math.log(max(ranks[left, axis, 1], ranks[right, axis, 1]) - low + 1e-7)
            if not nearness > out[field, NEARNESS]:  # a place is as near as its farther axis
                out[field, NEARNESS] = nearness
