"""Writes a table under another name and swaps it in, so that a failure leaves the old one whole."""

import secrets
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlalchemy.types import TypeEngine

from tuplelink.errors import InputError
from tuplelink.tables.column_types import MOST_DIGITS
from tuplelink.tables.databases.address import Address
from tuplelink.tables.names import distinct

_BATCH_ROWS = 10_000  # held as Python objects at a time
_FLOAT_DIGITS = 15


def check(address: Address, replace: bool) -> None:
    with address.connected() as connection:
        _exists(connection, address, replace)


def write(address: Address, frames: Iterable[pl.DataFrame], replace: bool) -> None:
    with address.connected() as connection:
        _exists(connection, address, replace)
        (schema, name), frames = address.located(connection), iter(frames)
        connection.rollback()  # so that no transaction waits while the rows are made
        first = next(frames)
        names = distinct(first.columns, str.lower)  # most databases ignore their case
        _check_names(connection, [name, *names])
        columns = (
            sa.Column(own, _sql_type(kind), quote=True)
            for own, kind in zip(names, first.dtypes, strict=True)
        )
        staging = sa.Table(_spare_name(), sa.MetaData(), *columns, schema=schema)
        try:
            staging.create(connection)
            for frame in chain([first], frames):
                _insert(connection, staging, frame)
            connection.commit()
            _swap(connection, staging, name, _exists(connection, address, replace))
            connection.commit()
        except BaseException:
            with suppress(sa.exc.SQLAlchemyError):
                connection.rollback()
                staging.drop(connection, checkfirst=True)
                connection.commit()
            raise


def _exists(connection: sa.Connection, address: Address, replace: bool) -> bool:
    schema, name = address.located(connection)
    if (found := sa.inspect(connection).has_table(name, schema)) and not replace:
        raise InputError(
            f"the table {address.table!r} exists; set replace (--replace) to replace it"
        )
    return found


def _check_names(connection: sa.Connection, names: Iterable[str]) -> None:
    most = min(connection.dialect.max_identifier_length, 255)
    for name in (name for name in names if len(name.encode()) > most):
        raise InputError(f"the database allows names of {most} bytes, and would cut {name!r}")


def _spare_name() -> str:
    return f"tuplelink_staging_{secrets.token_hex(6)}"


def _sql_type(kind: pl.DataType) -> TypeEngine[Any]:
    if isinstance(kind, pl.Datetime):
        from sqlalchemy.dialects.mysql import DATETIME

        moment = sa.DateTime(timezone=kind.time_zone is not None)
        return moment.with_variant(DATETIME(fsp=6), "mysql", "mariadb")  # or it drops the fraction
    if isinstance(kind, pl.Decimal):
        return sa.Numeric(kind.precision, kind.scale)
    if kind in (pl.UInt64, pl.Int128):
        return sa.Numeric(MOST_DIGITS, 0)
    if kind.is_numeric():
        return sa.BigInteger() if kind.is_integer() else sa.Double()
    others: dict[Any, TypeEngine[Any]] = {
        pl.Boolean: sa.Boolean(),
        pl.Date: sa.Date(),
        pl.Time: sa.Time(),
    }
    return others.get(type(kind), sa.Text())


def _insert(connection: sa.Connection, table: sa.Table, frame: pl.DataFrame) -> None:
    if connection.dialect.driver == "psycopg":
        driver: Any = connection.connection.driver_connection
        statement = f"COPY {_quoted(connection, table.schema, table.name)} FROM STDIN (FORMAT csv)"
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.write(frame.write_csv(include_header=False))
        return
    if connection.dialect.name == "sqlite":
        _check_digits(frame)
    # Under plain names, as a column's own may be no parameter's.
    keys = [f"p{at}" for at in range(frame.width)]
    values = {
        own: sa.bindparam(key, type_=own.type) for own, key in zip(table.c, keys, strict=True)
    }
    for part in frame.iter_slices(_BATCH_ROWS):
        rows = [dict(zip(keys, row, strict=True)) for row in part.iter_rows()]
        connection.execute(table.insert().values(values), rows)


def _check_digits(frame: pl.DataFrame) -> None:
    for own in frame.select(pl.selectors.decimal() | pl.selectors.by_dtype(pl.UInt64, pl.Int128)):
        digits = own.cast(pl.String).str.replace_all(r"\D", "").str.strip_chars("0")
        if (digits.str.len_bytes() > _FLOAT_DIGITS).any():
            raise InputError(
                f"SQLite keeps {_FLOAT_DIGITS} digits of such numbers, and would round those of"
                f" {own.name!r}; turn typed off (--no-typed) to write them as text"
            )


def _swap(connection: sa.Connection, staging: sa.Table, name: str, exists: bool) -> None:
    schema, dialect, run = staging.schema, connection.dialect.name, connection.exec_driver_sql
    new, target = (_quoted(connection, schema, own) for own in (staging.name, name))
    if dialect in ("mysql", "mariadb"):  # whose transactions hold no DDL, but one RENAME is atomic
        old = _quoted(connection, schema, _spare_name())
        run(f"RENAME TABLE {f'{target} TO {old}, ' * exists}{new} TO {target}")
        run(f"DROP TABLE IF EXISTS {old}")
        return
    if dialect == "sqlite":
        run("PRAGMA legacy_alter_table = ON")  # or a view of the old table would stop the rename
        run("BEGIN IMMEDIATE")  # which its driver leaves out before DDL
    if exists:
        run(f"DROP TABLE {target}")
    run(f"ALTER TABLE {new} RENAME TO {_quoted(connection, None, name)}")


def _quoted(connection: sa.Connection, schema: str | None, name: str) -> str:
    quote = connection.dialect.identifier_preparer.quote_identifier
    return ".".join(map(quote, filter(None, (schema, name))))
