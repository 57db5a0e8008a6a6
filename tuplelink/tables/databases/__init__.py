"""Tables in SQL databases, for the library and the command line. The service opens none.

`address` parses `URL#table` and connects, `reading` gives a table or a query as text columns, and
`writing` swaps a table in. SQLAlchemy is imported only when a database is named.
"""

from collections.abc import Iterable

import polars as pl

from tuplelink.tables.databases.address import Address, Query, is_database
from tuplelink.tables.source import Limits, Parsed

__all__ = ["Address", "Query", "check_target", "is_database", "read_database", "write_database"]


def read_database(url: str, limits: Limits, query: str | None = None) -> Parsed:
    from tuplelink.tables.databases import reading

    return reading.read(Address.parse(url), query, limits)


def check_target(url: str, *, replace: bool) -> None:
    """Raises what `write_database` would of the address, before there is anything to write."""
    from tuplelink.tables.databases import writing

    writing.check(Address.parse(url), replace)


def write_database(url: str, frames: Iterable[pl.DataFrame], *, replace: bool) -> None:
    from tuplelink.tables.databases import writing

    writing.write(Address.parse(url), frames, replace)
