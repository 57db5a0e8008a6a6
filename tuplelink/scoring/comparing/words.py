"""Matches the words of two records, and gives each word a credit from 0 to 1.

Words are matched across the whole record, so a value in the wrong column still counts. The credits
only rank the kinds of resemblance. What each is worth is fitted, in the prior.
"""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, bit_count, inner_kernel
from tuplelink.records import (
    CELL,
    DIGITS,
    HASH,
    LENGTH,
    LETTERS,
    MAX_WORDS,
    SPACE,
    START,
    WORD_ROWS,
    Lexicon,
    holds,
)
from tuplelink.scoring.comparing.edit_distance import MAX_EDIT_BYTES, edit_distance

_NICKNAME = 0.8
_ONE_EDIT, _TWO_EDITS = 0.85, 0.65
_SHORT_WORD = 0.3  # taken off where one edit may well make another word or number
_CUT_SHORT = 0.75
_INITIAL = 0.5  # or another abbreviation that many words share
_INSIDE = 0.8  # for a word that is a part of a longer one
_PHONE_DIGITS = 7  # a number this long that ends another is the same, less a prefix


class Words(NamedTuple):
    """Working space for the words of one record of a pair."""

    table: Ints  # see `load_words`
    rarity: Floats
    credit: Floats
    evidence: Floats  # the rarity of what the word was matched with, times the credit
    replaced: Bools  # whether that took replacing a letter, which more often makes another word
    in_prose: Bools  # where only exact words count
    shortlist: Ints


def word_space() -> Words:
    rarity, credit, evidence = np.empty((3, MAX_WORDS))
    replaced, in_prose = np.empty((2, MAX_WORDS), np.bool_)
    table, shortlist = np.empty((WORD_ROWS, MAX_WORDS), np.int64), np.empty(MAX_WORDS, np.int64)
    return Words(table, rarity, credit, evidence, replaced, in_prose, shortlist)


@inner_kernel
def match_words(
    text: Ints,
    known: Lexicon,
    a: Words,
    a_count: int,
    b: Words,
    b_count: int,
    partners: Ints,
    names: Ints,
    masks: Ints,
) -> None:
    """Fills in the credit and the evidence of each word of records `a` and `b`.

    For each cell of `b`, `partners` has a bit for each cell of `a` that holds the same field, and
    `names` says whether it holds a person's name. Equal words are matched first, so that only the
    remaining ones need the slower tests.
    """
    for i in range(a_count):
        a.credit[i], a.evidence[i], a.replaced[i] = 0, 0, False
    for j in range(b_count):
        b.credit[j], b.evidence[j], b.replaced[j] = 0, 0, False
        for i in range(a_count):
            if a.table[HASH, i] == b.table[HASH, j] and (
                b.table[LENGTH, j] > 2 or partners[b.table[CELL, j]] >> a.table[CELL, i] & 1
            ):
                a.credit[i] = b.credit[j] = 1
                a.evidence[i] = b.evidence[j] = b.rarity[j]
    _match_runs(text, a, a_count, b, b_count)
    _match_runs(text, b, b_count, a, a_count)
    for j in range(b_count):
        b_cell, b_length, b_letters = b.table[CELL, j], b.table[LENGTH, j], b.table[LETTERS, j]
        if b.credit[j] == 1 or b.in_prose[j]:
            continue
        # A first pass with no branches rules out most words by their letters.
        listed, same_field, is_name = 0, partners[b_cell], names[b_cell]
        for i in range(a_count):
            aligned, a_letters = same_field >> a.table[CELL, i] & 1, a.table[LETTERS, i]
            ours, theirs = bit_count(a_letters & ~b_letters), bit_count(b_letters & ~a_letters)
            long_enough = aligned | (min(a.table[LENGTH, i], b_length) >= 4)
            alike = (max(ours, theirs) <= 1 + aligned) | (min(ours, theirs) == 0)
            open_ = (a.credit[i] != 1) & ~a.in_prose[i]
            a.shortlist[listed] = i
            listed += open_ & ((long_enough & alike) | (aligned & is_name))
        for i in a.shortlist[:listed]:
            aligned, a_letters = same_field >> a.table[CELL, i] & 1, a.table[LETTERS, i]
            key, a_length = a.table[HASH, i] ^ b.table[HASH, j], a.table[LENGTH, i]
            replaced = False
            if aligned and holds(known.synonyms, key):
                a_credit = b_credit = 1.0
            elif aligned & is_name and holds(known.nicknames, key):
                a_credit = b_credit = _NICKNAME
            else:
                foreign = min(bit_count(a_letters & ~b_letters), bit_count(b_letters & ~a_letters))
                a_credit, b_credit, replaced = _resemblance(
                    text, a.table[START, i], a_length, b.table[START, j], b_length,
                    (a_letters | b_letters) & DIGITS != 0, foreign, aligned, masks,
                )  # fmt: skip
            rarity = min(a.rarity[i], b.rarity[j])  # a typo makes any word rare
            if a_credit > a.credit[i]:
                a.credit[i], a.evidence[i], a.replaced[i] = a_credit, a_credit * rarity, replaced
            if b_credit > b.credit[j]:
                b.credit[j], b.evidence[j], b.replaced[j] = b_credit, b_credit * rarity, replaced


