"""Changes the rows of existing tables, and says when their columns do not allow that."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

import polars as pl
import sqlalchemy as sa

from tuplelink.errors import quoted
from tuplelink.tables.databases import existing, rows
from tuplelink.tables.databases.columns import fitted
from tuplelink.tables.databases.spool import SpooledRows


def difference(connection: sa.Connection, old: sa.Table, kept: SpooledRows) -> str | None:
    """Why the new rows do not fit the existing table, as a phrase, or None if they do."""
    if names := other_names(old, list(kept.schema)):
        return names
    for frame in kept:
        for name, values in _fitted_columns(connection, old, frame).items():
            if values is None:
                return f"its column {name!r} of type {old.c[name].type} cannot hold the new values"
    return None


def other_names(old: sa.Table, names: Sequence[str]) -> str | None:
    """How the table's column names differ from these, as a phrase, or None if they do not.

    Order and case are ignored.
    """
    old_names = old.c.keys()
    lacking = [name for name in names if name.lower() not in map(str.lower, old_names)]
    spare = [name for name in old_names if name.lower() not in map(str.lower, names)]
    faults = [f"it lacks the column(s) {quoted(lacking)}"] if lacking else []
    faults += [f"the output lacks its column(s) {quoted(spare)}"] if spare else []
    return " and ".join(faults) or None


def change_rows(connection: sa.Connection, tables: Sequence[tuple[sa.Table, SpooledRows]]) -> None:
    """Replaces the rows of existing tables.

    A row whose key is still there is updated instead of deleted, so that rows which refer to it are
    not affected. Rows are deleted from child tables first, and added to parent tables first.
    """
    tables = _parents_first(tables)
    keys = {table: existing.key_of(table) for table, _ in tables}
    # All are made before any row changes, since MySQL commits when it makes an index.
    copies = {
        table: rows.temporary_copy(connection, table, key) for table, key in keys.items() if key
    }
    for table, kept in tables:
        if connection.dialect.name == "postgresql":  # or two runs at once would both add their rows
            name = connection.dialect.identifier_preparer.format_table(table)
            connection.exec_driver_sql(f"LOCK {name} IN EXCLUSIVE MODE")
        if table in copies:
            rows.insert(connection, copies[table], _fitted_frames(connection, table, kept))
    # A row that stays may refer to one that goes, until it has been updated.
    parents = {name for table in copies for name in existing.parents_of(table)}
    deleted_last = [table for table in copies if table.name.lower() in parents]
    for table, _ in reversed(tables):
        if table not in copies:
            connection.execute(table.delete())
        elif table not in deleted_last:
            rows.delete_missing(connection, table, copies[table], keys[table])
    for table, kept in tables:
        if table in copies:
            rows.update_and_add(connection, table, copies[table], keys[table])
        else:
            rows.insert(connection, table, _fitted_frames(connection, table, kept))
    for table in reversed(deleted_last):
        rows.delete_missing(connection, table, copies[table], keys[table])


def _parents_first(
    tables: Sequence[tuple[sa.Table, SpooledRows]],
) -> Sequence[tuple[sa.Table, SpooledRows]]:
    parents = {table.name.lower(): existing.parents_of(table) for table, _ in tables}
    try:
        order = list(TopologicalSorter(parents).static_order())
    except CycleError:  # no order helps, and the database will say if it minds
        return tables
    return sorted(tables, key=lambda pair: order.index(pair[0].name.lower()))


def _fitted_frames(
    connection: sa.Connection, table: sa.Table, kept: SpooledRows
) -> Iterator[pl.DataFrame]:
    for frame in kept:
        yield pl.DataFrame(_fitted_columns(connection, table, frame))


def _fitted_columns(
    connection: sa.Connection, table: sa.Table, frame: pl.DataFrame
) -> dict[str, pl.Series | None]:
    given = {column.name.lower(): column for column in frame}
    return {
        column.name: fitted(given[column.name.lower()], column.type, connection.dialect)
        for column in table.c
    }
