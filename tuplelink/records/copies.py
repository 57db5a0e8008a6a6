"""Rows that are copies of an earlier one in all that is compared, once folded and abbreviated."""

import numpy as np
import polars as pl

from tuplelink.compute import Ints
from tuplelink.records.folding import fold
from tuplelink.records.schema import Schema
from tuplelink.tables import Table

_LEAST_FILLED = 0.5  # of the usual number of values; emptier rows may be equal by chance


def originals(source: Table, schema: Schema, exempt: Ints) -> Ints:
    """For each row, the first that it is a copy of, or itself. `exempt` rows copy nothing."""
    columns = dict.fromkeys(
        c for field in schema.fields for c in field.columns.get(source.name, ())
    )
    frame = pl.DataFrame(
        {str(at): schema.contracted(fold(source.column(name))) for at, name in enumerate(columns)}
    )
    filled = frame.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    alone = filled <= _LEAST_FILLED * np.median(filled)
    alone[exempt] = True
    rows = np.arange(len(source), dtype=np.int32)
    frame = frame.with_columns(own=pl.Series(np.where(alone, rows, -1)))
    first = pl.col("row").min().over(frame.columns)
    return frame.with_columns(row=pl.Series(rows)).select(first).to_series().to_numpy()
