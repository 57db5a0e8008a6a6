"""How alike two records are, as a few measures for each field and for the record as a whole.

A mark is a word that carries identity: a number, a single letter, or one of the lexicon's
contrasts and variants. Two values conflict if each has a mark that the other lacks.
"""

import math
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import OSA
from rapidfuzz.process import cpdist

from tuplelink.compute import Bools, Floats, Ints, inner_kernel, leaf_kernel, prefetch
from tuplelink.records import (
    CELL,
    CELL_END,
    DIGITS,
    FAMILIES,
    HASH,
    LENGTH,
    LETTERS,
    MAX_TRIGRAMS,
    PROSE_WORDS,
    RARITY_UNIT,
    ROLES,
    START,
    TRIGRAM_SLOTS,
    Lexicon,
    Records,
    holds,
    load_trigrams,
    load_words,
)
from tuplelink.scoring.comparing.words import Words, match_words, word_space

# A field's measures. NaN means that the measure does not apply, as when a value is blank.
(
    CONTAINED,  # the share of one value's words found in the other record, whichever is larger
    COVERED,  # the same, whichever is smaller
    SPELLING,  # one less the edit distance per character
    COSINE,  # of the trigrams, weighted by rarity
    RARITY,  # of the words that agree, in nats
    ELSEWHERE,  # the rarity of words found in other columns, when one value is blank
    NEARNESS,  # of two numbers: -log of the share of all values that lie between them
    CONFLICT,  # the marks left unmatched, in the value with fewer
    EXTRA_MARKS,  # the same, in the value with more
    VARIANTS,  # the words such as "pro" that only one value has
    GIVEN_NAMES,  # the unmatched words that are known given names
    SUBSTITUTED,  # the words left unmatched, in the value with fewer
    EXTRA_WORDS,  # the same, in the value with more
    RAREST_MISSED,  # the rarest unmatched word, in the value where that is commoner
    RAREST_EXTRA,  # the same, in the value where it is rarer
    REPLACED,  # the words that match only if a letter is replaced
    INEXACT_RARITY,  # of the commonest word with an inexact match, in the value where that is rarer
    SHARED_CODE,  # the rarity of the rarest matched word that holds a digit
    FIRST_WORDS,  # the credit of the values' first words, whichever is smaller
    WORDS,  # in the shorter value
    EDITS,  # between the two values
    LENGTH_GAP,  # the difference of their lengths, in bytes
    MEASURES,
) = range(23)
# Two further fields come last: all the subject's fields as one value, and the whole record, which
# has only a COSINE.
SUBJECT, RECORD = -2, -1

# The rows of a table of cells.
(
    _BEGIN, _END, _NORM, _DOT, _WORDS, _MASS, _FOUND, _RARE,
    _MARKS, _VARIANTS, _GIVEN, _MISSED, _REPLACED, _RAREST, _CODE, _FIRST, _INEXACT, _CELL_ROWS,
) = range(18)  # fmt: skip
_BATCH_PAIRS = 6_000  # enough to outweigh the cost of each call into NumPy
HOPELESS_COSINE = 0.06  # fewer than one true pair in a thousand has less
_NAME, _SUBJECT_ROLE = FAMILIES.index("name"), ROLES.index("subject")
_MATCHED = 0.45  # the least credit of a word that has a counterpart, just under an initial's
_SPELLED_BYTES = 100  # of a value; longer ones are too long for their edits to mean much
_ALWAYS_SPELLED = 2  # with so few fields, even values that share no trigram may be the best match


class _Side(NamedTuple):
    """Working space for one record of a pair."""

    words: Words
    cells: Floats
    slots: Ints
    slot_cells: Ints
    holders: Ints  # by trigram slot: a bit for each cell that holds it
    spelled: Ints  # the values whose edit distance is wanted, each ending in CELL_END


