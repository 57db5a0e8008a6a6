"""What a field type provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

Columns = Sequence[pl.Series]
Convention = dict[str, Any]  # how one source writes a field, such as day before month; JSON

# The scorer knows a type only by its family, so that what it learned of one serves a new one.
Family = Literal["text", "name", "date", "code", "contact", "quantity"]

# In folded text, the marks that make another value of a word or a number: "-5", "A-" and "C#".
SIGNS = r"^-\b|\b-$|\b#\B"


@dataclass(frozen=True)
class FieldType:
    """Recognises a kind of column, and writes its values in one form. All values are folded text.

    `detect` says whether a column is of this type. `write` makes a source's values canonical, so
    that equal values have equal words. Only these two and the name are required.

    Sources may write a type differently, as with dates that have the day or the month first.
    `settle` finds each source's convention, which is then passed to `write`. It is given samples of
    all the sources together, so that one source can resolve what is ambiguous in another.
    """

    name: str
    detect: Callable[[pl.Series, str], bool]  # from a sample with no nulls, and the header
    write: Callable[[pl.Series, Convention], pl.Series]
    numbers: Callable[[pl.Series], Columns] | None = None  # from canonical text, on each axis
    settle: Callable[[Columns], Sequence[Convention]] = lambda columns: [{} for _ in columns]
    # What a source's sure matches add to its convention. Takes their canonical values in the first
    # source and in this one.
    learn: Callable[[pl.Series, pl.Series], Convention] | None = None
    # From the canonical text: the words that are compared, where they differ from the value.
    compared: Callable[[pl.Series, Convention], pl.Series] | None = None
    # From folded text, for strict `equality`: each value's core, and then its `qualifiers`. The
    # core is null where the value does not fit the type.
    exact: Callable[[pl.Series, Convention], Columns] | None = None
    qualifiers: int = 0
    family: Family = "text"
    fillers: str | None = None  # a pattern for canonical values that stand for no value
    several: bool = False  # whether an entity may have several values, any of which may match
    free_text: bool = False  # whether one column may hold several fields of this type
    extracts: bool = False  # whether `write` finds its value inside a longer text
    identifies: bool = False  # whether a column of distinct values may be one source's own key
    counts: bool = False  # whether such a key may be a running number
    # From the folded and the canonical text: words by which a column can be aligned with one in
    # another unit or precision.
    coarser: Callable[[pl.Series, pl.Series], pl.Series] | None = None
    # Whether a column that was told as another type is of this one after all, given its folded
    # values, its header, and the canonical values of this type in the other sources.
    claims: Callable[[pl.Series, str, pl.Series], bool] | None = None

    def canonical(self, columns: Columns) -> Columns:
        return list(map(self.write, columns, self.settle(columns)))


def share(sample: pl.Series, pattern: str) -> float:
    """The share of the values that match the pattern from end to end."""
    return float(sample.str.contains(f"^(?:{pattern})$").sum()) / max(len(sample), 1)


def always(
    convert: Callable[[pl.Series], pl.Series],
) -> Callable[[pl.Series, Convention], pl.Series]:
    """A `write` that needs no convention."""
    return lambda column, _: convert(column)


def as_numbers(column: pl.Series) -> Columns:
    return [column.cast(pl.Float64, strict=False)]
