"""Many rows, or many bytes, at once."""

import json
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import polars as pl
import psycopg
import pyarrow as pa
from pydantic_core import to_json
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Select,
    Table,
    Text,
    any_,
    bindparam,
    cast,
    func,
    insert,
    select,
)
from sqlalchemy import column as sql_column
from sqlalchemy.exc import DBAPIError

from app.storage.database import is_postgres
from tuplelink.compute import Ints, arrow_files

_SLICE_ROWS = 20_000  # a few megabytes on the wire
_SIZE = struct.Struct("<Q")
_ANALYZE_FROM = 20_000  # rows; fewer are quick to scan whatever the plan


def insert_frames(connection: Connection, table: Table, frames: Iterable[pl.DataFrame]) -> None:
    """The frames have the table's columns, in any order."""
    names = table.columns.keys()
    slices = (part for frame in frames for part in frame.select(names).iter_slices(_SLICE_ROWS))
    if not is_postgres(connection):
        statement = f"INSERT INTO {table.name} VALUES ({', '.join('?' * len(names))})"
        for part in slices:
            connection.exec_driver_sql(statement, part.rows())
        return
    statement, written = f"COPY {table.name} FROM STDIN (FORMAT csv)", 0
    with _driver_cursor(connection) as cursor, cursor.copy(statement) as copy:
        for part in slices:
            copy.write(part.write_csv(include_header=False).encode())
            written += len(part)
    if written >= _ANALYZE_FROM:  # or the planner takes the new rows for few, and scans them all
        connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {table.name}")


@contextmanager
def _driver_cursor(connection: Connection) -> Iterator[Any]:
    """Psycopg's own cursor, for what SQLAlchemy lacks, but with SQLAlchemy's errors."""
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor(binary=True) as cursor:
            yield cursor
    except psycopg.Error as error:
        if driver.closed:
            connection.invalidate()
        raise DBAPIError.instance(None, None, error, psycopg.Error) from None


def as_json(value: pl.Expr) -> pl.Expr:
    """Polars encodes only structs, so the value is wrapped in one and cut out again."""
    return pl.struct(c=value).struct.json_encode().str.strip_prefix('{"c":').str.strip_suffix("}")


def frame_bytes(frame: pl.DataFrame) -> bytes:
    """The size of its Arrow file, and that file in Zstandard.

    Arrow's own compression goes column by column, and so misses the values that columns share.
    """
    return cut_frame_bytes(frame, ())[0]


def cut_frame_bytes(frame: pl.DataFrame, cuts: Iterable[int]) -> list[bytes]:
    """The `frame_bytes` of each run of rows between the cuts."""
    return [
        _SIZE.pack(len(file)) + pa.compress(file, "zstd", asbytes=True)
        for file in arrow_files(frame, cuts)
    ]


def read_frame(data: bytes) -> pl.DataFrame:
    """From what `frame_bytes` gives."""
    return pl.DataFrame(_arrow_table(data))


def read_rows(data: bytes, rows: Ints) -> pl.DataFrame:
    """Only these rows of it. They keep none of the other rows' text in memory."""
    # Given a NumPy array, Arrow would first spend a second on importing pandas.
    return pl.DataFrame(_arrow_table(data).take(pl.Series(rows).to_arrow()))


def _arrow_table(data: bytes) -> pa.Table:
    [size] = _SIZE.unpack_from(data)
    return pa.ipc.open_file(pa.decompress(memoryview(data)[_SIZE.size :], size, "zstd")).read_all()


def fetch(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[Any]:
    """Rows with large values. Postgres sends them in binary, three times as fast as in hex."""
    if not is_postgres(connection):
        return list(connection.execute(query))
    with _driver_cursor(connection) as cursor:
        compiled = query.compile(connection, compile_kwargs={"render_postcompile": True})
        return list(cursor.execute(str(compiled), compiled.params).fetchall())


def fetch_frame(connection: Connection, query: Select[*tuple[Any, ...]]) -> pl.DataFrame:
    """Many rows of numbers and text. Postgres copies them out faster than it fetches them."""
    kinds = {int: pl.Int64, float: pl.Float64, str: pl.String}
    schema = {column.name: kinds[column.type.python_type] for column in query.selected_columns}
    pieces = [pl.DataFrame(schema=schema)]
    if not is_postgres(connection):
        for rows in connection.execute(query).partitions(_SLICE_ROWS):
            pieces.append(pl.DataFrame(list(map(tuple, rows)), schema, orient="row"))
        return pl.concat(pieces)
    compiled = query.compile(connection, compile_kwargs={"render_postcompile": True})
    statement = f"COPY ({compiled}) TO STDOUT (FORMAT csv)"
    with _driver_cursor(connection) as cursor, cursor.copy(statement, compiled.params) as copy:
        lines = iter(copy)
        while data := b"".join(islice(lines, _SLICE_ROWS)):
            pieces.append(pl.read_csv(data, has_header=False, schema=schema))
    return pl.concat(pieces)


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, object]]) -> None:
    """In one statement. The rows have all the table's columns, and replace any with their keys."""
    if rows and is_postgres(connection):
        connection.exec_driver_sql(_upsert_on_postgres(table), (to_json(rows).decode(),))
    elif rows:
        connection.execute(insert(table).prefix_with("OR REPLACE"), rows)


@cache
def _upsert_on_postgres(table: Table) -> str:
    keys = ", ".join(f'"{column.name}"' for column in table.primary_key)
    rest = ", ".join(
        f'"{column.name}" = excluded."{column.name}"'
        for column in table.c
        if not column.primary_key
    )
    given = f"SELECT * FROM json_populate_recordset(NULL::{table.name}, %s::json)"
    return f"INSERT INTO {table.name} {given} ON CONFLICT ({keys}) DO UPDATE SET {rest}"


def in_list(
    column: ColumnElement[Any], postgres: bool, values: str | None = None
) -> ColumnElement[bool]:
    """`IN`, with the one parameter `listed` however many the values are. See `as_list`."""
    given = bindparam("listed", values, Text, unique=values is not None)
    if postgres:
        return column == any_(cast(given, ARRAY(column.type)))
    return column.in_(select(sql_column("value")).select_from(func.json_each(given)))


def as_list(values: Iterable[Any], postgres: bool) -> str:
    """Numbers or texts. As one text they are sent far faster than the drivers send a list."""
    listed = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if not postgres:
        return json.dumps(listed)
    if listed and isinstance(listed[0], str):
        listed = ['"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"' for text in listed]
    return "{" + ",".join(map(str, listed)) + "}"


def one_of(
    connection: Connection, column: ColumnElement[Any], values: Iterable[Any]
) -> ColumnElement[bool]:
    postgres = is_postgres(connection)
    return in_list(column, postgres, as_list(values, postgres))
