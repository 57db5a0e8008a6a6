"""The types that columns came in with. Cells are held as text, and get them back on the way out."""

from collections.abc import Collection, Iterable
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import polars as pl

# The name of a polars type, then its parameters. A workbook's numbers may end with their format, as
# {"format": "0%"}. It is JSON, as it is stored.
ColumnType = list[Any]

TEXT: ColumnType = ["String"]
INTEGER: ColumnType = ["Int64"]
FLOAT: ColumnType = ["Float64"]
DATE: ColumnType = ["Date"]
MOMENT: ColumnType = ["Datetime", "us", None]
INSTANT: ColumnType = ["Datetime", "us", "UTC"]
MOST_DIGITS = 38  # of a decimal, in Arrow and in most databases

_BY_CLASS: dict[type, ColumnType] = {
    bool: ["Boolean"], int: INTEGER, float: FLOAT, date: DATE, datetime: MOMENT, time: ["Time"],
}  # fmt: skip


def type_of(kind: pl.DataType) -> ColumnType:
    if isinstance(kind, pl.Datetime):
        return ["Datetime", kind.time_unit, kind.time_zone]
    if isinstance(kind, pl.Decimal):
        return ["Decimal", kind.precision or MOST_DIGITS, kind.scale]
    return [str(kind)] if kind.is_numeric() or kind in (pl.Boolean, pl.Date, pl.Time) else TEXT


def type_of_values(classes: Collection[type], text: pl.Series) -> ColumnType:
    """From the classes of a column's Python values, and their text."""
    classes = set(classes) - {type(None)}
    if Decimal in classes and classes <= {Decimal, int}:
        decimals = text.str.extract(r"\.(\d+)$").str.len_bytes().fill_null(0)
        return ["Decimal", MOST_DIGITS, min(int(decimals.to_numpy().max(initial=0)), MOST_DIGITS)]
    if str in classes and classes & {int, float}:  # as where pandas read a workbook's "n/a"
        return fitting_type(text)
    return common_type(_BY_CLASS.get(value_class, TEXT) for value_class in classes) or TEXT


def common_type(kinds: Iterable[ColumnType | None]) -> ColumnType | None:
    """A type that can hold values of all these types. None stands for a column with no type."""
    kinds = list(kinds)
    formats = {number_format(kind) if kind else None for kind in kinds}
    common = _common_type([kind and _without_format(kind) for kind in kinds])
    return with_format(common, formats.pop()) if common and len(formats) == 1 else common


def _common_type(kinds: list[ColumnType | None]) -> ColumnType | None:
    known = [kind for kind in kinds if kind]
    if not known or all(kind == known[0] for kind in known):
        return known[0] if known and (known[0] != TEXT or None not in kinds) else None
    dtypes = list(map(dtype_of, known))
    if all(dtype.is_integer() for dtype in dtypes):
        return INTEGER
    if all(dtype.is_integer() or dtype.is_decimal() for dtype in dtypes):
        return ["Decimal", MOST_DIGITS, max(kind[2] for kind in known if kind[1:])]
    if all(dtype.is_numeric() for dtype in dtypes):
        return FLOAT
    if not all(dtype in (pl.Date, pl.Datetime) for dtype in dtypes):
        return TEXT
    return INSTANT if all(kind[-1] and kind[1:] for kind in known) else MOMENT


def widened(kind: ColumnType) -> ColumnType:
    """A type that holds a sum of such numbers."""
    if kind[0] == "Decimal":
        return ["Decimal", MOST_DIGITS, kind[2]]
    return with_format(INTEGER if dtype_of(kind).is_integer() else FLOAT, number_format(kind))


def with_format(kind: ColumnType, code: str | None) -> ColumnType:
    """Only numbers keep a format."""
    return [*kind, {"format": code}] if code and dtype_of(kind).is_numeric() else kind


def number_format(kind: ColumnType) -> str | None:
    return kind[-1]["format"] if isinstance(kind[-1], dict) else None


def _without_format(kind: ColumnType) -> ColumnType:
    return kind[:-1] if number_format(kind) else kind


def dtype_of(kind: ColumnType) -> pl.DataType:
    dtype: pl.DataType = getattr(pl, kind[0])(*_without_format(kind)[1:])
    return dtype


def moment_form(dtype: pl.DataType) -> str:
    """The format of a timestamp as text.

    One with a time zone includes its offset, since a clock time occurs twice when summer time ends.
    """
    return "%F %T%.f%:z" if getattr(dtype, "time_zone", None) else "%F %T%.f"


def as_type(text: pl.Series, kind: ColumnType) -> pl.Series | None:
    """The column in that type, or None if any of its values would be lost or changed."""
    dtype = dtype_of(kind)
    if dtype == pl.Boolean:
        typed = text.replace_strict({"true": True, "false": False}, default=None)
    elif isinstance(dtype, pl.Datetime):
        whole = text.str.replace(r"^(\S+)$", "$1 00:00:00")
        typed = whole.str.to_datetime(moment_form(dtype), time_unit=dtype.time_unit, strict=False)
    elif dtype == pl.Date:
        typed = text.str.to_date("%F", strict=False)
    elif dtype == pl.Time:
        typed = text.str.to_time("%T%.f", strict=False)
    else:
        typed = text.cast(dtype, strict=False)
    changed = r"^[+-]?0\d|^\+" if dtype.is_numeric() else r"^\d{1,3}-"
    if isinstance(dtype, pl.Decimal):
        changed += rf"|\.\d{{{dtype.scale}}}\d*[1-9]"
    lost = typed.null_count() > text.null_count()
    if dtype.is_float() and not lost:
        # A float may have to round 16 digits. Most of such values are a float's own text.
        is_long = text.str.contains(r"^-?(?:\d\.?){16,}$") & (typed.cast(pl.String) != text)
        long = text.filter(is_long)
        lost = any(Decimal(number) != Decimal(repr(float(number))) for number in long)
    return (
        None
        if lost or (dtype != pl.String and text.str.contains(changed).any())
        else typed.cast(dtype)
    )


def fitting_type(text: pl.Series) -> ColumnType:
    """The narrowest type for a spreadsheet's column, in which each cell has a type of its own.

    If most cells are numbers, it is numeric. A data frame then still gets the column as text if any
    cell is not a number, but a workbook gets the numbers as numbers.
    """
    numbers = text.filter(text.cast(pl.Float64, strict=False).is_not_null())
    text = numbers if 2 * len(numbers) > text.count() else text
    return next(kind for kind in (*_BY_CLASS.values(), TEXT) if as_type(text, kind) is not None)
