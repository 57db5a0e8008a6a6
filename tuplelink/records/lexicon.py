"""What is known about words before any data is seen, as tables that kernels can look up."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Ints, inner_kernel, storable
from tuplelink.records.packing import HASH, WORD_ROWS, load_words
from tuplelink.records.types.name import nickname_pairs

# A word, and the shorter words that stand for it.
_SYNONYMS = """
    1 i, 5 v, 10 x, north n, south s, east e, west w, northeast ne, northwest nw, southeast se,
    southwest sw, street st str, saint st ste, road rd, avenue ave av, boulevard blvd, drive dr,
    lane ln, court ct, place pl, square sq, terrace ter, crescent cres, highway hwy, parkway pkwy,
    apartment apt, suite ste, floor fl, building bldg, mount mt, fort ft, center ctr, centre center,
    part pt, volume vol, edition ed, chapter ch, number no nr, pack pk, count ct, pieces pcs,
    company co, corporation corp, incorporated inc, limited ltd, international intl, national natl,
    department dept, university univ, association assn, brothers bros, manufacturing mfg,
    municipal muni, regional rgnl, strasse str, male m, female f, grey gray, professional pro,
    medium m, small s, large l, mens men, womens women
"""
# Words that tell two things apart when each has its own, as do numbers and single letters.
_CONTRASTS = """
    jr sr north south east west northeast northwest southeast southwest northern southern eastern
    western ne nw se sw upper lower left right front rear men mens women womens boys girls
    male female small medium large xs xl xxl black white red blue green yellow silver gold grey
    gray pink purple brown orange
"""
# Words that tell two things apart even when only one has any.
_VARIANTS = """
    plus pro max mini lite ultra premium deluxe upgrade refurbished erratum corrigendum correction
    addendum retraction retracted reply supplement
"""


@storable
class Lexicon(NamedTuple):
    """Sets of word hashes, for `holds`. A pair of words is stored as the XOR of their hashes."""

    synonyms: Ints
    nicknames: Ints
    contrasts: Ints
    variants: Ints
    given_names: Ints


def lexicon(synonyms: Iterable[tuple[str, str]] = ()) -> Lexicon:
    """With a job's own synonyms too."""
    return _known()._replace(synonyms=_synonyms(synonyms)) if synonyms else _known()


def _synonyms(further: Iterable[tuple[str, str]]) -> Ints:
    groups = (group.split() for group in _SYNONYMS.split(","))
    known = ((word, short) for word, *shorter in groups for short in shorter)
    return _table(_pair_hashes((*known, *further)))


@cache
def _known() -> Lexicon:
    return Lexicon(
        _synonyms(()),
        _table(_pair_hashes(nickname_pairs())),
        _table(_hashes(_CONTRASTS.split())),
        _table(_hashes(_VARIANTS.split())),
        _table(_hashes({name for pair in nickname_pairs() for name in pair if name.isalnum()})),
    )


@inner_kernel
def holds(table: Ints, key: int) -> bool:
    slot = key & (len(table) - 1)
    while table[slot] != key and table[slot] >= 0:
        slot = (slot + 1) & (len(table) - 1)
    return bool(table[slot] == key)


def _hashes(words: Iterable[str]) -> Ints:
    text = np.frombuffer("".join(f"{word} " for word in words).encode(), np.uint8).copy()
    table = np.empty((WORD_ROWS, len(text)), np.int64)
    return table[HASH, : load_words(text, 0, len(text), table)]


def _pair_hashes(pairs: Iterable[tuple[str, str]]) -> Ints:
    hashes = _hashes(word for pair in pairs if "".join(pair).isalnum() for word in pair)
    return hashes[::2] ^ hashes[1::2]


def _table(keys: Ints) -> Ints:
    """Open addressing, at most an eighth full, so that most misses take one look."""
    table = [-1] * (8 << len(keys).bit_length())
    for key in keys.tolist():
        slot = key % len(table)
        while table[slot] not in (-1, key):
            slot = (slot + 1) % len(table)
        table[slot] = key
    return np.array(table, np.int64)
