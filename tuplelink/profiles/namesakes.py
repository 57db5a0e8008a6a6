"""Records that have the same name, whichever profiles they are in."""

from collections.abc import Sequence
from itertools import starmap

import numpy as np
import polars as pl

from tuplelink.compute import Ints
from tuplelink.records import Field, fold, joined
from tuplelink.tables import Table, row_chunks


def hashed_values(sources: Sequence[Table], fields: Sequence[Field]) -> pl.Series:
    """For each record, a hash of its folded values in these fields, or null if it has none."""

    def hashes(s: int, first: int, stop: int) -> pl.Series:
        rows = sources[s].span(first, stop)
        columns = [column for field in fields for column in field.columns.get(rows.name, ())]
        blank = pl.Series(dtype=pl.String).clear(len(rows))
        values = fold(joined(rows, list(dict.fromkeys(columns)))) if columns else blank
        return values.hash().set(values.is_null(), None)

    return pl.concat(starmap(hashes, row_chunks(sources)))


def namesakes_apart(sources: Sequence[Table], fields: Sequence[Field], profile: Ints) -> Ints:
    """Pairs of records by [end, pair], which chain the profiles that share a subject."""
    subject = hashed_values(sources, [field for field in fields if field.role == "subject"])
    records = pl.DataFrame({"subject": subject, "profile": profile}).with_row_index("record")
    firsts = records.drop_nulls().unique(["subject", "profile"], keep="first", maintain_order=True)
    chained = firsts.select("record", before=pl.col("record").shift().over("subject")).drop_nulls()
    return chained.to_numpy().T.astype(np.int64)
