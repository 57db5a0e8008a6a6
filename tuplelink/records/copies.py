"""Rows that are exact copies of an earlier one, in all that is compared."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tuplelink.compute import Ints
from tuplelink.records.fields import Field, joined
from tuplelink.tables import PLACEHOLDERS, Table

_LEAST_FILLED = 0.5  # of the usual number of values; emptier rows may be equal by chance


def originals(source: Table, fields: Sequence[Field], exempt: Ints) -> Ints:
    """For each row, the first that it is a copy of, or itself. `exempt` rows copy nothing."""
    columns = dict.fromkeys(c for field in fields for c in field.columns.get(source.name, ()))
    frame = pl.DataFrame({str(at): joined(source, [name]) for at, name in enumerate(columns)})
    frame = frame.select(pl.all().str.to_lowercase().replace(PLACEHOLDERS, None))
    filled = frame.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    alone = filled <= _LEAST_FILLED * np.median(filled)
    alone[exempt] = True
    rows = np.arange(len(source), dtype=np.int32)
    frame = frame.with_columns(own=pl.Series(np.where(alone, rows, -1)))
    first = pl.col("row").min().over(frame.columns)
    return frame.with_columns(row=pl.Series(rows)).select(first).to_series().to_numpy()
