"""Years, written with four digits or two."""

import polars as pl

from tuplelink.records.folding import blanked, on_distinct, squash
from tuplelink.records.types.base import Columns, Convention, FieldType, always, as_numbers, share

CENTURY_PIVOT = 40  # two-digit years below this are in the 2000s


def _canonical(values: pl.Series) -> pl.Series:
    bracketed = values.str.extract(r"[(\[](1[5-9]\d\d|20\d\d)[)\]]")  # as in "1984 (1956)"
    full = bracketed.fill_null(values.str.extract(r"\b(1[5-9]\d\d|20\d\d)(?:\d{4})?\b"))
    short = values.str.extract(r"^\D{0,4}(\d\d?)\D{0,4}$").cast(pl.Int32)
    expanded = short + 1900 + 100 * (short < CENTURY_PIVOT).cast(pl.Int32)
    return full.cast(pl.Int32).fill_null(expanded).cast(pl.String)


def _exact(column: pl.Series, _convention: Convention) -> Columns:
    """The qualifier is the whole value, if that says more than the year."""
    is_bare = column.str.contains(r"^\W*\d{1,4}(?:\.0)?\W*$")
    return [on_distinct(column, _canonical), blanked(squash(column), is_bare)]


TYPE = FieldType(
    "year",
    lambda sample, _: share(sample, r"\(?(?:1[5-9]\d\d|20[0-4]\d)(?:\.0|\))?|'\d\d") > 0.8,
    always(lambda column: on_distinct(column, _canonical)),
    as_numbers,
    exact=_exact,
    qualifiers=1,
    family="date",
    extracts=True,
)
