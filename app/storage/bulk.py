"""Many rows, or many bytes, at once."""

import json
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
import polars as pl
import psycopg
import pyarrow as pa
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Integer,
    Select,
    Table,
    Text,
    any_,
    cast,
    func,
    literal,
    select,
)
from sqlalchemy import column as sql_column
from sqlalchemy.exc import DBAPIError

from app.storage.database import is_postgres
from tuplelink.compute import Ints, arrow_file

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
    file = arrow_file(frame)
    packed: bytes = pa.compress(file, "zstd", asbytes=True)
    return _SIZE.pack(len(file)) + packed


def read_frame(data: bytes) -> pl.DataFrame:
    """From what `frame_bytes` gives."""
    return pl.read_ipc(_unpacked(data))


def read_rows(data: bytes, rows: Ints) -> pl.DataFrame:
    """Only these rows of it. They keep none of the other rows' text in memory."""
    return pl.DataFrame(pa.ipc.open_file(_unpacked(data)).read_all().take(rows))


def _unpacked(data: bytes) -> bytes:
    [size] = _SIZE.unpack_from(data)
    file: bytes = pa.decompress(memoryview(data)[_SIZE.size :], size, "zstd", asbytes=True)
    return file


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
    schema = {own.name: kinds[own.type.python_type] for own in query.selected_columns}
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


def one_of(
    connection: Connection, column: ColumnElement[Any], values: Iterable[Any]
) -> ColumnElement[bool]:
    """`IN`, with one parameter however many the values are."""
    listed = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if not is_postgres(connection):
        return column.in_(
            select(sql_column("value")).select_from(func.json_each(json.dumps(listed)))
        )
    if column.type.python_type is int:  # as text, which psycopg sends far faster than a list
        return column == any_(cast(literal(f"{{{','.join(map(str, listed))}}}"), ARRAY(Integer)))
    return column == any_(literal(listed, ARRAY(Text)))
