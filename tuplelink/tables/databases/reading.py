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
from sqlalchemy import Connection, inspect, make_url

from tuplelink.errors import InputError, unknown
from tuplelink.tables.cells import cell_text, text_column
from tuplelink.tables.column_types import INSTANT, MOST_DIGITS, ColumnType, type_of_values
from tuplelink.tables.databases.address import Address
from tuplelink.tables.frames import side_by_side
from tuplelink.tables.source import Limits, Parsed

_BATCH_ROWS = 50_000  # held as Python objects at a time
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

    def quoted(own: str) -> str:  # the query is sent with no parameters, so % stays single
        text = connection.dialect.identifier_preparer.quote_identifier(own)
        return text.replace("%%", "%") if text.count("%") > own.count("%") else text

    table = ".".join(map(quoted, filter(None, (schema, name))))
    order = f" ORDER BY {', '.join(map(quoted, key))}" if key else ""
    return f"SELECT * FROM {table}{order}", key, declared


def _fetched(
    connection: Connection, query: str, declared: dict[str, type], limits: Limits
) -> Columns:
    options = {"stream_results": True, "no_parameters": True}
    result = connection.exec_driver_sql(query, execution_options=options)
    names, rows = list(result.keys()), 0
    texts = [[text_column(name, [])] for name in names]
    classes: list[set[type]] = [set() for _ in names]
    for batch in result.partitions(_BATCH_ROWS):
        limits.check("max_rows", rows := rows + len(batch))
        for at, values in enumerate(zip(*batch, strict=True)):
            classes[at] |= (own := set(map(type, values)) - {type(None)})
            texts[at].append(
                text_column(names[at], values if own <= {str} else list(map(cell_text, values)))
            )
    columns = []
    for name, own, text in zip(names, classes, map(pl.concat, texts), strict=True):
        # SQLite and MySQL hold some declared types as other values.
        if declared.get(name) is bool:
            text = text.replace({"0": "false", "1": "true"})
        elif declared.get(name) is datetime:
            text = text.str.strip_suffix(".000000").str.strip_suffix(" 00:00:00")
        known = declared.get(name, object)
        columns.append((text, type_of_values(own if known is object else {known}, text)))
    return columns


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
