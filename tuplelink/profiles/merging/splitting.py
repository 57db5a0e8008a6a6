"""Splits a column that holds several fields, such as "Ruiz, Ana", where that is safe.

The linked profiles show how. A pattern for cutting the value is safe if the piece that it gives
mostly agrees with the field's value in another source. A value that fits no safe pattern is not
split.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl
from rapidfuzz.fuzz import ratio

from tuplelink.compute import Ints
from tuplelink.records import Field, fold, joined
from tuplelink.tables import Table, first_records

_EXAMPLES = 200  # linked profiles, which give a share of agreement to a few percent
_LEAST_EXAMPLES = 3  # that agree
_AGREEING = 0.5  # a safe pattern agrees in this share of examples; people move, and use nicknames
_MISSED = 0.05  # in this share, the value may lie outside the piece, as when names are swapped
_MOST_CHARS = 300  # of an example; no name or address is longer
_ALIKE = 70  # the similarity, in percent, at which "12 Elm St" agrees with "12 Elm Street"
_MOST_PARTS = 5  # between commas, as in a long address
# Within one part: all of it, one of two or three words, or what stands beside a number.
_WORD, _WORDS, _NUMBER = r"[^,\s]+", r"[^,\d]+", r"\d[^,\s]*"
_PIECES = (
    r"([^,]*[^,\s])",
    rf"({_WORD}) {_WORD}", rf"{_WORD} ({_WORD})",
    rf"({_WORD}) {_WORD} {_WORD}", rf"{_WORD} {_WORD} ({_WORD})",
    rf"({_NUMBER}) {_WORDS}", rf"{_NUMBER} ({_WORDS})",
    rf"({_WORDS}) {_NUMBER}", rf"{_WORDS} ({_NUMBER})",
    rf"({_WORDS}) {_WORD} {_NUMBER}", rf"{_WORDS} ({_WORD}) {_NUMBER}",
    rf"([^,]+) {_NUMBER} {_WORDS}", rf"[^,]+ ({_NUMBER}) {_WORDS}", rf"[^,]+ {_NUMBER} ({_WORDS})",
)  # fmt: skip


class Split(NamedTuple):
    source: int
    field: int
    patterns: list[str]  # the best first; none if no way is safe


def cut(values: pl.Series, patterns: Sequence[str]) -> pl.Series:
    """By the first pattern that fits."""
    parts = values.clear(len(values))
    for pattern in patterns:
        parts = parts.zip_with(parts.is_not_null(), values.str.extract(pattern))
    return parts


def learn_splits(
    sources: Sequence[Table],
    fields: Sequence[Field],
    shared: Sequence[Sequence[bool]],
    profile: Ints,
) -> list[Split]:
    """One for each source and field that is `shared`."""
    by_source, splits = np.split(profile, first_records(sources)[1:-1]), []
    for s, f in np.argwhere(shared).tolist():
        examples: list[tuple[str, str]] = []
        for t, other in enumerate(sources):
            if other.name in fields[f].columns and not shared[t][f] and len(examples) < _EXAMPLES:
                _, *rows = np.intersect1d(by_source[s], by_source[t], return_indices=True)
                whole, value = (
                    fold(joined(table.take(at[:_EXAMPLES]), fields[f].columns[table.name]))
                    for table, at in zip((sources[s], other), rows, strict=True)
                )
                examples += [pair for pair in zip(whole, value, strict=True) if all(pair)]
        splits.append(Split(s, f, _safe_patterns(examples)))
    return splits


def _safe_patterns(examples: Sequence[tuple[str, str]]) -> list[str]:
    safe = {}
    for pattern in _patterns({whole.count(",") for whole, _ in examples}):
        found = ((re.match(pattern, whole[:_MOST_CHARS]), value) for whole, value in examples)
        cuts = [(match[1], match.string, value) for match, value in found if match]
        likeness = [
            ratio(cut, value) * (cut.count(" ") == value.count(" ")) for cut, _, value in cuts
        ]
        agreeing = sum(like >= _ALIKE for like in likeness)
        missed = sum(
            like < _ALIKE and value in whole
            for like, (_, whole, value) in zip(likeness, cuts, strict=True)
        )
        if agreeing >= max(_LEAST_EXAMPLES, _AGREEING * len(cuts)) and missed <= _MISSED * len(
            cuts
        ):
            safe[pattern] = sum(likeness) / (len(likeness) + 1)
    return sorted(safe, key=lambda pattern: -safe[pattern])


def _patterns(comma_counts: set[int]) -> Iterator[str]:
    for commas in sorted(comma_counts & set(range(_MOST_PARTS))):
        for part, piece in product(range(commas + 1), _PIECES):
            yield rf"^(?:[^,]*,){{{part}}}\s*{piece}\s*(?:,[^,]*){{{commas - part}}}$"
