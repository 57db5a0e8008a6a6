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
    stakes: float = 1.0  # how much more than others it is believed to tell, before learning
    free_text: bool = False  # whether one column may hold several fields of this type


def share(sample: pl.Series, pattern: str) -> float:
    """The share of the values that match the pattern from end to end."""
    return float(sample.str.contains(f"^(?:{pattern})$").sum()) / max(len(sample), 1)


def each(convert: Callable[[pl.Series], pl.Series]) -> Callable[[Columns], Columns]:
    return lambda columns: [convert(column) for column in columns]


def as_numbers(columns: Columns) -> list[Columns]:
    return [[column.cast(pl.Float64, strict=False) for column in columns]]
