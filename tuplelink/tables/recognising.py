"""Finds a source's records again in a newer copy of it, where ids are only row numbers."""

from collections.abc import Collection

import numpy as np
import polars as pl

from tuplelink.tables.source import Source

_LEAST_EQUAL = 2  # filled values in which an edited row must still equal the old one


def recognise(old: Source, new: Source, subject: Collection[str]) -> pl.Series:
    """For each new row, the id of the old row that it is, or null.

    Equal rows are paired in order. So are two rows that differ in one column, if that is not among
    those of the `subject` and no other row fits either of them.
    """
    columns = [name for name in old.values.columns if name in new.values.columns]
    found = pl.Series("id", dtype=pl.String).clear(len(new))
    if not columns:
        return found
    before, after = (
        pl.DataFrame(
            {str(at): own.values[name] for at, name in enumerate(columns)}
        ).with_row_index()
        for own in (old, new)
    )
    every = before.columns[1:]
    for edited in [None, *(str(at) for at, name in enumerate(columns) if name not in subject)]:
        equal = [name for name in every if name != edited]
        if edited is None:
            sides = [
                own.with_columns(copy=pl.int_range(pl.len()).over(equal)) for own in (before, after)
            ]
        elif len(equal) >= _LEAST_EQUAL:
            telling = pl.sum_horizontal(pl.col(equal).is_not_null()) >= _LEAST_EQUAL
            sides = [
                own.filter(telling & pl.struct(equal).is_unique()).with_columns(copy=0)
                for own in (before, after)
            ]
        else:
            break
        pairs = sides[0].join(sides[1], [*equal, "copy"], nulls_equal=True)["index", "index_right"]
        found.scatter(pairs["index_right"], old.ids.gather(pairs["index"]))
        before, after = (
            own.filter(~np.isin(own["index"], paired))
            for own, paired in zip((before, after), pairs, strict=True)
        )
    return found
