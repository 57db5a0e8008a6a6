"""Columns that hold one fact though they share few words.

One may be a code for the other, or its value may lie inside the other's text.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import polars as pl

from tuplelink.alignment.agreement import SureMatches
from tuplelink.alignment.columns import Column
from tuplelink.alignment.equivalences import code_table
from tuplelink.records import region_names, words

_LEAST_FOUND = 5  # the text must hold the value in this many more matches than chance would give
_FOUND = 0.5  # and in this share of the matches in which both are filled
_CATEGORY = 0.5  # a column with fewer distinct values per row may be a choice from a list
_MOST_TRIED = 20  # groups that lack a source, as the work grows with their square


def join_coded(columns: Sequence[Column], groups: list[list[int]], matches: SureMatches) -> None:
    """Joins two groups of columns, in place, if one holds codes for the other's values."""
    count = columns[-1].source + 1
    open_ = [group for group in groups if len(group) < count and _is_category(columns[group[0]])]
    for one, other in combinations(open_[:_MOST_TRIED], 2):
        sources = [{columns[i].source for i in group} for group in (one, other)]
        if not (one and other) or sources[0] & sources[1]:
            continue
        a, b = columns[one[0]], columns[other[0]]
        named = a.kind.free_text or b.kind.free_text  # any small number is some region's code
        if (named and region_names([a.folded, b.folded])) or code_table(
            *_in_matches(a, b, matches)
        ):
            one += other
            other.clear()
    groups[:] = filter(None, groups)


def share_inside(part: Column, whole: Column, matches: SureMatches) -> float:
    """The share of sure matches in which the text `whole` holds the code or number `part`.

    What chance would give is subtracted. It is 0 if the share is too small to trust.
    """
    kind, (inner, texts) = part.kind, _in_matches(part, whole, matches)
    if kind.extracts:  # so that a text with no such value says nothing, rather than disagreeing
        inner, texts = kind.canonical([inner, texts])
    filled = inner.is_not_null() & texts.is_not_null()
    values, held = (
        [{word.lstrip("0") for word in value} for value in words(column.filter(filled)).to_list()]
        for column in (inner, texts)
    )
    found, by_chance = (
        sum(bool(value) and value <= held[at - shift] for at, value in enumerate(values))
        for shift in (0, len(held) // 2)
    )
    share = (found - by_chance) / max(len(values) - by_chance, 1)
    return share if found - by_chance >= _LEAST_FOUND and share > _FOUND else 0.0


def _is_category(column: Column) -> bool:
    listed = column.kind.free_text or column.kind.counts
    return listed and 1 < column.folded.n_unique() < _CATEGORY * len(column.folded)


def _in_matches(a: Column, b: Column, matches: SureMatches) -> tuple[pl.Series, pl.Series]:
    rows = np.array(matches[min(a.source, b.source), max(a.source, b.source)])
    here, there = rows if a.source < b.source else rows[::-1]
    return a.folded[here], b.folded[there]
