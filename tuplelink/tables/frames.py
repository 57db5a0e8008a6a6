"""Tables that are already in memory, turned to text columns."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.cells import without_exponent
from tuplelink.tables.column_types import ColumnType, moment_form, type_of, type_of_values
from tuplelink.tables.names import distinct, framed, usable
from tuplelink.tables.nested import flatten_records
from tuplelink.tables.source import Limits, Parsed

_ARROW_DTYPE = re.compile(r"(?i)u?int\d|float(32|64)|bool|str|datetime64\[\w+\]")


def parse_object(table: Any, limits: Limits) -> Parsed:
    """A pandas, polars or Arrow table, or an iterable of dicts."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(table, pandas.DataFrame):
        return _from_pandas(table, limits)
    if isinstance(table, pl.LazyFrame):
        table = table.collect()
    elif hasattr(table, "__arrow_c_stream__"):
        table = pl.DataFrame(table)
        table = table.drop(filter(is_pandas_index, table.columns))
    if isinstance(table, pl.DataFrame):
        return as_text(table, limits)
    if isinstance(table, Iterable) and not isinstance(table, Mapping | bytes):
        return Parsed(flatten_records(table, limits))
    raise InputError(
        f"expected a path, a data frame or a list of dicts, not {type(table).__name__}"
    )


def is_pandas_index(name: str) -> bool:
    """Whether pandas wrote the column from an index that had no name."""
    return bool(re.fullmatch(r"__index_level_\d+__", name))


def as_text(frame: pl.DataFrame, limits: Limits) -> Parsed:
    """Typed columns as a person would write them: 3 for 3.0, and no midnight after a date."""
    named = (series.alias(usable(series.name)) for series in frame)
    return side_by_side(column for series in named for column in from_series(series, limits))


def side_by_side(columns: Iterable[tuple[pl.Series, ColumnType]]) -> Parsed:
    """Takes text columns, each with the type that it had."""
    typed = list(columns)
    names = (text.name.strip() or f"column_{at}" for at, (text, _) in enumerate(typed, 1))
    frame = framed(names, (text for text, _ in typed))
    return Parsed(
        frame,
        types={
            name: text_and_type[1] for name, text_and_type in zip(frame.columns, typed, strict=True)
        },
    )


def from_series(column: pl.Series, limits: Limits) -> list[tuple[pl.Series, ColumnType]]:
    return [(text, type_of(column.dtype)) for text in _text_columns(column, limits)]


def from_values(
    name: str, values: Sequence[object], limits: Limits
) -> list[tuple[pl.Series, ColumnType]]:
    """For a column of a type that polars lacks, or of mixed ones."""
    flat, classes = (
        flatten_records(({name: value} for value in values), limits),
        set(map(type, values)),
    )
    return [(text, type_of_values(classes, text)) for text in flat]


def _text_columns(column: pl.Series, limits: Limits) -> list[pl.Series]:
    kind = column.dtype
    if kind.is_float():
        text = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        short = text.str.contains("e", literal=True).arg_true()
        return [
            text.scatter(short, list(map(without_exponent, text[short]))) if len(short) else text
        ]
    if isinstance(kind, pl.Date | pl.Datetime):
        return [_moments(column)]
    if kind == pl.Time:
        return [column.dt.to_string("%T%.f")]
    if kind.is_nested() or kind in (pl.Object, pl.Binary, pl.Duration):
        flat = flatten_records(({column.name: value} for value in column.to_list()), limits)
        return flat.get_columns()
    return [column.cast(pl.String)]


def _moments(column: pl.Series) -> pl.Series:
    """Databases write "infinity" as the greatest number that the type holds."""
    number, is_date = column.to_physical(), column.dtype == pl.Date
    most = 2 ** (31 if is_date else 63) - 1
    endless = ((number >= most) | (number <= -most)).fill_null(False)
    form = "%F" if is_date else moment_form(column.dtype)
    text = number.set(endless, None).cast(column.dtype).dt.to_string(form)
    text = text.str.strip_suffix(" 00:00:00")
    if endless.any():
        text = text.set(endless & (number > 0), "infinity").set(endless & (number < 0), "-infinity")
    return text


def _from_pandas(table: Any, limits: Limits) -> Parsed:
    index = table.index  # one that has a name and no repeats holds the ids
    has_ids = index.name is not None and index.is_unique and not index.hasnans
    if any(name is not None for name in index.names):
        table = table.reset_index(allow_duplicates=True)
    columns = []
    for at, name in enumerate(distinct(map(str, table.columns))):
        column = table.iloc[:, at]
        if not _ARROW_DTYPE.match(str(column.dtype)):  # Arrow refuses mixed and unusual types
            cells = column.astype(object).where(column.notna().to_numpy(), None)
            columns += from_values(name, cells.tolist(), limits)
        else:
            columns += from_series(pl.Series(name, pl.from_pandas(column)), limits)
    parsed = side_by_side(columns)
    return replace(parsed, key=parsed.frame.columns[0]) if has_ids else parsed
