"""Many rows, or many bytes, at once."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

import polars as pl
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Integer,
    Select,
    Table,
    any_,
    func,
    insert,
    literal,
    select,
)
from sqlalchemy.exc import DBAPIError

from app.storage.database import is_postgres

_SLICE_ROWS = 20_000  # a few megabytes on the wire
_CHUNK_BYTES = 4 * 2**20  # per row, so that no statement holds much memory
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
            binary = (c.name for c in part if c.dtype == pl.Binary)
            part = part.with_columns(("\\x" + pl.col(c).bin.encode("hex")).alias(c) for c in binary)
            copy.write(part.write_csv(include_header=False).encode())
            written += len(part)
    if written >= _ANALYZE_FROM:  # or the planner takes the new rows for few, and scans them all
        keys = ", ".join(f'"{column.name}"' for column in table.primary_key)
        connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {table.name} ({keys})")


@contextmanager
def _driver_cursor(connection: Connection) -> Iterator[Any]:
    """Psycopg's own cursor, for what SQLAlchemy lacks, but with SQLAlchemy's errors."""
    import psycopg

    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor(binary=True) as cursor:
            yield cursor
    except psycopg.Error as error:
        raise DBAPIError.instance(None, None, error, psycopg.Error) from None


def as_json(value: pl.Expr) -> pl.Expr:
    """Polars encodes only structs, so the value is wrapped in one and cut out again."""
    return pl.struct(c=value).struct.json_encode().str.strip_prefix('{"c":').str.strip_suffix("}")


def read_frame(connection: Connection, query: Select[Any, *tuple[Any, ...]]) -> pl.DataFrame:
    rows = connection.execute(query).cursor.fetchall()
    kinds = {int: pl.Int64, float: pl.Float64, str: pl.String, bytes: pl.Binary}
    return pl.DataFrame(
        [
            pl.Series(column.name, [row[at] for row in rows], kinds[column.type.python_type])
            for at, column in enumerate(query.selected_columns)
        ]
    )


def among(
    connection: Connection, column: ColumnElement[int], values: Sequence[int]
) -> ColumnElement[bool]:
    """`column IN values`, with one parameter however many values there are."""
    listed = ",".join(map(str, values))
    if is_postgres(connection):
        return column == any_(literal(f"{{{listed}}}").cast(ARRAY(Integer)))
    return column.in_(select(func.json_each(f"[{listed}]").table_valued("value")))


def put_bytes(
    connection: Connection, table: Table, job: int, name: str, data: bytes | memoryview
) -> None:
    for chunk, start in enumerate(range(0, len(data), _CHUNK_BYTES)):
        piece = bytes(data[start : start + _CHUNK_BYTES])
        connection.execute(insert(table), {"job": job, "name": name, "chunk": chunk, "data": piece})


def get_bytes(connection: Connection, table: Table, job: int, name: str) -> bytearray:
    """Empty if there are none."""
    data = bytearray()
    for chunk in count():
        piece = _get_chunk(connection, table, {"job": job, "name": name, "chunk": chunk})
        data += piece
        if len(piece) < _CHUNK_BYTES:
            break
    return data


def _get_chunk(connection: Connection, table: Table, key: dict[str, object]) -> bytes:
    query = select(table.c.data).filter_by(**key)
    if not is_postgres(connection):
        return connection.scalar(query) or b""
    with _driver_cursor(connection) as cursor:  # in binary, which is three times as fast as hex
        compiled = query.compile(connection)
        row = cursor.execute(str(compiled), compiled.params).fetchone()
    return bytes(row[0]) if row else b""
