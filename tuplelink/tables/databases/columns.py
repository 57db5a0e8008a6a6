"""The SQL type for a frame's column, and whether an existing column can hold its values."""

from decimal import Decimal
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlalchemy.dialects import mysql
from sqlalchemy.types import TypeEngine

from tuplelink.errors import InputError
from tuplelink.tables.cells import BINARY_TEXT
from tuplelink.tables.column_types import (
    DATE,
    FLOAT,
    INSTANT,
    MOMENT,
    MOST_DIGITS,
    ColumnType,
    as_type,
    type_of_values,
)
from tuplelink.tables.frames import from_series
from tuplelink.tables.source import Limits

SqlType = TypeEngine[Any]
MYSQL = ("mysql", "mariadb")

_BINARY_TYPES = (
    sa.LargeBinary, sa.BINARY, sa.VARBINARY, mysql.TINYBLOB, mysql.MEDIUMBLOB, mysql.LONGBLOB,
)  # fmt: skip
_FLOAT_DIGITS = 15  # that survive in a double, which is how SQLite holds a decimal
_MICROSECOND_DIGITS = 6  # of a second; MySQL keeps none unless it is asked to


def sql_type(dtype: pl.DataType, is_binary: bool, dialect: sa.Dialect) -> SqlType:
    """For a new table. `is_binary` says that all of a text column's values stand for bytes."""
    text = sa.Text().with_variant(mysql.LONGTEXT(charset="utf8mb4"), *MYSQL)
    if is_binary:
        return sa.LargeBinary().with_variant(mysql.LONGBLOB(), *MYSQL)
    if isinstance(dtype, pl.Datetime):
        if dtype.time_zone is None:
            return sa.DateTime().with_variant(mysql.DATETIME(fsp=_MICROSECOND_DIGITS), *MYSQL)
        # The others would cut the offset off, so they get the moment as text.
        return sa.DateTime(timezone=True) if dialect.name == "postgresql" else text
    if isinstance(dtype, pl.Decimal):
        return sa.Numeric(dtype.precision, dtype.scale)
    if dtype in (pl.UInt64, pl.Int128):
        return sa.Numeric(MOST_DIGITS, 0)
    if dtype.is_numeric():
        return sa.BigInteger() if dtype.is_integer() else sa.Double()
    others: dict[Any, SqlType] = {
        pl.Boolean: sa.Boolean(),
        pl.Date: sa.Date(),
        pl.Time: sa.Time().with_variant(mysql.TIME(fsp=_MICROSECOND_DIGITS), *MYSQL),
    }
    return others.get(type(dtype), text)


def stands_for_bytes(column: pl.Series) -> bool:
    """Whether all its values are bytes as the reader writes them. It is true of an empty one."""
    return column.dtype == pl.String and bool(column.str.contains(BINARY_TEXT).all())


def stored(column: pl.Series, kind: SqlType, dialect: sa.Dialect) -> pl.Series:
    """The values to send to a column of a new table, whose type is from `sql_type`."""
    if isinstance(kind, sa.Text | sa.LargeBinary):
        column = _as_text(column)
        return _as_bytes(column) if isinstance(kind, sa.LargeBinary) else column
    if dialect.name == "sqlite" and _is_too_long_for_sqlite(column):
        raise InputError(
            f"SQLite keeps {_FLOAT_DIGITS} digits of such numbers, and would round those of"
            f" {column.name!r}; turn typed off (--no-typed) to write them as text"
        )
    return column


def fitted(column: pl.Series, kind: SqlType, dialect: sa.Dialect) -> pl.Series | None:
    """The values to send to an existing column, or None if its type would change any of them.

    Databases silently round numbers and truncate timestamps, so those are checked here. Errors that
    a database reports by itself, such as text that is too long, are left to it.
    """
    text = _as_text(column)
    if isinstance(kind, _BINARY_TYPES):
        return _as_bytes(text)
    if column.dtype == pl.Boolean and isinstance(kind, sa.Integer | mysql.BIT):
        return column.cast(pl.Int8)
    if (wanted := _column_type(kind, text)) is None:
        return text
    if dialect.name == "sqlite" and wanted == MOMENT and as_type(text, INSTANT) is not None:
        return text  # SQLite's moments are text, which may end in an offset
    typed = as_type(text, wanted)
    if typed is None or (dialect.name == "sqlite" and _is_too_long_for_sqlite(typed)):
        return None
    if isinstance(kind, sa.DateTime | sa.Time):
        too_fine = rf"\.\d{{{_second_digits(kind, dialect)}}}\d*[1-9]"
        return None if text.str.contains(too_fine).any() else typed
    return typed


def _second_digits(kind: SqlType, dialect: sa.Dialect) -> int:
    """How many decimals of a second the column keeps."""
    if dialect.name in MYSQL:
        return getattr(kind, "fsp", None) or 0
    precision: int | None = getattr(kind, "precision", None)
    return _MICROSECOND_DIGITS if precision is None else precision


def _column_type(kind: SqlType, text: pl.Series) -> ColumnType | None:
    """The `ColumnType` for an SQL type, or None if values are sent to it as text."""
    if isinstance(kind, sa.Boolean):
        return ["Boolean"]
    if isinstance(kind, sa.Integer | mysql.BIT):
        return ["UInt64" if getattr(kind, "unsigned", False) else "Int64"]
    if isinstance(kind, sa.Float):
        return FLOAT
    if isinstance(kind, sa.Numeric):
        if kind.precision is not None:
            return ["Decimal", MOST_DIGITS, min(kind.scale or 0, MOST_DIGITS)]
        return type_of_values({Decimal}, text)
    if isinstance(kind, sa.DateTime):
        return INSTANT if kind.timezone else MOMENT
    if isinstance(kind, sa.Time) and not kind.timezone:
        return ["Time"]
    return DATE if isinstance(kind, sa.Date) else None


def _as_text(column: pl.Series) -> pl.Series:
    return column if column.dtype == pl.String else from_series(column, Limits())[0][0]


def _as_bytes(text: pl.Series) -> pl.Series:
    is_hex = text.str.contains(BINARY_TEXT).fill_null(False)
    decoded = text.str.slice(2).str.decode("hex", strict=False)
    return decoded.zip_with(is_hex, text.cast(pl.Binary))


def _is_too_long_for_sqlite(column: pl.Series) -> bool:
    if not (column.dtype.is_decimal() or column.dtype in (pl.UInt64, pl.Int128)):
        return False
    digits = column.cast(pl.String).str.replace_all(r"\D", "").str.strip_chars("0")
    return bool((digits.str.len_bytes() > _FLOAT_DIGITS).any())
