"""Tables in SQL databases, for the library and the command line. The service opens none.

`address` parses `URL#table` and connects, and `reading` gives a table or a query as text columns.
`writing` puts tables in a database in one transaction, from a `spool` of their rows. It leaves to
`in_place` those that keep their columns. Both go by `columns` for the types, by `existing` for what
is known of a table that is there already, and by `rows` for the statements.
SQLAlchemy is imported only when a database is named.
"""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from tuplelink.tables.databases.address import Address, Query, is_database
from tuplelink.tables.source import Limits, Parsed

__all__ = [
    "Address",
    "Query",
    "check_target",
    "is_database",
    "read_database",
    "write_tables",
]


def read_database(url: str, limits: Limits, query: str | None = None) -> Parsed:
    from tuplelink.tables.databases import reading

    return reading.read(Address.parse(url), query, limits)


def check_target(
    url: str, *, replace: bool, columns: Sequence[str] | None = None, uncertain: Iterable[str] = ()
) -> None:
    """Raises what `write_tables` would of the address, before there is anything to write.

    Given the names of the `columns` to be written, it also raises if the table has others and
    something depends on it. It may have or lack the `uncertain` ones.
    """
    from tuplelink.tables.databases import writing

    writing.check(Address.parse(url), replace, columns, uncertain)


def write_tables(tables: Mapping[str, Iterable[pl.DataFrame]], *, replace: bool) -> None:
    """Writes each `URL#table` from its frames, of which there is at least one.

    The tables that have the same URL are written in one transaction.
    """
    from tuplelink.tables.databases import writing

    writing.write([(Address.parse(url), frames) for url, frames in tables.items()], replace)
