"""Many rows, or many bytes, at once."""

import io
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl
import psycopg
import pyarrow as pa
from sqlalchemy import Connection, Select, Table
from sqlalchemy.exc import DBAPIError

from app.storage.database import is_postgres
from tuplelink.compute import Ints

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
        keys = ", ".join(f'"{column.name}"' for column in table.primary_key)
        connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {table.name} ({keys})")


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


def arrow_file(frame: pl.DataFrame) -> bytes:
    """In the oldest layout, a slice of a frame holds only its own text."""
    frame.rechunk().write_ipc(file := io.BytesIO(), compat_level=pl.CompatLevel.oldest())
    return file.getvalue()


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
