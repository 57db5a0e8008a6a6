"""Email addresses, as two words: the mailbox and the domain."""

import polars as pl

from tuplelink.matching.types.base import FieldType, each, share


def _canonical(column: pl.Series) -> pl.Series:
    return column.str.replace_all(r"^mailto:|\+[^@ ]*|[._-]", "")


TYPE = FieldType("email", lambda sample, _: share(sample, r"\S+@\S+\.\S+") > 0.6, each(_canonical))
