"""Values such as 000-000-0000, which were typed only because a form demanded something."""

from collections.abc import Sequence

import numpy as np
import polars as pl

_LEAST_COUNT = 5  # a filler occurs at least this often; a rarer value may be a household's
_ABOVE_USUAL = 5  # a filler's count is this many times the 90th percentile of the counts
_MOST_FILLERS = 6  # a column with more common values than this has a skew, not fillers
_LEAST_DISTINCT = 20  # the column needs this many distinct values, to show that most are rare


def frequent_fillers(sample: pl.Series, names: Sequence[pl.Series]) -> list[str]:
    """Finds values that are far too common for their column, in rows of different entities.

    `names` are the columns of the same source that tell its entities apart. If one of them also
    repeats in a value's rows, the value is no filler: it belongs to one entity with many records.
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
