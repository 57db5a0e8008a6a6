"""Reads a table or a query, in batches."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlalchemy import Connection, inspect, make_url

from tuplelink.errors import InputError, unknown
from tuplelink.tables.cells import binary_text, cell_text, is_readable, text_column
from tuplelink.tables.column_types import INSTANT, MOST_DIGITS, ColumnType, type_of_values
from tuplelink.tables.databases.address import Address, literal_dialect
from tuplelink.tables.databases.columns import MYSQL
from tuplelink.tables.frames import side_by_side
from tuplelink.tables.source import Limits, Parsed

_BATCH_ROWS = 50_000  # held as Python objects at a time
_MYSQL_BIT = 16  # the code of that type in its protocol
_POSTGRES_CLASSES: dict[str, type] = {
    "bool": bool, "int2": int, "int4": int, "int8": int, "float4": float, "float8": float,
    "numeric": Decimal, "date": date, "timestamp": datetime, "timestamptz": datetime, "time": time,
}  # fmt: skip

Columns = list[tuple[pl.Series, ColumnType]]


def read(address: Address, query: str | None, limits: Limits) -> Parsed:
    if address.url.startswith("sqlite"):  # whose driver would make the file
        file = make_url(address.url).database or ""
        if not (Path(file).is_file() or file.startswith("file:")):
            raise InputError(f"there is no database file {file!r}")
    with address.connected() as connection:
        key, declared = list[str](), dict[str, type]()
        if query is None:
            query, key, declared = _whole_table(connection, address)
        query = query.strip().rstrip(";")
        if connection.dialect.driver == "psycopg":
            columns = _copied(connection, query, limits)
        else:
            columns = _fetched(connection, query, declared, limits)
    parsed = side_by_side(columns)
    return replace(parsed, key=key[0] if len(key) == 1 and key[0] in parsed.frame.columns else None)


def _whole_table(
    connection: Connection, address: Address
) -> tuple[str, list[str], dict[str, type]]:
    """The query, the primary key, and the class of each column's values."""
    (schema, name), inspector = address.located(connection), inspect(connection)
    if not inspector.has_table(name, schema):
        known = [*inspector.get_table_names(schema), *inspector.get_view_names(schema)]
        raise unknown("the database has no table", name, known[:50])
    key, declared = inspector.get_pk_constraint(name, schema)["constrained_columns"], {}
    for column in inspector.get_columns(name, schema):
        with suppress(NotImplementedError):
            declared[column["name"]] = column["type"].python_type
        if getattr(column["type"], "display_width", None) == 1:  # MySQL's BOOLEAN is a TINYINT(1)
            declared[column["name"]] = bool
    table = sa.table(name, schema=schema)
    query = sa.select(sa.text("*")).select_from(table).order_by(*map(sa.column, key))
    return str(query.compile(dialect=literal_dialect(connection))), key, declared


def _fetched(
    connection: Connection, query: str, declared: dict[str, type], limits: Limits
) -> Columns:
    options = {"stream_results": True, "no_parameters": True}
    result = connection.exec_driver_sql(query, execution_options=options)
    names, rows = list(result.keys()), 0
    bits = _bit_columns(connection, result)
    texts = [[text_column(name, [])] for name in names]
    classes: list[set[type]] = [set() for _ in names]
    unreadable = set[int]()  # the columns that hold bytes which are no text
    for batch in result.partitions(_BATCH_ROWS):
        limits.check("max_rows", rows := rows + len(batch))
        for at, values in enumerate(zip(*batch, strict=True)):
            if at in bits:
                values = tuple(value and bits[at](int.from_bytes(value)) for value in values)
            classes[at] |= (found := set(map(type, values)) - {type(None)})
            if bytes in found:
                if not all(is_readable(value) for value in values if type(value) is bytes):
                    unreadable.add(at)
                values = tuple(binary_text(v) if type(v) is bytes else v for v in values)
            cells = values if found <= {str} else list(map(cell_text, values))
            texts[at].append(text_column(names[at], cells))
    columns = []
    for at, (name, text) in enumerate(zip(names, map(pl.concat, texts), strict=True)):
        known = object if at in bits else declared.get(name, object)
        # SQLite and MySQL hold some declared types as other values.
        if known is bool and text.drop_nulls().is_in(["0", "1"]).all():
            text = text.replace({"0": "false", "1": "true"})
        elif known is bool:
            known = object
        elif known is datetime:
            text = text.str.strip_suffix(".000000").str.strip_suffix(" 00:00:00")
        elif classes[at] == {bytes} and at not in unreadable:  # text in a binary column
            text = text.str.slice(2).str.decode("hex").cast(pl.String)
        columns.append((text, type_of_values(classes[at] if known is object else {known}, text)))
    return columns


def _bit_columns(connection: Connection, result: sa.CursorResult[Any]) -> dict[int, type]:
    """MySQL sends a BIT as bytes. One bit is a boolean, and more are a whole number."""
    if connection.dialect.name not in MYSQL:
        return {}
    return {
        at: bool if width == 1 else int
        for at, (_, type_code, _, width, *_) in enumerate(result.cursor.description)
        if type_code == _MYSQL_BIT
    }


def _copied(connection: Connection, query: str, limits: Limits) -> Columns:
    """Postgres sends CSV several times as fast as rows can be made into objects."""
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor:
        for setting in ("TRANSACTION READ ONLY", "LOCAL TIME ZONE 'UTC'", "LOCAL DateStyle = ISO"):
            cursor.execute(f"SET {setting}")
        described = cursor.execute(f"SELECT * FROM ({query}\n) AS given LIMIT 0").description
        schema = {str(at): pl.String for at in range(len(described))}
        frames = [pl.DataFrame(schema=schema)]
        with cursor.copy(f"COPY ({query}\n) TO STDOUT (FORMAT csv)") as copy:
            for data in _batches(copy, limits):
                frames.append(pl.read_csv(data, has_header=False, schema=schema))
    return [
        _from_postgres(text.alias(column.name), column, driver.adapters.types.get(column.type_code))
        for text, column in zip(pl.concat(frames), described, strict=True)
    ]


def _batches(rows: Any, limits: Limits) -> Iterator[bytes]:
    batch, count = io.BytesIO(), 0
    for count, row in enumerate(rows, 1):
        batch.write(row)
        if not count % _BATCH_ROWS:
            limits.check("max_rows", count)
            yield batch.getvalue()
            batch = io.BytesIO()
    if count % _BATCH_ROWS:
        yield batch.getvalue()


def _from_postgres(text: pl.Series, column: Any, known: Any) -> tuple[pl.Series, ColumnType]:
    name = known.name if known and known.oid == column.type_code else ""
    if name == "bool":
        text = text.replace({"t": "true", "f": "false"})
    elif name == "timestamp":
        text = text.str.strip_suffix(" 00:00:00")
    elif name == "timestamptz":
        return text.str.replace(r"\+00$", "+00:00"), INSTANT
    if name == "numeric" and 0 < (column.precision or 0) <= MOST_DIGITS:
        return text, ["Decimal", column.precision, column.scale]
    return text, type_of_values({_POSTGRES_CLASSES.get(name, str)}, text)