def batches(keys: Ints) -> list[Ints]:
    return np.array_split(keys, len(keys) // _BATCH_PAIRS + 1)


def compare(records: Records, keys: Ints, least_cosine: float = 0.0) -> Floats:
    """Measures as [measure, field, pair]. Takes one of the `batches` at a time.

    A pair with less than the `least_cosine`, as a whole and in its subject, gets no other measure.
    """
    measures = _measures(records, keys, least_cosine)
    if (ranged := records.range_rarity > 0).any():
        outside = records.ranges(ranged).broken(keys)
        for field, rarity, is_outside in zip(
            records.range_field[ranged], records.range_rarity[ranged], outside, strict=True
        ):
            _judge_by_range(measures[:, field], ~is_outside, rarity)
    return measures


def _judge_by_range(measures: Floats, inside: Bools, rarity: float) -> None:
    """Counts two numbers as equal if their difference is `inside` the expected range.

    That range is a `within` rule's, or the lag that was learned from the job's sure matches.
    """
    known = measures[NEARNESS] >= 0
    agree = inside[known].astype(np.float32)
    by_measure = {
        **dict.fromkeys((CONTAINED, COVERED, SPELLING, COSINE, FIRST_WORDS), agree),
        **dict.fromkeys((CONFLICT, EXTRA_MARKS, SUBSTITUTED, EXTRA_WORDS), 1 - agree),
        RARITY: rarity * agree,
        EDITS: 2 * (1 - agree),  # since one edit would pass for a typo
    }
    for name, values in by_measure.items():
        measures[name, known] = values
    measures[NEARNESS, known & inside] = rarity


def _measures(records: Records, keys: Ints, least_cosine: float) -> Floats:
    fields = records.cell.shape[1]
    measures = np.full((MEASURES, fields + 2, len(keys)), np.nan, np.float32)
    a, b = (
        _Side(
            word_space(),
            np.empty((_CELL_ROWS, fields + 2)),
            np.empty(MAX_TRIGRAMS, np.int32),
            np.empty(MAX_TRIGRAMS, np.int32),
            np.zeros(TRIGRAM_SLOTS, np.int64),
            np.empty(len(keys) * fields * (_SPELLED_BYTES + 1), np.uint8),
        )
        for _ in range(2)
    )
    partners, names = np.zeros((2, fields), np.int64)
    wanted = np.empty((len(keys) * fields, 3), np.int64)
    used = _compare(
        records,
        keys,
        least_cosine,
        a,
        b,
        partners,
        names,
        np.zeros(256, np.int64),
        measures,
        wanted,
    )
    if used[0]:
        _spell(measures, wanted[: used[0]], a.spelled[: used[1] - 1], b.spelled[: used[2] - 1])
    return measures


def is_hopeless(measures: Floats) -> Bools:
    """Which pairs share too little to be worth any more work, even as rivals."""
    hopeless: Bools = np.fmax(*measures[COSINE, SUBJECT:]) < HOPELESS_COSINE
    return hopeless


def _spell(measures: Floats, wanted: Ints, ours: Ints, theirs: Ints) -> None:
    """`wanted` has each pair of values' field, pair and greater length."""
    values = (side.tobytes().split(bytes([CELL_END])) for side in (ours, theirs))
    edits = cpdist(*values, scorer=OSA.distance, dtype=np.int32)
    field, pair, length = wanted.T
    measures[EDITS, field, pair] = edits
    measures[SPELLING, field, pair] = np.maximum(1 - edits / length, measures[COVERED, field, pair])


@leaf_kernel
def _compare(
    records: Records,
    keys: Ints,
    least_cosine: float,
    a: _Side,
    b: _Side,
    partners: Ints,
    names: Ints,
    masks: Ints,
    out: Floats,
    wanted: Ints,
) -> tuple[int, int, int]:
    """Returns how much of `wanted`, and of each side's `spelled`, it has filled."""
    loaded, a_words, a_grams, a_subject = -1, 0, 0, 0
    count = a_used = b_used = 0
    for pair in range(len(keys)):
        _fetch_ahead(records, keys, pair)
        left, right = keys[pair] >> 32, keys[pair] & 0xFFFFFFFF
        a_source, b_source = records.source[left], records.source[right]
        if left != loaded:
            _forget(a, a_grams)
            a_subject = _subject_cells(records, a_source)
            a_grams = _load_trigrams(records, left, a, b, partners, a_subject, 0)
            a_words, loaded = _load_words(records, left, a), left
        for cell in range(len(partners)):
            partners[cell] = names[cell] = 0
        for field in range(len(partners)):
            a_cell, b_cell = records.cell[a_source, field], records.cell[b_source, field]
            if a_cell >= 0 and b_cell >= 0:
                partners[b_cell] |= 1 << a_cell
                names[b_cell] |= records.family[field] == _NAME
        b_subject = _subject_cells(records, b_source)
        _forget(b, _load_trigrams(records, right, b, a, partners, b_subject, a_subject))
        for whole in (SUBJECT, RECORD):
            out[COSINE, whole, pair] = _cosine(a.cells, whole, b.cells, whole)
        if max(out[COSINE, SUBJECT, pair], out[COSINE, RECORD, pair]) < least_cosine:
            continue
        b_words = _load_words(records, right, b)
        match_words(
            records.text,
            records.lexicon,
            a.words,
            a_words,
            b.words,
            b_words,
            partners,
            names,
            masks,
        )
        _total(records.lexicon, a, a_words)
        _total(records.lexicon, b, b_words)
        _pool(a.cells, a_subject)
        _pool(b.cells, b_subject)
        pooled = len(partners)
        _measure(a.cells, pooled, b.cells, pooled, (False, False), out[:, SUBJECT, pair])
        for field in range(len(partners)):
            i, j = records.cell[a_source, field], records.cell[b_source, field]
            shared = records.shared[a_source, field], records.shared[b_source, field]
            if _measure(a.cells, i, b.cells, j, shared, out[:, field, pair]):
                longer = max(
                    a.cells[_END, i] - a.cells[_BEGIN, i], b.cells[_END, j] - b.cells[_BEGIN, j]
                )
                akin = out[COSINE, field, pair] + out[CONTAINED, field, pair] > 0
                if longer <= _SPELLED_BYTES and (akin or len(partners) <= _ALWAYS_SPELLED):
                    wanted[count, 0], wanted[count, 1], wanted[count, 2] = field, pair, longer
                    a_used, b_used = (
                        _copy(records.text, a.cells, i, a.spelled, a_used),
                        _copy(records.text, b.cells, j, b.spelled, b_used),
                    )
                    count += 1
        _nearness(records.ranks, records.axis_field, left, right, out[NEARNESS, :, pair])
    return count, a_used, b_used


@inner_kernel
def _fetch_ahead(records: Records, keys: Ints, pair: int) -> None:
    """Right records lie anywhere in memory: this asks for the next, and where the one after is."""
    soon = keys[min(pair + 1, len(keys) - 1)] & 0xFFFFFFFF
    later = keys[min(pair + 2, len(keys) - 1)] & 0xFFFFFFFF
    for line in range(3):  # of 64 bytes, which hold a usual record
        prefetch(records.text, records.text_starts[soon] + 64 * line)
    prefetch(records.rarity, records.word_starts[soon])
    prefetch(records.ranks, soon)
    prefetch(records.source, soon)
    prefetch(records.text_starts, later)
    prefetch(records.word_starts, later)


@inner_kernel
def _load_words(records: Records, record: int, side: _Side) -> int:
    """Reads a record's words, and returns their count."""
    start, stop = records.text_starts[record], records.text_starts[record + 1]
    words, cells = side.words.table, side.cells
    for cell in range(cells.shape[1]):
        cells[_WORDS, cell] = cells[_MASS, cell] = 0
    count = load_words(records.text, start, stop, words)
    for word in range(count):
        cell = words[CELL, word]
        side.words.rarity[word] = records.rarity[records.word_starts[record] + word] * RARITY_UNIT
        if cells[_WORDS, cell] == 0:
            cells[_BEGIN, cell] = words[START, word]
        cells[_END, cell] = words[START, word] + words[LENGTH, word]
        cells[_WORDS, cell] += 1
        cells[_MASS, cell] += side.words.rarity[word]
    for word in range(count):
        side.words.in_prose[word] = cells[_WORDS, words[CELL, word]] > PROSE_WORDS
    return count


@inner_kernel
def _subject_cells(records: Records, source: int) -> int:
    """A bit for each."""
    cells = 0
    for field, cell in enumerate(records.cell[source]):
        if cell >= 0 and records.role[field] == _SUBJECT_ROLE:
            cells |= 1 << cell
    return cells


@inner_kernel
def _load_trigrams(
    records: Records,
    record: int,
    side: _Side,
    other: _Side,
    partners: Ints,
    subject: int,
    other_subject: int,
) -> int:
    """Reads a record's trigrams, and meets them with the other side's. Returns their count."""
    start, stop = records.text_starts[record], records.text_starts[record + 1]
    cells = side.cells
    for cell in range(cells.shape[1]):
        cells[_NORM, cell] = cells[_DOT, cell] = 0
    grams = load_trigrams(records.text, start, stop, side.slots, side.slot_cells)
    norm = dot = subject_norm = subject_dot = 0.0
    at = 0
    while at < grams:
        cell, cell_norm, cell_dot = side.slot_cells[at], 0.0, 0.0
        bit, same_field = 1 << cell, partners[cell]
        while at < grams and side.slot_cells[at] == cell:
            slot = np.uint16(side.slots[at])  # unsigned, so that no index is checked for its sign
            before, there = side.holders[slot], other.holders[slot]
            side.holders[slot], weight = before | bit, records.trigram_weights[slot]
            cell_norm += weight * (before & bit == 0)
            cell_dot += weight * ((before & bit == 0) & (there & same_field != 0))
            norm += weight * (before == 0)
            dot += weight * ((before == 0) & (there != 0))
            if bit & subject:
                subject_norm += weight * (before & subject == 0)
                subject_dot += weight * ((before & subject == 0) & (there & other_subject != 0))
            at += 1
        cells[_NORM, cell], cells[_DOT, cell] = cell_norm, cell_dot
    cells[_NORM, RECORD], cells[_DOT, RECORD] = norm, dot
    cells[_NORM, SUBJECT], cells[_DOT, SUBJECT] = subject_norm, subject_dot
    return grams


@inner_kernel
def _forget(side: _Side, grams: int) -> None:
    for at in range(grams):
        side.holders[side.slots[at]] = 0


@inner_kernel
def _total(known: Lexicon, side: _Side, count: int) -> None:
    cells, words, previous = side.cells, side.words, -1
    for word in range(count):
        cell, credit = words.table[CELL, word], words.credit[word]
        if cell != previous:
            for row in range(_FOUND, _FIRST):
                cells[row, cell] = 0
            cells[_FIRST, cell], cells[_INEXACT, cell], previous = credit, np.inf, cell
        cells[_FOUND, cell] += credit * words.rarity[word]
        cells[_RARE, cell] += words.evidence[word]
        cells[_REPLACED, cell] += words.replaced[word]
        if words.table[LETTERS, word] & DIGITS:
            cells[_MARKS, cell] += 1 - credit
            cells[_CODE, cell] = max(cells[_CODE, cell], words.evidence[word])
        elif credit < _MATCHED:
            variant = holds(known.variants, words.table[HASH, word])
            contrast = holds(known.contrasts, words.table[HASH, word])
            cells[_VARIANTS, cell] += variant
            cells[_GIVEN, cell] += holds(known.given_names, words.table[HASH, word])
            cells[_MARKS, cell] += variant or contrast or words.table[LENGTH, word] == 1
        if credit < _MATCHED:
            cells[_MISSED, cell] += 1
            cells[_RAREST, cell] = max(cells[_RAREST, cell], words.rarity[word])
        elif credit < 1:
            cells[_INEXACT, cell] = min(cells[_INEXACT, cell], words.rarity[word])


@inner_kernel
def _pool(cells: Floats, subject: int) -> None:
    """Adds up the subject's cells in the column SUBJECT."""
    pooled = cells[:, SUBJECT]
    for row in range(_WORDS, _CELL_ROWS):
        pooled[row] = 0
    pooled[_BEGIN], pooled[_END], pooled[_FIRST], pooled[_INEXACT] = 0, 0, 1, np.inf
    for cell in range(cells.shape[1] + SUBJECT):
        if subject >> cell & 1 and cells[_WORDS, cell]:
            pooled[_END] += cells[_END, cell] - cells[_BEGIN, cell]
            for row in range(_WORDS, _RAREST):
                pooled[row] += cells[row, cell]
            for row in (_RAREST, _CODE):
                pooled[row] = max(pooled[row], cells[row, cell])
            for row in (_FIRST, _INEXACT):
                pooled[row] = min(pooled[row], cells[row, cell])


@inner_kernel
def _cosine(a: Floats, i: int, b: Floats, j: int) -> float:
    return float(b[_DOT, j]) / math.sqrt(a[_NORM, i] * b[_NORM, j] + 1e-9)


@inner_kernel
def _measure(a: Floats, i: int, b: Floats, j: int, shared: tuple[bool, bool], out: Floats) -> bool:
    """Measures the field in cell i of a and cell j of b. Says whether its spelling is open."""
    has_a, has_b = i >= 0 and a[_WORDS, i] > 0, j >= 0 and b[_WORDS, j] > 0
    if not (has_a and has_b):
        if has_a and not shared[0]:
            out[ELSEWHERE] = a[_RARE, i]
        elif has_b and not shared[1]:
            out[ELSEWHERE] = b[_RARE, j]
        return False
    ours, theirs = a[:, i], b[:, j]
    out[CONFLICT] = min(ours[_MARKS], theirs[_MARKS])
    lopsided = shared[0] != shared[1]
    if lopsided:  # the cell that holds this field alone speaks for both
        ours = theirs = theirs if shared[0] else ours
    shares = ours[_FOUND] / ours[_MASS], theirs[_FOUND] / theirs[_MASS]
    out[COVERED], out[CONTAINED] = min(shares), max(shares)
    out[RARITY] = min(ours[_RARE], theirs[_RARE])
    out[COSINE] = out[SPELLING] = shares[0] if lopsided else _cosine(a, i, b, j)
    out[EXTRA_MARKS] = max(ours[_MARKS], theirs[_MARKS])
    out[VARIANTS] = max(ours[_VARIANTS], theirs[_VARIANTS])
    out[GIVEN_NAMES] = max(ours[_GIVEN], theirs[_GIVEN])
    out[SUBSTITUTED] = min(ours[_MISSED], theirs[_MISSED])
    out[EXTRA_WORDS] = max(ours[_MISSED], theirs[_MISSED])
    out[RAREST_MISSED] = min(ours[_RAREST], theirs[_RAREST])
    out[RAREST_EXTRA] = max(ours[_RAREST], theirs[_RAREST])
    out[REPLACED] = min(ours[_REPLACED], theirs[_REPLACED])
    inexact = max(ours[_INEXACT], theirs[_INEXACT])
    out[INEXACT_RARITY] = inexact if inexact < np.inf else np.nan
    out[SHARED_CODE] = max(ours[_CODE], theirs[_CODE])
    out[FIRST_WORDS] = min(ours[_FIRST], theirs[_FIRST])
    out[WORDS] = min(ours[_WORDS], theirs[_WORDS])
    out[LENGTH_GAP] = abs(ours[_END] - ours[_BEGIN] - theirs[_END] + theirs[_BEGIN])
    if out[COVERED] == 1:
        out[SPELLING], out[EDITS] = 1, 0
    return bool(out[COVERED] < 1) and not lopsided


@inner_kernel
def _copy(text: Ints, cells: Floats, cell: int, spelled: Ints, used: int) -> int:
    for at in range(int(cells[_BEGIN, cell]), int(cells[_END, cell])):
        spelled[used], used = text[at], used + 1
    spelled[used] = CELL_END
    return used + 1


@inner_kernel
def _nearness(ranks: Floats, axis_field: Ints, left: int, right: int, out: Floats) -> None:
    for axis, field in enumerate(axis_field):
        if not np.isnan(ranks[left, axis, 0] + ranks[right, axis, 0]):
            low = min(ranks[left, axis, 0], ranks[right, axis, 0])
            nearness = -math.log(max(ranks[left, axis, 1], ranks[right, axis, 1]) - low + 1e-7)
            if not nearness > out[field]:  # a place is as near as its farther axis
                out[field] = nearness
