"""The statements that put rows in a table, and that bring an existing one up to date by its key."""

import re
import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl
import sqlalchemy as sa

from tuplelink.tables.databases.address import literal_dialect
from tuplelink.tables.databases.columns import MYSQL, sql_type

_INDEXED_CHARS = 191  # of four bytes each, which fit MySQL's least limit of 767 bytes
_KNOWN = "tuplelink_known"  # a column that marks the new rows whose keys the table has already
_BATCH_ROWS = 10_000  # held as Python objects at a time


def insert(connection: sa.Connection, table: sa.Table, frames: Iterable[pl.DataFrame]) -> None:
    """The frames' columns have the table's names for them."""
    for frame in frames:
        if connection.dialect.driver == "psycopg":
            _copy(connection, table, frame)
            continue
        # The parameters are numbered, since a column's name may not be valid as a parameter's.
        keys = [f"p{at}" for at in range(frame.width)]
        values = {
            name: sa.bindparam(key, type_=sql_type(dtype, dtype == pl.Binary, connection.dialect))
            for key, (name, dtype) in zip(keys, frame.schema.items(), strict=True)
        }
        for part in frame.iter_slices(_BATCH_ROWS):
            rows = [dict(zip(keys, row, strict=True)) for row in part.iter_rows()]
            connection.execute(table.insert().values(values), rows)


def _copy(connection: sa.Connection, table: sa.Table, frame: pl.DataFrame) -> None:
    """Postgres takes CSV several times as fast as rows can be made into objects."""
    preparer = literal_dialect(connection).identifier_preparer
    names = ", ".join(map(preparer.quote, frame.columns))
    statement = f"COPY {preparer.format_table(table)} ({names}) FROM STDIN (FORMAT csv)"
    binary = (column for column in frame if column.dtype == pl.Binary)
    frame = frame.with_columns(
        ("\\x" + column.bin.encode("hex")).alias(column.name) for column in binary
    )
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(statement) as copy:
        copy.write(frame.write_csv(include_header=False))


def spare_name() -> str:
    return f"tuplelink_staging_{secrets.token_hex(6)}"


def temporary_copy(connection: sa.Connection, table: sa.Table, key: Sequence[str]) -> sa.Table:
    """An empty table that goes when the connection does. It has the same columns, and `_KNOWN`."""
    name = spare_name()
    columns = table.select().add_columns(sa.cast(sa.null(), sa.Integer).label(_KNOWN))
    copy = sa.Table(name, sa.MetaData(), *map(sa.Column, columns.selected_columns.keys()))
    nothing = columns.where(sa.false()).compile(dialect=literal_dialect(connection))
    connection.exec_driver_sql(
        f"CREATE TEMPORARY TABLE {name} AS {nothing}", execution_options={"no_parameters": True}
    )
    # MySQL looks a long text up only if it is indexed by its start.
    starts = {
        column: _INDEXED_CHARS
        for column in key
        if re.search("TEXT|BLOB", repr(table.c[column].type))
    }
    lengths: dict[str, Any] = {f"{dialect}_length": starts for dialect in MYSQL}
    index = sa.Index(f"{name}_key", *(copy.c[column] for column in key), unique=True, **lengths)
    index.create(connection)
    return copy


def delete_missing(
    connection: sa.Connection, table: sa.Table, new: sa.Table, key: Sequence[str]
) -> None:
    connection.execute(table.delete().where(~sa.exists().where(_same_key(table, new, key))))


def update_and_add(
    connection: sa.Connection, table: sa.Table, new: sa.Table, key: Sequence[str]
) -> None:
    same_key = _same_key(table, new, key)
    names = table.c.keys()
    if values := {name: new.c[name] for name in names if name not in key}:
        connection.execute(table.update().where(same_key).values(values))
    # The known rows are marked by a join, which can use the copy's index. MariaDB cannot search the
    # table's own index if the key is a long text.
    connection.execute(new.update().where(same_key).values({_KNOWN: 1}))
    added = sa.select(*(new.c[name] for name in names)).where(new.c[_KNOWN].is_(None))
    connection.execute(table.insert().from_select(names, added))


def _same_key(table: sa.Table, new: sa.Table, key: Sequence[str]) -> sa.ColumnElement[bool]:
    return sa.and_(*(table.c[name] == new.c[name] for name in key))
