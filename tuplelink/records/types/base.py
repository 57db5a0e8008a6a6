"""What a field type provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

Columns = Sequence[pl.Series]


@dataclass(frozen=True)
class FieldType:
    """Works on folded text. `canonical` and `numbers` take a column from each source together,
    so that one source can settle what is ambiguous in another.
    """

    name: str
    detect: Callable[[pl.Series, str], bool]  # from a sample with no nulls, and the header
    canonical: Callable[[Columns], Columns] = list  # text in which equal values are equal words
    numbers: Callable[[Columns], Sequence[Columns]] | None = None  # from canonical: [axis][source]
    conflict_weight: float = 1.0  # what its disagreement is believed to cost, before learning
    free_text: bool = False  # whether one column may hold several fields of this type
    identifies: bool = False  # whether a column of distinct values may be one source's own key
    counts: bool = False  # whether such a key may be a running number
    # From the folded and the canonical text: words by which a column can be aligned with one in
    # another unit or precision.
    coarser: Callable[[pl.Series, pl.Series], pl.Series] | None = None


def share(sample: pl.Series, pattern: str) -> float:
    """The share of the values that match the pattern from end to end."""
    return float(sample.str.contains(f"^(?:{pattern})$").sum()) / max(len(sample), 1)


def each(convert: Callable[[pl.Series], pl.Series]) -> Callable[[Columns], Columns]:
    return lambda columns: [convert(column) for column in columns]


def as_numbers(columns: Columns) -> list[Columns]:
    return [[column.cast(pl.Float64, strict=False) for column in columns]]
