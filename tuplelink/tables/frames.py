"""Tables that are already in memory, turned to text columns."""

import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.cells import without_exponent
from tuplelink.tables.names import distinct, framed, usable
from tuplelink.tables.nested import flatten_records
from tuplelink.tables.source import Limits, Parsed

_PLAIN = re.compile(r"(?i)u?int\d|float(32|64)|bool|str|datetime64\[\w+\]")


def parse_object(table: Any, limits: Limits) -> Parsed:
    """A pandas, polars or Arrow table, or an iterable of dicts."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(table, pandas.DataFrame):
        table = _from_pandas(table, limits)
    elif isinstance(table, pl.LazyFrame):
        table = table.collect()
    elif hasattr(table, "__arrow_c_stream__"):
        table = pl.DataFrame(table)
        table = table.drop(filter(is_pandas_index, table.columns))
    if isinstance(table, pl.DataFrame):
        return Parsed(as_text(table, limits))
    if isinstance(table, Iterable) and not isinstance(table, Mapping | bytes):
        return Parsed(flatten_records(table, limits))
    raise InputError(
        f"expected a path, a data frame or a list of dicts, not {type(table).__name__}"
    )


def is_pandas_index(name: str) -> bool:
    """Whether pandas wrote the column from an index that had no name."""
    return bool(re.fullmatch(r"__index_level_\d+__", name))


def as_text(frame: pl.DataFrame, limits: Limits) -> pl.DataFrame:
    """Typed columns as a person would write them: 3 for 3.0, and no midnight after a date."""
    columns = [text for c in frame for text in _text_columns(c.alias(usable(c.name)), limits)]
    names = (column.name.strip() or f"column_{at}" for at, column in enumerate(columns, 1))
    return framed(names, columns)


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
    text = (
        number.set(endless, None).cast(column.dtype).dt.to_string("%F" if is_date else "%F %T%.f")
    )
    text = text.str.strip_suffix(" 00:00:00")
    if endless.any():
        text = text.set(endless & (number > 0), "infinity").set(endless & (number < 0), "-infinity")
    return text


def _from_pandas(table: Any, limits: Limits) -> pl.DataFrame:
    if any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    columns = []
    for at, name in enumerate(distinct(map(str, table.columns))):
        column = table.iloc[:, at]
        if not _PLAIN.match(str(column.dtype)):  # Arrow refuses mixed and unusual types
            cells = column.astype(object).where(column.notna().to_numpy(), None)
            columns += flatten_records(({name: cell} for cell in cells), limits).get_columns()
        else:
            columns.append(pl.Series(name, pl.from_pandas(column)))
    return framed((column.name for column in columns), columns)
