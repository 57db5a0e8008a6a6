"""What is known of a table that is in the database already."""

import re
from collections.abc import Iterator

import sqlalchemy as sa

from tuplelink.errors import InputError
from tuplelink.tables.databases.address import literal_dialect
from tuplelink.tables.databases.columns import MYSQL

# What would be lost with a table, or broken by its loss, and SQLAlchemy cannot list.
_POSTGRES_DEPENDENTS = """
    SELECT replace(pg_describe_object(classid, objid, 0), 'rule _RETURN on ', '') FROM pg_depend
    WHERE refclassid = 'pg_class'::regclass AND refobjid = CAST(:qualified AS regclass)
        AND deptype IN ('n', 'a')
    UNION SELECT 'a grant to ' || CASE grantee WHEN 0 THEN 'public' ELSE grantee::regrole::text END
    FROM pg_class, aclexplode(relacl)
    WHERE oid = CAST(:qualified AS regclass) AND grantee <> relowner AND grantee NOT IN (
        SELECT (aclexplode(defaclacl)).grantee FROM pg_default_acl  -- which a new table gets too
        WHERE defaclrole = relowner AND defaclobjtype = 'r' AND defaclnamespace IN (0, relnamespace)
    )
"""
_MYSQL_TRIGGERS = """
    SELECT concat('trigger ', trigger_name) FROM information_schema.triggers
    WHERE event_object_schema = coalesce(:schema, database()) AND event_object_table = :name
"""
_SQLITE_TRIGGERS = """
    SELECT 'trigger ' || name FROM sqlite_master
    WHERE type = 'trigger' AND tbl_name = :name COLLATE NOCASE
"""
_MYSQL_REFERRERS = """
    SELECT table_name FROM information_schema.key_column_usage
    WHERE referenced_table_schema = coalesce(:schema, database()) AND referenced_table_name = :name
"""
_DEPENDENTS = {"postgresql": _POSTGRES_DEPENDENTS, "sqlite": _SQLITE_TRIGGERS} | dict.fromkeys(
    MYSQL, _MYSQL_TRIGGERS
)


def reflect(connection: sa.Connection, schema: str | None, name: str) -> sa.Table:
    inspector = sa.inspect(connection)
    if name in inspector.get_view_names(schema):
        raise InputError(f"{name!r} is a view, and only a table can be replaced")
    table = sa.Table(
        name, sa.MetaData(), schema=schema, autoload_with=connection, resolve_fks=False
    )
    if connection.dialect.name == "sqlite":  # where SQLAlchemy misses "code varchar(9) UNIQUE"
        for index in inspector.get_indexes(name, schema, include_auto_indexes=True):
            if str(index["name"]).startswith("sqlite_autoindex_"):
                table.append_constraint(sa.UniqueConstraint(*map(str, index["column_names"])))
    return table


def dependents(connection: sa.Connection, table: sa.Table) -> list[str]:
    """Describes what would be lost or broken if the table were dropped.

    Other tables' foreign keys are not looked for. Each needs a key or an index on this table, and
    those are listed.
    """
    found = [] if connection.dialect.name == "postgresql" else [*_inspected(connection, table)]
    if query := _DEPENDENTS.get(connection.dialect.name):
        found += _ask(connection, query, table)
    return sorted(set(found))


def _inspected(connection: sa.Connection, table: sa.Table) -> Iterator[str]:
    inspector = sa.inspect(connection)
    yield from (f"index {index.name}" for index in table.indexes)
    if key_of(table):
        yield "its key"
    if table.foreign_keys:
        yield "its foreign keys"
    for view in inspector.get_view_names(table.schema):
        definition = inspector.get_view_definition(view, table.schema)
        if re.search(rf"(?i)(?<!\w){re.escape(table.name)}(?!\w)", definition):
            yield f"view {view}"


def key_of(table: sa.Table) -> list[str]:
    """The primary key's columns, or else those of the first unique key. There may be none."""
    constraints = [key for key in table.constraints if isinstance(key, sa.UniqueConstraint)]
    indexes = [
        index
        for index in table.indexes
        if index.unique
        and len(index.columns) == len(index.expressions)
        and not any(option.endswith("_where") for option in index.dialect_kwargs)
    ]
    unique = sorted(
        [*(key.columns.keys() for key in constraints), *(key.columns.keys() for key in indexes)]
    )
    return table.primary_key.columns.keys() or next(iter(unique), [])


def parents_of(table: sa.Table) -> set[str]:
    """The names of the other tables that its foreign keys refer to."""
    names = (key.target_fullname.rpartition(".")[0] for key in table.foreign_keys)
    return {name.rpartition(".")[2].lower() for name in names} - {table.name.lower()}


def check_changeable(connection: sa.Connection, table: sa.Table) -> None:
    """Raises if changing the rows in place would put data at risk, as it can only in MySQL."""
    if connection.dialect.name not in MYSQL:
        return
    engine = table.kwargs.get(f"{connection.dialect.name}_engine", "InnoDB")
    if engine != "InnoDB":
        raise InputError(
            f"the table {table.name!r} is kept by {engine}, which cannot undo a failed write;"
            " change its engine to InnoDB"
        )
    # Without a key every row is deleted, and a foreign key may pass that on to its own table.
    if not key_of(table) and (referrers := _ask(connection, _MYSQL_REFERRERS, table)):
        raise InputError(
            f"{referrers[0]!r} refers to the table {table.name!r}, whose rows cannot be told apart;"
            " give it a primary key"
        )


def _ask(connection: sa.Connection, query: str, table: sa.Table) -> list[str]:
    quoted = literal_dialect(connection).identifier_preparer.format_table(table)
    names = {"schema": table.schema, "name": table.name, "qualified": quoted}
    return list(connection.scalars(sa.text(query), names))
