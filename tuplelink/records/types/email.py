"""Email addresses, as two words: the mailbox and the domain."""

import polars as pl

from tuplelink.records.types.base import Columns, Convention, FieldType, always, share

_FILLERS = r"(?:no(?:ne|e?mail|reply|address)?|na|null|unknown|test|dummy|x+|donotreply)@.*"


def _canonical(column: pl.Series) -> pl.Series:
    untagged = column.str.strip_prefix("mailto:").str.replace_all(r"\+[^@ ]*", "")
    return untagged.str.replace_many([".", "_", "-"], [""] * 3)


def _exact(column: pl.Series, _convention: Convention) -> Columns:
    """Keeps dots and the like, since at most providers jo.smith and josmith are two people."""
    return [column.str.extract(r"^(?:mailto:)?(.*@.*)$").str.replace_all(" ", "", literal=True)]


TYPE = FieldType(
    "email",
    lambda sample, _: share(sample, r"\S+@\S+\.\S+") > 0.6,
    always(_canonical),
    exact=_exact,
    family="contact",
    fillers=_FILLERS,
    several=True,
)