@inner_kernel
def _match_runs(text: Ints, one: Words, count: int, other: Words, other_count: int) -> None:
    """Matches a word with a run of words: "vietnam" with "viet nam", or "ibm" with its meaning."""
    for i in range(count):
        start, length = one.table[START, i], one.table[LENGTH, i]
        if one.credit[i] == 1 or length < 3 or one.in_prose[i]:
            continue
        listed, letter = 0, text[start]
        for first in range(other_count - 1):  # with no branches, as few words begin alike
            other.shortlist[listed] = first
            listed += text[other.table[START, first]] == letter
        for first in other.shortlist[:listed]:
            at, stop, place = 0, first, other.table[START, first]
            while at < length and (text[place] == SPACE or text[place] == text[start + at]):
                at, stop = at + (text[place] != SPACE), stop + (text[place] == SPACE)
                place += 1
            joined = at == length and text[place] == SPACE and stop > first
            if joined and other.table[LETTERS, stop] & DIGITS and other.credit[stop] == 1:
                continue  # "flat 25, 1 main" is not "flat 251, 1 main"
            credit, stop = 1.0, stop + 1
            if not joined:
                credit, stop = _CUT_SHORT, first
                while (
                    stop < min(other_count, first + length)
                    and text[other.table[START, stop]] == text[start + stop - first]
                    and other.credit[stop] == 0
                ):
                    stop += 1
            if joined or (stop == first + length and not other.in_prose[first]):
                one.credit[i], one.evidence[i] = credit, credit * one.rarity[i]
                for j in range(first, stop):
                    other.credit[j], other.evidence[j] = credit, one.evidence[i] / (stop - first)
                break


@inner_kernel
def _resemblance(
    text: Ints,
    a: int,
    a_length: int,
    b: int,
    b_length: int,
    digits: bool,
    foreign: int,
    aligned: int,
    masks: Ints,
) -> tuple[float, float, bool]:
    """The credit that each of two different words gets, and whether a letter was replaced.

    `foreign` counts the letters that one has and the other lacks, in the word with fewer.
    """
    flipped = a_length > b_length
    short, little, long, much = (
        (b, b_length, a, a_length) if flipped else (a, a_length, b, b_length)
    )
    allowed = 2 if aligned and much >= 7 and not digits else 1
    if much - little <= allowed and foreign <= allowed and 4 - aligned <= much <= MAX_EDIT_BYTES:
        edits = edit_distance(text, short, little, long, much, masks)
        if edits <= allowed:
            credit = _ONE_EDIT if edits == 1 else _TWO_EDITS
            credit -= _SHORT_WORD * (much < 4 + 2 * digits)
            balance = np.int64(0)  # of the two words' letters, which a swap leaves as it is
            for at in range(little):
                balance += np.int64(text[short + at]) - np.int64(text[long + at])
            return credit, credit, edits > 1 or (little == much and bool(balance != 0))
    if foreign or little == much or not (aligned or little >= 4):
        return 0.0, 0.0, False
    for shift in range(much - little + 1 if little >= 3 else 1):
        at = 0
        while at < little and text[short + at] == text[long + shift + at]:
            at += 1
        if at == little and (little >= 3 or not digits):
            if shift == 0 and not digits and aligned:
                credit = _CUT_SHORT if little >= 3 else _INITIAL
                return credit, credit, False
            if digits and little >= _PHONE_DIGITS and shift == much - little:
                return _ONE_EDIT, _ONE_EDIT, False
            return (little / much, _INSIDE, False) if flipped else (_INSIDE, little / much, False)
    same_ends = text[short] == text[long] and text[short + little - 1] == text[long + much - 1]
    credit = _INITIAL if aligned and not digits and little <= 4 and same_ends else 0.0  # "hldg"
    return credit, credit, False
