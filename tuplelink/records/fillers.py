"""Values such as 000-000-0000, which were typed only because a form demanded something."""

from collections.abc import Sequence

import numpy as np
import polars as pl

_LEAST_COUNT = 5  # fewer may be a household
_ABOVE_USUAL = 5  # times the count that nine in ten of the column's other values stay within
_MOST_FILLERS = 6  # a column with more common values than this has a skew, not fillers
_LEAST_DISTINCT = 20  # other values, to show that the column's values are rare


def frequent_fillers(sample: pl.Series, names: Sequence[pl.Series]) -> list[str]:
    """The values that are common in a column of rare ones, in rows that are otherwise unalike.

    `names` are the columns of the same source that tell its entities apart. If any of those
    repeats too in a value's rows, the value belongs to one entity with many records.
    """
    values, counts = sample.drop_nulls().alias("value").value_counts(name="count")
    if len(values) <= _LEAST_DISTINCT:
        return []
    usual = np.quantile(counts.to_numpy(), 0.9)
    common = counts >= max(_LEAST_COUNT, _ABOVE_USUAL * usual, len(sample) / 200)
    rest = counts.filter(~common)
    if common.sum() > _MOST_FILLERS or len(rest) < 0.6 * float(rest.sum()):
        return []

    def in_unalike_rows(value: str) -> bool:
        rows = (sample == value).fill_null(False)
        others = (name.filter(rows) for name in names)
        return all(other.n_unique() > 0.7 * len(other) for other in others)

    return list(filter(in_unalike_rows, values.filter(common)))
