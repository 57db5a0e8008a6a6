"""Tables in SQL databases, for the library and the command line. The service opens none.

`address` parses `URL#table` and connects. `reading` gives a table or a query as text columns.

`writing` writes several tables in one transaction, after `spool` has put their rows on disk. A
table that keeps its columns has only its rows changed, by `in_place`. `columns` chooses SQL types,
`existing` inspects the tables that are already there, and `rows` has the statements.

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
    """Raises now the errors that writing to this table would raise later.

    If the names of the `columns` to be written are given, it also raises if the table has different
    ones and something depends on it. The `uncertain` columns may or may not be written, so they are
    not counted as differences.
    """
    from tuplelink.tables.databases import writing

    writing.check(Address.parse(url), replace, columns, uncertain)


def write_tables(tables: Mapping[str, Iterable[pl.DataFrame]], *, replace: bool) -> None:
    """Writes each `URL#table` from its frames, of which there is at least one.

    The tables that have the same URL are written in one transaction.
    """
    from tuplelink.tables.databases import writing

    writing.write([(Address.parse(url), frames) for url, frames in tables.items()], replace)
