"""Writes tables in one transaction for each database, so that a failure leaves the old ones whole.

A table that has the same columns keeps its definition, and only its rows change. Any other is made
anew, which is refused if something depends on the old one.
"""

import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import sqlalchemy as sa

from tuplelink.errors import InputError
from tuplelink.tables.databases import existing, in_place, rows
from tuplelink.tables.databases.address import Address
from tuplelink.tables.databases.columns import MYSQL, sql_type, stored
from tuplelink.tables.databases.spool import SpooledRows, column_names

_MOST_NAME_BYTES = 255  # where a dialect sets no lower limit


@dataclass(frozen=True)
class _Target:
    schema: str | None
    name: str
    rows: SpooledRows
    old: sa.Table | None


def check(
    address: Address, replace: bool, columns: Sequence[str] | None, uncertain: Iterable[str] = ()
) -> None:
    with address.connected() as connection:
        old = _old_table(connection, address, replace)
        if columns is not None:
            names = column_names(columns)
            _check_lengths(connection, names)
            if old is not None:
                either = set(map(str.lower, uncertain))
                names = [name for name in names if name.lower() not in either]
                names += [column.name for column in old.c if column.name.lower() in either]
                _keeps_definition(connection, old, in_place.other_names(old, names))


def write(tables: Sequence[tuple[Address, Iterable[pl.DataFrame]]], replace: bool) -> None:
    for address, _ in tables:
        check(address, replace, None)
    with tempfile.TemporaryDirectory(prefix="tuplelink-") as folder:
        by_database: dict[str, list[tuple[Address, SpooledRows]]] = {}
        for number, (address, frames) in enumerate(tables):
            kept = SpooledRows(frames, Path(folder, str(number)))
            by_database.setdefault(address.url, []).append((address, kept))
        for group in by_database.values():
            with group[0][0].connected() as connection:
                _write_together(connection, group, replace)


def _write_together(
    connection: sa.Connection, tables: Sequence[tuple[Address, SpooledRows]], replace: bool
) -> None:
    _begin(connection)
    targets = [
        _Target(*address.located(connection), kept, _old_table(connection, address, replace))
        for address, kept in tables
    ]
    default_schema = connection.dialect.default_schema_name
    places = [(target.schema or default_schema, target.name.lower()) for target in targets]
    if len(set(places)) < len(places):
        raise InputError("two outputs name the same table")
    changed, created = [], []
    for target in targets:
        _check_lengths(connection, target.rows.schema)
        if target.old is not None and _keeps_definition(
            connection, target.old, in_place.difference(connection, target.old, target.rows)
        ):
            changed.append((target.old, target.rows))
        else:
            created.append(target)
    if connection.dialect.name in MYSQL:
        _write_to_mysql(connection, changed, created)
        return
    for target in created:
        if target.old is not None:
            target.old.drop(connection)
        _create(connection, _new_table(connection, target, target.name), target.rows)
    in_place.change_rows(connection, changed)
    connection.commit()


def _begin(connection: sa.Connection) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("PRAGMA foreign_keys = ON")
        connection.exec_driver_sql("BEGIN IMMEDIATE")  # which its driver leaves out before DDL
    elif connection.dialect.name in MYSQL:  # which may be set to cut values that do not fit
        connection.exec_driver_sql("SET sql_mode = concat(@@sql_mode, ',STRICT_ALL_TABLES')")


def _write_to_mysql(
    connection: sa.Connection,
    changed: Sequence[tuple[sa.Table, SpooledRows]],
    created: Sequence[_Target],
) -> None:
    """MySQL commits whenever a table is made or dropped. So new tables are filled under spare
    names, and once all the rows are committed, one statement gives them their real ones."""
    quote = connection.dialect.identifier_preparer.format_table
    spares, renames = [], []
    try:
        for target in created:
            spares.append(new := _new_table(connection, target, rows.spare_name()))
            _create(connection, new, target.rows)
            final = sa.table(target.name, schema=target.schema)
            if target.old is not None:
                spares.append(sa.Table(rows.spare_name(), sa.MetaData(), schema=target.schema))
                renames.append(f"{quote(final)} TO {quote(spares[-1])}")
            renames.append(f"{quote(new)} TO {quote(final)}")
        in_place.change_rows(connection, changed)
        connection.commit()
        if renames:
            connection.exec_driver_sql(f"RENAME TABLE {', '.join(renames)}")
    finally:
        with suppress(sa.exc.SQLAlchemyError):
            connection.rollback()
            for spare in spares:
                spare.drop(connection, checkfirst=True)


def _new_table(connection: sa.Connection, target: _Target, name: str) -> sa.Table:
    columns = (
        sa.Column(column, sql_type(dtype, column in target.rows.binary, connection.dialect))
        for column, dtype in target.rows.schema.items()
    )
    return sa.Table(name, sa.MetaData(), *columns, schema=target.schema)


def _create(connection: sa.Connection, table: sa.Table, kept: SpooledRows) -> None:
    table.create(connection)
    for frame in kept:
        columns = [
            stored(column, table.c[column.name].type, connection.dialect) for column in frame
        ]
        rows.insert(connection, table, [pl.DataFrame(columns)])


def _keeps_definition(connection: sa.Connection, old: sa.Table, difference: str | None) -> bool:
    """Whether the rows change in place. Raises if neither that nor a new table is safe."""
    if difference is None:
        existing.check_changeable(connection, old)
    elif dependents := existing.dependents(connection, old):
        raise InputError(
            f"the table {old.name!r} cannot be replaced: {difference}, and making it anew would"
            f" lose or break {', '.join(dependents)}. Alter or drop the table, or write to another"
        )
    return difference is None


def _old_table(connection: sa.Connection, address: Address, replace: bool) -> sa.Table | None:
    schema, name = address.located(connection)
    _check_lengths(connection, [name])
    if not sa.inspect(connection).has_table(name, schema):
        return None
    if not replace:
        raise InputError(
            f"the table {address.table!r} exists; set replace (--replace) to replace it"
        )
    return existing.reflect(connection, schema, name)


def _check_lengths(connection: sa.Connection, names: Iterable[str]) -> None:
    most = min(connection.dialect.max_identifier_length, _MOST_NAME_BYTES)
    for name in (name for name in names if len(name.encode()) > most):
        raise InputError(f"the database allows names of {most} bytes, and would cut {name!r}")
